//! The states during one step. Times count from its start.

use super::forcing::Forcing;
use super::linear::ROUNDING;
use crate::engine::taylor::series::{LANES, Lanes};
use crate::numeric::round::{UNIT, gamma};
use crate::numeric::{Interval, Matrix, vector};
use crate::set::padded;
use crate::set::taylor::{Basis, Model, norm, shift_polynomials};

/// With the time as a parameter, a basis may be this many times as long as without, or this long.
const LONGER: f64 = 3.0;
const SHORT: f64 = 130.0;

/// Models of one step share its error symbols, which are not those of the states it was made from.
#[derive(Debug)]
pub struct Step {
    pub(super) basis: &'static Basis,
    pub(super) unit: f64,
    /// Where each lane ends, in units.
    pub(super) ends: Lanes,
    /// For each coordinate and each power of τ: the coefficients of p, then the row of Y.
    pub(super) series: Vec<Vec<f64>>,
    /// G. From the column `fixed` on, pairs of columns belong to inputs.
    pub(super) generators: Matrix,
    pub(super) fixed: usize,
    /// Bounds on the rows of G.
    pub(super) hull: Vec<f64>,
    /// Bounds on |r| and the tilt.
    pub(super) remainder: Vec<Lanes>,
    pub(super) boxes: [Vec<Interval>; LANES],
    pub(super) end: Vec<Model>,
    /// The tilts at the end, and the radii that go with them in place of those of the models.
    pub(super) end_tilts: Option<Matrix>,
    pub(super) end_radii: Vec<f64>,
    /// About the nanoseconds that the step took, by a count that does not depend on the machine.
    pub work: f64,
}

impl Step {
    pub fn length(&self) -> f64 {
        self.ends.last() * self.unit
    }

    pub fn end(&self) -> Vec<Model> {
        self.end.clone()
    }

    pub fn into_end(self) -> Vec<Model> {
        self.end
    }

    /// The range of the last coordinate at the start, which is the global time.
    pub fn at_start(&self) -> Interval {
        let last = self.series.len() - 1;
        let first = &self.series[last][..self.basis.len()];
        Interval::around(first[0], norm(&first[1..])).widen(self.hull[last])
    }

    pub fn last_states(&self) -> &[Model] {
        &self.end
    }

    /// No model of this step has more error symbols.
    pub fn symbol_count(&self) -> usize {
        self.generators.columns()
    }

    /// Spans of time that make up the step, each with a box of all its states.
    pub fn boxes(&self) -> impl Iterator<Item = (Interval, Vec<Interval>)> {
        (0..LANES).map(|lane| (self.lane(lane) * self.unit, self.boxes[lane].clone()))
    }

    fn lane(&self, lane: usize) -> Interval {
        Interval::new(if lane == 0 { 0.0 } else { self.ends.0[lane - 1] }, self.ends.0[lane])
    }

    /// About the state of the run from the centre.
    pub fn centre_at(&self, time: f64) -> Vec<f64> {
        let value = |series: &Vec<f64>| {
            series.chunks_exact(self.width()).rfold(0.0, |sum, order| sum * (time / self.unit) + order[0])
        };
        self.series.iter().map(value).collect()
    }

    pub fn at_time(&self, time: Interval) -> Vec<Model> {
        let span = self.in_units(time);
        let state = |coordinate| {
            let (mut first, series) =
                self.about(coordinate, span, if span.is_point() { 1 } else { usize::MAX });
            first.radius = padded(first.radius + self.higher_terms(&series, 1, span.rad()), 1);
            first
        };
        (0..self.series.len()).map(state).collect()
    }

    /// The states at a time that depends on the parameters, wherever that time is within the step.
    pub fn at(&self, time: &Model) -> Vec<Model> {
        let time = time.scaled((1.0 / self.unit).into());
        let span = self.in_units(time.range() * self.unit);
        let offset = time.shifted((-span.mid()).into());
        let state = |coordinate| {
            let (first, series) = self.about(coordinate, span, usize::MAX);
            // Terms that cannot matter go into the radius, which saves their products.
            let terms = series.len() / self.width();
            let is_enough =
                |&kept: &usize| self.higher_terms(&series, kept, span.rad()) <= 0.01 * first.radius;
            let kept = (1..terms).find(is_enough).unwrap_or(terms);
            let mut sum = Model::constant(self.basis, Interval::ZERO);
            for order in series.chunks_exact(self.width()).take(kept).skip(1).rev() {
                let coefficients = order[..self.basis.len()].to_vec();
                let term = Model { basis: self.basis, coefficients, symbols: Vec::new(), radius: 0.0 };
                sum = &(&sum + &term) * &offset;
            }
            sum.radius = padded(sum.radius + self.higher_terms(&series, kept, span.rad()), 1);
            &first + &sum
        };
        (0..self.series.len()).map(state).collect()
    }

