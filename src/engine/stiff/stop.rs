//! Why a run ends before the horizon, in words.

use super::step::Cause;
use crate::numeric::decimal::round_nearest;

#[derive(Clone, Copy, Debug)]
pub struct Stop {
    pub time: f64,
    pub reason: Reason,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Timeout,
    BlowUp,
    Step(Cause),
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the enclosure ends at t = {}: ", rounded(self.time))?;
        match self.reason {
            Reason::Timeout => write!(f, "the time limit was reached"),
            Reason::BlowUp => write!(f, "a solution appears to blow up"),
            Reason::Step(Cause::Rough) => write!(f, "no step is short enough to follow the solution"),
            Reason::Step(Cause::Wide) => write!(f, "it has grown too wide for the nonlinear terms"),
            Reason::Step(Cause::Domain(fault)) => write!(f, "{fault}"),
        }
    }
}

/// A time to six digits.
pub fn rounded(time: f64) -> String {
    let time = round_nearest(time, 6);
    if time == 0.0 || (1e-3..1e6).contains(&time) { format!("{time}") } else { format!("{time:e}") }
}
