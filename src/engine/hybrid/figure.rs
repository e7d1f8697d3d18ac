//! Collects slices for a figure, and merges neighbours so that their number stays in hand.

use indexmap::IndexMap;

use crate::engine::Slice;
use crate::numeric::Interval;

/// Branching runs need more boxes than one run does, so this many times the wanted number stay.
const ALLOWANCE: usize = 4;

#[derive(Clone, Debug)]
pub struct Figure {
    wanted: usize,
    slices: Vec<Slice>,
}

impl Figure {
    pub fn new(wanted: usize) -> Self {
        Self { wanted: wanted.max(1), slices: Vec::new() }
    }

    pub fn wanted(&self) -> usize {
        self.wanted
    }

    pub fn add(&mut self, slice: Slice) {
        self.slices.push(slice);
        if self.slices.len() > 8 * ALLOWANCE * self.wanted {
            self.thin_out();
        }
    }

    pub fn into_slices(mut self) -> Vec<Slice> {
        self.thin_out();
        self.slices.sort_by(|a, b| a.time.lo().total_cmp(&b.time.lo()));
        self.slices
    }

    /// Joins the slices whose centres share a cell of an ever coarser grid.
    fn thin_out(&mut self) {
        let centres = |slice: &Slice| -> Vec<f64> {
            std::iter::once(slice.time.lo()).chain(slice.values.iter().map(|value| value.mid())).collect()
        };
        let mut cells = 2.0 * self.wanted as f64;
        while self.slices.len() > ALLOWANCE * self.wanted {
            let mut extents: Vec<Interval> =
                centres(&self.slices[0]).into_iter().map(Interval::point).collect();
            for slice in &self.slices {
                extents
                    .iter_mut()
                    .zip(centres(slice))
                    .for_each(|(extent, at)| *extent = extent.hull(at.into()));
            }
            let mut joined: IndexMap<Vec<i64>, Slice> = IndexMap::new();
            for slice in self.slices.drain(..) {
                let places = centres(&slice).into_iter().zip(&extents);
                let place = places.map(|(at, extent)| ((at - extent.lo()) / extent.width() * cells) as i64);
                let known = joined.entry(place.collect()).or_insert_with(|| slice.clone());
                known.time = known.time.hull(slice.time);
                known.values.iter_mut().zip(slice.values).for_each(|(a, b)| *a = a.hull(b));
            }
            self.slices = joined.into_values().collect();
            cells *= 0.7;
        }
    }
}
