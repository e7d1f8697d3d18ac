//! A mode's rates and their derivatives, prepared for steps.

use crate::engine::nonlinear::{Dynamics, Op, Tape};
use crate::engine::taylor::series::Program;
use crate::numeric::Interval;

/// An input that is narrower than this share of its size counts as a rounding error.
const THIN: f64 = 1e-12;

#[derive(Debug)]
pub struct Field {
    pub(super) tape: Tape,
    pub(super) rates: Program,
    /// Its outputs are the derivatives that are not plainly 0.
    pub(super) slopes: Program,
    /// The coordinate and the slot of each derivative.
    pub(super) places: Vec<(usize, usize)>,
    pub(super) inputs: Vec<Interval>,
}

impl Field {
    /// The tape has an output for each coordinate, and reads the coordinates and then the inputs.
    pub fn new(rates: &Tape, inputs: &[Interval]) -> Self {
        let mut jacobian = rates.jacobian();
        let is_kept = |&at: &usize| jacobian.ops[jacobian.outputs[at]] != Op::Constant(Interval::ZERO);
        let kept: Vec<usize> = (0..jacobian.outputs.len()).filter(is_kept).collect();
        jacobian.outputs = kept.iter().map(|&at| jacobian.outputs[at]).collect();
        Self {
            tape: rates.clone(),
            rates: Program::of_rates(rates),
            slopes: Program::of_slopes(&jacobian),
            places: kept.iter().map(|at| (at / rates.inputs, at % rates.inputs)).collect(),
            inputs: inputs.to_vec(),
        }
    }

    /// The coordinates are the states and then the time.
    pub fn of(dynamics: &Dynamics) -> Self {
        let mut rates = dynamics.rates.clone();
        rates.outputs.push(rates.ops.len());
        rates.ops.push(Op::Constant(Interval::ONE));
        Self::new(&rates, &dynamics.inputs.iter().map(|input| input.range).collect::<Vec<_>>())
    }

    pub fn dimension(&self) -> usize {
        self.rates.outputs.len()
    }

    /// The number of polynomials in a step, for each power of time.
    pub fn node_count(&self) -> usize {
        self.rates.node_count() + self.slopes.node_count()
    }

    /// Whether a rate depends on an input that varies.
    pub fn is_forced(&self) -> bool {
        (0..self.inputs.len()).any(|input| self.varies(input, self.inputs[input]))
    }

    pub(super) fn varies(&self, input: usize, range: Interval) -> bool {
        range.width() > THIN * range.mag()
            && self.places.iter().any(|place| place.1 == self.dimension() + input)
    }
}
