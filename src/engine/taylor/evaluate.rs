//! Tapes on Taylor models.

use crate::engine::nonlinear::{DomainFault, Op, Tape};
use crate::numeric::Interval;
use crate::set::taylor::{Basis, Model};

/// The outputs for a model in each slot. There is at least one slot.
pub fn on_models(tape: &Tape, slots: &[Model]) -> Result<Vec<Model>, DomainFault> {
    outputs(tape, &tape.outputs, slots[0].basis, &mut |slot| slots[slot].clone()).into_iter().collect()
}

/// The values at some positions of the tape. Only the slots that they need are asked for.
pub fn outputs(
    tape: &Tape,
    positions: &[usize],
    basis: &'static Basis,
    slot: &mut dyn FnMut(usize) -> Model,
) -> Vec<Result<Model, DomainFault>> {
    let mut is_needed = vec![false; tape.ops.len()];
    positions.iter().for_each(|&position| is_needed[position] = true);
    for (position, &op) in tape.ops.iter().enumerate().rev() {
        if is_needed[position] {
            operands(op).into_iter().flatten().for_each(|operand| is_needed[operand] = true);
        }
    }
    // A plain range goes with each model. It knows that a sum of squares is not negative.
    let mut ranges = vec![Interval::ENTIRE; tape.ops.len()];
    let mut models: Vec<Result<Model, DomainFault>> = vec![Err(DomainFault::Division); tape.ops.len()];
    for (position, &op) in tape.ops.iter().enumerate().filter(|(position, _)| is_needed[*position]) {
        let fault = operands(op).into_iter().flatten().find_map(|operand| models[operand].as_ref().err());
        let (range, model) = match (op, fault) {
            (_, Some(&fault)) => (Err(fault), None),
            (Op::Input(at), _) => (Ok(Interval::ENTIRE), Some(slot(at))),
            _ => (op.enclose(&ranges, &[]), apply(op, &models, basis)),
        };
        models[position] = model.map_or_else(|| range.map(|range| Model::constant(basis, range)), Ok);
        if let Ok(model) = &models[position] {
            let own = model.range();
            ranges[position] = range.ok().and_then(|range| range.intersect(own)).unwrap_or(own);
        }
    }
    positions.iter().map(|&position| models[position].clone()).collect()
}

fn operands(op: Op) -> [Option<usize>; 2] {
    match op {
        Op::Constant(_) | Op::Input(_) => [None, None],
        Op::Neg(a) | Op::Scale(_, a) | Op::Square(a) | Op::Power(a, _) | Op::Call(_, a) => [Some(a), None],
        Op::Add(a, b) | Op::Sub(a, b) | Op::Mul(a, b) | Op::Div(a, b) => [Some(a), Some(b)],
    }
}

fn apply(op: Op, models: &[Result<Model, DomainFault>], basis: &'static Basis) -> Option<Model> {
    let at = |position: usize| models[position].as_ref().ok();
    Some(match op {
        Op::Input(_) => return None,
        Op::Constant(value) => Model::constant(basis, value),
        Op::Neg(a) => at(a).map(|model| -model)?,
        Op::Add(a, b) => at(a)? + at(b)?,
        Op::Sub(a, b) => at(a)? - at(b)?,
        Op::Scale(factor, a) => at(a)?.scaled(factor),
        Op::Mul(a, b) => at(a)? * at(b)?,
        Op::Square(a) => at(a)? * at(a)?,
        Op::Div(a, b) => at(a)? * &at(b)?.reciprocal()?,
        Op::Power(a, exponent) => at(a)?.power(exponent)?,
        Op::Call(function, a) => at(a)?.call(function)?,
    })
}
