//! Bounds the solutions of z′ = B(t)·z + forcing over a step of length 1, however stiff B is.
//!
//! With mᵢ ≥ Bᵢᵢ and Mᵢⱼ ≥ |Bᵢⱼ|, the magnitudes ρ = |z| obey ρᵢ′ ≤ mᵢ·ρᵢ + Σ Mᵢⱼ·ρⱼ + wᵢ. Variation
//! of constants in each coordinate turns that into inequalities for the peak and the mean of ρ.

use crate::numeric::{Interval, Matrix, vector};
use crate::set::padded;

/// The spectral radius of the coupling that a step must stay below.
const LARGEST_GAIN: f64 = 0.9;
/// The share by which a proposed bound is raised, so that it passes its check.
const MARGIN: f64 = 1.0 + 1e-6;

pub struct Comparison {
    /// M, with zeros on the diagonal.
    coupling: Matrix,
    responses: Vec<Response>,
    pairs: Vec<[usize; 2]>,
    /// The peak that each coordinate gets from a peak of 1 in each other.
    transfer: Matrix,
    gain: Gain,
}

/// Upper bounds for ρ′ = m·ρ + w on [0, 1].
#[derive(Clone, Copy)]
struct Response {
    /// The last and the largest value, from ρ(0) = 1 alone.
    end: f64,
    peak: f64,
    /// The mean from ρ(0) = 1 alone, which is also the peak from w = 1 alone.
    once: f64,
    /// The mean from w = 1 alone.
    twice: f64,
}

pub struct Bounds {
    pub peak: Vec<f64>,
    pub end: Vec<f64>,
}

/// The factors of bound·I − |M|, whose pivots are positive just if |M| has a smaller spectral radius.
pub struct Gain(Matrix);

impl Comparison {
    /// `None` if the coordinates drive one another too strongly.
    ///
    /// The two of a pair share one bound, on their Euclidean length. For them, `growth` bounds that
    /// length's own growth, and their coupling with one another is 0.
    pub fn new(growth: &[f64], mut coupling: Matrix, pairs: &[[usize; 2]]) -> Option<Self> {
        for &[a, b] in pairs {
            for column in 0..growth.len() {
                let joint = length(coupling[(a, column)], coupling[(b, column)]);
                (coupling[(a, column)], coupling[(b, column)]) = (joint, joint);
            }
        }
        let responses: Vec<Response> = growth.iter().map(|&rate| Response::of(rate)).collect();
        let transfer = Matrix::from_fn(growth.len(), growth.len(), |row, column| {
            padded(responses[row].once * coupling[(row, column)], 1)
        });
        Gain::below(&transfer, LARGEST_GAIN)?;
        let gain = Gain::below(&transfer, 1.0 / MARGIN)?;
        Some(Self { coupling, responses, pairs: pairs.to_vec(), transfer, gain })
    }

    /// By how much the next step may be longer.
    pub fn room(&self) -> f64 {
        let rungs = [(0.2, 3.0), (0.4, 1.4), (0.55, 1.1), (0.7, 0.95)];
        rungs
            .into_iter()
            .find(|(gain, _)| Gain::below(&self.transfer, *gain).is_some())
            .map_or(0.8, |rung| rung.1)
    }

    /// What a forcing of 1 leaves in this coordinate by itself.
    pub fn response(&self, index: usize) -> f64 {
        self.responses[index].once
    }

