//! Powers, roots, exponentials and trigonometric functions of models.
//!
//! Each is a Taylor sum about the model's centre, with a bound on the rest. A function returns `None`
//! if its argument may leave its domain.

use super::Model;
use crate::model::Function;
use crate::numeric::Interval;
use crate::numeric::round::add_up;

impl Model {
    pub fn reciprocal(&self) -> Option<Self> {
        let range = self.tighter_if(|range| range.contains(0.0));
        if range.contains(0.0) {
            return None;
        }
        let scale = Interval::ONE / self.centre();
        Some(self.binomial_series(-Interval::ONE, scale).or_constant(Interval::ONE / range))
    }

    /// For a base that is positive, or else not negative and a positive exponent.
    pub fn power(&self, exponent: Interval) -> Option<Self> {
        let range = self.tighter_if(|range| range.lo() <= 0.0).pow(exponent)?;
        let scale = Interval::point(self.centre()).pow(exponent).unwrap_or(Interval::ENTIRE);
        Some(self.binomial_series(exponent, scale).or_constant(range))
    }

    pub fn call(&self, function: Function) -> Option<Self> {
        let centre = Interval::point(self.centre());
        Some(match function {
            Function::Sqrt => {
                let range = self.tighter_if(|range| range.lo() < 0.0).sqrt()?;
                let scale = centre.sqrt().unwrap_or(Interval::ENTIRE);
                self.binomial_series(0.5.into(), scale).or_constant(range)
            }
            Function::Exp => {
                let range = self.range().exp();
                self.taylor_series(&[centre.exp()], range.hull(centre.exp()).mag()).or_constant(range)
            }
            Function::Log => {
                let range = self.tighter_if(|range| range.lo() <= 0.0).ln()?;
                self.log_series().or_constant(range)
            }
            Function::Sin => {
                let (sin, cos) = (centre.sin(), centre.cos());
                self.taylor_series(&[sin, cos, -sin, -cos], 1.0).or_constant(self.range().sin())
            }
            Function::Cos => {
                let (sin, cos) = (centre.sin(), centre.cos());
                self.taylor_series(&[cos, -sin, -cos, sin], 1.0).or_constant(self.range().cos())
            }
            Function::Tan => &self.call(Function::Sin)? * &self.call(Function::Cos)?.reciprocal()?,
        })
    }

    fn tighter_if(&self, is_too_wide: fn(Interval) -> bool) -> Interval {
        Some(self.range()).filter(|&range| !is_too_wide(range)).unwrap_or_else(|| self.tight_range())
    }

    fn or_constant(self, range: Interval) -> Self {
        let is_finite = self.deviation().is_finite() && self.centre().is_finite();
        let is_better = is_finite && (self.radius <= range.rad() || self.radius <= 1e-14 * range.mag());
        if is_better { self } else { Self::constant(self.basis, range) }
    }

    /// The highest power in a Taylor sum. Error symbols need the first, and gain from the second.
    fn order(&self) -> usize {
        self.basis.top().max(2)
    }

    /// The model less its centre, and a bound on its magnitude.
    fn offset(&self) -> (Self, f64) {
        let mut offset = self.clone();
        offset.coefficients[0] = 0.0;
        let reach = offset.range().mag();
        (offset, reach)
    }

    /// Σ cₖ·selfᵏ, give or take `rest`.
    fn sum_of_powers(&self, coefficients: &[Interval], rest: f64) -> Self {
        let [lower @ .., next, last] = coefficients else { unreachable!("an order is at least 2") };
        let mut sum = self.scaled(*last);
        sum.shift(*next);
        for &coefficient in lower.iter().rev() {
            sum = &sum * self;
            sum.shift(coefficient);
        }
        sum.radius = add_up(sum.radius, rest);
        sum
    }

    /// For a function whose derivatives at the centre repeat, and are at most `most` between there
    /// and any value. Lagrange's remainder is most·reachⁿ⁺¹/(n + 1)!.
    fn taylor_series(&self, derivatives: &[Interval], most: f64) -> Self {
        let (offset, reach) = self.offset();
        let (mut factor, mut rest) = (Interval::ONE, Interval::new(0.0, most));
        let mut coefficients = Vec::new();
        for k in 0..=self.order() {
            coefficients.push(derivatives[k % derivatives.len()] * factor);
            factor = factor / (k + 1) as f64;
            rest = rest * reach / (k + 1) as f64;
        }
        offset.sum_of_powers(&coefficients, rest.mag())
    }

    /// scale·(1 + z)ᵖ for z = self/centre − 1. From k on, |p − k|/(k + 1) ≤ max(1, (|p| + k)/(k + 1)).
    fn binomial_series(&self, exponent: Interval, scale: Interval) -> Self {
        let mut coefficients = vec![scale];
        for k in 0..=self.order() {
            coefficients.push(coefficients[k] * (exponent - k as f64) / (k + 1) as f64);
        }
        let k = (self.order() + 1) as f64;
        self.relative_series(&coefficients, ((exponent.abs() + k) / (k + 1.0)).hi().max(1.0))
    }

    fn log_series(&self) -> Self {
        let mut coefficients = vec![Interval::point(self.centre()).ln().unwrap_or(Interval::ENTIRE)];
        let sign = |k: usize| Interval::point(if k % 2 == 1 { 1.0 } else { -1.0 });
        coefficients.extend((1..=self.order() + 1).map(|k| sign(k) / k as f64));
        self.relative_series(&coefficients, 1.0)
    }

    /// A series in z = self/centre − 1. From the last coefficient given, each is at most `growth` times
    /// the one before, so the rest is below a geometric series.
    fn relative_series(&self, coefficients: &[Interval], growth: f64) -> Self {
        let relative = self.offset().0.scaled(Interval::ONE / self.centre());
        let reach = Interval::point(relative.range().mag());
        let gap = Interval::ONE - reach * growth;
        let (kept, first_left_out) = coefficients.split_at(coefficients.len() - 1);
        let rest = kept.iter().fold(first_left_out[0], |term, _| term * reach) / gap;
        relative.sum_of_powers(kept, if gap.lo() > 0.0 { rest.mag() } else { f64::INFINITY })
    }
}
