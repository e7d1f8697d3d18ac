//! Proposes a norm, in plain floating point.
//!
//! The largest eigenvalue of the matrices H = [[P, M], [Mᵀ, Q]] is smoothed to (Σ tr Hᵖ)^(1/p), for
//! rising p and over the timings that have been the worst so far. Changing R to (I + Y)·R changes
//! its logarithm by 2·⟨W₁₁ − W₂₂, Y⟩, where W is ΣHᵖ over its trace.

use super::minimise::minimise;
use crate::engine::Budget;
use crate::engine::sampled::dense::{
    dot, frobenius, inverse, normalise, radius_above, row_times, square_root, squared,
};
use crate::engine::sampled::family::Family;
use crate::engine::sampled::system::System;
use crate::numeric::Matrix;

const STAGES: u32 = 6;
const STEPS: usize = 30;
/// The timings that a stage adds to those that count.
const NEWCOMERS: usize = 3;
/// The weight of the norm's distortion against the logarithm of γ. It keeps the constant C moderate.
const DISTORTION: f64 = 0.015;
/// A lower γ is not sought. It would need a norm so distorted that C becomes useless.
const LEAST_FACTOR: f64 = 0.18;
/// The multiplications of one stage, beyond which it takes fewer steps.
const STAGE_WORK: f64 = 1e9;

/// Coordinates: R and its inverse.
#[derive(Clone)]
pub struct Frame {
    pub into: Matrix,
    pub out_of: Matrix,
}

pub struct Found {
    pub frame: Frame,
    /// α and β.
    pub change_weights: Vec<f64>,
    pub drive_weights: Vec<f64>,
    /// An estimate of γ.
    pub factor: f64,
}

impl Frame {
    /// From a Lyapunov equation of `map`, with each state scaled by what the plant's states make of it.
    pub fn of_nominal(map: &Matrix, radius: f64, plant: usize) -> Option<Self> {
        let size = map.rows();
        let rate = if radius < 1.0 { radius + 0.3 * (1.0 - radius) } else { 1.1 * radius };
        let slowed = map.map(|entry| entry / rate);
        let mut reached = Matrix::from_fn(size, plant, |row, column| f64::from(row == column));
        let mut scales = vec![0.0f64; size];
        for _ in 0..=size {
            (0..size).for_each(|row| {
                scales[row] = scales[row].max(dot(reached.row(row), reached.row(row)).sqrt())
            });
            reached = map.product(&reached).map(|entry| entry / radius.max(1.0));
        }
        // The nominal timing may leave a state at rest, up to rounding, that others move.
        let least = scales.iter().fold(0.0, |most: f64, &scale| most.max(scale)) * 1e-12;
        scales.iter_mut().filter(|scale| **scale <= least).for_each(|scale| *scale = 1.0);
        let mut power =
            Matrix::from_fn(size, size, |row, column| slowed[(row, column)] * scales[column] / scales[row]);
        let mut gram = Matrix::identity(size);
        for _ in 0..48 {
            gram.add_scaled(1.0, &power.transposed().product(&gram).product(&power));
            power = power.product(&power);
            if frobenius(&power) < 1e-6 {
                break;
            }
        }
        gram.add_to_diagonal(1e-14 * frobenius(&gram));
        let root = square_root(&gram)?;
        let back = inverse(&root)?;
        Some(Self {
            into: Matrix::from_fn(size, size, |row, column| root[(row, column)] / scales[column]),
            out_of: Matrix::from_fn(size, size, |row, column| scales[row] * back[(row, column)]),
        })
    }

    /// The norm of each column of L, and the most that each row of S gives at norm 1.
    pub fn weights(&self, system: &System) -> (Vec<f64>, Vec<f64>) {
        let lengths =
            |of: Matrix| (0..of.rows()).map(|row| dot(of.row(row), of.row(row)).sqrt().max(1e-40)).collect();
        (
            lengths(self.into.product(&system.feed.mid).transposed()),
            lengths(system.drive.mid.product(&self.out_of)),
        )
    }

    fn identity(size: usize) -> Self {
        Self { into: Matrix::identity(size), out_of: Matrix::identity(size) }
    }

    fn then(&self, next: &Self) -> Self {
        Self { into: next.into.product(&self.into), out_of: self.out_of.product(&next.out_of) }
    }
}

/// The loop in the coordinates of a frame.
#[derive(Clone)]
struct View {
    nominal: Matrix,
    /// A and B.
    left: Matrix,
    right: Matrix,
    change_weights: Vec<f64>,
    drive_weights: Vec<f64>,
    /// From the first frame to this one.
    moved: Frame,
}

pub struct Descent<'a> {
    family: &'a Family,
    first: Frame,
    view: View,
    /// The numbers of the timings that count, with their Δ.
    active: Vec<(usize, Matrix)>,
    /// About how much the nominal loop contracts in a cycle.
    margin: f64,
    effort: u32,
}

