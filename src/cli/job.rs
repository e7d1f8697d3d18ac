//! `arch-run job`, which Slurm starts for each run of `measure_all --executor slurm`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::diagnostic::Result;
use crate::harness::execute::Cancel;
use crate::harness::schedule::{self, cluster};

#[derive(clap::Args)]
pub struct Args {
    /// The folder of the job's array
    batch: PathBuf,
    /// The job's index in the array
    index: usize,
}

pub fn run(args: Args) -> Result<ExitCode> {
    schedule::with_runtime(async |cancel| {
        cluster::work(&args.batch, args.index, &cancel).await?;
        Ok(if cancel.is_requested() { Cancel::EXIT_CODE.into() } else { ExitCode::SUCCESS })
    })
}
