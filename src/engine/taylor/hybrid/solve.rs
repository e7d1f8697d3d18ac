//! Solves an equation on a set for one of its parameters.
//!
//! At a transversal crossing that parameter is the time, which becomes a function of the others.
//! Next to a tangency it is another, and the time at which a run touches the guard takes its place.

use super::patch::{Patch, effect, powers};
use crate::numeric::Interval;
use crate::set::taylor::{Model, name_radii};

const NEWTON_STEPS: usize = 12;
/// How many parameters are tried, besides the one that is preferred.
const CANDIDATES: usize = 2;

/// The parameters to try: `preferred`, and then those on which the quantity depends most.
pub fn pivots(quantity: &Model, preferred: Option<usize>) -> Vec<usize> {
    let mut others: Vec<usize> =
        (0..quantity.basis.parameters()).filter(|&at| Some(at) != preferred).collect();
    others.sort_by(|&a, &b| effect(quantity, b).total_cmp(&effect(quantity, a)));
    others.truncate(CANDIDATES);
    // One that the quantity hardly depends on would be mapped far outside its range.
    let largest = others.iter().chain(&preferred).map(|&at| effect(quantity, at)).fold(0.0, f64::max);
    others.retain(|&at| effect(quantity, at) > 0.2 * largest);
    preferred.into_iter().chain(others).collect()
}

/// The value of a parameter θ wherever `quantity` is 0, as a model in the other parameters.
///
/// For any guess g, P(θ) = P(g) + (θ − g)·D(θ), where Horner's scheme gives the polynomial D. So where
/// the quantity P(θ) + e is 0, θ = g − (P(g) + e)/D(θ). `None` if D may be 0 for some θ in [−1, 1].
pub fn root(quantity: &Model, parameter: usize) -> Option<Model> {
    let terms = powers(quantity, parameter);
    let guess = guess(&terms)?;
    let mut quotient = vec![terms.last()?.clone()];
    for term in terms.iter().rev().skip(1) {
        quotient.push(&(quotient.last()? * &guess) + term);
    }
    let residual = quotient.pop()?;
    quotient.reverse();
    let basis = guess.basis;
    // Quarters, since an interval for θ loses its dependence.
    let slopes = (0..4).map(|quarter| {
        let part = Interval::new(0.0, 0.5) + (0.5 * f64::from(quarter) - 1.0);
        substituted(&quotient, &Model::constant(basis, part)).range()
    });
    let slope = slopes.reduce(Interval::hull).filter(|slope| !slope.contains(0.0))?;
    let near = guess.shifted(-residual.range() / slope);
    let inverse = substituted(&quotient, &near)
        .reciprocal()
        .filter(|inverse| inverse.error() < (Interval::ONE / slope).rad());
    let step = match inverse {
        Some(inverse) => &residual * &inverse,
        None => residual.scaled(Interval::ONE / slope),
    };
    Some(&guess - &step)
}

/// A polynomial near the root. Each step of the chord method gains a degree.
fn guess(terms: &[Model]) -> Option<Model> {
    let (mut centre, mut slope) = (0.0, 0.0);
    for _ in 0..NEWTON_STEPS {
        let step = |(value, slope): (f64, f64), term: &Model| {
            (value * centre + term.centre(), slope * centre + value)
        };
        let value;
        (value, slope) = terms.iter().rev().fold((0.0, 0.0), step);
        centre -= value / slope;
    }
    let basis = terms[0].basis;
    let mut guess = (centre.abs() < 2.0).then(|| Model::constant(basis, centre.into()))?;
    for _ in 0..basis.top() {
        guess.add_scaled((-1.0 / slope).into(), &substituted(terms, &guess).polynomial());
        guess = guess.polynomial();
    }
    Some(guess)
}

/// Σ termsₖ·valueᵏ.
fn substituted(terms: &[Model], value: &Model) -> Model {
    let is_nought = |term: &&Model| term.deviation() == 0.0 && term.centre() == 0.0 && term.error() == 0.0;
    let mut rest = terms.iter().rev().skip_while(is_nought);
    let top = rest.next().unwrap_or(&terms[0]).clone();
    rest.fold(top, |sum, term| &(&sum * value) + term)
}

impl Patch {
    /// The set with `value` in the place of a parameter. Limits keep the value within [−1, 1].
    pub fn with_value(&self, parameter: usize, value: &Model) -> Self {
        // The value's error moves all coordinates together.
        let mut value = value.clone();
        value.symbols.resize(self.symbol_count().max(value.symbols.len()), 0.0);
        name_radii(std::slice::from_mut(&mut value));
        let mut patch = self.map(|model| substituted(&powers(model, parameter), &value));
        let ends = [value.shifted(-Interval::ONE), (-&value).shifted(-Interval::ONE)];
        patch.limits.extend(ends);
        patch
    }
}
