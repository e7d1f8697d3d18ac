//! A linear expression within a cycle, as a function of the state at the cycle's start.
//!
//! It is read at the nodes of a grid that holds the ends of all windows. Between two nodes it is a
//! mean of its values there, at timings from the same grid, up to a remainder as in `family`.

use super::clock::{Span, Tick, within};
use super::curvature::Curvature;
use super::dense::{block, max_up, negated};
use super::family::seen_response;
use super::norm::Norm;
use super::query::Times;
use super::system::System;
use crate::engine::Budget;
use crate::numeric::round::add_up;
use crate::numeric::{BallMatrix, Interval, Matrix, vector};

/// What is to be maximised.
#[derive(Clone, PartialEq)]
pub struct Aim {
    /// A row over z.
    pub row: BallMatrix,
    /// For the held value of a sensor, whose output is the row: which one, and whether it is negated.
    pub sample: Option<(usize, bool)>,
}

pub struct Output {
    pub aim: Aim,
    pub readings: Vec<Reading>,
    /// The grid. Its nodes also serve as the lags of the disturbance, and as the times of cycle 0.
    pub nodes: Vec<Tick>,
    /// c·Φ·Gp at each node.
    pub kernels: Matrix,
    /// Upper bounds at each node of cycle 0, and over the cell that follows each but the last.
    pub opening: Vec<f64>,
    opening_cells: Vec<f64>,
}

/// The value is at most row·z + gains·q + spread·|v| + remainder·|q| + offset.
pub struct Reading {
    pub phase: Tick,
    pub gains: Vec<f64>,
    pub spread: Vec<f64>,
    pub remainder: Vec<f64>,
    pub offset: f64,
    /// When each actuator fires for its least and its greatest factor, or `None` for not yet.
    pub firings: Vec<[Option<Tick>; 2]>,
}

impl Aim {
    pub fn of_sensor(system: &System, sensor: usize) -> Self {
        let output = block(&system.cp, sensor..sensor + 1, 0..system.plant_size());
        Self {
            row: super::dense::assemble(1, system.size(), &[(0, 0, &output)]),
            sample: Some((sensor, false)),
        }
    }

    pub fn of_state(row: &[Interval]) -> Self {
        Self { row: BallMatrix::from_fn(1, row.len(), |_, column| row[column]), sample: None }
    }

    pub fn negated(&self) -> Self {
        Self {
            row: negated(&self.row),
            sample: self.sample.map(|(sensor, is_negated)| (sensor, !is_negated)),
        }
    }

    /// Whether it is a multiple of one of xd and u.
    pub fn is_held_variable(&self, system: &System) -> bool {
        let mut present = (0..system.size()).filter(|&k| !self.row.entry(0, k).is_zero());
        self.sample.is_none()
            && present.next().is_some_and(|k| k >= system.plant_size())
            && present.next().is_none()
    }

    pub fn on_plant(&self, system: &System) -> BallMatrix {
        block(&self.row, 0..1, system.at.plant.clone())
    }
}

