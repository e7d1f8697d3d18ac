//! `measure_all` and `tool`, with tools that are shell scripts on the host.

mod adapters;
mod figures;
mod limits;
pub mod packages;
mod runs;
mod slurm;
pub mod workspace;
