//! What has been proved about the observations, and whether that is accurate enough.

use super::layout::Layout;
use super::watch::{AT_HORIZON, OVER_TIME, Pair, Survey, joined};
use crate::engine::hybrid::Figure;
use crate::engine::{Enclosure, Slice};
use crate::model::Problem;
use crate::numeric::Interval;
use crate::simulate::search::{self, Effort, Extremes};

pub type Ranges = Vec<Pair<Option<Interval>>>;

/// Holds for all runs of one box of parameters. A range is `None` if no run has such a value.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub ranges: Ranges,
    pub slices: Vec<Slice>,
}

impl From<Survey> for Bounds {
    fn from(survey: Survey) -> Self {
        let ranges = survey.watches.into_iter().map(|pair| pair.map(|watch| watch.bound)).collect();
        Self { ranges, slices: survey.figure.map_or(Vec::new(), Figure::into_slices) }
    }
}

impl Bounds {
    /// Both hold for the same runs. The slices are those of `self`.
    pub fn intersected(mut self, other: Option<&Self>) -> Self {
        for (own, other) in
            self.ranges.iter_mut().flatten().zip(other.iter().flat_map(|other| other.ranges.iter().flatten()))
        {
            *own = own.zip(*other).and_then(|(a, b)| a.intersect(b));
        }
        self
    }

    /// What holds for the runs of all the parts together.
    pub fn united(parts: Vec<Self>, layout: &Layout) -> (Vec<Enclosure>, Vec<Slice>) {
        let mut ranges: Ranges = vec![[None; 2]; layout.goal.observations.len()];
        let mut figure = Figure::new(layout.goal.slices.unwrap_or(0));
        for part in parts {
            ranges
                .iter_mut()
                .flatten()
                .zip(part.ranges.into_iter().flatten())
                .for_each(|(all, one)| *all = joined(*all, one));
            part.slices.into_iter().for_each(|slice| figure.add(slice));
        }
        let enclosure = |pair: Pair<Option<Interval>>| {
            let within = |range: Interval| pair[OVER_TIME].and_then(|whole| whole.intersect(range));
            let (over_time, at_horizon) = (pair[OVER_TIME], pair[AT_HORIZON].and_then(within));
            Enclosure {
                over_time: over_time.unwrap_or(Interval::ENTIRE),
                at_horizon: at_horizon.unwrap_or(Interval::ENTIRE),
            }
        };
        (ranges.into_iter().map(enclosure).collect(), figure.into_slices())
    }

    /// The most by which a range exceeds `inner`, in multiples of what its accuracy allows.
    pub fn excess_over(&self, inner: &Ranges, layout: &Layout) -> Pair<f64> {
        let mut worst = [0.0f64; 2];
        for ((observation, own), inner) in layout.goal.observations.iter().zip(&self.ranges).zip(inner) {
            let is_asked = [observation.over_time, observation.at_horizon];
            for when in [OVER_TIME, AT_HORIZON]
                .into_iter()
                .filter(|&when| is_asked[when] && observation.accuracy.is_finite())
            {
                let excess = match (own[when], inner[when], inner[OVER_TIME]) {
                    (Some(own), Some(found), Some(whole)) => {
                        // A single value has no range to take a share of.
                        let least = 0.01 * observation.accuracy * whole.width() + 1e-9 * whole.mag() + 1e-50;
                        (own.hi() - found.hi()).max(found.lo() - own.lo())
                            / (observation.accuracy * found.width()).max(least)
                    }
                    (Some(_), _, None) => f64::INFINITY,
                    // No run is known to last until the horizon, as with a Zeno run.
                    _ => 0.0,
                };
                worst[when] = worst[when].max(excess);
            }
        }
        worst
    }
}

/// Adds the values that simulated runs attain.
pub fn attain(layout: &Layout, problem: &Problem, effort: Effort, attained: &mut Ranges) {
    let exprs: Vec<_> = layout.goal.observations.iter().map(|observation| observation.expr.clone()).collect();
    let range = |extremes: Option<Extremes>| {
        extremes.map(|found| Interval::new(found.min, found.max)).filter(|range| range.is_finite())
    };
    for (known, found) in
        attained.iter_mut().zip(search::attained(problem, &exprs, effort).unwrap_or_default())
    {
        *known = [
            joined(known[OVER_TIME], range(found.over_time)),
            joined(known[AT_HORIZON], range(found.at_horizon.filter(|_| layout.horizon.is_some()))),
        ];
    }
}
