//! Quotients and elementary functions of series. `None` means that the domain may be left.
//!
//! Quotients, roots and logarithms are interpolated, and the error follows from a residual. The
//! other functions are Taylor sums about the first coefficient.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use super::{Coefficients, LENGTH, Series, polynomials_at};
use crate::model::Function;
use crate::numeric::Interval;
use crate::numeric::round::div_up;
use crate::set::padded;

/// A Taylor sum ends where its remainder is below this.
const NEGLIGIBLE: f64 = 2e-17;
/// Beyond these variations of the argument, a series is no better than an interval.
const WIDEST_ANGLE: f64 = 12.0;
const WIDEST_EXPONENT: f64 = 60.0;

/// Row j holds the polynomials at the j-th root of the first one that is not kept.
static AT_ROOTS: LazyLock<[Coefficients; LENGTH]> =
    LazyLock::new(|| from_fn(|j| polynomials_at((PI * (j as f64 + 0.5) / LENGTH as f64).cos())));

impl Series {
    fn samples(&self) -> Coefficients {
        from_fn(|j| (0..LENGTH).rev().map(|k| AT_ROOTS[j][k] * self.coefficients[k]).sum())
    }

    fn through(samples: Coefficients) -> Self {
        // Without their common part, the samples leave less rounding in the higher coefficients.
        let (common, mut series) = (samples[LENGTH / 2], Self::default());
        for (sample, row) in samples.iter().zip(AT_ROOTS.iter()) {
            let weight = (sample - common) * (2.0 / LENGTH as f64);
            series.coefficients.iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
        }
        series.coefficients[0] = common + series.coefficients[0] / 2.0;
        series
    }

    /// With an error of at most |`residual`| / `least`.
    fn within(self, residual: Self, least: f64) -> Self {
        Self {
            radius: padded(residual.magnitude() / least, 1),
            cut_off: 2.0 * residual.cut_off / least,
            ..self
        }
    }

    /// |a/b − y| = |a − b·y| / |b|.
    pub fn over(&self, divisor: &Self) -> Option<Self> {
        let least = Some(divisor.range().mig()).filter(|&least| least > 0.0)?;
        let (above, below) = (self.samples(), divisor.samples());
        let guess = Self::through(from_fn(|j| above[j] / below[j]));
        Some(guess.within(self.minus(&divisor.times(&guess)), least))
    }

    pub fn power(&self, exponent: Interval) -> Option<Self> {
        match (exponent * 2.0).as_integer().filter(|halves| halves % 2 != 0 && (-9..=9).contains(halves)) {
            Some(halves) => {
                let power = (0..halves.abs() / 2).fold(self.sqrt()?, |power, _| power.times(self));
                if halves > 0 { Some(power) } else { Self::exact(&[1.0]).over(&power) }
            }
            None => Some(self.ln()?.scaled(exponent).exp()),
        }
    }

    pub fn call(&self, function: Function) -> Option<Self> {
        match function {
            Function::Sqrt => self.sqrt(),
            Function::Exp => Some(self.exp()),
            Function::Log => self.ln(),
            Function::Sin => Some(self.wave(0)),
            Function::Cos => Some(self.wave(1)),
            Function::Tan => self.wave(0).over(&self.wave(1)),
        }
    }

    /// |√a − y| = |a − y²| / (√a + y).
    fn sqrt(&self) -> Option<Self> {
        let root = self.range().sqrt().filter(|root| root.lo() > 0.0)?;
        let guess = Self::through(self.samples().map(f64::sqrt));
        let least = Some((root + guess.range()).lo()).filter(|&least| least > 0.0)?;
        Some(guess.within(self.minus(&guess.times(&guess)), least))
    }

    /// log a − y = log(a·exp(−y)).
    fn ln(&self) -> Option<Self> {
        let range = self.range().ln()?;
        let guess = Self::through(self.samples().map(f64::ln));
        let ratio = self.times(&guess.negated().exp());
        Some(match ratio.range().ln() {
            Some(error) => Self { radius: error.mag(), cut_off: 2.0 * ratio.cut_off, ..guess },
            None => Self::rough(range),
        })
    }

    /// exp(c + v) = exp(c)·exp(v/2ᵏ) squared k times.
    fn exp(&self) -> Self {
        let (plain, variation) = (Self::rough(self.range().exp()), self.variation());
        if variation > WIDEST_EXPONENT {
            return plain;
        }
        let squarings = (variation.log2().ceil() as i32).max(0);
        let small = self.without_first().scaled(0.5f64.powi(squarings).into());
        let sum = small.taylor_sum(&|_| Interval::ONE, Interval::point(small.magnitude()).exp().hi());
        let power = (0..squarings).fold(sum, |power, _| power.times(&power));
        let series = power.scaled(Interval::point(self.coefficients[0]).exp());
        if series.radius <= plain.radius || variation < 1.0 { series } else { plain }
    }

    /// The sine's derivative of this order.
    fn wave(&self, order: usize) -> Self {
        if self.variation() > WIDEST_ANGLE {
            return Self::rough(if order == 0 { self.range().sin() } else { self.range().cos() });
        }
        let first = Interval::point(self.coefficients[0]);
        let (sine, cosine) = (first.sin(), first.cos());
        self.without_first().taylor_sum(&|k| [sine, cosine, -sine, -cosine][(order + k) % 4], 1.0)
    }

    fn without_first(&self) -> Self {
        let mut rest = *self;
        rest.coefficients[0] = 0.0;
        rest
    }

    /// φ of this series, from the derivatives of φ at 0 and a bound on all of them over its range.
    /// After n terms, Lagrange's remainder is at most bound·|v|ⁿ/n!.
    fn taylor_sum(&self, derivative: &dyn Fn(usize) -> Interval, bound: f64) -> Self {
        let (size, mut remainder, mut terms) = (self.magnitude(), bound, 0);
        while remainder > NEGLIGIBLE {
            terms += 1;
            remainder = div_up(padded(remainder * size, 1), terms as f64);
        }
        let mut sum = Self::constant(derivative(terms - 1));
        for k in (1..terms).rev() {
            sum = sum.times(self).scaled(Interval::ONE / k as f64).plus(&Self::constant(derivative(k - 1)));
        }
        Self { radius: padded(sum.radius + remainder, 1), ..sum }
    }
}
