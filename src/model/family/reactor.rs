//! A reactor that heats up until one of its rods cools it. A rod must then wait before its next use.

use super::{Generated, Parameters, equal};
use crate::model::{
    Automaton, Constraint, Expr, Location, Network, Region, Relation, System, Transition, VarId, Variable,
};

/// Rod i has the clock with the `VarId` i, and the location at position i.
const TEMPERATURE: VarId = 0;
const HEAT: usize = 0;

const COOLEST: i64 = 510;
const HOTTEST: i64 = 550;

pub(super) fn generate(parameters: &Parameters) -> Result<Generated, String> {
    let count = parameters.count("rods", 1, 500)?;
    let wait = Expr::from(parameters.number("wait")?);
    let rods = || 1..=count;
    let temperature =
        |relation, bound| Constraint::new(Expr::var(TEMPERATURE), relation, Expr::integer(bound));
    let waited = |rod, relation| Constraint::new(Expr::var(rod), relation, wait.clone());

    let names = ["x".into()].into_iter().chain(rods().map(|rod| format!("c{rod}")));
    let variables = names.map(|name| Variable { name, constant: false }).collect();

    let running = |name, loss, limit| {
        let rate = Expr::decimal("0.1") * Expr::var(TEMPERATURE) - Expr::integer(loss);
        let mut flow = vec![equal(Expr::primed(TEMPERATURE), rate)];
        flow.extend(rods().map(|rod| equal(Expr::primed(rod), Expr::integer(1))));
        Location { name, invariant: vec![limit], flow, urgent: false }
    };
    let mut locations = vec![running("heat".into(), 50, temperature(Relation::AtMost, HOTTEST))];
    let mut transitions = Vec::new();
    for rod in rods() {
        let loss = 52 + 4 * rod as i64;
        locations.push(running(format!("cool_{rod}"), loss, temperature(Relation::AtLeast, COOLEST)));
        let guard = vec![temperature(Relation::Equal, HOTTEST), waited(rod, Relation::AtLeast)];
        transitions.push(Transition { source: HEAT, target: rod, guard, ..Transition::default() });
        transitions.push(Transition {
            source: rod,
            target: HEAT,
            label: None,
            guard: vec![temperature(Relation::Equal, COOLEST)],
            assignment: vec![equal(Expr::primed(rod), Expr::integer(0))],
        });
    }
    let mut guard = vec![temperature(Relation::Equal, HOTTEST)];
    guard.extend(rods().map(|rod| waited(rod, Relation::AtMost)));
    transitions.push(Transition { source: HEAT, target: locations.len(), guard, ..Transition::default() });
    let flow = (0..=count).map(|variable| equal(Expr::primed(variable), Expr::integer(0))).collect();
    locations.push(Location { name: "error".into(), flow, ..Location::default() });
    let automata = vec![Automaton { name: "reactor".into(), locations, transitions, alphabet: Vec::new() }];

    let mut constraints = vec![temperature(Relation::AtLeast, COOLEST), temperature(Relation::AtMost, 520)];
    constraints.extend(rods().map(|rod| waited(rod, Relation::Equal)));
    Ok(Generated {
        system: System::Network(Network { variables, labels: Vec::new(), automata }),
        initial: vec![Region { locations: vec![(0, HEAT)], constraints }],
    })
}
