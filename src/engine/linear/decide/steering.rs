//! The input signal that drives an output highest, and a bound on how much any other could add.
//!
//! An input applied s before the time of interest counts with the weight b(s) = W'(s), so the best
//! value is the vertex furthest along b(s). It depends on the lag s alone, and one signal serves
//! all times.

use super::Reach;
use super::envelope::{Blend, bulge, next_joint};
use super::run::Signal;
use crate::engine::linear::Setback;
use crate::engine::linear::adjoint::MOST_TERMS;
use crate::engine::linear::plant::Group;
use crate::engine::linear::response::{MOST_SUMMANDS, Piece};
use crate::numeric::Interval;
use crate::numeric::round::{gamma, inflate};

const MOST_STRETCHES: usize = 20_000_000;
const MOST_HALVINGS: usize = 40;

/// The signal of one group of inputs, worked out as far as it has been needed.
pub(super) struct Steering {
    group: usize,
    stretches: Vec<Stretch>,
    covered: f64,
    /// From the signal's own gain up to the best possible one, over all that is covered.
    total: Interval,
    /// The regret at which a stretch is no longer halved.
    tolerance: f64,
}

/// Lags over which the input stays at one vertex.
struct Stretch {
    start: f64,
    vertex: usize,
    /// As `total`, up to `start`, and with this stretch's own regret added.
    before: Interval,
}

impl Steering {
    pub fn new(reach: &Reach, blend: &Blend, group: usize) -> Self {
        let mean_sizes = blend.iter().map(|(weight, response)| {
            weight.abs() * response.pieces.iter().map(|piece| piece.input_size).sum::<f64>()
                / response.pieces.len() as f64
        });
        let tolerance = reach.precision * mean_sizes.sum::<f64>();
        Self { group, stretches: Vec::new(), covered: 0.0, total: Interval::ZERO, tolerance }
    }

    /// From what this signal adds by `time` up to what any signal can.
    pub fn gain(&mut self, reach: &Reach, blend: &Blend, time: f64) -> Result<Interval, Setback> {
        let group = &reach.plant.inputs.groups[self.group];
        while self.covered < time {
            match reach.plant.step {
                Some(step) => self.hold(group, blend, (self.stretches.len() + 1) as f64 * step),
                None => self.switch(group, blend, time),
            }
            if self.stretches.len() > MOST_STRETCHES {
                return Err(Setback::TooManySteps);
            } else if self.stretches.len().is_multiple_of(64) && reach.budget.is_spent() {
                return Err(Setback::OutOfTime);
            }
        }
        if time == self.covered {
            return Ok(self.total);
        }
        let begun = &self.stretches[..self.stretches.partition_point(|stretch| stretch.start < time)];
        Ok(begun.last().map_or(Interval::ZERO, |stretch| {
            stretch.before + Gains::new(group, blend, stretch.start, time).of(&group.vertices[stretch.vertex])
        }))
    }

    /// The signal of each member of the group, for lags below `time`.
    pub fn signals(&self, reach: &Reach, time: f64) -> Vec<Signal> {
        let group = &reach.plant.inputs.groups[self.group];
        let mut changes: Vec<&Stretch> =
            self.stretches.iter().take_while(|stretch| stretch.start < time).collect();
        changes.dedup_by_key(|stretch| stretch.vertex);
        let signal = |member: usize| {
            changes.iter().map(|stretch| (stretch.start, group.vertices[stretch.vertex][member])).collect()
        };
        (0..group.inputs.len()).map(signal).collect()
    }

    /// One step of discrete time. The vertex is the best by the computed gains, so no vertex's
    /// true gain exceeds its enclosure.
    fn hold(&mut self, group: &Group, blend: &Blend, end: f64) {
        let gains = Gains::new(group, blend, self.covered, end);
        self.append(group, &gains, end, group.best(&gains.values), 0.0);
    }

    /// Covers the lags up to the next joint.
    fn switch(&mut self, group: &Group, blend: &Blend, wanted: f64) {
        let from = self.covered;
        let to = Some(next_joint(blend, from)).filter(|joint| joint.is_finite()).unwrap_or(wanted);
        let cell = Cell::new(group, blend, from);
        let mut choices: Vec<Choice> = Vec::new();
        cell.choose(
            (from, &cell.weights(from)),
            (to, &cell.weights(to)),
            self.tolerance,
            MOST_HALVINGS,
            &mut choices,
        );
        for choice in choices {
            let gains = Gains::new(group, blend, self.covered, choice.end);
            self.append(group, &gains, choice.end, choice.vertex, choice.regret);
        }
    }

