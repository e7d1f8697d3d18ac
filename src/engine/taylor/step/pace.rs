//! Chooses the lengths of steps. Nothing here needs to be right for a step to hold.

use super::expansion::Expansion;
use crate::engine::taylor::Precision;
use crate::set::power_of_two_above;
use crate::set::taylor::norm;

/// What the powers of time that are left out may cost: as a share of the other errors that the last
/// step added, of a coordinate's size, and of the error that is carried.
const OF_LOCAL_ERROR: f64 = 0.002;
const OF_SIZE: f64 = 2e-16;
const OF_CARRIED_ERROR: f64 = 1e-4;
/// How far the proved error in time may exceed the tolerance.
const LENIENCY: f64 = 10.0;
/// The longest step in units, so that its powers cannot magnify an underflow.
const MOST_UNITS: f64 = 1e4;
/// Steps that have shrunk to this share of the longest one so far lead nowhere: for sets, and for points.
const STUCK: [f64; 2] = [1e-5, 1e-11];

pub(super) struct Pace {
    precision: Precision,
    unit: f64,
    /// After a step had to be shortened, the next ones grow only slowly.
    ceiling: f64,
    longest_taken: f64,
    /// The largest width of the set so far, relative to the size of its coordinate.
    widest: f64,
    local_errors: Vec<f64>,
    tolerances: Vec<f64>,
}

impl Pace {
    pub fn new(dimension: usize, precision: Precision) -> Self {
        let (local_errors, tolerances) = (vec![0.0; dimension], vec![0.0; dimension]);
        let ceiling = f64::INFINITY;
        Self { precision, unit: 0.125, ceiling, longest_taken: 0.0, widest: 0.0, local_errors, tolerances }
    }

    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// The length at which the last terms of the series meet the tolerances. It is 0 after an overflow.
    pub fn propose(&mut self, expansion: &Expansion, carried: &[f64], is_forced: bool) -> f64 {
        let (series, n) = (&expansion.rates, carried.len());
        // A coordinate that starts at 0 gets its scale from its first derivatives.
        let scale =
            |coordinate, from: usize| (0..3).map(|k| norm(&series.coefficient(coordinate, k)[from..])).sum();
        let scales: Vec<(f64, f64)> =
            (0..n).map(|coordinate| (scale(coordinate, 0), scale(coordinate, 1))).collect();
        let largest = scales.iter().fold(0.0, |most, scale| scale.0.max(most));
        let width = scales.iter().fold(0.0, |most, (size, deviation)| (deviation / size).max(most));
        self.widest = self.widest.max(width);
        let width = width.max(0.01 * self.widest);

        let speed = expansion.linear.speed(expansion.field);
        let stride = self.precision.stride(is_forced);
        let mut units = MOST_UNITS;
        for (coordinate, &(size, deviation)) in scales.iter().enumerate() {
            let tolerance = self.precision.tolerance * deviation.max(0.1 * width * size)
                + OF_SIZE * size.max(1e-6 * largest)
                + OF_LOCAL_ERROR * self.local_errors[coordinate]
                + 1e-90;
            self.tolerances[coordinate] = tolerance;
            for k in series.terms - 2..series.terms {
                let row = expansion.linear.row(k, coordinate);
                let turned: f64 = row.iter().zip(carried).map(|(y, error)| y.abs() * error).sum();
                let excess = norm(series.coefficient(coordinate, k)) / tolerance
                    + turned / (tolerance + OF_CARRIED_ERROR * carried[coordinate]);
                // The terms after these are smaller still, and it is they that are left out.
                let excess = excess * if k + 1 == series.terms { 0.3 } else { 0.06 };
                if !excess.is_finite() {
                    return 0.0;
                }
                if excess * units.powi(k as i32) > 1.0 {
                    units = excess.powf(-1.0 / k as f64);
                }
            }
        }
        // An input's push is followed to second order only.
        (units * if is_forced { stride.min(1.0) } else { 1.0 }).min(stride / speed) * expansion.unit
    }

    /// A length with few digits, so that sums of lengths are exact, unless it is `longest`.
    pub fn fit(&self, natural: f64, longest: f64) -> f64 {
        let length = natural.min(self.ceiling);
        if longest <= 1.05 * length {
            return longest;
        }
        f64::from_bits(length.min(0.6 * longest).to_bits() & (u64::MAX << 47))
    }

    pub fn is_stuck(&self, length: f64, longest: f64, is_point: bool) -> bool {
        length < longest && length <= (STUCK[usize::from(is_point)] * self.longest_taken).max(1e-200)
    }

    pub fn allows(&self, time_errors: &[f64]) -> bool {
        time_errors.iter().zip(&self.tolerances).all(|(error, tolerance)| *error <= LENIENCY * tolerance)
    }

    pub fn note(&mut self, length: f64, natural: f64, was_shortened: bool, errors: &[f64], in_time: &[f64]) {
        self.ceiling = if was_shortened { 1.2 * length } else { 1.5 * self.ceiling };
        self.unit = power_of_two_above(0.5 * natural.min(self.ceiling).min(self.unit.max(4.0 * length)));
        self.longest_taken = self.longest_taken.max(length);
        // Errors in time spread to other coordinates, and must not raise their own tolerance.
        let shares = in_time.iter().zip(errors).map(|(in_time, error)| in_time / error);
        let other = (1.0 - shares.fold(0.0, f64::max)).max(0.0);
        self.local_errors.iter_mut().zip(errors).for_each(|(local, error)| *local = other * error);
    }
}
