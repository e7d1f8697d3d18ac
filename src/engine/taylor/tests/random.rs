//! Flowpipes of random systems against Runge-Kutta runs. Each run is held against the models at its own
//! parameters, so it is the proved error alone that must cover the difference.

use fastrand::Rng;

use super::{analyse, budget, observing};
use crate::engine::nonlinear::Reading;
use crate::engine::taylor::refine::initial_pieces;
use crate::engine::taylor::{Context, Field, Precision, Step, Stepper};
use crate::engine::{Finding, Goal};
use crate::model::{Expr, Problem, Symbol};
use crate::numeric::Interval;
use crate::set::taylor::{Basis, Model};
use crate::simulate::search::{self, Effort};
use crate::simulate::testing::system;

const NAMES: [&str; 3] = ["x", "y", "z"];
/// More than the error of the reference runs.
const SLACK: f64 = 1e-9;
const SUBSTEPS: usize = 48;

fn random_problem(rng: &mut Rng, width: f64, has_input: bool) -> Problem {
    let shapes = [
        "A",
        "A*B",
        "A^2",
        "A*B*B",
        "sin(2*A)",
        "cos(A*B)",
        "exp(A - B)",
        "A/(2 + B^2)",
        "sqrt(4 + A)",
        "log(3 + A*B)",
        "tan(A/2)",
        "(3 + A)^1.7/3",
        "sin(3*t)*A",
        "1/(3 - A)",
    ];
    let mut rate = |name: &str| {
        let mut text = format!("{name}' == -0.3*{name}");
        for term in 0..2 + usize::from(has_input) {
            let shape = if term == 2 {
                ["u", "u*A", "sin(u + A)"][rng.usize(..3)]
            } else {
                shapes[rng.usize(..shapes.len())]
            };
            let shape = shape.replace('A', NAMES[rng.usize(..3)]).replace('B', NAMES[rng.usize(..3)]);
            text += &format!(" + ({:.2})*{shape}", rng.f64() * 2.0 - 1.0);
        }
        text
    };
    let flow = NAMES.map(&mut rate).join(" & ") + " & t' == 1";
    let mut range = |name| {
        let lo = f64::from(rng.i8(-8..8)) / 16.0;
        format!("{lo} <= {name} <= {}", lo + width)
    };
    let initially = NAMES.map(&mut range).join(" & ") + " & t == 0";
    match has_input {
        true => system("x y z t u", "-0.1 <= u <= 0.2", &flow, &initially, 1.0),
        false => system("x y z t", "", &flow, &initially, 1.0),
    }
}

/// A state with the time last, moved on by the classical Runge-Kutta method.
fn advanced(rates: &[Expr], state: [f64; 4], input: f64, length: f64) -> [f64; 4] {
    let rate = |at: [f64; 4]| -> [f64; 4] {
        let value = |symbol| {
            Some(match symbol {
                Symbol::Var(id @ 0..3) => at[id],
                Symbol::Time => at[3],
                _ => input,
            })
        };
        std::array::from_fn(|k| rates.get(k).map_or(1.0, |rate| rate.evaluate(&value).unwrap()))
    };
    let moved = |by: [f64; 4], share: f64| std::array::from_fn(|k| state[k] + share * length * by[k]);
    let first = rate(state);
    let second = rate(moved(first, 0.5));
    let third = rate(moved(second, 0.5));
    let fourth = rate(moved(third, 1.0));
    moved(std::array::from_fn(|k| first[k] + 2.0 * (second[k] + third[k]) + fourth[k]), 1.0 / 6.0)
}

/// Checks the coordinates, and sums of them in which shared symbols cancel.
#[track_caller]
fn assert_holds(models: &[Model], point: &[f64], state: [f64; 4], case: usize) {
    for (first, second, factor) in
        [(0, 1, 0.0), (1, 2, 0.0), (2, 0, 0.0), (3, 0, 0.0), (0, 1, 1.0), (1, 2, -1.0), (2, 0, -1.0)]
    {
        let range = (&models[first] + &models[second].scaled(factor.into())).at(point);
        let value = state[first] + factor * state[second];
        assert!(range.widen(SLACK).contains(value), "case {case}: {value} is not in {range:?}");
    }
}

/// Moves a run through the step, and checks each way of reading the step.
fn check_step(
    step: &Step,
    rates: &[Expr],
    (point, state): &mut (Vec<f64>, [f64; 4]),
    rng: &mut Rng,
    case: usize,
) {
    let (length, probe, switch) = (step.length(), rng.usize(1..SUBSTEPS), rng.usize(..4 * SUBSTEPS));
    let parameters = step.last_states()[0].basis.parameters();
    for substep in 1..=SUBSTEPS {
        let input = if (point[0] > 0.0) == (substep < switch) { 0.2 } else { -0.1 };
        *state = advanced(rates, *state, input, length / SUBSTEPS as f64);
        let time = length * substep as f64 / SUBSTEPS as f64;
        for (_, ranges) in step.boxes().filter(|(span, _)| span.contains(time)) {
            assert!(
                ranges.iter().zip(*state).all(|(range, at)| range.widen(SLACK).contains(at)),
                "case {case}"
            );
        }
        if substep == probe {
            assert_holds(&step.at_time(time.into()), point, *state, case);
            let span = Interval::new(0.5 * time, length);
            assert_holds(&step.at_time(span), point, *state, case);
            assert_holds(
                &step.over(span),
                &[&point[..parameters], &[(time - span.mid()) / span.rad()]].concat(),
                *state,
                case,
            );
            // A time that depends on the first parameter, and is `time` for this run.
            let basis = step.last_states()[0].basis;
            if parameters > 0 {
                let varying = Model::spanning(basis, 0, Interval::symmetric(0.1 * length));
                assert_holds(
                    &step.at(&varying.shifted((time - 0.1 * length * point[0]).into())),
                    point,
                    *state,
                    case,
                );
            }
        }
    }
    assert_holds(step.last_states(), point, *state, case);
}

