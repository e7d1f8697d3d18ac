//! Expands a set in time, chooses the length of the step, and has it proved.

use super::forcing::Forcing;
use super::linear::{Image, Linearisation};
use super::pace::Pace;
use super::remainder::{Failure, Remainder, Task};
use super::{Field, Step};
use crate::engine::nonlinear::DomainFault;
use crate::engine::taylor::series::{Grid, Lanes, Series};
use crate::engine::taylor::{Cause, Precision, Trouble};
use crate::numeric::round::{UNIT, gamma};
use crate::numeric::{Interval, Matrix, vector};
use crate::set::taylor::{Basis, Model, norm};
use crate::set::{Row, Zonotope, padded, power_of_two_above};

/// The error keeps this many generators for each coordinate, and is reduced when it has twice as many.
const KEPT_ORDER: usize = 4;
const FEWEST_KEPT: usize = 24;
/// The tries for a unit of time, and for the length of a step.
const UNIT_TRIES: usize = 30;
const LENGTH_TRIES: usize = 24;
/// Coefficients below this share of their polynomial are dropped before they become subnormal.
const NEGLIGIBLE: f64 = 1e-24;

pub struct Stepper<'a> {
    field: &'a Field,
    precision: Precision,
    inputs: Vec<Interval>,
    pace: Pace,
    expansion: Option<Expansion<'a>>,
}

/// The series of one step. Its room is used again.
pub(super) struct Expansion<'a> {
    pub field: &'a Field,
    pub unit: f64,
    pub rates: Series<'a>,
    /// The Jacobian needs only a low degree in the parameters.
    slopes: Series<'a>,
    pub linear: Linearisation,
    values: Vec<Lanes>,
}

impl<'a> Stepper<'a> {
    pub fn new(field: &'a Field, precision: Precision) -> Self {
        let pace = Pace::new(field.dimension(), precision);
        Self { field, precision, inputs: field.inputs.clone(), pace, expansion: None }
    }

    /// Gives the inputs other ranges for the steps to come.
    pub fn hold_inputs(&mut self, ranges: &[Interval]) {
        self.inputs.copy_from_slice(ranges);
    }

    /// A step of length `longest` > 0 if that is possible, and otherwise a shorter one.
    pub fn step(&mut self, state: &[Model], longest: f64) -> Result<Step, Trouble> {
        let time = state.last().map_or(0.0, |time| time.range().lo());
        self.try_step(state, longest).map_err(|failure| match failure {
            Failure::Domain(fault) => Trouble { cause: Cause::Domain(fault.to_string()), time },
            Failure::Unsettled => Trouble { cause: Cause::Lost, time },
        })
    }

    fn try_step(&mut self, state: &[Model], longest: f64) -> Result<Step, Failure> {
        if !state.iter().all(|model| model.range().mag() < 1e100) {
            return Err(Failure::Unsettled);
        }
        let (field, basis) = (self.field, state[0].basis);
        let varying: Vec<usize> =
            (0..self.inputs.len()).filter(|&at| field.varies(at, self.inputs[at])).collect();
        let terms = self.precision.terms(basis.parameters() == 0 && varying.is_empty());
        self.expansion.take_if(|old| !std::ptr::eq(old.rates.basis, basis) || old.rates.terms != terms);
        let expansion = self.expansion.get_or_insert_with(|| Expansion::new(field, basis, terms));
        let errors = error_generators(state);
        let hull = row_norms(&errors);

        let (mut unit, mut work) = (self.pace.unit(), 0.0);
        let mut natural = 0.0;
        for _ in 0..UNIT_TRIES {
            expansion.expand(state, &self.inputs, unit)?;
            work += expansion.work();
            natural = self.pace.propose(expansion, &hull, !varying.is_empty());
            if natural >= unit / 16.0 || unit < 1e-200 {
                break;
            }
            unit = power_of_two_above(natural.max(unit * 1e-6));
        }
        let (mut length, mut failure) = (self.pace.fit(natural, longest), Failure::Unsettled);
        for tries in 0..LENGTH_TRIES {
            if self.pace.is_stuck(length, longest, basis.parameters() == 0) {
                break;
            }
            let grid = Grid::new(length / unit);
            work += 0.2 * expansion.work();
            let attempt = expansion.time_errors(&grid).map_err(Failure::from).and_then(|in_time| {
                if !self.pace.allows(&in_time) && tries < LENGTH_TRIES / 2 {
                    return Ok(None);
                }
                let (step, local) = expansion.prove(&errors, &self.inputs, &varying, &grid)?;
                self.pace.note(length, natural, tries > 0, &local, &in_time);
                Ok(Some(step))
            });
            match attempt {
                Ok(Some(step)) => return Ok(Step { work, ..step }),
                Ok(None) => {}
                Err(latest) => failure = latest,
            }
            length *= [0.75, 0.5, 0.5, 0.25][tries.min(3)];
        }
        Err(match failure {
            Failure::Unsettled => {
                expansion.nearby_fault(state, &self.inputs).map_or(failure, Failure::Domain)
            }
            Failure::Domain(fault) => {
                Failure::Domain(expansion.nearby_fault(state, &self.inputs).unwrap_or(fault))
            }
        })
    }
}

