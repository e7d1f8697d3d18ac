//! The terms of a timeline's bound on one row.

use super::{LARGEST, MOST_SAMPLINGS, Timeline, case_size};
use crate::engine::Budget;
use crate::engine::sampled::dense::{apply_up, max_up, row_times, weighted};
use crate::numeric::round::{add_up, mul_up};
use crate::numeric::{Interval, vector};

/// What the bounds on one row need, for each lag.
pub struct Lags {
    /// For each start, the terms that do not depend on q.
    free: Vec<f64>,
    /// For each near lag: the factors of f, the least and then the greatest factor of each vⱼ, and what
    /// the disturbance adds. Each is a run of one value for each sampling.
    cases: Vec<f64>,
    /// For each near lag, the remainder's factors of |q|.
    remainders: Vec<f64>,
    /// For each group, the largest |c·Mʲ·L|.
    peaks: Vec<f64>,
    /// The most that the row gives at norm 1.
    gain: f64,
}

/// One cycle as a row c sees it, for one timing of the sensors.
#[derive(PartialEq)]
pub struct Case {
    /// Of q.
    pub factors: Vec<Interval>,
    pub push: f64,
}

impl Timeline<'_> {
    /// Prepares [`Self::bound`] for a row, up to the step `last`.
    pub fn lags(&self, row: &[f64], last: usize, budget: &Budget) -> Option<Lags> {
        let (push, plant, changes) = (&self.family.push, self.system.plant_size(), self.system.changes());
        let gain = |row: &[f64]| vector::norm(&row_times(row, &self.norm.out_of));
        let rounded_gain = add_up(
            gain(row),
            mul_up(
                self.unit,
                vector::weighted_norm(row, &apply_up(&self.norm.out_of, &vec![1.0; row.len()])),
            ),
        );
        let peaks = vec![0.0; self.groups.partition_point(|group| group.start < last) * changes];
        let mut lags =
            Lags { free: Vec::new(), cases: Vec::new(), remainders: Vec::new(), peaks, gain: rounded_gain };
        let (mut row, mut total, mut group, mut far_cases) = (row.to_vec(), 0.0, 0, Vec::new());
        for lag in 0..=last {
            (lag % 16 != 0 || !budget.is_spent()).then_some(())?;
            total += weighted(&row, &self.rounding);
            let (on_first, kernel) =
                (row_times(&row[..plant], &self.lead), row_times(&row[..plant], &push.plant));
            let opening =
                push.support(&kernel, push.second_half.clone()) + weighted(&row[..plant], &push.remainder);
            lags.free.extend(self.starts.iter().map(|start| match &start.first {
                Some(first) => {
                    let ends =
                        on_first.iter().zip(first).map(|(a, x)| a * if *a > 0.0 { x.hi() } else { x.lo() });
                    total + opening + ends.sum::<f64>()
                }
                None => total + gain(&row) * start.norms[0],
            }));
            if lag == last {
                break;
            }
            let weights = row_times(&row, &self.system.feed.mid);
            if lag < self.near {
                self.add_cases(&weights, &kernel, &mut lags.cases);
                lags.remainders.extend(row_times(
                    &weights.iter().map(|w| w.abs()).collect::<Vec<_>>(),
                    &self.family.remainder,
                ));
            } else {
                group += usize::from(lag == self.groups[group].end);
                let peaks = lags.peaks[group * changes..].iter_mut();
                peaks.zip(&weights).for_each(|(peak, weight)| *peak = max_up(*peak, weight.abs()));
                let pushes = self
                    .samplings
                    .iter()
                    .map(|options| self.pushed(&weights, &kernel, options, &mut far_cases));
                total += pushes.fold(f64::NEG_INFINITY, max_up);
            }
            row = row_times(&row, &self.family.nominal.mid);
        }
        lags.cases.iter().all(|entry| entry.abs() < LARGEST).then_some(lags)
    }

    /// The most that the disturbance adds to `weights`·w, given the kernel of the plant's rows.
    fn pushed(&self, weights: &[f64], of_plant: &[f64], options: &[usize], kernel: &mut Vec<f64>) -> f64 {
        let push = &self.family.push;
        let remainder = weighted(weights, &push.remainder);
        if of_plant.is_empty() {
            return remainder;
        }
        of_plant.clone_into(kernel);
        push.add_sensors(weights, options, kernel);
        push.support(kernel, 0..kernel.len()) + remainder
    }

    fn add_cases(&self, weights: &[f64], of_plant: &[f64], cases: &mut Vec<f64>) {
        let (family, plant, actuators) =
            (&self.family, self.system.plant_size(), self.system.actuators.len());
        let (count, before, mut scratch) = (self.samplings.len(), cases.len(), Vec::new());
        cases.resize(before + count * case_size(self.system), 0.0);
        let cases = &mut cases[before..];
        for (sampling, options) in self.samplings.iter().enumerate() {
            let place = |feature: usize| feature * count + sampling;
            for ((sensor, &option), weight) in family.sensors.iter().zip(options).zip(&weights[plant..]) {
                let drifts = sensor.effect.row(option).iter().enumerate();
                drifts.for_each(|(state, drift)| cases[place(state)] += weight * drift);
            }
            // Given the sensors' times, the actuators act apart, and each through one factor.
            for j in 0..actuators {
                family.factors(weights, options, j, &mut scratch);
                cases[place(plant + j)] =
                    -scratch.iter().fold(f64::NEG_INFINITY, |most, factor| max_up(most, -factor));
                cases[place(plant + actuators + j)] = scratch.iter().copied().fold(f64::NEG_INFINITY, max_up);
            }
            cases[place(plant + 2 * actuators)] = self.pushed(weights, of_plant, options, &mut scratch);
        }
    }

    /// The distinct cases of the first lag.
    pub fn cases(&self, lags: &Lags) -> Vec<Case> {
        let (count, plant, actuators) =
            (self.samplings.len(), self.system.plant_size(), self.system.actuators.len());
        let mut cases = Vec::new();
        for sampling in 0..count {
            let value = |feature: usize| lags.cases[feature * count + sampling];
            let factor = |drive| {
                Interval::new(value(drive), value(if drive < plant { drive } else { drive + actuators }))
            };
            let case = Case {
                factors: (0..plant + actuators).map(factor).collect(),
                push: value(plant + 2 * actuators),
            };
            if !cases.contains(&case) {
                cases.push(case);
            }
        }
        cases
    }

    /// The most that a cycle adds at a near lag, over the timings and the box around q.
    fn near_term(
        &self,
        lags: &Lags,
        lag: usize,
        (centre, radius): (&[f64], &[f64]),
        values: &mut [f64],
    ) -> f64 {
        let (plant, actuators) = (self.system.plant_size(), self.system.actuators.len());
        let cases = &lags.cases[lag * values.len() * case_size(self.system)..];
        let count = values.len();
        let feature = |feature: usize| &cases[feature * count..][..count];
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        values.copy_from_slice(feature(plant + 2 * actuators));
        for (drive, (&centre, &radius)) in centre.iter().zip(radius).enumerate() {
            let at = |factor: f64| factor * centre + factor.abs() * radius;
            let sums = values.iter_mut().zip(feature(drive));
            if drive < plant {
                sums.for_each(|(sum, &factor)| *sum += at(factor));
            } else {
                sums.zip(feature(drive + actuators))
                    .for_each(|((sum, &lo), &hi)| *sum += larger(at(lo), at(hi)));
            }
        }
        values.iter().copied().fold(f64::NEG_INFINITY, larger)
    }

    /// What the remainder of a near lag adds, if that cycle starts at `step`.
    pub fn remainder(&self, lags: &Lags, lag: usize, start: usize, step: usize) -> f64 {
        let drives = self.system.drives();
        self.on_drive(&lags.remainders[lag * drives..][..drives], start, step)
    }

    /// What rounding adds to a row in one cycle.
    pub fn rounding_of(&self, row: &[f64]) -> f64 {
        vector::weighted_norm(row, &self.rounding)
    }

    /// An upper bound on the row at a step, for all runs from a start.
    pub fn bound(&self, lags: &Lags, start: usize, step: usize) -> f64 {
        let (own, changes) = (&self.starts[start], self.system.changes());
        let (mut total, mut scratch) = (lags.free[step * self.starts.len() + start], [0.0; MOST_SAMPLINGS]);
        for (lag, earlier) in (0..step).rev().take(self.near).enumerate() {
            total +=
                self.near_term(lags, lag, self.drive(start, earlier), &mut scratch[..self.samplings.len()]);
            total += self.remainder(lags, lag, start, earlier);
        }
        let mut far = 0.0;
        for (group, peaks) in self
            .groups
            .iter()
            .zip(lags.peaks.chunks_exact(changes))
            .take_while(|(group, _)| group.start < step)
        {
            let [earlier, later] =
                [step.saturating_sub(group.end), step - group.start].map(|end| &own.totals[end * changes..]);
            far +=
                peaks.iter().zip(later.iter().zip(earlier)).map(|(peak, (a, b))| peak * (a - b)).sum::<f64>();
        }
        // `min` prefers a number to NaN, and the norm's bound holds by itself.
        add_up(total, mul_up(far, 1.0 + self.unit)).min(mul_up(lags.gain, own.norms[step]))
    }
}