impl View {
    /// At a point of the search: the entries of Y, and then the logarithms of factors on α and β.
    fn moved_by(&self, point: &[f64]) -> Option<(Self, Frame)> {
        let size = self.nominal.rows();
        let into =
            Matrix::from_fn(size, size, |row, column| point[row * size + column] + f64::from(row == column));
        let step = Frame { out_of: inverse(&into)?, into };
        let (on_changes, on_drives) = point[size * size..].split_at(self.change_weights.len());
        let scaled = |weights: &[f64], by: &[f64]| weights.iter().zip(by).map(|(w, x)| w * x.exp()).collect();
        let view = Self {
            nominal: step.into.product(&self.nominal).product(&step.out_of),
            left: step.into.product(&self.left),
            right: self.right.product(&step.out_of),
            change_weights: scaled(&self.change_weights, on_changes),
            drive_weights: scaled(&self.drive_weights, on_drives),
            moved: self.moved.then(&step),
        };
        Some((view, step))
    }

    /// The terms of P and of Q: E_ab·β_b/α_a and E_ab·α_a/β_b.
    fn shares(&self, remainder: &Matrix) -> [Matrix; 2] {
        let ratio = |a: usize, b: usize| self.drive_weights[b] / self.change_weights[a];
        [1, -1].map(|sign| {
            Matrix::from_fn(remainder.rows(), remainder.columns(), |a, b| {
                remainder[(a, b)] * ratio(a, b).powi(sign)
            })
        })
    }

    /// H without M.
    fn corners(&self, [of_p, of_q]: &[Matrix; 2]) -> Matrix {
        let (size, changes, drives) = (self.nominal.rows(), of_p.rows(), of_p.columns());
        let (by_change, by_drive) = (of_p.apply(&vec![1.0; drives]), row_times(&vec![1.0; changes], of_q));
        let p = Matrix::from_fn(size, changes, |i, a| self.left[(i, a)] * by_change[a])
            .product_with_transposed(&self.left);
        let q = Matrix::from_fn(size, drives, |i, b| self.right[(b, i)] * by_drive[b]).product(&self.right);
        Matrix::from_fn(2 * size, 2 * size, |row, column| {
            match (row.checked_sub(size), column.checked_sub(size)) {
                (None, None) => p[(row, column)],
                (Some(row), Some(column)) => q[(row, column)],
                _ => 0.0,
            }
        })
    }

    fn pencil(&self, corners: &Matrix, deviation: &Matrix) -> Matrix {
        let (size, mut whole) = (self.nominal.rows(), corners.clone());
        let change = self.left.product(deviation).product(&self.right);
        for (row, column) in (0..size * size).map(|position| (position / size, position % size)) {
            let entry = self.nominal[(row, column)] + change[(row, column)];
            (whole[(row, size + column)], whole[(size + column, row)]) = (entry, entry);
        }
        whole
    }
}

impl<'a> Descent<'a> {
    pub fn new(system: &System, family: &'a Family, first: Frame, radius: f64, effort: u32) -> Self {
        let (change_weights, drive_weights) = first.weights(system);
        let view = View {
            nominal: first.into.product(&family.nominal.mid).product(&first.out_of),
            left: first.into.product(&system.feed.mid),
            right: system.drive.mid.product(&first.out_of),
            change_weights,
            drive_weights,
            moved: Frame::identity(system.size()),
        };
        let margin =
            if radius < 1.0 { (-radius.ln()).clamp(1e-8, 1.0) } else { radius.ln().clamp(1e-3, 1.0) };
        Self { family, first, view, active: Vec::new(), margin, effort }
    }

    pub fn run(mut self, budget: &Budget) -> Option<Found> {
        let mut best = (self.admit_worst(budget)?, self.view.clone());
        let size = self.view.nominal.rows();
        for stage in 0..STAGES * (1 + self.effort) {
            let sharpness = 8.0 * 3f64.powi(stage.min(4 + self.effort) as i32) / self.margin;
            let squarings = sharpness.log2().ceil() as usize;
            let work = (self.active.len() * (squarings + 2)) as f64 * (2.0 * size as f64).powi(3);
            let steps = (STEPS << self.effort).min(((STAGE_WORK / work) as usize + 1) << (2 * self.effort));
            let unknowns = size * size + self.view.change_weights.len() + self.view.drive_weights.len();
            let objective = |point: &[f64]| self.objective(point, squarings).filter(|_| !budget.is_spent());
            let point = minimise(&objective, unknowns, steps, 0.01 / sharpness);
            self.view = self.view.moved_by(&point)?.0;
            let factor = self.admit_worst(budget)?;
            if factor < best.0.max(LEAST_FACTOR) {
                best = (factor, self.view.clone());
            }
        }
        let (factor, View { change_weights, drive_weights, moved, .. }) = best;
        Some(Found { frame: self.first.then(&moved), change_weights, drive_weights, factor })
    }

