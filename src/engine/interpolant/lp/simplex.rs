//! A dense primal simplex, in floats or in fractions. Nothing here needs to be right for a bound to hold.
//!
//! It keeps its basis between objectives, since a template asks for many over one polyhedron.

use super::{Coefficient, Rational};

/// Tolerances in floats, for a program whose entries and gains are scaled to about 1.
const SMALLEST_PIVOT: f64 = 1e-10;
const SMALLEST_GAIN: f64 = 1e-12;
const FEASIBLE: f64 = 1e-13;

pub trait Field: Clone + PartialOrd {
    const IS_ROUNDED: bool;
    const NOUGHT: Self;
    const UNIT: Self;
    fn add_product(&mut self, a: &Self, b: &Self);
    fn divided(&self, divisor: &Self) -> Self;
    fn flipped(&self) -> Self;
    /// −1, 0 or 1. The tolerance is for floats.
    fn sign(&self, tolerance: f64) -> i8;
    fn size(&self) -> f64;
}

impl Field for f64 {
    const IS_ROUNDED: bool = true;
    const NOUGHT: Self = 0.0;
    const UNIT: Self = 1.0;

    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += a * b;
    }

    fn divided(&self, divisor: &Self) -> Self {
        self / divisor
    }

    fn flipped(&self) -> Self {
        -self
    }

    fn sign(&self, tolerance: f64) -> i8 {
        i8::from(*self > tolerance) - i8::from(*self < -tolerance)
    }

    fn size(&self) -> f64 {
        self.abs()
    }
}

impl Field for Rational {
    const IS_ROUNDED: bool = false;
    const NOUGHT: Self = Self::ZERO;
    const UNIT: Self = Self::ONE;

    fn add_product(&mut self, a: &Self, b: &Self) {
        if a.signum() != 0 && b.signum() != 0 {
            *self = self.sum(&a.product(b));
        }
    }

    fn divided(&self, divisor: &Self) -> Self {
        if self.signum() == 0 { Self::ZERO } else { self.quotient(divisor) }
    }

    fn flipped(&self) -> Self {
        self.opposite()
    }

    fn sign(&self, _: f64) -> i8 {
        self.signum()
    }

    fn size(&self) -> f64 {
        self.nearest().abs()
    }
}

/// a + b·ε for an arbitrarily small ε > 0, which turns `x < a` into `x ≤ a − ε`.
#[derive(Clone, PartialEq, PartialOrd)]
pub struct Level<F>(pub F, pub F);

impl<F: Field> Level<F> {
    const ZERO: Self = Self(F::NOUGHT, F::NOUGHT);

    fn add_multiple(&mut self, factor: &F, other: &Self) {
        self.0.add_product(factor, &other.0);
        if !F::IS_ROUNDED {
            self.1.add_product(factor, &other.1);
        }
    }

    /// (other − self)/rate.
    fn steps_to(&self, other: &Self, rate: &F) -> Self {
        let mut gap = other.clone();
        gap.add_multiple(&F::UNIT.flipped(), self);
        Self(gap.0.divided(rate), if F::IS_ROUNDED { gap.1 } else { gap.1.divided(rate) })
    }
}

/// The upper and the lower end of a variable.
pub type Ends<F> = [Option<Level<F>>; 2];

/// The variables are the columns, and then the value of each row.
pub struct Tableau<F> {
    /// How each basic variable changes with each free one, row by row.
    entries: Vec<F>,
    ends: Vec<Ends<F>>,
    pub values: Vec<Level<F>>,
    basic: Vec<usize>,
    free: Vec<usize>,
    /// Rows that do not hold yet, and their limits, the first one last.
    violated: Vec<(usize, Level<F>)>,
}

