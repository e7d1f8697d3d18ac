//! The matrix exponentials of one mode, with their zeros exact.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use super::Result;
use super::links::Links;
use super::lp::Form;
use crate::engine::hybrid::affine::effort::Meter;
use crate::engine::hybrid::affine::flow::{Flow, LONGEST, Timebase};
use crate::numeric::round::gamma;
use crate::numeric::{BallMatrix, Interval, Matrix, vector};
use crate::set::{LinearMap, padded};

/// One flow keeps at most this many moments, and all flows together matrices of so many entries.
const MOST_MOMENTS: usize = 1000;
const CACHE_ENTRIES: usize = 3_000_000;

/// The times from `start` to `start + length`, in ticks of a flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Window {
    pub start: u64,
    pub length: u64,
}

impl Window {
    /// A whole stay with constant rates, which needs no partition.
    pub const WHOLE: Self = Self { start: 0, length: LONGEST };

    pub fn instant(start: u64) -> Self {
        Self { start, length: 0 }
    }

    pub fn end(self) -> u64 {
        self.start + self.length
    }

    pub fn halves(self) -> [Self; 2] {
        let length = self.length / 2;
        [Self { length, ..self }, Self { start: self.start + length, length: self.length - length }]
    }
}

/// The flow at one time t. The last coordinate is the constant 1.
pub struct Moment {
    /// exp(A·t).
    pub map: BallMatrix,
    /// At least |exp(A·t)·A²|, which is the size of its second derivative.
    pub bend: Matrix,
}

/// x′ = A·x + B·u with |u| ≤ 1.
pub struct Dynamics<'a> {
    pub flow: Flow<'a>,
    /// A·x, with what the inputs add in the constants.
    pub rates: Vec<Form<Interval>>,
    /// The rate of each coordinate, if it is a constant.
    pub steady: Vec<Option<Interval>>,
    /// Forms that the flow conserves.
    pub integrals: Vec<Form<Interval>>,
    /// |B|·1. Only a guide.
    pub pushes: Vec<f64>,
    /// How fast the state changes, whatever its units. Only a guide.
    pub frequency: f64,
    matrix: BallMatrix,
    /// The rows of A², with the constant 1 as a last column.
    square: Vec<Form<Interval>>,
    pub links: Links,
    moments: RefCell<HashMap<u64, Rc<Moment>>>,
    /// How many flows share the room for moments.
    flows: Rc<Cell<usize>>,
    settling: OnceCell<Option<u64>>,
    reversed: OnceCell<Box<Self>>,
}

impl<'a> Dynamics<'a> {
    /// The rates are in the coordinates, and then in signals with the given ranges.
    pub fn new(
        rates: &[Form<Interval>],
        ranges: &[Interval],
        meter: &'a Meter,
        flows: Rc<Cell<usize>>,
    ) -> Self {
        let size = rates.len();
        let mut entries = vec![vec![Interval::ZERO; size + 1 + ranges.len()]; size + 1];
        for (row, rate) in entries.iter_mut().zip(rates) {
            row[size] = rate.constant;
            for &(column, factor) in &rate.terms {
                match column.checked_sub(size) {
                    None => row[column] = factor,
                    Some(signal) => {
                        row[size] += factor * ranges[signal].mid();
                        row[column + 1] = factor * ranges[signal].rad();
                    }
                }
            }
        }
        let matrix = BallMatrix::from_fn(size + 1, size + 1, |row, column| entries[row][column]);
        let inputs =
            BallMatrix::from_fn(size + 1, ranges.len(), |row, signal| entries[row][size + 1 + signal]);
        let has_inputs = entries.iter().flat_map(|row| &row[size + 1..]).any(|entry| !entry.is_zero());
        Self::of_matrices(matrix, has_inputs.then_some(inputs), meter, flows)
    }

    fn of_matrices(
        matrix: BallMatrix,
        inputs: Option<BallMatrix>,
        meter: &'a Meter,
        flows: Rc<Cell<usize>>,
    ) -> Self {
        flows.set(flows.get() + 1);
        let size = matrix.mid.rows() - 1;
        let rate = |row: usize| {
            let pushes = inputs.iter().flat_map(|all| (0..all.mid.columns()).map(|k| all.entry(row, k)));
            let push: Interval = pushes.map(|entry| entry * Interval::UNIT_BALL).sum();
            let form =
                Form::from_dense((0..size).map(|k| matrix.entry(row, k)), matrix.entry(row, size) + push);
            let steady = (form.terms.is_empty() && push.is_zero()).then_some(form.constant);
            (form, steady)
        };
        let (rates, steady): (Vec<_>, Vec<_>) = (0..size).map(rate).unzip();
        let push = |row: usize| inputs.iter().flat_map(|all| all.mid.row(row)).map(|entry| entry.abs()).sum();
        let pushes = (0..=size).map(push).collect();
        let is_still = steady.iter().map(|rate| *rate == Some(Interval::ZERO)).chain([true]).collect();
        let map = LinearMap::new(matrix.clone(), Vec::new(), Rc::default());
        let flow = Flow::new(map, is_still, inputs, Timebase::Dense, None, meter);

        let places = || (0..size).flat_map(|row| (0..size).map(move |column| (row, column)));
        let links = Links::new(&matrix, size);
        let loops =
            places().map(|(row, column)| (matrix.mid[(row, column)] * matrix.mid[(column, row)]).abs());
        let frequency = vector::largest(loops).sqrt().max(1.0 / flow.duration(flow.pace).mid());
        let rows: Vec<_> = (0..=size)
            .map(|row| Form::from_dense((0..=size).map(|k| matrix.entry(row, k)), Interval::ZERO))
            .collect();
        let square = rows.iter().map(|row| row.after(&rows)).collect();
        let (moments, settling, reversed) = Default::default();
        Self {
            flow,
            rates,
            steady,
            integrals: Vec::new(),
            pushes,
            frequency,
            matrix,
            square,
            links,
            moments,
            flows,
            settling,
            reversed,
        }
    }

