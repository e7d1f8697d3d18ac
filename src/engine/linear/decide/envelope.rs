//! The largest value that a weighted sum of rows takes on any run, as a function of time.
//!
//! It is the upper envelope of one smooth function for each choice of parameters, plus the gain of
//! the best input. Each has a second derivative of at least −K, so on [a, b] the envelope is at
//! most the larger of its two end values plus K·(b − a)²/8.

use super::Reach;
use super::run::Run;
use super::steering::Steering;
use crate::engine::linear::Setback;
use crate::engine::linear::plant::Row;
use crate::engine::linear::response::Response;
use crate::numeric::round::{UNIT, inflate};
use crate::numeric::{Interval, vector};

/// Responses with their weights.
pub(super) type Blend<'a> = [(f64, &'a Response)];

pub(super) struct Envelope<'a> {
    pub reach: Reach<'a>,
    blend: Vec<(f64, &'a Response)>,
    slope: Interval,
    constant: Interval,
    /// The best value of the inputs at the last instant, and what it adds.
    last_inputs: (Vec<f64>, f64),
    steering: Vec<Steering>,
    scratch: Vec<f64>,
}

/// The envelope at one time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub time: f64,
    /// Proved.
    pub upper: f64,
    /// About what the best run found reaches. It guides the search, and no verdict rests on it.
    pub attained: f64,
}

impl Sample {
    pub fn doubt(&self) -> f64 {
        self.upper - self.attained
    }
}

/// The first joint of any response after `time`, or ∞ after the last.
pub(super) fn next_joint(blend: &Blend, time: f64) -> f64 {
    let ends = blend.iter().map(|(_, response)| response.piece_at(time).end);
    ends.filter(|&end| end > time).fold(f64::INFINITY, f64::min)
}

/// K·(b − a)²/8.
pub(super) fn bulge(curvature: f64, from: f64, to: f64) -> f64 {
    inflate(curvature * (to - from) * (to - from) / 8.0, 4)
}

/// The true times that a float may stand for.
pub(super) fn around(time: f64, reach: &Reach) -> Interval {
    Interval::around(time, 4.0 * UNIT * reach.plant.duration())
}

impl<'a> Envelope<'a> {
    pub fn new(reach: Reach<'a>, rows: &[(f64, Row)]) -> Self {
        let used = || rows.iter().filter(|(weight, _)| *weight != 0.0);
        let blend: Vec<_> =
            used().map(|(weight, row)| (weight * row.sign, &reach.responses[row.direction])).collect();
        let inputs = &reach.plant.inputs;
        let mut direct = vec![0.0; inputs.variables.len()];
        blend
            .iter()
            .for_each(|(weight, response)| vector::add_scaled(&mut direct, *weight, &response.direct));
        let best =
            inputs.groups.iter().flat_map(|group| &group.vertices[group.best(&direct[group.inputs.clone()])]);
        let best: Vec<f64> = best.copied().collect();
        let gain = vector::dot(&best, &direct);
        Self {
            reach,
            slope: used().map(|(weight, row)| row.slope * *weight).sum(),
            constant: used().map(|(weight, row)| row.constant * *weight).sum(),
            last_inputs: (best, gain),
            steering: (0..inputs.groups.len()).map(|group| Steering::new(&reach, &blend, group)).collect(),
            scratch: vec![0.0; reach.plant.start.parameters.len()],
            blend,
        }
    }

    pub fn next_joint(&self, time: f64) -> f64 {
        next_joint(&self.blend, time)
    }

    /// K, from `time` to the next joint.
    pub fn curvature(&self, time: f64) -> f64 {
        let parts =
            self.blend.iter().map(|(weight, response)| weight.abs() * response.piece_at(time).curvature);
        inflate(parts.sum(), self.blend.len() + 1)
    }

    /// Uses the polynomials that hold at `anchor`; no joint may lie strictly between it and `time`.
    pub fn sample(&mut self, anchor: f64, time: f64) -> Result<Sample, Setback> {
        let error = self.load(anchor, time);
        let start = &self.reach.plant.start;
        let (coupled, independent) = self.scratch.split_at(start.coupled_count());
        let ends = start.parameters[coupled.len()..].iter().zip(independent);
        let gain: f64 =
            ends.map(|(parameter, &gain)| gain * if gain < 0.0 { parameter.lo } else { parameter.hi }).sum();
        let mut value = Interval::around(gain, error)
            + self.last_inputs.1
            + self.slope * around(time, &self.reach)
            + self.constant;
        if let Some(polytope) = &start.coupled {
            let best = polytope.maximise(coupled);
            value += Interval::new(vector::dot(coupled, &best.point).min(best.upper), best.upper);
        }
        for steering in &mut self.steering {
            value += steering.gain(&self.reach, &self.blend, time)?;
        }
        Ok(Sample { time, upper: value.hi(), attained: value.lo() })
    }

    /// A run that comes close to the envelope at `time`.
    pub fn run(&mut self, time: f64) -> Result<Run, Setback> {
        self.sample(time, time)?;
        let start = &self.reach.plant.start;
        let corner =
            start.parameters.iter().zip(&self.scratch).map(|(p, &gain)| if gain < 0.0 { p.lo } else { p.hi });
        let mut parameters: Vec<f64> = corner.collect();
        if let Some(polytope) = &start.coupled {
            let count = start.coupled_count();
            parameters[..count].copy_from_slice(&polytope.maximise(&self.scratch[..count]).point);
        }
        let signals = self.steering.iter().flat_map(|steering| steering.signals(&self.reach, time));
        Ok(Run::new(self.reach.plant, time, parameters, signals.collect(), self.last_inputs.0.clone()))
    }

    /// Puts the gain of each parameter into `scratch`, and returns the error of the sum over them.
    fn load(&mut self, anchor: f64, time: f64) -> f64 {
        self.scratch.fill(0.0);
        let mut error = 0.0;
        for (weight, response) in &self.blend {
            let piece = response.piece_at(anchor);
            piece.add_parameters(time, *weight, &mut self.scratch);
            error += weight.abs() * piece.error;
        }
        inflate(error, self.blend.len() + 1)
    }
}
