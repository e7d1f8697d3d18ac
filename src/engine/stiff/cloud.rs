//! The set of states between steps.
//!
//! A state is centre + G·ε, give or take a radius. The columns of G come in four groups: the
//! *symbols* of the initial set, their products in pairs, the axes of an ellipsoid, and the errors of
//! recent steps. The part of ε for the axes has length at most 1, and every other entry has
//! magnitude at most 1.
//!
//! Older errors are merged into the ellipsoid by the Cauchy–Schwarz inequality: for any weights
//! αᵢ > 0, Σ|ℓ·gᵢ| ≤ √(Σαᵢ)·√(Σ(ℓ·gᵢ)²/αᵢ). The right side is carried through linear maps without
//! loss, so no overestimate compounds from step to step.

use super::series::{Change, pairs};
use crate::numeric::round::{UNIT, div_up, gamma, sqrt_up};
use crate::numeric::{Interval, Matrix, vector};
use crate::set::padded;

/// The errors of two steps stay generators, or of as many as fit into this many columns.
const RECENT_COLUMNS: usize = 24;
/// With more symbols, their products are not carried but count as errors.
const MOST_PAIRED: usize = 10;
/// The least weight of a merged generator, as a share of the mean.
const LEAST_WEIGHT: f64 = 0.1;
/// Smaller entries go into the radius, before products of them become subnormal and slow.
const TINY: f64 = 1e-125;
/// A first integral is enforced once its error exceeds this share of its terms.
const DRIFT: f64 = 1e-10;

#[derive(Clone, Debug)]
pub struct Cloud {
    pub centre: Vec<f64>,
    pub generators: Matrix,
    pub radius: Vec<f64>,
    pub shape: Shape,
    /// The total weight of the generators that the ellipsoid stands for, and their number.
    merged: (f64, usize),
}

/// The groups of a row of generators.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub symbols: usize,
    pub products: usize,
    axes: usize,
    pub columns: usize,
}

/// Upper bounds on what the groups of a row can add to a value.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    pub symbols: f64,
    pub products: f64,
    pub errors: f64,
}

impl Shape {
    /// The number of columns that depend on the initial state alone.
    pub fn carried(self) -> usize {
        self.symbols + self.products
    }

    /// The deviation of a row with this reach, and `more` besides.
    pub fn change(self, reach: Reach, more: f64) -> Change {
        let (leading, unpaired) = if self.products > 0 { (reach.symbols, 0.0) } else { (0.0, reach.symbols) };
        Change {
            leading,
            other: padded(unpaired + reach.products + reach.errors + more, 3),
            ..Change::default()
        }
    }

    /// The sum of the reaches of one or more rows, which follow one another in `rows`.
    pub fn reach(self, rows: &[f64]) -> Reach {
        let (mut symbols, mut products, mut errors) = (0.0, 0.0, 0.0);
        let magnitudes = |part: &[f64]| part.iter().map(|entry| entry.abs()).sum::<f64>();
        for row in rows.chunks_exact(self.columns) {
            let (own, rest) = row.split_at(self.carried());
            let (axes, recent) = rest.split_at(self.axes);
            symbols += magnitudes(&own[..self.symbols]);
            products += magnitudes(&own[self.symbols..]);
            errors += magnitudes(recent) + axes.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        }
        let roundings = self.columns + rows.len() / self.columns + 3;
        let [symbols, products, errors] = [symbols, products, errors].map(|sum| padded(sum, roundings));
        Reach { symbols, products, errors }
    }
}

impl Reach {
    pub fn total(self) -> f64 {
        padded(self.symbols + self.products + self.errors, 2)
    }
}

impl Cloud {
    /// The states within `ranges` + `symbols`·ε.
    pub fn new(ranges: &[Interval], symbols: &Matrix) -> Self {
        let (rows, count) = (ranges.len(), symbols.columns());
        let products = if count <= MOST_PAIRED { pairs(count).count() } else { 0 };
        let shape = Shape { symbols: count, products, axes: rows, columns: count + products + rows };
        let entry = |row, column| if column < count { symbols[(row, column)] } else { 0.0 };
        Self {
            centre: ranges.iter().map(|range| range.mid()).collect(),
            generators: Matrix::from_fn(rows, shape.columns, entry),
            radius: ranges.iter().map(|range| range.rad()).collect(),
            shape,
            merged: (0.0, 0),
        }
    }