    /// From bounds on |z(0)| and on the forcing.
    pub fn bounds(&self, start: &[f64], forcing: &[f64]) -> Option<Bounds> {
        let [start, forcing] = [start, forcing].map(|values| {
            let mut values = values.to_vec();
            for &[a, b] in &self.pairs {
                values[a] = length(values[a], values[b]);
                values[b] = values[a];
            }
            values
        });
        let alone = |weights: fn(&Response) -> [f64; 2]| -> Vec<f64> {
            let weights = self.responses.iter().map(weights).enumerate();
            weights.map(|(index, [a, b])| padded(a * start[index] + b * forcing[index], 2)).collect()
        };
        let (own_peak, mut end) = (alone(|at| [at.peak, at.once]), alone(|at| [at.end, at.once]));
        let (mut peak, mean) = (self.closure(&own_peak)?, self.closure(&alone(|at| [at.once, at.twice]))?);
        // A drive is bounded by its peak or by its mean, and the latter is far less for a transient.
        let driven = |index: usize, peak: &[f64]| {
            let Response { once, peak: kernel, .. } = self.responses[index];
            let drives = self.coupling.row(index).iter().zip(peak.iter().zip(&mean));
            drives.map(|(weight, (peak, mean))| weight * (once * peak).min(kernel * mean)).sum::<f64>()
        };
        for index in (0..peak.len()).chain(0..peak.len()) {
            // Under a constant drive ρ is monotone, so its peak is at one of the ends.
            let steady = self.responses[index].once * vector::weighted_norm(self.coupling.row(index), &peak);
            let at_ends = padded(end[index] + steady, 2).max(start[index]);
            peak[index] = padded(own_peak[index] + driven(index, &peak), peak.len() + 3).min(at_ends);
        }
        for (index, end) in end.iter_mut().enumerate() {
            *end = padded(*end + driven(index, &peak), peak.len() + 3);
        }
        Some(Bounds { peak, end })
    }

    /// A bound on every x ≥ 0 with x ≤ own + N·x. If a finite y > 0 has own + N·y < y, then N has
    /// a spectral radius below 1, and x ≤ y.
    fn closure(&self, own: &[f64]) -> Option<Vec<f64>> {
        let bound = self.gain.solve(own);
        let holds = |index: usize| {
            let image = padded(own[index] + vector::weighted_norm(self.transfer.row(index), &bound), 1);
            image < bound[index] && bound[index].is_finite()
        };
        (0..own.len()).all(holds).then_some(bound)
    }
}

fn length(a: f64, b: f64) -> f64 {
    padded((a * a + b * b).sqrt(), 3)
}

impl Response {
    fn of(rate: f64) -> Self {
        let power = Interval::point(rate).exp();
        let (end, peak) = (power.hi(), power.hi().max(1.0));
        let once = if rate.abs() < 1e-3 { peak } else { ((power - 1.0) / rate).hi() };
        // It is ∫ s·φ(ms) ds, where φ(m) = `once`, φ rises with m, and s·φ(ms) rises with s.
        Self { end, peak, once, twice: once.min(once.max(1.0) / 2.0) }
    }
}

impl Gain {
    pub fn below(matrix: &Matrix, bound: f64) -> Option<Self> {
        let size = matrix.rows();
        let mut factors = matrix.map(|entry| -entry.abs());
        factors.add_to_diagonal(bound);
        for step in 0..size {
            let (done, open) = factors.entries_mut().split_at_mut((step + 1) * size);
            let pivot_row = Some(&done[step * size + step..]).filter(|row| row[0] > 0.0)?;
            for row in open.chunks_exact_mut(size) {
                row[step] /= pivot_row[0];
                let factor = row[step];
                row[step + 1..]
                    .iter_mut()
                    .zip(&pivot_row[1..])
                    .for_each(|(entry, above)| *entry -= factor * above);
            }
        }
        Some(Self(factors))
    }

    /// With twice the side's padding, which the check adds again.
    fn solve(&self, side: &[f64]) -> Vec<f64> {
        let mut x: Vec<f64> = side.iter().map(|&entry| padded(padded(entry, 0), 0)).collect();
        for row in 0..x.len() {
            x[row] -= vector::dot(&self.0.row(row)[..row], &x);
        }
        for row in (0..x.len()).rev() {
            x[row] = (x[row] - vector::dot(&self.0.row(row)[row + 1..], &x[row + 1..])) / self.0[(row, row)];
        }
        x
    }
}
