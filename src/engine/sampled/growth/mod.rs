//! Runs that are proved to grow beyond every bound, by repeating a few cycles for ever.

mod cone;
mod linear;

use std::collections::HashSet;

use fastrand::Rng;
pub use linear::linear_growth;

use super::clock::Tick;
use super::dense::{is_finite, radius_above, spectral_radius};
use super::family::{Channel, Family, Timing};
use super::plan::{Plan, Schedule, chained};
use super::sweep::Sweeper;
use super::system::System;
use crate::engine::Budget;
use crate::numeric::{Interval, Matrix};

const CELLS: usize = 16;
/// The cycles of a run in which patterns are looked for, and of the longest pattern.
const RUN_LENGTH: usize = 48;
const LONGEST_PATTERN: usize = 12;
const RESTARTS: usize = 6;
const SWEEPS: usize = 8;
/// The corners of the initial states and of the disturbance that are tried for a pattern.
const CORNERS: usize = 6;
const SQUARINGS: usize = 30;

pub struct Growth {
    pub plan: Plan,
    /// A lower bound on the factor by which the run grows in a cycle, in the long run.
    pub factor: f64,
}

/// The timings that grew most, and an estimate of their factor for each cycle.
pub struct Pattern {
    timings: Vec<Timing>,
    pub factor: f64,
}

/// The fastest growth that the search finds, and a run that grows exponentially if that is proved.
pub fn exponential_growth(system: &System, budget: &Budget) -> Option<(Pattern, Option<Growth>)> {
    let family = Family::new(system, CELLS, false, budget)?;
    if !is_finite(&family.remainder) {
        return Some((Pattern { timings: Vec::new(), factor: f64::INFINITY }, None));
    }
    let pattern = fastest_pattern(&Sweeper { system, family: &family }, budget)?;
    let growth = (pattern.factor > 1.0).then(|| prove(system, &family, &pattern, budget)).flatten();
    Some((pattern, growth))
}

/// Sweeps make a long run grow most, and its stretches are then tried as patterns.
fn fastest_pattern(sweeper: &Sweeper<'_>, budget: &Budget) -> Option<Pattern> {
    let Sweeper { system, family } = sweeper;
    let map = |timing: &Timing| {
        let mut map = system.feed.mid.product(&family.deviation(timing)).product(&system.drive.mid);
        map.add_scaled(1.0, &family.nominal.mid);
        map
    };
    let (mut rng, mut tried) = (Rng::with_seed(1), HashSet::new());
    let middle = sweeper.trial(1, None).cycles.pop()?.0;
    let mut best = Pattern { factor: spectral_radius(&map(&middle)), timings: vec![middle] };
    for _ in 0..if family.timings() > 1.0 { RESTARTS } else { 0 } {
        let mut trial = sweeper.trial(RUN_LENGTH, Some(&mut rng));
        let mut row: Vec<f64> = (0..system.size()).map(|_| rng.f64() - 0.5).collect();
        let first: Vec<f64> =
            (0..system.size()).map(|k| if k < system.plant_size() { rng.f64() - 0.5 } else { 0.0 }).collect();
        for sweep in 0..SWEEPS {
            (!budget.is_spent()).then_some(())?;
            let mut states = vec![first.clone()];
            for (timing, _) in &trial.cycles {
                states.push(direction(map(timing).apply(&states[states.len() - 1])));
            }
            if sweep > 0 {
                row = direction(states[RUN_LENGTH].clone());
            }
            sweeper.improve(&mut trial, &states, row.clone());
        }
        let timings: Vec<Timing> = trial.cycles.into_iter().map(|(timing, _)| timing).collect();
        let maps: Vec<Matrix> = timings.iter().map(map).collect();
        for from in 0..RUN_LENGTH {
            (!budget.is_spent()).then_some(())?;
            let mut product = Matrix::identity(system.size());
            for to in from..RUN_LENGTH.min(from + LONGEST_PATTERN) {
                product = maps[to].product(&product);
                let (stretch, length) = (&timings[from..=to], (to + 1 - from) as f64);
                // A longer pattern must gain more than rounding could give it.
                let floor = (best.factor * (1.0 + 1e-7)).powf(length);
                if tried.insert(stretch.to_vec()) {
                    let radius = radius_above(product.clone(), floor, SQUARINGS);
                    if radius > floor && radius.is_finite() {
                        best = Pattern { timings: stretch.to_vec(), factor: radius.powf(length.recip()) };
                    }
                }
            }
        }
    }
    Some(best)
}

/// Without a disturbance only the direction of a state matters, and its size could overflow.
fn direction(mut state: Vec<f64>) -> Vec<f64> {
    let size = state.iter().fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.abs()));
    state.iter_mut().for_each(|entry| *entry /= size);
    state
}

fn prove(system: &System, family: &Family, pattern: &Pattern, budget: &Budget) -> Option<Growth> {
    let times = |channels: &[Channel], options: &[usize]| -> Vec<Tick> {
        channels.iter().zip(options).map(|(channel, &option)| channel.times[option]).collect()
    };
    let (mut rng, period, length) = (Rng::with_seed(1), system.clock.period, pattern.timings.len());
    (0..CORNERS).find_map(|attempt| {
        let mut corner =
            |size: usize| (0..size).map(|_| attempt == 0 || (attempt > 1 && rng.bool())).collect();
        let (start, disturbance) = (corner(system.plant_size()), corner(system.disturbance.len()));
        let repeated = pattern.timings.iter().map(|Timing { actuators, sensors }| {
            Schedule::steady(
                &times(&family.actuators, actuators),
                &times(&family.sensors, sensors),
                &disturbance,
                period,
            )
        });
        let plan = Plan {
            start,
            cycles: [Schedule::steady(&[], &[], &disturbance, period)].into_iter().chain(repeated).collect(),
        };
        let map = chained(system, &plan.cycles[1..], budget)?;
        let gain =
            cone::proved_gain(&map, &plan.opening(system), pattern.factor.powi(length as i32), budget)?;
        let factor = (Interval::point(gain).ln()? / length as f64).exp().lo();
        Some(Growth { plan, factor })
    })
}