impl<F: Field> Tableau<F> {
    /// Each row of `entries` is at most its limit.
    pub fn new(entries: Vec<F>, mut ends: Vec<Ends<F>>, limits: Vec<Level<F>>) -> Self {
        let (width, height) = (ends.len(), limits.len());
        let start = |[upper, lower]: &Ends<F>| match (upper, lower) {
            (Some(upper), _) if *upper < Level::ZERO => upper.clone(),
            (_, Some(lower)) if *lower > Level::ZERO => lower.clone(),
            _ => Level::ZERO,
        };
        let mut values: Vec<Level<F>> = Vec::with_capacity(width + height);
        values.extend(ends.iter().map(start));
        let mut violated = Vec::new();
        for (row, limit) in limits.into_iter().enumerate() {
            let mut value = Level::ZERO;
            entries[row * width..][..width].iter().zip(&values).for_each(|(a, x)| value.add_multiple(a, x));
            if value <= limit {
                ends.push([Some(limit), None]);
            } else {
                ends.push([None, None]);
                violated.push((row, limit));
            }
            values.push(value);
        }
        violated.reverse();
        let (basic, free) = ((width..width + height).collect(), (0..width).collect());
        Self { entries, ends, values, basic, free, violated }
    }

    /// Makes the rows hold one by one. For a row that cannot, it returns multipliers that seem to show
    /// so, and relaxes the row. `None` once all rows hold.
    pub fn next_conflict(&mut self) -> Option<Vec<F>> {
        while let Some((row, limit)) = self.violated.pop() {
            // A variable without ends has stayed basic.
            let (width, variable) = (self.free.len(), self.basic[row]);
            if self.values[variable] > limit {
                self.ends[variable] = [None, Some(limit.clone())];
                let mut gains: Vec<F> = self.entries[row * width..][..width].iter().map(F::flipped).collect();
                self.climb(&mut gains);
                let excess = limit.steps_to(&self.values[variable], &F::UNIT);
                if excess > Level::ZERO && (!F::IS_ROUNDED || excess.0.sign(FEASIBLE) > 0) {
                    self.ends[variable] = [Some(self.values[variable].clone()), None];
                    let mut multipliers = self.multipliers(&gains);
                    multipliers[row] = F::UNIT;
                    return Some(multipliers);
                }
            }
            self.ends[variable] = [Some(limit), None];
        }
        None
    }

    /// The multipliers of the rows, or `None` if the objective seems unbounded.
    pub fn maximise(&mut self, costs: &[F]) -> Option<Vec<F>> {
        let width = self.free.len();
        let mut gains: Vec<F> =
            self.free.iter().map(|&variable| costs.get(variable).cloned().unwrap_or(F::NOUGHT)).collect();
        for (row, &variable) in self.basic.iter().enumerate().filter(|(_, variable)| **variable < width) {
            add_row(&mut gains, &costs[variable], &self.entries[row * width..][..width]);
        }
        self.climb(&mut gains).then(|| self.multipliers(&gains))
    }

    fn multipliers(&self, gains: &[F]) -> Vec<F> {
        let mut multipliers = vec![F::NOUGHT; self.basic.len()];
        for (variable, gain) in self.free.iter().zip(gains).filter(|(_, gain)| gain.sign(SMALLEST_GAIN) > 0) {
            if let Some(row) = variable.checked_sub(self.free.len()) {
                multipliers[row] = gain.clone();
            }
        }
        multipliers
    }

    /// False if nothing stops the objective from rising.
    fn climb(&mut self, gains: &mut [F]) -> bool {
        let patience = 10 + self.values.len();
        for round in 0..10 * patience {
            let mut best: Option<(usize, f64)> = None;
            for (column, gain) in gains.iter().enumerate() {
                let (sign, variable) = (gain.sign(SMALLEST_GAIN), self.free[column]);
                let end = &self.ends[variable][usize::from(sign < 0)];
                if sign == 0 || end.as_ref() == Some(&self.values[variable]) {
                    continue;
                }
                // Most columns are small errors, which go to their ends without a pivot.
                if F::IS_ROUNDED && self.flips(column, sign) {
                    continue;
                }
                // Bland's rule, the first variable, cannot cycle.
                let merit = if round < patience { gain.size() } else { -(variable as f64) };
                if best.is_none_or(|(_, most)| merit > most) {
                    best = Some((column, merit));
                }
            }
            let Some((column, _)) = best else { break };
            let sign = gains[column].sign(0.0);
            let Some((step, blocking)) = self.longest_step(column, sign) else { return false };
            self.advance(column, sign, &step, blocking);
            if let Some(row) = blocking {
                self.exchange(row, column, gains);
            }
        }
        true
    }

