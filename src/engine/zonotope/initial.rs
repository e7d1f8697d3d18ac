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
            starts.extend(start_in(layout, region, locations, meter)?);
        }
    }
    Ok(starts)
}

/// The set is built over all variables, since one that is left out later may tie others together.
fn start_in(
    layout: &Layout,
    region: &Region,
    locations: Vec<usize>,
    meter: &Meter,
) -> Result<Option<Start>, Stop> {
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
    let mut is_needed = vec![false; ranges.len()];
    let tied = conditions.iter().flat_map(|condition| &condition.terms).map(|term| term.0);
    tied.chain(layout.variables.iter().copied().filter(|&id| is_state(id)))
        .for_each(|id| is_needed[id] = true);
    if is_needed.iter().filter(|&&is_needed| is_needed).count() > 2 * super::MOST_COORDINATES {
        return Err(Stop::Unsupported("the initial set ties too many variables together".into()));
    }
    ranges
        .iter_mut()
        .zip(is_needed)
        .filter(|(_, is_needed)| !is_needed)
        .for_each(|(range, _)| *range = Interval::ZERO);
    let mut set = Constrained::from_box(&ranges);
    // Two at a time, so that each equality is solved before the next is looked at.
    for pair in conditions.chunks(2) {
        meter.charge(0)?;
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
/// A point beyond a large box, scaled towards 0 until it is on a face of the box, meets the
/// conditions with their constants scaled too. If no such point is near a face, there is none.
fn bound_by_programs(ranges: &mut [Interval], conditions: &[Form]) {
    let is_tied =
        |variable: &usize| conditions.iter().any(|each| each.terms.iter().any(|term| term.0 == *variable));
    let open: Vec<usize> =
        (0..ranges.len()).filter(|&variable| !ranges[variable].is_finite()).filter(is_tied).collect();
    if open.is_empty() || ranges.len() > 2 * super::MOST_COORDINATES {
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
    let clipped =
        |range: &Interval| range.hull(Interval::ZERO).intersect(Interval::symmetric(far)).unwrap_or_default();
    let mut set = Constrained::from_box(&ranges.iter().map(clipped).collect::<Vec<_>>());
    let scaled = |form: &Form| Form { constant: form.constant.lo().min(0.0).into(), ..form.clone() };
    set.restrict(&conditions.iter().map(scaled).collect::<Vec<_>>());
    let is_inside = |range: &Interval| range.mag() < 0.5 * far;
    let found: Option<Vec<Interval>> =
        open.iter().map(|&variable| set.range(&Form::coordinate(variable)).filter(is_inside)).collect();
    open.iter()
        .zip(found.unwrap_or_default())
        .for_each(|(&variable, range)| ranges[variable] = range.intersect(ranges[variable]).unwrap_or(range));
}
