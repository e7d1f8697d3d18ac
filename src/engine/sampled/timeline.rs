//! Bounds on any row c of the state after each step of the controller, without wrapping.
//!
//! Write a cycle as z' = M·z + L·(Δ·q + n), with the nominal M and the disturbance's share n. Then
//!
//! > c·z_k = c·Mᵏ·z₀ + Σⱼ c·Mʲ·L·(Δ·q_l + n), where l = k − 1 − j,
//!
//! and each term is bounded over the timings from a box around q_l. Those boxes come from the same
//! formula, one step after another. From a single start their width is of the order of the jitter,
//! so the overestimate is of second order. A last start, a ball that no run leaves, covers all later time.
//!
//! All of this runs in plain floats, with M, L and S at their midpoints. The norm bounds every z
//! beforehand, so the radii and all rounding errors act like one more disturbance of z, `rounding`.

use std::ops::Range;

use super::dense::{apply_up, block, dot, max_up, row_times, sum_up, weighted};
use super::family::Family;
use super::norm::Norm;
use super::system::System;
use crate::engine::Budget;
use crate::numeric::round::{add_up, div_up, gamma, inflate, mul_up, sub_down};
use crate::numeric::{BallMatrix, Interval, Matrix, vector};

/// Terms are bounded over the timings until this share is left of them, if that takes at most so many
/// lags, and else only for the nearest few. All others are bounded entry by entry and in groups, so that
/// the work is not quadratic.
const NEAR_SHARE: f64 = 0.02;
const MOST_NEAR: usize = 48;
const NEAREST: usize = 12;
pub const MOST_SAMPLINGS: usize = 128;
/// No product of two numbers below this overflows, so no sum of such products is NaN.
const LARGEST: f64 = 1e140;
/// A group of lags is this many times shorter than its distance.
const GROUP_SHARE: usize = 12;

pub struct Timeline<'a> {
    pub system: &'a System,
    pub family: Family,
    pub norm: &'a Norm,
    /// The options of the sensors in each of their timings.
    pub samplings: Vec<Vec<usize>>,
    pub starts: Vec<Start>,
    /// The boxes cover the steps before this one. The ball at this step covers all others.
    pub length: usize,
    /// The lags that are bounded over the timings, and the groups of the others.
    near: usize,
    groups: Vec<Range<usize>>,
    /// Φ(T/2).
    lead: Matrix,
    /// Bounds on |z| and |q| at any step, and on the error of q as computed from z.
    pub state_sizes: Vec<f64>,
    pub drive_sizes: Vec<f64>,
    pub drive_errors: Vec<f64>,
    rounding: Vec<f64>,
    /// The relative error of any sum here.
    pub unit: f64,
}

pub struct Start {
    /// A box of the plant's first states, or `None` for the ball.
    pub first: Option<Vec<Interval>>,
    /// A bound on the norm at each step.
    norms: Vec<f64>,
    /// The box around q, step after step.
    centres: Vec<f64>,
    radii: Vec<f64>,
    /// Running totals, rounded up, of the bounds on |Δ·q|.
    totals: Vec<f64>,
}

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

fn near_lags(norm: &Norm, length: usize) -> usize {
    let fading = if norm.contracts() { (NEAR_SHARE.ln() / norm.factor.ln()) as usize + 2 } else { length };
    Some(fading.min(length).max(1)).filter(|&near| near <= MOST_NEAR).unwrap_or(NEAREST.min(length))
}

fn case_size(system: &System) -> usize {
    system.drives() + system.actuators.len() + 1
}

/// Bounds on the norm of z₀ over a box of first states, and on what the disturbance adds to it in a cycle.
pub fn first_norm(system: &System, family: &Family, norm: &Norm, first: &[Interval]) -> (f64, f64) {
    let (plant, feed) = (system.plant_size(), norm.into.product(&system.feed));
    let pushed = vector::norm(&apply_up(&feed.magnitudes(), &family.push.reach()));
    let lead = block(&feed, 0..system.size(), 0..plant).product(&system.flow(system.clock.half()).state);
    (add_up(vector::norm(lead.product(&super::dense::column(first)).magnitudes().entries()), pushed), pushed)
}

/// The radius of a ball that holds the first state and that no cycle leaves: γ·r + pushed ≤ r.
pub fn invariant_radius(norm: &Norm, (first, pushed): (f64, f64)) -> f64 {
    if norm.contracts() { first.max(div_up(pushed, sub_down(1.0, norm.factor))) } else { f64::INFINITY }
}

