//! Approximate matrix exponentials for steps that double. They only propose; no proof rests on them.

use crate::numeric::Matrix;

/// exp(A·h) − I for h = first, 2·first, 4·first and so on. Leaving out the identity keeps slow
/// modes accurate through the squarings.
pub struct Ladder {
    first: f64,
    increments: Vec<Matrix>,
}

/// The largest power of two that is at most `value`, kept well inside the range of floats.
pub fn power_of_two_below(value: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    if value.is_nan() { 1.0 } else { f64::from_bits(value.clamp(1e-200, 1e200).to_bits() & EXPONENT_BITS) }
}

impl Ladder {
    pub fn new(matrix: &Matrix, longest_first_step: f64) -> Self {
        let first = power_of_two_below((0.5 / matrix.row_norm()).min(longest_first_step));
        let mut powers = vec![matrix.map(|entry| entry * first)];
        for last in 0..3 {
            powers.push(powers[last].product(&powers[0]));
        }
        // Twelve Taylor terms in three groups of four, after Paterson and Stockmeyer.
        let mut sum = Matrix::zeros(matrix.rows(), matrix.rows());
        for group in (0..3).rev() {
            if group < 2 {
                sum = sum.product(&powers[3]);
            }
            for (power, order) in powers.iter().zip(4 * group + 1..) {
                sum.add_scaled(1.0 / (1..=order).map(f64::from).product::<f64>(), power);
            }
        }
        Self { first, increments: vec![sum] }
    }

    pub fn step(&self, level: usize) -> f64 {
        self.first * 2f64.powi(level as i32)
    }

    pub fn increment(&mut self, level: usize) -> &Matrix {
        while self.increments.len() <= level {
            let last = &self.increments[self.increments.len() - 1];
            let mut doubled = last.product(last);
            doubled.add_scaled(2.0, last);
            self.increments.push(doubled);
        }
        &self.increments[level]
    }
}