    /// The states over a span of time, which becomes one more parameter.
    pub fn over(&self, span: Interval) -> Vec<Model> {
        (0..self.series.len()).map(|coordinate| self.coordinate_over(coordinate, span)).collect()
    }

    pub fn basis_with_time(&self) -> &'static Basis {
        let (parameters, degree) = (self.basis.parameters() + 1, self.basis.degree().max(1));
        let longest = SHORT.max(LONGER * self.basis.len() as f64);
        let higher = (degree + 1..self.series[0].len() / self.width()).rev();
        let fitting = higher.into_iter().find(|&degree| Basis::size(parameters, degree) <= longest);
        Basis::get(parameters, fitting.unwrap_or(degree))
    }

    pub fn coordinate_over(&self, coordinate: usize, span: Interval) -> Model {
        let (span, basis) = (self.in_units(span), self.basis_with_time());
        let (first, series) = self.about(coordinate, span, usize::MAX);
        let mut model = Model { symbols: first.symbols, ..Model::constant(basis, Interval::ZERO) };
        let mut positions = self.basis.positions_in(basis);
        let (mut lost, mut power) = (0.0, 1.0);
        for order in series.chunks_exact(self.width()) {
            for (position, coefficient) in positions.iter_mut().zip(order) {
                match *position {
                    Some(at) => {
                        model.coefficients[at] = coefficient * power;
                        *position = basis.raised(at, self.basis.parameters());
                    }
                    None => lost += coefficient.abs() * power,
                }
            }
            power *= span.rad();
        }
        model.radius = padded(first.radius + lost, series.len() + 2);
        model
    }

    fn width(&self) -> usize {
        self.basis.len() + self.series.len()
    }

    /// The part of the span that is within the step.
    fn in_units(&self, span: Interval) -> Interval {
        let clamp = |time: f64| (time / self.unit).clamp(0.0, self.ends.last());
        Interval::new(clamp(span.lo()), clamp(span.hi()))
    }

    /// A bound on the terms of p from a power of τ on.
    fn higher_terms(&self, series: &[f64], from: usize, reach: f64) -> f64 {
        let orders = series.chunks_exact(self.width()).enumerate();
        let size = |k: usize, order: &[f64]| if k < from { 0.0 } else { norm(&order[..self.basis.len()]) };
        padded(
            orders.rfold(0.0, |sum, (k, order)| sum * reach + size(k, order)),
            2 * series.len() / self.width(),
        )
    }

    /// The series about the middle of the span, with `wanted` finished orders, and its first term as
    /// a model. The radius covers all of the span, but for the later terms of p.
    fn about(&self, coordinate: usize, span: Interval, wanted: usize) -> (Model, Vec<f64>) {
        let (length, width) = (self.basis.len(), self.width());
        let (origin, reach) = (span.mid(), span.rad());
        let mut series = self.series[coordinate].clone();
        let terms = series.len() / width;
        let carried = |series: &[f64], at: f64| {
            let orders = series.chunks_exact(width);
            orders.rfold(0.0, |sum, order| sum * at + vector::weighted_norm(&order[length..], &self.hull))
        };
        // The first term takes one rounding. The others take two an order, and one more for each
        // power of the reach.
        let farthest = padded(origin + reach, 1);
        let rounding = 2.0 * UNIT * norm(&series[..length])
            + gamma(3 * terms + 2) * self.higher_terms(&series, 1, farthest)
            + ROUNDING * carried(&series, farthest);
        shift_polynomials(&mut series, width, origin, wanted);

        let mut symbols = vec![0.0; self.generators.columns()];
        for (row, &factor) in series[length..width].iter().enumerate().filter(|(_, factor)| **factor != 0.0) {
            vector::add_scaled(&mut symbols, factor, self.generators.row(row));
        }
        // The symbols of inputs change during the step, so they cannot be shared.
        let spent = Forcing::spent(span.hi() / self.ends.last());
        let forced: f64 =
            symbols.drain(self.fixed..).zip(spent.iter().cycle()).map(|(g, most)| g.abs() * most).sum();
        let lanes = (0..LANES).filter(|&lane| self.lane(lane).intersect(span).is_some());
        let remainder = vector::largest(lanes.map(|lane| self.remainder[coordinate].0[lane]));
        let turned = reach * carried(&series[width..], reach);
        let radius = Lanes::all(rounding + forced + remainder + turned).padded().last();
        (Model { basis: self.basis, coefficients: series[..length].to_vec(), symbols, radius }, series)
    }
}
