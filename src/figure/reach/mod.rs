//! Figures of the reachable states, with the forbidden set, sample runs and a witness.

mod enclosure;
mod geometry;
mod outline;
mod overlay;
mod plane;
mod sketch;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use enclosure::{Enclosure, is_time};
use geometry::{distance, edges, nearest_on_segment};
pub use overlay::chart;
use plane::Plane;
pub use sketch::Sketch;

use super::{Line, Scale, View};
use crate::diagnostic::{Diagnostic, Result};
use crate::engine::Budget;
use crate::format::expression::{parse_expr, parse_regions};
use crate::model::{Expr, Horizon, Number, Problem, Region, Witness};
use crate::numeric::decimal::round_up;
use crate::simulate::search::{self, Effort};
use crate::verify::Selection;

const SAMPLE_RUNS: usize = 8;
const SAMPLING_MILLIS: u64 = 300;
const WITNESS_MILLIS: u64 = 3000;
/// Simulating may go on for this long after the analysis has used up the time.
const LEAST_TIME: Duration = Duration::from_millis(500);
/// How much of a run without end is shown, if nothing else says.
const OPEN_END: f64 = 10.0;
/// The same in periods of a control loop, or at least in steps of discrete time.
const OPEN_STEPS: f64 = 30.0;
/// The room around the data, as a share of their extent.
const PADDING: f64 = 0.05;
/// A forbidden region is brought into view from at most this many times the extent of the data.
const IN_SIGHT: f64 = 1.5;

/// The most time that a figure is worth, given that of the verdict. Few take more than a second.
pub fn allowance(verdict: Duration) -> Duration {
    Duration::from_secs(30).saturating_add(verdict.saturating_mul(4))
}

/// A view, in terms of a problem's variables.
pub struct Study<'a> {
    problem: &'a Problem,
    view: &'a View,
    axes: [Expr; 2],
    curves: Vec<Region>,
}

/// What is known of the problem already, and what may be spent on its figure.
#[derive(Clone, Copy)]
pub struct Means<'a> {
    pub is_safe: bool,
    pub witness: Option<&'a Witness>,
    /// Without engines, the figure has only runs.
    pub engines: Option<Selection>,
    pub budget: Budget,
}

impl<'a> Study<'a> {
    pub fn new(problem: &'a Problem, view: &'a View) -> Result<Self> {
        let fault = |text: &str, cause: &str| Diagnostic::new(format!("cannot plot `{text}`: {cause}"));
        let axis = |axis: usize| {
            let text = view.labels()[axis];
            if view.logs()[axis] && view.ranges()[axis].is_some_and(|[lo, _]| lo <= 0.0) {
                return Err(fault(text, "the range of a logarithmic axis must be above 0"));
            }
            parse_expr(text, &problem.system).map_err(|error| fault(text, &error.cause))
        };
        if view.until.is_some_and(|until| !(until > 0.0 && until.is_finite())) {
            return Err(fault(&view.y, "`until` must be a time above 0"));
        }
        let mut curves = Vec::new();
        for text in &view.curves {
            curves.extend(parse_regions(text, &problem.system).map_err(|error| fault(text, &error.cause))?);
        }
        Ok(Self { problem, view, axes: [axis(0)?, axis(1)?], curves })
    }

    pub fn sketch(&self, means: Means) -> Sketch {
        let effort =
            |millis| Effort::millis(millis).until(means.budget.deadline.max(Instant::now() + LEAST_TIME));
        let followed =
            means.witness.map(|run| search::course_of(self.problem, run, &self.axes, effort(WITNESS_MILLIS)));
        let witness = followed.unwrap_or_default();
        let until = self.until(means);
        let mut problem = self.problem.clone();
        if let Some(end) = until.and_then(Number::shortest) {
            problem.horizon = Horizon::Global(end);
        }
        let runs = search::sample_courses(&problem, &self.axes, SAMPLE_RUNS, effort(SAMPLING_MILLIS));
        let points = || runs.iter().flatten().chain(&witness).flatten();
        let guess = [0, 1].map(|axis| self.scale(axis, points().map(|point| point[axis])));

        // A property that holds makes the engines refine the set until the figure shows that. Any other
        // would stop them early.
        problem.forbidden.take_if(|_| !means.is_safe);
        let enclosure = match means.engines {
            Some(_) if means.budget.is_spent() => Err("the time limit was reached".to_owned()),
            Some(engines) => Enclosure::compute(problem, &self.axes, &guess, engines, means.budget),
            None => Err("the analysis did not finish".to_owned()),
        };
        let fitted = [0, 1].map(|axis| {
            let ends = enclosure.iter().flat_map(|enclosure| enclosure.ends(axis));
            self.scale(axis, points().map(|point| point[axis]).chain(ends))
        });
        let plane = Plane { axes: &self.axes, scales: self.with_room(fitted) };

        let mut sketch = Sketch::new(self.view.clone(), plane.scales, until);
        sketch.step = self.problem.step.as_ref().map(Number::nearest);
        match &enclosure {
            Ok(enclosure) => sketch.set = sketch::stored(outline::of_union(enclosure.polygons(&plane))),
            Err(reason) => sketch.why_no_set = Some(reason.clone()),
        }
        for shadow in self.forbidden().filter_map(|region| plane.shadow(region)) {
            let rings = if shadow.is_conditional { &mut sketch.conditional } else { &mut sketch.forbidden };
            rings.extend(sketch::stored(shadow.rings));
        }
        let curves = self.curves.iter().filter_map(|region| plane.shadow(region));
        sketch.curves = sketch::stored(curves.flat_map(|shadow| shadow.rings).collect());
        sketch.add_runs(&runs, &witness);
        sketch
    }

