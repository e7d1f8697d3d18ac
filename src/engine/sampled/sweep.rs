//! Improves the choices of a run for a row of its last state, in plain floating point.
//!
//! The row is carried backwards through the cycles. In each it picks the timing and the disturbance
//! that are best for the state that the run had there, so no sweep makes the run worse.

use fastrand::Rng;

use super::clock::Tick;
use super::dense::{dot, row_times};
use super::family::{Channel, Family, Timing};
use super::plan::{Corner, Schedule};
use super::system::System;
use crate::numeric::vector::add_scaled;

const MOST_JOINT_WORK: usize = 10_000;

pub struct Sweeper<'a> {
    pub system: &'a System,
    /// No channel of it is folded.
    pub family: &'a Family,
}

/// The choices of a run up to a step of the controller.
#[derive(Clone)]
pub struct Trial {
    pub start: Corner,
    /// The ends that the columns of the disturbance take in cycle 0.
    pub opening: Corner,
    /// The timing of each later cycle, and those ends.
    pub cycles: Vec<(Timing, Corner)>,
}

impl Sweeper<'_> {
    /// Each channel is at the middle of its window, or with `rng` at a random end.
    pub fn trial(&self, steps: usize, mut rng: Option<&mut Rng>) -> Trial {
        let (family, columns) = (self.family, self.family.push.columns());
        let start = self.system.initial.iter().map(|_| rng.as_mut().is_none_or(|rng| rng.bool())).collect();
        let mut options = |channels: &[Channel]| {
            let last = channels.iter().map(|channel| channel.options() - 1);
            last.map(|last| rng.as_mut().map_or(last / 2, |rng| last * rng.usize(0..2))).collect()
        };
        let cycle = |_| {
            (
                Timing { actuators: options(&family.actuators), sensors: options(&family.sensors) },
                vec![true; columns],
            )
        };
        Trial { start, opening: vec![true; columns], cycles: (0..steps).map(cycle).collect() }
    }

    /// z at each step.
    pub fn states(&self, trial: &Trial) -> Vec<Vec<f64>> {
        let (system, push) = (self.system, &self.family.push);
        let values = |ends: &Corner| -> Vec<f64> {
            let columns = push.centres.iter().zip(&push.radii).zip(ends);
            columns
                .map(|((centre, radius), &is_upper)| if is_upper { centre + radius } else { centre - radius })
                .collect()
        };
        let first: Vec<f64> =
            super::plan::at_corner(&system.initial, &trial.start).iter().map(|end| end.mid()).collect();
        let mut state = system.flow(system.clock.half()).state.mid.apply(&first);
        let (opening, half) = (values(&trial.opening), push.second_half.clone());
        for (row, entry) in state.iter_mut().enumerate() {
            *entry += dot(&push.plant.row(row)[half.clone()], &opening[half.clone()]);
        }
        state.resize(system.size(), 0.0);
        let mut states = vec![state];
        for (timing, ends) in &trial.cycles {
            let (state, values) = (&states[states.len() - 1], values(ends));
            let mut change = self.family.deviation(timing).apply(&system.drive.mid.apply(state));
            let sensed = push
                .sensors
                .iter()
                .zip(&timing.sensors)
                .map(|(rows, &option)| dot(rows.row(option), &values));
            change
                .iter_mut()
                .zip(push.plant.apply(&values).into_iter().chain(sensed))
                .for_each(|(sum, term)| *sum += term);
            let mut next = self.family.nominal.mid.apply(state);
            add_scaled(&mut next, 1.0, &system.feed.mid.apply(&change));
            states.push(next);
        }
        states
    }

    /// `states` are those of the trial as it is.
    pub fn improve(&self, trial: &mut Trial, states: &[Vec<f64>], mut row: Vec<f64>) {
        let (system, family, plant) = (self.system, self.family, self.system.plant_size());
        for ((timing, ends), state) in trial.cycles.iter_mut().zip(states).rev() {
            let weights = row_times(&row, &system.feed.mid);
            let mut kernel = row_times(&weights[..plant], &family.push.plant);
            self.choose(timing, &weights, &system.drive.mid.apply(state), &kernel);
            family.push.add_sensors(&weights, &timing.sensors, &mut kernel);
            *ends = self.best_ends(&kernel);
            let through_timing =
                row_times(&row_times(&weights, &family.deviation(timing)), &system.drive.mid);
            row = row_times(&row, &family.nominal.mid);
            add_scaled(&mut row, 1.0, &through_timing);
        }
        trial.opening = self.best_ends(&row_times(&row[..plant], &family.push.plant));
        let on_first = row_times(&row[..plant], &system.flow(system.clock.half()).state.mid);
        trial
            .start
            .iter_mut()
            .zip(on_first)
            .for_each(|(is_upper, factor)| *is_upper = factor > 0.0 || (factor == 0.0 && *is_upper));
    }

    /// Moves one sensor at a time to its best option, with the actuators at their best for each.
    fn choose(&self, timing: &mut Timing, weights: &[f64], drive: &[f64], of_plant: &[f64]) {
        let (family, plant) = (self.family, self.system.plant_size());
        let (mut factors, mut kernel) = (Vec::new(), Vec::new());
        let mut respond = |timing: &mut Timing| {
            let sensors = family.sensors.iter().zip(&timing.sensors).zip(&weights[plant..]);
            let mut value: f64 = sensors
                .map(|((sensor, &option), weight)| weight * dot(sensor.effect.row(option), drive))
                .sum();
            for (j, (chosen, change)) in timing.actuators.iter_mut().zip(&drive[plant..]).enumerate() {
                family.factors(weights, &timing.sensors, j, &mut factors);
                for (option, factor) in factors.iter().enumerate() {
                    if factor * change > factors[*chosen] * change {
                        *chosen = option;
                    }
                }
                value += factors[*chosen] * change;
            }
            if !of_plant.is_empty() {
                of_plant.clone_into(&mut kernel);
                family.push.add_sensors(weights, &timing.sensors, &mut kernel);
                value += family.push.support(&kernel, 0..kernel.len());
            }
            value
        };
        let (mut best, mut other) = (respond(timing), timing.clone());
        if self.is_large() {
            self.move_sensors(timing, weights, drive, of_plant);
            respond(timing);
            return;
        }
        for (i, sensor) in family.sensors.iter().enumerate().filter(|(i, _)| weights[plant + i] != 0.0) {
            other.sensors.clone_from(&timing.sensors);
            for option in 0..sensor.options() {
                other.sensors[i] = option;
                let value = respond(&mut other);
                if value > best {
                    best = value;
                    timing.clone_from(&other);
                }
            }
        }
    }

    /// Whether a response of the actuators to each option of each sensor is too much work.
    fn is_large(&self) -> bool {
        let options = |channels: &[Channel]| channels.iter().map(Channel::options).sum::<usize>();
        options(&self.family.sensors) * options(&self.family.actuators) * self.system.changes()
            > MOST_JOINT_WORK
    }

    /// Moves one sensor at a time to its best option, with the actuators where they are.
    fn move_sensors(&self, timing: &mut Timing, weights: &[f64], drive: &[f64], of_plant: &[f64]) {
        let (family, plant, push) = (self.family, self.system.plant_size(), &self.family.push);
        let (mut others, mut kernel) = (of_plant.to_vec(), Vec::new());
        push.add_sensors(weights, &timing.sensors, &mut others);
        for (i, (sensor, chosen)) in family.sensors.iter().zip(&mut timing.sensors).enumerate() {
            let weight = weights[plant + i];
            add_scaled(&mut others, -weight, push.sensors[i].row(*chosen));
            let values = (0..sensor.options()).map(|option| {
                let pairs = family.cross[i].iter().zip(&timing.actuators).zip(&drive[plant..]);
                let crossed: f64 = pairs.map(|((pair, &other), change)| pair[(option, other)] * change).sum();
                kernel.clone_from(&others);
                add_scaled(&mut kernel, weight, push.sensors[i].row(option));
                (
                    weight * (dot(sensor.effect.row(option), drive) + crossed)
                        + push.support(&kernel, 0..kernel.len()),
                    option,
                )
            });
            *chosen = values.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(*chosen, |best| best.1);
            add_scaled(&mut others, weight, push.sensors[i].row(*chosen));
        }
    }

    /// An input is held throughout a cell, so the columns of the cell's two ends decide together.
    fn best_ends(&self, kernel: &[f64]) -> Corner {
        let in_cells = self.family.push.second_half.end;
        (0..kernel.len())
            .map(|column| kernel[column] + if column < in_cells { kernel[column ^ 1] } else { 0.0 } >= 0.0)
            .collect()
    }

    /// The schedules of cycle 0 and of the trial's whole cycles.
    pub fn schedules(&self, trial: &Trial) -> Vec<Schedule> {
        let (system, family) = (self.system, self.family);
        let later = trial.cycles.iter().map(|(timing, ends)| {
            let times = |channels: &[Channel], options: &[usize]| {
                channels.iter().zip(options).map(|(channel, &option)| Some(channel.times[option])).collect()
            };
            let is_raised =
                |sensor| ends.get(family.push.second_half.end + sensor).is_none_or(|&is_upper| is_upper);
            Schedule {
                actuators: times(&family.actuators, &timing.actuators),
                sensors: times(&family.sensors, &timing.sensors),
                noise: (0..family.sensors.len())
                    .map(|sensor| noise_corner(system, sensor, is_raised(sensor)))
                    .collect(),
                ..self.disturbed(ends, 0)
            }
        });
        [self.disturbed(&trial.opening, system.clock.half())].into_iter().chain(later).collect()
    }

    fn disturbed(&self, ends: &Corner, from: Tick) -> Schedule {
        let (nodes, inputs) = (&self.family.push.nodes, self.system.disturbance.len());
        let mut schedule = Schedule::default();
        for (cell, &until) in nodes.iter().skip(1).enumerate().filter(|(_, until)| **until > from) {
            schedule.hold(until, (0..inputs).map(|input| ends[2 * (cell * inputs + input)]).collect());
        }
        if nodes.is_empty() {
            schedule.hold(self.system.clock.period, vec![true; inputs]);
        }
        schedule
    }
}

/// The disturbance that raises a sensor's sample most, or lowers it most.
pub fn noise_corner(system: &System, sensor: usize, is_raised: bool) -> Corner {
    system.hp.mid.row(sensor).iter().map(|&factor| factor == 0.0 || (factor > 0.0) == is_raised).collect()
}
