//! Quantities that a flow conserves.
//!
//! A flow that neither damps nor amplifies keeps every error, so that the sets of an endless stay would
//! grow by rounding alone. Bounds on what it conserves hold throughout the stay, and stop that.

use std::f64::consts::TAU;

use super::dynamics::Dynamics;
use super::lp::{Coefficient, Form, Rational, Row, Solver};
use super::stay::Stay;
use crate::numeric::Interval;

/// Elimination in fractions is slow for more coordinates.
const MOST_COORDINATES: usize = 24;
/// At level 0, the sides of the polygon about an orbit.
const SIDES: usize = 16;

/// The forms d of several coordinates whose rate Σ dᵢ·rateᵢ is 0 for all values of the `width` columns.
pub fn linear(rates: &[Form<Rational>], width: usize) -> Vec<Form<Interval>> {
    let size = rates.len();
    let (mut pivots, mut found): (Vec<(usize, Vec<Rational>)>, _) = (Vec::new(), Vec::new());
    for (index, rate) in rates.iter().enumerate().filter(|_| size <= MOST_COORDINATES) {
        // The factors and the constant of a combination of rates, and then its weights.
        let mut row = vec![Rational::ZERO; width + 1 + size];
        rate.terms.iter().for_each(|(column, factor)| row[*column] = factor.clone());
        (row[width], row[width + 1 + index]) = (rate.constant.clone(), Rational::ONE);
        for (column, pivot) in &pivots {
            let factor = row[*column].quotient(&pivot[*column]).negated();
            row.iter_mut().zip(pivot).for_each(|(entry, other)| *entry = entry.plus(&factor.times(other)));
        }
        match row[..=width].iter().position(|entry| !entry.is_zero()) {
            Some(column) => pivots.push((column, row)),
            None => {
                found.push(Form::from_dense(row[width + 1..].iter().map(Rational::range), Interval::ZERO))
            }
        }
    }
    found.retain(|form| form.terms.len() > 1);
    found
}

/// Rows that every state of the stay meets, however long it lasts.
pub fn lasting_rows<T: Coefficient>(stay: &Stay<T>) -> Vec<Row<T>> {
    let Some(dynamics) = stay.dynamics() else { return Vec::new() };
    let sides = SIDES << stay.automaton.level.get().min(3);
    let orbits = (0..stay.ranges.len()).filter_map(|index| orbit(dynamics, &stay.ranges, index, sides));
    let mut rows: Vec<Row<T>> =
        orbits.flatten().filter_map(|form| Some(T::adopt(form)?.at_most_zero())).collect();
    if !dynamics.integrals.is_empty()
        && let Ok(mut solver) = stay.polyhedron.clone().solver()
    {
        let forms =
            dynamics.integrals.iter().flat_map(|form| [form.clone(), form.negated()]).filter_map(T::adopt);
        rows.extend(forms.filter_map(|form| solver.maximise(&form).bound.on(&form)));
    }
    rows
}

/// For x′ = b·y + p and y′ = c·x + q with b·c < 0, the point (√|c|·(x + q/c), √|b|·(y + p/b)) keeps its
/// distance from 0. The forms are at most 0 in a polygon about the largest such circle.
fn orbit(dynamics: &Dynamics, ranges: &[Interval], x: usize, sides: usize) -> Option<Vec<Form<Interval>>> {
    let [(y, b)] = dynamics.rates[x].terms[..] else { return None };
    let [(back, c)] = dynamics.rates[y].terms[..] else { return None };
    let is_undamped =
        x < y && back == x && (b * c).hi() < 0.0 && !dynamics.is_driven(x) && !dynamics.is_driven(y);
    let axis = |index: usize, factor: Interval, rate: &Form<Interval>| {
        let scale = factor.abs().sqrt().filter(|_| is_undamped)?;
        Some(Form { terms: vec![(index, scale)], constant: scale * rate.constant / factor })
    };
    let axes = [axis(x, c, &dynamics.rates[y])?, axis(y, b, &dynamics.rates[x])?];
    let radius = (axes[0].over(ranges).square() + axes[1].over(ranges).square()).sqrt()?.hi();
    let side = |number: usize| {
        let angle = TAU * number as f64 / sides as f64;
        let normal = [angle.cos(), angle.sin()].map(|part| Interval::point((part * 1024.0).round() / 1024.0));
        let reach = (normal[0].square() + normal[1].square()).sqrt()? * radius;
        Some(Form::from_dense(normal, Interval::of(-reach.hi())?).after(&axes))
    };
    (0..sides).map(side).collect()
}
