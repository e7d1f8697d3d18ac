//! The forbidden set, the invariant and the observations, as affine functions of z and of time.

use super::flows::{Flows, terms};
use super::time::{Clocks, Times, Window};
use super::{Columns, unsupported};
use crate::engine::{Goal, Unsupported};
use crate::model::{Constraint, Expr, Problem, Relation, Symbol, VarId};
use crate::numeric::Interval;

/// The entries of a linear function of z, by column.
pub type Direction = Vec<(usize, Interval)>;

/// sign·direction·z + slope·t + constant.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub direction: usize,
    pub sign: f64,
    pub slope: Interval,
    pub constant: Interval,
}

/// The states at which no row is positive, at the given times.
///
/// Whether an inequality is strict makes no difference here: a proof needs a row that is positive,
/// and a witness needs all of them negative.
#[derive(Clone, Debug)]
pub struct Polyhedron {
    pub rows: Vec<Row>,
    pub times: Times,
    /// The first or the last of dense times is only a limit.
    pub is_open: bool,
}

pub struct Question {
    /// Each costs one analysis, which serves both signs and every offset.
    pub directions: Vec<Direction>,
    pub forbidden: Vec<Polyhedron>,
    /// A run ends when one of these rows turns positive.
    pub invariant: Vec<Row>,
    pub observed: Vec<Row>,
    pub lifetime: Times,
}

impl Row {
    pub fn negated(self) -> Self {
        Self { sign: -self.sign, slope: -self.slope, constant: -self.constant, ..self }
    }
}

impl Question {
    /// Until [`Self::move_to`], directions are by variable.
    pub fn read(
        problem: &Problem,
        goal: &Goal,
        flows: &Flows,
        clocks: &Clocks,
        lifetime: &Window,
        invariant: &[Constraint],
    ) -> Result<Self, Unsupported> {
        let step = problem.step.as_ref();
        let mut question = Self {
            directions: Vec::new(),
            forbidden: Vec::new(),
            invariant: Vec::new(),
            observed: Vec::new(),
            lifetime: lifetime.times(step)?.expect("time 0 is part of every run"),
        };
        for region in problem.forbidden.iter().flatten().filter(|region| region.applies_in(flows.locations()))
        {
            let (mut window, mut on_states) = (lifetime.clone(), Vec::new());
            for constraint in flows.resolved(&region.constraints).iter() {
                match clocks.window(constraint) {
                    Some(times) => window = window.within(&times),
                    None => on_states.push(constraint.clone()),
                }
            }
            if let Some(times) = window.times(step)? {
                let mut rows = question.rows(&on_states, "the forbidden set")?;
                if rows.is_empty() {
                    rows.push(question.row(&Expr::integer(-1), "the forbidden set")?);
                }
                question.forbidden.push(Polyhedron {
                    rows,
                    times,
                    is_open: step.is_none() && window.is_open(),
                });
            }
        }
        question.invariant = question.rows(invariant, "the invariant")?;
        for observation in &goal.observations {
            let mut expr = observation.expr.clone();
            flows.resolve(&mut expr);
            let row = question.row(&expr, "an expression to bound")?;
            question.observed.push(row);
        }
        Ok(question)
    }

    pub fn variables(&self) -> Vec<VarId> {
        self.directions.iter().flatten().map(|(variable, _)| *variable).collect()
    }

    pub(super) fn move_to(&mut self, columns: &Columns) {
        for (place, _) in self.directions.iter_mut().flatten() {
            *place = columns.of_variable[*place].expect("what is asked about has a column");
        }
    }

    /// Whether the answer rests only on the extremes of outputs that weigh all states with one sign.
    pub fn is_monotone(&self, states: usize) -> bool {
        let has_one_sign = |direction: &Direction| {
            let weights =
                || direction.iter().filter(|(column, _)| *column < states).map(|(_, weight)| weight);
            weights().all(|weight| weight.lo() >= 0.0) || weights().all(|weight| weight.hi() <= 0.0)
        };
        let has_one_direction = |polyhedron: &Polyhedron| {
            polyhedron
                .rows
                .iter()
                .chain(&self.invariant)
                .all(|row| row.direction == polyhedron.rows[0].direction)
        };
        self.directions.iter().all(has_one_sign) && self.forbidden.iter().all(has_one_direction)
    }

    fn rows(&mut self, constraints: &[Constraint], part: &str) -> Result<Vec<Row>, Unsupported> {
        let mut rows = Vec::new();
        for constraint in constraints {
            let row = self.row(&constraint.excess(), part)?;
            rows.push(row);
            rows.extend((constraint.relation == Relation::Equal).then(|| row.negated()));
        }
        Ok(rows)
    }

    fn row(&mut self, expr: &Expr, part: &str) -> Result<Row, Unsupported> {
        let Some(form) = expr.affine::<Interval>() else {
            return unsupported(format!("{part} is not affine"));
        };
        let sign = terms(&form).next().map_or(1.0, |(_, leading)| 1f64.copysign(leading.mid()));
        let entries: Direction = terms(&form).map(|(variable, entry)| (variable, entry * sign)).collect();
        let direction = self.directions.iter().position(|known| *known == entries).unwrap_or_else(|| {
            self.directions.push(entries);
            self.directions.len() - 1
        });
        let slope = form.coefficient(Symbol::Time).copied().unwrap_or_default();
        Ok(Row { direction, sign, slope, constant: form.constant })
    }
}
