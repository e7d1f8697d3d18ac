//! `measure_all` and `tool`, with tools that are shell scripts on the host.

mod adapters;
mod limits;
pub mod packages;
mod runs;
pub mod workspace;
