//! A loop as a network of hybrid automata: the plant, a clock with the controller, and a hold for
//! each channel (Gaukler and Ulbrich, Worst-Case Analysis of Digital Control Loops with Uncertain
//! Input/Output Timing, ARCH 2019).

use std::ops::Range;

use super::{Coefficients, ControlLoop, Ends, Event, LoopRun, total};
use crate::model::{
    Automaton, Constraint, Edge, Expr, Horizon, Location, Network, Problem, Region, Relation, Segment,
    System, Transition, VarId, Variable, Witness, WitnessJump,
};

/// The label of the controller's step.
const CYCLE: usize = 0;
/// Positions of automata; the holds of the actuators and then of the sensors follow.
const CONTROLLER: usize = 1;
const FIRST_HOLD: usize = 2;
/// The locations of a hold, and its transitions by their source.
const WAIT: usize = 0;
const DONE: usize = 1;

impl ControlLoop {
    /// The network for all time, without a property. Its variables are the loop's, and then τ.
    pub fn to_problem(&self) -> Problem {
        let at = self.layout();
        let (mut names, mut labels, mut automata) = (self.names(), Vec::new(), vec![self.plant()]);
        let mut constraints: Vec<Constraint> =
            self.initial.iter().enumerate().flat_map(|(state, ends)| within(state, ends)).collect();
        if self.is_sampled() {
            names.push("tau".into());
            labels.push("cycle".into());
            automata.push(self.controller());
            automata.extend(self.holds());
            let resting = (at.controller.start..at.sensors.end).chain([at.clock()]);
            constraints.extend(resting.map(|variable| equal(Expr::var(variable), Expr::integer(0))));
        }
        let locations = first_locations(automata.len()).into_iter().enumerate().collect();
        let variables = names.into_iter().map(|name| Variable { name, constant: false }).collect();
        Problem {
            system: System::Network(Network { variables, labels, automata }),
            initial: vec![Region { locations, constraints }],
            forbidden: None,
            horizon: Horizon::Unbounded,
            step: None,
        }
    }

    /// The same run in the terms of [`Self::to_problem`].
    pub fn to_network_run(&self, run: &LoopRun) -> Witness {
        let at = self.layout();
        let period: f64 = self.period.constant().unwrap_or(f64::NAN);
        let automata = if self.is_sampled() { FIRST_HOLD + at.sensors.end - at.actuators.start } else { 1 };
        let mut segments: Vec<Segment> = Vec::new();
        for (number, cycle) in run.cycles.iter().enumerate() {
            let mut add = |tau: f64, values: Option<&Vec<f64>>, edges: Vec<Edge>| {
                let now = segments.last().map_or(0.0, |segment| segment.until);
                segments.push(Segment {
                    until: (number as f64 * period + tau).max(now),
                    inputs: at.disturbances.clone().zip(values.into_iter().flatten().copied()).collect(),
                    rates: Vec::new(),
                    jump: (!edges.is_empty()).then(|| WitnessJump { edges, choices: Vec::new() }),
                });
            };
            let fire = |hold: usize| vec![Edge { automaton: FIRST_HOLD + hold, transition: WAIT }];
            let values_of = |piece: usize| cycle.disturbance.get(piece).map(|piece| &piece.values);
            let mut felt = values_of(0);
            for (tau, event) in cycle.events() {
                match event {
                    Event::Actuator(actuator) => add(tau, felt, fire(actuator)),
                    Event::Sensor(sensor) => {
                        add(tau, felt, Vec::new());
                        add(tau, cycle.noise.get(sensor).or(felt), fire(at.actuators.len() + sensor));
                    }
                    Event::PieceEnd(piece) => {
                        add(tau, felt, Vec::new());
                        felt = values_of(piece + 1);
                    }
                }
            }
            if number + 1 == run.cycles.len() {
                add(run.until, felt, Vec::new());
            } else {
                let step = |automaton| Edge { automaton, transition: first_location(automaton) };
                add(period / 2.0, felt, (CONTROLLER..automata).map(step).collect());
            }
        }
        let state = run.start.iter().copied().enumerate().collect();
        Witness { locations: first_locations(automata), state, segments }
    }

