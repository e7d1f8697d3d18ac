//! `arch-run replay`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use super::{print, subject, warn};
use crate::diagnostic::{Diagnostic, Result};
use crate::format::{control_loop, witness};
use crate::simulate::{self, ReplayError};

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
    let (json, problem) = (witness::read_json(&args.witness)?, &subject.problem);
    let malformed = |cause| Diagnostic::in_file(&args.witness, cause);
    let deadline = Instant::now().checked_add(args.timeout);
    let judged = match subject.control_loop.zip(control_loop::witness::from_json(&json, &problem.system)) {
        Some((model, witness)) => {
            simulate::control_loop::replay(model, problem, &witness.map_err(malformed)?, deadline)
        }
        None => {
            let witness = witness::from_json(&json, problem).map_err(malformed)?;
            if problem.forbidden.is_none() {
                return Err(Diagnostic::new("the model has no forbidden set; give one with --forbidden"));
            }
            let confirmed = simulate::replay(problem, &witness, deadline);
            confirmed.map(|run| vec![format!("the run is in the forbidden set at time {}", run.time)])
        }
    };
    let (lines, code) = match judged {
        Ok(lines) => (lines.iter().map(|line| format!("confirmed: {line}\n")).collect(), 0),
        Err(ReplayError::Rejected(cause)) => (format!("rejected: {cause}\n"), REJECTED),
        Err(ReplayError::Inconclusive(cause)) => (format!("inconclusive: {cause}\n"), INCONCLUSIVE),
    };
    print(&lines)?;
    Ok(code.into())
}
