//! Proposes a step: the Radau IIA collocation polynomials of the centre and of the variational
//! equation, as Chebyshev series. Nothing here needs to be right for an enclosure to hold.

use std::array::from_fn;
use std::sync::LazyLock;

use super::blocks::{Block, Elimination, Factors, STAGES, inverse, product};
use crate::engine::stiff::cloud::Cloud;
use crate::engine::stiff::field::Field;
use crate::engine::stiff::series::{Coefficients, Series, polynomials_at};
use crate::numeric::{Interval, Matrix, vector};

/// The number of coefficients of a collocation polynomial.
pub const TERMS: usize = STAGES + 1;

const MOST_ITERATIONS: usize = 10;
/// After a relative correction this small, Newton's method has only rounding left to remove.
const CONVERGED: f64 = 1e-9;
/// After a smaller one than this, the Jacobians are not worth computing again.
const SETTLED: f64 = 1e-8;

struct Tables {
    places: [f64; STAGES],
    values: [Coefficients; STAGES],
    /// Of T₁, T₂, … at each stage: the change since τ = −1, and the slope.
    changes: Block,
    slopes: Block,
    /// From the slopes at the stages: the coefficients of T₁, T₂, …, and the changes at the stages.
    to_series: Block,
    to_changes: Block,
}

static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    let places = stage_places();
    let changes = places.map(|place| from_fn(|k| polynomials_at(place)[k + 1] - sign(k + 1)));
    let slopes = places.map(|place| {
        from_fn(|k| {
            let polynomial = Series::exact(&from_fn::<_, TERMS, _>(|j| f64::from(j == k + 1)));
            vector::dot(&polynomial.slope().coefficients, &polynomials_at(place))
        })
    });
    let to_series = inverse(slopes);
    Tables {
        places,
        values: places.map(polynomials_at),
        changes,
        slopes,
        to_series,
        to_changes: product(&changes, &to_series),
    }
});

/// Tₖ(−1).
pub fn sign(k: usize) -> f64 {
    if k.is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// The roots of the difference of two Legendre polynomials, of which the last is 1.
fn stage_places() -> [f64; STAGES] {
    let is_positive = |x: f64| {
        let next = |(before, last): (f64, f64), k: f64| {
            (last, ((2.0 * k + 1.0) * x * last - k * before) / (k + 1.0))
        };
        let (before, last) = (1..STAGES).map(|k| k as f64).fold((1.0, x), next);
        last > before
    };
    let mut places = [1.0; STAGES];
    let cells = (-100..99).map(|k| (f64::from(k) / 100.0, f64::from(k + 1) / 100.0));
    for (place, (mut lo, mut hi)) in
        places.iter_mut().zip(cells.filter(|at| is_positive(at.0) != is_positive(at.1)))
    {
        for _ in 0..40 {
            *place = f64::midpoint(lo, hi);
            (lo, hi) = if is_positive(*place) == is_positive(lo) { (*place, hi) } else { (lo, *place) };
        }
    }
    places
}

/// The coefficients of T₁, T₂, … of each row.
pub type Guess = Vec<Block<1>>;

/// Continues the curve of the step before, over a step that is `ratio` times as long.
pub fn extrapolate(curve: &[Series], ratio: f64) -> Guess {
    let beyond = TABLES.places.map(|place| polynomials_at(1.0 + ratio * (1.0 + place)));
    let guess = |row: &Series| {
        let slope = row.slope().coefficients;
        // Far out the series diverges, and is best cut off at its smallest terms.
        let size = |k: usize| {
            slope[k].abs() * beyond[STAGES - 1][k] + slope[k + 1].abs() * beyond[STAGES - 1][k + 1]
        };
        let kept = (0..STAGES - 1).min_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(0);
        product(&TABLES.to_series, &beyond.map(|at| [ratio * vector::dot(&slope[..kept], &at)]))
    };
    curve.iter().map(guess).collect()
}

pub struct Collocation<'a> {
    pub curve: Vec<Series>,
    /// With respect to τ, at each stage.
    jacobians: Vec<Matrix>,
    factors: Factors<'a>,
}

/// A step from the centre of `cloud` at `time`. Changes below `floor` do not count.
pub struct Equations<'a> {
    pub field: &'a Field,
    pub order: &'a Elimination,
    pub cloud: &'a Cloud,
    pub time: f64,
    pub half: f64,
    pub floor: f64,
}

