//! `results.csv`, in the layout of the competition's packages.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use super::entry::Entry;
use super::render::spreadsheet_text;
use crate::harness::catalogue::STEPS;
use crate::harness::store::{Semantics, Status};
use crate::verify::Verdict;

const HEADER: [&str; 6] = ["benchmark", "instance", "result", "time", "accuracy", "timesteps"];

/// `results.csv`, or with several tools one file each under `csv/`.
pub fn files(entries: &[Entry<'_>]) -> Vec<(PathBuf, String)> {
    let mut by_tool = BTreeMap::<usize, Vec<&Entry<'_>>>::new();
    for entry in measured(entries) {
        by_tool.entry(entry.tool_position).or_default().push(entry);
    }
    if by_tool.len() <= 1 {
        return vec![("results.csv".into(), one_text(entries))];
    }
    let mut taken = HashSet::new();
    let file = |own: Vec<&Entry<'_>>| {
        let is_plain = |c: char| c.is_alphanumeric() || "-_.".contains(c);
        let mut stem: String =
            own[0].record.tool.chars().take(50).map(|c| if is_plain(c) { c } else { '-' }).collect();
        while !taken.insert(stem.to_lowercase()) {
            stem.push('_');
        }
        (format!("csv/{stem}.csv").into(), text(&own, false))
    };
    by_tool.into_values().map(file).collect()
}

pub fn one_text(entries: &[Entry<'_>]) -> String {
    let entries = measured(entries);
    text(&entries, entries.iter().any(|entry| entry.tool_position != entries[0].tool_position))
}

/// The layout has no way to say that a result is from a paper.
fn measured<'a, 'b>(entries: &'a [Entry<'b>]) -> Vec<&'a Entry<'b>> {
    entries.iter().filter(|entry| !entry.is_published()).collect()
}

fn text(entries: &[&Entry<'_>], with_tool: bool) -> String {
    // The layout has no place for a mark, and a tool's own time may not go without one.
    let is_self_reported = |entry: &Entry<'_>| entry.time().is_some_and(|time| time.is_self_reported);
    let with_note = entries.iter().any(|entry| is_self_reported(entry));
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut write = |tool: &str, fields: [String; 6], note: &str| {
        let (tool, note) = (with_tool.then(|| spreadsheet_text(tool)), with_note.then(|| note.to_owned()));
        writer
            .write_record(tool.into_iter().chain(fields).chain(note))
            .expect("rows of one length, in memory");
    };
    write("tool", HEADER.map(String::from), "note");
    for entry in entries {
        write(
            &entry.record.tool,
            fields(entry),
            if is_self_reported(entry) { "self-reported time" } else { "" },
        );
    }
    String::from_utf8(writer.into_inner().expect("writing to memory")).expect("the fields are text")
}

fn fields(entry: &Entry<'_>) -> [String; 6] {
    let record = entry.record;
    let suffix = if record.semantics == Semantics::Discrete { "-discrete" } else { "" };
    let is_proved = record.status == Status::Finished
        && !record.judgement.is_fault()
        && matches!(record.verdict, Some(Verdict::Safe | Verdict::Enclosed | Verdict::Stable));
    let accuracy = entry.measure_names().find(|name| *name != STEPS).and_then(|name| entry.measure(name));
    [
        spreadsheet_text(entry.benchmark),
        spreadsheet_text(&record.instance) + suffix,
        u8::from(is_proved).to_string(),
        entry.time().map(|time| ((time.seconds * 1e6).round() / 1e6).to_string()).unwrap_or_default(),
        accuracy.map(|(value, _)| format!("{value:?}")).unwrap_or_default(),
        entry.measure(STEPS).map(|(steps, _)| steps.to_string()).unwrap_or_default(),
    ]
}