#[test]
fn steps_hold_every_run_at_its_own_parameters() {
    let (mut rng, mut steps) = (Rng::with_seed(1), 0);
    for case in 0..48 {
        let width = [0.0, 0.03125, 0.125, 0.25][case % 4];
        let (problem, goal) = (random_problem(&mut rng, width, case % 3 == 2), Goal::default());
        let part = Reading::new(&problem, &goal).unwrap().continuous().unwrap().swap_remove(0);
        let (field, bounds) = (Field::of(&part.dynamics), &part.starts[0].bounds);
        let mut precision = Precision::first(3, 0);
        (precision.degree, precision.tolerance) = (rng.usize(1..5), [0.1, 1e-3, 1e-6][rng.usize(..3)]);
        precision.is_tilted = case % 7 > 0;
        let basis = Basis::get(if width > 0.0 { 3 } else { 0 }, precision.degree);
        let coordinate = |k: usize| match bounds.get(k) {
            Some(&range) if width > 0.0 => Model::spanning(basis, k, range),
            range => Model::constant(basis, range.copied().unwrap_or_default()),
        };
        let mut state: Vec<Model> = (0..4).map(coordinate).collect();
        // An error that runs really have, which the steps must carry without losing any.
        let error = [(); 3].map(|()| if case % 5 < 2 { 0.01 * (rng.f64() - 0.5) } else { 0.0 });
        state.iter_mut().zip(error).for_each(|(model, error)| model.symbols = vec![error]);
        let corner = |first: f64| {
            let point = vec![first, [-1.0, 1.0][rng.usize(..2)], [-1.0, 0.5, 1.0][rng.usize(..3)]];
            let start = std::array::from_fn(|k| {
                bounds.get(k).map_or(0.0, |range| range.mid() + range.rad() * point[k] + first * error[k])
            });
            (point, start)
        };
        let mut runs = [-1.0, 1.0].map(corner);
        let mut stepper = Stepper::new(&field, precision);
        let mut next = stepper.step(&state, 0.3);
        // Enough of them for the error's generators to be reduced.
        for count in 0..16 {
            let Ok(step) = next else { break };
            runs.iter_mut().for_each(|run| check_step(&step, &part.dynamics.rate_exprs, run, &mut rng, case));
            next = stepper.step_after(&step, if count < 3 { 0.3 } else { 0.05 });
            steps += 1;
        }
    }
    assert!(steps > 600, "{steps}");
}

#[test]
fn bounds_hold_what_the_simulator_attains_and_are_accurate() {
    let mut rng = Rng::with_seed(2);
    for case in 0..6 {
        let problem = random_problem(&mut rng, 0.125, false);
        let goal = observing(&problem, &["x", "y*z - sin(x)"], 0.01);
        let analysis = analyse(&problem, &goal);
        assert_eq!((&analysis.finding, &analysis.notes[..]), (&Finding::Proved, &[][..]), "case {case}");
        let exprs: Vec<Expr> = goal.observations.iter().map(|observation| observation.expr.clone()).collect();
        let attained = search::attained(&problem, &exprs, Effort::millis(10)).unwrap();
        for (found, attained) in analysis.enclosures.iter().zip(attained) {
            for (found, attained) in
                [(found.over_time, attained.over_time), (found.at_horizon, attained.at_horizon)]
            {
                let attained = attained.map(|range| Interval::new(range.min, range.max)).unwrap();
                assert!(found.widen(SLACK).encloses(attained), "case {case}: {found:?} {attained:?}");
                assert!(found.width() < 1.05 * attained.width(), "case {case}: {found:?} {attained:?}");
            }
        }
    }
}

#[test]
fn cells_hold_what_the_simulator_attains_under_inputs() {
    let mut rng = Rng::with_seed(3);
    for case in 0..2 {
        let problem = random_problem(&mut rng, 0.125, true);
        let goal = observing(&problem, &["x", "y - z"], 0.1);
        let (reading, budget) = (Reading::new(&problem, &goal).unwrap(), budget(1));
        let context = Context::new(&reading, &budget).unwrap();
        let (report, result) = initial_pieces(&context).swap_remove(0).on_grid().run(&context, None);
        assert!(result.is_ok(), "case {case}: {result:?}");
        let exprs: Vec<Expr> = goal.observations.iter().map(|observation| observation.expr.clone()).collect();
        for (bounds, attained) in
            report.bounds.iter().zip(search::attained(&problem, &exprs, Effort::millis(10)).unwrap())
        {
            for ([hi, lo], attained) in
                bounds.iter().zip([attained.over_time.unwrap(), attained.at_horizon.unwrap()])
            {
                assert!(
                    -lo.upper <= attained.min && attained.max <= hi.upper,
                    "case {case}: {bounds:?} {attained:?}"
                );
                assert!(
                    hi.upper + lo.upper < 2.0 * (attained.max - attained.min),
                    "case {case}: {bounds:?} {attained:?}"
                );
            }
        }
    }
}