impl<'a> Timeline<'a> {
    /// `firsts` are boxes whose hull holds the initial states. The ball is left out unless `is_endless`.
    pub fn new(
        (system, family, norm): (&'a System, Family, &'a Norm),
        firsts: Vec<Vec<Interval>>,
        length: usize,
        is_endless: bool,
        budget: &Budget,
    ) -> Option<Self> {
        let whole = first_norm(system, &family, norm, &system.initial_box());
        let start = |first: Option<Vec<Interval>>| {
            let radius = first
                .as_ref()
                .map_or(invariant_radius(norm, whole), |first| first_norm(system, &family, norm, first).0);
            let next = |radius: &f64| Some(add_up(mul_up(norm.factor, *radius), whole.1));
            let norms = std::iter::successors(Some(radius), next).take(length + 1).collect();
            Start {
                first,
                norms,
                centres: Vec::new(),
                radii: Vec::new(),
                totals: vec![0.0; system.changes()],
            }
        };
        let starts: Vec<Start> =
            firsts.into_iter().map(Some).chain(is_endless.then_some(None)).map(start).collect();
        let radius = vector::largest(starts.iter().flat_map(|start| start.norms.iter().copied()));
        (radius < 1e100).then_some(())?;

        let unit = gamma(8 * (length + family.push.columns() + 2 * system.size() + system.changes() + 16));
        let at_radius =
            |gains: Vec<f64>| gains.into_iter().map(|gain| mul_up(gain, radius)).collect::<Vec<_>>();
        let state_sizes = at_radius(norm.gains(&super::dense::identity(system.size())));
        let drive_sizes = apply_up(&system.drive.magnitudes(), &state_sizes);
        // The radius of a ball matrix, and the error of sums of products with its midpoint.
        let slack = |of: &BallMatrix| of.mid.zip(&of.rad, |mid, rad| inflate(unit * mid.abs() + rad, 2));
        let drive_errors = apply_up(&slack(&system.drive), &state_sizes);
        let (reach, lead) = (family.reach(), system.flow(system.clock.half()));
        let change_sizes = sum_up(&apply_up(&reach, &drive_sizes), &family.push.reach());
        let mut of_start =
            apply_up(&slack(&lead.state), &system.initial_box().iter().map(|x| x.mag()).collect::<Vec<_>>());
        of_start.resize(system.size(), 0.0);
        let parts = [
            apply_up(&slack(&family.nominal), &state_sizes),
            apply_up(&slack(&system.feed), &change_sizes),
            apply_up(&system.feed.magnitudes(), &apply_up(&reach, &drive_errors)),
            apply_up(&norm.out_of, &vec![mul_up(unit, radius); system.size()]),
        ];
        let rounding = parts.iter().fold(of_start, |sum, part| sum_up(&sum, part));

        let near = near_lags(norm, length);
        let group = |from: usize| Some(from..from + 1 + from / GROUP_SHARE).filter(|_| from < length);
        let mut timeline = Self {
            samplings: (0..family.sensor_timings() as usize)
                .map(|number| family.timing(number).sensors)
                .collect(),
            groups: std::iter::successors(group(near), |last| group(last.end)).collect(),
            lead: lead.state.mid.clone(),
            system,
            family,
            norm,
            starts,
            length,
            near,
            state_sizes,
            drive_sizes,
            drive_errors,
            rounding,
            unit,
        };
        timeline.enclose_drives(&reach, budget)?;
        Some(timeline)
    }

    fn enclose_drives(&mut self, reach: &Matrix, budget: &Budget) -> Option<()> {
        let (drives, changes) = (self.system.drives(), self.system.changes());
        let mut rows = Vec::new();
        for row in (0..drives).map(|drive| self.system.drive.mid.row(drive)) {
            let opposite: Vec<f64> = row.iter().map(|entry| -entry).collect();
            rows.push([self.lags(&opposite, self.length, budget)?, self.lags(row, self.length, budget)?]);
        }
        for step in 0..=self.length {
            (!budget.is_spent()).then_some(())?;
            for start in 0..self.starts.len() {
                let ends = |[down, up]: &[Lags; 2]| {
                    Interval::new(-self.bound(down, start, step), self.bound(up, start, step))
                };
                let ranges: Vec<Interval> = rows.iter().map(ends).collect();
                ranges.iter().all(|range| range.mag() < LARGEST).then_some(())?;
                let sizes: Vec<f64> = ranges.iter().map(|range| range.mag()).collect();
                let own = &mut self.starts[start];
                own.centres.extend(ranges.iter().map(|range| range.mid()));
                own.radii.extend(ranges.iter().map(|range| range.rad()));
                own.totals.extend(sum_up(&own.totals[step * changes..], &apply_up(reach, &sizes)));
            }
        }
        Some(())
    }

    /// The centre and the radius of the box around q.
    pub fn drive(&self, start: usize, step: usize) -> (&[f64], &[f64]) {
        let (own, drives) = (&self.starts[start], self.system.drives());
        (&own.centres[step * drives..][..drives], &own.radii[step * drives..][..drives])
    }

    /// Σ factorᵢ·|qᵢ| over the box, for the last entries of q, as computed.
    pub fn on_drive(&self, factors: &[f64], start: usize, step: usize) -> f64 {
        let (centre, radius) = self.drive(start, step);
        let skipped = centre.len() - factors.len();
        weighted(&centre[skipped..], factors) + dot(&radius[skipped..], factors)
    }

    /// The pairs of a start and a step that together cover all runs.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        let steps =
            |start: &Start| if start.first.is_some() { 0..self.length } else { self.length..self.length + 1 };
        self.starts
            .iter()
            .enumerate()
            .flat_map(move |(position, start)| steps(start).map(move |step| (position, step)))
    }

    /// Roughly the operations of one lag of [`Self::lags`] and of [`Self::bound`] at the last of so
    /// many steps, and the floats in a row's cases.
    pub fn costs((system, family, norm): (&System, &Family, &Norm), steps: usize) -> (f64, f64, f64) {
        let (samplings, near) = (family.sensor_timings(), near_lags(norm, steps));
        let options: usize = family.actuators.iter().map(|channel| channel.options() + 4).sum();
        let sampling = ((options + family.push.columns() / 2) * (system.sensors.len() + 2)) as f64;
        let lag =
            (150 + 4 * system.size().pow(2)) as f64 + (samplings + system.plant_size() as f64) * sampling;
        let table = (near * case_size(system)) as f64 * (samplings + 1.0);
        let groups = (steps.max(1) as f64 / near as f64).ln() * GROUP_SHARE as f64;
        (
            lag,
            20.0 + table / 2.0
                + (near * 6 * case_size(system)) as f64
                + 4.0 * groups * system.changes() as f64,
            table,
        )
    }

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
