//! Nonlinear flows, by Radau collocation. The stages are found by fixed-point iteration while that
//! converges briskly, and by Newton's method once the system proves stiff.

use std::array::from_fn;

use nalgebra::{Complex, DMatrix, DVector, Dyn, LU};

use super::radau::{EIGENPAIRS, RADAU, STAGES, Stages, dot};
use super::{Course, largest};
use crate::simulate::curve::Blend;
use crate::simulate::formula::Formula;
use crate::simulate::meter::{Halt, Meter};
use crate::simulate::piece::Piece;

/// The bound on a step's highest coefficient. The error within the step is some 30 times smaller.
const TOLERANCE: f64 = 2e-10;
/// A slot is followed in its own scale until it falls to this share of its peak.
const DECAYED: f64 = 1e-8;
const MOST_ITERATIONS: usize = 30;
/// A step that takes more iterations is limited by them, not by its accuracy.
const STRAINED: usize = 18;
const LARGEST_NEWTON: usize = 500;

struct Solver<'a> {
    rates: &'a [(usize, Formula)],
    meter: &'a Meter,
    tolerance: f64,
    iteration_cost: usize,
    /// For each rate, the change of its slot at the stages.
    changes: Vec<Stages>,
    /// For each slot, its values at the stages.
    values: Vec<Stages>,
    peaks: Vec<f64>,
    /// For each rate, the error that rounding alone may cause.
    floors: Vec<f64>,
    /// For each rate, what is added to it as a share of the size of its terms, and in this step.
    bias_shares: Vec<f64>,
    biases: Vec<f64>,
    /// Newton's matrices, one for each eigenpair of the method.
    factors: Vec<LU<Complex<f64>, Dyn, Dyn>>,
}

/// Gives the elapsed time at which the visitor stopped the flow, if it did.
pub fn follow(
    rates: &[(usize, Formula)],
    state: &mut [f64],
    course: &mut Course,
) -> Result<Option<f64>, Halt> {
    let mut solver = Solver {
        rates,
        meter: course.meter,
        tolerance: TOLERANCE * course.stride.powi(STAGES as i32),
        iteration_cost: rates.iter().map(|(_, rate)| 6 * rate.cost() + 60).sum(),
        changes: vec![[0.0; STAGES]; rates.len()],
        values: state.iter().map(|&value| [value; STAGES]).collect(),
        peaks: vec![0.0; rates.len()],
        floors: vec![0.0; rates.len()],
        bias_shares: (0..rates.len()).map(|index| bias_share(index, course.stride)).collect(),
        biases: vec![0.0; rates.len()],
        factors: Vec::new(),
    };
    let length = course.to - course.from;
    let mut piece = Piece::instant(course.from, state, course.watch);
    let (mut elapsed, mut step, mut strain) = (0.0, course.reach, 0);
    while elapsed < length {
        if step <= 1e-14 * elapsed || step < 1e-60 * length {
            return Err(Halt::Singular(course.from + elapsed));
        }
        let left = length - elapsed;
        step = step.min(left);
        let is_stiff = strain >= 3 && rates.len() <= LARGEST_NEWTON;
        let iterations = solver.solve(state, step, is_stiff)?;
        strain += usize::from(elapsed > 0.0 && iterations.is_none_or(|count| count > STRAINED));
        let Some(iterations) = iterations else {
            step /= 3.0;
            continue;
        };
        let error = solver.relative(state, |index| {
            // The last coefficient alone vanishes where the solution is even about the step's middle.
            let [last, before] = RADAU.highest.each_ref().map(|row| dot(row, &solver.changes[index]).abs());
            last.max(before / 40.0)
        });
        if error <= 1.0 {
            let nodes = |index: usize, start: f64| {
                RADAU.to_nodes.map(|row| start + dot(&row, &solver.changes[index]))
            };
            for (index, &(slot, _)) in rates.iter().enumerate() {
                if let Some(position) = course.watch.position(slot) {
                    piece.nodes[position] = nodes(index, state[slot]);
                }
            }
            if let Some(s) = course.show(&mut piece, elapsed, step) {
                let blend = Blend::at(s);
                for (index, &(slot, _)) in rates.iter().enumerate() {
                    state[slot] = blend.of(&nodes(index, state[slot]));
                }
                return Ok(Some(elapsed + s * step));
            }
            for (&(slot, _), changes) in rates.iter().zip(&solver.changes) {
                state[slot] += changes[STAGES - 1];
            }
            elapsed = if step == left { length } else { elapsed + step };
            course.set_clock(state, elapsed);
        }
        let most_growth = if iterations > STRAINED + 4 { 1.0 } else { 2.5 };
        step *= (0.85 * error.powf(-1.0 / STAGES as f64)).clamp(0.1, most_growth);
    }
    Ok(None)
}

/// Rounding a model's constants makes the same error at every step size. So a second run gets rates
/// that are off by about a rounding, with unrelated shares so that no conserved sum cancels them.
fn bias_share(index: usize, stride: f64) -> f64 {
    const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
    let turn = ((index + 1) as f64 * GOLDEN_RATIO).fract() - 0.5;
    if stride == 1.0 { 0.0 } else { f64::EPSILON * (turn + 0.5f64.copysign(turn)) }
}

