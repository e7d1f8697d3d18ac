//! Integrates w' = Mᵀw from w(0) = ℓ, and bounds what the approximation costs the output ℓ·z.
//!
//! Take any piecewise polynomial w̃ with w̃(0) = ℓ and the residual r = w̃' − Mᵀw̃. Differentiating
//! w̃(s)·z(t − s) shows that the [`Response`] built from w̃ misses ℓ·z(t) by
//!
//! ∫₀ᵗ r(s)·z(t − s) ds + Σ jump(sₖ)·z(t − sₖ).
//!
//! With |z(t)| ≤ X·exp(μt), each step adds ∫|r|·X + |jump|·X to the error, and the error then grows
//! by exp(μh). Nothing is wrapped, and it does not matter how w̃ was found.

mod long_step;
mod taylor_step;

use multiversion::multiversion;

use self::long_step::LongSteps;
use super::ladder::power_of_two_below;
use super::response::{Piece, Response, Weights};
use super::{Direction, Plant, Setback, StateBound};
use crate::engine::Budget;
use crate::numeric::round::{UNIT, gamma, inflate};
use crate::numeric::{Interval, Kernel, SparseMatrix, horner, vector};

/// The most coefficients of a step's polynomial.
pub const MOST_TERMS: usize = 25;
/// The most memory that one response may take.
const MOST_BYTES: usize = 1 << 30;
/// Entries of w below this share of its weight are dropped, before they turn subnormal and slow.
const NEGLIGIBLE: f64 = 1e-60;

/// A system z' = M·z + d(t) whose last entries are the plant's inputs: the plant itself, or its
/// projection onto a subspace.
pub struct Realisation<'a> {
    pub matrix: &'a SparseMatrix,
    pub generators: &'a SparseMatrix,
    pub bound: StateBound,
    /// |dᵢ(t)| ≤ disturbanceᵢ·exp(μt) for each state; empty if there is none.
    pub disturbance: Vec<f64>,
}

/// An output as floats, and the error that is in it from the start.
pub struct Output {
    pub weights: Vec<f64>,
    pub error: f64,
}

pub struct Adjoint<'a> {
    plant: &'a Plant,
    transposed: SparseMatrix,
    kernel: Kernel,
    generators: Kernel,
    bound: StateBound,
    /// The error per unit of time and of |wᵢ|: rounded products, interval entries and the disturbance.
    drift: Vec<f64>,
    /// The error per step and unit of |wᵢ|: summing the polynomial, and projecting it on the generators.
    jolt: Vec<f64>,
    weights: [Weights; 2],
}

/// A polynomial Σ cⱼ·σʲ for w, in σ = (t − start)/unit. The coefficients lie in a buffer.
struct Step {
    terms: usize,
    /// A power of two.
    unit: f64,
    length: f64,
    /// Bounds ∫|r|·X, but for the part that `drift` covers.
    residual: f64,
}

impl Output {
    /// The error covers the intervals of `direction`, and taking a float for a time: between two
    /// times 4u·T apart, the output moves by at most that times |ℓ|·|M|·X.
    pub fn new(plant: &Plant, direction: &Direction, bound: &StateBound) -> Self {
        let mut weights = vec![0.0; plant.matrix.columns()];
        let size = |column: usize| Interval::symmetric(bound.sizes[column]);
        let shift = Interval::symmetric(inflate(4.0 * UNIT * plant.duration(), 1));
        let mut error = Interval::ZERO;
        for &(column, entry) in direction {
            weights[column] = entry.mid();
            error += (entry - entry.mid()) * size(column);
            if column < plant.states() {
                let rate: Interval =
                    plant.matrix.row(column).map(|(other, factor)| factor * size(other)).sum();
                error += entry * rate * shift * bound.growth(shift.hi());
            }
        }
        Self { weights, error: error.mag() }
    }
}

impl<'a> Adjoint<'a> {
    pub fn new(plant: &'a Plant, system: Realisation) -> Self {
        let transposed = system.matrix.transposed();
        let (kernel, generators) = (Kernel::new(&transposed), Kernel::new(system.generators));
        let weights = [Weights::of_parameters(plant), Weights::of_inputs(plant)];
        let sizes = &system.bound.sizes;

        let mut drift = system.matrix.error_bounds(sizes, kernel.roundings() + 2);
        drift
            .iter_mut()
            .zip(&system.disturbance)
            .for_each(|(drift, push)| *drift = inflate(*drift + push, 1));
        drift.resize(sizes.len(), 0.0);
        let mut jolt = system.generators.transposed().error_bounds(&weights[0].sizes, generators.roundings());
        jolt.iter_mut()
            .zip(sizes)
            .for_each(|(jolt, size)| *jolt = inflate(*jolt + gamma(2 * MOST_TERMS) * size, 2));
        Self { plant, transposed, kernel, generators, bound: system.bound, drift, jolt, weights }
    }

