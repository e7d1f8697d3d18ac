//! Functions of the place τ ∈ [−1, 1] in a step: a Chebyshev series, give or take a radius.
//!
//! Since |Tₖ| ≤ 1, the magnitudes of the coefficients add up to a bound on the function. What
//! cancels in the coefficients therefore cancels in the bound.

mod curvature;
mod expansion;
mod functions;

use std::array::from_fn;

use multiversion::multiversion;

pub use self::curvature::{Change, Curvature};
pub use self::expansion::{Parts, expand, pairs};
use crate::engine::nonlinear::{DomainFault, Op, Tape};
use crate::numeric::Interval;
use crate::numeric::round::{UNIT, gamma};
use crate::set::padded;

pub const LENGTH: usize = 16;

pub type Coefficients = [f64; LENGTH];

/// After an overflow the radius is infinite, and the coefficients mean nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Series {
    pub coefficients: Coefficients,
    pub radius: f64,
    /// Roughly the part of the radius that a shorter step would remove. The rest is rounding.
    pub cut_off: f64,
}

impl Series {
    pub fn constant(value: Interval) -> Self {
        Self { radius: value.rad(), ..Self::exact(&[value.mid()]) }
    }

    /// A function of which only the range is known.
    fn rough(range: Interval) -> Self {
        Self { cut_off: range.rad(), ..Self::constant(range) }
    }

    pub fn exact(leading: &[f64]) -> Self {
        let mut series = Self::default();
        series.coefficients[..leading.len()].copy_from_slice(leading);
        series
    }

    /// Σ |cₖ| for k ≥ 1, as computed with up to [`LENGTH`] roundings.
    fn swing(&self) -> f64 {
        self.coefficients[1..].iter().map(|coefficient| coefficient.abs()).sum()
    }

    /// Σ |cₖ|, as computed with up to [`LENGTH`] roundings.
    pub fn size(&self) -> f64 {
        self.coefficients[0].abs() + self.swing()
    }

    /// How far the function may be from its first coefficient.
    pub fn variation(&self) -> f64 {
        padded(self.swing() + self.radius, LENGTH + 1)
    }

    pub fn magnitude(&self) -> f64 {
        padded(self.size() + self.radius, LENGTH + 1)
    }

    pub fn range(&self) -> Interval {
        Interval::around(self.coefficients[0], self.variation())
    }

    pub fn negated(&self) -> Self {
        Self { coefficients: self.coefficients.map(|coefficient| -coefficient), ..*self }
    }

    pub fn plus(&self, other: &Self) -> Self {
        let mut sum = Self::exact(&from_fn::<_, LENGTH, _>(|k| self.coefficients[k] + other.coefficients[k]));
        sum.radius = padded(self.radius + other.radius + UNIT * sum.size(), LENGTH + 3);
        sum.cut_off = self.cut_off + other.cut_off;
        sum
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    pub fn scaled(&self, factor: Interval) -> Self {
        Self::combination([(factor.mid(), factor.rad(), self)])
    }

    /// Σ w·series, with each weight given by a midpoint and a radius.
    pub fn combination<'a>(terms: impl IntoIterator<Item = (f64, f64, &'a Self)>) -> Self {
        let (mut sum, mut count, mut size) = (Self::default(), 0, 0.0);
        for (weight, doubt, term) in terms {
            for (total, coefficient) in sum.coefficients.iter_mut().zip(&term.coefficients) {
                *total += weight * coefficient;
            }
            let own = term.size();
            sum.radius += weight.abs() * term.radius + doubt * (own + term.radius);
            sum.cut_off += weight.abs() * term.cut_off;
            (count, size) = (count + 1, size + weight.abs() * own);
        }
        sum.radius = padded(sum.radius + gamma(count) * size, LENGTH + count + 4);
        sum
    }

    pub fn times(&self, other: &Self) -> Self {
        let (a, b) = (&self.coefficients, &other.coefficients);
        let (mut coefficients, cut_off) = product_of_swings(a, b);
        coefficients[0] += a[0] * b[0];
        for k in 1..LENGTH {
            coefficients[k] += a[0] * b[k] + b[0] * a[k];
        }
        // The large terms, with a first coefficient as a factor, come last and are rounded least.
        let (swing_a, swing_b) = (self.swing(), other.swing());
        let rounding = gamma(2) * (a[0] * b[0]).abs()
            + gamma(3) * (a[0].abs() * swing_b + b[0].abs() * swing_a)
            + gamma(LENGTH + 3) * swing_a * swing_b;
        let carried =
            self.radius * (b[0].abs() + swing_b + other.radius) + other.radius * (a[0].abs() + swing_a);
        let radius = padded(cut_off + rounding + carried, 2 * LENGTH + 8);
        let carried =
            self.cut_off * (b[0].abs() + swing_b + other.radius) + other.cut_off * (a[0].abs() + swing_a);
        Self { coefficients, radius, cut_off: cut_off + carried }
    }

    /// The derivative of the polynomial, without the radius.
    pub fn slope(&self) -> Self {
        let mut slope = [0.0; LENGTH + 1];
        let mut size = 0.0;
        for k in (1..LENGTH).rev() {
            slope[k - 1] = slope[k + 1] + (2 * k) as f64 * self.coefficients[k];
            // The coefficients of Tₖ′ add up to k², and cₖ takes part in at most k roundings.
            size += (k * k * k) as f64 * self.coefficients[k].abs();
        }
        slope[0] /= 2.0;
        Self { radius: padded(gamma(2) * size, LENGTH + 2), ..Self::exact(&slope[..LENGTH]) }
    }

    /// The value at τ = `side`, which is ±1.
    pub fn at_end(&self, side: f64) -> Interval {
        let signed = |k: usize| Interval::point(self.coefficients[k] * if k % 2 == 1 { side } else { 1.0 });
        (0..LENGTH).rev().map(signed).sum::<Interval>().widen(self.radius)
    }
}

