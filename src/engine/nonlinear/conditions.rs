//! Inequalities that must all hold, as a tape.

use super::Tape;
use crate::engine::hybrid::Inequality;
use crate::numeric::Interval;

/// Output `i` of the tape is the excess of side `i`: at most 0, or below 0 if the side is strict.
/// An equality is two sides. Without sides, every state meets the conditions.
#[derive(Clone, Debug, Default)]
pub struct Conditions {
    pub sides: Vec<Inequality>,
    pub tape: Tape,
}

impl Conditions {
    /// True if all states with these `excesses` meet the conditions, false if none does.
    pub fn truth(&self, excesses: &[Interval]) -> Option<bool> {
        let mut all_hold = true;
        for (side, excess) in self.sides.iter().zip(excesses) {
            let holds = |value: f64| value < 0.0 || (value == 0.0 && !side.is_strict);
            if !holds(excess.lo()) {
                return Some(false);
            }
            all_hold &= holds(excess.hi());
        }
        all_hold.then_some(true)
    }
}
