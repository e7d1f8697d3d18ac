//! What one exploration learns besides the verdict: ranges of observations, and slices.

use super::effort::{Meter, Precision};
use super::layout::Layout;
use crate::engine::hybrid::Figure;
use crate::numeric::Interval;
use crate::set::{Form, Zonotope};

/// The work that coarse trials get before any has succeeded.
const FIRST_CREDIT: u64 = 1000;

/// Something of each observation: over all time, and at the horizon.
pub type Pair<T> = [T; 2];
pub const OVER_TIME: usize = 0;
pub const AT_HORIZON: usize = 1;

pub fn joined(a: Option<Interval>, b: Option<Interval>) -> Option<Interval> {
    a.into_iter().chain(b).reduce(Interval::hull)
}

#[derive(Clone, Debug, Default)]
pub struct Watch {
    /// Holds every value so far. `None` while there is none.
    pub bound: Option<Interval>,
    /// Values that the bound will hold however finely time is cut. It only says where to stop.
    reached: Option<Interval>,
}

impl Watch {
    pub fn include(&mut self, range: Interval) {
        self.bound = joined(self.bound, Some(range));
    }

    pub fn reach(&mut self, range: Option<Interval>) {
        self.reached = joined(self.reached, range);
    }

    /// How far the bound may exceed what is reached, for cutting time no further.
    fn slack(&self, accuracy: f64) -> f64 {
        self.reached.map_or(0.0, |reached| (0.25 * accuracy * reached.width()).max(1e-10 * reached.mag()))
            + 1e-60
    }

    pub fn tolerates(&self, range: Interval, slack: f64) -> bool {
        self.reached.is_some_and(|reached| reached.widen(slack).encloses(range))
    }
}

#[derive(Clone)]
pub struct Survey {
    pub precision: Precision,
    pub checks_property: bool,
    pub watches: Vec<Pair<Watch>>,
    pub figure: Option<Figure>,
    /// The range of each coordinate so far, against which errors are weighed.
    pub extents: Vec<Interval>,
    pub spans: u64,
    /// The largest error that a jump has added, or ∞ if the precision has had another effect.
    pub largest_error: f64,
    /// The work before this attempt, and that of its coarse trials that have succeeded and failed.
    began: u64,
    won: u64,
    lost: u64,
}

impl Survey {
    /// `attained` are values of real runs, which spare cutting time where the bound is not at stake.
    pub fn new(
        layout: &Layout,
        precision: Precision,
        attained: &[Pair<Option<Interval>>],
        meter: &Meter,
    ) -> Self {
        let watches =
            attained.iter().map(|pair| pair.map(|reached| Watch { bound: None, reached })).collect();
        let figure = layout.goal.slices.map(Figure::new);
        let (extents, began) = (Vec::new(), meter.work());
        Self {
            precision,
            checks_property: true,
            watches,
            figure,
            extents,
            spans: 0,
            largest_error: 0.0,
            began,
            won: 0,
            lost: 0,
        }
    }

    /// The work that the next coarse trial may take. Trials go on for as long as they pay.
    pub fn trial_credit(&self, meter: &Meter) -> Option<u64> {
        let own_work = (meter.work() - self.began).saturating_sub(self.won + self.lost);
        let credit = (FIRST_CREDIT + own_work / 2 + 4 * self.won).checked_sub(self.lost)?;
        (self.precision != Precision(0) && self.figure.is_none())
            .then(|| (credit + FIRST_CREDIT).min(30 * FIRST_CREDIT))
    }

    pub fn record_trial(&mut self, work: u64, has_succeeded: bool) {
        *if has_succeeded { &mut self.won } else { &mut self.lost } += work;
    }

    /// How far the bound of an observation may exceed what is reached.
    pub fn slack(&self, layout: &Layout, index: usize, when: usize) -> f64 {
        let (observation, watches) = (&layout.goal.observations[index], &self.watches[index]);
        match [observation.over_time, observation.at_horizon][when] {
            // The range at the horizon may be a point, and is no sharper than the jumps before it.
            true => watches[when]
                .slack(observation.accuracy.min(1.0))
                .max(watches[OVER_TIME].slack(0.2 * self.precision.tolerance())),
            false => watches[OVER_TIME].slack(0.1),
        }
    }

    /// Takes over the bounds of a trial that began as a copy of this survey, if they are no worse
    /// than its own would be.
    pub fn adopt(&mut self, trial: &Self, layout: &Layout) -> bool {
        let is_good = |index: usize, when: usize| {
            let (own, found) = (&self.watches[index][when], trial.watches[index][when].bound);
            let slack = 1.5 * self.slack(layout, index, when);
            found == own.bound || found.is_none_or(|found| own.tolerates(found, slack))
        };
        let is_adopted =
            (0..self.watches.len()).all(|index| is_good(index, OVER_TIME) && is_good(index, AT_HORIZON));
        if is_adopted {
            self.watches
                .iter_mut()
                .flatten()
                .zip(trial.watches.iter().flatten())
                .for_each(|(own, found)| own.bound = found.bound);
        }
        is_adopted
    }

    /// The next precision that is likely to give another result.
    pub fn next_precision(&self) -> Precision {
        let level = self.precision.0;
        let is_different =
            |&next: &u32| Precision(next).tolerance() < self.largest_error || next >= Precision::FINEST.0;
        Precision(
            (level + 1..level + 4)
                .find(is_different)
                .unwrap_or(level + 4)
                .min(Precision::FINEST.0.max(level + 1)),
        )
    }

    /// A copy for a trial at the coarsest precision.
    pub fn coarse(&self) -> Self {
        Self { precision: Precision(0), ..self.clone() }
    }

    pub fn extend_to(&mut self, set: &Zonotope) {
        if self.extents.is_empty() {
            self.extents = set.centre().iter().map(|&centre| Interval::point(centre)).collect();
        }
        for (index, extent) in self.extents.iter_mut().enumerate() {
            let range = set.coordinate_range(index);
            if range.is_finite() {
                *extent = extent.hull(range);
            }
        }
    }

    /// The size of a coordinate, which is never as small as its rounding errors.
    pub fn scale(&self, index: usize) -> f64 {
        self.extents[index].width() + 1e-6 * self.extents[index].mag() + 1e-60
    }

    pub fn scale_of(&self, form: &Form) -> f64 {
        form.terms.iter().map(|&(index, factor)| factor.mag() * self.scale(index)).sum()
    }
}
