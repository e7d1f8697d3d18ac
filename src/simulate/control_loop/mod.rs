//! Runs of a control loop, event by event in plain floating point.

mod random;
mod replay;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::collections::HashMap;

use nalgebra::DMatrix;
pub use replay::replay;

use crate::model::control_loop::{Coefficients, ControlLoop, Cycle, Ends, Event, Layout, LoopRun};
use crate::model::{Expr, Symbol};

/// At norm 1/2 the next term of the exponential's series is below 1e-19.
const SERIES_TERMS: usize = 16;
/// The entries of all exponentials that are kept.
const MOST_CACHED_ENTRIES: usize = 1 << 21;

/// A state is the loop's variables in the order of its layout, disturbances included.
pub struct Simulator {
    at: Layout,
    period: f64,
    /// The rates of all variables, and what each variable becomes at its own event.
    rates: DMatrix<f64>,
    updates: DMatrix<f64>,
    actuator_windows: Vec<[f64; 2]>,
    sensor_windows: Vec<[f64; 2]>,
    initial: Vec<[f64; 2]>,
    disturbance: Vec<[f64; 2]>,
    /// By the bits of a duration.
    exponentials: RefCell<HashMap<u64, DMatrix<f64>>>,
}

/// A state of a run, at τ in a cycle.
#[derive(Clone, Copy)]
pub struct Moment<'a> {
    pub time: f64,
    pub tau: f64,
    pub state: &'a [f64],
}

impl Moment<'_> {
    pub fn value_of(self, expr: &Expr) -> Option<f64> {
        expr.evaluate(&|symbol| match symbol {
            Symbol::Var(variable) => Some(self.state.get(variable).copied().unwrap_or(self.tau)),
            Symbol::Time => Some(self.time),
            Symbol::Primed(_) => None,
        })
    }
}

impl Simulator {
    pub fn new(model: &ControlLoop) -> Self {
        let at = model.layout();
        let float = |expr: &Expr| expr.constant().unwrap_or(f64::NAN);
        let floats = |ranges: &[Ends]| ranges.iter().map(|[lo, hi]| [float(lo), float(hi)]).collect();
        let assemble = |parts: &[(&Coefficients, usize, usize)]| {
            let mut whole = DMatrix::zeros(at.clock(), at.clock());
            for &(part, top, left) in parts {
                for (position, entry) in part.entries.iter().enumerate() {
                    whole[(top + position / part.columns, left + position % part.columns)] = float(entry);
                }
            }
            whole
        };
        let [xd, u, y, d] =
            [&at.controller, &at.actuators, &at.sensors, &at.disturbances].map(|kind| kind.start);
        let ControlLoop { ap, bp, cp, gp, hp, ad, bd, cd, .. } = model;
        Self {
            period: float(&model.period),
            rates: assemble(&[(ap, 0, 0), (bp, 0, u), (gp, 0, d)]),
            updates: assemble(&[(cp, y, 0), (hp, y, d), (ad, xd, xd), (bd, xd, y), (cd, u, xd)]),
            actuator_windows: floats(&model.actuator_windows),
            sensor_windows: floats(&model.sensor_windows),
            initial: floats(&model.initial),
            disturbance: floats(&model.disturbance),
            exponentials: RefCell::default(),
            at,
        }
    }

    /// Shows `visit` the state before and after each event, and at `looks` times from one to the next.
    /// The last that it sees is the run's end. The run must have the loop's sizes.
    pub fn follow(&self, run: &LoopRun, looks: usize, visit: &mut dyn FnMut(Moment<'_>)) {
        let mut state = self.first_state(run);
        for (number, cycle) in run.cycles.iter().enumerate() {
            let until = (number + 1 == run.cycles.len()).then_some(run.until);
            self.pass(&mut state, number, cycle, until, looks, visit);
        }
    }

    fn first_state(&self, run: &LoopRun) -> Vec<f64> {
        let mut state = run.start.clone();
        state.resize(self.at.clock(), 0.0);
        state
    }

    /// Goes through a cycle up to `until`, or else through all of it and the controller's step.
    fn pass(
        &self,
        state: &mut Vec<f64>,
        number: usize,
        cycle: &Cycle,
        until: Option<f64>,
        looks: usize,
        visit: &mut dyn FnMut(Moment<'_>),
    ) {
        let at = &self.at;
        let mut show =
            |tau: f64, state: &[f64]| visit(Moment { time: number as f64 * self.period + tau, tau, state });
        let feel = |state: &mut [f64], piece: usize| {
            if let Some(piece) = cycle.disturbance.get(piece) {
                state[at.disturbances.clone()].copy_from_slice(&piece.values);
            }
        };
        let mut now = if number == 0 { 0.0 } else { -self.period / 2.0 };
        feel(state, 0);
        show(now, state);
        let events = cycle.events().into_iter().map(|(tau, event)| (tau, Some(event)));
        for (tau, event) in events.chain([(until.unwrap_or(self.period / 2.0), None)]) {
            if tau > now {
                let step = (tau - now) / looks as f64;
                for left in (0..looks).rev() {
                    self.flow(state, step);
                    show(tau - step * left as f64, state);
                }
                now = tau;
            }
            match event {
                Some(Event::Actuator(actuator)) => {
                    state[at.actuators.start + actuator] = self.update(at.actuators.start + actuator, state);
                }
                Some(Event::Sensor(sensor)) => {
                    let mut seen = state.clone();
                    if let Some(noise) = cycle.noise.get(sensor) {
                        seen[at.disturbances.clone()].copy_from_slice(noise);
                    }
                    state[at.sensors.start + sensor] = self.update(at.sensors.start + sensor, &seen);
                }
                Some(Event::PieceEnd(piece)) => feel(state, piece + 1),
                None => {}
            }
            show(now, state);
        }
        if until.is_none() {
            let next: Vec<f64> = at.controller.clone().map(|variable| self.update(variable, state)).collect();
            state[at.controller.clone()].copy_from_slice(&next);
        }
    }

    fn update(&self, variable: usize, state: &[f64]) -> f64 {
        row_times(&self.updates, variable, state)
    }

    fn flow(&self, state: &mut Vec<f64>, duration: f64) {
        let mut known = self.exponentials.borrow_mut();
        if known.len() * self.rates.len() > MOST_CACHED_ENTRIES {
            known.clear();
        }
        let map = known.entry(duration.to_bits()).or_insert_with(|| exponential(&self.rates * duration));
        *state = (0..state.len()).map(|row| row_times(map, row, state)).collect();
    }
}

fn row_times(matrix: &DMatrix<f64>, row: usize, vector: &[f64]) -> f64 {
    vector.iter().enumerate().map(|(column, value)| matrix[(row, column)] * value).sum()
}

/// By a series and doubling. It carries exp(M) − I, so that a slow mode beside a fast one keeps its digits.
fn exponential(matrix: DMatrix<f64>) -> DMatrix<f64> {
    let size = matrix.nrows();
    let norm: f64 = matrix.iter().map(|entry| entry.abs()).sum();
    let doublings = (norm.log2().ceil() + 1.0).clamp(0.0, 1000.0) as i32;
    let small = matrix * 0.5f64.powi(doublings);
    let mut change = DMatrix::zeros(size, size);
    for order in (1..=SERIES_TERMS).rev() {
        change = (&small * &change + &small) / order as f64;
    }
    for _ in 0..doublings {
        change = &change * &change + &change * 2.0;
    }
    change + DMatrix::identity(size, size)
}
