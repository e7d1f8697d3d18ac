//! What a report needs to know of a catalogue. A run stores it, so that it outlives the catalogue.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::schema::ReferenceMachine;
use super::{Instance, Side};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Outline {
    pub reference_machine: Option<ReferenceMachine>,
    pub benchmarks: IndexMap<String, BenchmarkOutline>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct BenchmarkOutline {
    pub title: String,
    pub instances: IndexMap<String, InstanceOutline>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct InstanceOutline {
    /// Empty in the runs of early versions.
    pub suite: String,
    pub measures: IndexMap<String, Side>,
}

impl Outline {
    pub(super) fn new(reference_machine: Option<ReferenceMachine>, instances: &[Instance]) -> Self {
        let mut benchmarks = IndexMap::<String, BenchmarkOutline>::new();
        for instance in instances {
            let benchmark = benchmarks.entry(instance.benchmark.clone()).or_default();
            benchmark.title.clone_from(&instance.title);
            let measures =
                instance.measures.iter().map(|measure| (measure.name.clone(), measure.side)).collect();
            let outline = InstanceOutline { suite: instance.suite.clone(), measures };
            benchmark.instances.insert(instance.name.clone(), outline);
        }
        Self { reference_machine, benchmarks }
    }

    /// Adds the instances of `other` that this outline lacks.
    pub fn complete(&mut self, other: Self) {
        self.reference_machine = self.reference_machine.take().or(other.reference_machine);
        let known: std::collections::HashSet<String> =
            self.benchmarks.values().flat_map(|benchmark| benchmark.instances.keys().cloned()).collect();
        for (name, BenchmarkOutline { title, mut instances }) in other.benchmarks {
            instances.retain(|instance, _| !known.contains(instance));
            let empty = BenchmarkOutline { title, instances: IndexMap::new() };
            self.benchmarks.entry(name).or_insert(empty).instances.extend(instances);
        }
    }
}
