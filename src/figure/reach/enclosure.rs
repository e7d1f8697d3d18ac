//! Asks the engines for the reachable set in a figure's plane, as a polygon for each slice.

use std::f64::consts::PI;
use std::time::Instant;

use super::geometry::HalfPlane;
use super::plane::{Plane, places};
use crate::engine::{Budget, Finding, Goal, Observation, Slice};
use crate::figure::chart::rectangle;
use crate::figure::{Line, Point, Scale};
use crate::model::{Expr, Number, Problem, Symbol};
use crate::numeric::Interval;
use crate::verify::{self, Selection};

/// About three for each point of a figure's width.
const SLICES: usize = 800;
/// How far the set may stand out from the runs, as a share of its extent.
const ACCURACY: f64 = 0.01;
/// The share of the time for that accuracy. The rest is for any set at all, if there is none by then.
const ACCURATE_SHARE: f64 = 0.6;
/// A box would hide that a set is thin and oblique, so it is bounded in so many directions.
const DIRECTIONS: u32 = 8;

pub struct Enclosure {
    /// Their values are those of the axes that are not the time, and then those of `obliques`.
    slices: Vec<Slice>,
    is_time: [bool; 2],
    /// Each the factors of the two axes in a sum.
    obliques: Vec<Point>,
}

pub fn is_time(axis: &Expr) -> bool {
    *axis == Expr::Symbol(Symbol::Time)
}

impl Enclosure {
    /// `guess` is roughly what the axes will be. The error says why there is no enclosure.
    pub fn compute(
        problem: Problem,
        axes: &[Expr; 2],
        guess: &[Scale; 2],
        selection: Selection,
        budget: Budget,
    ) -> Result<Self, String> {
        let is_time = axes.each_ref().map(is_time);
        let observe =
            |expr: Expr, over_time| Observation { expr, accuracy: ACCURACY, over_time, at_horizon: false };
        let states = axes.iter().filter(|axis| !self::is_time(axis));
        let mut observations: Vec<_> = states.map(|axis| observe(axis.clone(), true)).collect();
        let is_flat_plane = observations.len() == 2 && guess.iter().all(|scale| !scale.is_log);
        let mut obliques = Vec::new();
        for turn in (1..DIRECTIONS).filter(|&turn| is_flat_plane && 2 * turn != DIRECTIONS) {
            let angle = PI * f64::from(turn) / f64::from(DIRECTIONS);
            let factor =
                |share: f64, scale: Scale| Number::parse(&format!("{:.2e}", share / (scale.hi - scale.lo)));
            if let Some((a, b)) = factor(angle.cos(), guess[0]).zip(factor(angle.sin(), guess[1])) {
                obliques.push([a.nearest(), b.nearest()]);
                observations
                    .push(observe(Expr::from(a) * axes[0].clone() + Expr::from(b) * axes[1].clone(), false));
            }
        }
        // An engine that overruns its time may still be reading these when the process ends.
        let problem = &*Box::leak(Box::new(problem));
        let analyse = |observations, deadline| {
            let goal = Box::leak(Box::new(Goal { observations, slices: Some(SLICES) }));
            verify::verify(problem, goal, selection, Budget { deadline, ..budget }).analysis
        };
        let now = Instant::now();
        let first_deadline = now + budget.deadline.saturating_duration_since(now).mul_f64(ACCURATE_SHARE);
        let mut analysis = analyse(observations.clone(), first_deadline);
        if analysis.slices.is_empty() && Instant::now() >= first_deadline && !budget.is_spent() {
            observations.iter_mut().for_each(|observation| observation.over_time = false);
            analysis = analyse(observations, budget.deadline);
        }
        // Both hold for every run, and bounds are often refined further than slices.
        for slice in &mut analysis.slices {
            for (value, whole) in slice.values.iter_mut().zip(&analysis.enclosures) {
                *value = value.intersect(whole.over_time).unwrap_or(*value);
            }
        }
        match analysis.finding {
            _ if !analysis.slices.is_empty() => Ok(Self { slices: analysis.slices, is_time, obliques }),
            Finding::Undecided(reason) => Err(reason),
            _ => Err("the engine gives no sets to draw".into()),
        }
    }

    /// Both ends of each slice's range along an axis.
    pub fn ends(&self, axis: usize) -> impl Iterator<Item = f64> {
        self.slices
            .iter()
            .map(move |slice| self.ranges(slice)[axis])
            .flat_map(|range| [range.lo(), range.hi()])
    }

    /// In places.
    pub fn polygons(&self, plane: &Plane) -> impl Iterator<Item = Line> {
        self.slices.iter().map(|slice| {
            let ranges = self.ranges(slice);
            let [least, greatest] =
                [Interval::lo, Interval::hi].map(|end| places(&plane.scales, ranges.map(end)));
            let sums = &slice.values[slice.values.len() - self.obliques.len()..];
            let limits = self.obliques.iter().zip(sums).flat_map(|(&normal, sum)| {
                [HalfPlane { normal, bound: sum.hi() }, HalfPlane { normal, bound: sum.lo() }.opposite()]
            });
            limits.filter_map(|half| plane.placed(half)).fold(rectangle(least, greatest), |polygon, half| {
                // Only rounding can cut all of a slice away.
                Some(half.clip(&polygon)).filter(|part| !part.is_empty()).unwrap_or(polygon)
            })
        })
    }

    fn ranges(&self, slice: &Slice) -> [Interval; 2] {
        let value = |axis: usize| slice.values[usize::from(axis == 1 && !self.is_time[0])];
        [0, 1].map(|axis| if self.is_time[axis] { slice.time } else { value(axis) })
    }
}