    /// `precision` is the truncation error aimed at, as a share of |w|·X.
    pub fn respond(&self, output: Output, precision: f64, budget: &Budget) -> Result<Response, Setback> {
        let Output { weights: mut state, error } = output;
        let (size, duration) = (state.len(), self.plant.duration());
        let first_input = size - self.weights[1].sizes.len();
        let direct = state[first_input..].to_vec();
        state[first_input..].fill(0.0);
        let mut error = inflate(error + self.weights[1].error(&direct), 1);

        // All joints are multiples of this, so their differences are exact.
        let quantum = power_of_two_below(duration) * 2f64.powi(-49);
        let end = (duration / quantum).ceil() * quantum;
        let speed = vector::largest(self.transposed.row_bounds(&vec![1.0; size], Interval::mag));
        let mut unit = power_of_two_below((1.0 / speed).clamp(quantum, end));
        let mut buffer = vec![0.0; (MOST_TERMS + 1) * size];
        let mut envelope = vec![0.0; size];
        let mut long_steps = LongSteps::default();
        let (mut pieces, mut time, mut bytes) = (Vec::new(), 0.0, 0);
        let mut heaviest = 1e-100 * vector::largest(self.bound.sizes.iter().copied());

        while time < end {
            let weight = vector::weighted_norm(&state, &self.bound.sizes);
            heaviest = heaviest.max(weight);
            // As w decays, follow it down by a few digits only.
            let tolerance = precision * weight.max(heaviest * (precision * 1e10).min(1.0)) / duration;
            buffer[..size].copy_from_slice(&state);
            let mut step = long_steps.take(self, &mut buffer, tolerance).unwrap_or_else(|| {
                let step = taylor_step::take(self, &mut buffer, unit, tolerance, quantum, budget.cores);
                unit = 2.0 * power_of_two_below(step.length);
                long_steps.consider(self, step.length, end - time, pieces.len());
                step
            });
            step.length = step.length.min(end - time);
            let coefficients = &buffer[..step.terms * size];

            // The envelope bounds |w| throughout the step.
            horner(coefficients, step.length / step.unit, &mut state, [&mut envelope]);
            let dropped = NEGLIGIBLE * heaviest;
            drop_negligible(&mut state, &self.bound.sizes, dropped);
            // An input's entry has no effect on the others, and only its changes are used.
            state[first_input..].fill(0.0);
            let rounding =
                step.length * vector::dot(&envelope, &self.drift) + vector::dot(&envelope, &self.jolt);
            let added =
                inflate(step.residual + rounding + 2.0 * size as f64 * dropped, size + 2 * MOST_TERMS + 6);
            error = inflate((error + added) * self.bound.growth(step.length), 2);

            let piece = self.project(coefficients, (time, time + step.length), step.unit, error);
            bytes += piece.bytes();
            if !piece.is_finite() {
                return Err(Setback::Unbounded);
            } else if bytes > MOST_BYTES {
                return Err(Setback::TooManySteps);
            } else if budget.is_spent() {
                return Err(Setback::OutOfTime);
            }
            time = piece.end;
            pieces.push(piece);
        }
        Ok(Response::new(pieces, direct, duration))
    }

    fn project(&self, coefficients: &[f64], span: (f64, f64), unit: f64, error: f64) -> Piece {
        let (size, [parameters, inputs]) =
            (self.drift.len(), self.weights.each_ref().map(|weights| weights.sizes.len()));
        let mut on_parameters = vec![0.0; coefficients.len() / size * parameters];
        let mut on_inputs = Vec::with_capacity(MOST_TERMS * inputs);
        for (order, projected) in
            coefficients.chunks_exact(size).zip(on_parameters.chunks_exact_mut(parameters))
        {
            self.generators.apply(1.0, order, projected, 1);
            on_inputs.extend_from_slice(&order[size - inputs..]);
        }
        Piece::new(span, 1.0 / unit, on_parameters, &on_inputs, self.weights.each_ref(), error)
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn drop_negligible(state: &mut [f64], sizes: &[f64], threshold: f64) {
    for (entry, size) in state.iter_mut().zip(sizes) {
        *entry = if entry.abs() * size < threshold { 0.0 } else { *entry };
    }
}