    /// Estimates γ over the whole family, and lets the worst timings count from now on.
    fn admit_worst(&mut self, budget: &Budget) -> Option<f64> {
        let corners = self.view.corners(&self.view.shares(&self.family.remainder));
        let squarings = (1e5 / self.margin).log2() as usize;
        let factor_of =
            |deviation: &Matrix, floor| radius_above(self.view.pencil(&corners, deviation), floor, squarings);
        let known = self.active.iter().map(|(_, deviation)| factor_of(deviation, 0.0)).fold(0.0, f64::max);
        let mut worst: Vec<(f64, usize, Matrix)> = Vec::new();
        for number in 0..self.family.timings() as usize {
            (!budget.is_spent()).then_some(())?;
            if self.active.iter().any(|(active, _)| *active == number) {
                continue;
            }
            let floor = worst.get(NEWCOMERS - 1).map_or(known, |(factor, ..)| *factor);
            let deviation = self.family.deviation(&self.family.timing(number));
            let factor = factor_of(&deviation, floor);
            if factor > floor {
                worst.insert(
                    worst.partition_point(|(other, ..)| *other > factor),
                    (factor, number, deviation),
                );
                worst.truncate(NEWCOMERS);
            }
        }
        let factor = worst.first().map_or(known, |(factor, ..)| *factor);
        self.active.extend(worst.into_iter().map(|(_, number, deviation)| (number, deviation)));
        factor.is_finite().then_some(factor)
    }

    /// With p = 2^squarings + 2.
    fn objective(&self, point: &[f64], squarings: usize) -> Option<(f64, Vec<f64>)> {
        let (view, step) = self.view.moved_by(point)?;
        let (size, shares) = (view.nominal.rows(), view.shares(&self.family.remainder));
        let corners = view.corners(&shares);
        // For each timing: the logarithm of a scale, and H^(p−1) and H^p over that scale.
        let powers = self.active.iter().map(|(_, deviation)| {
            let pencil = view.pencil(&corners, deviation);
            let mut power = pencil.clone();
            let mut logarithm = normalise(&mut power).ln();
            for _ in 0..squarings {
                power = squared(&power);
                logarithm = 2.0 * logarithm + normalise(&mut power).ln();
            }
            let odd = power.product(&pencil);
            (logarithm, odd.product(&pencil), odd)
        });
        let powers: Vec<_> = powers.collect();
        let exponent = 2f64.powi(squarings as i32) + 2.0;
        let floor = exponent * LEAST_FACTOR.ln();
        let top = powers.iter().map(|(logarithm, ..)| *logarithm).fold(floor, f64::max);
        let (mut even, mut odd) = (Matrix::zeros(2 * size, 2 * size), Matrix::zeros(2 * size, 2 * size));
        for (logarithm, own_even, own_odd) in &powers {
            even.add_scaled((logarithm - top).exp(), own_even);
            odd.add_scaled((logarithm - top).exp(), own_odd);
        }
        let trace = (0..2 * size).map(|k| even[(k, k)]).sum::<f64>() + (floor - top).exp();
        let smoothed = (top + trace.ln()) / exponent;

        let weight = DISTORTION * self.margin / 16f64.powi(self.effort as i32);
        let (mut forth, mut back) = (view.moved.into.clone(), view.moved.out_of.transposed());
        let distortion = (normalise(&mut forth) * normalise(&mut back)).ln();
        let mut local =
            Matrix::from_fn(size, size, |i, j| 2.0 * (even[(i, j)] - even[(size + i, size + j)]) / trace);
        local.add_scaled(weight, &forth.product_with_transposed(&forth));
        local.add_scaled(-weight, &back.product_with_transposed(&back));
        let mut gradient = local.product_with_transposed(&step.out_of).entries().to_vec();

        // How the objective rises with the factor of each A_a·A_aᵀ in P and of each B_bᵀ·B_b in Q.
        let pulls = |rows: &Matrix, corner: usize| -> Vec<f64> {
            let pulled =
                rows.product(&Matrix::from_fn(size, size, |i, j| odd[(corner + i, corner + j)] / trace));
            (0..rows.rows()).map(|row| dot(pulled.row(row), rows.row(row))).collect()
        };
        let (on_p, on_q) = (pulls(&view.left.transposed(), 0), pulls(&view.right, size));
        let net = Matrix::from_fn(on_p.len(), on_q.len(), |a, b| {
            on_q[b] * shares[1][(a, b)] - on_p[a] * shares[0][(a, b)]
        });
        gradient.extend(net.apply(&vec![1.0; on_q.len()]));
        gradient.extend(row_times(&vec![-1.0; on_p.len()], &net));
        let value = smoothed + weight * distortion;
        (value.is_finite() && gradient.iter().all(|entry| entry.is_finite())).then_some((value, gradient))
    }
}
