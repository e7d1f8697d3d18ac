//! Responses from the adjoint equation of the whole plant, and the bound on its states that they give.

use super::{
    Adjoint, Direction, Effort, Output, Plant, Realisation, Response, Setback, StateBound, each_direction,
};
use crate::engine::Budget;
use crate::numeric::Interval;
use crate::numeric::round::inflate;

/// Up to this many states, each can be given an analysis of its own.
const MOST_STATES_TO_TIGHTEN: usize = 100;
const MOST_TIGHTENINGS: usize = 4;

pub fn state_bound(plant: &Plant, effort: Effort, budget: &Budget) -> Result<StateBound, Setback> {
    let mut bound = StateBound::of(plant, budget)?;
    if effort == Effort::Thorough && plant.states() <= MOST_STATES_TO_TIGHTEN {
        for _ in 0..MOST_TIGHTENINGS {
            if !tighten(plant, &mut bound, budget)? {
                break;
            }
        }
    }
    Ok(bound)
}

pub fn respond(
    plant: &Plant,
    bound: &StateBound,
    directions: &[Direction],
    effort: Effort,
    budget: &Budget,
) -> Result<Vec<Response>, Setback> {
    let system = Realisation {
        matrix: &plant.matrix,
        generators: &plant.generators,
        bound: bound.clone(),
        disturbance: Vec::new(),
    };
    let adjoint = Adjoint::new(plant, system);
    each_direction(directions, budget, &|direction| {
        adjoint.respond(Output::new(plant, direction, bound), effort.precision(), budget)
    })
}

/// Every error is proportional to the bound on the states, and the responses of the states
/// themselves give a better one. Returns whether another round may gain more.
fn tighten(plant: &Plant, bound: &mut StateBound, budget: &Budget) -> Result<bool, Setback> {
    let axes: Vec<Direction> = (0..plant.states()).map(|state| vec![(state, Interval::ONE)]).collect();
    let mut errors_dominate = false;
    for (state, response) in respond(plant, bound, &axes, Effort::Quick, budget)?.iter().enumerate() {
        let (mut from_inputs, mut size, mut exact_part) = (0.0, 0.0, 0.0);
        for piece in &response.pieces {
            from_inputs = inflate(from_inputs + piece.input_size, 1);
            let shrinkage = (Interval::point(-bound.rate) * piece.start).exp().hi();
            size = f64::max(size, inflate((piece.size + from_inputs + piece.error) * shrinkage, 3));
            exact_part = f64::max(exact_part, (piece.size + from_inputs) * shrinkage);
        }
        errors_dominate |= size > 2.0 * exact_part && size < 0.5 * bound.sizes[state];
        bound.sizes[state] = bound.sizes[state].min(size);
    }
    bound.raise_small_sizes();
    Ok(errors_dominate)
}
