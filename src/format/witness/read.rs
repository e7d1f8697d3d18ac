//! From JSON to a witness. An error names the place in the document and the cause.

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::{SCHEMA, parallel_transitions};
use crate::diagnostic::suggestion;
use crate::format::text::excerpt;
use crate::model::{Automaton, Edge, Network, Problem, Segment, System, VarId, Witness, WitnessJump};

type Read<T> = Result<T, String>;
type Object = Map<String, Value>;

/// Reads a witness, or the one within the output of `verify --json`.
pub fn from_json(json: &Value, problem: &Problem) -> Read<Witness> {
    let json = match (json.get("witness"), json.get("verdict")) {
        (Some(witness), _) if !witness.is_null() => witness,
        (_, Some(verdict)) => {
            return Err(format!("this result has no witness; its verdict is {}", shown(verdict)));
        }
        _ => json,
    };
    match json.get("schema") {
        Some(schema) if schema.as_f64() == Some(SCHEMA.into()) => {}
        Some(other) => return Err(format!("`schema` is {}, and this version reads {SCHEMA}", shown(other))),
        None => return Err("this is not a witness: it has no `schema`".into()),
    }
    let top = object(json, &["schema", "locations", "state", "segments"])?;
    let reader = Reader::new(&problem.system);
    let mut witness = Witness {
        locations: within("locations", reader.locations(top.get("locations")))?,
        state: within("state", reader.values(Some(required(top, "state")?), number))?,
        segments: Vec::new(),
    };
    for (position, table) in within("segments", array(required(top, "segments")?))?.iter().enumerate() {
        witness.segments.extend(within(&format!("segment {}", position + 1), reader.table(table))?);
    }
    Ok(witness)
}

struct Reader<'a> {
    system: &'a System,
    /// Without automata for a sparse system.
    network: Option<&'a Network>,
    variables: HashMap<&'a str, VarId>,
}

impl<'a> Reader<'a> {
    fn new(system: &'a System) -> Self {
        let network = if let System::Network(network) = system { Some(network) } else { None };
        let names =
            network.iter().flat_map(|network| &network.variables).map(|variable| variable.name.as_str());
        Self { system, network, variables: names.zip(0..).collect() }
    }

    fn variable(&self, name: &str) -> Read<VarId> {
        let found = match self.system {
            System::Network(_) => self.variables.get(name).copied(),
            System::Sparse(sparse) => sparse.variable(name),
        };
        let known = self.network.iter().flat_map(|network| &network.variables).map(|variable| &variable.name);
        found.ok_or_else(|| {
            format!("the model has no variable `{}`{}", excerpt(name), suggestion(name, known))
        })
    }

    fn values<T>(&self, json: Option<&Value>, value: impl Fn(&Value) -> Read<T>) -> Read<Vec<(VarId, T)>> {
        let pairs = json.map(members).transpose()?.into_iter().flatten();
        pairs.map(|(name, json)| Ok((self.variable(name)?, within(name, value(json))?))).collect()
    }

    fn locations(&self, json: Option<&Value>) -> Read<Vec<usize>> {
        let Some(network) = self.network else { return Ok(vec![0]) };
        let given = json.map(members).transpose()?;
        for name in given.iter().flat_map(|given| given.keys()) {
            automaton(network, name)?;
        }
        let each = network.automata.iter().map(|each| match given.and_then(|given| given.get(&each.name)) {
            Some(name) => location(each, text(name)?),
            None if each.locations.len() == 1 => Ok(0),
            None => Err(format!("none is given for `{}`", each.name)),
        });
        each.collect()
    }

    /// One segment, or several whose numbers are written as columns.
    fn table(&self, json: &Value) -> Read<Vec<Segment>> {
        let table = object(json, &["until", "inputs", "rates", "jump", "choices"])?;
        let times = within("until", column(required(table, "until")?, None))?;
        let columns =
            |key: &str| within(key, self.values(table.get(key), |json| column(json, Some(times.len()))));
        let (inputs, rates) = (columns("inputs")?, columns("rates")?);
        let row = |columns: &[(VarId, Vec<f64>)], row: usize| {
            columns.iter().map(|(variable, column)| (*variable, column[row.min(column.len() - 1)])).collect()
        };
        let segment =
            |(k, &until)| Segment { until, inputs: row(&inputs, k), rates: row(&rates, k), jump: None };
        let mut segments: Vec<Segment> = times.iter().enumerate().map(segment).collect();
        let choices = within("choices", self.values(table.get("choices"), number))?;
        match table.get("jump").filter(|jump| !jump.is_null()) {
            Some(jump) => {
                let edges = array(jump).and_then(|edges| edges.iter().map(|edge| self.edge(edge)).collect());
                segments[times.len() - 1].jump = Some(WitnessJump { edges: within("jump", edges)?, choices });
            }
            None if choices.is_empty() => {}
            None => return Err("it has `choices` but no `jump`".into()),
        }
        Ok(segments)
    }

