//! What one tool did on one instance, taken over its repeats.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};

use crate::harness::catalogue::{Outline, Side};
use crate::harness::store::{Judgement, Record, Semantics, Status};

pub struct Entry<'a> {
    pub benchmark: &'a str,
    pub title: &'a str,
    /// The tool's place among all tools of the report.
    pub tool_position: usize,
    /// The repeat that went worst, so that a fault is never averaged away.
    pub record: &'a Record,
    pub repeats: Vec<&'a Record>,
    declared_measures: Option<&'a IndexMap<String, Side>>,
}

pub struct Time {
    pub seconds: f64,
    pub is_self_reported: bool,
}

/// The entries in the order of the catalogue, with dense time first within each benchmark.
pub fn collect<'a, 'b>(
    outline: &'a Outline,
    planned_tools: impl Iterator<Item = &'b str>,
    records: &'a [Record],
) -> Vec<Entry<'a>> {
    let mut groups = IndexMap::<(&str, &str, Semantics), Vec<&Record>>::new();
    for record in records {
        groups.entry((&record.instance, &record.tool, record.semantics)).or_default().push(record);
    }
    let mut tools: IndexSet<&str> = planned_tools.collect();
    let mut benchmarks: IndexSet<&str> = outline.benchmarks.keys().map(String::as_str).collect();
    let (mut instances, mut declared) = (IndexSet::<&str>::new(), HashMap::new());
    for (name, benchmark) in &outline.benchmarks {
        for (instance, details) in &benchmark.instances {
            instances.insert(instance);
            declared.insert(instance.as_str(), (name.as_str(), benchmark.title.as_str(), &details.measures));
        }
    }

    let mut entries = Vec::with_capacity(groups.len());
    for ((instance, tool, semantics), repeats) in groups {
        let record = *repeats.iter().min_by_key(|record| rank(record)).expect("a group has a record");
        let stated = record.benchmark.as_deref().unwrap_or("Other");
        let (benchmark, title, declared_measures) = match declared.get(instance) {
            Some(&(benchmark, title, measures)) => (benchmark, title, Some(measures)),
            None => (stated, stated, None),
        };
        let tool_position = tools.insert_full(tool).0;
        let order = (
            benchmarks.insert_full(benchmark).0,
            semantics,
            instances.insert_full(instance).0,
            tool_position,
        );
        entries.push((order, Entry { benchmark, title, tool_position, record, repeats, declared_measures }));
    }
    entries.sort_by_key(|(order, _)| *order);
    entries.into_iter().map(|(_, entry)| entry).collect()
}

/// Lower is worse. A cancelled run says nothing about the tool, so any other comes first.
fn rank(record: &Record) -> u8 {
    match (record.judgement, record.status) {
        (Judgement::Wrong, _) => 0,
        (Judgement::Unsound, _) => 1,
        (_, Status::Cancelled) => 6,
        (Judgement::Undecided, Status::Finished) => 3,
        (Judgement::Unchecked, Status::Finished) => 4,
        (Judgement::Correct, Status::Finished) => 5,
        _ => 2,
    }
}

impl<'a> Entry<'a> {
    pub fn repeats_differ(&self) -> bool {
        self.repeats.iter().any(|repeat| repeat.status != Status::Cancelled && !self.agrees_with(repeat))
    }

    /// The median time of the finished runs. The tool's own claim is the last resort.
    pub fn time(&self) -> Option<Time> {
        let measured =
            self.median(|record| record.wall_s).map(|seconds| Time { seconds, is_self_reported: false });
        measured.or_else(|| {
            Some(Time { seconds: self.median(|record| record.reported_s)?, is_self_reported: true })
        })
    }

    pub fn memory_bytes(&self) -> Option<f64> {
        self.median(|record| Some(record.memory_bytes? as f64))
    }

    /// The names of the catalogue's measures, and then of any others that the tool gave.
    pub fn measure_names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let declared = self.declared_measures;
        let is_extra = move |name: &&String| !declared.is_some_and(|known| known.contains_key(*name));
        let extra = self.record.measures.keys().filter(is_extra);
        declared.into_iter().flat_map(IndexMap::keys).chain(extra).map(String::as_str)
    }

    /// The loosest value of a bound among the repeats, and the median of anything else.
    pub fn measure(&self, name: &str) -> Option<(f64, Side)> {
        let side = self.declared_measures.and_then(|known| known.get(name).copied()).unwrap_or(Side::Neither);
        let value_of = |record: &Record| record.measures.get(name).copied();
        let value = match side {
            Side::Upper => self.values(value_of).reduce(f64::max),
            Side::Lower => self.values(value_of).reduce(f64::min),
            Side::Neither => self.median(value_of),
        };
        Some((value?, side))
    }

    fn agrees_with(&self, other: &Record) -> bool {
        let outcome = |record: &Record| (record.status, record.verdict, record.judgement);
        outcome(self.record) == outcome(other)
    }

    fn values(&self, read: impl Fn(&Record) -> Option<f64>) -> impl Iterator<Item = f64> {
        let alike = self
            .repeats
            .iter()
            .filter(|repeat| repeat.status == Status::Finished && self.agrees_with(repeat));
        alike.filter_map(move |repeat| read(repeat))
    }

    fn median(&self, read: impl Fn(&Record) -> Option<f64>) -> Option<f64> {
        let mut values: Vec<f64> = self.values(read).collect();
        values.sort_by(f64::total_cmp);
        let upper = *values.get(values.len() / 2)?;
        Some(upper.midpoint(values[(values.len() - 1) / 2]))
    }
}
