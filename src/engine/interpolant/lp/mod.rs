//! Linear programs with verified answers, whose columns may be unbounded.
//!
//! A simplex proposes multipliers y ≥ 0. Where all rows rᵢ are at most 0, any objective f is at most
//! f − Σ yᵢ·rᵢ, and that is bounded column by column. No answer rests on the simplex itself.

mod coefficient;
mod exact;
mod form;
mod rational;
mod rounded;
mod simplex;
#[cfg(test)]
mod tests;

pub use coefficient::Coefficient;
pub use form::{Bound, Column, Form, Row};
pub use rational::Rational;

#[derive(Clone, Debug)]
pub struct Program<T> {
    pub columns: Vec<Column<T>>,
    pub rows: Vec<Row<T>>,
}

pub struct Optimum<T> {
    pub bound: Bound<T>,
    /// One for each row.
    pub multipliers: Vec<T>,
    /// For each column, its factor in the objective less the multiples of the rows.
    pub residual: Vec<T>,
}

pub trait Solver<T>: Sized {
    /// The error holds multipliers which prove that no point is feasible.
    fn new(program: Program<T>) -> Result<Self, Vec<T>>;
    fn maximise(&mut self, objective: &Form<T>) -> Optimum<T>;
    /// Near the last point that the simplex has visited.
    fn point(&self) -> Vec<f64>;
}

impl<T: Coefficient> Program<T> {
    pub fn solver(self) -> Result<T::Solver, Vec<T>> {
        T::Solver::new(self)
    }

    pub fn entries(&self) -> usize {
        self.columns.len() * (self.rows.len() + 1)
    }
}

/// The factors and the constant of `objective − Σ multiplier·row`.
pub fn residual<T: Coefficient>(
    objective: &Form<T>,
    rows: &[Row<T>],
    multipliers: &[T],
    columns: usize,
) -> (Vec<T>, T) {
    let (mut factors, mut constant) = (vec![T::ZERO; columns], objective.constant.clone());
    objective.terms.iter().for_each(|(column, factor)| factors[*column] = factor.clone());
    let used = rows.iter().zip(multipliers).filter(|(_, multiplier)| !multiplier.is_zero());
    let parts: Vec<_> = used.map(|(row, multiplier)| (multiplier.negated(), &row.form)).collect();
    T::add_all(&mut factors, &mut constant, &parts);
    (factors, constant)
}
