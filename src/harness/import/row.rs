//! One result of a package, in the catalogue's terms.

use super::fields::{Outcome, count, number, outcome, seconds, simplified};
use super::layout::Cells;
use super::packages::Habits;
use crate::format::text::excerpt;
use crate::harness::catalogue::{Instance, STEPS};
use crate::harness::referee::{Claim, Referee};
use crate::harness::store::{Judgement, Record, Semantics, Status};
use crate::verify::Verdict;

pub struct Row {
    pub instance: Instance,
    pub semantics: Semantics,
    pub repeat: u32,
    pub status: Status,
    pub claim: Claim,
    /// As the package reports it.
    pub seconds: Option<f64>,
    /// Reasons to distrust the row that the referee cannot see.
    pub doubts: Vec<String>,
    /// How the package's problem differs from the instance, if it does.
    other_problem: Option<&'static String>,
}

impl Row {
    /// The row, and complaints about fields that were left out of it.
    pub(super) fn read(
        cells: &Cells<'_>,
        instance: Instance,
        semantics: Semantics,
        habits: &Habits,
    ) -> (Self, Vec<String>) {
        let mut complaints = Vec::new();
        let outcome = outcome(cells.result).unwrap_or_else(|| {
            complaints.push(format!("the result `{}` is taken as unknown", excerpt(cells.result)));
            Outcome::NotProved
        });
        let (status, verdict) = match outcome {
            Outcome::Proved => (Status::Finished, Verdict::Safe),
            Outcome::NotProved => (Status::Finished, Verdict::Unknown),
            Outcome::Violated => (Status::Finished, Verdict::Unsafe),
            Outcome::Timeout => (Status::Timeout, Verdict::Unknown),
            Outcome::Failed => (Status::Failed, Verdict::Unknown),
        };
        // The packages have one word for every kind of proof.
        let verdict = match (verdict, instance.expected) {
            (Verdict::Safe, Some(Verdict::Enclosed)) => Verdict::Enclosed,
            (Verdict::Safe, Some(Verdict::Stable | Verdict::Unstable)) => Verdict::Stable,
            (Verdict::Unsafe, Some(Verdict::Stable | Verdict::Unstable)) => Verdict::Unstable,
            _ => verdict,
        };
        let seconds = seconds(cells.time);
        if seconds.is_none() && !cells.time.is_empty() {
            complaints.push(format!("`{}` is not a time in seconds, and is left out", excerpt(cells.time)));
        }

        let mut claim = Claim::new(verdict);
        let was_run = status == Status::Finished && (verdict != Verdict::Unknown || seconds.is_some());
        for (name, field) in measures(cells, &instance, habits).into_iter().filter(|_| was_run) {
            let is_garbled =
                name == STEPS && field.chars().count() == 1 && habits.any(|package| package.garbled_steps);
            let value = if name == STEPS { count(field) } else { number(field) };
            match value.filter(|_| !is_garbled) {
                Some(value) => _ = claim.measures.insert(name, value),
                None => {
                    complaints.push(format!("`{}` is not a value of {name}, and is left out", excerpt(field)))
                }
            }
        }
        let doubts = habits.about(&instance.name, |package| &package.doubts).into_iter().cloned().collect();
        let other_problem = habits.about(&instance.name, |package| &package.other_problem);
        (Self { instance, semantics, repeat: 0, status, claim, seconds, doubts, other_problem }, complaints)
    }

    /// Takes in `next` if the two rows are one result: its steps under `accuracy`, and then its accuracy.
    pub(super) fn absorb(&mut self, next: &Self) -> bool {
        let is_one_result = self.instance.name == next.instance.name
            && (self.semantics, self.seconds) == (next.semantics, next.seconds)
            && self.instance.measures.iter().any(|measure| measure.name == STEPS)
            && [&*self, next]
                .iter()
                .all(|row| row.claim.measures.len() == 1 && !row.claim.measures.contains_key(STEPS));
        let steps = self.claim.measures.first().map(|(_, value)| value.clone());
        let Some(steps) =
            steps.filter(|steps| is_one_result && steps.nearest() >= 1.0 && steps.nearest().fract() == 0.0)
        else {
            return false;
        };
        self.claim.measures.clone_from(&next.claim.measures);
        self.claim.measures.insert(STEPS.into(), steps);
        true
    }

    /// The judged record, whose time is marked as self-reported.
    pub fn record(&self, tool: &str, referee: &Referee) -> Record {
        let mut record = Record::new(&self.instance.name, tool, self.semantics, self.status);
        record.benchmark = Some(self.instance.benchmark.clone());
        record.repeat = self.repeat;
        if self.status != Status::Finished {
            return record;
        }
        record.verdict = Some(self.claim.verdict);
        record.reported_s = self.seconds;
        record.measures =
            self.claim.measures.iter().map(|(name, value)| (name.clone(), value.nearest())).collect();
        let is_unknown = self.claim.verdict == Verdict::Unknown;
        record.reason = is_unknown.then(|| "the package reports no proof".into());
        (record.judgement, record.findings) = match self.other_problem {
            Some(difference) => {
                let judgement = if is_unknown { Judgement::Undecided } else { Judgement::Unchecked };
                (judgement, vec![format!("not judged: {difference}")])
            }
            None => {
                let ruling = referee.judge(&self.instance, self.semantics, &self.claim);
                (ruling.judgement, ruling.remarks)
            }
        };
        record.findings.extend(self.doubts.iter().cloned());
        record
    }
}

/// The fields that hold a measure, each with its name.
fn measures<'a>(cells: &Cells<'a>, instance: &Instance, habits: &Habits) -> Vec<(String, &'a str)> {
    let declared = || instance.measures.iter().map(|measure| measure.name.as_str());
    let accuracy = declared().find(|name| *name != STEPS);
    let named = cells.named.iter().filter_map(|&(heading, field)| {
        let name = match heading {
            "accuracy" => accuracy.unwrap_or("accuracy"),
            "timesteps" | "numberoftimesteps" | "steps" => STEPS,
            "" | "preparetime" | "timeout" => return None,
            _ => declared().find(|name| simplified(name) == heading).or(number(field).map(|_| heading))?,
        };
        Some((name.to_owned(), field))
    });
    // A column whose meaning is not known is kept, under a name that the referee does not check.
    let known = habits.about(&instance.name, |package| &package.columns).filter(|_| cells.named.is_empty());
    let unnamed =
        cells.unnamed.iter().enumerate().filter(|(_, field)| known.is_some() || number(field).is_some());
    let unnamed = unnamed.map(|(position, field)| {
        let name = known.and_then(|names| names.get(position).cloned());
        (name.unwrap_or_else(|| format!("extra_{}", position + 1)), field.as_str())
    });
    named.chain(unnamed).filter(|(_, field)| !field.is_empty()).collect()
}