impl<'a> Equations<'a> {
    pub fn solve(&self, mut series: Guess) -> Option<Collocation<'a>> {
        let (tables, start, mut scratch) = (&*TABLES, &self.cloud.centre, Vec::new());
        let (mut linearised, mut last) = (None, f64::INFINITY);
        let mut corrections = vec![f64::INFINITY; series.len()];
        for iteration in 1..=MOST_ITERATIONS {
            let changes: Vec<Block<1>> = series.iter().map(|row| product(&tables.changes, row)).collect();
            let stages: [Vec<f64>; STAGES] = from_fn(|stage| {
                let rows: Vec<f64> =
                    start.iter().zip(&changes).map(|(start, row)| start + row[stage][0]).collect();
                self.field.slots(&rows, self.time + self.half * (1.0 + tables.places[stage]), Interval::mid)
            });
            let (jacobians, factors) = match linearised.take().filter(|_| last < SETTLED) {
                Some(known) => known,
                None => self.linearise(&stages, &mut scratch),
            };
            let mut residuals: Vec<Block<1>> =
                series.iter().map(|row| product(&tables.slopes, row)).collect();
            for (stage, slots) in stages.iter().enumerate() {
                for (residual, rate) in residuals.iter_mut().zip(self.field.rates(slots, &mut scratch)) {
                    residual[stage][0] = self.half * rate - residual[stage][0];
                }
            }
            factors.solve(&mut residuals);

            let size = |row: &Block<1>| row.iter().map(|[entry]| entry.abs()).sum::<f64>();
            let largest = vector::largest(start.iter().zip(&series).map(|(at, row)| at.abs() + size(row)));
            last = 0.0;
            for (index, residual) in residuals.iter().enumerate() {
                let update = product(&tables.to_series, residual);
                series[index].iter_mut().zip(&update).for_each(|([entry], [more])| *entry += more);
                let (before, now) =
                    (std::mem::replace(&mut corrections[index], size(&update)), size(&update));
                // A row that is 0 by cancellation has only noise, which does not shrink.
                if !(now > 0.1 * before && now < 1e-14 * largest + self.cloud.reach(index).errors) {
                    let scale = start[index].abs() + size(&series[index]) + self.floor;
                    last = vector::largest([last, now / scale]);
                }
            }
            if last == f64::INFINITY {
                return None;
            } else if last < CONVERGED || iteration == MOST_ITERATIONS {
                // The defect tells a curve that is wrong from one that is only noisy.
                let curve = start.iter().zip(&series).map(|(&start, row)| anchored(start, row)).collect();
                return Some(Collocation { curve, jacobians, factors });
            }
            linearised = Some((jacobians, factors));
        }
        None
    }

    fn linearise(&self, stages: &[Vec<f64>], scratch: &mut Vec<f64>) -> (Vec<Matrix>, Factors<'a>) {
        let jacobians: Vec<Matrix> =
            stages.iter().map(|slots| self.field.jacobian(slots, self.half, scratch)).collect();
        let to_changes = &TABLES.to_changes;
        let factors = self.order.factor(&|row, column| {
            let mut block = *to_changes;
            for (stage, entries) in block.iter_mut().enumerate() {
                let slope = jacobians[stage][(row, column)];
                entries.iter_mut().for_each(|entry| *entry *= -slope);
                entries[stage] += f64::from(row == column);
            }
            block
        });
        (jacobians, factors)
    }
}

/// The series with these higher coefficients that begins at `start`.
fn anchored(start: f64, higher: &Block<1>) -> Series {
    let mut series = Series::default();
    series.coefficients[1..TERMS].copy_from_slice(higher.as_flattened());
    series.coefficients[0] = start - (1..TERMS).rev().map(|k| sign(k) * series.coefficients[k]).sum::<f64>();
    series
}

impl Collocation<'_> {
    /// The Jacobian near the middle, times the length of the step.
    pub fn middle_jacobian(&self) -> Matrix {
        self.jacobians[STAGES / 2 - 1].map(|entry| 2.0 * entry)
    }

    /// How the curve depends on its start. Row `TERMS·i + k` is for coefficient k of the curve's row i.
    pub fn sensitivity(&self) -> Matrix {
        let size = self.curve.len();
        let mut result = self.responses(size, &|row, stage, column| self.jacobians[stage][(row, column)]);
        (0..size).for_each(|row| result[(row * TERMS, row)] += 1.0);
        result
    }

    /// The solutions of Y′ = J·Y + F with Y(−1) = 0, laid out as the sensitivity. F has a series for each
    /// row and column, with respect to τ.
    pub fn forced(&self, forcing: &[Vec<Series>]) -> Matrix {
        let at = |row: usize, stage: usize, column: usize| {
            vector::dot(&forcing[row][column].coefficients, &TABLES.values[stage])
        };
        self.responses(forcing[0].len(), &at)
    }

    /// For a forcing by row, stage and column.
    fn responses(&self, columns: usize, forcing: &dyn Fn(usize, usize, usize) -> f64) -> Matrix {
        let size = self.curve.len();
        let mut result = Matrix::zeros(size * TERMS, columns);
        for first in (0..columns).step_by(STAGES) {
            let count = STAGES.min(columns - first);
            let mut slopes = vec![[[0.0; STAGES]; STAGES]; size];
            for (row, block) in slopes.iter_mut().enumerate() {
                for (stage, entries) in block.iter_mut().enumerate() {
                    (0..count).for_each(|column| entries[column] = forcing(row, stage, first + column));
                }
            }
            self.factors.solve(&mut slopes);
            for (row, block) in slopes.iter().enumerate() {
                let mut lowest = [0.0; STAGES];
                for (k, entries) in product(&TABLES.to_series, block).iter().enumerate() {
                    result.row_mut(row * TERMS + k + 1)[first..first + count]
                        .copy_from_slice(&entries[..count]);
                    lowest.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += sign(k) * entry);
                }
                result.row_mut(row * TERMS)[first..first + count].copy_from_slice(&lowest[..count]);
            }
        }
        result
    }
}
