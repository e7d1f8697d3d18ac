//! A switched oscillator whose position passes through a chain of low-pass filters.

use super::{Generated, Parameters, equal};
use crate::model::{
    Automaton, Constraint, Expr, Location, Network, Region, Relation, System, Transition, VarId, Variable,
};

const X: VarId = 0;
const Y: VarId = 1;

/// The locations in the order in which runs visit them, with the sign of x and of `switching_line`.
const SECTORS: [(&str, Relation, Relation); 4] = [
    ("pp", Relation::AtLeast, Relation::AtLeast),
    ("pn", Relation::AtLeast, Relation::AtMost),
    ("nn", Relation::AtMost, Relation::AtMost),
    ("np", Relation::AtMost, Relation::AtLeast),
];

pub(super) fn generate(parameters: &Parameters) -> Result<Generated, String> {
    let order = parameters.count("order", 1, 10_000)?;
    let filters: Vec<VarId> = (2..2 + order).collect();
    let output = equal(Expr::var(order + 2), Expr::var(order + 1));

    let filter_names = (1..=order).map(|number| format!("f{number}"));
    let names = ["x".into(), "y".into()].into_iter().chain(filter_names).chain(["z".into()]);
    let variables = names.map(|name| Variable { name, constant: false }).collect();

    let (mut locations, mut transitions) = (Vec::new(), Vec::new());
    for (source, (name, x_side, line_side)) in SECTORS.into_iter().enumerate() {
        let target = (source + 1) % SECTORS.len();
        let guard = if SECTORS[target].1 == x_side {
            signs(x_side, Relation::Equal)
        } else {
            signs(Relation::Equal, line_side)
        };
        transitions.push(Transition { source, target, guard, ..Transition::default() });
        let mut invariant = signs(x_side, line_side);
        invariant.push(output.clone());
        locations.push(Location {
            name: name.into(),
            invariant,
            flow: flow(line_side, &filters),
            urgent: false,
        });
    }
    let automata =
        vec![Automaton { name: "oscillator".into(), locations, transitions, alphabet: Vec::new() }];

    let within =
        |lo, variable, hi| Constraint::between(Expr::decimal(lo), Expr::var(variable), Expr::decimal(hi));
    let mut constraints = [within("0.2", X, "0.3"), within("-0.1", Y, "0.1")].concat();
    constraints.extend(filters.iter().map(|&filter| equal(Expr::var(filter), Expr::integer(0))));
    Ok(Generated {
        system: System::Network(Network { variables, labels: Vec::new(), automata }),
        initial: vec![Region { locations: vec![(0, 0)], constraints }],
    })
}

fn switching_line() -> Expr {
    Expr::var(Y) + Expr::integer(5) / Expr::integer(7) * Expr::var(X)
}

fn signs(x_side: Relation, line_side: Relation) -> Vec<Constraint> {
    vec![
        Constraint::new(Expr::var(X), x_side, Expr::integer(0)),
        Constraint::new(switching_line(), line_side, Expr::integer(0)),
    ]
}

/// The point (x, y) is drawn to (0.7, −0.7) above the switching line, and to (−0.7, 0.7) below it.
fn flow(line_side: Relation, filters: &[VarId]) -> Vec<Constraint> {
    let (x_pull, y_pull) = if line_side == Relation::AtLeast { ("1.4", "-0.7") } else { ("-1.4", "0.7") };
    let mut flow = vec![
        equal(Expr::primed(X), Expr::decimal(x_pull) - Expr::integer(2) * Expr::var(X)),
        equal(Expr::primed(Y), Expr::decimal(y_pull) - Expr::var(Y)),
    ];
    flow.extend([X].iter().chain(filters).zip(filters).map(|(&source, &filter)| {
        equal(Expr::primed(filter), Expr::integer(5) * (Expr::var(source) - Expr::var(filter)))
    }));
    flow
}
