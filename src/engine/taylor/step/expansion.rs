//! The series of one step, and the proof of a step of a given length from them.

use super::error::{Error, row_norms};
use super::forcing::Forcing;
use super::linear::{Image, Linearisation};
use super::remainder::{Failure, Remainder, Task};
use super::tilt::Tilt;
use super::{Field, Step};
use crate::engine::nonlinear::DomainFault;
use crate::engine::taylor::series::{Grid, Lanes, Series};
use crate::numeric::round::{UNIT, gamma};
use crate::numeric::{Interval, Matrix, vector};
use crate::set::padded;
use crate::set::taylor::{Basis, Model, norm};

/// Coefficients below this share of their polynomial are dropped before they become subnormal.
const NEGLIGIBLE: f64 = 1e-24;

/// Its room is used again by the next step.
pub(super) struct Expansion<'a> {
    pub field: &'a Field,
    pub unit: f64,
    pub rates: Series<'a>,
    /// The Jacobian needs only a low degree in the parameters.
    slopes: Series<'a>,
    pub linear: Linearisation,
    tilt: Option<Tilt>,
    values: Vec<Lanes>,
}

impl<'a> Expansion<'a> {
    pub fn new(field: &'a Field, basis: &'static Basis, terms: usize) -> Self {
        let low = Basis::get(basis.parameters(), basis.degree().saturating_sub(1).min(2));
        let (rates, slopes) =
            (Series::new(&field.rates, basis, terms), Series::new(&field.slopes, low, terms));
        Self {
            field,
            unit: 1.0,
            rates,
            slopes,
            linear: Linearisation::new(field, terms),
            tilt: None,
            values: Vec::new(),
        }
    }

    /// The slopes must have a degree of at least 1 for it.
    pub fn use_tilt(&mut self, is_wanted: bool) {
        let new = || Tilt::new(&self.linear, self.rates.basis.parameters());
        self.tilt = is_wanted.then(|| self.tilt.take().unwrap_or_else(new));
    }

    pub fn work(&self) -> f64 {
        let (n, terms) = (self.field.dimension(), self.rates.terms);
        let linear = self.field.places.len() * terms * terms * (n + 8) / 8 + 30 * n * n * (n + 20);
        self.rates.work()
            + self.slopes.work()
            + linear as f64 * (1.0 + 0.5 * self.tilt.as_ref().map_or(0, |tilt| tilt.parameters) as f64)
    }

    pub fn expand(&mut self, state: &[Model], inputs: &[Interval], unit: f64) -> Result<(), DomainFault> {
        self.unit = unit;
        for (slot, model) in state.iter().enumerate() {
            self.rates.coefficient_mut(slot, 0).copy_from_slice(&model.coefficients);
        }
        for (slot, range) in (state.len()..).zip(inputs) {
            self.rates.coefficient_mut(slot, 0)[0] = range.mid();
        }
        let (terms, low) = (self.rates.terms, self.slopes.basis.len());
        for k in 0..terms {
            self.rates.expand(k)?;
            for (slot, output) in self.field.rates.outputs.iter().enumerate().filter(|_| k + 1 < terms) {
                self.rates.integrate(slot, output.1, k, unit / (k + 1) as f64);
            }
            for slot in 0..state.len() + inputs.len() {
                self.slopes.coefficient_mut(slot, k).copy_from_slice(&self.rates.coefficient(slot, k)[..low]);
            }
            self.slopes.expand(k)?;
        }
        self.linear.expand(self.field, &self.slopes, unit);
        if let Some(tilt) = &mut self.tilt {
            tilt.expand(self.field, &self.linear, &self.slopes, unit);
        }
        Ok(())
    }

    /// The term of a coordinate's rate that is not integrated, per unit of τ.
    fn last_rate(&self, coordinate: usize, grid: &Grid) -> Lanes {
        let (node, last) = (self.field.rates.outputs[coordinate].1, self.rates.terms - 1);
        grid.powers[last] * (self.unit * norm(self.rates.coefficient(node, last)))
    }

    /// Measures the rates, and estimates what the powers of time that are left out cost each coordinate.
    pub fn time_errors(&mut self, grid: &Grid) -> Result<Vec<f64>, DomainFault> {
        self.rates.measure(grid, &mut self.values)?;
        self.rates.errors.fill(Lanes::ZERO);
        self.rates.propagate(true)?;
        let error = |(coordinate, output): (usize, &(Interval, usize))| {
            (self.rates.errors[output.1] * self.unit + self.last_rate(coordinate, grid)).last() * grid.width
        };
        Ok(self.field.rates.outputs.iter().enumerate().map(error).collect())
    }

