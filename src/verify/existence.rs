//! Claims that some run reaches a region. An enclosure cannot show that; a validated run can.

use super::{Outcome, Selection, Verdict, verify};
use crate::engine::{Budget, Finding, Goal};
use crate::model::{Problem, Region};

/// The claim that some run reaches one of the regions.
#[derive(Clone, Debug)]
pub struct Claim {
    /// As it was written.
    pub text: String,
    pub regions: Vec<Region>,
}

impl Outcome {
    /// A proof stands only if each claim is shown too, by the witness of a problem that forbids its regions.
    pub fn with_claims(
        mut self,
        problem: &Problem,
        claims: &[Claim],
        selection: Selection,
        budget: Budget,
    ) -> Self {
        for Claim { text, regions } in claims {
            if self.analysis.finding != Finding::Proved {
                break;
            }
            let mut question = Problem { forbidden: Some(regions.clone()), ..problem.clone() };
            question.fix_constants();
            // An engine that overruns its time may still be reading these when the process ends.
            let (question, goal) = (Box::leak(Box::new(question)), Box::leak(Box::<Goal>::default()));
            let reason = match verify(question, goal, selection, budget).analysis.finding {
                Finding::Violated(run) => {
                    let time: f64 = format!("{:.5e}", run.end()).parse().unwrap_or(run.end());
                    self.analysis.notes.push(format!("a validated run reaches `{text}` at t = {time}"));
                    continue;
                }
                Finding::Proved => format!("the claim that a run reaches `{text}` is false"),
                Finding::Undecided(reason) => {
                    format!("no run was shown to reach `{text}`; with that forbidden, {reason}")
                }
            };
            if problem.forbidden.is_some() {
                self.analysis.notes.push("no run enters the forbidden set".into());
            }
            (self.verdict, self.analysis.finding) = (Verdict::Unknown, Finding::Undecided(reason));
        }
        self
    }
}