impl Output {
    /// On a grid of so many even cells, which also holds the ends of `times`.
    pub fn new(system: &System, aim: Aim, cells: usize, times: Times, budget: &Budget) -> Option<Self> {
        let (clock, on_plant) = (&system.clock, aim.on_plant(system));
        let ends = [times.span, times.inner]
            .into_iter()
            .flat_map(|span| [span.from, span.to])
            .filter(|&time| time < Tick::MAX);
        let ends = ends.flat_map(|time| [time.min(clock.half()), (time + clock.half()) % clock.period]);
        let nodes = clock.grid(cells.max(2), system.window_ends().chain(ends));
        let curvature = Curvature::of_rows(system, &on_plant).pop()?;
        let moved: Vec<BallMatrix> =
            nodes.iter().map(|&node| on_plant.product(&system.flow(node).state)).collect();
        let kernels: Vec<BallMatrix> = moved.iter().map(|row| row.product(&system.gp)).collect();
        let pushes = pushes(system, &nodes, &kernels, &curvature);

        let (window, noise) = match aim.sample {
            None => ([0, clock.period], 0.0),
            Some((sensor, is_negated)) => {
                let noise = system.noise(sensor);
                (system.sensors[sensor], if is_negated { -noise.lo() } else { noise.hi() })
            }
        };
        let (read, skipped) = (within(&nodes, window), nodes.partition_point(|&node| node < window[0]));
        let mut readings = Vec::new();
        for position in 0..read.len() {
            (!budget.is_spent()).then_some(())?;
            let around = &read[position.saturating_sub(1)..read.len().min(position + 2)];
            let mut reading = Reading::new(system, &aim, &nodes, read[position], around, &curvature);
            let between = Interval::point(clock.longest_cell(around)).square() * curvature.push_slope / 8.0;
            reading.offset = (between + pushes[skipped + position] + noise).hi();
            readings.push(reading);
        }

        let first = super::dense::column(&system.initial_box());
        let times = within(&nodes, [0, clock.half()]);
        let at_node = |node: usize| (moved[node].product(&first).entry(0, 0) + pushes[node]).hi();
        let opening: Vec<f64> = (0..times.len()).map(at_node).collect();
        let rates = system.ap.product(&first).magnitudes();
        let opening_cells = times.windows(2).zip(opening.windows(2)).map(|(cell, ends)| {
            let over_rates = |of: &dyn Fn(usize) -> f64| {
                vector::weighted_norm(&system.at.plant.clone().map(of).collect::<Vec<_>>(), rates.entries())
            };
            let length = clock.seconds(cell[1] - cell[0]);
            let bend =
                add_up(over_rates(&|state| curvature.over(state, cell[0], cell[1])), curvature.push_slope);
            let error = over_rates(&|state| curvature.error(state, cell[0], cell[1], length.hi()));
            let level = length.square() * curvature.push_slope / 8.0 + error + max_up(ends[0], ends[1]);
            under_parabola(ends[0], ends[1], length.square() * bend * 0.5).min(level.hi())
        });
        let opening_cells = opening_cells.collect();
        let kernels = Matrix::from_fn(nodes.len(), system.disturbance.len(), |node, input| {
            kernels[node].mid[(0, input)]
        });
        Some(Self { aim, readings, nodes, kernels, opening, opening_cells })
    }

    /// A bound over the part of `span` before the first reading, whose ends must be nodes.
    pub fn opening_bound(&self, system: &System, span: Span) -> f64 {
        if let Some((sensor, _)) = self.aim.sample {
            return if span.from <= system.clock.time(0, system.sensors[sensor][1]) {
                0.0
            } else {
                f64::NEG_INFINITY
            };
        }
        let at_nodes = self.opening.iter().zip(&self.nodes).filter(|(_, time)| span.contains(**time));
        let cells = self.opening_cells.iter().zip(self.nodes.windows(2));
        let in_cells = cells.filter(|(_, cell)| span.contains(cell[0]) && span.contains(cell[1]));
        at_nodes
            .map(|(bound, _)| *bound)
            .chain(in_cells.map(|(bound, _)| *bound))
            .fold(f64::NEG_INFINITY, max_up)
    }

    /// Whether the reading at a phase after a step is seen within `span`. A sample is seen until the next.
    pub fn is_seen(&self, system: &System, span: Span, step: usize, phase: Tick) -> bool {
        let time = system.clock.time(step, phase);
        let last = self
            .aim
            .sample
            .map_or(time, |(sensor, _)| system.clock.time(step + 1, system.sensors[sensor][1]));
        time <= span.to && last >= span.from
    }

    /// The same for any step from `first` on. The earliest that is late enough decides.
    pub fn is_seen_from(&self, system: &System, span: Span, first: usize, phase: Tick) -> bool {
        let first = first.max(system.clock.step_at(span.from).saturating_sub(1));
        (first..first + 3).any(|step| self.is_seen(system, span, step, phase))
    }

