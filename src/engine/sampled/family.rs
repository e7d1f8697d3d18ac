//! All timings of a cycle as finitely many, and a remainder.
//!
//! The channels share one grid that holds the ends of all windows. A cell of the timings splits into
//! simplices on which the order of events is fixed, and there each entry of G is a smooth function
//! of one lag. If the lags at the corners span h, it is within h²/8 of its second derivative from the
//! mean of the corners' values, and the weights of that mean are the same for all entries.

use super::clock::{Tick, within};
use super::curvature::Curvature;
use super::dense::{apply_up, assemble, block, dot, identity, sum_up};
use super::push::Push;
use super::system::System;
use crate::engine::Budget;
use crate::numeric::round::add_up;
use crate::numeric::{BallMatrix, Interval, Matrix, vector};

/// G is in the convex hull of Ḡ + Δ over all choices of an option for each channel, up to the remainder.
#[derive(Clone)]
pub struct Family {
    /// F + L·Ḡ·S, where Ḡ is the middle of each entry's range.
    pub nominal: BallMatrix,
    pub actuators: Vec<Channel>,
    pub sensors: Vec<Channel>,
    /// For each sensor and actuator, Δ between them for each option of the one and of the other.
    pub cross: Vec<Vec<Matrix>>,
    pub remainder: Matrix,
    pub push: Push,
}

#[derive(Clone)]
pub struct Channel {
    /// The phase of each option, unless the channel is folded.
    pub times: Vec<Tick>,
    /// For each option, an actuator's column or a sensor's row of Δ over the plant's states.
    pub effect: Matrix,
}

/// An option for each channel.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Timing {
    pub actuators: Vec<usize>,
    pub sensors: Vec<usize>,
}

impl Channel {
    pub fn options(&self) -> usize {
        self.effect.rows()
    }
}

/// The middle of some values, each less that, and how far they may be from what is returned.
fn centred(values: &[Interval]) -> (f64, Vec<f64>, f64) {
    let centre = values.iter().copied().reduce(Interval::hull).map_or(0.0, Interval::mid);
    let less: Vec<Interval> = values.iter().map(|&value| value - centre).collect();
    (
        centre,
        less.iter().map(|value| value.mid()).collect(),
        vector::largest(less.iter().map(|value| value.rad())),
    )
}

/// One row with the middle of each column, and the radius of each column about it.
pub fn merged_rows(matrix: &Matrix) -> (Matrix, Vec<f64>) {
    let range = |column| (0..matrix.rows()).map(|row| matrix[(row, column)].into()).reduce(Interval::hull);
    let ranges: Vec<Interval> = (0..matrix.columns()).filter_map(range).collect();
    (
        Matrix::from_fn(1, ranges.len(), |_, column| ranges[column].mid()),
        ranges.iter().map(|range| range.rad()).collect(),
    )
}

/// Entries of G as they are worked out.
struct Entries {
    middle: Matrix,
    remainder: Matrix,
}

impl Entries {
    /// Δ at the options, from G there and the error of interpolating between them.
    fn set(&mut self, place: (usize, usize), values: &[Interval], error: f64) -> Vec<f64> {
        let (centre, deviations, rounding) = centred(values);
        (self.middle[place], self.remainder[place]) = (centre, add_up(error, rounding));
        deviations
    }
}

