//! `arch-run verify`.

mod answer;
mod control_loop;
mod plot;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use self::answer::Answer;
use super::subject;
use crate::diagnostic::{Diagnostic, Result};
use crate::engine::{Budget, Finding, Goal, Observation};
use crate::figure::reach::{Means, Study, allowance};
use crate::format::expression::{parse_expr, parse_regions};
use crate::harness::tool::quantity::Time;
use crate::verify::{self, Claim, Evidence, Selection, Verdict};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  arch-run verify HEAT01
  arch-run verify tank.xml --forbidden 'level > 5' --horizon 20 --witness overflow.json
  arch-run verify tank.xml --bound level --accuracy 0.001 --json
  arch-run verify tank.xml --plot time,level level.svg
  arch-run verify cart.toml --witness worst.json

Exit code: 0 safe, stable or enclosed, 1 unsafe or unstable, 2 bad input, 3 unknown.")]
pub struct Args {
    #[command(flatten)]
    subject: subject::Args,
    /// States that some run must be shown to reach, such as "n == 4 & time >= 3"
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    reachable: Vec<String>,
    /// An expression whose range is wanted, over all time and at the horizon
    #[arg(long = "bound", value_name = "EXPR", allow_hyphen_values = true)]
    bounds: Vec<String>,
    /// How far a bound may exceed the attained range, as a share of that range
    #[arg(long, value_name = "REL", default_value = "0.01", value_parser = accuracy, allow_negative_numbers = true)]
    accuracy: f64,
    /// The engine to use
    #[arg(long, value_name = "NAME", default_value = "auto")]
    engine: Selection,
    /// When to give up and answer `unknown`
    #[arg(long, value_name = "TIME", default_value = "60s")]
    timeout: Time,
    /// How many cores to use
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=1024))]
    cores: u16,
    /// Where to write the run that violates the property, or a control loop's worst runs
    #[arg(long, value_name = "FILE")]
    witness: Option<PathBuf>,
    #[command(flatten)]
    plot: plot::Args,
    /// Print the answer as JSON
    #[arg(long)]
    json: bool,
    /// Also write the answer as JSON to this file
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let started = Instant::now();
    // An engine that overruns its time may still be reading these when the process ends.
    let subject = &*Box::leak(Box::new(args.subject.load()?));
    super::warn(&subject.warnings);
    let plot = args.plot.plot()?;
    let study = plot.as_ref().map(|plot| Study::new(&subject.problem, &plot.view)).transpose()?;
    let bounds = args.bounds.iter().map(|text| {
        let expr = parse_expr(text, &subject.problem.system)
            .map_err(|error| Diagnostic::new(format!("--bound {text}: {}", error.cause)))?;
        Ok(Observation { expr, accuracy: args.accuracy, over_time: true, at_horizon: true })
    });
    let mut observations = bounds.collect::<Result<Vec<_>>>()?;
    observations.extend_from_slice(subject.measures.observations());
    let goal = Box::leak(Box::new(Goal { observations, slices: None }));
    let mut claims = subject.claims.clone();
    for text in &args.reachable {
        let regions = parse_regions(text, &subject.problem.system)
            .map_err(|error| Diagnostic::new(format!("--reachable {text}: {}", error.cause)))?;
        claims.push(Claim { text: text.clone(), regions });
    }
    if subject.control_loop.is_some() && !claims.is_empty() {
        return Err(Diagnostic::new("claims of reachable states are not checked for a control loop"));
    }

    let budget = Budget { deadline: started + args.timeout.0, cores: args.cores.into() };
    let selection = args.engine.on(subject.control_loop);
    let evidence = Evidence::gather(&subject.problem, &claims, selection, budget);
    let outcome = evidence.added_to(verify::verify(&subject.problem, goal, selection, budget));
    let answer = Answer::new(subject, &args.bounds, &outcome, started.elapsed());
    let json = || format!("{}\n", answer.to_json());
    super::print(&if args.json { json() } else { answer.to_text(args.witness.as_deref()) })?;
    if let Some(path) = &args.output {
        write(path, &json())?;
    }
    if let (Some(path), Some(witness)) = (&args.witness, answer.witness()) {
        write(path, &format!("{witness}\n"))?;
    }
    if let Some((plot, study)) = plot.as_ref().zip(study) {
        let witness = if let Finding::Violated(run) = &outcome.analysis.finding { Some(run) } else { None };
        let is_safe = outcome.verdict == Verdict::Safe;
        let deadline = budget.deadline.min(Instant::now() + allowance(started.elapsed()));
        let means =
            Means { is_safe, witness, engines: Some(selection), budget: Budget { deadline, ..budget } };
        plot.write(&subject.title, &study.sketch(means))?;
    }
    Ok(ExitCode::from(match outcome.verdict {
        Verdict::Safe | Verdict::Enclosed | Verdict::Stable => 0,
        Verdict::Unsafe | Verdict::Unstable => 1,
        Verdict::Unknown => 3,
    }))
}

fn write(path: &Path, text: &str) -> Result<()> {
    std::fs::write(path, text).map_err(|error| Diagnostic::in_file(path, format!("cannot write: {error}")))
}

fn accuracy(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|share: &f64| share.is_finite() && *share > 0.0)
        .ok_or("give a share above 0, such as 0.001")
}