impl Solver<'_> {
    /// Finds the stages, and gives the number of iterations unless they fail.
    fn solve(&mut self, state: &[f64], step: f64, is_stiff: bool) -> Result<Option<usize>, Halt> {
        self.meter.charge(3 * self.iteration_cost)?;
        let mut norm: f64 = 1e-12;
        for (index, (slot, rate)) in self.rates.iter().enumerate() {
            let start = if is_stiff { 0.0 } else { step * rate.at(state) };
            self.changes[index] = RADAU.times.map(|time| time * start);
            self.peaks[index] = self.peaks[index].max(state[*slot].abs());
            norm = norm.max(self.peaks[index]);
        }
        for (index, (slot, rate)) in self.rates.iter().enumerate() {
            // Rounding in the rate's terms acts for the step, or until the slot has relaxed.
            let duration = step / (1.0 + step * rate.slope(state, *slot).abs());
            let size = rate.size(&|slot| state[slot], state);
            self.floors[index] = 1e3 * (f64::EPSILON * duration * size) + 1e-26 * norm;
            self.biases[index] = self.bias_shares[index] * size;
        }
        let mut corrections = vec![[0.0; STAGES]; self.rates.len()];
        let (mut previous, mut setbacks) = (f64::INFINITY, 0);
        for iteration in 1..=MOST_ITERATIONS {
            self.meter.charge(self.iteration_cost)?;
            for (&(slot, _), changes) in self.rates.iter().zip(&self.changes) {
                self.values[slot] = changes.map(|change| state[slot] + change);
            }
            for (index, correction) in corrections.iter_mut().enumerate() {
                let (rate, changes) = (&self.rates[index].1, &self.changes[index]);
                let rates = rate.lanes(&|slot| self.values[slot]).map(|rate| rate + self.biases[index]);
                *correction = match is_stiff {
                    true => from_fn(|i| rates[i] - dot(&RADAU.slopes[i], changes) / step),
                    false => from_fn(|i| step * dot(&RADAU.integrals[i], &rates) - changes[i]),
                };
            }
            if is_stiff {
                // The second Jacobian is taken in the middle of the step, once that is roughly known.
                if iteration == 1 || iteration == 3 {
                    self.factorise(step)?;
                }
                self.newton(&mut corrections)?;
            }
            if !corrections.as_flattened().iter().all(|value| value.abs() < 1e300) {
                return Ok(None);
            }
            for (change, correction) in
                self.changes.as_flattened_mut().iter_mut().zip(corrections.as_flattened())
            {
                *change += correction;
            }
            let error = self.relative(state, |index| largest(&corrections[index]));
            if error <= 1e-3 || (error <= 0.3 && error > previous / 2.0) {
                return Ok(Some(iteration));
            }
            setbacks += usize::from(error > previous);
            if setbacks > 5 {
                break;
            }
            previous = error;
        }
        Ok(None)
    }

    /// The largest of the errors of the slots, each as a share of what is allowed.
    fn relative(&self, state: &[f64], error: impl Fn(usize) -> f64) -> f64 {
        let shares = self.rates.iter().enumerate().map(|(index, (slot, _))| {
            let size = state[*slot].abs().max(largest(&self.changes[index])).max(DECAYED * self.peaks[index]);
            error(index) / (self.tolerance * size + self.floors[index])
        });
        shares.fold(0.0, f64::max)
    }

    fn factorise(&mut self, step: f64) -> Result<(), Halt> {
        let size = self.rates.len();
        self.meter.charge(self.iteration_cost + EIGENPAIRS.len() * (300 + size.pow(3) / 2))?;
        let mut indices = vec![None; self.values.len()];
        self.rates.iter().enumerate().for_each(|(index, (slot, _))| indices[*slot] = Some(index));
        let mut negated = DMatrix::<Complex<f64>>::zeros(size, size);
        for (row, (_, rate)) in self.rates.iter().enumerate() {
            rate.gradient(&|slot| self.values[slot][STAGES / 2], -1.0, &mut |slot, slope| {
                if let Some(column) = indices[slot] {
                    negated[(row, column)] += slope;
                }
            });
        }
        let factors = EIGENPAIRS.iter().map(|pair| {
            let mut matrix = negated.clone();
            (0..size).for_each(|index| matrix[(index, index)] += pair.value / step);
            matrix.lu()
        });
        self.factors = factors.collect();
        Ok(())
    }

    /// Turns residuals into corrections, one eigenvector of the method at a time.
    fn newton(&self, residuals: &mut [Stages]) -> Result<(), Halt> {
        let size = residuals.len();
        self.meter.charge(EIGENPAIRS.len() * (100 + size * (2 * size + 40)))?;
        let mut corrections = vec![[0.0; STAGES]; size];
        for (pair, factors) in EIGENPAIRS.iter().zip(&self.factors) {
            let parts = residuals.iter().map(|stages| pair.left.iter().zip(stages).map(|(a, b)| a * b).sum());
            let mut solution = DVector::from_iterator(size, parts);
            if !factors.solve_mut(&mut solution) {
                solution.fill(f64::NAN.into());
            }
            for (stages, value) in corrections.iter_mut().zip(solution.as_slice()) {
                stages.iter_mut().zip(pair.right).for_each(|(stage, entry)| *stage += (entry * value).re);
            }
        }
        residuals.copy_from_slice(&corrections);
        Ok(())
    }
}
