//! Exact steps of a small linear system whose lengths double from rung to rung. Once the fast modes
//! have died out, a stiff system climbs to steps that suit its slow ones.

use nalgebra::DMatrix;

use super::Matrix;
use crate::simulate::curve::{Curve, NODES, Nodes, POINTS};
use crate::simulate::meter::{Halt, Meter};

/// A rung takes 13 MB at this size.
const LARGEST_DIMENSION: usize = 320;
const TERMS: usize = 40;
const TOLERANCE: f64 = 2e-12;
/// A slot is followed in its own scale until it falls to this share of its peak.
const DECAYED: f64 = 1e-4;

pub struct Ladder {
    /// The step of the first rung.
    pub base: f64,
    /// For each rung and each node but the first, exp(A·time) − I. Without the I, squaring keeps
    /// the digits of the slow modes.
    rungs: Vec<Vec<DMatrix<f64>>>,
}

impl Ladder {
    pub fn step(base: f64, rung: usize) -> f64 {
        base * 2f64.powi(rung as i32)
    }

    fn product_cost(dimension: usize) -> usize {
        200 + dimension.pow(3) / 6 + 2 * dimension.pow(2)
    }

    fn step_cost(dimension: usize) -> usize {
        NODES * dimension * (dimension / 3 + 12)
    }

    pub fn pays_off(dimension: usize, work_so_far: usize) -> bool {
        dimension <= LARGEST_DIMENSION && work_so_far >= (TERMS + 4 * NODES) * Self::product_cost(dimension)
    }

    /// The first rung that covers time more cheaply than base steps at the given cost.
    pub fn lowest_useful_rung(dimension: usize, base_cost: usize) -> usize {
        Self::step_cost(dimension).div_ceil(base_cost).next_power_of_two().ilog2() as usize
    }

    pub fn new(matrix: &Matrix, base: f64, meter: &Meter) -> Self {
        let size = matrix.dimension;
        meter.add(TERMS * (Self::product_cost(size) + NODES * size * size / 3));
        let mut scaled = DMatrix::zeros(size, size);
        matrix.visit(|row, column, value| scaled[(row, column)] += base * value);
        let mut changes = vec![DMatrix::zeros(size, size); NODES - 1];
        let mut term = scaled.clone();
        for k in 1..=TERMS {
            for (change, point) in changes.iter_mut().zip(&POINTS[1..]) {
                add_multiple(change.as_mut_slice(), point.powi(k as i32), term.as_slice());
            }
            term = &term * &scaled / (k + 1) as f64;
        }
        Self { base, rungs: vec![changes] }
    }

    /// Fills in the nodes of every slot over one step, and says whether they resolve it.
    pub fn take(
        &mut self,
        rung: usize,
        state: &[f64],
        peaks: &mut Vec<f64>,
        nodes: &mut Vec<Nodes>,
        meter: &Meter,
    ) -> Result<bool, Halt> {
        let size = state.len();
        while self.rungs.len() <= rung {
            meter.charge(NODES * Self::product_cost(size))?;
            let doubled = self.rungs[self.rungs.len() - 1].iter().map(|change| {
                let mut square = change * change;
                add_multiple(square.as_mut_slice(), 2.0, change.as_slice());
                square
            });
            self.rungs.push(doubled.collect());
        }
        meter.charge(Self::step_cost(size))?;
        peaks.resize(size, 0.0);
        nodes.clear();
        nodes.extend(state.iter().map(|&value| [value; NODES]));
        let mut sum = vec![0.0; size];
        for (node, change) in (1..).zip(&self.rungs[rung]) {
            sum.fill(0.0);
            for (column, &value) in change.as_slice().chunks_exact(size).zip(state) {
                add_multiple(&mut sum, value, column);
            }
            nodes.iter_mut().zip(&sum).for_each(|(values, change)| values[node] += change);
        }
        let whole_step = &self.rungs[rung][NODES - 2];
        Ok(nodes.iter().zip(peaks).enumerate().all(|(slot, (values, peak))| {
            *peak = peak.max(state[slot].abs());
            let curve = Curve(*values);
            let (tail, magnitude) = (curve.tail(), curve.magnitude());
            let terms =
                || (0..size).map(|column| (whole_step[(slot, column)] * state[column]).abs()).sum::<f64>();
            magnitude < 1e300
                && (tail <= TOLERANCE * magnitude.max(DECAYED * *peak)
                    || tail <= 64.0 * f64::EPSILON * terms())
        }))
    }
}

fn add_multiple(sum: &mut [f64], factor: f64, values: &[f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}
