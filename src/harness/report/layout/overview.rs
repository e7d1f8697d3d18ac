//! The tables that span all benchmarks.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use super::Kind;
use super::cells::{self, TIME_DIGITS};
use crate::harness::report::decimal::nearest;
use crate::harness::report::entry::Entry;
use crate::harness::report::mark::Mark;
use crate::harness::report::table::{Block, Cell, Column, Row, Table};
use crate::harness::store::Judgement;

pub const SUMMARY: &str = "summary";
/// With more suites than this, only the totals are shown.
const MOST_SUITES: usize = 8;
const MEBIBYTE: f64 = (1 << 20) as f64;

/// For each tool what it solved, how its other runs ended, and what that cost.
pub fn summary(entries: &[Entry<'_>]) -> Table {
    // The papers tried other selections, in part on other models, so their counts do not compare with a run's.
    let has_run = entries.iter().any(|entry| !entry.is_published());
    let counts = |entry: &&Entry<'_>| {
        entry.origin.citation.is_none_or(|citation| !has_run && citation.differs.is_none())
    };
    let entries: Vec<&Entry<'_>> = entries.iter().filter(counts).collect();
    let mut suites: IndexSet<&str> = entries.iter().map(|entry| entry.suite).collect();
    if !(2..=MOST_SUITES).contains(&suites.len()) {
        suites.clear();
    }
    let mut others: Vec<&Entry<'_>> = entries.iter().copied().filter(|entry| !is_correct(entry)).collect();
    others.sort_by_key(|entry| (!entry.record.judgement.is_fault(), entry.record.status as u8));
    let outcomes: IndexSet<String> = others.iter().map(|entry| entry.outcome()).collect();

    let mut columns = vec![Column::label("tool")];
    let group = if suites.is_empty() { "" } else { "correct" };
    columns.extend(
        suites.iter().map(|&suite| Column::new(group, if suite.is_empty() { "other" } else { suite })),
    );
    columns.push(Column::new(group, if suites.is_empty() { "correct" } else { "all" }));
    columns.extend(outcomes.iter().map(|outcome| Column::new("", outcome)));
    columns.extend(has_run.then(|| Column::new("", "time [s]")));
    let has_memory = entries.iter().any(|entry| entry.record.memory_bytes.is_some());
    columns.extend(has_memory.then(|| Column::new("", "memory [MiB]")));

    let mut by_kind = BTreeMap::<Kind, BTreeMap<usize, Vec<&Entry<'_>>>>::new();
    for entry in entries {
        by_kind.entry(Kind::of(entry)).or_default().entry(entry.tool_position).or_default().push(entry);
    }
    let row = |own: Vec<&Entry<'_>>| {
        let mut row = vec![Cell::text(&own[0].record.tool)];
        row.extend(suites.iter().map(|suite| share(own.iter().filter(|entry| entry.suite == *suite))));
        row.push(share(own.iter()));
        row.extend(outcomes.iter().map(|outcome| {
            match own.iter().filter(|entry| entry.outcome() == *outcome).count() {
                0 => Cell::default(),
                count => Cell::number(count.to_string()),
            }
        }));
        row.extend(has_run.then(|| total_time(&own)));
        let peak = own.iter().filter_map(|entry| entry.memory_bytes()).reduce(f64::max);
        row.extend(has_memory.then(|| memory(peak)));
        row
    };
    let blocks = by_kind.into_iter().map(|(kind, tools)| Block {
        heading: kind.heading(),
        rows: tools.into_values().map(row).collect(),
        quantity: None,
    });
    let cost = if has_memory { ", and the memory is the highest peak" } else { "" };
    Table {
        name: SUMMARY.into(),
        caption: "Summary: the instances that each tool answered correctly, of those it was given.".into(),
        columns,
        blocks: blocks.collect(),
        footnotes: vec![match has_run {
            true => format!("The time is the sum over a tool's correct answers{cost}."),
            false => "Results for a different model are not counted.".into(),
        }],
        subhead: Row::new(),
    }
}

fn is_correct(entry: &Entry<'_>) -> bool {
    entry.record.judgement == Judgement::Correct && entry.verdict().is_some()
}

fn share<'a>(entries: impl Iterator<Item = &'a &'a Entry<'a>>) -> Cell {
    match entries.fold((0, 0), |(correct, all), entry| (correct + usize::from(is_correct(entry)), all + 1)) {
        (_, 0) => Cell::default(),
        (correct, all) => Cell::text(format!("{correct}/{all}")),
    }
}

fn total_time(entries: &[&Entry<'_>]) -> Cell {
    let counted = entries.iter().filter(|entry| is_correct(entry));
    let times: Vec<_> = counted.filter_map(|entry| entry.time()).collect();
    if times.is_empty() {
        return Cell::default();
    }
    let mark = times.iter().any(|time| time.is_self_reported).then_some(Mark::SelfReported);
    Cell::number(nearest(times.iter().map(|time| time.seconds).sum(), TIME_DIGITS)).marked(mark)
}

fn memory(bytes: Option<f64>) -> Cell {
    bytes.map(|bytes| Cell::number(nearest(bytes / MEBIBYTE, TIME_DIGITS))).unwrap_or_default()
}

/// One row for each tool on each instance, to sort and filter.
pub fn all_results(entries: &[Entry<'_>]) -> Table {
    let mut columns = Vec::from(["instance", "tool", "time model", "verdict", "outcome"].map(Column::label));
    columns.extend([Column::new("", "time [s]"), Column::new("", "memory [MiB]"), Column::label("measures")]);
    let row = |entry: &Entry<'_>| {
        let measures = entry
            .measure_names()
            .filter_map(|name| Some(format!("{name} {}", cells::measure(entry, name)?.plain())));
        let verdict = entry.record.verdict.map(|verdict| verdict.to_string()).unwrap_or_default();
        vec![
            Cell::text(&entry.record.instance),
            Cell::text(entry.label()),
            Cell::text(entry.record.semantics.to_string()),
            Cell::text(verdict),
            Cell { entry: Some(entry.position), is_result: true, ..Cell::text(entry.outcome()) },
            cells::time(entry).unwrap_or_default(),
            memory(entry.memory_bytes()),
            Cell::text(measures.collect::<Vec<_>>().join(", ")),
        ]
    };
    let given =
        entries.iter().filter(|entry| !entry.origin.citation.is_some_and(|citation| citation.is_blank));
    Table {
        columns,
        blocks: vec![Block { rows: given.map(row).collect(), ..Block::default() }],
        ..Table::default()
    }
}
