//! The initial states as sets.

use std::rc::Rc;

use super::effort::{Meter, Stop};
use super::layout::Layout;
use crate::engine::hybrid::{HalfSpace, Inequality};
use crate::model::product::Role;
use crate::model::{Expr, Region, Symbol};
use crate::numeric::Interval;
use crate::set::{Constrained, Form, narrow};

/// An initial region that leaves locations open may stand for billions of modes.
const MOST_MODES: usize = 10_000;

#[derive(Clone)]
pub struct Start {
    pub locations: Vec<usize>,
    pub set: Constrained,
    /// What holds exactly of every state in the set.
    pub facts: Rc<[HalfSpace]>,
}

pub fn starts(layout: &Layout, meter: &Meter) -> Result<Vec<Start>, Stop> {
    let mut starts = Vec::new();
    for region in &layout.problem.initial {
        for (count, locations) in layout.network.modes_in(region).enumerate() {
            if count >= MOST_MODES {
                return Err(Stop::Unsupported(format!(
                    "the initial states leave over {MOST_MODES} combinations of locations open; name each with `loc(...)`"
                )));
            }
            meter.charge(1000 * layout.size())?;
            starts.extend(start_in(layout, region, locations)?);
        }
    }
    Ok(starts)
}

/// The set is built over all variables, since one that is left out later may tie others together.
fn start_in(layout: &Layout, region: &Region, locations: Vec<usize>) -> Result<Option<Start>, Stop> {
    let mode = layout.network.mode(&locations).map_err(Stop::Unsupported)?;
    let (mut conditions, mut facts) = (Vec::new(), Vec::new());
    for (constraint, is_given) in region
        .constraints
        .iter()
        .map(|each| (each, true))
        .chain(mode.invariant.iter().map(|each| (each, false)))
    {
        for mut side in Inequality::of(constraint) {
            mode.resolve(&mut side.excess);
            side.excess.substitute(&|symbol| (symbol == Symbol::Time).then(|| Expr::integer(0)));
            match side.excess.affine::<Interval>() {
                Some(affine) => conditions.push(over_variables(&affine.terms, affine.constant)),
                None if is_given => {
                    return Err(Stop::Unsupported("the initial set is not a polyhedron".into()));
                }
                None => {}
            }
            layout.replace_clocks(&mut side.excess);
            facts.extend(side.half_space());
        }
    }
    let mut ranges = vec![Interval::ENTIRE; mode.roles.len()];
    let is_false = |fact: &HalfSpace| fact.complement().follows_from(&facts);
    if facts.iter().filter(|fact| fact.is_strict || fact.symbols().count() == 0).any(is_false)
        || !narrow(&mut ranges, &conditions)
    {
        return Ok(None);
    }
    conditions.retain(|condition| condition.terms.len() > 1);
    bound_by_programs(&mut ranges, &conditions);
    let is_state = |variable: usize| !matches!(mode.roles[variable], Role::Input | Role::Output(_));
    if let Some(&variable) = layout.variables.iter().find(|&&id| is_state(id) && !ranges[id].is_finite()) {
        let (name, location) = (layout.name(variable), layout.network.mode_name(&locations));
        return Err(Stop::Unsupported(format!(
            "`{name}` has no bounded initial range in location {location}"
        )));
    }

    conditions.retain(|condition| condition.terms.iter().all(|(variable, _)| ranges[*variable].is_finite()));
    ranges.iter_mut().filter(|range| !range.is_finite()).for_each(|range| *range = Interval::ZERO);
    let mut set = Constrained::from_box(&ranges);
    // Two at a time, so that each equality is solved before the next is looked at.
    for pair in conditions.chunks(2) {
        set.restrict(pair);
        let Some(tightened) = set.tightened(usize::MAX) else { return Ok(None) };
        set = tightened;
    }
    let row = |&variable: &usize| {
        if is_state(variable) { set.coordinates[variable].clone() } else { Default::default() }
    };
    set.coordinates = layout.variables.iter().map(row).collect();
    set.add_coordinate(Interval::ZERO);
    set.add_coordinate(Interval::ONE);
    set.reduce(usize::MAX);
    Ok(Some(Start { locations, set, facts: facts.into() }))
}

fn over_variables(terms: &[(Symbol, Interval)], constant: Interval) -> Form {
    let mut form = Form::constant(constant);
    for &(symbol, factor) in terms {
        if let Symbol::Var(variable) = symbol {
            form.add_term(variable, factor);
        }
    }
    form
}

/// Bounds the variables of a polytope that no single condition bounds, such as |x| + |y| ≤ 1.
///
/// If the part of a convex set within a box is not empty and stays off the faces of the box, it is
/// the whole set. The box is so large that a set wholly outside it would be found empty instead.
fn bound_by_programs(ranges: &mut [Interval], conditions: &[Form]) {
    let is_tied =
        |variable: &usize| conditions.iter().any(|each| each.terms.iter().any(|term| term.0 == *variable));
    let open: Vec<usize> =
        (0..ranges.len()).filter(|&variable| !ranges[variable].is_finite()).filter(is_tied).collect();
    if open.is_empty() {
        return;
    }
    let reach =
        |form: &Form| form.terms.iter().map(|term| form.constant.mag() / term.1.mig()).fold(1.0, f64::max);
    let far = 1e4
        * conditions
            .iter()
            .map(reach)
            .chain(ranges.iter().filter(|range| range.is_finite()).map(|range| range.mag()))
            .fold(1.0, f64::max);
    let clipped = |range: &Interval| range.intersect(Interval::symmetric(far)).unwrap_or(*range);
    let mut set = Constrained::from_box(&ranges.iter().map(clipped).collect::<Vec<_>>());
    set.restrict(conditions);
    let is_inside = |range: &Interval| range.mag() < 0.5 * far;
    let found: Option<Vec<Interval>> =
        open.iter().map(|&variable| set.range(&Form::coordinate(variable)).filter(is_inside)).collect();
    open.iter().zip(found.unwrap_or_default()).for_each(|(&variable, range)| ranges[variable] = range);
}