    /// The step, and the error that it adds to each coordinate. The rates are measured already.
    pub fn prove(
        &mut self,
        error: &Error,
        inputs: &[Interval],
        varying: &[usize],
        grid: &Grid,
    ) -> Result<(Step, Vec<f64>), Failure> {
        let (field, n, errors) = (self.field, self.field.dimension(), &error.generators);
        let mut input_radii: Vec<f64> = inputs.iter().map(|range| range.rad()).collect();
        let mut offsets: Vec<Lanes> =
            self.rates.profiles[..n].iter().map(|profile| profile.beyond(self.slopes.basis.top())).collect();
        // An input that hardly varies is an error of the rates, and not a push.
        for (input, radius) in input_radii.iter_mut().enumerate() {
            offsets.push(Lanes::all(if varying.contains(&input) { 0.0 } else { std::mem::take(radius) }));
        }
        self.rates.errors[n..offsets.len()].copy_from_slice(&offsets[n..]);
        self.rates.propagate(false)?;
        // Each integrated coefficient takes two roundings.
        let defect = |(coordinate, &(_, node)): (usize, &(Interval, usize))| {
            let error = self.rates.errors[node] + gamma(3) * self.rates.profiles[node].size;
            error * self.unit + self.last_rate(coordinate, grid)
        };
        let mut defect: Vec<Lanes> = field.rates.outputs.iter().enumerate().map(defect).collect();

        let mut generators = Matrix::zeros(n, errors.columns() + 2 * varying.len());
        (0..n).for_each(|row| generators.row_mut(row)[..errors.columns()].copy_from_slice(errors.row(row)));
        for (position, &input) in varying.iter().enumerate() {
            let forcing = Forcing::new(field, &self.linear, n + input, input_radii[input], grid);
            for (row, defect) in defect.iter_mut().enumerate() {
                *defect += forcing.mismatch[row];
                for (end, generator) in forcing.generators.iter().enumerate() {
                    generators[(row, errors.columns() + 2 * position + end)] = generator[row];
                }
            }
        }
        let hull = row_norms(&generators);
        let image = self.linear.image(field, &generators, &hull, grid);
        let tilt = self.tilt.as_ref().map(|tilt| tilt.image(field, &self.linear, error, &hull, &image, grid));
        self.slopes.measure(grid, &mut self.values)?;
        let (defect, offsets, input_radii) = (&defect[..], &offsets[..], &input_radii[..]);
        let task = Task {
            field,
            grid,
            unit: self.unit,
            image: &image,
            tilt: tilt.as_ref(),
            defect,
            offsets,
            input_radii,
        };
        let mut remainder = task.solve(&mut self.slopes)?;
        let mut end: Vec<Model> =
            (0..n).map(|coordinate| self.end_of(coordinate, grid, &image, &remainder)).collect();
        let mut end_radii: Vec<f64> = end.iter().map(|model| model.radius).collect();
        // Models have no tilt, so it goes into their radii.
        for (coordinate, tilt) in (0..n).zip(tilt.iter().cycle()) {
            remainder.during[coordinate] = (remainder.during[coordinate] + tilt.reach[coordinate]).padded();
            end_radii[coordinate] = padded(end_radii[coordinate] + tilt.rounding[coordinate], 4);
            end[coordinate].radius = padded(end_radii[coordinate] + norm(tilt.end.row(coordinate)), 1);
        }
        let step = Step {
            basis: self.rates.basis,
            unit: self.unit,
            ends: grid.ends,
            series: (0..n).map(|coordinate| self.series_of(coordinate)).collect(),
            generators,
            fixed: errors.columns(),
            hull,
            boxes: std::array::from_fn(|lane| self.box_in(lane, &image, &remainder)),
            end,
            end_radii,
            end_tilts: tilt.map(|tilt| tilt.end),
            remainder: remainder.during,
            work: 0.0,
        };
        Ok((step, remainder.at_end))
    }

    fn series_of(&self, coordinate: usize) -> Vec<f64> {
        let mut series =
            Vec::with_capacity(self.rates.terms * (self.rates.basis.len() + self.linear.dimension));
        for k in 0..self.rates.terms {
            series.extend_from_slice(self.rates.coefficient(coordinate, k));
            series.extend_from_slice(self.linear.row(k, coordinate));
        }
        series
    }

    fn box_in(&self, lane: usize, image: &Image, remainder: &Remainder) -> Vec<Interval> {
        let range = |(coordinate, reach): (usize, &Lanes)| {
            let profile = &self.rates.profiles[coordinate];
            let radius = (profile.deviation + *reach + remainder.during[coordinate]).padded();
            Interval::new(profile.lo.0[lane], profile.hi.0[lane]).widen(radius.0[lane])
        };
        image.reach.iter().enumerate().map(range).collect()
    }

    /// The terms are added from the last to the first, so the k-th takes at most 2·k + 1 roundings.
    fn end_of(&self, coordinate: usize, grid: &Grid, image: &Image, remainder: &Remainder) -> Model {
        let profile = &self.rates.profiles[coordinate];
        let mut model = Model::constant(self.rates.basis, Interval::ZERO);
        for k in (0..self.rates.terms).rev() {
            vector::add_scaled(
                &mut model.coefficients,
                grid.powers[k].last(),
                self.rates.coefficient(coordinate, k),
            );
        }
        let least = NEGLIGIBLE * profile.size + 1e-100;
        model.coefficients.iter_mut().filter(|entry| entry.abs() < least).for_each(|entry| *entry = 0.0);
        let rounding = 1.01 * UNIT * profile.weighted_size() + least * model.coefficients.len() as f64;
        model.radius = padded(remainder.at_end[coordinate] + image.rounding[coordinate] + rounding, 8);
        model.symbols = image.end.row(coordinate).to_vec();
        model
    }

    /// The function, if any, whose domain ends next to the set. It only names a cause.
    pub fn nearby_fault(&self, state: &[Model], inputs: &[Interval]) -> Option<DomainFault> {
        let around = |model: &Model| {
            let range = model.range();
            range.widen(0.1 * range.rad() + 1e-4 * range.mag().max(1.0))
        };
        self.field
            .tape
            .enclose(&state.iter().map(around).chain(inputs.iter().copied()).collect::<Vec<_>>())
            .err()
    }
}
