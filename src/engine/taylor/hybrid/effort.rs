//! How finely jumps are resolved. It follows from the precision of the steps, and rises with it.

use crate::engine::taylor::Precision;

/// The tolerance of steps at which the figures below hold, and the highest level above it.
const FIRST_TOLERANCE: f64 = 1e-5;
const HIGHEST_LEVEL: f64 = 8.0;

#[derive(Clone, Copy)]
pub struct Effort {
    pub precision: Precision,
    /// No set has more parameters.
    pub most_parameters: usize,
    /// Whether the runs start from a set, which could be halved.
    pub can_split: bool,
    /// How often the tolerance has been quartered.
    level: f64,
}

impl Effort {
    /// For runs from a set with so many parameters.
    pub fn new(precision: Precision, parameters: usize) -> Self {
        let level = (FIRST_TOLERANCE / precision.tolerance).log(4.0).clamp(0.0, HIGHEST_LEVEL);
        let mut most_parameters = parameters + 2;
        while most_parameters < parameters + 2 + level as usize
            && precision.basis(most_parameters).len() < 100
        {
            most_parameters += 1;
        }
        Self { precision, most_parameters, can_split: parameters > 0, level }
    }

    /// The error that a jump may add, as a share of the set's size.
    pub fn share(self) -> f64 {
        2e-3 / 3f64.powf(self.level)
    }

    /// The size of a cell of merged sets, as a share of the range of all states.
    pub fn cell_share(self) -> f64 {
        0.25 / 1.7f64.powf(self.level)
    }

    /// The sets that are followed through a jump before the rest are merged, where runs have made so
    /// many jumps. Without a global horizon, only merging ends a cycle.
    pub fn most_passages(self, is_bounded: bool, jumps: usize) -> usize {
        (2f64.powf(self.level) * if is_bounded { 40.0 + 10.0 * jumps as f64 } else { 4.0 }) as usize
    }

    /// A window that falls into more sets than this is better tried from a smaller initial set.
    pub fn most_parts(self) -> usize {
        if self.can_split { (8.0 * 2f64.powf(self.level)) as usize } else { usize::MAX }
    }

    /// A cycle stalls if it is shorter than this share of the longest before it.
    pub fn stall_share(self) -> f64 {
        0.1 / 2f64.powf(self.level)
    }

    pub fn most_stalls(self) -> u32 {
        1 + self.level as u32
    }

    /// After so many steps, a stay without an end is merged with those before it.
    pub fn steps_between_pauses(self) -> usize {
        (16.0 * 2f64.powf(self.level)) as usize
    }
}
