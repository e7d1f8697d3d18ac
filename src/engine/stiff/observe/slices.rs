//! The boxes of a figure. Each step gets the same number, and so does each decade of a transient.

use super::profile::Track;
use crate::engine::Slice;
use crate::numeric::Interval;

/// The cells of a step, until there are too many slices.
const FIRST_CELLS: usize = 128;

pub struct Slices {
    wanted: usize,
    slices: Vec<Slice>,
    /// One of the two is 1.
    cells_per_step: usize,
    steps_per_slice: usize,
    /// The steps that the last slice still takes in.
    vacancies: usize,
}

impl Slices {
    pub fn new(wanted: usize) -> Self {
        Self {
            wanted: wanted.max(1),
            slices: Vec::new(),
            cells_per_step: FIRST_CELLS,
            steps_per_slice: 1,
            vacancies: 0,
        }
    }

    pub fn add(&mut self, live: Interval, clock: &Track, tracks: &[Track], horizon: Interval) {
        // A whole step is too wide for a chord.
        let parts = self.cells_per_step.max(8);
        let place = |k: usize| {
            if k == parts { live.hi() } else { live.lo() + live.width() * k as f64 / parts as f64 }
        };
        for k in 0..parts {
            let cell = Interval::new(place(k).min(live.hi()), place(k + 1).min(live.hi()));
            let Some(time) = clock.range(cell).intersect(Interval::new(0.0, horizon.hi())) else { continue };
            let slice = Slice { time, values: tracks.iter().map(|track| track.range(cell)).collect() };
            match self.slices.last_mut() {
                Some(last) if self.vacancies > 0 || k % (parts / self.cells_per_step) > 0 => {
                    join(last, &slice)
                }
                _ => self.slices.push(slice),
            }
        }
        self.vacancies = self.vacancies.checked_sub(1).unwrap_or(self.steps_per_slice - 1);
        while self.slices.len() > 2 * self.wanted {
            let joined = |pair: &[Slice]| {
                let mut first = pair[0].clone();
                join(&mut first, &pair[pair.len() - 1]);
                first
            };
            self.slices = self.slices.chunks(2).map(joined).collect();
            match self.cells_per_step {
                1 => self.steps_per_slice *= 2,
                _ => self.cells_per_step /= 2,
            }
        }
    }

    pub fn finish(self) -> Vec<Slice> {
        self.slices
    }
}

fn join(slice: &mut Slice, other: &Slice) {
    slice.time = slice.time.hull(other.time);
    slice.values.iter_mut().zip(&other.values).for_each(|(own, more)| *own = own.hull(*more));
}