    fn plant(&self) -> Automaton {
        let at = self.layout();
        let parts = [(&self.ap, &at.plant), (&self.bp, &at.actuators), (&self.gp, &at.disturbances)];
        let flow = at.plant.clone().map(|state| equal(Expr::primed(state), row_of(&parts, state))).collect();
        let bounds = at.disturbances.clone().zip(&self.disturbance);
        let invariant = bounds
            .flat_map(|(input, [lo, hi])| Constraint::between(lo.clone(), Expr::var(input), hi.clone()));
        let location = Location { name: "run".into(), invariant: invariant.collect(), flow, urgent: false };
        Automaton { name: "plant".into(), locations: vec![location], ..Automaton::default() }
    }

    fn controller(&self) -> Automaton {
        let at = self.layout();
        let (tau, half) = (Expr::var(at.clock()), self.period.clone() / Expr::integer(2));
        let mut flow = vec![equal(Expr::primed(at.clock()), Expr::integer(1))];
        let mut assignment = vec![equal(Expr::primed(at.clock()), -half.clone())];
        for (row, state) in at.controller.clone().enumerate() {
            let next = row_of(&[(&self.ad, &at.controller), (&self.bd, &at.sensors)], row);
            flow.push(equal(Expr::primed(state), Expr::integer(0)));
            assignment.push(equal(Expr::primed(state), next));
        }
        let invariant = Constraint::between(-half.clone(), tau.clone(), half.clone()).into();
        let guard = vec![equal(tau, half)];
        Automaton {
            name: "controller".into(),
            locations: vec![Location { name: "run".into(), invariant, flow, urgent: false }],
            transitions: vec![Transition { source: 0, target: 0, label: Some(CYCLE), guard, assignment }],
            alphabet: vec![CYCLE],
        }
    }

    fn holds(&self) -> Vec<Automaton> {
        let at = self.layout();
        let actuators = self.actuator_windows.iter().enumerate().map(|(row, window)| {
            let command = row_of(&[(&self.cd, &at.controller)], row);
            hold(format!("actuator{}", row + 1), at.actuators.start + row, command, at.clock(), window)
        });
        let sensors = self.sensor_windows.iter().enumerate().map(|(row, window)| {
            let output = row_of(&[(&self.cp, &at.plant), (&self.hp, &at.disturbances)], row);
            hold(format!("sensor{}", row + 1), at.sensors.start + row, output, at.clock(), window)
        });
        actuators.chain(sensors).collect()
    }
}

/// Once a cycle, while the clock is in the window, `held` takes the value of `input`.
fn hold(name: String, held: VarId, input: Expr, clock: VarId, [lo, hi]: &Ends) -> Automaton {
    let location = |name: &str, invariant| Location {
        name: name.into(),
        invariant,
        flow: vec![equal(Expr::primed(held), Expr::integer(0))],
        urgent: false,
    };
    let in_time = Constraint::new(Expr::var(clock), Relation::AtMost, hi.clone());
    let fire = Transition {
        source: WAIT,
        target: DONE,
        label: None,
        guard: Constraint::between(lo.clone(), Expr::var(clock), hi.clone()).into(),
        assignment: vec![equal(Expr::primed(held), input)],
    };
    let rearm = Transition { source: DONE, target: WAIT, label: Some(CYCLE), ..Transition::default() };
    Automaton {
        name,
        locations: vec![location("wait", vec![in_time]), location("done", Vec::new())],
        transitions: vec![fire, rearm],
        alphabet: vec![CYCLE],
    }
}

/// Also the position of the transition that the automaton takes from there at the controller's step.
fn first_location(automaton: usize) -> usize {
    if automaton < FIRST_HOLD { 0 } else { DONE }
}

fn first_locations(automata: usize) -> Vec<usize> {
    (0..automata).map(first_location).collect()
}

/// One row of a sum of matrices, each times its variables.
fn row_of(parts: &[(&Coefficients, &Range<VarId>)], row: usize) -> Expr {
    let terms = parts.iter().flat_map(|(matrix, of)| matrix.row_times(row, |k| Expr::var(of.start + k)));
    total(terms.collect())
}

fn within(variable: VarId, [lo, hi]: &Ends) -> Vec<Constraint> {
    if lo == hi {
        return vec![equal(Expr::var(variable), lo.clone())];
    }
    Constraint::between(lo.clone(), Expr::var(variable), hi.clone()).into()
}

fn equal(left: Expr, right: Expr) -> Constraint {
    Constraint::new(left, Relation::Equal, right)
}
