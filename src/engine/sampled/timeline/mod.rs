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

mod lags;

use std::ops::Range;

use lags::Lags;

use super::dense::{apply_up, block, column, dot, identity, sum_up, weighted};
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

fn near_lags(family: &Family, norm: &Norm, length: usize) -> usize {
    if family.timings() == 1.0 {
        return 1;
    }
    let fading = if norm.contracts() { (NEAR_SHARE.ln() / norm.factor.ln()) as usize + 2 } else { length };
    Some(fading.min(length).max(1)).filter(|&near| near <= MOST_NEAR).unwrap_or(NEAREST.min(length))
}

fn case_size(system: &System) -> usize {
    system.drives() + system.actuators.len() + 1
}

/// Bounds on the norm of z₀ over a box of first states, and on what the disturbance adds to it in a cycle.
pub fn first_norm(system: &System, family: &Family, norm: &Norm, first: &[Interval]) -> (f64, f64) {
    let (plant, feed) = (system.plant_size(), norm.into.product(&system.feed));
    let pushed = mul_up(norm.excess, vector::norm(&apply_up(&feed.magnitudes(), &family.push.reach())));
    let lead = block(&feed, 0..system.size(), 0..plant).product(&system.flow(system.clock.half()).state);
    let moved = vector::norm(lead.product(&column(first)).magnitudes().entries());
    (add_up(mul_up(norm.excess, moved), pushed), pushed)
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
        let state_sizes = at_radius(norm.gains(&identity(system.size())));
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

        let near = near_lags(&family, norm, length);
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
        let (samplings, near) = (family.sensor_timings(), near_lags(family, norm, steps));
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
}