    fn forbidden(&self) -> impl Iterator<Item = &Region> {
        self.problem.forbidden.iter().flatten()
    }

    /// Where runs are cut off, if they are.
    fn until(&self, means: Means) -> Option<f64> {
        match &self.problem.horizon {
            Horizon::Global(end) => self.view.until.filter(|&until| until < end.nearest()),
            // Global time would let runs stay for longer than the model allows.
            Horizon::PerStay(_) => None,
            Horizon::Unbounded => self.view.until.or_else(|| {
                let usual = match (means.engines, &self.problem.step) {
                    (Some(Selection::OnLoop(model, _)), _) => OPEN_STEPS * model.period.constant::<f64>()?,
                    (_, Some(step)) => OPEN_END.max(OPEN_STEPS * step.nearest()),
                    _ => OPEN_END,
                };
                // The product may be a rounding error above a round number.
                Some(round_up((usual * (1.0 - 1e-12)).max(means.witness.map_or(0.0, Witness::end)), 2))
            }),
        }
    }

    fn scale(&self, axis: usize, values: impl Iterator<Item = f64>) -> Scale {
        let is_log = self.view.logs()[axis];
        let given = self.view.ranges()[axis].map(|[lo, hi]| Scale { lo, hi, is_log });
        let is_time = is_time(&self.axes[axis]);
        let end = self.view.until.filter(|_| is_time).unwrap_or(f64::INFINITY);
        // An enclosure of the start may reach a rounding error into the past.
        let values = values.map(|value| if is_time { value.clamp(0.0, end) } else { value });
        given.filter(|scale| scale.is_valid()).unwrap_or_else(|| Scale::around(values, is_log))
    }

    /// Lengthens the axes that are free to hold some of each forbidden region nearby, and a margin.
    fn with_room(&self, scales: [Scale; 2]) -> [Scale; 2] {
        let plane = Plane { axes: &self.axes, scales };
        let shadows = self.forbidden().filter_map(|region| plane.shadow(region));
        let nearest: Line = shadows
            .flat_map(|shadow| shadow.rings)
            .filter_map(|ring| {
                let candidates = edges(&ring).map(|(from, to)| nearest_on_segment(from, to, [0.5; 2]));
                candidates.min_by(|a, b| distance(*a, [0.5; 2]).total_cmp(&distance(*b, [0.5; 2])))
            })
            .filter(|point| point.iter().all(|place| (-IN_SIGHT..=1.0 + IN_SIGHT).contains(place)))
            .collect();
        [0, 1].map(|axis| {
            if self.view.ranges()[axis].is_some() {
                return scales[axis];
            } else if is_time(&self.axes[axis]) && self.problem.step.is_some() {
                // The frame would hide the first and the last sample.
                return scales[axis].padded(0.02);
            } else if is_time(&self.axes[axis]) {
                // The frame would hide what is forbidden only at the last moment.
                let is_at_end = nearest.iter().any(|point| (point[axis] - 1.0).abs() < 1e-3);
                return Scale { hi: scales[axis].value(if is_at_end { 1.03 } else { 1.0 }), ..scales[axis] };
            }
            let places = nearest.iter().map(|point| point[axis]).chain([0.0, 1.0]);
            Scale::around(places.map(|place| scales[axis].value(place)), scales[axis].is_log).padded(PADDING)
        })
    }
}
