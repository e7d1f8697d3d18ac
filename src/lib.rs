//! Verifies continuous and hybrid systems, and runs and referees the tools that do.
//!
//! The supported interface is the command line and its JSON. The library offers only [`run`].

mod cli;
mod diagnostic;
mod engine;
mod figure;
mod format;
mod harness;
mod model;
mod numeric;
mod set;
mod simulate;
mod verify;

pub use cli::run;
