//! Claims that some run reaches a region. An enclosure cannot show that; a validated run can.

use std::time::Instant;

use super::{Outcome, Selection, Verdict, verify};
use crate::engine::{Budget, Finding, Goal};
use crate::model::{Problem, Region};
use crate::numeric::decimal::round_nearest;

/// The claim that some run reaches one of the regions.
#[derive(Clone, Debug)]
pub struct Claim {
    /// As it was written.
    pub text: String,
    pub regions: Vec<Region>,
}

/// What came of some claims.
#[derive(Default)]
pub struct Evidence {
    /// One for each claim that was shown.
    notes: Vec<String>,
    /// Why the next one was not.
    failure: Option<String>,
}

impl Evidence {
    /// Shows each claim by the witness of a problem that forbids its regions. This takes at most half
    /// of the time. It comes first, since refining bounds may use up whatever is left.
    pub fn gather(problem: &Problem, claims: &[Claim], selection: Selection, budget: Budget) -> Self {
        let now = Instant::now();
        let budget = Budget { deadline: now + budget.deadline.saturating_duration_since(now) / 2, ..budget };
        let mut notes = Vec::new();
        for Claim { text, regions } in claims {
            let mut question = Problem { forbidden: Some(regions.clone()), ..problem.clone() };
            question.fix_constants();
            // An engine that overruns its time may still be reading these when the process ends.
            let (question, goal) = (Box::leak(Box::new(question)), Box::leak(Box::<Goal>::default()));
            let failure = match verify(question, goal, selection, budget).analysis.finding {
                Finding::Violated(run) => {
                    let time = round_nearest(run.end(), 6);
                    notes.push(format!("a validated run reaches `{text}` at t = {time}"));
                    continue;
                }
                Finding::Proved => format!("the claim that a run reaches `{text}` is false"),
                Finding::Undecided(reason) => {
                    format!("no run was shown to reach `{text}`; with that forbidden, {reason}")
                }
            };
            return Self { notes, failure: Some(failure) };
        }
        Self { notes, failure: None }
    }

    /// A proof stands only if each claim is shown too.
    pub fn added_to(self, mut outcome: Outcome) -> Outcome {
        outcome.analysis.notes.extend(self.notes);
        if let Some(reason) = self.failure.filter(|_| outcome.analysis.finding == Finding::Proved) {
            if outcome.verdict == Verdict::Safe {
                outcome.analysis.notes.push("no run enters the forbidden set".into());
            }
            (outcome.verdict, outcome.analysis.finding) = (Verdict::Unknown, Finding::Undecided(reason));
        }
        outcome
    }
}
