//! The figures and the witness of a loop.

use super::agenda::{Agenda, Form};
use super::query::Reached;
use super::stability::Decay;
use super::watched::Watched;
use crate::model::control_loop::{Extreme, LoopWitness};
use crate::model::{Expr, Symbol};
use crate::numeric::Interval;
use crate::numeric::decimal::{round_down, round_up};
use crate::numeric::round::div_up;

/// A variable that no run moves does not count for K if its bound is this share of the largest.
const AT_REST: f64 = 1e-9;
/// As many as tables show.
const DIGITS: usize = 6;

/// What is known of a loop besides the analysis.
#[derive(Clone, Debug, Default)]
pub struct Facts {
    /// The range of each of xp, xd, u and y over the horizon. Empty if a run grows for ever.
    pub ranges: Vec<Interval>,
    /// K: the largest ratio of a variable's bound to the magnitude that a run of the witness attains.
    pub bloating: Option<f64>,
    pub decay: Option<Decay>,
    /// A lower bound on the factor by which the witness grows in each cycle, if it does.
    pub growth: Option<f64>,
    pub witness: Option<LoopWitness>,
}

impl Facts {
    /// The figures that are known, by name. Each is rounded to the side on which it stays true, since
    /// tables round a statistic to the nearest.
    pub fn figures(&self) -> Vec<(&'static str, f64)> {
        let (up, down) = (|value| round_up(value, DIGITS), |value| round_down(value, DIGITS));
        let decay = self.decay.into_iter().flat_map(|Decay { overshoot, rate, factor }| {
            [("C", up(overshoot)), ("lambda", down(rate)), ("gamma", up(factor))]
        });
        let bloating = self.bloating.map(|ratio| ("K", up(ratio)));
        let growth = self.growth.map(|factor| ("growth_per_period", down(factor)));
        bloating.into_iter().chain(decay).chain(growth).collect()
    }
}

pub fn bloating(agenda: &Agenda<'_>, variables: &[Form]) -> Option<f64> {
    let queries = || variables.iter().flat_map(|form| agenda.queries(form));
    let largest = queries().map(|query| query.range().mag()).fold(0.0, f64::max);
    let ratios = queries().map(|query| match (query.range().mag(), query.attained_magnitude().0) {
        (bound, 0.0) if bound <= (AT_REST * largest).max(f64::MIN_POSITIVE.sqrt()) => 1.0,
        (_, 0.0) => f64::INFINITY,
        (bound, attained) => div_up(bound, attained),
    });
    Some(ratios.fold(1.0, f64::max)).filter(|ratio| ratio.is_finite() && largest.is_finite())
}

/// For each variable the run of its largest magnitude, and for each other observation those of both ends.
pub fn extremes(agenda: &Agenda<'_>, variables: &[Form], watched: &[Watched<'_>]) -> Vec<Extreme> {
    let mut extremes = Vec::new();
    let mut add = |expr: &Expr, form: &Form, run: &Reached| {
        let value = agenda.value_at_end(form.part, run, expr).filter(|value| value.is_finite());
        let extreme = value.map(|value| Extreme {
            expr: expr.clone(),
            value: value.mid(),
            run: agenda.whole_run(form.part, run),
        });
        extremes.extend(extreme.filter(|extreme| !extremes.contains(extreme)));
    };
    for (variable, form) in variables.iter().enumerate() {
        let best = agenda.queries(form).filter_map(|query| query.attained_magnitude().1.run.as_ref());
        best.for_each(|run| add(&Expr::var(variable), form, run));
    }
    let is_input =
        |symbol| matches!(symbol, Symbol::Var(variable) if agenda.at.disturbances.contains(&variable));
    for Watched { observation, over_time, .. } in
        watched.iter().filter(|each| !each.observation.expr.mentions(is_input))
    {
        over_time.iter().for_each(|form| agenda.runs(form).for_each(|run| add(&observation.expr, form, run)));
    }
    extremes
}
