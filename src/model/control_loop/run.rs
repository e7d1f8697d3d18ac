//! One run of a loop, given by the choices that it makes. Times are values of τ.

use crate::model::Expr;

/// Where the loop fixes a value or a time that is no float, the run holds a float next to it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LoopRun {
    /// The plant's first state.
    pub start: Vec<f64>,
    /// From cycle 0 on.
    pub cycles: Vec<Cycle>,
    /// When the last cycle ends.
    pub until: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cycle {
    /// When each fires, or `None` if the run ends before. Cycle 0 lists none.
    pub actuators: Vec<Option<f64>>,
    pub sensors: Vec<Option<f64>>,
    /// The disturbance that each sensor sees as it fires. Empty if sensors see none.
    pub noise: Vec<Vec<f64>>,
    /// The disturbance that the plant feels, up to the cycle's end. Empty if the loop has none.
    pub disturbance: Vec<Piece>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Piece {
    pub until: f64,
    pub values: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Actuator(usize),
    Sensor(usize),
    /// The piece of the disturbance at this position ends, and the next begins.
    PieceEnd(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum LoopWitness {
    /// The worst runs that were found.
    Extremes(Vec<Extreme>),
    /// A run that grows beyond every bound if its cycles from the first on are repeated for ever.
    Growth(LoopRun),
}

/// A run at whose end an expression has a value.
#[derive(Clone, Debug, PartialEq)]
pub struct Extreme {
    pub expr: Expr,
    pub value: f64,
    pub run: LoopRun,
}

impl Cycle {
    /// In the order of time. Simultaneous events commute.
    pub fn events(&self) -> Vec<(f64, Event)> {
        let fired = |times: &[Option<f64>], event: fn(usize) -> Event| -> Vec<(f64, Event)> {
            times.iter().enumerate().filter_map(|(index, &time)| Some((time?, event(index)))).collect()
        };
        let changes: Vec<_> = self.disturbance.windows(2).map(|pair| Some(pair[0].until)).collect();
        let mut events = [
            fired(&self.actuators, Event::Actuator),
            fired(&self.sensors, Event::Sensor),
            fired(&changes, Event::PieceEnd),
        ]
        .concat();
        events.sort_by(|a, b| a.0.total_cmp(&b.0));
        events
    }
}
