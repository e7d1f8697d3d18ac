//! Where values lie along an axis.

use serde::{Deserialize, Serialize};

/// Places further off than this many lengths of the axis are taken to be there.
pub const FAR: f64 = 8.0;
/// Sums and differences of values up to this size do not overflow.
const LARGEST: f64 = 1e290;
/// A logarithmic axis that is fitted to values spans at most this ratio.
const WIDEST_RATIO: f64 = 1e24;

/// `lo` has the place 0 and `hi` the place 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scale {
    pub lo: f64,
    pub hi: f64,
    pub is_log: bool,
}

impl Scale {
    /// The shortest scale that has a length and holds those of the values that it can.
    pub fn around(values: impl IntoIterator<Item = f64>, is_log: bool) -> Self {
        let (mut lo, mut hi) = (f64::INFINITY, f64::NEG_INFINITY);
        for value in values {
            if value.abs() <= LARGEST && (!is_log || value >= 1.0 / LARGEST) {
                (lo, hi) = (lo.min(value), hi.max(value));
            }
        }
        let size = lo.abs().max(hi.abs());
        (lo, hi) = match is_log {
            true if lo > hi => (0.1, 10.0),
            true if hi < 2.0 * lo => (lo / 1.5, hi * 1.5),
            true => (lo.max(hi / WIDEST_RATIO), hi),
            false if lo > hi || size < 1.0 / LARGEST => (-1.0, 1.0),
            false if hi - lo < 1e-12 * size => (lo - 0.05 * size, hi + 0.05 * size),
            false => (lo, hi),
        };
        Self { lo, hi, is_log }
    }

    /// Longer at each end by this share.
    pub fn padded(self, share: f64) -> Self {
        Self { lo: self.value(-share), hi: self.value(1.0 + share), ..self }
    }

    pub fn is_valid(self) -> bool {
        let length = self.warp(self.hi) - self.warp(self.lo);
        length.is_finite() && length > 1.0 / LARGEST
    }

    pub fn place(self, value: f64) -> f64 {
        let start = self.warp(self.lo);
        ((self.warp(value) - start) / (self.warp(self.hi) - start)).clamp(-FAR, FAR)
    }

    pub fn value(self, place: f64) -> f64 {
        let warped = self.warp(self.lo) + place * (self.warp(self.hi) - self.warp(self.lo));
        if self.is_log { 10f64.powf(warped) } else { warped }
    }

    fn warp(self, value: f64) -> f64 {
        if self.is_log { value.max(0.0).log10() } else { value }
    }
}
