//! How one output answers to the initial state and to the inputs, as polynomials in time.
//!
//! For parameters ξ and an input signal u, the output at time t is
//!
//! Σₖ gₖ(t)·ξₖ + Σᵢ ∫₀ᵗ Wᵢ'(s)·uᵢ(t − s) ds + Σᵢ dᵢ·uᵢ(t) ± error.
//!
//! Everything here is evaluated in plain floating point; a piece's `error` and `noise` include
//! the rounding of that, and of weighted sums of a few outputs.

use super::plant::{Extent, Plant};
use crate::numeric::round::{UNIT, gamma, inflate};
use crate::numeric::vector;

/// Roundings granted, beyond those of Horner's rule, for weighted sums of outputs and of runs.
pub const MOST_SUMMANDS: usize = 200;

pub struct Response {
    /// They cover the whole horizon in order.
    pub pieces: Vec<Piece>,
    /// The weight d of each input in the output itself.
    pub direct: Vec<f64>,
}

/// Polynomials in σ = (t − start)·pace.
pub struct Piece {
    pub start: f64,
    pub end: f64,
    pace: f64,
    terms: usize,
    /// The coefficients of all gₖ, lowest order first.
    parameters: Vec<f64>,
    /// The coefficients of each Wᵢ in turn.
    inputs: Vec<f64>,
    pub error: f64,
    /// The error of evaluating Σ Wᵢ·uᵢ at one time.
    noise: f64,
    /// Bounds Σ |Wᵢ'·uᵢ|.
    input_rate: f64,
    /// Bounds Σ |gₖ·ξₖ|.
    pub size: f64,
    /// Bounds what the inputs add within this piece.
    pub input_size: f64,
    /// Bounds Σ |gₖ''·ξₖ| + Σ |Wᵢ''·uᵢ|.
    pub curvature: f64,
}

/// The sizes of the parameters or of the inputs, and the error that each brings per unit of response.
pub struct Weights {
    pub sizes: Vec<f64>,
    errors: Vec<f64>,
}

impl Weights {
    pub fn of_parameters(plant: &Plant) -> Self {
        Self::new(plant.start.extents().collect())
    }

    pub fn of_inputs(plant: &Plant) -> Self {
        Self::new(plant.inputs.extents.clone())
    }

    fn new(extents: Vec<Extent>) -> Self {
        let rounding = gamma(extents.len() + 3 * super::adjoint::MOST_TERMS + MOST_SUMMANDS);
        let errors = extents.iter().map(|extent| inflate(rounding * extent.size + extent.slop, 2)).collect();
        Self { sizes: extents.iter().map(|extent| extent.size).collect(), errors }
    }

    /// The error of a weighted sum of the parameters or inputs.
    pub fn error(&self, coefficients: &[f64]) -> f64 {
        vector::weighted_norm(coefficients, &self.errors)
    }
}

/// Bounds the derivative of the given order of Σ cⱼ·σʲ on [0, reach], from |cⱼ|.
fn derivative_bound(
    sizes: impl DoubleEndedIterator<Item = f64> + ExactSizeIterator,
    order: usize,
    reach: f64,
) -> f64 {
    let count = sizes.len();
    let terms = sizes.enumerate().skip(order).rev();
    let falling = |power: usize| (0..order).map(|lost| (power - lost) as f64).product::<f64>();
    inflate(terms.fold(0.0, |sum, (power, size)| sum * reach + falling(power) * size.abs()), 2 * count + 8)
}

impl Piece {
    /// `parameters` and `inputs` hold their coefficients order by order. `pace` is a power of two.
    pub fn new(
        span: (f64, f64),
        pace: f64,
        parameters: Vec<f64>,
        inputs: &[f64],
        weights: [&Weights; 2],
        error: f64,
    ) -> Self {
        let reach = (span.1 - span.0) * pace;
        let terms = parameters.len() / weights[0].sizes.len();
        let by_order = |coefficients: &[f64], weights: &[f64]| -> Vec<f64> {
            (0..terms)
                .map(|order| {
                    vector::weighted_norm(&coefficients[order * weights.len()..][..weights.len()], weights)
                })
                .collect()
        };
        let bound = |sizes: &[f64], order: usize| {
            derivative_bound(sizes.iter().copied(), order, reach) * pace.powi(order as i32)
        };
        let (sizes, input_sizes) =
            (by_order(&parameters, &weights[0].sizes), by_order(inputs, &weights[1].sizes));
        let count = weights[1].sizes.len();
        Self {
            start: span.0,
            end: span.1,
            pace,
            terms,
            error: inflate(error + bound(&by_order(&parameters, &weights[0].errors), 0), 1),
            noise: bound(&by_order(inputs, &weights[1].errors), 0),
            input_rate: bound(&input_sizes, 1),
            size: bound(&sizes, 0),
            input_size: bound(&input_sizes, 0),
            curvature: inflate(bound(&sizes, 2) + bound(&input_sizes, 2), 1),
            inputs: (0..count).flat_map(|input| inputs.iter().skip(input).step_by(count).copied()).collect(),
            parameters,
        }
    }