    fn edge(&self, json: &Value) -> Read<Edge> {
        let network = self.network.ok_or("the model has no transitions")?;
        let edge = object(json, &["automaton", "from", "to", "label", "which"])?;
        let field = |key: &str| within(key, text(required(edge, key)?));
        let position = automaton(network, field("automaton")?)?;
        let (automaton, from, to) = (&network.automata[position], field("from")?, field("to")?);
        let label = edge
            .contains_key("label")
            .then(|| find("label", field("label")?, &network.labels))
            .transpose()?;
        let parallel =
            parallel_transitions(automaton, location(automaton, from)?, location(automaton, to)?, label);
        let kind = if label.is_some() { "with this label" } else { "without a label" };
        let between = format!("from `{from}` to `{to}` {kind}");
        let which =
            edge.get("which").map(|which| which.as_u64().and_then(|which| usize::try_from(which).ok()));
        match (parallel.len(), which) {
            (0, _) => Err(format!("there is no transition {between}")),
            (1, None) => Ok(Edge { automaton: position, transition: parallel[0] }),
            (count, Some(Some(which))) if (1..=count).contains(&which) => {
                Ok(Edge { automaton: position, transition: parallel[which - 1] })
            }
            (count, _) => {
                Err(format!("`which` must be from 1 to {count}, the number of transitions {between}"))
            }
        }
    }
}

fn automaton(network: &Network, name: &str) -> Read<usize> {
    find("automaton", name, network.automata.iter().map(|automaton| &automaton.name))
}

fn location(automaton: &Automaton, name: &str) -> Read<usize> {
    find("location", name, automaton.locations.iter().map(|location| &location.name))
}

fn find<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a String> + Clone) -> Read<usize> {
    let position = known.clone().into_iter().position(|other| other == name);
    position.ok_or_else(|| format!("there is no {kind} `{}`{}", excerpt(name), suggestion(name, known)))
}

fn within<T>(place: &str, result: Read<T>) -> Read<T> {
    result.map_err(|cause| format!("{place}: {cause}"))
}

fn shown(json: &Value) -> String {
    excerpt(&json.to_string())
}

fn expected(what: &str, json: &Value) -> String {
    format!("expected {what}, found {}", shown(json))
}

fn members(json: &Value) -> Read<&Object> {
    json.as_object().ok_or_else(|| expected("an object", json))
}

fn object<'a>(json: &'a Value, keys: &[&str]) -> Read<&'a Object> {
    let object = members(json)?;
    match object.keys().find(|key| !keys.contains(&key.as_str())) {
        Some(key) => Err(format!("unknown key `{}`{}", excerpt(key), suggestion(key, keys))),
        None => Ok(object),
    }
}

fn required<'a>(object: &'a Object, key: &str) -> Read<&'a Value> {
    object.get(key).ok_or_else(|| format!("`{key}` is missing"))
}

fn array(json: &Value) -> Read<&Vec<Value>> {
    json.as_array().ok_or_else(|| expected("a list", json))
}

fn text(json: &Value) -> Read<&str> {
    json.as_str().ok_or_else(|| expected("a name", json))
}

fn number(json: &Value) -> Read<f64> {
    json.as_f64().ok_or_else(|| expected("a number", json))
}

/// A number, or a list of at least one.
fn column(json: &Value, length: Option<usize>) -> Read<Vec<f64>> {
    let Some(list) = json.as_array() else { return Ok(vec![number(json)?]) };
    match length {
        _ if list.is_empty() => Err("the list is empty".into()),
        Some(length) if length != list.len() => Err(format!("{} values for {length} times", list.len())),
        _ => list.iter().map(number).collect(),
    }
}
