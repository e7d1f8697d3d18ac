//! Large symmetric systems. With v the rate at the start, z(t) = z(0) + f(A)·v for
//! f(λ) = (exp(λt) − 1)/λ. One sequence of Chebyshev polynomials in A serves all times up to T, and
//! its length grows only as √(‖A‖T). Without forcing, z(t) = z(0) + (exp(At) − I)·z(0) serves too, and
//! loses fewer digits, since v can be far larger than z.

use std::f64::consts::PI;

use super::{Course, Matrix};
use crate::simulate::curve::POINTS;
use crate::simulate::meter::{Halt, Meter};
use crate::simulate::piece::Piece;

/// Below this dimension the other methods do as well.
const SMALLEST_DIMENSION: usize = 100;
const MOST_WATCHED: usize = 64;
/// The least ‖A‖T for which an expansion beats the Taylor series, and the most that one covers.
const SHORTEST: f64 = 16.0;
const LONGEST: f64 = 4e5;
const LONGEST_FORCED: f64 = 1e4;

/// An interval around the eigenvalues of a matrix that is symmetric on the slots that move.
#[derive(Clone, Copy)]
pub struct Spectrum {
    lo: f64,
    hi: f64,
    /// Slots that do not move act on those that do.
    is_forced: bool,
}

/// An expansion over a fixed time.
struct Expansion {
    /// The Chebyshev points of the spectrum.
    eigenvalues: Vec<f64>,
    /// cos(π·m / (2·points)) for one period of m.
    cosines: Vec<f64>,
}

impl Spectrum {
    pub fn of(matrix: &Matrix) -> Option<Self> {
        let size = matrix.dimension;
        if size < SMALLEST_DIMENSION {
            return None;
        }
        let mut moves = vec![false; size];
        matrix.visit(|row, _, _| moves[row] = true);
        // Each entry adds a hash of its place and value, and its mirror image takes that away.
        let (mut balance, mut is_forced) = (0u64, false);
        let (mut centres, mut radii) = (vec![0.0; size], vec![0.0; size]);
        matrix.visit(|row, column, value| {
            is_forced |= !moves[column];
            if row == column {
                centres[row] += value;
            } else if moves[column] {
                radii[row] += value.abs();
                let place = (row.min(column) * size + row.max(column)) as u64;
                let hash = fastrand::Rng::with_seed(place ^ value.to_bits().rotate_left(17)).u64(..);
                balance = if row < column { balance.wrapping_add(hash) } else { balance.wrapping_sub(hash) };
            }
        });
        let discs = centres.iter().zip(&radii);
        let (lo, hi) = discs.fold((0.0f64, 0.0f64), |(lo, hi), (c, r)| (lo.min(c - r), hi.max(c + r)));
        (balance == 0 && lo.is_finite() && hi.is_finite()).then_some(Self { lo, hi, is_forced })
    }

    /// An expansion is relative to exp(hi·T), which therefore must stay small.
    fn longest(&self) -> f64 {
        let longest = if self.is_forced { LONGEST_FORCED } else { LONGEST };
        (longest / (self.hi - self.lo)).min(2.0 / self.hi.abs())
    }

    /// A wider interval gives other rounding errors.
    pub fn widened(self, stride: f64) -> Self {
        Self { lo: self.lo / stride, ..self }
    }

    pub fn suits(&self, length: f64, watched: usize) -> bool {
        watched <= MOST_WATCHED && length.min(self.longest()) * (self.hi - self.lo) >= SHORTEST
    }

