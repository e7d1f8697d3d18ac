//! Expands a tape about a curve, to second order in the symbols of the initial set.

use super::Series;
use crate::engine::nonlinear::{Op, Tape};
use crate::model::Function;
use crate::numeric::Interval;

/// The coefficient of each symbol, and then of each of [`pairs`]. What is left out is 0.
pub type Parts = Vec<Option<Series>>;

/// The factors of each product of two symbols.
pub fn pairs(symbols: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..symbols).flat_map(move |a| (a..symbols).map(move |b| [a, b]))
}

/// The parts of each output, from the `values` of all positions along the curve and the parts of
/// the slots. `None` if a derivative may not be defined.
pub fn expand(
    tape: &Tape,
    values: &[Series],
    slots: &[Parts],
    symbols: usize,
    has_products: bool,
) -> Option<Vec<Parts>> {
    let paired = if has_products { symbols } else { 0 };
    let (one, half) = (Series::exact(&[1.0]), Interval::point(0.5));
    let mut at: Vec<Parts> = Vec::with_capacity(tape.ops.len());
    for (op, own) in tape.ops.iter().zip(values) {
        let product = |a: usize, b: usize| {
            with_cross(sum(times(&at[a], &values[b]), times(&at[b], &values[a])), &at[a], &at[b], paired)
        };
        // φ(a + Δ) = φ(a) + φ′(a)·Δ + φ″(a)·Δ²/2 + …
        let through = |a: usize, first: Series, second: Series| {
            let bent = times(&at[a][..paired.min(at[a].len())], &second.scaled(half));
            with_cross(times(&at[a], &first), &bent, &at[a], paired)
        };
        at.push(match *op {
            Op::Constant(_) => Parts::new(),
            Op::Input(slot) => slots[slot].clone(),
            Op::Neg(a) => map(&at[a], &Series::negated),
            Op::Add(a, b) => sum(at[a].clone(), at[b].clone()),
            Op::Sub(a, b) => sum(at[a].clone(), map(&at[b], &Series::negated)),
            Op::Scale(factor, a) => map(&at[a], &|part| part.scaled(factor)),
            Op::Mul(a, b) => product(a, b),
            Op::Square(a) => product(a, a),
            // For y = a/b, b·Δy = Δa − y·Δb − Δy·Δb.
            Op::Div(a, b) => {
                let inverse = one.over(&values[b])?;
                let change = times(&sum(at[a].clone(), times(&at[b], &own.negated())), &inverse);
                let bent = times(&change[..paired.min(change.len())], &inverse.negated());
                with_cross(change, &bent, &at[b], paired)
            }
            Op::Power(a, _) | Op::Call(_, a) if at[a].is_empty() => Parts::new(),
            Op::Power(a, exponent) => {
                let first = own.over(&values[a])?.scaled(exponent);
                through(a, first, first.over(&values[a])?.scaled(exponent - 1.0))
            }
            Op::Call(Function::Sqrt, a) => {
                let first = one.over(own)?.scaled(half);
                through(a, first, first.over(&values[a])?.scaled(-half))
            }
            Op::Call(Function::Exp, a) => through(a, *own, *own),
            Op::Call(Function::Log, a) => {
                let first = one.over(&values[a])?;
                through(a, first, first.times(&first).negated())
            }
            Op::Call(Function::Sin, a) => through(a, values[a].call(Function::Cos)?, own.negated()),
            Op::Call(Function::Cos, a) => through(a, values[a].call(Function::Sin)?.negated(), own.negated()),
            Op::Call(Function::Tan, a) => {
                let first = own.times(own).plus(&one);
                through(a, first, first.times(&own.plus(own)))
            }
        });
    }
    Some(tape.outputs.iter().map(|&output| at[output].clone()).collect())
}

fn map(parts: &[Option<Series>], change: &dyn Fn(&Series) -> Series) -> Parts {
    parts.iter().map(|part| part.as_ref().map(change)).collect()
}

fn times(parts: &[Option<Series>], factor: &Series) -> Parts {
    map(parts, &|part| part.times(factor))
}

fn add(parts: &mut Parts, position: usize, more: Series) {
    if parts.len() <= position {
        parts.resize(position + 1, None);
    }
    parts[position] = Some(parts[position].map_or(more, |part| part.plus(&more)));
}

fn sum(mut parts: Parts, other: Parts) -> Parts {
    other
        .into_iter()
        .enumerate()
        .for_each(|(position, more)| more.into_iter().for_each(|more| add(&mut parts, position, more)));
    parts
}

/// Adds the product of the first-order parts of `left` and `right`.
fn with_cross(mut parts: Parts, left: &[Option<Series>], right: &[Option<Series>], symbols: usize) -> Parts {
    for (position, [a, b]) in pairs(symbols).enumerate() {
        for [a, b] in [[a, b], [b, a]].into_iter().take(if a == b { 1 } else { 2 }) {
            if let (Some(Some(a)), Some(Some(b))) = (left.get(a), right.get(b)) {
                add(&mut parts, symbols + position, a.times(b));
            }
        }
    }
    parts
}
