//! Sets of states whose parameters are subject to limits.

use crate::numeric::Interval;
use crate::set::padded;
use crate::set::taylor::{Basis, Model, Wish, maximum, norm};

/// A parameter is rescaled if the limits leave less of its range [−1, 1] than this.
const WORTHWHILE: f64 = 1.7;
/// An error symbol that makes up this share of a coordinate is better a parameter.
const LARGE_SYMBOL: f64 = 0.15;
const MOST_LIMITS: usize = 10;
/// The bisections for a bound that only tidies a set up, and for one that is kept.
const QUICK: usize = 3;
const THOROUGH: usize = 16;

/// The values of `state` at the parameters that meet all `limits`. Dropping a limit is sound.
#[derive(Clone, Debug)]
pub struct Patch {
    /// The states, and then the time.
    pub state: Vec<Model>,
    pub limits: Vec<Model>,
}

impl Patch {
    pub fn basis(&self) -> &'static Basis {
        self.state[0].basis
    }

    pub fn time(&self) -> &Model {
        &self.state[self.state.len() - 1]
    }

    pub fn map(&self, change: impl Fn(&Model) -> Model) -> Self {
        Self {
            state: self.state.iter().map(&change).collect(),
            limits: self.limits.iter().map(&change).collect(),
        }
    }

    /// The same set, with so many more parameters on which nothing depends.
    pub fn widened(&self, more: usize) -> Self {
        let basis = Basis::get(self.basis().parameters() + more, self.basis().degree());
        self.map(|model| model.in_basis(basis))
    }

    /// Holds the values that a quantity has within the limits, to about a share of its range. `None` if
    /// the set is empty.
    pub fn extent(&self, quantity: &Model, share: f64) -> Option<Interval> {
        let cells = if share < 0.01 { THOROUGH } else { QUICK };
        let wish = Wish { enough: f64::NEG_INFINITY, tolerance: share * quantity.deviation(), cells };
        let hi = maximum(quantity, &self.limits, &wish).upper;
        let lo = -maximum(&-quantity, &self.limits, &wish).upper;
        if lo > hi { None } else { Some(Interval::new(lo, hi)) }
    }

    /// The part of [−1, 1] outside which a parameter meets no limits. `None` if the set is empty.
    pub fn room(&self, parameter: usize) -> Option<Interval> {
        if self.limits.is_empty() {
            return Some(Interval::UNIT_BALL);
        }
        let own = Model::spanning(self.basis(), parameter, Interval::UNIT_BALL);
        self.extent(&own, 0.05)?.intersect(Interval::UNIT_BALL)
    }

    /// The set on the least box of parameters that is easily found. `None` if it is empty.
    pub fn contracted(mut self) -> Option<Self> {
        for _ in 0..2 {
            self.prune();
            if is_empty(&self.limits) {
                return None;
            }
            let mut has_gained = false;
            for parameter in 0..self.basis().parameters() {
                let room = self.room(parameter)?;
                if room.width() < WORTHWHILE {
                    self = self.map(|model| model.restricted(parameter, room));
                    has_gained = true;
                }
            }
            if !has_gained {
                break;
            }
        }
        Some(self)
    }

    /// Drops the limits that cut nothing off, and beyond a number those that cut least.
    pub fn prune(&mut self) {
        self.limits.retain(|limit| cut(limit) > 1e-7 && may_fail(limit));
        if self.limits.len() > MOST_LIMITS {
            self.limits.sort_by(|a, b| cut(b).total_cmp(&cut(a)));
            self.limits.truncate(MOST_LIMITS);
        }
    }

    /// Turns parameters into error symbols: those whose effect on every coordinate is `negligible`,
    /// and then the least important until `most` are left.
    pub fn simplified(mut self, negligible: &[f64], most: usize) -> Self {
        loop {
            let importance = |parameter: usize| {
                let shares = self.state.iter().zip(negligible).map(|(model, &negligible)| {
                    effect(model, parameter) / negligible.max(0.1 * model.error()).max(f64::MIN_POSITIVE)
                });
                (parameter, shares.fold(0.0, f64::max))
            };
            let count = self.basis().parameters();
            match (0..count).map(importance).min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((parameter, share)) if share <= 1.0 || count > most => self = self.without(parameter),
                _ => return self,
            }
        }
    }

    /// Turns the largest error symbols into parameters, up to `most` of those. Steps follow an error
    /// only to first order, so one that is a large part of the set would soon outgrow it.
    pub fn promoted(mut self, negligible: &[f64], most: usize) -> Self {
        while self.basis().parameters() < most {
            let share = |symbol: usize| {
                let shares = self.state.iter().zip(negligible).map(|(model, negligible)| {
                    let size = model.deviation() + model.error() + negligible / LARGE_SYMBOL;
                    model.symbols.get(symbol).map_or(0.0, |factor| factor.abs() / size)
                });
                (symbol, shares.fold(0.0, f64::max))
            };
            let largest = (0..self.symbol_count()).map(share).max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((symbol, _)) = largest.filter(|largest| largest.1 > LARGE_SYMBOL) else { break };
            self = self.widened(1);
            for model in
                self.state.iter_mut().chain(&mut self.limits).filter(|model| symbol < model.symbols.len())
            {
                model.coefficients[model.basis.parameters()] = std::mem::take(&mut model.symbols[symbol]);
            }
        }
        self
    }

    /// No model of the set has more error symbols.
    pub fn symbol_count(&self) -> usize {
        self.state.iter().chain(&self.limits).map(|model| model.symbols.len()).max().unwrap_or(0)
    }

    /// The set in a basis with the same parameters. The largest monomials that it lacks lie in [−1, 1],
    /// and so become error symbols, which keeps their effects on the coordinates together.
    pub fn in_basis(&self, basis: &'static Basis) -> Self {
        let weight = |&monomial: &usize| -> f64 {
            let shares = self.state.iter().map(|model| model.coefficients[monomial] / model.deviation());
            shares.map(f64::abs).fold(0.0, f64::max)
        };
        let mut named: Vec<(f64, usize)> =
            (basis.len()..self.basis().len()).map(|at| (weight(&at), at)).collect();
        named.sort_by(|a, b| b.0.total_cmp(&a.0));
        named.truncate(2 * self.state.len());
        let first = self.symbol_count();
        self.map(|model| {
            let mut model = model.clone();
            model.symbols.resize(first, 0.0);
            model.symbols.extend(named.iter().map(|&(_, at)| std::mem::take(&mut model.coefficients[at])));
            model.in_basis(basis)
        })
    }

    /// The linear term in the parameter becomes a new symbol, and the others go into the radius.
    fn without(&self, parameter: usize) -> Self {
        let symbol = self.symbol_count();
        self.map(|model| {
            let mut powers = powers(model, parameter);
            let mut rest = powers.remove(0);
            rest.symbols.resize(symbol, 0.0);
            rest.symbols.extend(powers.first_mut().map(|first| std::mem::take(&mut first.coefficients[0])));
            let lost: f64 = powers.iter().map(|power| norm(&power.coefficients)).sum();
            rest.radius = padded(rest.radius + lost, powers.len() + 1);
            rest
        })
    }
}

