//! Looks for the run that takes an output highest. What it finds is only a proposal.

use fastrand::Rng;

use super::clock::{Span, Tick};
use super::dense::{dot, row_times, weighted};
use super::output::{Output, Reading};
use super::plan::{Corner, Plan, Schedule};
use super::sweep::{Sweeper, Trial, noise_corner};
use crate::engine::Budget;
use crate::numeric::vector::add_scaled;

const MOST_SWEEPS: usize = 12;

pub struct Search<'a> {
    pub sweeper: &'a Sweeper<'a>,
    pub output: &'a Output,
    /// When the run may end.
    pub span: Span,
}

/// Where a search begins.
pub struct Seed {
    pub steps: usize,
    pub reading: usize,
    pub start: Option<Corner>,
}

impl Search<'_> {
    /// The best run that ends in cycle 0, with an estimate of its value.
    pub fn in_opening(&self) -> Option<(f64, Plan)> {
        let (system, output) = (self.sweeper.system, self.output);
        let allowed = output.opening.iter().zip(&output.nodes).filter(|(_, time)| self.span.contains(**time));
        let (&value, &time) = allowed.max_by(|a, b| a.0.total_cmp(b.0))?;
        let on_first = output.aim.on_plant(system).mid.product(&system.flow(time).state.mid);
        let start = on_first.entries().iter().map(|&factor| factor >= 0.0).collect();
        let plan = Plan { start, cycles: vec![self.pushed(system.clock.half(), time)] };
        Some((if output.aim.sample.is_some() { 0.0 } else { value }, plan))
    }

    /// The best run that sweeps from the seed lead to, with an estimate of its value.
    pub fn climb(&self, seed: Seed, rng: Option<&mut Rng>, budget: &Budget) -> Option<(f64, Plan)> {
        let mut trial = self.sweeper.trial(seed.steps, rng);
        trial.start = seed.start.unwrap_or(trial.start);
        let (mut states, mut step, mut reading) = (self.sweeper.states(&trial), seed.steps, seed.reading);
        let mut best: Option<(f64, Trial, usize, Vec<f64>)> = None;
        for _ in 0..MOST_SWEEPS {
            trial.cycles.truncate(step);
            let row = self.row(&self.output.readings[reading], &states[step]);
            self.sweeper.improve(&mut trial, &states, row);
            states = self.sweeper.states(&trial);
            let Some((value, best_step, best_reading)) = self.highest(&states) else { break };
            if budget.is_spent()
                || best.as_ref().is_some_and(|(known, ..)| value <= known + 1e-10 * known.abs())
            {
                break;
            }
            (step, reading) = (best_step, best_reading);
            let kept = Trial { cycles: trial.cycles[..step].to_vec(), ..trial.clone() };
            best = Some((value, kept, reading, states[step].clone()));
        }
        let (value, trial, reading, state) = best?;
        let mut cycles = self.sweeper.schedules(&trial);
        cycles.push(self.last_cycle(&self.output.readings[reading], &state));
        let mut plan = Plan { start: trial.start, cycles };
        plan.extend_to(self.sweeper.system, self.span.from);
        Some((value, plan))
    }

    /// The value, the step and the reading at which these states give most.
    fn highest(&self, states: &[Vec<f64>]) -> Option<(f64, usize, usize)> {
        let (system, output) = (self.sweeper.system, self.output);
        let mut best: Option<(f64, usize, usize)> = None;
        for (step, state) in states.iter().enumerate() {
            let (own, drive) = (dot(output.aim.row.mid.row(0), state), system.drive.mid.apply(state));
            for (position, reading) in output.readings.iter().enumerate() {
                let spread = weighted(&drive[system.plant_size()..], &reading.spread);
                let value = own + dot(&reading.gains, &drive) + spread + reading.offset;
                let is_better = value.is_finite() && best.is_none_or(|(known, ..)| value > known);
                if is_better && output.is_seen(system, self.span, step, reading.phase) {
                    best = Some((value, step, position));
                }
            }
        }
        best
    }

    fn changes(&self, state: &[f64]) -> Vec<f64> {
        let system = self.sweeper.system;
        system.drive.mid.apply(state).split_off(system.plant_size())
    }

    /// The reading as a row over z, with the actuators at their best for `state`.
    fn row(&self, reading: &Reading, state: &[f64]) -> Vec<f64> {
        let system = self.sweeper.system;
        let mut gains = reading.gains.clone();
        for ((gain, spread), change) in
            gains[system.plant_size()..].iter_mut().zip(&reading.spread).zip(self.changes(state))
        {
            *gain += if change >= 0.0 { *spread } else { -spread };
        }
        let mut row = row_times(&gains, &system.drive.mid);
        add_scaled(&mut row, 1.0, self.output.aim.row.mid.row(0));
        row
    }

    fn last_cycle(&self, reading: &Reading, state: &[f64]) -> Schedule {
        let (system, sample) = (self.sweeper.system, self.output.aim.sample);
        let is_read = |sensor: usize| sample.is_some_and(|(read, _)| read == sensor);
        let sensors = system.sensors.iter().enumerate().map(|(sensor, &[lo, _])| match is_read(sensor) {
            true => Some(reading.phase),
            false => (lo <= reading.phase).then_some(lo),
        });
        let is_raised = sample.is_none_or(|(_, is_negated)| !is_negated);
        let firings = reading.firings.iter().zip(self.changes(state));
        Schedule {
            actuators: firings.map(|(ends, change)| ends[usize::from(change >= 0.0)]).collect(),
            sensors: sensors.collect(),
            noise: (0..system.sensors.len()).map(|sensor| noise_corner(system, sensor, is_raised)).collect(),
            ..self.pushed(0, reading.phase)
        }
    }

    /// The best disturbance from the phase `from` on, for a `duration` that is a node.
    fn pushed(&self, from: Tick, duration: Tick) -> Schedule {
        let Output { nodes, kernels, .. } = self.output;
        let mut schedule = Schedule::default();
        for cell in (0..nodes.partition_point(|&node| node < duration)).rev() {
            let ends = kernels.row(cell).iter().zip(kernels.row(cell + 1));
            schedule.hold(from + duration - nodes[cell], ends.map(|(a, b)| a + b >= 0.0).collect());
        }
        if duration == 0 {
            schedule.hold(from, vec![true; kernels.columns()]);
        }
        schedule
    }
}
