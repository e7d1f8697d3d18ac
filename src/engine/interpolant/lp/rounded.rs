//! Programs whose data are unknown members of intervals. A bound holds for all members.
//!
//! The simplex runs in floats, and the residual of its multipliers is bounded in interval arithmetic.
//! On an unbounded column the least residual of the wrong sign gives ∞. The program is then relaxed
//! to one with known data, and solved in fractions.

use super::exact::Exact;
use super::simplex::{Level, Tableau};
use super::{Bound, Coefficient, Form, Optimum, Program, Rational, Row, Solver, residual};
use crate::numeric::Interval;
use crate::numeric::round::add_up;
use crate::set::power_of_two_above;

/// A larger program would take seconds in fractions, and keeps its infinite bound.
const MOST_EXACT_ENTRIES: usize = 1500;

pub struct Rounded {
    program: Program<Interval>,
    /// Hold every feasible point.
    ranges: Vec<Interval>,
    /// The simplex sees (x − centre)/unit of each column, and a multiple of each row.
    frames: Vec<(f64, f64)>,
    row_scales: Vec<f64>,
    tableau: Tableau<f64>,
    exact: Option<Box<Exact>>,
}

impl Solver<Interval> for Rounded {
    fn new(program: Program<Interval>) -> Result<Self, Vec<Interval>> {
        let own: Vec<Interval> = program.columns.iter().map(|column| Bound::range(column)).collect();
        if let Some(index) = program.rows.iter().position(|row| row.is_strict && row.excludes(&own)) {
            return Err((0..program.rows.len()).map(|row| f64::from(row == index).into()).collect());
        }
        let mut solver = Self::scaled(program, &own);
        while let Some(proposal) = solver.tableau.next_conflict() {
            let proved = solver.certified(&Form::constant(Interval::ZERO), &proposal, 1.0);
            match proved.bound.height() {
                // At a feasible point, this bound would say 0 < 0.
                ..0.0 => return Err(proved.multipliers),
                f64::INFINITY => solver.prepare_exact()?,
                _ => {}
            }
        }
        Ok(solver)
    }

    fn maximise(&mut self, objective: &Form<Interval>) -> Optimum<Interval> {
        let mut costs = vec![0.0; self.ranges.len()];
        for &(column, factor) in &objective.terms {
            costs[column] = -least_member(-factor, self.ranges[column]) * self.frames[column].1;
        }
        let size = power_of_two_above(costs.iter().fold(0.0, |most, cost| cost.abs().max(most)));
        costs.iter_mut().for_each(|cost| *cost /= size);
        let proposal = self.tableau.maximise(&costs);
        let mut optimum = self.certified(objective, proposal.as_deref().unwrap_or_default(), size);
        if optimum.bound == Bound::Infinite && proposal.is_some() {
            optimum.bound = self.exact_bound(objective);
        }
        // Without multipliers there is no rounding, if the objective is a column that has not moved.
        if objective.terms.len() <= 2 {
            optimum.bound = optimum.bound.tighter(Bound::above(&objective.over(&self.ranges)));
        }
        optimum
    }

    fn point(&self) -> Vec<f64> {
        let pairs = self.frames.iter().zip(&self.tableau.values);
        pairs.map(|((centre, unit), value)| centre + unit * value.0).collect()
    }
}

impl Rounded {
    /// Only the columns' `own` ranges go to the simplex, so that multipliers fall on the rows behind others.
    fn scaled(program: Program<Interval>, own: &[Interval]) -> Self {
        let ranges = narrowed(own.to_vec(), &program.rows);
        let frame = |range: &Interval| match (range.lo().is_finite(), range.hi().is_finite()) {
            (true, true) => (0.5 * range.lo() + 0.5 * range.hi(), 0.5 * range.hi() - 0.5 * range.lo()),
            (true, false) => (range.lo(), power_of_two_above(range.lo().abs().max(1.0))),
            (false, true) => (range.hi(), power_of_two_above(range.hi().abs().max(1.0))),
            (false, false) => (0.0, 1.0),
        };
        let frames: Vec<(f64, f64)> = (ranges.iter().map(frame).zip(own))
            .map(|((centre, unit), own)| (centre, if unit > 0.0 || own.is_point() { unit } else { 1.0 }))
            .collect();
        let ends = own.iter().zip(&frames).map(|(range, &(centre, unit))| {
            let scaled = |end: f64| if unit > 0.0 { (end - centre) / unit } else { 0.0 };
            [range.hi(), range.lo()].map(|end| end.is_finite().then(|| Level(scaled(end), 0.0)))
        });

        let (width, height) = (own.len(), program.rows.len());
        let (mut entries, mut limits) = (vec![0.0; width * height], Vec::with_capacity(height));
        let mut row_scales = Vec::with_capacity(height);
        for (index, row) in program.rows.iter().enumerate() {
            let scaled = &mut entries[index * width..][..width];
            let (mut limit, mut largest) = (-row.form.constant.lo(), 0.0f64);
            for &(column, factor) in &row.form.terms {
                let (member, (centre, unit)) = (least_member(factor, ranges[column]), frames[column]);
                scaled[column] = member * unit;
                largest = largest.max(scaled[column].abs());
                limit += (factor.hi() - factor.lo() + 4e-16 * member.abs()) * centre.abs() - member * centre;
            }
            let mut scale = if largest > 1e-200 { 1.0 / power_of_two_above(largest) } else { 1.0 };
            if (limit + largest).is_finite() {
                scaled.iter_mut().for_each(|entry| *entry *= scale);
            } else {
                scaled.fill(0.0);
                (limit, scale) = (0.0, 0.0);
            }
            limits.push(Level(limit * scale, 0.0));
            row_scales.push(scale);
        }
        let tableau = Tableau::new(entries, ends.collect(), limits);
        Self { program, ranges, frames, row_scales, tableau, exact: None }
    }

