//! The command line. Each command has a file that parses, calls the library and prints.

mod check;
mod compare;
mod completions;
mod data;
mod export;
mod import;
mod job;
mod list;
mod measure_all;
mod replay;
mod report;
mod sketch;
mod subject;
mod tool;
mod verify;

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::diagnostic::{Diagnostic, Result};

/// The exit code for bad usage or input.
const BAD_INPUT: u8 = 2;

#[derive(Parser)]
#[command(name = "arch-run", version, about)]
#[command(after_help = "Examples:
  arch-run measure_all --suite linear
  arch-run verify tank.xml --forbidden 'level > 5' --horizon 20
  arch-run report results/RUN --published
  arch-run help verify")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run tools on the catalogue's instances, judge them and write the report
    #[command(name = "measure_all", visible_alias = "measure-all")]
    MeasureAll(measure_all::Args),
    /// Decide one instance, SpaceEx model or control loop
    Verify(verify::Args),
    /// Read and describe a SpaceEx model or control loop, without analysis
    Check(check::Args),
    /// Simulate a witness and confirm what it shows
    Replay(replay::Args),
    /// Write an instance, SpaceEx model or control loop in another tool's format
    Export(export::Args),
    /// List the catalogue's instances
    List(list::Args),
    /// Write the report of stored results
    Report(report::Args),
    /// List what changed between two runs, and fail on a regression
    Compare(compare::Args),
    /// Read and judge the results file of a competition package
    Import(import::Args),
    /// List, create, check and build tool adapters
    Tool(tool::Args),
    /// Manage third-party model data
    Data(data::Args),
    /// The harness starts this itself, to compute figures
    #[command(hide = true)]
    Sketch(sketch::Args),
    /// The harness has Slurm start this, for one run
    #[command(hide = true)]
    Job(job::Args),
    /// Print the script with which a shell completes commands and options
    Completions(completions::Args),
}

/// Runs the command line `arguments`, of which the first is the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(usage) => {
            // With both streams closed there is nobody left to tell.
            let _ = usage.print();
            return if usage.use_stderr() { BAD_INPUT.into() } else { ExitCode::SUCCESS };
        }
    };
    let result = match cli.command {
        Command::MeasureAll(args) => measure_all::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Check(args) => check::run(args),
        Command::Replay(args) => replay::run(args),
        Command::Export(args) => export::run(args),
        Command::List(args) => list::run(args),
        Command::Report(args) => report::run(args),
        Command::Compare(args) => compare::run(args),
        Command::Import(args) => import::run(args),
        Command::Tool(args) => tool::run(args),
        Command::Data(args) => data::run(args),
        Command::Sketch(args) => sketch::run(args),
        Command::Job(args) => job::run(args),
        Command::Completions(args) => completions::run(args),
    };
    result.unwrap_or_else(|diagnostic| {
        let _ = writeln!(std::io::stderr(), "error: {diagnostic}");
        BAD_INPUT.into()
    })
}

/// Writes results to standard output. A reader that stops early, such as `head`, is no error.
fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

fn warn(warnings: &[Diagnostic]) {
    for warning in warnings {
        let _ = writeln!(std::io::stderr(), "warning: {warning}");
    }
}