    pub fn reach(&self, row: usize) -> Reach {
        self.shape.reach(self.generators.row(row))
    }

    pub fn deviation(&self, row: usize) -> f64 {
        padded(self.reach(row).total() + self.radius[row], 1)
    }

    pub fn bounds(&self) -> Vec<Interval> {
        (0..self.centre.len()).map(|row| Interval::around(self.centre[row], self.deviation(row))).collect()
    }

    /// Σ wᵢ·(xᵢ − centreᵢ) for any weights in these ranges: its generators, and a range for the rest.
    pub fn weighted_deviation(&self, weights: &[(usize, Interval)]) -> (Vec<f64>, Interval) {
        let (mut generators, mut rest) = (vec![0.0; self.shape.columns], Interval::ZERO);
        for &(row, weight) in weights {
            vector::add_scaled(&mut generators, weight.mid(), self.generators.row(row));
            let lost = (weight.rad() + gamma(weights.len()) * weight.mag()) * self.reach(row).total();
            rest += (weight * Interval::symmetric(self.radius[row])).widen(padded(lost, 3));
        }
        (generators, rest)
    }

    /// The range of Σ wᵢ·xᵢ.
    pub fn range_of(&self, weights: &[(usize, Interval)]) -> Interval {
        let (generators, rest) = self.weighted_deviation(weights);
        let middle: Interval = weights.iter().map(|&(row, weight)| weight * self.centre[row]).sum();
        middle + rest.widen(self.shape.reach(&generators).total())
    }

    /// The set after a step: `ranges`, the images of these generators, and one new error for each row.
    pub fn moved(&self, ranges: &[Interval], images: &Matrix, fresh: &Matrix) -> Self {
        let (carried, Shape { axes, columns, .. }) = (self.shape.carried(), self.shape);
        let mut radius: Vec<f64> = ranges.iter().map(|range| range.rad()).collect();
        let is_full = columns - carried > RECENT_COLUMNS.max(2 * axes);
        let (kept_from, mut merged) = (carried + axes + if is_full { axes } else { 0 }, self.merged);
        let ellipsoid = is_full.then(|| {
            let weights = self.weights(images, &radius);
            merged = (padded(merged.0 + weights.iter().sum::<f64>(), axes), merged.1 + axes);
            // With Σ 1/s² ≤ 1 over the old ellipsoid and the generators, their sum lies in the
            // ellipsoid whose axes are theirs, each times its s.
            let stretch = |weight: f64| if weight > 0.0 { sqrt_up(div_up(merged.0, weight)) } else { 0.0 };
            let stretches: Vec<f64> =
                std::iter::repeat_n(self.merged.0, axes).chain(weights).map(stretch).collect();
            let stretched = |row, column: usize| images[(row, carried + column)] * stretches[column];
            with_fewer_axes(&Matrix::from_fn(axes, 2 * axes, stretched), &mut radius)
        });
        let shape = Shape { columns: carried + axes + (columns - kept_from) + axes, ..self.shape };
        let mut generators = Matrix::zeros(axes, shape.columns);
        let mut centre: Vec<f64> = ranges.iter().map(|range| range.mid()).collect();
        for row in 0..axes {
            let old = images.row(row);
            let middle = ellipsoid.as_ref().map_or(&old[carried..carried + axes], |new| new.row(row));
            let entries = [&old[..carried], middle, &old[kept_from..], fresh.row(row)].into_iter().flatten();
            let flushed = |entry: f64| if entry.abs() < TINY { 0.0 } else { entry };
            generators.row_mut(row).iter_mut().zip(entries).for_each(|(new, &entry)| *new = flushed(entry));
            centre[row] = flushed(centre[row]);
            radius[row] = padded(radius[row] + (shape.columns + 1) as f64 * TINY, 2);
        }
        Self { centre, generators, radius, shape, merged }
    }

