//! Random loops, simulated with random timing, stay inside all that is proved of them.

use fastrand::Rng;

use super::{Answer, Question, ample, parsed};
use crate::engine::Finding;
use crate::engine::sampled::family::Family;
use crate::engine::sampled::maximum::Maximum;
use crate::engine::sampled::output::{Aim, Output};
use crate::engine::sampled::system::System;
use crate::engine::sampled::timeline::Timeline;
use crate::engine::sampled::{norm, read_times};
use crate::model::control_loop::{ControlLoop, Extreme, LoopWitness};
use crate::model::{Expr, Symbol};
use crate::numeric::Interval;
use crate::simulate::control_loop::Simulator;

fn random_loop(rng: &mut Rng) -> ControlLoop {
    let [plant, controller, actuators, sensors] = [3, 2, 2, 2].map(|most| rng.usize(1..=most));
    let inputs = rng.usize(0..3);
    let (speed, gain) = ([0.0, 0.3, 1.0, 4.0, 40.0][rng.usize(0..5)], [0.2, 0.5, 1.0][rng.usize(0..3)]);
    let mut matrix = |rows: usize, columns: usize, size: f64, diagonal: f64| {
        let mut entry = |is_diagonal: bool| {
            let value = if rng.u8(0..6) == 0 { 0.0 } else { size * (2.0 * rng.f64() - 1.0) };
            ((value + if is_diagonal { diagonal } else { 0.0 }) * 1000.0).round() / 1000.0
        };
        format!(
            "{:?}",
            (0..rows).map(|i| (0..columns).map(|j| entry(i == j)).collect::<Vec<_>>()).collect::<Vec<_>>()
        )
    };
    let mut text = format!(
        "period = 0.8\n[controller]\nA = {}\nB = {}\nC = {}\n[plant]\nA = {}\nB = {}\nC = {}\n",
        matrix(controller, controller, 0.5, 0.0),
        matrix(controller, sensors, gain, 0.0),
        matrix(actuators, controller, 1.0, 0.0),
        matrix(plant, plant, speed, -0.8 * speed),
        matrix(plant, actuators, 1.0, 0.0),
        matrix(sensors, plant, 1.0, 0.0),
    );
    if inputs > 0 {
        text +=
            &format!("G = {}\nH = {}\n", matrix(plant, inputs, 1.0, 0.0), matrix(sensors, inputs, 0.3, 0.0));
    }
    let is_symmetric = rng.bool();
    let mut ranges = |count: usize, unit: f64, is_symmetric: bool| {
        let range = |_| {
            let [a, b] = [(); 2].map(|()| f64::from(rng.i8(-8..=8)) * unit / 100.0);
            if is_symmetric { [-a.abs(), a.abs()] } else { [a.min(b), a.max(b)] }
        };
        format!("{:?}", (0..count).map(range).collect::<Vec<_>>())
    };
    text += &format!("initial = {}\n", ranges(plant, 25.0, is_symmetric));
    if inputs > 0 {
        text += &format!("disturbance = {}\n", ranges(inputs, 10.0, is_symmetric));
    }
    parsed(&format!(
        "{text}[timing]\nactuators = {}\nsensors = {}",
        ranges(actuators, 5.0, false),
        ranges(sensors, 5.0, false)
    ))
}

fn holds(range: Interval, value: f64) -> bool {
    range.widen(1e-11 * (1.0 + value.abs())).contains(value)
}

