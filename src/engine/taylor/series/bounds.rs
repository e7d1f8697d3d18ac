//! How far the polynomials are from the exact values.
//!
//! A node's *residual* bounds how far it misses its own equation, with its operands' polynomials put in.
//! Its *error* adds what the operands' errors do. Errors are convex in those of the slots.

use super::profile::{Profile, measure};
use super::program::Node;
use super::{Grid, Lanes, Series};
use crate::engine::nonlinear::DomainFault;
use crate::model::Function;
use crate::numeric::Interval;
use crate::numeric::round::gamma;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Residual {
    whole: Lanes,
    /// The part that comes from the powers of time that were left out.
    in_time: Lanes,
}

impl Residual {
    fn plus(self, other: Self) -> Self {
        Self { whole: self.whole + other.whole, in_time: self.in_time + other.in_time }
    }

    fn widened(self, by: Lanes) -> Self {
        Self { whole: self.whole + by, ..self }
    }

    fn times(self, factor: Lanes) -> Self {
        Self { whole: self.whole * factor, in_time: self.in_time * factor }
    }
}

impl Series<'_> {
    /// Finds the profiles and residuals for a step over the grid.
    pub fn measure(&mut self, grid: &Grid, values: &mut Vec<Lanes>) -> Result<(), DomainFault> {
        for (own, node) in self.program.nodes.iter().enumerate() {
            let size = |node: usize| self.profiles[node].size;
            let size = match *node {
                _ if self.program.is_profiled[own] => {
                    let series = &self.coefficients[self.offset(own, 0)..self.offset(own + 1, 0)];
                    measure(&mut self.profiles[own], self.basis, series, grid, values);
                    continue;
                }
                Node::Linear(ref sum) => {
                    sum.constant.mag() + sum.terms.iter().map(|term| term.0.mag() * size(term.1)).sum::<f64>()
                }
                Node::Product(a, b) => size(a) * size(b),
                _ => f64::INFINITY,
            };
            self.profiles[own].size = Lanes::all(size).padded().last();
        }
        let share = Grid::share_from(self.terms);
        for (own, node) in self.program.nodes.iter().enumerate() {
            self.residuals[own] = self.residual(own, node, grid, share)?;
        }
        Ok(())
    }

    fn residual(&self, own: usize, node: &Node, grid: &Grid, share: Lanes) -> Result<Residual, DomainFault> {
        let of = |node: usize| &self.profiles[node];
        let rounding = gamma(2 * self.terms + 2 * self.basis.most_summands() + 6);
        let left_out = |a: usize, b: usize, is_derived: bool| {
            let in_time = share * tail(of(a), of(b), self.terms);
            let whole = in_time + truncation(of(a), of(b), is_derived) + rounding * of(a).size * of(b).size;
            Residual { whole, in_time }
        };
        // For an equation whose right side is the node a.
        let misfit = |a: usize, from: usize| {
            let misfits = (from..self.terms).map(|k| grid.powers[k] * self.misfits[own][k]);
            misfits.fold(Lanes::all(rounding * of(a).size), |sum, term| sum + term)
        };
        let at_first = |node: usize| Lanes::all(self.misfits[node][0]);
        Ok(match *node {
            Node::Slot => Residual::default(),
            Node::Linear(ref sum) => {
                let slack = |factor: Interval| factor.rad() + gamma(sum.terms.len() + 1) * factor.mag();
                let terms = sum.terms.iter().map(|&(factor, term)| slack(factor) * of(term).size);
                Residual::default().widened(Lanes::all(slack(sum.constant) + terms.sum::<f64>()))
            }
            Node::Product(a, b) => left_out(a, b, false),
            Node::Quotient(a, b, _) => left_out(b, own, false).widened(misfit(a, 0)),
            Node::Root(a) => left_out(own, own, false).widened(misfit(a, 0)),
            // w = v − exp a has w′ = a′·w + ρ, so it grows by at most exp of the change of a.
            Node::Exp(a) => {
                let change = of(a).grades.iter().fold(Lanes::ZERO, |sum, grade| sum + grade.change);
                left_out(a, own, true).widened(at_first(own)).times(change.padded().map(exp_up))
            }
            // (v − log a)′ = ρ/a.
            Node::Log(a, fault) => {
                let least = Some(of(a).least()).filter(|least| least.is_positive()).ok_or(fault)?;
                let inverse = Lanes::all(1.0 / least.0.into_iter().fold(f64::INFINITY, f64::min));
                left_out(own, a, true).widened(misfit(a, 1)).times(inverse).widened(at_first(own))
            }
            // The pair of errors is turned by a′, which keeps its length, and pushed by the two ρ.
            Node::Sin(a) => left_out(a, own, true)
                .plus(left_out(a, own + 1, true))
                .widened(at_first(own) + at_first(own + 1)),
            Node::Cos(_) => self.residuals[own - 1],
        })
    }

    /// Finds the errors of all nodes from those of the slots. If `in_time` is set, it counts only the
    /// residuals in time, and the result is no bound.
    pub fn propagate(&mut self, in_time: bool) -> Result<(), DomainFault> {
        let positive = |lanes: Lanes, fault| if lanes.is_positive() { Ok(lanes) } else { Err(fault) };
        for (own, node) in self.program.nodes.iter().enumerate() {
            let (of, error) = (|node: usize| &self.profiles[node], |node: usize| self.errors[node]);
            let residual = if in_time { self.residuals[own].in_time } else { self.residuals[own].whole };
            let error = match *node {
                Node::Slot => continue,
                Node::Linear(ref sum) => sum
                    .terms
                    .iter()
                    .fold(residual, |total, &(factor, term)| total + error(term) * factor.mag()),
                Node::Product(a, b) => {
                    residual + (of(a).magnitude() + error(a)) * error(b) + of(b).magnitude() * error(a)
                }
                // (a + α)/(b + β) − v = (a − v·b + α − v·β)/(b + β)
                Node::Quotient(a, b, fault) => {
                    let divisor = positive(of(b).least_magnitude().less(error(b)), fault)?;
                    (residual + error(a) + of(own).magnitude() * error(b)) / divisor
                }
                // √(a + α) − v = (a + α − v²)/(√(a + α) + v)
                Node::Root(a) => {
                    let fault = DomainFault::Call(Function::Sqrt);
                    let root = positive(of(a).least().less(error(a)), fault)?.map(f64::sqrt);
                    (residual + error(a)) / (root + positive(of(own).least(), fault)?)
                }
                // |exp α − 1| ≤ |α|·exp |α|
                Node::Exp(a) => residual + (of(own).magnitude() + residual) * error(a) * error(a).map(exp_up),
                Node::Log(a, fault) => residual + error(a) / positive(of(a).least().less(error(a)), fault)?,
                // |sin(a + α) − sin a| ≤ |cos a|·|α| + α²/2, and likewise for the cosine.
                Node::Sin(a) | Node::Cos(a) => {
                    let other = of(if matches!(node, Node::Sin(_)) { own + 1 } else { own - 1 });
                    let slope = (other.magnitude() + residual).map(|slope| slope.min(1.0));
                    residual + (slope + error(a) * 0.5) * error(a)
                }
            };
            self.errors[own] = error.padded();
        }
        Ok(())
    }
}

/// For x ≥ 0, up to rounding.
fn exp_up(x: f64) -> f64 {
    if x <= 0.5 { 1.0 + x + 0.6 * x * x } else { Interval::point(x).exp().hi() }
}

/// The terms of a·b with a power of time from `terms` on, at the end of the step.
fn tail(a: &Profile, b: &Profile, terms: usize) -> f64 {
    let (mut higher, mut sum) = (0.0, 0.0);
    for k in 1..terms {
        higher += b.orders[terms - k];
        sum += a.orders[k] * higher;
    }
    sum
}

/// The terms of a·b of too high a degree in the parameters, or those of ∫ a′·b. The integral has the
/// terms of the product, each times j/k ≤ 1, and none with j = 0.
fn truncation(a: &Profile, b: &Profile, is_derived: bool) -> Lanes {
    let (mut higher, mut sum) = (Lanes::ZERO, Lanes::ZERO);
    for (a, b) in a.grades[1..].iter().zip(b.grades.iter().rev()) {
        higher += if is_derived { b.change + b.first } else { b.most };
        sum += if is_derived { a.change } else { a.most } * higher;
    }
    sum
}
