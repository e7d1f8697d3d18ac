//! From a witness to JSON.

use serde_json::{Map, Value, json};

use super::{SCHEMA, parallel_transitions};
use crate::model::{Edge, Network, Problem, Segment, System, VarId, Witness};

/// From this many on, segments that differ only in their numbers are written as columns.
const SHORTEST_TABLE: usize = 4;

type Values = [(VarId, f64)];
type Part = fn(&Segment) -> &Values;

pub fn to_json(witness: &Witness, problem: &Problem) -> Value {
    let system = &problem.system;
    let mut json = json!({ "schema": SCHEMA });
    if let System::Network(network) = system {
        let pairs = network.automata.iter().zip(&witness.locations);
        json["locations"] =
            pairs.map(|(each, &at)| (each.name.as_str(), each.locations[at].name.as_str())).collect();
    }
    json["state"] = named(&witness.state, system);
    let same_names = |a: &Values, b: &Values| a.iter().map(|pair| pair.0).eq(b.iter().map(|pair| pair.0));
    let alike = |a: &Segment, b: &Segment| {
        a.jump.is_none() && same_names(&a.inputs, &b.inputs) && same_names(&a.rates, &b.rates)
    };
    let tables = witness.segments.chunk_by(alike);
    let tables =
        tables.flat_map(|table| table.chunks(if table.len() < SHORTEST_TABLE { 1 } else { table.len() }));
    json["segments"] = tables.map(|table| table_to_json(table, system)).collect();
    json
}

fn named(values: &Values, system: &System) -> Value {
    values.iter().map(|&(variable, value)| (system.name(variable), value)).collect()
}

/// Segments of which only the last may have a jump.
fn table_to_json(table: &[Segment], system: &System) -> Value {
    let times: Vec<f64> = table.iter().map(|segment| segment.until).collect();
    let mut json = json!({ "until": if let [time] = times[..] { json!(time) } else { json!(times) } });
    let parts: [(&str, Part); 2] = [("inputs", |each| &each.inputs), ("rates", |each| &each.rates)];
    for (key, values) in parts {
        let columns = values(&table[0]).iter().enumerate().map(|(position, &(variable, first))| {
            let column: Vec<f64> = table.iter().map(|segment| values(segment)[position].1).collect();
            let is_constant = column.iter().all(|&value| value == first);
            (system.name(variable).into_owned(), if is_constant { json!(first) } else { json!(column) })
        });
        let columns: Map<String, Value> = columns.collect();
        if !columns.is_empty() {
            json[key] = columns.into();
        }
    }
    if let (Some(jump), System::Network(network)) = (&table[table.len() - 1].jump, system) {
        json["jump"] = jump.edges.iter().map(|&edge| edge_to_json(edge, network)).collect();
        if !jump.choices.is_empty() {
            json["choices"] = named(&jump.choices, system);
        }
    }
    json
}

fn edge_to_json(edge: Edge, network: &Network) -> Value {
    let automaton = &network.automata[edge.automaton];
    let transition = &automaton.transitions[edge.transition];
    let [from, to] =
        [transition.source, transition.target].map(|location| &automaton.locations[location].name);
    let mut json = json!({ "automaton": automaton.name, "from": from, "to": to });
    if let Some(label) = transition.label {
        json["label"] = json!(network.labels[label]);
    }
    let parallel = parallel_transitions(automaton, transition.source, transition.target, transition.label);
    if parallel.len() > 1 {
        json["which"] = json!(parallel.partition_point(|&other| other <= edge.transition));
    }
    json
}
