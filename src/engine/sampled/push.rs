//! What the disturbance adds to the change w in one cycle.
//!
//! A row of w gains ∫ k(t)·d(t) dt, where the kernel k(t) = c·Φ(s − t)·Gp lasts up to the row's own
//! time s. Let σ(x) be the largest x·d over the disturbance's box. It is convex, so the trapezoid rule
//! bounds ∫ σ of any weighted sum of kernels that are linear on each cell. Each end of a cell and
//! each input is therefore a column with a value of its own, and each sensor's noise is one more.
//!
//! With h the longest cell and D a bound on |k'|·|d|, a row's remainder has two parts. Interpolating k in
//! s and then in t costs h²/8·∫ |k''|·|d| each. In a cell that holds a sensor's time, all kernels are made
//! constant, so that ∫ σ is linear in the ordered times. That costs a sensor of the cell D·h²/2. It costs
//! a later row D·h²/4, and D·h²/2 more to take each stretch between the times at one corner of the simplex.

use std::ops::Range;

use super::clock::{Tick, within};
use super::curvature::Curvature;
use super::dense::{apply_up, block, sum_up};
use super::family::{Channel, merged_rows};
use super::system::System;
use crate::engine::Budget;
use crate::numeric::round::add_up;
use crate::numeric::{BallMatrix, Interval, Matrix, vector};

#[derive(Clone)]
pub struct Push {
    /// The ends of the cells. Empty if no disturbance acts on the plant.
    pub nodes: Vec<Tick>,
    /// A row for each of the plant's states.
    pub plant: Matrix,
    /// For each sensor, a row for each of its options.
    pub sensors: Vec<Matrix>,
    /// The range of each column's value.
    pub centres: Vec<f64>,
    pub radii: Vec<f64>,
    /// For each row of w.
    pub remainder: Vec<f64>,
    /// The columns of the cells in a cycle's second half, which is all of cycle 0.
    pub second_half: Range<usize>,
}

impl Push {
    pub fn none(system: &System, sensors: &[Channel]) -> Self {
        Self {
            nodes: Vec::new(),
            plant: Matrix::zeros(system.plant_size(), 0),
            sensors: sensors.iter().map(|sensor| Matrix::zeros(sensor.options(), 0)).collect(),
            centres: Vec::new(),
            radii: Vec::new(),
            remainder: vec![0.0; system.changes()],
            second_half: 0..0,
        }
    }

    /// Columns go by cell, then by input, then by the cell's two ends. Those of the noise come last.
    pub fn new(system: &System, grid: &[Tick], curvatures: &[Curvature], budget: &Budget) -> Option<Self> {
        let (clock, plant, inputs) = (&system.clock, system.plant_size(), system.disturbance_box());
        let nodes = if system.is_pushed { grid } else { &[] };
        let cells = nodes.len().saturating_sub(1);
        let per_cell = 2 * inputs.len();
        let noisy = if system.model.hp.is_zero() { 0 } else { system.sensors.len() };
        let ranges = (0..cells * per_cell).map(|column| inputs[column % per_cell / 2]);
        let ranges: Vec<Interval> = ranges.chain((0..noisy).map(|sensor| system.noise(sensor))).collect();
        let sizes: Vec<f64> = ranges.iter().map(|range| range.mag()).collect();

        let kernels = |rows: &BallMatrix, until: Tick, noise: Option<usize>| {
            let earlier = within(nodes, [0, until]);
            let at_node = |node: &Tick| rows.product(&system.flow(until - node).state).product(&system.gp);
            let values: Vec<BallMatrix> = earlier.iter().map(at_node).collect();
            let weights: Vec<_> =
                earlier.windows(2).map(|cell| clock.seconds(cell[1] - cell[0]) * 0.5).collect();
            BallMatrix::from_fn(rows.mid.rows(), ranges.len(), |row, column| match column / per_cell {
                cell if cell < weights.len() => {
                    values[cell + column % 2].entry(row, column % per_cell / 2) * weights[cell]
                }
                _ if noise.is_some_and(|sensor| column == cells * per_cell + sensor) => Interval::ONE,
                _ => Interval::ZERO,
            })
        };
        let of_plant = kernels(&super::dense::identity(plant), clock.period, None);
        let mut rounding = apply_up(&of_plant.rad, &sizes);
        let mut sensors = Vec::new();
        for (i, &window) in system.sensors.iter().enumerate() {
            let output = block(&system.cp, i..i + 1, 0..plant);
            let each = within(grid, window)
                .iter()
                .map(|&time| (!budget.is_spent()).then(|| kernels(&output, time, Some(i))));
            let options: Vec<BallMatrix> = each.collect::<Option<_>>()?;
            rounding.push(vector::largest(
                options.iter().map(|row| vector::weighted_norm(row.rad.row(0), &sizes)),
            ));
            sensors.push(Matrix::from_fn(options.len(), ranges.len(), |option, column| {
                options[option].mid[(0, column)]
            }));
        }

        let moving = system.sensors.iter().filter(|[lo, hi]| lo < hi).count() as f64;
        let square = Interval::point(clock.longest_cell(nodes)).square();
        let interpolation = curvatures.iter().map(|curvature| {
            let smooth = Interval::point(curvature.push_bend) / 4.0;
            (square * (smooth + Interval::point(0.75 * moving) * curvature.push_slope)).hi()
        });
        Some(Self {
            nodes: nodes.to_vec(),
            plant: of_plant.mid,
            sensors,
            centres: ranges.iter().map(|range| range.mid()).collect(),
            radii: ranges.iter().map(|range| range.rad()).collect(),
            remainder: sum_up(&rounding, &interpolation.collect::<Vec<_>>()),
            second_half: nodes.partition_point(|&node| node < clock.half()) * per_cell..cells * per_cell,
        })
    }

    pub fn columns(&self) -> usize {
        self.centres.len()
    }

    /// Adds to `kernel` what the sensors at their options give a weighted sum of the rows of w.
    pub fn add_sensors(&self, weights: &[f64], options: &[usize], kernel: &mut [f64]) {
        let on_sensors = &weights[self.plant.rows()..];
        for ((rows, &option), &weight) in self.sensors.iter().zip(options).zip(on_sensors) {
            vector::add_scaled(kernel, weight, rows.row(option));
        }
    }

    /// The most that these columns add, as computed.
    pub fn support(&self, kernel: &[f64], columns: Range<usize>) -> f64 {
        let kernel = &kernel[columns.clone()];
        vector::dot(kernel, &self.centres[columns.clone()])
            + vector::weighted_norm(kernel, &self.radii[columns])
    }

    fn sizes(&self) -> Vec<f64> {
        self.centres.iter().zip(&self.radii).map(|(centre, &radius)| add_up(centre.abs(), radius)).collect()
    }

    /// A bound on the magnitude of what is added to each row of w.
    pub fn reach(&self) -> Vec<f64> {
        let sizes = self.sizes();
        let mut reach = apply_up(&self.plant, &sizes);
        reach.extend(self.sensors.iter().map(|options| vector::largest(apply_up(options, &sizes))));
        sum_up(&reach, &self.remainder)
    }

    pub fn fold_sensor(&mut self, i: usize) {
        let (merged, radii) = merged_rows(&self.sensors[i]);
        let (row, spread) = (self.plant.rows() + i, vector::weighted_norm(&radii, &self.sizes()));
        self.sensors[i] = merged;
        self.remainder[row] = add_up(self.remainder[row], spread);
    }
}
