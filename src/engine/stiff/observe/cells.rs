//! Searches among the places of a step. A *cell* is an interval of them.

use super::profile::Track;
use super::sample::Sample;
use crate::numeric::Interval;

pub const WHOLE: Interval = Interval::UNIT_BALL;

const SAMPLES: u32 = 16;
const NARROWEST: f64 = 1e-13;
/// After so many cells, a search takes the open ones as they are.
const MOST_CELLS: usize = 4000;
/// The share of an observation's accuracy that is spent on the width of cells.
const SHARE_OF_ACCURACY: f64 = 0.1;

/// What is known of an observation's range.
#[derive(Clone, Copy)]
pub struct Extent {
    /// `None` while there is no run.
    pub proved: Option<Interval>,
    /// What no narrower cells could improve on.
    pub sampled: Option<Interval>,
    /// As [`Sample::attained`].
    pub attained: [f64; 2],
}

impl Default for Extent {
    fn default() -> Self {
        Self { proved: None, sampled: None, attained: [f64::INFINITY, f64::NEG_INFINITY] }
    }
}

impl Extent {
    pub fn add(&mut self, range: Interval, attained: Option<Sample>) {
        let attained = attained.map_or(self.attained, Sample::attained);
        self.join(&Self { proved: Some(range), sampled: None, attained });
    }

    pub fn join(&mut self, other: &Self) {
        let hull = |a: Option<Interval>, b: Option<Interval>| a.into_iter().chain(b).reduce(Interval::hull);
        (self.proved, self.sampled) = (hull(self.proved, other.proved), hull(self.sampled, other.sampled));
        self.attained = [self.attained[0].min(other.attained[0]), self.attained[1].max(other.attained[1])];
    }

    /// Takes in the values over `cell`. Those at places up to `attained_until` are of real runs.
    pub fn cover(&mut self, track: &Track, cell: Interval, accuracy: f64, attained_until: f64) {
        self.sample(track, cell.lo(), attained_until);
        self.sample(track, cell.hi(), attained_until);
        if cell.contains(attained_until) && attained_until < cell.hi() {
            self.sample(track, attained_until - 1e-9 * (attained_until - cell.lo()), attained_until);
        }
        refine(cell, &mut |cell, is_final| {
            let (range, sampled) = (track.range(cell), self.sampled.unwrap_or(Interval::ENTIRE));
            let slack = SHARE_OF_ACCURACY * accuracy * sampled.width() + 1e-14 * sampled.mag();
            let suffices = is_final || sampled.widen(slack).encloses(range);
            match suffices {
                true => self.add(range, None),
                false => self.sample(track, cell.mid(), attained_until),
            }
            suffices
        });
    }

    fn sample(&mut self, track: &Track, place: f64, attained_until: f64) {
        let sample = track.at(place);
        let attained = if place <= attained_until { sample.attained() } else { self.attained };
        self.join(&Self { proved: None, sampled: Some(sample.outer), attained });
    }
}

/// Halves cells, the earliest first, until `settle` accepts them. It is told when it has to.
pub fn refine(whole: Interval, settle: &mut dyn FnMut(Interval, bool) -> bool) {
    let (mut open, mut count) = (vec![whole], 0);
    while let Some(cell) = open.pop() {
        count += 1;
        let is_final = count > MOST_CELLS || cell.width() < NARROWEST;
        if !settle(cell, is_final) && !is_final {
            open.extend([Interval::new(cell.mid(), cell.hi()), Interval::new(cell.lo(), cell.mid())]);
        }
    }
}

/// A place before which `holds` is proved, or `None` if it is proved throughout.
pub fn first_doubt(whole: Interval, holds: &dyn Fn(Interval) -> bool) -> Option<f64> {
    let mut doubt = None;
    refine(whole, &mut |cell, is_final| {
        let is_settled = doubt.is_some() || holds(cell);
        if !is_settled && is_final {
            doubt = Some(cell.lo());
        }
        is_settled
    });
    doubt
}

/// Evenly spaced places, with both ends.
pub fn samples(cell: Interval) -> impl Iterator<Item = f64> {
    (0..=SAMPLES).map(move |k| (cell.lo() + cell.width() * f64::from(k) / f64::from(SAMPLES)).min(cell.hi()))
}

/// An early place at which `holds`, if the samples show one.
pub fn first_place(holds: &dyn Fn(f64) -> bool) -> Option<f64> {
    let mut found = samples(WHOLE).find(|&place| holds(place))?;
    let mut before = (found - 2.0 / f64::from(SAMPLES)).max(-1.0);
    while found - before > NARROWEST {
        let middle = f64::midpoint(before, found);
        *(if holds(middle) { &mut found } else { &mut before }) = middle;
    }
    Some(found)
}
