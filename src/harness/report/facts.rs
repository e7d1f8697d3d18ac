//! The words around the tables: how the results were measured, and the totals.

use std::collections::BTreeMap;

use bytesize::ByteSize;
use indexmap::IndexSet;

use super::entry::Entry;
use crate::harness::catalogue::Outline;
use crate::harness::store::{Judgement, Limits, Machine, Manifest, Run, Semantics};

/// The kernel keeps some of a machine's memory, and GB are often written for GiB.
const MEMORY_TOLERANCE: f64 = 0.1;

pub fn describe(runs: &[Run], outline: &Outline, entries: &[Entry<'_>]) -> Vec<(&'static str, String)> {
    let manifests: Vec<&Manifest> = runs.iter().flat_map(|run| &run.manifest).collect();
    let mut facts = IndexSet::new();
    for manifest in &manifests {
        let tools: Vec<&str> = manifest.tools.keys().map(String::as_str).collect();
        // In a report of several runs, each fact says whose it is.
        let whose =
            if manifests.len() > 1 { format!(" (run of {})", tools.join(", ")) } else { String::new() };
        let how = if manifest.machine.is_some() { "Measured" } else { "Imported" };
        facts.insert((
            how,
            format!("{}, with arch-run {}{whose}", to_the_minute(&manifest.started), manifest.version),
        ));
        facts.extend(manifest.machine.iter().map(|host| ("Machine", machine(host) + &whose)));
        facts.extend(manifest.limits.iter().map(|set| ("Limits", limits(set) + &whose)));
        let versions = manifest
            .tools
            .iter()
            .filter_map(|(name, tool)| Some(format!("{name} {}", tool.version.as_ref()?)));
        let versions = versions.collect::<Vec<_>>().join(", ");
        facts.extend((!versions.is_empty()).then_some(("Tools", versions)));
        for (name, tool) in &manifest.tools {
            let remote = tool.container_host.iter().filter(|host| Some(*host) != manifest.machine.as_ref());
            facts.extend(remote.map(|host| ("Containers", format!("{name} ran on {}", machine(host)))));
        }
    }
    facts.extend(reference_machine(outline, &manifests).map(|text| ("Reference machine", text)));
    if entries.iter().any(|entry| entry.time().is_some_and(|time| !time.is_self_reported)) {
        let repeats = entries.iter().map(|entry| entry.repeats.len()).max().unwrap_or(1);
        let median =
            if repeats > 1 { format!(", the median of up to {repeats} runs") } else { String::new() };
        facts.insert(("Times", format!("wall time of the whole process{median}")));
    }
    for citation in entries.iter().filter_map(|entry| entry.origin.citation) {
        facts.insert(("Published", format!("{}; on {}", citation.source.citation, citation.source.machine)));
    }
    facts.into_iter().collect()
}

fn to_the_minute(time: &str) -> String {
    let parsed = time.parse::<jiff::Timestamp>();
    parsed.map_or_else(|_| time.to_owned(), |time| time.strftime("%Y-%m-%d %H:%M UTC").to_string())
}

/// The catalogue's machine, and whether the runs had as much.
fn reference_machine(outline: &Outline, manifests: &[&Manifest]) -> Option<String> {
    let reference = outline.reference_machine.as_ref()?;
    let memory = reference.memory.parse::<ByteSize>().ok().map(|size| size.as_u64() as f64);
    let differs = |cores: usize, bytes: u64| {
        cores != reference.cores
            || memory.is_some_and(|memory| (bytes as f64 / memory - 1.0).abs() > MEMORY_TOLERANCE)
    };
    let hosts = manifests.iter().flat_map(|manifest| {
        manifest.machine.iter().chain(manifest.tools.values().flat_map(|tool| &tool.container_host))
    });
    let hosts: Vec<&Machine> = hosts.collect();
    let mut limits = manifests.iter().flat_map(|manifest| &manifest.limits);
    let comparison = if hosts.is_empty() {
        ""
    } else if hosts.iter().any(|host| differs(host.cores, host.memory_bytes)) {
        ". The machine used here differs from it, so times from the two do not compare directly"
    } else if limits.any(|limits| differs(limits.cores, limits.memory_bytes)) {
        ". The machine used here has as many cores and as much memory, but the limits of a run differ from them"
    } else {
        ". Each run had as many cores and as much memory"
    };
    Some(format!("{}, {}, {}{comparison}", reference.name, count(reference.cores, "core"), reference.memory))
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

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn totals(entries: &[Entry<'_>]) -> Vec<String> {
    let mut by_tool = BTreeMap::<_, BTreeMap<String, usize>>::new();
    for entry in entries.iter().filter(|entry| !entry.is_published()) {
        let tool = (entry.record.semantics, entry.tool_position, &entry.record.tool);
        *by_tool.entry(tool).or_default().entry(entry.outcome()).or_default() += 1;
    }
    let lines = by_tool.into_iter().map(|((semantics, _, tool), mut outcomes)| {
        let total: usize = outcomes.values().sum();
        let correct = outcomes.remove(&Judgement::Correct.to_string()).unwrap_or(0);
        let rest: String = outcomes.iter().map(|(outcome, number)| format!(", {number} {outcome}")).collect();
        format!("{tool}{}: {correct} of {total} correct{rest}", in_time(semantics))
    });
    lines.collect()
}

pub fn in_time(semantics: Semantics) -> &'static str {
    match semantics {
        Semantics::Dense => "",
        Semantics::Discrete => " in discrete time",
    }
}
