//! What one tool did on one instance, taken over its repeats.

use std::collections::HashMap;
use std::path::Path;

use indexmap::{IndexMap, IndexSet};

use super::published::{self, Citation, Published};
use crate::harness::catalogue::{Outline, Side};
use crate::harness::store::{Judgement, Record, Run, Semantics, Status};
use crate::verify::Verdict;

pub struct Entry<'a> {
    pub benchmark: &'a str,
    pub title: &'a str,
    /// Empty if it is not known.
    pub suite: &'a str,
    /// The entry's place among all entries, and its instance's and tool's among theirs.
    pub position: usize,
    pub instance_position: usize,
    pub tool_position: usize,
    /// The repeat that went worst, so that a fault is never averaged away.
    pub record: &'a Record,
    pub repeats: Vec<&'a Record>,
    pub origin: Origin<'a>,
    declared_measures: Option<&'a IndexMap<String, Side>>,
}

/// Where an entry comes from.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    /// From which the record's paths start.
    pub folder: &'a Path,
    /// What the tool is written in.
    pub language: Option<&'a str>,
    /// Present if the result is from a paper.
    pub citation: Option<&'a Citation>,
}

pub struct Time {
    /// The median.
    pub seconds: f64,
    pub is_self_reported: bool,
    /// Of each repeat.
    pub samples: Vec<f64>,
}

/// The entries in the order of the catalogue, with dense time first within each benchmark. No two
/// of `runs` may hold the same tool on the same instance.
pub fn collect<'a>(outline: &'a Outline, runs: &'a [Run], published: &'a [Published]) -> Vec<Entry<'a>> {
    let manifests = runs.iter().flat_map(|run| &run.manifest);
    let planned = manifests.flat_map(|manifest| manifest.tools.keys());
    // A paper's tool is another than the one of that name which was run here.
    let mut tools: IndexSet<(&str, bool)> = planned.map(|name| (name.as_str(), false)).collect();
    let mut groups = IndexMap::<(&str, usize, Semantics), (Origin<'_>, Vec<&Record>)>::new();
    for (record, origin) in with_origins(runs, published) {
        let tool = tools.insert_full((&record.tool, origin.citation.is_some())).0;
        let key = (record.instance.as_str(), tool, record.semantics);
        groups.entry(key).or_insert((origin, Vec::new())).1.push(record);
    }
    let mut benchmarks: IndexSet<&str> = outline.benchmarks.keys().map(String::as_str).collect();
    let (mut instances, mut places) = (IndexSet::<&str>::new(), HashMap::new());
    for (name, benchmark) in &outline.benchmarks {
        for (instance, details) in &benchmark.instances {
            instances.insert(instance);
            places.insert(instance.as_str(), (name.as_str(), benchmark.title.as_str(), Some(details)));
        }
    }

    let mut entries = Vec::with_capacity(groups.len());
    for ((instance, tool_position, semantics), (origin, repeats)) in groups {
        let record = *repeats.iter().min_by_key(|record| rank(record)).expect("a group has a record");
        let stated = record.benchmark.as_deref().unwrap_or("Other");
        let (benchmark, title, details) = *places.entry(instance).or_insert((stated, stated, None));
        let instance_position = instances.insert_full(instance).0;
        let order = (benchmarks.insert_full(benchmark).0, semantics, instance_position, tool_position);
        let entry = Entry {
            benchmark,
            title,
            suite: details.map_or("", |details| &details.suite),
            position: 0,
            instance_position,
            tool_position,
            record,
            repeats,
            origin,
            declared_measures: details.map(|details| &details.measures),
        };
        entries.push((order, entry));
    }
    entries.sort_by_key(|(order, _)| *order);
    entries.into_iter().enumerate().map(|(position, (_, entry))| Entry { position, ..entry }).collect()
}

fn with_origins<'a>(
    runs: &'a [Run],
    published: &'a [Published],
) -> impl Iterator<Item = (&'a Record, Origin<'a>)> {
    let measured = runs.iter().flat_map(|run| {
        run.records.iter().map(move |record| {
            let info = run.manifest.as_ref().and_then(|manifest| manifest.tools.get(&record.tool));
            // The file of a competition package does not state its language.
            let language =
                info.and_then(|info| info.language.as_deref().or(published::language(&record.tool)));
            (record, Origin { folder: &run.folder, language, citation: None })
        })
    });
    measured.chain(published.iter().map(|Published { record, citation }| {
        let language = published::language(&record.tool);
        (record, Origin { folder: Path::new(""), language, citation: Some(citation) })
    }))
}

/// Whether a measure that is no bound counts seconds, as the time of one phase of a tool does.
pub fn is_duration(measure: &str) -> bool {
    measure.ends_with("_s")
}

pub fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    let upper = *values.get(values.len() / 2)?;
    Some(upper.midpoint(values[(values.len() - 1) / 2]))
}

impl Time {
    /// How far the repeats lie from their median at most, as a share of it.
    pub fn spread(&self) -> Option<f64> {
        let farthest = self.samples.iter().map(|sample| (sample - self.seconds).abs()).fold(0.0, f64::max);
        (self.samples.len() > 1 && self.seconds > 0.0).then(|| farthest / self.seconds)
    }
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
    pub fn is_published(&self) -> bool {
        self.origin.citation.is_some()
    }

    /// The tool's name, for where nothing else tells published results from measured ones.
    pub fn label(&self) -> String {
        format!("{}{}", self.record.tool, if self.is_published() { " (published)" } else { "" })
    }

    /// The verdict, unless the run gave none.
    pub fn verdict(&self) -> Option<Verdict> {
        let Record { status, verdict, .. } = *self.record;
        verdict.filter(|&verdict| status == Status::Finished && verdict != Verdict::Unknown)
    }

    /// The judgement of a finished run, and otherwise how it ended.
    pub fn outcome(&self) -> String {
        match self.record.status {
            Status::Finished => self.record.judgement.to_string(),
            status => status.to_string(),
        }
    }

    pub fn repeats_differ(&self) -> bool {
        self.repeats.iter().any(|repeat| repeat.status != Status::Cancelled && !self.agrees_with(repeat))
    }

    /// The median time of the finished runs. The tool's own claim is the last resort.
    pub fn time(&self) -> Option<Time> {
        let of = |samples: Vec<f64>, is_self_reported| {
            Some(Time { seconds: median(samples.clone())?, is_self_reported, samples })
        };
        of(self.values(|record| record.wall_s).collect(), false)
            .or_else(|| of(self.values(|record| record.reported_s).collect(), true))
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
        median(self.values(read).collect())
    }
}
