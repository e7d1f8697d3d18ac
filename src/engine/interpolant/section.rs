//! The states that a polyhedron reaches within one window of time, as a linear program.
//!
//! The columns are the state x on entry, the time τ since then, and some of the section's own.

use super::lp::{Bound, Coefficient, Column, Form, Row};
use super::motion::Cone;
use crate::numeric::Interval;

pub struct Section<T> {
    /// Those after the state on entry.
    pub columns: Vec<Column<T>>,
    pub rows: Vec<Row<T>>,
    pub state: Vec<Form<T>>,
}

impl<T: Coefficient> Section<T> {
    /// The further columns are the integrals of the signals. Their means keep the limits, which are
    /// convex, so this is the closure of the real states.
    pub fn straight(cone: &Cone<T>, time: Column<T>) -> Self {
        let size = cone.rates.len();
        let integral = |form: &Form<T>, start: Option<usize>| {
            let on_time = Some((size, form.constant.clone())).filter(|(_, rate)| !rate.is_zero());
            let on_signals = form.terms.iter().map(|(column, factor)| (column + 1, factor.clone()));
            let terms = start.map(|index| (index, T::ONE)).into_iter().chain(on_time).chain(on_signals);
            Form { terms: terms.collect(), constant: T::ZERO }
        };
        let mut columns = vec![Bound::FREE; 1 + cone.signals.len()];
        columns[0] = time;
        Self {
            columns,
            rows: cone.limits.iter().map(|row| integral(&row.form, None).at_most_zero()).collect(),
            state: cone.rates.iter().enumerate().map(|(index, rate)| integral(rate, Some(index))).collect(),
        }
    }

    pub fn entries(&self) -> usize {
        self.columns.len() + self.state.iter().map(|form| form.terms.len()).sum::<usize>()
    }

    /// The state on entry itself.
    pub fn at_once(size: usize) -> Self {
        let columns = vec![Bound::column(Interval::ZERO)];
        Self { columns, rows: Vec::new(), state: (0..size).map(Form::column).collect() }
    }
}
