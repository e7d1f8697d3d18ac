//! The cell that shows one quantity of one entry.

use crate::harness::catalogue::Side;
use crate::harness::report::decimal::{nearest, rounded};
use crate::harness::report::entry::{Entry, is_duration};
use crate::harness::report::mark::Mark;
use crate::harness::report::table::Cell;
use crate::harness::store::Judgement;
use crate::verify::Verdict;

pub const TIME_DIGITS: usize = 3;
const MEASURE_DIGITS: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Quantity<'a> {
    /// As in the papers, a time stands for a verdict.
    Time,
    Measure(&'a str),
}

impl<'a> Quantity<'a> {
    pub fn title(self) -> &'a str {
        match self {
            Self::Time => "time [s]",
            Self::Measure(name) => name,
        }
    }

    /// `stated` is the verdict that the table gives for the instance.
    pub fn cell(self, entry: &Entry<'_>, stated: Option<Verdict>) -> Cell {
        let cell = match self {
            Self::Time => Cell { is_result: true, ..result(entry, stated) },
            Self::Measure(name) => measure(entry, name).unwrap_or_default(),
        };
        Cell { entry: Some(entry.position), ..cell }
    }
}

/// The verdict on one instance: one that the referee confirmed, or else the only one claimed.
pub fn agreed_verdict(entries: &[&Entry<'_>]) -> Option<Verdict> {
    let judged = |judgement| -> Vec<Verdict> {
        let own = entries.iter().filter(|entry| entry.record.judgement == judgement);
        own.filter_map(|entry| entry.verdict()).collect()
    };
    let confirmed = judged(Judgement::Correct);
    // Many tools say `safe` when nothing is forbidden.
    if confirmed.contains(&Verdict::Enclosed) {
        return Some(Verdict::Enclosed);
    }
    let (mut unchecked, refuted) = (judged(Judgement::Unchecked), judged(Judgement::Wrong));
    unchecked.retain(|verdict| !refuted.contains(verdict));
    let mut claims = if confirmed.is_empty() { unchecked } else { confirmed };
    claims.dedup();
    (claims.len() == 1).then(|| claims[0])
}

pub fn time(entry: &Entry<'_>) -> Option<Cell> {
    let time = entry.time()?;
    let digits = if entry.is_published() { MEASURE_DIGITS } else { TIME_DIGITS };
    // The margin keeps the error of the division from adding a per cent.
    let spread = time.spread().map(|share| (100.0 * share - 1e-9).ceil() as u32);
    let mark = (time.is_self_reported && !entry.is_published()).then_some(Mark::SelfReported);
    Some(Cell { spread, ..Cell::number(nearest(time.seconds, digits)).marked(mark) })
}

pub fn measure(entry: &Entry<'_>, name: &str) -> Option<Cell> {
    let cell = Cell::number(match entry.measure(name)? {
        (value, Side::Neither) if is_duration(name) && !entry.is_published() => nearest(value, TIME_DIGITS),
        (value, Side::Neither) => nearest(value, MEASURE_DIGITS),
        (value, side) => rounded(value, MEASURE_DIGITS, side),
    });
    let refutes = |finding: &String| {
        finding.strip_prefix(name).is_some_and(|rest| rest.starts_with(", ") && rest.contains("is unsound"))
    };
    let is_refuted = entry.record.findings.iter().any(refutes);
    Some(cell.marked(is_refuted.then_some(Mark::Unsound)).marked(other_model(entry)))
}

fn result(entry: &Entry<'_>, stated: Option<Verdict>) -> Cell {
    let (record, citation) = (entry.record, entry.origin.citation);
    let cell = match (entry.verdict(), time(entry)) {
        (None, _) if citation.is_some_and(|citation| citation.is_blank) => {
            Cell::default().marked(Some(Mark::Blank))
        }
        (None, _) => Cell::default().marked(Some(Mark::Ended(record.status))),
        (Some(verdict), None) => Cell::text(verdict.to_string()),
        (Some(verdict), Some(time)) => {
            let means_the_same = record.judgement == Judgement::Correct && stated == Some(Verdict::Enclosed);
            match stated == Some(verdict) || means_the_same {
                true => time,
                false => Cell { text: format!("{verdict} {}", time.text), is_number: false, ..time },
            }
        }
    };
    let finding = match record.judgement {
        Judgement::Wrong => Some(Mark::Wrong),
        Judgement::Unsound => Some(Mark::Unsound),
        Judgement::Unchecked if entry.verdict().is_some() => other_model(entry).or(Some(Mark::Unchecked)),
        _ => None,
    };
    cell.marked(finding)
        .marked(entry.repeats_differ().then_some(Mark::RepeatsDiffer))
        .marked(citation.filter(|citation| !citation.doubts.is_empty()).map(|_| Mark::Doubtful))
}

fn other_model(entry: &Entry<'_>) -> Option<Mark> {
    entry.origin.citation?.differs.as_ref().map(|_| Mark::OtherModel)
}