    /// Moves a free variable to its end, if no row is in the way. For floats only.
    fn flips(&mut self, column: usize, sign: i8) -> bool {
        let (width, own) = (self.free.len(), self.free[column]);
        let Some(end) = self.ends[own][usize::from(sign < 0)].clone() else { return false };
        let mut change = end.0.clone();
        change.add_product(&F::UNIT.flipped(), &self.values[own].0);
        let is_blocked = self.basic.iter().enumerate().any(|(row, &variable)| {
            let entry = &self.entries[row * width + column];
            let effect = entry.sign(SMALLEST_PIVOT) * sign;
            effect != 0
                && self.ends[variable][usize::from(effect < 0)].as_ref().is_some_and(|end| {
                    let mut value = self.values[variable].0.clone();
                    value.add_product(entry, &change);
                    if effect > 0 { value > end.0 } else { value < end.0 }
                })
        });
        if !is_blocked {
            for (row, &variable) in self.basic.iter().enumerate() {
                self.values[variable].0.add_product(&self.entries[row * width + column], &change);
            }
            self.values[own] = end;
        }
        !is_blocked
    }

    /// How far a free variable can move, and the row that stops it before its own end does.
    fn longest_step(&self, column: usize, sign: i8) -> Option<(Level<F>, Option<usize>)> {
        let signed = |rate: &F| if sign > 0 { rate.clone() } else { rate.flipped() };
        let (width, own) = (self.free.len(), self.free[column]);
        let own_end = self.ends[own][usize::from(sign < 0)].as_ref();
        let mut best = own_end.map(|end| (self.values[own].steps_to(end, &signed(&F::UNIT)), None));
        for (row, &variable) in self.basic.iter().enumerate() {
            let entry = &self.entries[row * width + column];
            let effect = entry.sign(SMALLEST_PIVOT) * sign;
            let Some(end) = self.ends[variable][usize::from(effect < 0)].as_ref().filter(|_| effect != 0)
            else {
                continue;
            };
            let step = self.values[variable].steps_to(end, &signed(entry));
            let step = if step > Level::ZERO { step } else { Level::ZERO };
            let wins_tie = |other: usize| match F::IS_ROUNDED {
                true => entry.size() > self.entries[other * width + column].size(),
                false => variable < self.basic[other],
            };
            let is_shorter = |(least, other): &(Level<F>, Option<usize>)| {
                step < *least || (step == *least && other.is_some_and(wins_tie))
            };
            if best.as_ref().is_none_or(is_shorter) {
                best = Some((step, Some(row)));
            }
        }
        best
    }

    /// Moves a free variable, and puts the variable that stops it exactly on its end.
    fn advance(&mut self, column: usize, sign: i8, step: &Level<F>, blocking: Option<usize>) {
        let width = self.free.len();
        let change = if sign > 0 { step.clone() } else { Level(step.0.flipped(), step.1.flipped()) };
        self.values[self.free[column]].add_multiple(&F::UNIT, &change);
        for (row, &variable) in self.basic.iter().enumerate() {
            self.values[variable].add_multiple(&self.entries[row * width + column], &change);
        }
        let (stopped, heading) = match blocking {
            Some(row) => (self.basic[row], self.entries[row * width + column].sign(0.0) * sign),
            None => (self.free[column], sign),
        };
        if let Some(end) = &self.ends[stopped][usize::from(heading < 0)] {
            self.values[stopped] = end.clone();
        }
    }

    fn exchange(&mut self, row: usize, column: usize, gains: &mut [F]) {
        let width = self.free.len();
        let pivot = self.entries[row * width + column].flipped();
        let mut solved: Vec<F> =
            self.entries[row * width..][..width].iter().map(|a| a.divided(&pivot)).collect();
        solved[column] = F::UNIT.flipped().divided(&pivot);
        let others = self.entries.chunks_mut(width).enumerate().filter(|(other, _)| *other != row);
        for other in others.map(|(_, other)| other).chain([gains]) {
            let factor = std::mem::replace(&mut other[column], F::NOUGHT);
            add_row(other, &factor, &solved);
        }
        self.entries[row * width..][..width].swap_with_slice(&mut solved);
        std::mem::swap(&mut self.basic[row], &mut self.free[column]);
    }
}

fn add_row<F: Field>(target: &mut [F], factor: &F, source: &[F]) {
    if factor.sign(0.0) != 0 {
        target.iter_mut().zip(source).for_each(|(sum, entry)| sum.add_product(factor, entry));
    }
}
