//! The words around the tables: how the results were measured, what was found, and the totals.

use std::collections::BTreeMap;

use bytesize::ByteSize;
use indexmap::{IndexMap, IndexSet};

use super::entry::Entry;
use crate::harness::catalogue::Outline;
use crate::harness::store::{Judgement, Limits, Machine, Manifest, Semantics, Status};

/// A note that holds for more instances than this gives only their number.
const MOST_NAMES: usize = 12;

pub fn describe(
    manifests: &[&Manifest],
    outline: &Outline,
    entries: &[Entry<'_>],
) -> Vec<(&'static str, String)> {
    let mut facts = IndexSet::new();
    for manifest in manifests {
        let tools: Vec<&str> = manifest.tools.keys().map(String::as_str).collect();
        // In a report of several runs, each fact says whose it is.
        let whose =
            if manifests.len() > 1 { format!(" (run of {})", tools.join(", ")) } else { String::new() };
        let how = if manifest.machine.is_some() { "Measured" } else { "Imported" };
        facts.insert((how, format!("{}, with arch-run {}{whose}", manifest.started, manifest.version)));
        facts.extend(manifest.machine.iter().map(|host| ("Machine", machine(host) + &whose)));
        facts.extend(manifest.limits.iter().map(|set| ("Limits", limits(set) + &whose)));
        for (name, tool) in &manifest.tools {
            facts.extend(tool.version.iter().map(|version| ("Tool", format!("{name} {version}"))));
            let remote = tool.container_host.iter().filter(|host| Some(*host) != manifest.machine.as_ref());
            facts.extend(remote.map(|host| ("Containers", format!("{name} ran on {}", machine(host)))));
        }
    }
    if let Some(reference) = &outline.reference_machine {
        let text = format!("{}, {}, {}", reference.name, count(reference.cores, "core"), reference.memory);
        facts.insert(("Reference machine", text));
    }
    if entries.iter().any(|entry| entry.time().is_some_and(|time| !time.is_self_reported)) {
        let repeats = entries.iter().map(|entry| entry.repeats.len()).max().unwrap_or(1);
        let median =
            if repeats > 1 { format!(", the median of up to {repeats} runs") } else { String::new() };
        facts.insert(("Times", format!("wall time of the whole process{median}")));
    }
    facts.into_iter().collect()
}

fn machine(machine: &Machine) -> String {
    let (cores, memory) = (count(machine.cores, "core"), ByteSize(machine.memory_bytes));
    format!("{}, {cores}, {memory}, {}", machine.cpu, machine.kernel)
}

fn limits(limits: &Limits) -> String {
    let (cores, memory) = (count(limits.cores, "core"), ByteSize(limits.memory_bytes));
    let Limits { timeout_s, jobs, enforcement, .. } = limits;
    format!("{timeout_s} s, {memory} and {cores} for each run, {jobs} at a time; {enforcement}")
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Faults come first. Instances on which a tool has the same note share it.
pub fn notes(entries: &[Entry<'_>]) -> Vec<String> {
    let mut shared = IndexMap::<_, Vec<&str>>::new();
    for Entry { record, .. } in entries {
        let has_no_verdict = record.status != Status::Finished || record.judgement == Judgement::Undecided;
        for text in record.findings.iter().chain(record.reason.iter().filter(|_| has_no_verdict)) {
            let key = (!record.judgement.is_fault(), &record.tool, record.semantics, text);
            shared.entry(key).or_default().push(&record.instance);
        }
    }
    shared.sort_by_key(|(is_harmless, ..), _| *is_harmless);
    let note = |((_, tool, semantics, text), instances): ((bool, &String, Semantics, &String), Vec<&str>)| {
        let names = if instances.len() > MOST_NAMES {
            count(instances.len(), "instance")
        } else {
            instances.join(", ")
        };
        format!("{tool} on {names}{}: {text}", in_time(semantics))
    };
    shared.into_iter().map(note).collect()
}

pub fn totals(entries: &[Entry<'_>]) -> Vec<String> {
    let mut by_tool = BTreeMap::<_, BTreeMap<String, usize>>::new();
    for Entry { record, tool_position, .. } in entries {
        let outcome = match record.status {
            Status::Finished => record.judgement.to_string(),
            status => status.to_string(),
        };
        *by_tool
            .entry((record.semantics, tool_position, &record.tool))
            .or_default()
            .entry(outcome)
            .or_default() += 1;
    }
    let lines = by_tool.into_iter().map(|((semantics, _, tool), mut outcomes)| {
        let total: usize = outcomes.values().sum();
        let correct = outcomes.remove(&Judgement::Correct.to_string()).unwrap_or(0);
        let rest: String = outcomes.iter().map(|(outcome, number)| format!(", {number} {outcome}")).collect();
        format!("{tool}{}: {correct} of {total} correct{rest}", in_time(semantics))
    });
    lines.collect()
}

fn in_time(semantics: Semantics) -> &'static str {
    match semantics {
        Semantics::Dense => "",
        Semantics::Discrete => " in discrete time",
    }
}