impl Family {
    /// On a grid of so many even cells. Without `disturbed`, the disturbance is taken as 0.
    pub fn new(system: &System, cells: usize, disturbed: bool, budget: &Budget) -> Option<Self> {
        let (plant, period) = (system.plant_size(), system.clock.period);
        let cells = if system.is_curved { cells } else { 1 };
        // Cycle 0 feels the disturbance from its middle on.
        let middle = (disturbed && system.is_pushed).then_some(system.clock.half());
        let nodes = system.clock.grid(cells, system.window_ends().chain(middle));
        let watched = assemble(system.changes(), plant, &[(0, 0, &identity(plant)), (plant, 0, &system.cp)]);
        let curvatures = Curvature::of_rows(system, &watched);
        let zeros = Matrix::zeros(system.changes(), system.drives());
        let mut entries = Entries { middle: zeros.clone(), remainder: zeros };
        let step = |times: &[Tick]| system.clock.longest_cell(times);
        let whole = system.flow(period);
        for place in (0..plant * plant).map(|position| (position / plant, position % plant)) {
            entries.set(place, &[whole.integral.entry(place.0, place.1)], 0.0);
        }
        let channel = |times: &[Tick], by_state: Vec<Vec<f64>>| Channel {
            times: times.to_vec(),
            effect: Matrix::from_fn(times.len(), plant, |option, state| by_state[state][option]),
        };

        let mut actuators = Vec::new();
        for (j, &[lo, hi]) in system.actuators.iter().enumerate() {
            (!budget.is_spent()).then_some(())?;
            let times = within(&nodes, [lo, hi]);
            let responses: Vec<_> = times.iter().map(|time| system.response(period - time)).collect();
            let by_state = (0..plant).map(|state| {
                let values: Vec<Interval> =
                    responses.iter().map(|response| response.entry(state, j)).collect();
                let error = curvatures[state].error(plant + j, period - hi, period - lo, step(times));
                entries.set((state, plant + j), &values, error)
            });
            actuators.push(channel(times, by_state.collect()));
        }

        let (mut sensors, mut cross) = (Vec::new(), Vec::new());
        for (i, &[lo, hi]) in system.sensors.iter().enumerate() {
            let (times, curvature) = (within(&nodes, [lo, hi]), &curvatures[plant + i]);
            let output = block(&system.cp, i..i + 1, 0..plant);
            let drifts: Vec<_> =
                times.iter().map(|&time| output.product(&system.flow(time).integral)).collect();
            let by_state = (0..plant).map(|state| {
                let values: Vec<Interval> = drifts.iter().map(|drift| drift.entry(0, state)).collect();
                entries.set((plant + i, state), &values, curvature.error(state, lo, hi, step(times)))
            });
            sensors.push(channel(times, by_state.collect()));
            let mut pairs = Vec::new();
            for (j, (actuator, &[first, last])) in actuators.iter().zip(&system.actuators).enumerate() {
                (!budget.is_spent()).then_some(())?;
                let lags =
                    times.iter().flat_map(|sample| actuator.times.iter().map(move |time| sample - time));
                let values: Vec<Interval> = lags.map(|lag| seen_response(system, &output, j, lag)).collect();
                let error = curvature.error(
                    plant + j,
                    lo - last,
                    hi - first,
                    add_up(step(times), step(&actuator.times)),
                );
                let deviations = entries.set((plant + i, plant + j), &values, error);
                let options = actuator.options();
                pairs.push(Matrix::from_fn(times.len(), options, |s, a| deviations[s * options + a]));
            }
            cross.push(pairs);
        }

        let Entries { middle, remainder } = entries;
        let nominal = system.fixed.sum(&system.feed.product(&middle.into()).product(&system.drive));
        let push = match disturbed {
            true => Push::new(system, &nodes, &curvatures, budget)?,
            false => Push::none(system, &sensors),
        };
        Some(Self { nominal, actuators, sensors, cross, remainder, push })
    }

    pub fn timings(&self) -> f64 {
        self.actuators.iter().chain(&self.sensors).map(|channel| channel.options() as f64).product()
    }

    pub fn sensor_timings(&self) -> f64 {
        self.sensors.iter().map(|channel| channel.options() as f64).product()
    }

    /// The timings in an order in which the sensors' options change first.
    pub fn timing(&self, mut number: usize) -> Timing {
        let mut digits = |channels: &[Channel]| {
            let digit = |channel: &Channel| {
                let option = number % channel.options();
                number /= channel.options();
                option
            };
            channels.iter().map(digit).collect()
        };
        Timing { sensors: digits(&self.sensors), actuators: digits(&self.actuators) }
    }

    pub fn deviation(&self, timing: &Timing) -> Matrix {
        let plant = self.remainder.rows() - self.sensors.len();
        Matrix::from_fn(self.remainder.rows(), self.remainder.columns(), |row, column| {
            match (row.checked_sub(plant), column.checked_sub(plant)) {
                (None, None) => 0.0,
                (None, Some(j)) => self.actuators[j].effect[(timing.actuators[j], row)],
                (Some(i), None) => self.sensors[i].effect[(timing.sensors[i], column)],
                (Some(i), Some(j)) => self.cross[i][j][(timing.sensors[i], timing.actuators[j])],
            }
        })
    }