/// True only if the limits hold nowhere.
pub fn is_empty(limits: &[Model]) -> bool {
    limits.first().is_some_and(|first| {
        let wish = Wish { enough: f64::NEG_INFINITY, tolerance: 1.0, cells: QUICK };
        maximum(&Model::constant(first.basis, Interval::ZERO), limits, &wish).upper == f64::NEG_INFINITY
    })
}

/// The share of a limit's range at which it is sure to fail.
fn cut(limit: &Model) -> f64 {
    let range = limit.range();
    (range.hi() - 2.0 * limit.error()) / range.width().max(f64::MIN_POSITIVE)
}

/// The quick range of a curved limit is too wide to tell.
fn may_fail(limit: &Model) -> bool {
    let wish =
        Wish { enough: 2.0 * limit.error() + 1e-7 * limit.deviation(), tolerance: f64::INFINITY, cells: 0 };
    maximum(limit, &[], &wish).upper >= wish.enough
}

/// The sum of the magnitudes of the terms in a parameter.
pub fn effect(model: &Model, parameter: usize) -> f64 {
    let terms = model.coefficients.iter().enumerate();
    terms.filter(|(monomial, _)| model.basis.exponents(*monomial)[parameter] > 0).map(|(_, c)| c.abs()).sum()
}

/// The factors of 1, ξ, ξ², … for one parameter ξ, as models in the others. The first has the error.
pub fn powers(model: &Model, parameter: usize) -> Vec<Model> {
    let basis = model.basis;
    let smaller = Basis::get(basis.parameters() - 1, basis.degree());
    let mut powers = vec![Model::constant(smaller, Interval::ZERO); basis.top() + 1];
    for (monomial, &coefficient) in model.coefficients.iter().enumerate() {
        let exponents = basis.exponents(monomial);
        let others = exponents[..parameter].iter().chain(&exponents[parameter + 1..]).enumerate();
        let mut factors = others.flat_map(|(other, &power)| std::iter::repeat_n(other, power.into()));
        let position = factors.try_fold(0, |lower, other| smaller.raised(lower, other));
        let position = position.expect("a factor of a monomial has no higher degree");
        powers[usize::from(exponents[parameter])].coefficients[position] = coefficient;
    }
    (powers[0].symbols, powers[0].radius) = (model.symbols.clone(), model.radius);
    powers
}
