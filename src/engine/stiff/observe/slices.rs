//! The boxes of a figure. Each step gets a share of them, so that a logarithmic axis of time is
//! resolved, and so does each stretch of time.

use super::profile::Track;
use crate::engine::Slice;
use crate::numeric::Interval;

/// The cells of a step, until there are too many slices.
const FIRST_CELLS: usize = 128;
/// A step is read in at least so many parts, since it is too wide for one chord.
const LEAST_PARTS: usize = 8;

pub struct Slices {
    wanted: usize,
    horizon: f64,
    slices: Vec<Slice>,
    /// One of the two is 1.
    cells_per_step: usize,
    steps_per_slice: usize,
    /// The steps that the last slice still takes in.
    vacancies: usize,
}

impl Slices {
    pub fn new(wanted: usize, horizon: f64) -> Self {
        Self {
            wanted: wanted.max(1),
            horizon,
            slices: Vec::new(),
            cells_per_step: FIRST_CELLS,
            steps_per_slice: 1,
            vacancies: 0,
        }
    }

    pub fn add(&mut self, live: Interval, clock: &Track, tracks: &[Track]) {
        let share = (clock.at(live.hi()).middle - clock.at(live.lo()).middle) / self.horizon;
        let by_time = ((share * self.wanted as f64) as usize).min(self.wanted).next_power_of_two();
        let parts = self.cells_per_step.max(LEAST_PARTS).max(by_time);
        let place = |k: usize| {
            if k == parts { live.hi() } else { live.lo() + live.width() * k as f64 / parts as f64 }
        };
        for k in 0..parts {
            let cell = Interval::new(place(k).min(live.hi()), place(k + 1).min(live.hi()));
            if let Some(time) = clock.range(cell).intersect(Interval::new(0.0, self.horizon)) {
                let slice = Slice { time, values: tracks.iter().map(|track| track.range(cell)).collect() };
                self.push(slice, self.vacancies > 0 || k % (parts / self.cells_per_step) > 0);
            }
        }
        self.vacancies = self.vacancies.checked_sub(1).unwrap_or(self.steps_per_slice - 1);
        if self.slices.len() > 3 * self.wanted {
            for (position, slice) in std::mem::take(&mut self.slices).into_iter().enumerate() {
                self.push(slice, position % 2 == 1);
            }
            match self.cells_per_step {
                1 => self.steps_per_slice = self.steps_per_slice.saturating_mul(2),
                _ => self.cells_per_step /= 2,
            }
        }
    }

    /// Slices are joined only within one stretch of time.
    fn push(&mut self, slice: Slice, may_join: bool) {
        match self.slices.last_mut() {
            Some(last)
                if may_join && slice.time.lo() - last.time.lo() <= self.horizon / self.wanted as f64 =>
            {
                last.time = last.time.hull(slice.time);
                last.values.iter_mut().zip(slice.values).for_each(|(own, more)| *own = own.hull(more));
            }
            _ => self.slices.push(slice),
        }
    }

    pub fn finish(self) -> Vec<Slice> {
        self.slices
    }
}