    /// The factor of vⱼ in `weights`·Δ·q at each option of actuator j.
    pub fn factors(&self, weights: &[f64], sensors: &[usize], j: usize, factors: &mut Vec<f64>) {
        let (on_plant, on_sensors) = weights.split_at(weights.len() - sensors.len());
        let effect = &self.actuators[j].effect;
        factors.clear();
        factors.extend((0..effect.rows()).map(|option| dot(effect.row(option), on_plant)));
        for ((pairs, &option), weight) in self.cross.iter().zip(sensors).zip(on_sensors) {
            factors.iter_mut().zip(pairs[j].row(option)).for_each(|(sum, entry)| *sum += weight * entry);
        }
    }

    /// A bound on |G − Ḡ| for every timing.
    pub fn reach(&self) -> Matrix {
        let mut folded = self.clone();
        (0..self.actuators.len()).for_each(|j| folded.fold_actuator(j));
        (0..self.sensors.len()).for_each(|i| folded.fold_sensor(i));
        folded.deviation(&folded.timing(0)).zip(&folded.remainder, |left, rest| add_up(left.abs(), rest))
    }

    /// Moves channels into the remainder until `most` timings are left, counting only the sensors'
    /// unless `actuators_too`. Those go first that lose least, given the weight of each change and drive.
    pub fn fold(&mut self, most: f64, actuators_too: bool, changes: &[f64], drives: &[f64]) {
        let (reach, plant) = (self.reach(), self.remainder.rows() - self.sensors.len());
        let by_sensor = apply_up(&reach, drives).into_iter().zip(changes).skip(plant);
        let by_actuator = apply_up(&reach.transposed(), changes).into_iter().zip(drives).skip(plant);
        let channels =
            by_sensor.zip(&self.sensors).chain(by_actuator.zip(&self.actuators).filter(|_| actuators_too));
        let losses =
            channels.map(|((size, weight), channel)| size * weight / (channel.options() as f64).ln());
        let mut order: Vec<(usize, f64)> = losses.enumerate().collect();
        order.sort_by(|a, b| a.1.total_cmp(&b.1));
        for (channel, _) in order {
            if most >= if actuators_too { self.timings() } else { self.sensor_timings() } {
                return;
            }
            match channel.checked_sub(self.sensors.len()) {
                None => self.fold_sensor(channel),
                Some(j) => self.fold_actuator(j),
            }
        }
    }

    fn fold_actuator(&mut self, j: usize) {
        let (effect, mut radii) = merged_rows(&self.actuators[j].effect);
        let column = effect.columns() + j;
        self.actuators[j] = Channel { times: Vec::new(), effect };
        for pairs in &mut self.cross {
            let (merged, spread) = merged_rows(&pairs[j].transposed());
            pairs[j] = merged.transposed();
            radii.push(vector::largest(spread));
        }
        for (row, radius) in radii.into_iter().enumerate() {
            self.remainder[(row, column)] = add_up(self.remainder[(row, column)], radius);
        }
    }

    fn fold_sensor(&mut self, i: usize) {
        let (effect, mut radii) = merged_rows(&self.sensors[i].effect);
        let row = effect.columns() + i;
        self.sensors[i] = Channel { times: Vec::new(), effect };
        for pair in &mut self.cross[i] {
            let (merged, spread) = merged_rows(pair);
            *pair = merged;
            radii.push(vector::largest(spread));
        }
        let widened = sum_up(self.remainder.row(row), &radii);
        self.remainder.row_mut(row).copy_from_slice(&widened);
        self.push.fold_sensor(i);
    }
}

/// c·Γ(lag)·bⱼ for a row c over xp.
pub fn seen_response(system: &System, row: &BallMatrix, j: usize, lag: Tick) -> Interval {
    if lag <= 0 {
        return Interval::ZERO;
    }
    let response = system.response(lag);
    let present = (0..system.plant_size()).filter(|&k| row.mid[(0, k)] != 0.0 || row.rad[(0, k)] != 0.0);
    present.map(|k| row.entry(0, k) * response.entry(k, j)).sum()
}
