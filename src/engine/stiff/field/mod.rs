//! The right-hand side f = A·g, in the form that a step needs.

mod signs;
mod terms;

use num_rational::BigRational;
use num_traits::ToPrimitive;

pub use self::signs::lasting_ranges;
use self::terms::Terms;
use super::series::Change;
use crate::engine::Unsupported;
use crate::engine::nonlinear::{Dynamics, Op, Tape, enclose};
use crate::model::Expr;
use crate::numeric::round::{gamma, inflate};
use crate::numeric::{Interval, Matrix};

/// Added to the factors in a bound on rounding, so that it covers underflow too.
const LEAST_FACTOR: f64 = 1e-120;

/// The set of states has a *row* for each state. A rephased field adds two: the time, and a rate σ
/// by which each run hurries or lingers, so that x′ = (1 + σ)·f and t′ = 1 + σ.
#[derive(Clone)]
pub struct Field {
    pub states: usize,
    pub rows: usize,
    pub inputs: Vec<Interval>,
    /// g, over the model's slots and then that of σ.
    pub terms: Tape,
    pub slopes: Slopes,
    /// The columns of A.
    columns: Vec<Vec<(usize, Coefficient)>>,
    /// The states whose rate is not 0.
    pub moving: Vec<usize>,
    /// Weights of states whose sum never changes.
    pub integrals: Vec<Vec<(usize, Interval)>>,
}

/// The derivatives of a tape that are not 0.
#[derive(Clone)]
pub struct Slopes {
    pub tape: Tape,
    /// For each output of `tape`: what it is the derivative of, and by which row.
    pub entries: Vec<(usize, usize)>,
}

/// A rational as the sum of two floats, to within two units of roundoff of the second.
#[derive(Clone, Copy)]
struct Coefficient(f64, f64);

/// A sum of products in twice the precision (Ogita, Rump and Oishi, 2005).
#[derive(Clone, Copy, Default)]
struct LongSum {
    high: f64,
    low: f64,
}

impl Field {
    pub fn new(dynamics: &Dynamics) -> Result<Self, Unsupported> {
        let states = dynamics.states.len();
        let is_still = |state: usize| dynamics.rate_exprs[state] == Expr::integer(0);
        let is_fixed = |symbol| dynamics.slot(symbol).is_some_and(|slot| slot < states && is_still(slot));
        let terms = Terms::of(&dynamics.rate_exprs, &is_fixed);
        let column = |column: &Vec<(usize, BigRational)>| -> Vec<(usize, Coefficient)> {
            column.iter().map(|(state, entry)| (*state, Coefficient::of(entry))).collect()
        };
        let weights = |integral: &Vec<(usize, BigRational)>| {
            integral.iter().map(|(state, weight)| (*state, enclose(weight))).collect()
        };
        let tape = dynamics.compile(&terms.exprs)?;
        Ok(Self {
            states,
            rows: states,
            inputs: dynamics.inputs.iter().map(|input| input.range).collect(),
            slopes: Slopes::of(&tape, &|slot| (slot < states).then_some(slot)),
            terms: tape,
            columns: terms.columns.iter().map(column).collect(),
            moving: (0..states).filter(|&state| !is_still(state)).collect(),
            integrals: terms.first_integrals(states).iter().map(weights).collect(),
        })
    }

    pub fn rephased(&self) -> Self {
        let (mut terms, mut columns) = (self.terms.clone(), self.columns.clone());
        let (hurry_slot, hurry) = (terms.inputs, terms.ops.len());
        terms.inputs += 1;
        terms.ops.extend([Op::Input(hurry_slot), Op::Constant(Interval::ONE)]);
        terms.outputs.push(hurry + 1);
        columns.push(vec![(self.states, Coefficient(1.0, 0.0))]);
        for term in 0..columns.len() {
            terms.ops.push(Op::Mul(hurry, terms.outputs[term]));
            terms.outputs.push(terms.ops.len() - 1);
        }
        columns.extend_from_within(..);
        let row =
            |slot| (slot <= self.states).then_some(slot).or((slot == hurry_slot).then_some(self.states + 1));
        Self { rows: self.states + 2, slopes: Slopes::of(&terms, &row), terms, columns, ..self.clone() }
    }

    pub fn with_inputs(&self, values: &[f64]) -> Self {
        Self { inputs: values.iter().map(|&value| value.into()).collect(), ..self.clone() }
    }

    pub fn is_rephased(&self) -> bool {
        self.rows > self.states
    }