    fn certified(&self, objective: &Form<Interval>, proposal: &[f64], size: f64) -> Optimum<Interval> {
        let multiplier = |(row, scale): (usize, &f64)| {
            Interval::of(proposal.get(row).map_or(0.0, |y| (y * scale * size).max(0.0))).unwrap_or_default()
        };
        let multipliers: Vec<Interval> = self.row_scales.iter().enumerate().map(multiplier).collect();
        let (factors, constant) = residual(objective, &self.program.rows, &multipliers, self.ranges.len());
        let used = factors.iter().zip(&self.ranges).filter(|(factor, _)| !factor.is_zero());
        let total = used.fold(constant.hi(), |sum, (&factor, &range)| add_up(sum, (factor * range).hi()));
        Optimum { bound: Bound::of(total), multipliers, residual: factors }
    }

    /// A form with known factors that is nowhere on the ranges above `form`:
    /// a·x = â·x + (a − â)·x, and the last term has a least value.
    fn lowered(&self, form: &Form<Interval>) -> Option<Form<Rational>> {
        let (mut terms, mut constant) = (Vec::new(), form.constant);
        for &(column, factor) in &form.terms {
            let member = Interval::of(least_member(factor, self.ranges[column]))?;
            constant += (factor - member) * self.ranges[column];
            terms.extend(Some((column, Rational::of(member.lo())?)).filter(|_| !member.is_zero()));
        }
        Some(Form { terms, constant: Rational::of(constant.lo())? })
    }

    fn prepare_exact(&mut self) -> Result<(), Vec<Interval>> {
        if self.exact.is_none() && self.program.entries() <= MOST_EXACT_ENTRIES {
            let relaxed = |row: &Row<Interval>| match self.lowered(&row.form) {
                Some(form) => Row { form, is_strict: row.is_strict },
                None => Form::constant(Rational::ZERO).at_most_zero(),
            };
            let columns = self.ranges.iter().map(|&range| Bound::column(range)).collect();
            let program = Program { columns, rows: self.program.rows.iter().map(relaxed).collect() };
            let enclosed =
                |multipliers: Vec<Rational>| multipliers.iter().map(Rational::range).collect::<Vec<_>>();
            self.exact = Some(Box::new(program.solver().map_err(enclosed)?));
        }
        Ok(())
    }

    fn exact_bound(&mut self, objective: &Form<Interval>) -> Bound<Interval> {
        let Some(lowered) = self.lowered(&objective.negated()) else { return Bound::Infinite };
        match (self.prepare_exact(), &mut self.exact) {
            (Ok(()), Some(exact)) => Bound::of(exact.maximise(&lowered.negated()).bound.height()),
            _ => Bound::Infinite,
        }
    }
}

/// The member of a factor that makes its term least far out in the range. It is ∞ if none does.
fn least_member(factor: Interval, range: Interval) -> f64 {
    match (range.lo().is_finite(), range.hi().is_finite()) {
        _ if !factor.is_finite() => f64::INFINITY,
        (true, true) => 0.5 * factor.lo() + 0.5 * factor.hi(),
        (true, false) => factor.lo(),
        (false, true) => factor.hi(),
        (false, false) if factor.is_point() => factor.lo(),
        (false, false) => f64::INFINITY,
    }
}

/// Replaces infinite ends by what single rows imply: a·x ≤ −rest, where the rest has a least value.
fn narrowed(mut ranges: Vec<Interval>, rows: &[Row<Interval>]) -> Vec<Interval> {
    let is_open: Vec<bool> = ranges.iter().map(|range| !range.is_finite()).collect();
    for _ in 0..3 {
        if ranges.iter().all(|range| range.is_finite()) {
            break;
        }
        for Row { form, .. } in rows {
            for &(column, factor) in form.terms.iter().filter(|(column, _)| is_open[*column]) {
                let end = if factor.lo() > 0.0 { ranges[column].hi() } else { ranges[column].lo() };
                if end.is_finite() || factor.contains(0.0) {
                    continue;
                }
                let others = form.terms.iter().filter(|(other, _)| *other != column);
                let rest = others.fold(form.constant, |sum, &(other, a)| sum + a * ranges[other]);
                let implied = Interval::new(f64::NEG_INFINITY, -rest.lo()) / factor;
                ranges[column] = ranges[column].intersect(implied).unwrap_or(ranges[column]);
            }
        }
    }
    ranges
}
