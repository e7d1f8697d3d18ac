//! What is said of single results. Results with the same note share it.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::entry::Entry;
use super::facts::{count, in_time};
use crate::harness::store::Judgement;

/// A note that holds for more instances than this gives only their number.
const MOST_NAMES: usize = 12;

/// What the referee says of the claims that it refuted.
pub fn findings(entries: &[Entry<'_>]) -> Vec<String> {
    shared(entries, |entry| match (entry.record.judgement, entry.record.findings.as_slice()) {
        (judgement, []) if judgement.is_fault() => vec![judgement.to_string()],
        (judgement, findings) if judgement.is_fault() => findings.to_vec(),
        _ => Vec::new(),
    })
}

/// On the other measured results.
pub fn remarks(entries: &[Entry<'_>]) -> Vec<String> {
    shared(entries, |entry| if entry.is_published() { Vec::new() } else { harmless(entry) })
}

pub fn on_published(entries: &[Entry<'_>]) -> Vec<String> {
    shared(entries, |entry| {
        if entry.is_published() { [cautions(entry), harmless(entry)].concat() } else { Vec::new() }
    })
}

/// Why a published result should be compared with care.
pub fn cautions(entry: &Entry<'_>) -> Vec<String> {
    let citation = entry.origin.citation.iter();
    citation.flat_map(|citation| citation.differs.iter().chain(&citation.doubts)).cloned().collect()
}

fn harmless(entry: &Entry<'_>) -> Vec<String> {
    let record = entry.record;
    let has_no_verdict = entry.verdict().is_none() || record.judgement == Judgement::Undecided;
    let findings = record.findings.iter().filter(|_| !record.judgement.is_fault());
    findings.chain(record.reason.iter().filter(|_| has_no_verdict)).cloned().collect()
}

fn shared(entries: &[Entry<'_>], texts: impl Fn(&Entry<'_>) -> Vec<String>) -> Vec<String> {
    let mut notes = IndexMap::<_, BTreeMap<_, Vec<&Entry<'_>>>>::new();
    for entry in entries {
        for text in texts(entry) {
            let tools = notes.entry((entry.is_published(), text)).or_default();
            tools.entry((entry.record.semantics, entry.tool_position)).or_default().push(entry);
        }
    }
    let subject = |own: &Vec<&Entry<'_>>| {
        let names = match own.len() {
            ..=MOST_NAMES => own.iter().map(|entry| &*entry.record.instance).collect::<Vec<_>>().join(", "),
            many => count(many, "instance"),
        };
        format!("{} on {names}{}", own[0].record.tool, in_time(own[0].record.semantics))
    };
    let mut lines = Vec::new();
    for ((is_published, text), tools) in notes {
        let subjects: Vec<String> = tools.values().map(subject).collect();
        lines.push(format!(
            "{}{}: {text}",
            if is_published { "Published for " } else { "" },
            subjects.join("; ")
        ));
    }
    lines
}