    /// How much each of the oldest errors matters: its largest share of a row's width. One that is
    /// small in every row may still count across a thin set, so none falls far below the mean.
    fn weights(&self, images: &Matrix, radius: &[f64]) -> Vec<f64> {
        let (carried, axes) = (self.shape.carried(), self.shape.axes);
        let widths: Vec<f64> =
            (0..axes).map(|row| self.shape.reach(images.row(row)).total() + radius[row]).collect();
        let share = |error: usize| {
            (0..axes).map(|row| images[(row, carried + axes + error)].abs() / widths[row]).fold(0.0, f64::max)
        };
        let shares: Vec<f64> = (0..axes).map(share).collect();
        let mean = (self.merged.0 + shares.iter().sum::<f64>()) / (self.merged.1 + axes) as f64;
        shares.into_iter().map(|share| share.max(LEAST_WEIGHT * mean).max(1e-30)).collect()
    }

    /// Every run has Σ wᵢ·xᵢ in `total`. If the set has drifted from that, as it does when its states
    /// shrink by many decades, the widest of them is computed from the others.
    pub fn enforce(&mut self, weights: &[(usize, Interval)], total: Interval) {
        let drift = self.shape.reach(&self.weighted_deviation(weights).0).errors;
        let size: f64 = weights.iter().map(|(row, weight)| weight.mag() * self.centre[*row].abs()).sum();
        if drift <= DRIFT * size || drift <= 4.0 * total.rad() {
            return;
        }
        let share = |&(row, weight): &(usize, Interval)| weight.mag() * self.reach(row).errors;
        let Some(&(widest, own)) = weights.iter().max_by(|a, b| share(a).total_cmp(&share(b))) else {
            return;
        };
        let others =
            weights.iter().filter(|(row, _)| *row != widest).map(|&(row, weight)| (row, -weight / own));
        let others: Vec<_> = others.collect();
        let (generators, rest) = self.weighted_deviation(&others);
        let rest = rest
            + total / own
            + others.iter().map(|&(row, weight)| weight * self.centre[row]).sum::<Interval>();
        self.generators.row_mut(widest).copy_from_slice(&generators);
        (self.centre[widest], self.radius[widest]) = (rest.mid(), rest.rad());
    }
}

/// A square matrix L such that the ellipsoid with the axes M lies in that with the axes L, widened
/// by what is added to `radius`. If M = L·Q + R, then M·η = L·(Q·η) + R·η and |Q·η|² ≤ ‖Q·Qᵀ‖∞.
fn with_fewer_axes(wide: &Matrix, radius: &mut [f64]) -> Matrix {
    let (rows, columns) = (wide.rows(), wide.columns());
    let (mut frame, mut lower) = (Matrix::zeros(rows, columns), Matrix::zeros(rows, rows));
    for row in 0..rows {
        let mut rest = wide.row(row).to_vec();
        let length = vector::dot(&rest, &rest).sqrt();
        // The second pass removes what rounding left of the first.
        for earlier in (0..row).chain(0..row) {
            let along = vector::dot(&rest, frame.row(earlier));
            vector::add_scaled(&mut rest, -along, frame.row(earlier));
            lower[(row, earlier)] += along;
        }
        let left = vector::dot(&rest, &rest).sqrt();
        if left > 20.0 * UNIT * length + TINY {
            lower[(row, row)] = left;
            vector::add_scaled(frame.row_mut(row), 1.0 / left, &rest);
        }
    }
    let rebuilt = lower.product(&frame);
    let frame_sizes = frame.map(f64::abs);
    let gram = frame.product_with_transposed(&frame).row_norm()
        + gamma(columns) * frame_sizes.product_with_transposed(&frame_sizes).row_norm();
    let lengths: Vec<f64> = (0..rows).map(|row| vector::norm(frame.row(row))).collect();
    for (row, radius) in radius.iter_mut().enumerate() {
        let residual: Vec<f64> = wide.row(row).iter().zip(rebuilt.row(row)).map(|(a, b)| a - b).collect();
        // The roundings are those of the product, of M's own entries, and of the last scaling.
        let rounding = gamma(rows + 2) * vector::weighted_norm(lower.row(row), &lengths)
            + UNIT * vector::norm(wide.row(row));
        *radius = padded(*radius + vector::norm(&residual) + rounding, 5);
    }
    let stretch = sqrt_up(padded(gram, rows + columns + 2));
    lower.map(|entry| entry * stretch)
}
