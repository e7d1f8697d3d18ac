//! Chooses engines for a problem and turns their analyses into an outcome.

mod choice;
mod control_loop;
#[cfg(test)]
mod differential;
mod existence;
mod verdict;

use std::sync::mpsc;
use std::time::{Duration, Instant};

pub use choice::{Selection, engine_names};
pub use existence::{Claim, Evidence};
pub use verdict::Verdict;

use crate::engine::sampled::Facts;
use crate::engine::{Analysis, Budget, Finding, Goal};
use crate::model::Problem;

/// How long after its deadline an engine is abandoned.
const GRACE: Duration = Duration::from_millis(400);
/// Room for recursion over the deepest expression that the reader accepts.
const STACK_BYTES: usize = 64 << 20;

pub struct Outcome {
    pub verdict: Verdict,
    /// The engine that the answer comes from, or `None` if none applies.
    pub engine: Option<&'static str>,
    pub analysis: Analysis,
    /// The problem is outside the class of every engine that was allowed.
    pub unsupported: bool,
    /// What else is known, if the subject is a control loop.
    pub of_loop: Option<Facts>,
}

/// Answers within [`GRACE`] of the deadline, whatever the engines do. One that overruns it is left
/// running, for the end of the process to stop.
pub fn verify(
    problem: &'static Problem,
    goal: &'static Goal,
    selection: Selection,
    budget: Budget,
) -> Outcome {
    if budget.cores > 1 {
        // It fails only if there is a pool already, which then serves.
        let _ =
            rayon::ThreadPoolBuilder::new().num_threads(budget.cores).stack_size(STACK_BYTES).build_global();
    }
    let (sender, receiver) = mpsc::channel();
    let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        // Nobody listens any more after a timeout.
        let run = || selection.run(problem, goal, &budget, &mut |answer| drop(sender.send(answer)));
        // Within the pool, handing out work wakes no sleeping thread.
        if budget.cores > 1 { rayon::scope(|_| run()) } else { run() }
    });
    let undecided = |reason: String| Outcome::new(problem, None, Analysis::undecided(goal, reason));
    let worker = match worker {
        Ok(worker) => worker,
        Err(error) => return undecided(format!("cannot start a thread: {error}")),
    };
    let mut latest = None;
    let trouble = loop {
        match receiver.recv_timeout((budget.deadline + GRACE).saturating_duration_since(Instant::now())) {
            Ok(outcome) => latest = Some(outcome),
            Err(mpsc::RecvTimeoutError::Timeout) => break Some("the time limit was reached"),
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                break worker
                    .join()
                    .err()
                    .map(|_| "an engine failed with an internal error; please report this model");
            }
        }
    };
    match (latest, trouble) {
        (Some(outcome), None) => outcome,
        (Some(mut outcome), Some(trouble)) => {
            outcome.analysis.notes.push(format!("a further engine was tried, but {trouble}"));
            outcome
        }
        (None, trouble) => undecided(trouble.unwrap_or("no engine answered").into()),
    }
}

impl Outcome {
    fn new(problem: &Problem, engine: Option<&'static str>, analysis: Analysis) -> Self {
        let verdict = match analysis.finding {
            Finding::Proved if problem.forbidden.is_some() => Verdict::Safe,
            Finding::Proved => Verdict::Enclosed,
            Finding::Violated(_) => Verdict::Unsafe,
            Finding::Undecided(_) => Verdict::Unknown,
        };
        Self { verdict, engine, analysis, unsupported: false, of_loop: None }
    }
}
