//! Turns the floats of a witness into exact choices.

use super::Inequality;
use crate::model::{Constraint, Expr, Number, Relation, Symbol, Witness};
use crate::numeric::Interval;

/// A constraint is taken to be meant as an equality within this share of the size of its terms.
const NEARLY_TIGHT: f64 = 1e-9;
const LARGEST_DEFINITION: usize = 100_000;

type Values = Vec<(Symbol, Expr)>;

/// Exact values near the `wished` floats, as expressions in the other symbols. An unknown that is
/// on a boundary up to rounding is put on it, or just inside if it is strict. Also returns the
/// inequalities that do not hold by construction, with the values put in, for the caller to check.
pub fn settle(
    wished: &[(Symbol, f64)],
    inequalities: Vec<Inequality>,
    value_of: &impl Fn(Symbol) -> Option<f64>,
) -> Option<(Values, Vec<Inequality>)> {
    let wish = |symbol| wished.iter().find(|(unknown, _)| *unknown == symbol).map(|(_, value)| *value);
    let float_of = |symbol| wish(symbol).or_else(|| value_of(symbol));
    let number = |value: f64| Number::shortest(value).map(Expr::from);
    let mut values: Vec<(Symbol, Expr)> = Vec::new();
    let put_in = |expr: &mut Expr, values: &[(Symbol, Expr)]| {
        expr.substitute(&|symbol| {
            values.iter().find(|(known, _)| *known == symbol).map(|(_, value)| value.clone())
        });
    };
    let define = |values: &mut Vec<(Symbol, Expr)>, definition: (Symbol, Expr)| {
        values.iter_mut().for_each(|(_, value)| put_in(value, std::slice::from_ref(&definition)));
        values.push(definition);
        values.iter().all(|(_, value)| value.size() <= LARGEST_DEFINITION).then_some(())
    };

    // The two sides of an equality are neighbours, and go first: they leave no choice.
    let mirrors = |first: &Inequality, second: &Inequality| matches!(&second.excess, Expr::Neg(inner) if **inner == first.excess);
    let mut groups: Vec<&[Inequality]> = inequalities.chunk_by(mirrors).collect();
    groups.sort_by_key(|group| group.len() == 1);
    let mut open = Vec::new();
    for group in groups {
        let mut excess = group[0].excess.clone();
        let size = term_size(&excess, &float_of);
        let is_tight = excess.evaluate(&float_of).is_some_and(|value: f64| value >= -NEARLY_TIGHT * size);
        let is_strict = group.iter().any(|side| side.is_strict);
        put_in(&mut excess, &values);
        let margin = number(if is_strict { -1e-12 * size.max(1e-12) } else { 0.0 })?;
        let boundary = Constraint::new(excess, Relation::Equal, margin);
        let mut unknowns = Vec::new();
        boundary.visit_symbols(&mut |symbol| unknowns.extend(wish(symbol).map(|_| symbol)));
        let solved = |symbol| Some((symbol, boundary.solved_for(symbol)?.1));
        match unknowns.into_iter().filter(|_| is_tight || group.len() > 1).find_map(solved) {
            Some(definition) => {
                define(&mut values, definition)?;
                open.extend(group.iter().filter(|_| is_strict).cloned());
            }
            None => open.extend_from_slice(group),
        }
    }
    for &(symbol, value) in wished {
        if values.iter().all(|(known, _)| *known != symbol) {
            define(&mut values, (symbol, number(value)?))?;
        }
    }
    open.iter_mut().for_each(|inequality| put_in(&mut inequality.excess, &values));
    Some((values, open))
}

/// The sum of the magnitudes of an affine expression's terms.
pub fn term_size(expr: &Expr, value_of: &impl Fn(Symbol) -> Option<f64>) -> f64 {
    expr.affine::<Interval>().map_or(1.0, |form| {
        let sizes =
            form.terms.iter().map(|(symbol, factor)| factor.mag() * value_of(*symbol).map_or(0.0, f64::abs));
        form.constant.mag() + sizes.sum::<f64>()
    })
}

/// The witness with each number changed by up to a share of itself. Opposite shares move each number in opposite directions.
pub fn disturbed(witness: &Witness, share: f64, is_sampled: bool) -> Witness {
    let (mut witness, mut rng) = (witness.clone(), fastrand::Rng::with_seed(share.abs().to_bits()));
    let mut disturb = |value: &mut f64| *value *= 1.0 + share * (2.0 * rng.f64() - 1.0);
    witness.state.iter_mut().for_each(|(_, value)| disturb(value));
    let (mut old, mut new) = (0.0, 0.0);
    for segment in &mut witness.segments {
        let choices = segment.jump.iter_mut().flat_map(|jump| &mut jump.choices);
        segment.inputs.iter_mut().chain(choices).for_each(|(_, value)| disturb(value));
        if !is_sampled {
            let mut duration = segment.until - std::mem::replace(&mut old, segment.until);
            disturb(&mut duration);
            new += duration;
            segment.until = new;
        }
    }
    witness
}
