//! Witnesses as JSON, with the model's own names. `docs/witnesses.md` describes the format.

mod read;
#[cfg(test)]
mod tests;
mod write;

use std::path::Path;

pub use read::from_json;
pub use write::to_json;

use crate::diagnostic::{Diagnostic, Result};
use crate::model::{Automaton, Problem, Witness};

const SCHEMA: u32 = 1;

/// Reads a witness file, or the output of `verify --json`.
pub fn read(path: &Path, problem: &Problem) -> Result<Witness> {
    from_json(&read_json(path)?, problem).map_err(|cause| Diagnostic::in_file(path, cause))
}

pub fn read_json(path: &Path) -> Result<serde_json::Value> {
    serde_json::from_str(&super::text::read(path)?).map_err(|error| {
        let message = error.to_string();
        let cause = message.split(" at line ").next().unwrap_or(&message);
        Diagnostic::at(path, error.line().max(1), format!("this is not JSON: {cause}"))
    })
}

/// The positions of the transitions between two locations with the given label, or with none.
fn parallel_transitions(
    automaton: &Automaton,
    source: usize,
    target: usize,
    label: Option<usize>,
) -> Vec<usize> {
    let transitions = automaton.transitions.iter().enumerate();
    let parallel =
        transitions.filter(|(_, each)| (each.source, each.target, each.label) == (source, target, label));
    parallel.map(|(position, _)| position).collect()
}
