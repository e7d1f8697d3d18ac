//! Solving a mode's differential equations while inputs and rates are held.

mod affine;
mod collocation;
mod ladder;
mod matrix;
mod radau;
mod symmetric;
#[cfg(test)]
mod tests;

use std::rc::Rc;

pub use affine::AffineFlow;
pub use matrix::Matrix;

use super::curve::POINTS;
use super::formula::{Formula, Layout};
use super::meter::{Halt, Meter};
use super::piece::{Piece, Watch};

/// How much longer than the one before a step may be.
const GROWTH: f64 = 4.0;

pub enum Dynamics {
    Affine(Rc<AffineFlow>),
    /// The slots that move, with their rates.
    Nonlinear(Vec<(usize, Formula)>),
}

/// What is asked of an integrator.
pub struct Course<'a> {
    pub from: f64,
    pub to: f64,
    /// The longest first step. A piece far longer than the part of it that is used loses digits.
    pub reach: f64,
    /// Scales the integrators' steps. A second run with another value shows the error of the first.
    pub stride: f64,
    /// The slot that holds the time, if there is one to keep.
    pub clock: Option<usize>,
    pub watch: &'a Rc<Watch>,
    pub meter: &'a Meter,
    /// Sees every piece, and may name a place in it at which the flow stops.
    pub visit: &'a mut dyn FnMut(&Piece) -> Option<f64>,
}

impl Course<'_> {
    /// Shows a piece whose nodes are filled in. Times count from `from`, so that short steps after
    /// a late jump are not lost to rounding.
    fn show(&mut self, piece: &mut Piece, elapsed: f64, length: f64) -> Option<f64> {
        (piece.start, piece.length) = (self.from + elapsed, length);
        if let Some(position) = self.clock.and_then(|clock| self.watch.position(clock)) {
            piece.nodes[position] = POINTS.map(|s| piece.time(s));
        }
        self.reach = self.reach.max(GROWTH * length);
        (self.visit)(piece)
    }

    fn set_clock(&self, state: &mut [f64], elapsed: f64) {
        if let Some(clock) = self.clock {
            state[clock] = self.from + elapsed;
        }
    }
}

impl Dynamics {
    pub fn new(mut rates: Vec<(usize, Formula)>, layout: &Layout) -> Self {
        rates.retain(|(_, rate)| rate.as_constant() != Some(0.0));
        if rates.iter().any(|(_, rate)| rate.mentions(|slot| slot == layout.time())) {
            rates.push((layout.time(), Formula::Affine(Vec::new(), 1.0)));
        }
        let mut entries = Vec::new();
        for (row, rate) in &rates {
            let Formula::Affine(terms, constant) = rate else { return Self::Nonlinear(rates) };
            entries.extend(terms.iter().map(|&(column, value)| (*row, column, value)));
            entries.push((*row, layout.one(), *constant));
        }
        Self::Affine(Rc::new(AffineFlow::new(Matrix::new(layout.dimension(), entries))))
    }

    /// Moves `state` along the course. Gives the time at which the visitor stopped it, if it did.
    pub fn follow(&self, state: &mut [f64], course: &mut Course) -> Result<Option<f64>, Halt> {
        let elapsed = match self {
            Self::Affine(flow) => flow.follow(state, course)?,
            Self::Nonlinear(rates) => collocation::follow(rates, state, course)?,
        };
        let stop = elapsed.map(|elapsed| (course.from + elapsed).min(course.to));
        if let Some(clock) = course.clock {
            state[clock] = stop.unwrap_or(course.to);
        }
        Ok(stop)
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| if value.abs() > most { value.abs() } else { most })
}
