//! Random runs of a loop, and the extremes that small changes to them reach.

use fastrand::Rng;

use super::Simulator;
use crate::model::Expr;
use crate::model::control_loop::{Cycle, LoopRun, Piece};

/// The cycles of the runs that a search starts from.
const LENGTHS: [usize; 3] = [4, 12, 40];
/// A value that is not at an end of its range is at one of so many parts, so that durations repeat.
const PARTS: u8 = 8;
/// The states that a search looks at between two events.
const LOOKS: usize = 2;

impl Simulator {
    /// A run of so many whole cycles after cycle 0. Most of its choices are ends of their ranges.
    pub fn random_run(&self, rng: &mut Rng, cycles: usize) -> LoopRun {
        LoopRun {
            start: pick(rng, &self.initial),
            cycles: (0..=cycles).map(|number| self.random_cycle(rng, number)).collect(),
            until: self.period / 2.0,
        }
    }

    fn random_cycle(&self, rng: &mut Rng, number: usize) -> Cycle {
        let mut cycle = Cycle::default();
        if number > 0 {
            cycle.actuators = pick(rng, &self.actuator_windows).into_iter().map(Some).collect();
            cycle.sensors = pick(rng, &self.sensor_windows).into_iter().map(Some).collect();
        }
        if !self.disturbance.is_empty() {
            cycle.noise = cycle.sensors.iter().map(|_| pick(rng, &self.disturbance)).collect();
            let half = self.period / 2.0;
            let change = pick(rng, &[[if number == 0 { 0.0 } else { -half }, half]])[0];
            cycle.disturbance =
                [change, half].map(|until| Piece { until, values: pick(rng, &self.disturbance) }).into();
        }
        cycle
    }

    /// For each expression the least and the greatest value that runs were seen to give it up to the
    /// time `horizon`. About `cycles` cycles are simulated, whatever the speed of the machine.
    pub fn attained(&self, exprs: &[Expr], horizon: f64, cycles: usize) -> Vec<[f64; 2]> {
        let mut rng = Rng::with_seed(1);
        let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; exprs.len()];
        let share = cycles / (2 * exprs.len() * LENGTHS.len()).max(1);
        for (expr, range) in exprs.iter().zip(&mut ranges) {
            for (end, sign) in [(0, -1.0), (1, 1.0)] {
                let score = |run: &LoopRun| {
                    let mut best = f64::NEG_INFINITY;
                    self.follow(run, LOOKS, &mut |moment| {
                        let value =
                            moment.value_of(expr).filter(|value| value.is_finite() && moment.time <= horizon);
                        best = value.map_or(best, |value| best.max(sign * value));
                    });
                    best
                };
                let climbs = LENGTHS.map(|length| self.climb(&mut rng, length, share / length, &score));
                range[end] = sign * climbs.into_iter().fold(f64::NEG_INFINITY, f64::max);
            }
        }
        ranges
    }

    /// Changes the start or some cycles at a time, and keeps what is no worse.
    fn climb(&self, rng: &mut Rng, length: usize, tries: usize, score: &dyn Fn(&LoopRun) -> f64) -> f64 {
        let mut run = self.random_run(rng, length);
        let mut best = score(&run);
        for _ in 0..tries {
            let mut changed = run.clone();
            let number = rng.usize(0..=length);
            match rng.u8(0..4) {
                0 if !run.start.is_empty() => {
                    let state = rng.usize(0..run.start.len());
                    changed.start[state] = pick(rng, &self.initial[state..=state])[0];
                }
                1 if number > 0 => changed.cycles[number..].fill(self.random_cycle(rng, number)),
                _ => changed.cycles[number] = self.random_cycle(rng, number),
            }
            let value = score(&changed);
            if value >= best {
                (run, best) = (changed, value);
            }
        }
        best
    }

    /// The time of a state of an undisturbed run at which the norm of the first `states` variables
    /// is above `factor`·exp(−`rate`·t) times their first norm, if one of a few runs has such a state.
    pub fn exceeds_decay(&self, states: usize, factor: f64, rate: f64, runs: usize) -> Option<f64> {
        let mut rng = Rng::with_seed(1);
        let norm = |state: &[f64]| state[..states].iter().map(|value| value * value).sum::<f64>().sqrt();
        (0..runs).find_map(|attempt| {
            let mut run = self.random_run(&mut rng, LENGTHS[2]);
            run.start = self
                .at
                .plant
                .clone()
                .map(|state| if state < states { rng.f64() - 0.5 } else { 0.0 })
                .collect();
            if attempt % 2 == 0 {
                let constant = run.cycles[1].clone();
                run.cycles[1..].fill(constant);
            }
            run.cycles
                .iter_mut()
                .for_each(|cycle| (cycle.noise, cycle.disturbance) = (Vec::new(), Vec::new()));
            let (first, mut found) = (norm(&run.start), None);
            self.follow(&run, LOOKS, &mut |moment| {
                // The second term is for what rounding leaves of a state that has died out.
                let allowed = factor * (-rate * moment.time).exp() * (1.0 + 1e-6) + 1e-12;
                found = found.or((norm(moment.state) > allowed * first).then_some(moment.time));
            });
            found
        })
    }
}

fn pick(rng: &mut Rng, ranges: &[[f64; 2]]) -> Vec<f64> {
    let one = |&[lo, hi]: &[f64; 2]| match rng.u8(0..5) {
        0 | 1 => lo,
        2 | 3 => hi,
        _ => lo + (hi - lo) * f64::from(rng.u8(1..PARTS)) / f64::from(PARTS),
    };
    ranges.iter().map(one).collect()
}
