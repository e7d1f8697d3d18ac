//! All that a figure shows of one problem, small enough to be stored with a run.

use serde::{Deserialize, Serialize};

use super::geometry::thinned;
use super::plane::{places, values};
use crate::figure::{Line, Point, Scale, View};

/// Points are stored as whole multiples of this fraction of each axis.
const UNITS: f64 = 10_000.0;
/// How far a drawn run may stray, as a share of the axes.
const RUN_TOLERANCE: f64 = 4e-4;
/// Further sample runs are left out once there are so many points.
const MOST_RUN_POINTS: usize = 3000;
/// A single run is drawn more coarsely until it has at most so many.
const MOST_POINTS_OF_A_RUN: usize = 8000;

pub type Stored = Vec<Vec<[i32; 2]>>;

/// As with records, fields are only ever added, each with a default.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sketch {
    pub view: View,
    pub(super) scales: [Scale; 2],
    /// Where runs were cut off before the problem's horizon.
    pub(super) until: Option<f64>,
    /// Of discrete time.
    pub(super) step: Option<f64>,
    /// The outline of an enclosure of the reachable states.
    pub(super) set: Stored,
    pub why_no_set: Option<String>,
    pub(super) forbidden: Stored,
    /// What is forbidden only in some locations, or for some values of other variables.
    pub(super) conditional: Stored,
    pub(super) curves: Stored,
    pub(super) runs: Stored,
    pub(super) witness: Stored,
}

/// Lines of places, as they are stored.
pub fn stored(lines: Vec<Line>) -> Stored {
    let round =
        |line: Line| line.iter().map(|point| point.map(|place| (place * UNITS).round() as i32)).collect();
    lines.into_iter().map(round).collect()
}

impl Sketch {
    pub(super) fn new(view: View, scales: [Scale; 2], until: Option<f64>) -> Self {
        let [set, forbidden, conditional, curves, runs, witness] = Default::default();
        Self {
            view,
            scales,
            until,
            step: None,
            set,
            why_no_set: None,
            forbidden,
            conditional,
            curves,
            runs,
            witness,
        }
    }

    /// Whether it has states to show, and axes that can be drawn. A stored one may have been damaged.
    pub fn is_drawable(&self) -> bool {
        let has_length = |scale: &Scale| scale.is_valid() && scale.hi - scale.lo > 1e-15 * scale.hi.abs();
        self.scales.iter().all(has_length)
            && [&self.set, &self.runs, &self.witness].iter().any(|lines| !lines.is_empty())
    }

    /// Where runs were cut off, although the view does not say so.
    pub fn open_end(&self) -> Option<f64> {
        self.until.filter(|_| self.view.until.is_none())
    }

    pub(super) fn add_runs(&mut self, runs: &[Vec<Line>], witness: &[Line]) {
        self.witness = self.run(witness);
        for run in runs {
            let lines = self.run(run);
            if !self.runs.is_empty() && count(&self.runs) + count(&lines) > MOST_RUN_POINTS {
                break;
            }
            let new: Stored = lines.into_iter().filter(|line| !self.runs.contains(line)).collect();
            self.runs.extend(new);
        }
    }

    /// The values that stored lines stand for.
    pub(super) fn values(&self, lines: &Stored) -> Vec<Line> {
        let value = |point: &[i32; 2]| values(&self.scales, point.map(|units| f64::from(units) / UNITS));
        lines.iter().map(|line| line.iter().map(value).collect()).collect()
    }

    fn run(&self, stretches: &[Line]) -> Stored {
        // A straight line from 0, infinitely far along a logarithmic axis, would not follow the run.
        let has_place = |point: &&Point| (0..2).all(|axis| !self.scales[axis].is_log || point[axis] > 0.0);
        let place =
            |line: &Line| line.iter().filter(has_place).map(|&point| places(&self.scales, point)).collect();
        let mut lines: Vec<Line> = stretches.iter().take(MOST_POINTS_OF_A_RUN / 4).map(place).collect();
        let mut tolerance = RUN_TOLERANCE;
        loop {
            lines = lines.iter().map(|line| thinned(line, tolerance)).collect();
            if count(&lines) <= MOST_POINTS_OF_A_RUN {
                return stored(lines);
            }
            tolerance *= 2.0;
        }
    }
}

fn count<T>(lines: &[Vec<T>]) -> usize {
    lines.iter().map(Vec::len).sum()
}