/// Tₖ(place) for each k. Within [−1, 1], the error is at most 4k² units of roundoff: each step of
/// the recurrence adds 4 or less, which the later ones multiply by at most their number.
pub fn polynomials_at(place: f64) -> Coefficients {
    let mut values = [1.0; LENGTH];
    values[1] = place;
    for k in 2..LENGTH {
        values[k] = 2.0 * place * values[k - 1] - values[k - 2];
    }
    values
}

/// The product of two series without their first coefficients, by TⱼTₖ = (Tⱼ₊ₖ + T|ⱼ₋ₖ|)/2, and the
/// size of the terms that are too high to keep.
#[multiversion(targets("x86_64+avx2"))]
fn product_of_swings(a: &Coefficients, b: &Coefficients) -> (Coefficients, f64) {
    let mut mirrored = [0.0; 3 * LENGTH];
    for k in 1..LENGTH {
        (mirrored[LENGTH + k], mirrored[LENGTH - k]) = (b[k] / 2.0, b[k] / 2.0);
    }
    let (mut product, mut cut_off, mut highest) = ([0.0; LENGTH], 0.0, 0.0);
    for j in 1..LENGTH {
        let (below, above) = (&mirrored[LENGTH - j..][..LENGTH], &mirrored[LENGTH + j..][..LENGTH]);
        for k in 0..LENGTH {
            product[k] += a[j] * (below[k] + above[k]);
        }
        highest += b[LENGTH - j].abs();
        cut_off += a[j].abs() * highest;
    }
    product[0] /= 2.0;
    (product, cut_off / 2.0)
}

/// A series for each position of the tape.
pub fn evaluate(tape: &Tape, slots: &[Series]) -> Result<Vec<Series>, DomainFault> {
    let mut at: Vec<Series> = Vec::with_capacity(tape.ops.len());
    for op in &tape.ops {
        at.push(match *op {
            Op::Constant(value) => Series::constant(value),
            Op::Input(slot) => slots[slot],
            Op::Neg(a) => at[a].negated(),
            Op::Add(a, b) => at[a].plus(&at[b]),
            Op::Sub(a, b) => at[a].minus(&at[b]),
            Op::Scale(factor, a) => at[a].scaled(factor),
            Op::Mul(a, b) => at[a].times(&at[b]),
            Op::Square(a) => at[a].times(&at[a]),
            Op::Div(a, b) => at[a].over(&at[b]).ok_or(DomainFault::Division)?,
            Op::Power(a, exponent) => at[a].power(exponent).ok_or(DomainFault::Power)?,
            Op::Call(function, a) => at[a].call(function).ok_or(DomainFault::Call(function))?,
        });
    }
    Ok(at)
}