    pub fn is_finite(&self) -> bool {
        self.error + self.size + self.input_size + self.curvature < 1e290
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of::<f64>() * (self.parameters.len() + self.inputs.len())
    }

    /// Adds weight·gₖ(time) to each entry.
    pub fn add_parameters(&self, time: f64, weight: f64, sums: &mut [f64]) {
        let (position, mut factor) = ((time - self.start) * self.pace, weight);
        for coefficients in
            self.parameters.chunks_exact(sums.len()).take(if position == 0.0 { 1 } else { self.terms })
        {
            vector::add_scaled(sums, factor, coefficients);
            factor *= position;
        }
    }

    fn input(&self, input: usize) -> &[f64] {
        &self.inputs[input * self.terms..][..self.terms]
    }

    /// Wᵢ'(time).
    pub fn input_rate(&self, input: usize, time: f64) -> f64 {
        let position = (time - self.start) * self.pace;
        let terms = self.input(input).iter().enumerate().skip(1).rev();
        terms.fold(0.0, |sum, (power, coefficient)| sum * position + power as f64 * coefficient) * self.pace
    }

    /// Bounds a derivative of Wᵢ over the piece.
    pub fn input_derivative(&self, input: usize, order: usize) -> f64 {
        let reach = (self.end - self.start) * self.pace;
        (0..order).fold(derivative_bound(self.input(input).iter().copied(), order, reach), |bound, _| {
            bound * self.pace
        })
    }

    fn input_value(&self, input: usize, time: f64) -> f64 {
        let position = (time - self.start) * self.pace;
        self.input(input).iter().rev().fold(0.0, |sum, coefficient| sum * position + coefficient)
    }
}

impl Response {
    pub fn new(mut pieces: Vec<Piece>, direct: Vec<f64>, duration: f64) -> Self {
        // A sample's true time is within 4u·T of its float, and perhaps in the next piece.
        for index in 0..pieces.len() {
            let around = &pieces[index.saturating_sub(1)..(index + 2).min(pieces.len())];
            let rate = vector::largest(around.iter().map(|piece| piece.input_rate));
            pieces[index].noise = inflate(pieces[index].noise + 4.0 * UNIT * duration * rate, 3);
        }
        Self { pieces, direct }
    }

    fn index_at(&self, time: f64) -> usize {
        self.pieces.partition_point(|piece| piece.end <= time).min(self.pieces.len() - 1)
    }

    /// The piece that holds `time`; at a joint, the later one.
    pub fn piece_at(&self, time: f64) -> &Piece {
        &self.pieces[self.index_at(time)]
    }

    /// ∫ Wᵢ' from one time to another, and a bound on its error after multiplication with any uᵢ.
    pub fn input_gain(&self, input: usize, from: f64, to: f64) -> (f64, f64) {
        let (mut gain, mut noise, mut count) = (0.0, 0.0, 0);
        for piece in self.pieces[self.index_at(from)..].iter().take_while(|piece| piece.start < to) {
            gain +=
                piece.input_value(input, to.min(piece.end)) - piece.input_value(input, from.max(piece.start));
            noise += 2.0 * piece.noise;
            count += 1;
        }
        // The noise pays for MOST_SUMMANDS additions, and a long sum has more.
        (gain, inflate(noise * (1 + count / 16) as f64, count + 1))
    }

    /// Roughly the largest magnitude of the output, and never less.
    pub fn scale(&self) -> f64 {
        let inputs: f64 = self.pieces.iter().map(|piece| piece.input_size).sum();
        inputs + vector::largest(self.pieces.iter().map(|piece| piece.size))
    }
}