    pub fn follow(
        &self,
        matrix: &Matrix,
        state: &mut [f64],
        course: &mut Course,
    ) -> Result<Option<f64>, Halt> {
        let length = course.to - course.from;
        let mut piece = Piece::instant(course.from, state, course.watch);
        let mut elapsed = 0.0;
        while elapsed < length {
            let span = self.longest().min(length - elapsed);
            let expansion = self.expansion(span);
            let (change, weights) =
                self.expand(matrix, state, span, &expansion, &course.watch.slots, course.meter)?;
            let mut done = 0.0;
            while done < span {
                // After a time t, only rates up to about 1/t still show.
                let step = (done / 2.0).max(4.0 / (self.hi - self.lo)).min(span - done);
                course.meter.charge(POINTS.len() * expansion.eigenvalues.len() * (12 + weights.len()))?;
                for (node, point) in POINTS.iter().enumerate() {
                    let gains = self.gains(&expansion, done + point * step);
                    for ((values, weights), &slot) in
                        piece.nodes.iter_mut().zip(&weights).zip(&course.watch.slots)
                    {
                        values[node] =
                            state[slot] + weights.iter().zip(&gains).map(|(w, g)| w * g).sum::<f64>();
                    }
                }
                if let Some(s) = course.show(&mut piece, elapsed + done, step) {
                    let time = done + s * step;
                    let (change, _) =
                        self.expand(matrix, state, time, &self.expansion(time), &[], course.meter)?;
                    state.iter_mut().zip(change).for_each(|(value, change)| *value += change);
                    return Ok(Some(elapsed + time));
                }
                done = if step == span - done { span } else { done + step };
            }
            state.iter_mut().zip(change).for_each(|(value, change)| *value += change);
            elapsed = if span == length - elapsed { length } else { elapsed + span };
            course.set_clock(state, elapsed);
        }
        Ok(None)
    }

    /// The k-th term is about w·exp(−k²/w) of the state for w = ‖A‖·span, so it ends below exp(−30).
    fn expansion(&self, span: f64) -> Expansion {
        let reach = (self.hi - self.lo) * span;
        let count = ((30.0 + reach.ln_1p()) * reach).sqrt() as usize + 16;
        let cosines: Vec<f64> = (0..4 * count).map(|m| (PI * m as f64 / (2 * count) as f64).cos()).collect();
        let below_top = |q: usize| (PI * (2 * q + 1) as f64 / (4 * count) as f64).sin().powi(2);
        Expansion {
            eigenvalues: (0..count).map(|q| self.hi - (self.hi - self.lo) * below_top(q)).collect(),
            cosines,
        }
    }

    /// The change of the state over `span`, and for each of `slots` the weights with which its
    /// change at any earlier time is a sum over the expansion's eigenvalues.
    fn expand(
        &self,
        matrix: &Matrix,
        state: &[f64],
        span: f64,
        expansion: &Expansion,
        slots: &[usize],
        meter: &Meter,
    ) -> Result<(Vec<f64>, Vec<Vec<f64>>), Halt> {
        let (count, size) = (expansion.eigenvalues.len(), state.len());
        let product_cost = matrix.cost + 2 * size;
        if (count * product_cost) as u64 > meter.left() {
            meter.charge(usize::MAX)?;
        }
        let (centre, radius) = ((self.hi + self.lo) / 2.0, (self.hi - self.lo) / 2.0);
        let gains = self.gains(expansion, span);
        let (mut current, mut other, mut change) = (vec![0.0; size], vec![0.0; size], vec![0.0; size]);
        if self.is_forced {
            matrix.add_product(1.0, state, &mut current);
        } else {
            current.copy_from_slice(state);
        }
        let mut weights = vec![vec![0.0; count]; slots.len()];
        for k in 0..count {
            meter.charge(product_cost + count * (6 + slots.len()))?;
            let norm = if k == 0 { 1.0 } else { 2.0 };
            let row: Vec<f64> = (0..count)
                .map(|q| norm / count as f64 * expansion.cosines[k * (2 * q + 1) % (4 * count)])
                .collect();
            for (weights, &slot) in weights.iter_mut().zip(slots) {
                weights.iter_mut().zip(&row).for_each(|(weight, cosine)| *weight += cosine * current[slot]);
            }
            let coefficient: f64 = row.iter().zip(&gains).map(|(cosine, gain)| cosine * gain).sum();
            let shift = norm * centre / radius;
            for ((change, other), current) in change.iter_mut().zip(&mut other).zip(&current) {
                *change += coefficient * current;
                *other = -*other - shift * current;
            }
            matrix.add_product(norm / radius, &current, &mut other);
            std::mem::swap(&mut current, &mut other);
        }
        Ok((change, weights))
    }

    fn gains(&self, expansion: &Expansion, time: f64) -> Vec<f64> {
        let gain = |&rate: &f64| match (self.is_forced, rate) {
            (false, _) => (rate * time).exp_m1(),
            (true, 0.0) => time,
            (true, _) => (rate * time).exp_m1() / rate,
        };
        expansion.eigenvalues.iter().map(gain).collect()
    }
}
