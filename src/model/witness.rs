//! One run of a system, given by the choices that it makes.

use super::VarId;

/// The choices of a run that ends in the forbidden set. Where the model fixes a value or a time
/// that is no float, the witness holds a float next to it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Witness {
    /// The first location of each automaton.
    pub locations: Vec<usize>,
    /// Initial values of states and constants. Those left out are 0.
    pub state: Vec<(VarId, f64)>,
    pub segments: Vec<Segment>,
}

/// A stretch of time with constant inputs, perhaps of length 0, and then perhaps a jump.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Segment {
    /// The global time at its end.
    pub until: f64,
    /// The value of each time-varying input.
    pub inputs: Vec<(VarId, f64)>,
    /// The rate of each variable whose flow is not an equation.
    pub rates: Vec<(VarId, f64)>,
    pub jump: Option<WitnessJump>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct WitnessJump {
    /// The transitions that fire together.
    pub edges: Vec<Edge>,
    /// New values of the variables whose assignment is a set.
    pub choices: Vec<(VarId, f64)>,
}

/// A transition of an automaton, both by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge {
    pub automaton: usize,
    pub transition: usize,
}

impl Witness {
    /// The time at which the run ends.
    pub fn end(&self) -> f64 {
        self.segments.last().map_or(0.0, |segment| segment.until)
    }
}
