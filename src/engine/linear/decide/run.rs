//! One run of the plant up to a time, and the proof that it ends in a polyhedron.

use super::Reach;
use super::envelope::around;
use crate::engine::linear::plant::{Plant, Polyhedron, Row};
use crate::model::{Segment, Witness};
use crate::numeric::{Interval, vector};

/// An input's value from each lag on, where a lag is the time before the run's end.
pub(super) type Signal = Vec<(f64, f64)>;

/// Its floats are within their slop of a true run, which the responses' errors allow for.
pub(super) struct Run {
    pub time: f64,
    parameters: Vec<f64>,
    signals: Vec<Signal>,
    /// The inputs at the very end.
    last_inputs: Vec<f64>,
}

fn value_at(signal: &Signal, lag: f64) -> f64 {
    signal[signal.partition_point(|(start, _)| *start <= lag) - 1].1
}

fn all_lags<'a>(signals: impl Iterator<Item = &'a Signal>) -> Vec<f64> {
    let mut lags: Vec<f64> = signals.flatten().map(|(lag, _)| *lag).collect();
    lags.sort_by(f64::total_cmp);
    lags.dedup();
    lags
}

impl Run {
    pub fn new(
        plant: &Plant,
        time: f64,
        mut parameters: Vec<f64>,
        signals: Vec<Signal>,
        last_inputs: Vec<f64>,
    ) -> Self {
        if let Some(polytope) = &plant.start.coupled {
            polytope.pull_inside(&mut parameters[..polytope.bounds.len()]);
        }
        Self { time, parameters, signals, last_inputs }
    }

    /// The convex combination of runs that end at one time. The shares must be positive.
    pub fn mixed(plant: &Plant, runs: &[(f64, &Run)]) -> Self {
        let total: f64 = runs.iter().map(|(share, _)| share).sum();
        let mean = |value: &dyn Fn(&Run) -> f64| {
            runs.iter().map(|(share, run)| share * value(run)).sum::<f64>() / total
        };
        let first = runs[0].1;
        let signal = |input: usize| {
            let lags = all_lags(runs.iter().map(|(_, run)| &run.signals[input]));
            lags.into_iter().map(|lag| (lag, mean(&|run| value_at(&run.signals[input], lag)))).collect()
        };
        let ranges = plant.start.parameters.iter().enumerate();
        let parameters =
            ranges.map(|(index, range)| mean(&|run| run.parameters[index]).max(range.lo).min(range.hi));
        let last_inputs = (0..first.signals.len()).map(|input| mean(&|run| run.last_inputs[input]));
        Self::new(
            plant,
            first.time,
            parameters.collect(),
            (0..first.signals.len()).map(signal).collect(),
            last_inputs.collect(),
        )
    }

    /// Encloses a row at the end of the run.
    pub fn value(&self, reach: &Reach, row: Row) -> Interval {
        let response = &reach.responses[row.direction];
        let piece = response.piece_at(self.time);
        let mut gains = vec![0.0; self.parameters.len()];
        piece.add_parameters(self.time, 1.0, &mut gains);
        let mut output = Interval::around(vector::dot(&gains, &self.parameters), piece.error);
        output += vector::dot(&response.direct, &self.last_inputs);
        for (input, signal) in self.signals.iter().enumerate() {
            let ends = signal.iter().skip(1).map(|(lag, _)| *lag).chain([self.time]);
            for (&(start, value), end) in signal.iter().zip(ends) {
                let (gain, noise) = response.input_gain(input, start, end);
                output += Interval::around(gain * value, noise);
            }
        }
        output * row.sign + row.slope * around(self.time, reach) + row.constant
    }

    /// Whether the run is proved to end strictly inside every row.
    pub fn enters(&self, reach: &Reach, rows: &[Row]) -> bool {
        rows.iter().all(|&row| self.value(reach, row).hi() < 0.0)
    }

    /// `initially` may restrict an input. That binds it at time 0 alone, which matters only if the
    /// value is held for a step, or read by the rows at once.
    pub fn obeys_start(&self, reach: &Reach, rows: &[Row]) -> bool {
        let plant = reach.plant;
        plant.inputs.variables.iter().enumerate().all(|(input, &variable)| match self.signals[input].last() {
            Some(&(_, first)) => plant.step.is_none() || plant.start.admits(variable, first),
            None => {
                rows.iter().all(|row| reach.responses[row.direction].direct[input] == 0.0)
                    || plant.start.admits(variable, self.last_inputs[input])
            }
        })
    }

    /// A run that ends strictly inside the rows still does a moment earlier or later. A witness
    /// should name such a time, and not the limit that the polyhedron leaves out.
    pub fn off_open_ends(self, reach: &Reach, polyhedron: &Polyhedron) -> Self {
        let (from, to) = polyhedron.times.span().into_inner();
        if !polyhedron.is_open || (from < self.time && self.time < to) {
            return self;
        }
        let moved = |share: f64| {
            let time = self.time + share * (0.5 * (from + to) - self.time);
            let signals = self.signals.iter().zip(&self.last_inputs).map(|(signal, &last)| {
                let kept: Signal = signal.iter().copied().filter(|(lag, _)| *lag < time).collect();
                if kept.is_empty() { vec![(0.0, last)] } else { kept }
            });
            Self {
                time,
                parameters: self.parameters.clone(),
                signals: signals.collect(),
                last_inputs: self.last_inputs.clone(),
            }
        };
        let inside =
            [1e-3, 1e-5, 1e-7, 1e-9].into_iter().map(moved).find(|run| run.enters(reach, &polyhedron.rows));
        inside.unwrap_or(self)
    }

    pub fn witness(&self, plant: &Plant) -> Witness {
        let variables = &plant.inputs.variables;
        let segment = |until: f64, values: &mut dyn Iterator<Item = f64>| Segment {
            until,
            inputs: variables.iter().copied().zip(values).collect(),
            ..Segment::default()
        };
        let lags = all_lags(self.signals.iter());
        let mut segments: Vec<Segment> = lags
            .iter()
            .rev()
            .map(|&lag| {
                segment(self.time - lag, &mut self.signals.iter().map(|signal| value_at(signal, lag)))
            })
            .collect();
        let last = segment(self.time, &mut self.last_inputs.iter().copied());
        if segments.last() != Some(&last) {
            segments.push(last);
        }

        // A segment of no length gives inputs the values that `initially` asks of them.
        let (first_inputs, state): (Vec<_>, Vec<_>) = plant
            .start
            .state(&self.parameters)
            .into_iter()
            .partition(|(variable, _)| variables.contains(variable));
        if !first_inputs.is_empty() {
            let mut first = Segment { until: 0.0, ..segments[0].clone() };
            for (variable, value) in &mut first.inputs {
                *value = first_inputs
                    .iter()
                    .find(|(fixed, _)| fixed == variable)
                    .map_or(*value, |(_, fixed)| *fixed);
            }
            segments.insert(0, first);
        }
        Witness { locations: plant.locations.clone(), state, segments }
    }
}