    fn append(&mut self, group: &Group, gains: &Gains, end: f64, vertex: usize, regret: f64) {
        let before = self.total + Interval::new(0.0, regret);
        self.stretches.push(Stretch { start: self.covered, vertex, before });
        self.total = before + gains.of(&group.vertices[vertex]);
        self.covered = end;
    }
}

/// What one unit of each member adds over some lags.
struct Gains {
    values: Vec<f64>,
    noise: f64,
}

impl Gains {
    fn new(group: &Group, blend: &Blend, from: f64, to: f64) -> Self {
        let mut gains = Self { values: vec![0.0; group.inputs.len()], noise: 0.0 };
        for (weight, response) in blend {
            for (value, input) in gains.values.iter_mut().zip(group.inputs.clone()) {
                let (gain, noise) = response.input_gain(input, from, to);
                *value += weight * gain;
                gains.noise = inflate(gains.noise + weight.abs() * noise, 2);
            }
        }
        gains
    }

    fn of(&self, vertex: &[f64]) -> Interval {
        Interval::around(vertex.iter().zip(&self.values).map(|(v, gain)| v * gain).sum(), self.noise)
    }
}

/// Lags without a joint, on which b is one polynomial.
struct Cell<'a> {
    group: &'a Group,
    pieces: Vec<(f64, &'a Piece)>,
    /// For each member, bounds on |b''| and on the rounding error of b.
    bounds: Vec<(f64, f64)>,
}

struct Choice {
    end: f64,
    vertex: usize,
    regret: f64,
}

impl<'a> Cell<'a> {
    fn new(group: &'a Group, blend: &Blend<'a>, start: f64) -> Self {
        let pieces: Vec<_> =
            blend.iter().map(|(weight, response)| (*weight, response.piece_at(start))).collect();
        let rounding = gamma(4 * MOST_TERMS + MOST_SUMMANDS + group.inputs.len());
        let bounds = group.inputs.clone().map(|input| {
            let (mut size, mut curvature) = (0.0, 0.0);
            for (weight, piece) in &pieces {
                size += weight.abs() * piece.input_derivatives[input].0;
                curvature += weight.abs() * piece.input_derivatives[input].1;
            }
            (inflate(curvature, pieces.len() + 1), rounding * size)
        });
        let bounds = bounds.collect();
        Self { group, pieces, bounds }
    }

    fn weights(&self, lag: f64) -> Vec<f64> {
        let weight = |input: usize| {
            self.pieces.iter().map(|(weight, piece)| weight * piece.input_rate(input, lag)).sum()
        };
        self.group.inputs.clone().map(weight).collect()
    }

    fn choose(
        &self,
        from: (f64, &[f64]),
        to: (f64, &[f64]),
        tolerance: f64,
        halvings: usize,
        choices: &mut Vec<Choice>,
    ) {
        let vertex = self.group.best(from.1);
        let chosen = &self.group.vertices[vertex];
        // b is within `bulge` of its chord, along which another vertex's lead is linear.
        let (mut lead, mut rounding) = (0.0, 0.0);
        for other in self.group.vertices.iter().filter(|other| *other != chosen) {
            let (mut at_from, mut at_to, mut off_chord, mut blur) = (0.0, 0.0, 0.0, 0.0);
            for (member, (curvature, error)) in self.bounds.iter().enumerate() {
                let difference = other[member] - chosen[member];
                at_from += difference * from.1[member];
                at_to += difference * to.1[member];
                off_chord += difference.abs() * bulge(*curvature, from.0, to.0);
                blur += difference.abs() * error;
            }
            let doubt = inflate(off_chord + blur, self.bounds.len() + 4);
            lead = f64::max(lead, f64::max(at_from, at_to) + doubt);
            rounding = f64::max(rounding, blur);
        }
        let regret = if lead > 0.0 { inflate(lead * (to.0 - from.0), 3) } else { 0.0 };
        let middle = 0.5 * (from.0 + to.0);
        if regret > tolerance.max(1e-280)
            && lead > 4.0 * rounding
            && halvings > 0
            && from.0 < middle
            && middle < to.0
        {
            let weights = self.weights(middle);
            self.choose(from, (middle, &weights), tolerance, halvings - 1, choices);
            self.choose((middle, &weights), to, tolerance, halvings - 1, choices);
        } else if let Some(last) = choices.last_mut().filter(|last| last.vertex == vertex) {
            (last.end, last.regret) = (to.0, inflate(last.regret + regret, 1));
        } else {
            choices.push(Choice { end: to.0, vertex, regret });
        }
    }
}
