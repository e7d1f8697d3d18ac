//! `arch-run data`.

use std::process::ExitCode;

use super::subject::CatalogueArg;
use crate::diagnostic::{Diagnostic, Result};
use crate::harness::catalogue::Place;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  arch-run data fetch")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Download the catalogue's data files that this machine lacks
    #[command(after_help = "Examples:
  arch-run data fetch
  arch-run data fetch --catalogue mine.toml")]
    Fetch(CatalogueArg),
}

pub fn run(args: Args) -> Result<ExitCode> {
    let Command::Fetch(catalogue) = args.command;
    let catalogue = catalogue.open()?;
    if catalogue.data().is_empty() {
        super::print("The catalogue names no data files.\n")?;
    }
    let mut failures = Vec::new();
    for file in catalogue.data() {
        match file.obtain() {
            Err(cause) => failures.push(cause),
            Ok(copy) => {
                let how = match copy.place {
                    Place::Supplied => "found at",
                    Place::Cache => "cached at",
                    Place::Downloaded => "downloaded to",
                };
                let credit =
                    file.credit.as_ref().map(|credit| format!("  from {credit}\n")).unwrap_or_default();
                super::print(&format!("{}: {how} {}\n{credit}", file.name, copy.path.display()))?;
            }
        }
    }
    if failures.is_empty() { Ok(ExitCode::SUCCESS) } else { Err(Diagnostic::new(failures.join("\nerror: "))) }
}
