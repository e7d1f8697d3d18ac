//! `arch-run check`.

use std::process::ExitCode;

use crate::diagnostic::{Diagnostic, Result};

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> Result<ExitCode> {
    Err(Diagnostic::new("`check` is not implemented"))
}
