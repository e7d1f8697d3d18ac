//! An observation on a loop.

use super::agenda::{Agenda, Form};
use super::clock::Span;
use crate::engine::{Enclosure, Observation};
use crate::numeric::Interval;

/// An observation, as forms over the horizon and at its end.
pub struct Watched<'a> {
    pub observation: &'a Observation,
    pub over_time: Option<Form>,
    pub at_horizon: Option<Form>,
}

impl Watched<'_> {
    /// `whole` holds the observation over the horizon.
    pub fn enclosure(&self, agenda: &Agenda<'_>, whole: Interval, horizon: Span) -> Enclosure {
        let narrowed = |form: &Option<Form>, outer: Interval| {
            form.as_ref().and_then(|form| agenda.range(form).intersect(outer)).unwrap_or(outer)
        };
        let over_time = narrowed(&self.over_time, whole);
        let at_horizon =
            if horizon == Span::ALWAYS { Interval::ENTIRE } else { narrowed(&self.at_horizon, over_time) };
        Enclosure { over_time, at_horizon }
    }

    /// A sum with a held sample, or a nonlinear expression, is only bounded term by term.
    pub fn is_accurate(&self, agenda: &Agenda<'_>) -> bool {
        let meets = |form: &Form| {
            form.terms.len() <= 1 && agenda.queries(form).all(|query| query.meets(self.observation.accuracy))
        };
        (!self.observation.over_time || self.over_time.as_ref().is_some_and(meets))
            && self.at_horizon.iter().all(meets)
    }
}