    /// The flow backwards in time. Its ticks are the same, as they depend only on magnitudes.
    pub fn reversed(&self) -> &Self {
        self.reversed.get_or_init(|| {
            let matrix =
                BallMatrix { mid: self.matrix.mid.map(|entry| -entry), rad: self.matrix.rad.clone() };
            Box::new(Self::of_matrices(matrix, self.flow.inputs.clone(), self.flow.meter, self.flows.clone()))
        })
    }

    /// Encloses A·x for the state with a 1 appended, and has a 0 appended.
    pub fn velocity(&self, state: &[Interval]) -> Vec<Interval> {
        let last = self.rates.len();
        let rate = |(row, rate): (usize, &Form<Interval>)| {
            let parts = rate.terms.iter().map(|&(column, factor)| factor * state[column]);
            parts.sum::<Interval>() + self.matrix.entry(row, last) * state[last]
        };
        self.rates.iter().enumerate().map(rate).chain([Interval::ZERO]).collect()
    }

    /// About when a flow that is stable has forgotten where it started.
    pub fn settling_time(&self) -> Option<u64> {
        *self.settling.get_or_init(|| {
            let size = self.rates.len();
            let looped: Vec<usize> = (0..size).filter(|&index| self.links.exist(index, index)).collect();
            let mut times =
                (0..20).map(|doublings| self.flow.pace << doublings).filter(|_| !looped.is_empty());
            times.find(|&ticks| {
                self.flow.step(ticks).is_ok_and(|step| {
                    let entry = |row: usize, column: usize| step.map.nominal()[(row, column)];
                    let pairs = looped.iter().flat_map(|&a| looped.iter().map(move |&b| (a, b)));
                    pairs.map(|(a, b)| (entry(a, b) * entry(b, a)).abs()).sum::<f64>() < 1e-4
                })
            })
        })
    }

    /// Whether an input is in the rate of a coordinate.
    pub fn is_driven(&self, row: usize) -> bool {
        self.flow
            .inputs
            .as_ref()
            .is_some_and(|all| (0..all.mid.columns()).any(|k| !all.entry(row, k).is_zero()))
    }

    /// |A²·M| ≤ |fl(Â²·M̂)| + (γₙ·|Â²| + rad A²)·|M̂| + |A²|·rad M, in sums over the entries of A² that are not 0.
    fn bend(&self, map: &BallMatrix) -> Matrix {
        let (size, sizes) = (map.mid.rows(), map.mid.map(f64::abs));
        let (mut product, mut error) = (Matrix::zeros(size, size), Matrix::zeros(size, size));
        for (row, form) in self.square.iter().enumerate() {
            for &(column, entry) in &form.terms {
                let slack = gamma(size + 1) * entry.mag() + entry.rad();
                vector::add_scaled(product.row_mut(row), entry.mid(), map.mid.row(column));
                vector::add_scaled(error.row_mut(row), slack, sizes.row(column));
                vector::add_scaled(error.row_mut(row), entry.mag(), map.rad.row(column));
            }
        }
        product.zip(&error, |product, error| padded(product.abs() + error, 2 * size + 4))
    }

    /// A product over the binary digits of the time, so that neighbouring times share most of it.
    pub fn moment(&self, ticks: u64) -> Result<Rc<Moment>> {
        if let Some(moment) = self.moments.borrow().get(&ticks) {
            return Ok(moment.clone());
        }
        let (size, lowest) = (self.rates.len(), ticks & ticks.wrapping_neg());
        self.flow.meter.charge(size.pow(3) / 2 + 30 * size.pow(2))?;
        let mut map = match ticks - lowest {
            _ if ticks == 0 => Matrix::identity(size + 1).into(),
            0 => self.flow.step(ticks)?.map.enclosure(),
            rest => self.moment(lowest)?.map.product(&self.moment(rest)?.map),
        };
        // An entry of exp(A·t) − I without a chain behind it is exactly 0, which unbounded sets rely on.
        for row in 0..=size {
            for column in
                (0..=size).filter(|&column| row == size || (column < size && !self.links.exist(row, column)))
            {
                (map.mid[(row, column)], map.rad[(row, column)]) = (f64::from(row == column), 0.0);
            }
        }
        let moment = Rc::new(Moment { bend: self.bend(&map), map });
        let mut moments = self.moments.borrow_mut();
        if moments.len() > (CACHE_ENTRIES / self.flows.get() / (size + 5).pow(2)).clamp(60, MOST_MOMENTS) {
            moments.retain(|ticks, _| ticks.is_power_of_two());
        }
        moments.insert(ticks, moment.clone());
        Ok(moment)
    }
}
