//! `arch-run sketch`, which the harness starts to compute the data of an instance's figures.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use super::subject;
use crate::diagnostic::{Diagnostic, Result};
use crate::engine::Budget;
use crate::figure::View;
use crate::figure::reach::{Means, Study};
use crate::format::witness;
use crate::harness::store::sketches;
use crate::harness::tool::quantity::Time;
use crate::verify::Selection;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    subject: subject::Args,
    /// The figures, as JSON
    #[arg(long)]
    views: String,
    /// Without one, only runs are drawn
    #[arg(long)]
    engine: Option<Selection>,
    /// The property is known to hold
    #[arg(long)]
    safe: bool,
    #[arg(long)]
    witness: Option<PathBuf>,
    /// For each figure
    #[arg(long)]
    timeout: Time,
    #[arg(long)]
    cores: usize,
    #[arg(long)]
    output: PathBuf,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let subject = args.subject.load()?;
    let views: Vec<View> =
        serde_json::from_str(&args.views).map_err(|error| Diagnostic::new(format!("--views: {error}")))?;
    let witness = args.witness.map(|path| witness::read(&path, &subject.problem));
    // The worst runs of a loop are in another format, and are not drawn.
    let witness = witness.filter(|read| read.is_ok() || subject.control_loop.is_none()).transpose()?;
    let engines = args.engine.map(|selection| selection.on(subject.control_loop));
    let mut sketches = Vec::new();
    for view in &views {
        let budget = Budget { deadline: Instant::now() + args.timeout.0, cores: args.cores };
        let means = Means { is_safe: args.safe, witness: witness.as_ref(), engines, budget };
        let sketch = Study::new(&subject.problem, view)?.sketch(means);
        if let Some(reason) = sketch.why_no_set.as_ref().filter(|_| args.engine.is_some()) {
            super::warn(&[Diagnostic::new(format!(
                "the figure of {} has only runs: {reason}",
                subject.title
            ))]);
        }
        sketches.push(sketch);
    }
    sketches::write(&args.output, sketches)?;
    Ok(ExitCode::SUCCESS)
}