    /// Bounds on the expression's magnitude in an undisturbed cycle that starts at norm 1, and on
    /// what the disturbance adds to the expression.
    pub fn gain(&self, system: &System, norm: &Norm) -> (f64, f64) {
        let (drives, plant) = (norm.gains(&system.drive), system.plant_size());
        let count = self.readings.len();
        let gains =
            Matrix::from_fn(count, system.drives(), |reading, drive| self.readings[reading].gains[drive]);
        let rows = BallMatrix::from(Matrix::from_fn(count, 1, |_, _| 1.0)).product(&self.aim.row);
        let rows = rows.sum(&BallMatrix::from(gains).product(&system.drive));
        let each = norm.gains(&rows).into_iter().zip(&self.readings).map(|(gain, reading)| {
            let spread = vector::weighted_norm(&reading.spread, &drives[plant..]);
            add_up(gain, add_up(spread, vector::weighted_norm(&reading.remainder, &drives)))
        });
        (vector::largest(each), vector::largest(self.readings.iter().map(|reading| reading.offset)))
    }
}

impl Reading {
    /// `around` are the phase and its neighbours among those that are read.
    fn new(
        system: &System,
        aim: &Aim,
        nodes: &[Tick],
        phase: Tick,
        around: &[Tick],
        curvature: &Curvature,
    ) -> Self {
        let (plant, on_plant) = (system.plant_size(), aim.on_plant(system));
        let (before, after) = (around[0], around[around.len() - 1]);
        let step = system.clock.longest_cell(around);
        let drift = on_plant.product(&system.flow(phase).integral);
        let of_drift = |state| add_up(curvature.error(state, before, after, step), drift.rad[(0, state)]);
        let mut reading = Self {
            phase,
            gains: drift.mid.entries().to_vec(),
            spread: Vec::new(),
            remainder: (0..plant).map(of_drift).collect(),
            offset: 0.0,
            firings: Vec::new(),
        };
        for (j, &[lo, hi]) in system.actuators.iter().enumerate() {
            let held = aim.row.entry(0, system.at.actuators.start + j);
            let fired = within(nodes, [lo, hi.min(phase).max(lo)]).iter().filter(|&&time| time <= phase);
            let fired =
                fired.map(|&time| (Some(time), seen_response(system, &on_plant, j, phase - time) + held));
            let options: Vec<_> = fired.chain((hi >= phase).then_some((None, Interval::ZERO))).collect();
            let extreme =
                |sign: f64| options.iter().max_by(|a, b| (sign * a.1.mid()).total_cmp(&(sign * b.1.mid())));
            let range =
                options.iter().map(|option| option.1).reduce(Interval::hull).unwrap_or(Interval::ENTIRE);
            let step = add_up(step, system.clock.longest_cell(within(nodes, [lo, hi])));
            reading.firings.push([-1.0, 1.0].map(|sign| extreme(sign).and_then(|option| option.0)));
            reading.gains.push(range.mid());
            reading.spread.push(range.rad());
            reading.remainder.push(curvature.error(plant + j, before - hi, after - lo, step));
        }
        reading
    }
}

/// For each node, the most that the disturbance adds over so long: the trapezoid rule on a convex
/// function of the kernel, and h²/8 of the integral of the kernel's second derivative.
fn pushes(system: &System, nodes: &[Tick], kernels: &[BallMatrix], curvature: &Curvature) -> Vec<f64> {
    let inputs = system.disturbance_box();
    let most = |kernel: &BallMatrix| {
        inputs.iter().enumerate().map(|(k, &d)| kernel.entry(0, k) * d).sum::<Interval>().hi()
    };
    let mut totals = vec![0.0];
    let mut total = Interval::point(system.clock.longest_cell(nodes)).square() * curvature.push_bend / 8.0;
    for (cell, ends) in nodes.windows(2).zip(kernels.windows(2)) {
        let length = system.clock.seconds(cell[1] - cell[0]);
        let mean = (Interval::point(most(&ends[0])) + most(&ends[1])) * 0.5;
        total += length * mean;
        totals.push(total.hi());
    }
    totals
}

/// The largest (1 − μ)·a + μ·b + μ·(1 − μ)·bump for μ from 0 to 1. It is an end unless bump > |a − b|.
fn under_parabola(a: f64, b: f64, bump: Interval) -> f64 {
    let (bump, gap) = (Interval::point(bump.hi()), (Interval::point(a) - b).mig());
    if gap >= bump.hi() { max_up(a, b) } else { ((bump - gap).square() / (bump * 4.0) + max_up(a, b)).hi() }
}