    /// The values of the slots, given those of the rows. A rephased field has a time of its own.
    pub fn slots<T: Clone>(&self, rows: &[T], time: T, input: impl Fn(Interval) -> T) -> Vec<T> {
        let mut slots = Vec::with_capacity(self.terms.inputs);
        slots.extend_from_slice(&rows[..self.states]);
        slots.push(rows.get(self.states).cloned().unwrap_or(time));
        slots.extend(self.inputs.iter().map(|&range| input(range)));
        slots.extend(rows.get(self.states + 1).cloned());
        slots
    }

    /// How far the slots may be from a curve, given that of the rows.
    pub fn changes(&self, rows: &[Change]) -> Vec<Change> {
        self.slots(rows, Change::default(), |input| Change { rest: input.rad(), ..Change::default() })
    }

    /// The entries of a column of A, nearly.
    pub fn column(&self, term: usize) -> impl Iterator<Item = (usize, f64)> {
        self.columns[term].iter().map(|(row, entry)| (*row, entry.0))
    }

    /// The rates, nearly. Terms that cancel between them do so exactly.
    pub fn rates(&self, slots: &[f64], scratch: &mut Vec<f64>) -> Vec<f64> {
        self.terms.approximate(slots, scratch);
        let mut sums = vec![LongSum::default(); self.rows];
        for (column, &term) in self.columns.iter().zip(&*scratch) {
            column.iter().for_each(|&(row, entry)| sums[row].add(term, entry));
        }
        sums.into_iter().map(LongSum::value).collect()
    }

    /// The Jacobian times `factor`, nearly.
    pub fn jacobian(&self, slots: &[f64], factor: f64, scratch: &mut Vec<f64>) -> Matrix {
        self.slopes.tape.approximate(slots, scratch);
        let mut jacobian = Matrix::zeros(self.rows, self.rows);
        for (&(term, by), slope) in self.slopes.entries.iter().zip(&*scratch) {
            for (row, entry) in &self.columns[term] {
                jacobian[(*row, by)] += factor * entry.0 * slope;
            }
        }
        jacobian
    }

    /// The places at which the Jacobian may not be 0.
    pub fn pattern(&self) -> impl Iterator<Item = (usize, usize)> {
        self.slopes
            .entries
            .iter()
            .flat_map(|&(term, by)| self.columns[term].iter().map(move |(row, _)| (*row, by)))
    }

    /// The entries of wᵀA·`factor` that may not be 0, each with its term, midpoint and radius.
    pub fn weighted(&self, weights: &[f64], factor: Interval) -> Vec<(usize, f64, f64)> {
        let (factor_mid, factor_rad) = (factor.mid(), factor.rad());
        let entry = |(term, column): (usize, &Vec<(usize, Coefficient)>)| {
            let (mut sum, mut size) = (LongSum::default(), None);
            for &(row, entry) in column.iter().filter(|(row, _)| weights[*row] != 0.0) {
                sum.add(weights[row], entry);
                *size.get_or_insert(0.0) +=
                    (weights[row].abs() + LEAST_FACTOR) * (entry.0.abs() + LEAST_FACTOR);
            }
            // The long sum is off by at most u·|sum| + γₙ²·Σ|products|, with n counting both parts.
            let (value, slack) = (sum.value(), gamma(2 * column.len() + 2).powi(2) * size?);
            let radius = value.abs() * (gamma(3) * factor.mag() + factor_rad) + slack * factor.mag();
            Some((term, value * factor_mid, inflate(radius, column.len() + 8)))
        };
        self.columns.iter().enumerate().filter_map(entry).collect()
    }
}

impl Slopes {
    /// By the slots that have a row.
    pub fn of(tape: &Tape, row: &dyn Fn(usize) -> Option<usize>) -> Self {
        let (mut slopes, mut entries, mut position) = (tape.jacobian(), Vec::new(), 0);
        slopes.outputs.retain(|&output| {
            let is_zero = slopes.ops[output] == Op::Constant(Interval::ZERO);
            let by = row(position % tape.inputs).filter(|_| !is_zero);
            entries.extend(by.map(|by| (position / tape.inputs, by)));
            position += 1;
            by.is_some()
        });
        Self { tape: slopes, entries }
    }
}

impl Coefficient {
    fn of(value: &BigRational) -> Self {
        let high = value.to_f64().unwrap_or(f64::NAN);
        let low = BigRational::from_float(high).and_then(|high| (value - high).to_f64());
        Self(high, low.unwrap_or(f64::NAN))
    }
}

impl LongSum {
    fn add(&mut self, factor: f64, Coefficient(high, low): Coefficient) {
        let product = factor * high;
        let sum = self.high + product;
        let part = sum - self.high;
        let lost = (self.high - (sum - part)) + (product - part);
        self.low += lost + (factor.mul_add(high, -product) + factor * low);
        self.high = sum;
    }

    fn value(self) -> f64 {
        self.high + self.low
    }
}
