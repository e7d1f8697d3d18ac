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
use crate::numeric::{Matrix, horner, vector};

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
    /// The value of each gₖ at the end, which is asked for most.
    at_end: Vec<f64>,
    /// The coefficients of each Wᵢ in turn.
    inputs: Vec<f64>,
    /// Bounds on each |Wᵢ'| and |Wᵢ'''|.
    pub input_derivatives: Vec<(f64, f64)>,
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

/// The values of `count` polynomials at σ = reach, and the sums of [`horner`], a row for each order.
fn survey<const ORDERS: usize>(coefficients: &[f64], count: usize, reach: f64) -> (Vec<f64>, Matrix) {
    let (mut values, mut sums) = (vec![0.0; count], Matrix::zeros(ORDERS, count));
    let mut rows = sums.entries_mut().chunks_exact_mut(count.max(1));
    horner::<ORDERS>(
        coefficients,
        reach,
        &mut values,
        std::array::from_fn(|_| rows.next().unwrap_or_default()),
    );
    (values, sums)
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
        let [of_parameters, of_inputs] = weights;
        let (count, terms) = (of_inputs.sizes.len(), parameters.len() / of_parameters.sizes.len());
        let (at_end, sums) = survey::<3>(&parameters, of_parameters.sizes.len(), reach);
        let (_, input_sums) = survey::<4>(inputs, count, reach);
        let derivative = |sum: f64, order: usize| {
            (1..=order).fold(inflate(sum, 2 * terms + 4), |bound, factor| bound * factor as f64 * pace)
        };
        let bound = |sums: &Matrix, order: usize, weights: &[f64]| {
            derivative(vector::weighted_norm(sums.row(order), weights), order)
        };
        let input_derivatives =
            (0..count).map(|i| (derivative(input_sums[(1, i)], 1), derivative(input_sums[(3, i)], 3)));
        Self {
            start: span.0,
            end: span.1,
            pace,
            terms,
            at_end,
            error: inflate(error + bound(&sums, 0, &of_parameters.errors), 1),
            noise: bound(&input_sums, 0, &of_inputs.errors),
            input_rate: bound(&input_sums, 1, &of_inputs.sizes),
            size: bound(&sums, 0, &of_parameters.sizes),
            input_size: bound(&input_sums, 0, &of_inputs.sizes),
            curvature: inflate(
                bound(&sums, 2, &of_parameters.sizes) + bound(&input_sums, 2, &of_inputs.sizes),
                1,
            ),
            input_derivatives: input_derivatives.collect(),
            inputs: (0..count * terms).map(|index| inputs[index % terms * count + index / terms]).collect(),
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
        if time == self.end {
            return vector::add_scaled(sums, weight, &self.at_end);
        }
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
        let orders = self.input(input).iter().rev();
        let (_, rate) = orders
            .fold((0.0, 0.0), |(value, rate), order| (value * position + order, rate * position + value));
        rate * self.pace
    }

    fn input_value(&self, input: usize, time: f64) -> f64 {
        let position = (time - self.start) * self.pace;
        if position == 0.0 {
            return self.input(input)[0];
        }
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
