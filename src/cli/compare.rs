//! `arch-run compare`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use super::report::{outline, read};
use super::subject::CatalogueArg;
use crate::diagnostic::Result;
use crate::harness::report::{Comparison, Tolerances};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  arch-run compare baseline results/RUN
  arch-run compare baseline results/RUN --ignore-times --accuracy 0.05

Exit code: 0 no regression, 1 a regression, 2 bad input.")]
pub struct Args {
    /// The earlier run: its folder, its results.jsonl, or its name under results/
    old: PathBuf,
    /// The later run
    new: PathBuf,
    /// By what share of itself a bound may grow looser
    #[arg(long, value_name = "REL", default_value = "0.001", value_parser = share)]
    accuracy: f64,
    /// By what share a time may grow [default: 0.25, or 0.1 with three repeats in each run]
    #[arg(long, value_name = "REL", value_parser = share)]
    slowdown: Option<f64>,
    /// A difference in time that never counts
    #[arg(long, value_name = "TIME", default_value = "50ms", value_parser = humantime::parse_duration)]
    noise: Duration,
    /// Compare only verdicts and accuracy, as for runs on different machines
    #[arg(long, conflicts_with_all = ["slowdown", "noise"])]
    ignore_times: bool,
    #[command(flatten)]
    catalogue: CatalogueArg,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let runs = [read(&args.old)?, read(&args.new)?];
    runs.iter().for_each(|run| super::warn(&run.warnings));
    let tolerances = Tolerances {
        accuracy: args.accuracy,
        slowdown: args.slowdown,
        seconds: args.noise.as_secs_f64(),
        ignores_times: args.ignore_times,
    };
    let comparison = Comparison::new(&runs[0], &runs[1], &outline(&runs, &args.catalogue)?, &tolerances)?;
    super::warn(&comparison.warnings);
    super::print(&comparison.text())?;
    Ok(ExitCode::from(u8::from(comparison.regressions() > 0)))
}

fn share(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..f64::INFINITY).contains(share)).ok_or("give a share such as 0.1")
}
