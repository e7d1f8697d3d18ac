//! What changed between two runs, and whether any of it is for the worse.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::decimal::{nearest, rounded};
use super::entry::{self, Entry, Time, is_duration, median};
use super::facts::{count, in_time};
use super::render::one_line;
use crate::diagnostic::{Diagnostic, Result};
use crate::harness::catalogue::{Outline, STEPS, Side};
use crate::harness::store::{Judgement, Run};

/// With fewer repeats, their scatter says little about the noise.
const ENOUGH_REPEATS: usize = 3;
const SLOWDOWN_WITH_REPEATS: f64 = 0.1;
const SLOWDOWN_WITHOUT_REPEATS: f64 = 0.25;
/// Medians this many median deviations apart differ by more than chance.
const DEVIATIONS: f64 = 3.0;

/// The changes that do not count.
pub struct Tolerances {
    /// Of a bound, as a share of it.
    pub accuracy: f64,
    /// Of a time, as a share of it. `None` chooses by the number of repeats.
    pub slowdown: Option<f64>,
    /// Of a time, in seconds.
    pub seconds: f64,
    pub ignores_times: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    WorseVerdict,
    LostAccuracy,
    Slower,
    BetterVerdict,
    GainedAccuracy,
    Faster,
    Neutral,
}

#[derive(Default)]
pub struct Comparison {
    changes: BTreeMap<Change, Vec<String>>,
    compared: usize,
    only_old: usize,
    only_new: usize,
    /// Why times may differ though the tool does not.
    pub warnings: Vec<Diagnostic>,
}

impl Change {
    fn is_regression(self) -> bool {
        matches!(self, Self::WorseVerdict | Self::LostAccuracy | Self::Slower)
    }

    fn heading(self) -> &'static str {
        match self {
            Self::WorseVerdict => "Worse verdicts",
            Self::LostAccuracy => "Lost accuracy",
            Self::Slower => "Slower",
            Self::BetterVerdict => "Better verdicts",
            Self::GainedAccuracy => "Gained accuracy",
            Self::Faster => "Faster",
            Self::Neutral => "Other changes",
        }
    }
}

impl Comparison {
    pub fn new(old: &Run, new: &Run, outline: &Outline, tolerances: &Tolerances) -> Result<Self> {
        let [before, after] = [old, new].map(|run| entry::collect(outline, std::slice::from_ref(run), &[]));
        // Two runs of one tool each are compared whatever its names, such as those of two versions.
        let by_name = [&before, &after]
            .iter()
            .any(|all| all.iter().any(|entry| entry.record.tool != all[0].record.tool));
        let key = |entry: &Entry<'_>| {
            (
                by_name.then(|| entry.record.tool.clone()),
                entry.record.instance.clone(),
                entry.record.semantics,
            )
        };
        let mut unmatched: HashMap<_, _> = after.iter().map(|entry| (key(entry), entry)).collect();
        let planned: HashSet<&String> =
            new.manifest.iter().flat_map(|manifest| &manifest.instances).collect();
        let was_planned = |entry: &Entry<'_>| {
            let record = entry.record;
            new.manifest.as_ref().is_some_and(|manifest| {
                (!by_name || manifest.tools.contains_key(&record.tool))
                    && manifest.semantics == record.semantics
                    && planned.contains(&record.instance)
            })
        };

        let mut comparison = Self { warnings: conditions(old, new), ..Self::default() };
        for earlier in &before {
            match unmatched.remove(&key(earlier)) {
                Some(later) => comparison.compare(earlier, later, tolerances),
                None if was_planned(earlier) && has_answer(earlier) => {
                    comparison.compared += 1;
                    comparison.note(
                        Change::WorseVerdict,
                        earlier,
                        format!("{} -> no record", answer(earlier)),
                    );
                }
                None => comparison.only_old += 1,
            }
        }
        comparison.only_new = unmatched.len();
        for later in after
            .iter()
            .filter(|entry| entry.record.judgement.is_fault() && unmatched.contains_key(&key(entry)))
        {
            comparison.note(
                Change::WorseVerdict,
                later,
                format!("not run -> {}{}", answer(later), cause(later)),
            );
        }
        if comparison.compared == 0 {
            let cause =
                "the two runs have no tool, instance and kind of time in common, so nothing can be compared";
            return Err(Diagnostic::new(cause));
        }
        Ok(comparison)
    }

    pub fn regressions(&self) -> usize {
        self.changes.iter().filter(|(change, _)| change.is_regression()).map(|(_, lines)| lines.len()).sum()
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        for (change, lines) in &self.changes {
            text += &format!("{}:\n", change.heading());
            text.extend(lines.iter().map(|line| format!("  {}\n", one_line(line))));
            text.push('\n');
        }
        text += &format!("{} compared", count(self.compared, "result"));
        for (number, which) in [(self.only_old, "old"), (self.only_new, "new")] {
            text.extend((number > 0).then(|| format!(", {number} only in the {which} run")));
        }
        match self.regressions() {
            0 => text + ": no regression\n",
            number => text + &format!(": {}\n", count(number, "regression")),
        }
    }

    fn compare(&mut self, old: &Entry<'_>, new: &Entry<'_>, tolerances: &Tolerances) {
        self.compared += 1;
        if answer(old) != answer(new) {
            self.note(
                change_of_answer(old, new),
                new,
                format!("{} -> {}{}", answer(old), answer(new), cause(new)),
            );
        }
        // The time and bounds of a false or missing answer are worth nothing.
        if has_answer(old) && has_answer(new) {
            for name in old.measure_names().filter(|name| *name != STEPS) {
                self.compare_measure(name, old, new, tolerances.accuracy);
            }
            if let (Some(before), Some(after), false) = (old.time(), new.time(), tolerances.ignores_times) {
                self.compare_times(&before, &after, new, tolerances);
            }
        }
    }

    fn compare_measure(&mut self, name: &str, old: &Entry<'_>, new: &Entry<'_>, tolerance: f64) {
        let Some((before, side)) = old.measure(name) else { return };
        let after = new.measure(name).map(|(value, _)| value);
        let change = match (side, after) {
            (_, Some(after)) if (after - before).abs() <= tolerance * before.abs() => return,
            (Side::Neither, _) if is_duration(name) => return,
            (Side::Neither, _) => Change::Neutral,
            (Side::Upper, Some(after)) if after < before => Change::GainedAccuracy,
            (Side::Lower, Some(after)) if after > before => Change::GainedAccuracy,
            _ => Change::LostAccuracy,
        };
        let after = after.map_or_else(|| "no value".into(), |value| rounded(value, 6, side));
        self.note(change, new, format!("{name} {} -> {after}", rounded(before, 6, side)));
    }

    fn compare_times(&mut self, before: &Time, after: &Time, entry: &Entry<'_>, tolerances: &Tolerances) {
        if before.is_self_reported != after.is_self_reported {
            return self.note(
                Change::Neutral,
                entry,
                "only one of the times is measured, so they are not compared".into(),
            );
        }
        let has_repeats = before.samples.len().min(after.samples.len()) >= ENOUGH_REPEATS;
        let share = tolerances.slowdown.unwrap_or(if has_repeats {
            SLOWDOWN_WITH_REPEATS
        } else {
            SLOWDOWN_WITHOUT_REPEATS
        });
        let noise = (share * before.seconds.min(after.seconds))
            .max(DEVIATIONS * (deviation(before) + deviation(after)))
            .max(tolerances.seconds);
        if (after.seconds - before.seconds).abs() > noise {
            let change = if after.seconds > before.seconds { Change::Slower } else { Change::Faster };
            let [from, to, factor] = [before.seconds, after.seconds, after.seconds / before.seconds]
                .map(|value| nearest(value, 3));
            let whose = if after.is_self_reported { ", self-reported" } else { "" };
            self.note(change, entry, format!("{from} s -> {to} s ({factor} times as long{whose})"));
        }
    }

    fn note(&mut self, change: Change, entry: &Entry<'_>, text: String) {
        let record = entry.record;
        let line = format!("{} on {}{}: {text}", record.tool, record.instance, in_time(record.semantics));
        self.changes.entry(change).or_default().push(line);
    }
}

