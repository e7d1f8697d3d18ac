//! The parts of a loop that do not act on each other.

use crate::model::VarId;
use crate::model::control_loop::ControlLoop;

/// Each part is its variables in ascending order, with a state of the plant among them. A variable
/// that neither the plant nor the disturbance ever reaches stays 0, and is in no part.
pub fn independent_parts(model: &ControlLoop) -> Vec<Vec<VarId>> {
    let (at, influences) = (model.layout(), model.influences());
    let forward: Vec<_> = influences.iter().map(|&(target, source)| (source, target)).collect();
    let acting =
        at.disturbances.clone().filter(|&input| influences.iter().any(|&(_, source)| source == input));
    let moving = reached(at.clock(), &forward, at.plant.clone().chain(acting).collect());
    let links = forward
        .into_iter()
        .chain(influences)
        .filter(|(a, b)| moving.binary_search(a).and(moving.binary_search(b)).is_ok());
    let links: Vec<_> = links.collect();
    let (mut parts, mut rest): (Vec<Vec<VarId>>, _) = (Vec::new(), moving.clone());
    while let Some(&first) = rest.first().filter(|first| at.plant.contains(first)) {
        let part = reached(at.clock(), &links, vec![first]);
        rest.retain(|variable| part.binary_search(variable).is_err());
        parts.push(part);
    }
    // What only the sensors' noise drives joins the first part.
    if let Some(first) = parts.first_mut() {
        first.extend(rest);
        first.sort_unstable();
    }
    parts
}

/// For each variable, it and all that act on it, directly or not. The smallest sets come first.
pub fn closed_parts(model: &ControlLoop) -> Vec<Vec<VarId>> {
    let (at, influences) = (model.layout(), model.influences());
    let mut parts: Vec<_> =
        at.states().map(|variable| reached(at.clock(), &influences, vec![variable])).collect();
    parts.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    parts.dedup();
    parts
}

/// The variables that links lead to from `pending`, those included, in ascending order.
fn reached(count: usize, links: &[(VarId, VarId)], mut pending: Vec<VarId>) -> Vec<VarId> {
    let mut successors = vec![Vec::new(); count];
    links.iter().for_each(|&(from, to)| successors[from].push(to));
    let mut is_reached = vec![false; count];
    while let Some(variable) = pending.pop() {
        if !std::mem::replace(&mut is_reached[variable], true) {
            pending.append(&mut successors[variable]);
        }
    }
    (0..count).filter(|&variable| is_reached[variable]).collect()
}
