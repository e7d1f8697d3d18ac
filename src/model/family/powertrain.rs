//! An engine that drives a load through a shaft with backlash and a chain of rotating masses
//! (ARCH-COMP's powertrain).

use super::{Generated, Parameters, equal};
use crate::model::{
    Automaton, Constraint, Expr, Location, Network, Region, Relation, System, Transition, VarId, Variable,
};

/// Centre and direction of the initial segment for x1..x7, and for the angle and speed of a mass.
const SEGMENT: [(&str, &str); 7] = [
    ("-0.0432", "0.0056"),
    ("-11", "4.67"),
    ("0", "0"),
    ("30", "10"),
    ("0", "0"),
    ("30", "10"),
    ("360", "120"),
];
const MASS_SEGMENT: [(&str, &str); 2] = [("-0.0013", "0.0006"), ("30", "10")];

pub(super) fn generate(parameters: &Parameters) -> Result<Generated, String> {
    let masses = parameters.count("masses", 1, 10_000)?;
    let spread = Expr::from(parameters.number("spread")?);
    let states = 7 + 2 * masses;
    let (clock, demand, position) = (states, states + 1, states + 2);

    let names = (1..=states).map(|number| format!("x{number}")).chain(["t".into(), "u".into()]);
    let mut variables: Vec<Variable> = names.map(|name| Variable { name, constant: false }).collect();
    variables.push(Variable { name: "lambda".into(), constant: true });
    let automata = vec![shaft(masses, demand), driver(clock, demand)];

    let segment = SEGMENT.iter().chain(MASS_SEGMENT.iter().cycle()).take(states);
    let mut constraints: Vec<Constraint> = (segment.enumerate())
        .map(|(state, (centre, direction))| {
            equal(Expr::var(state), Expr::decimal(centre) + Expr::decimal(direction) * Expr::var(position))
        })
        .collect();
    constraints.push(equal(Expr::var(clock), Expr::integer(0)));
    constraints.extend(Constraint::between(-spread.clone(), Expr::var(position), spread));
    Ok(Generated {
        system: System::Network(Network { variables, labels: Vec::new(), automata }),
        initial: vec![Region { locations: vec![(0, 0), (1, 0)], constraints }],
    })
}

/// The shaft is twisted against one side of the backlash, or is loose in between.
fn shaft(masses: usize, demand: VarId) -> Automaton {
    let play = Expr::decimal("0.03");
    let twist = |relation, bound: &Expr| Constraint::new(x(1), relation, bound.clone());
    let location = |name: &str, invariant, torque| Location {
        name: name.into(),
        invariant,
        flow: flow(masses, demand, torque),
        urgent: false,
    };
    let (left, right) = (-play.clone(), play);
    let torque = |contact: &Expr| Expr::integer(10_000) * (x(1) - contact.clone());
    let locations = vec![
        location("left", vec![twist(Relation::AtMost, &left)], torque(&left)),
        location("dead", Constraint::between(left.clone(), x(1), right.clone()).into(), Expr::integer(0)),
        location("right", vec![twist(Relation::AtLeast, &right)], torque(&right)),
    ];
    let crossing = |source, target, relation, bound| Transition {
        source,
        target,
        guard: vec![twist(relation, bound), Constraint::new(twist_rate(), relation, Expr::integer(0))],
        ..Transition::default()
    };
    let transitions = vec![
        crossing(0, 1, Relation::AtLeast, &left),
        crossing(1, 2, Relation::AtLeast, &right),
        crossing(2, 1, Relation::AtMost, &right),
        crossing(1, 0, Relation::AtMost, &left),
    ];
    Automaton { name: "shaft".into(), locations, transitions, alphabet: Vec::new() }
}

/// The demanded acceleration is −5 up to time 0.2, and 5 from then on.
fn driver(clock: VarId, demand: VarId) -> Automaton {
    let switch = |relation| Constraint::new(Expr::var(clock), relation, Expr::decimal("0.2"));
    let demands = |value| equal(Expr::var(demand), Expr::integer(value));
    let location = |name: &str, invariant| Location {
        name: name.into(),
        invariant,
        flow: vec![equal(Expr::primed(clock), Expr::integer(1))],
        urgent: false,
    };
    Automaton {
        name: "driver".into(),
        locations: vec![
            location("slowing", vec![demands(-5), switch(Relation::AtMost)]),
            location("speeding", vec![demands(5)]),
        ],
        transitions: vec![Transition {
            target: 1,
            guard: vec![switch(Relation::AtLeast)],
            ..Transition::default()
        }],
        alphabet: Vec::new(),
    }
}

fn flow(masses: usize, demand: VarId, shaft_torque: Expr) -> Vec<Constraint> {
    let gear = || Expr::integer(12);
    let angle = |mass: usize| if mass > masses { x(5) } else { x(6 + 2 * mass) };
    let torque_after = |mass: usize| match mass {
        0 => shaft_torque.clone(),
        _ => Expr::integer(100_000) * (angle(mass) - angle(mass + 1)),
    };
    let engine = (x(2) - shaft_torque.clone() / gear()) / Expr::decimal("0.3");
    // The three gains of the PID controller are equal.
    let errors = (gear() * x(4) - x(7))
        + (gear() * Expr::var(demand) - engine.clone())
        + gear() * (x(3) - x(1) - x(8));
    let mut rates = vec![
        twist_rate(),
        (Expr::decimal("0.5") * errors - x(2)) / Expr::decimal("0.1"),
        x(4),
        Expr::var(demand),
        x(6),
        (torque_after(masses) - Expr::decimal("5.6") * x(6)) / Expr::integer(140),
        engine,
    ];
    for mass in 1..=masses {
        let speed = x(7 + 2 * mass);
        rates.push(speed.clone());
        rates.push((torque_after(mass - 1) - torque_after(mass) - speed) / Expr::integer(100));
    }
    rates.into_iter().enumerate().map(|(state, rate)| equal(Expr::primed(state), rate)).collect()
}

fn twist_rate() -> Expr {
    x(7) / Expr::integer(12) - x(9)
}

/// The states are numbered from 1.
fn x(number: usize) -> Expr {
    Expr::var(number - 1)
}