/// Whether there is a verdict that the referee did not refute.
fn has_answer(entry: &Entry<'_>) -> bool {
    entry.verdict().is_some() && matches!(entry.record.judgement, Judgement::Correct | Judgement::Unchecked)
}

fn answer(entry: &Entry<'_>) -> String {
    match (entry.record.verdict, entry.record.judgement) {
        (None, _) => entry.outcome(),
        (Some(verdict), Judgement::Correct) => verdict.to_string(),
        (Some(verdict), Judgement::Undecided) if entry.verdict().is_none() => verdict.to_string(),
        (Some(verdict), judgement) => format!("{verdict} ({judgement})"),
    }
}

fn change_of_answer(old: &Entry<'_>, new: &Entry<'_>) -> Change {
    let worth = |entry: &Entry<'_>| i8::from(has_answer(entry)) - i8::from(entry.record.judgement.is_fault());
    // Where no truth is known, one of two different verdicts is false, and nothing says that it is the old one.
    let contradicts =
        has_answer(old) && old.verdict() != new.verdict() && new.record.judgement == Judgement::Unchecked;
    match worth(new) - worth(old) {
        ..0 => Change::WorseVerdict,
        0 if contradicts => Change::WorseVerdict,
        0 => Change::Neutral,
        1.. => Change::BetterVerdict,
    }
}

fn cause(entry: &Entry<'_>) -> String {
    let record = entry.record;
    let cause = record.reason.as_ref().or(record.findings.first()).filter(|_| !has_answer(entry));
    cause.map(|cause| format!("; {cause}")).unwrap_or_default()
}

/// The median distance from the median, which one disturbed repeat does not move.
fn deviation(time: &Time) -> f64 {
    median(time.samples.iter().map(|sample| (sample - time.seconds).abs()).collect()).unwrap_or(0.0)
}

fn conditions(old: &Run, new: &Run) -> Vec<Diagnostic> {
    let (Some(old), Some(new)) = (&old.manifest, &new.manifest) else { return Vec::new() };
    let [old_cpu, new_cpu] = [old, new].map(|manifest| manifest.machine.as_ref().map(|machine| &machine.cpu));
    let [old_limits, new_limits] = [old, new].map(|manifest| {
        manifest.limits.as_ref().map(|set| (set.timeout_s, set.memory_bytes, set.cores, set.jobs))
    });
    let changed_models = old
        .models
        .iter()
        .filter(|(name, hashes)| new.models.get(*name).is_some_and(|other| other != *hashes))
        .count();
    let warnings = [
        (old_cpu != new_cpu)
            .then(|| "the runs are from different processors; `--ignore-times` leaves times out".into()),
        (old_limits != new_limits).then(|| "the runs had different limits".into()),
        (changed_models > 0)
            .then(|| format!("the model files of {} differ", count(changed_models, "instance"))),
    ];
    warnings.into_iter().flatten().map(Diagnostic::new).collect()
}
