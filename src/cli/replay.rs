//! `arch-run replay`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use super::{print, subject, warn};
use crate::diagnostic::{Diagnostic, Result};
use crate::format::witness;
use crate::simulate::{ReplayError, replay};

const REJECTED: u8 = 1;
const INCONCLUSIVE: u8 = 3;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  arch-run replay SRU01 --witness run.json
  arch-run replay tank.xml --horizon 5 --witness run.json")]
pub struct Args {
    #[command(flatten)]
    subject: subject::Args,
    /// A witness, or the output of `verify --json`
    #[arg(long, value_name = "FILE")]
    witness: PathBuf,
    /// Give up after this long
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = humantime::parse_duration)]
    timeout: Duration,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let subject = args.subject.load()?;
    warn(&subject.warnings);
    let witness = witness::read(&args.witness, &subject.problem)?;
    if subject.problem.forbidden.is_none() {
        return Err(Diagnostic::new("the model has no forbidden set; give one with --forbidden"));
    }
    let (line, code) = match replay(&subject.problem, &witness, Instant::now().checked_add(args.timeout)) {
        Ok(confirmation) => {
            (format!("confirmed: the run is in the forbidden set at time {}", confirmation.time), 0)
        }
        Err(ReplayError::Rejected(cause)) => (format!("rejected: {cause}"), REJECTED),
        Err(ReplayError::Inconclusive(cause)) => (format!("inconclusive: {cause}"), INCONCLUSIVE),
    };
    print(&format!("{line}\n"))?;
    Ok(code.into())
}