impl<'a> Expansion<'a> {
    fn new(field: &'a Field, basis: &'static Basis, terms: usize) -> Self {
        let low = Basis::get(basis.parameters(), basis.degree().saturating_sub(1).min(2));
        let (rates, slopes) =
            (Series::new(&field.rates, basis, terms), Series::new(&field.slopes, low, terms));
        Self { field, unit: 1.0, rates, slopes, linear: Linearisation::new(field, terms), values: Vec::new() }
    }

    fn work(&self) -> f64 {
        let (n, terms) = (self.field.dimension(), self.rates.terms);
        let linear = self.field.places.len() * terms * terms * (n + 8) / 8 + 30 * n * n * (n + 20);
        self.rates.work() + self.slopes.work() + linear as f64
    }

    fn expand(&mut self, state: &[Model], inputs: &[Interval], unit: f64) -> Result<(), DomainFault> {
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
        Ok(())
    }

    /// The term of a coordinate's rate that is not integrated, per unit of τ.
    fn last_rate(&self, coordinate: usize, grid: &Grid) -> Lanes {
        let (node, last) = (self.field.rates.outputs[coordinate].1, self.rates.terms - 1);
        grid.powers[last] * (self.unit * norm(self.rates.coefficient(node, last)))
    }

    /// Measures the rates, and estimates what the powers of time that are left out cost each coordinate.
    fn time_errors(&mut self, grid: &Grid) -> Result<Vec<f64>, DomainFault> {
        self.rates.measure(grid, &mut self.values)?;
        self.rates.errors.fill(Lanes::ZERO);
        self.rates.propagate(true)?;
        let error = |(coordinate, output): (usize, &(Interval, usize))| {
            (self.rates.errors[output.1] * self.unit + self.last_rate(coordinate, grid)).last() * grid.width
        };
        Ok(self.field.rates.outputs.iter().enumerate().map(error).collect())
    }

    /// The step, and the error that it adds to each coordinate. The rates are measured already.
    fn prove(
        &mut self,
        errors: &Matrix,
        inputs: &[Interval],
        varying: &[usize],
        grid: &Grid,
    ) -> Result<(Step, Vec<f64>), Failure> {
        let (field, n) = (self.field, self.field.dimension());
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
        self.slopes.measure(grid, &mut self.values)?;
        let (defect, offsets, input_radii) = (&defect[..], &offsets[..], &input_radii[..]);
        let task = Task { field, grid, unit: self.unit, image: &image, defect, offsets, input_radii };
        let remainder = task.solve(&mut self.slopes)?;
        let step = Step {
            basis: self.rates.basis,
            unit: self.unit,
            ends: grid.ends,
            series: (0..n).map(|coordinate| self.series_of(coordinate)).collect(),
            generators,
            fixed: errors.columns(),
            hull,
            boxes: std::array::from_fn(|lane| self.box_in(lane, &image, &remainder)),
            end: (0..n).map(|coordinate| self.end_of(coordinate, grid, &image, &remainder)).collect(),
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
    fn nearby_fault(&self, state: &[Model], inputs: &[Interval]) -> Option<DomainFault> {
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

fn row_norms(matrix: &Matrix) -> Vec<f64> {
    (0..matrix.rows()).map(|row| norm(matrix.row(row))).collect()
}

/// A zonotope about the origin that holds the errors of the models.
fn error_generators(state: &[Model]) -> Matrix {
    let row = |model: &Model| Row { centre: 0.0, generators: model.symbols.clone(), radius: model.radius };
    let mut errors = Zonotope::from_rows(&state.iter().map(row).collect::<Vec<_>>());
    let kept = FEWEST_KEPT.max(KEPT_ORDER * state.len());
    if errors.width() > 2 * kept {
        errors = errors.reduced(kept);
    }
    let mut generators = Matrix::zeros(state.len(), errors.width() + state.len());
    for (row, &radius) in errors.radius().iter().enumerate() {
        generators.row_mut(row)[..errors.width()].copy_from_slice(errors.generators().row(row));
        generators[(row, errors.width() + row)] = radius;
    }
    generators
}
