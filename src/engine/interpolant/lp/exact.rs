//! Programs in fractions, which tell `<` from `≤`.

use super::simplex::{Level, Tableau};
use super::{Bound, Coefficient, Form, Optimum, Program, Rational, Solver, residual};

/// Stands for ε in a point.
const MARGIN: f64 = 1e-7;

pub struct Exact {
    program: Program<Rational>,
    tableau: Tableau<Rational>,
}

impl Solver<Rational> for Exact {
    fn new(program: Program<Rational>) -> Result<Self, Vec<Rational>> {
        let level = |value, is_strict: bool| Level(value, Rational::Small(-i64::from(is_strict), 1));
        let upper = |bound: &Bound<Rational>| Some(level(bound.value()?.clone(), bound.is_strict()));
        let lower = |bound| upper(bound).map(|Level(a, b)| Level(a.negated(), b.negated()));
        let ends = program.columns.iter().map(|[above, below]| [upper(above), lower(below)]).collect();
        let width = program.columns.len();
        let mut entries = vec![Rational::ZERO; program.rows.len() * width];
        for (index, row) in program.rows.iter().enumerate() {
            row.form.terms.iter().for_each(|(column, a)| entries[index * width + column] = a.clone());
        }
        let limits = program.rows.iter().map(|row| level(row.form.constant.negated(), row.is_strict));
        let mut solver = Self { tableau: Tableau::new(entries, ends, limits.collect()), program };
        while let Some(multipliers) = solver.tableau.next_conflict() {
            // At a feasible point, this bound would say 0 < 0.
            let proved = solver.certified(&Form::constant(Rational::ZERO), multipliers);
            if proved.bound.implies(&Bound::Below(Rational::ZERO)) {
                return Err(proved.multipliers);
            }
        }
        Ok(solver)
    }

    fn maximise(&mut self, objective: &Form<Rational>) -> Optimum<Rational> {
        let (costs, _) = residual(objective, &[], &[], self.program.columns.len());
        match self.tableau.maximise(&costs) {
            Some(multipliers) => self.certified(objective, multipliers),
            None => Optimum {
                bound: Bound::Infinite,
                multipliers: vec![Rational::ZERO; self.program.rows.len()],
                residual: costs,
            },
        }
    }

    fn point(&self) -> Vec<f64> {
        let values = &self.tableau.values[..self.program.columns.len()];
        values.iter().map(|Level(value, margins)| value.nearest() + MARGIN * margins.nearest()).collect()
    }
}

impl Exact {
    /// A sum of inequalities is strict if one of them is.
    fn certified(&self, objective: &Form<Rational>, multipliers: Vec<Rational>) -> Optimum<Rational> {
        let Program { columns, rows } = &self.program;
        let (factors, constant) = residual(objective, rows, &multipliers, columns.len());
        let mut is_strict = rows.iter().zip(&multipliers).any(|(row, y)| row.is_strict && !y.is_zero());
        let mut used = factors.iter().zip(columns).filter(|(factor, _)| !factor.is_zero());
        let total = used.try_fold(constant, |sum, (factor, column)| {
            let is_falling = factor.signum() < 0;
            let end = &column[usize::from(is_falling)];
            is_strict |= end.is_strict();
            let part = factor.times(end.value()?);
            Some(sum.plus(&if is_falling { part.negated() } else { part }))
        });
        let bound = total.map_or(Bound::Infinite, if is_strict { Bound::Below } else { Bound::AtMost });
        Optimum { bound, multipliers, residual: factors }
    }
}