/// The engine's own grids are so fine that a faulty remainder would go unseen. These are not.
fn assert_coarse_bounds_hold(model: &ControlLoop, extremes: &[Extreme], seed: u64) {
    let (clock, span) = read_times(model, &model.to_problem()).unwrap();
    let (system, budget) = (System::new(model.clone(), clock), ample());
    let Some(norm) = norm::find(&system, 0, &budget).filter(|norm| norm.contracts()) else { return };
    for (cells, samplings) in [(1, 64.0), (4, 64.0), (4, 1.0)] {
        let mut family = Family::new(&system, cells, true, &budget).unwrap();
        family.fold(samplings, false, &norm.lengths(&system.feed), &norm.gains(&system.drive));
        let timeline =
            Timeline::new((&system, family, &norm), vec![system.initial_box()], 30, true, &budget).unwrap();
        for Extreme { expr, value, .. } in extremes {
            let &Expr::Symbol(Symbol::Var(variable)) = expr else { continue };
            let aim = match variable.checked_sub(system.size()) {
                Some(sensor) => Aim::of_sensor(&system, sensor),
                None => Aim::of_state(
                    &(0..system.size()).map(|k| f64::from(k == variable).into()).collect::<Vec<_>>(),
                ),
            };
            let output = Output::new(
                &system,
                if *value < 0.0 { aim.negated() } else { aim },
                cells,
                span.into(),
                &budget,
            )
            .unwrap();
            let mut maximum = Maximum::new(&timeline, &output, span, &budget).unwrap();
            maximum.refine(0.0, 0.0, [300_000, 3_000_000], &budget).unwrap();
            assert!(
                maximum.bound() >= value.abs() * (1.0 - 1e-12),
                "seed {seed}, {cells} cells: {expr:?} reaches {value}"
            );
        }
    }
}

#[test]
fn random_loops_stay_inside_their_bounds() {
    let seeds = crate::simulate::testing::seed_count(8);
    let (mut stable, mut unstable) = (0, 0);
    for seed in 0..seeds * 3 / 2 {
        let mut rng = Rng::with_seed(seed);
        let model = random_loop(&mut rng);
        let horizon = (seed % 4 == 3).then_some("4.3");
        let question = Question {
            bounds: &["xp1 - 2*u1 + xd1", "y1 - xp1", "-y1"],
            horizon,
            slices: Some(200),
            forbidden: None,
        };
        let Answer { goal, analysis, facts, .. } = question.about(&model);
        unstable += u64::from(facts.growth.is_some());
        assert!(
            !matches!(&analysis.finding, Finding::Undecided(reason) if reason.contains("report")),
            "seed {seed}"
        );
        if analysis.finding != Finding::Proved || facts.growth.is_some() {
            continue;
        }
        stable += 1;
        let (simulator, end) =
            (Simulator::new(&model), horizon.map_or(f64::INFINITY, |end| end.parse().unwrap()));
        let exprs = (0..facts.ranges.len())
            .map(Expr::var)
            .chain(goal.observations.iter().map(|each| each.expr.clone()));
        let ranges =
            facts.ranges.iter().copied().chain(analysis.enclosures.iter().map(|each| each.over_time));
        for (range, ends) in ranges.zip(simulator.attained(&exprs.collect::<Vec<_>>(), end, 6000)) {
            assert!(ends.iter().all(|&end| holds(range, end)), "seed {seed}: {ends:?} is outside {range:?}");
        }
        for _ in 0..6 {
            simulator.follow(&simulator.random_run(&mut rng, 45), 3, &mut |moment| {
                let values: Vec<f64> =
                    goal.observations.iter().map(|each| moment.value_of(&each.expr).unwrap()).collect();
                let is_covered = analysis.slices.iter().any(|slice| {
                    holds(slice.time, moment.time)
                        && slice.values.iter().zip(&values).all(|(&range, &value)| holds(range, value))
                });
                assert!(
                    is_covered || moment.time > end,
                    "seed {seed}: no slice has {values:?} at {}",
                    moment.time
                );
                let is_final = analysis
                    .enclosures
                    .iter()
                    .zip(&values)
                    .all(|(each, &value)| holds(each.at_horizon, value));
                assert!(
                    is_final || (moment.time - end).abs() > 1e-12,
                    "seed {seed}: {values:?} at the horizon"
                );
            });
        }
        if let (Some(LoopWitness::Extremes(extremes)), None) = (&facts.witness, horizon) {
            assert_coarse_bounds_hold(&model, extremes, seed);
        }
        if let Some(decay) = facts.decay {
            assert_eq!(
                simulator.exceeds_decay(model.ap.rows, decay.overshoot, decay.rate, 6),
                None,
                "seed {seed}"
            );
        }
    }
    assert!(stable >= seeds / 2 && unstable > 0, "{stable} bounded and {unstable} unstable");
}
