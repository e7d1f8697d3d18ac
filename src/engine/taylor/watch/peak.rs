//! The largest value of a target over the parameters and a span of time.

use super::lookout::{Lookout, Target, View};
use crate::engine::taylor::Step;
use crate::numeric::Interval;
use crate::set::taylor::{Maximum, Model, Wish, maximum, norm};

/// The most bisections of the time.
const MOST_BISECTIONS: usize = 40;
/// A half whose error is above this share of its parent's is not bisected for that error's sake.
const LITTLE_GAIN: f64 = 0.9;

pub(super) struct Question<'a> {
    pub lookout: &'a Lookout,
    pub target: Target,
    pub limits: &'a [Model],
    pub wish: Wish,
}

pub(super) struct Peak {
    pub found: Maximum,
    /// Where `found` was attained, or else where its bound is from.
    pub objective: Model,
    pub span: Interval,
    /// About the nanoseconds spent.
    pub work: f64,
    is_settled: bool,
}

impl Peak {
    /// A value that a run seems to reach or exceed.
    pub fn reached(&self) -> f64 {
        self.found.attained - self.objective.error()
    }

    /// Whether the error that the step inherited keeps the bound above 0, however it is bisected.
    fn stays_positive(&self) -> bool {
        self.found.attained + norm(&self.objective.symbols) > self.objective.radius
    }

    /// The time of the best point, within the step.
    pub fn time(&self) -> f64 {
        self.span.mid() + self.span.rad() * self.found.point.last().unwrap_or(&0.0)
    }
}

impl Question<'_> {
    pub fn at(&self, states: &[Model]) -> Peak {
        self.answer(&mut View::of(states), Interval::ZERO, self.wish.enough, 0.0)
    }

    /// Bisects the time where the bound is highest, as long as that helps.
    pub fn over(&self, step: &Step, span: Interval) -> Peak {
        let mut parts = vec![self.answer(&mut View::over(step, span), span, self.wish.enough, f64::INFINITY)];
        let highest = |parts: &[Peak], key: fn(&Peak) -> f64| {
            (0..parts.len()).max_by(|&a, &b| key(&parts[a]).total_cmp(&key(&parts[b]))).unwrap_or(0)
        };
        let (mut reached, mut work) = (parts[0].reached(), parts[0].work);
        for _ in 0..MOST_BISECTIONS {
            let top = highest(&parts, |part| part.found.upper);
            let enough = self.wish.enough.max(reached + self.wish.tolerance);
            let is_entered =
                matches!(self.target, Target::Region(_)) && parts.iter().any(Peak::stays_positive);
            if parts[top].found.upper <= enough.next_down() || parts[top].is_settled || is_entered {
                break;
            }
            let whole = parts.swap_remove(top);
            let (lo, mid, hi) = (whole.span.lo(), whole.span.mid(), whole.span.hi());
            for half in [Interval::new(lo, mid), Interval::new(mid, hi)] {
                let mut part =
                    self.answer(&mut View::over(step, half), half, enough, whole.objective.error());
                part.found.upper = part.found.upper.min(whole.found.upper);
                (reached, work) = (reached.max(part.reached()), work + part.work);
                parts.push(part);
            }
        }
        let top = highest(&parts, |part| part.found.upper);
        let (upper, best) = (parts[top].found.upper, highest(&parts, |part| part.reached().max(f64::MIN)));
        let mut peak = parts.swap_remove(if parts[best].reached().is_finite() { best } else { top });
        (peak.found.upper, peak.work) = (upper, work);
        peak
    }

    fn answer(&self, view: &mut View, span: Interval, enough: f64, former_error: f64) -> Peak {
        let (objective, limits) = self.lookout.pose(self.target, view, self.limits);
        let error = objective.error();
        // Bounds by the whole step's models are rough, and only decide where to bisect the time.
        let is_first = former_error == f64::INFINITY && objective.radius > self.wish.tolerance;
        let tolerance = self.wish.tolerance.max(if is_first { error } else { 0.1 * error });
        let found = maximum(&objective, &limits, &Wish { enough, tolerance, cells: self.wish.cells });
        let is_settled = span.is_point()
            || (error > LITTLE_GAIN * former_error && found.upper <= found.attained + error + tolerance);
        let work = 2000.0 + ((found.cells + 10) * (limits.len() + 1) * view.basis.len()) as f64 * 12.0;
        Peak { found, objective, span, work, is_settled }
    }
}
