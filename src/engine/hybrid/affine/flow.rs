//! The solution operator of x′ = A·x + B·u with |u| ≤ 1, over whole numbers of ticks.
//!
//! Operators for long times are products of those for the binary digits. A set at any time is
//! therefore a few dozen products away from the set on entry, and errors cannot pile up by wrapping.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::effort::{Meter, Precision, Stop};
use crate::numeric::{BallMatrix, Interval, Matrix, vector};
use crate::set::{LinearMap, Zonotope, padded, power_of_two_above};

/// No stay is followed for more ticks.
pub const LONGEST: u64 = 1 << 61;
/// Matrix entries that one cache may hold before it is thinned out.
const CACHE_ENTRIES: usize = 300_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Timebase {
    Dense,
    /// A tick is one step, over which inputs are held.
    Samples(Interval),
}

/// The flow without inputs over a time H.
pub struct Step {
    /// exp(A·H).
    pub map: LinearMap,
    /// At least |exp(A·s) − I| for all s in [0, H].
    pub drift: Matrix,
}

pub struct Flow<'a> {
    pub matrix: LinearMap,
    /// A², which gives the second derivative.
    pub square: LinearMap,
    pub inputs: Option<BallMatrix>,
    /// At least |A·B|·1, or empty.
    pub input_rates: Vec<f64>,
    pub tick: Interval,
    pub is_sampled: bool,
    /// A power of two of ticks over which the state turns by about a radian. Only a guide.
    pub pace: u64,
    pub meter: &'a Meter,
    is_still: Vec<bool>,
    /// Weights d and a number with |A|·d ≤ norm·d. Unlike the plain norm, it does not suffer from the
    /// choice of units, so series are summed over longer times and fewer products follow.
    weights: Vec<f64>,
    norm: f64,
    steps: RefCell<HashMap<u64, Rc<Step>>>,
    noises: RefCell<HashMap<(u64, Precision), Rc<Zonotope>>>,
}

impl<'a> Flow<'a> {
    /// `is_still` marks the rows of A and B that are 0, and `longest` limits a stay.
    pub fn new(
        matrix: LinearMap,
        is_still: Vec<bool>,
        inputs: Option<BallMatrix>,
        timebase: Timebase,
        longest: Option<f64>,
        meter: &'a Meter,
    ) -> Self {
        let square = matrix.product(&matrix);
        let frequency = spectral_radius(matrix.nominal());
        let longest = longest.filter(|longest| *longest > 0.0);
        let period = if frequency > 0.0 { 1.0 / frequency } else { longest.unwrap_or(1.0) };
        let tick = match (timebase, longest) {
            (Timebase::Samples(step), _) => step,
            (Timebase::Dense, Some(longest)) => (power_of_two_above(longest) * 0.5f64.powi(50)).into(),
            (Timebase::Dense, None) => (power_of_two_above(period) * 0.5f64.powi(36)).into(),
        };
        let pace = power_of_two_above(period.min(longest.unwrap_or(period)) / tick.mid())
            .clamp(1.0, LONGEST as f64) as u64;
        let enclosure = matrix.enclosure();
        let input_rates =
            inputs.as_ref().map_or(Vec::new(), |inputs| row_sums(&enclosure.product(inputs).magnitudes()));
        let (weights, norm) = balanced(&enclosure.magnitudes(), 1.0 / period.min(longest.unwrap_or(period)));
        let is_sampled = timebase != Timebase::Dense;
        let (steps, noises) = Default::default();
        Self {
            matrix,
            square,
            inputs,
            input_rates,
            tick,
            is_sampled,
            pace,
            meter,
            is_still,
            weights,
            norm,
            steps,
            noises,
        }
    }

    pub fn size(&self) -> usize {
        self.is_still.len()
    }

    pub fn duration(&self, ticks: u64) -> Interval {
        let rounded = ticks as f64;
        let is_exact = rounded as u64 == ticks;
        self.tick
            * if is_exact { rounded.into() } else { Interval::new(rounded.next_down(), rounded.next_up()) }
    }

    /// The states `ticks` later, in the symbols of `set` followed by some for the inputs.
    pub fn advance(&self, set: &Zonotope, ticks: u64, precision: Precision) -> Result<Zonotope, Stop> {
        if ticks == 0 {
            return Ok(set.clone());
        }
        self.meter.charge(self.size().pow(2) * set.width() / 4)?;
        let moved = self.step(ticks)?.map.apply(set);
        Ok(match self.noise(ticks, precision)? {
            Some(noise) => moved.plus_centred(&noise),
            None => moved,
        })
    }

    pub fn step(&self, ticks: u64) -> Result<Rc<Step>, Stop> {
        if let Some(step) = self.steps.borrow().get(&ticks) {
            return Ok(step.clone());
        }
        let direct = (0.9 / (self.norm * self.tick.hi())) as u64;
        let step = Rc::new(if ticks <= direct.max(1) {
            self.exponential(self.duration(ticks))?
        } else {
            let (first, second) = parts(ticks, direct);
            self.compose(&*self.step(first)?, &*self.step(second)?)?
        });
        let mut steps = self.steps.borrow_mut();
        if steps.len() > 70 + CACHE_ENTRIES / self.size().pow(2).max(64) {
            steps.retain(|ticks, _| ticks.is_power_of_two());
        }
        steps.insert(ticks, step.clone());
        Ok(step)
    }

    /// exp(A·(a + s)) − I = (exp(A·a) − I) + exp(A·a)·(exp(A·s) − I).
    fn compose(&self, first: &Step, second: &Step) -> Result<Step, Stop> {
        self.meter.charge(self.size().pow(3))?;
        let whole = first.map.enclosure();
        let moved = whole.sum(&Matrix::identity(self.size()).map(|one| -one).into()).magnitudes();
        let later =
            whole.magnitudes().product(&second.drift).zip(&moved, |a, b| padded(a + b, self.size() + 2));
        let map = second.map.product(&first.map).copying(&self.is_still);
        Ok(Step { map, drift: later.zip(&first.drift, f64::max) })
    }

    fn exponential(&self, time: Interval) -> Result<Step, Stop> {
        let size = self.size();
        let reach = (time * self.norm).hi();
        if !reach.is_finite() {
            return Err(Stop::Unsupported(
                "the coefficients of a flow are beyond the range of numbers".into(),
            ));
        }
        if reach > 0.99 {
            let half = self.exponential(time * 0.5)?;
            return self.compose(&half, &half);
        }
        let scaled = self.matrix.scaled(time);
        let (mut term, mut sum, mut drift) = (scaled.clone(), scaled.clone(), Matrix::zeros(size, size));
        for order in 2.. {
            let sizes = term.enclosure().magnitudes();
            drift = drift.zip(&sizes, |a, b| padded(a + b, 1));
            // Weighed by d, each later term is at most norm·H/2 < 1/2 times the one before, row by row,
            // so that together they are less than this one.
            let tails: Vec<f64> =
                (0..size).map(|row| vector::weighted_norm(sizes.row(row), &self.weights)).collect();
            let largest =
                vector::largest(tails.iter().zip(&self.weights).map(|(tail, weight)| tail / weight));
            if order > 24 || largest < 1e-20 * reach {
                let rest =
                    Matrix::from_fn(size, size, |row, column| padded(tails[row] / self.weights[column], 1));
                let map = sum.sum(&self.matrix.identity()).widened(&rest).copying(&self.is_still);
                return Ok(Step { map, drift: drift.zip(&rest, |a, b| padded(a + b, 1)) });
            }
            self.meter.charge(size.pow(3))?;
            term = term.product(&scaled).scaled(Interval::ONE / f64::from(order));
            sum = sum.sum(&term);
        }
        unreachable!("the series is cut off")
    }

    /// All that the inputs can add within `ticks`, or `None` without inputs. As u = 0 is allowed, it
    /// holds what they can add in any shorter time.
    pub fn noise(&self, ticks: u64, precision: Precision) -> Result<Option<Rc<Zonotope>>, Stop> {
        let Some(inputs) = self.inputs.as_ref().filter(|_| ticks > 0) else { return Ok(None) };
        if let Some(noise) = self.noises.borrow().get(&(ticks, precision)) {
            return Ok(Some(noise.clone()));
        }
        let direct = (self.pace as f64 * 0.125 * precision.coarseness().sqrt()) as u64;
        let most = precision.most_symbols(self.size());
        let noise = Rc::new(if ticks == 1 && self.is_sampled {
            self.held_noise(inputs)
        } else if ticks <= direct.max(1) {
            self.short_noise(inputs, ticks)?
        } else {
            let (first, second) = parts(ticks, direct);
            let early = self.noise(first, precision)?.expect("there are inputs");
            let sum = self.advance(&early, second, precision)?;
            self.meter.charge(self.size() * sum.width() * most.min(sum.width()))?;
            if sum.width() > most + self.size() { sum.reduced(most) } else { sum }
        });
        let mut noises = self.noises.borrow_mut();
        if noises.len() > 128 + CACHE_ENTRIES / (self.size() * most) {
            noises.retain(|(ticks, level), _| ticks.is_power_of_two() && *level == precision);
        }
        noises.insert((ticks, precision), noise.clone());
        Ok(Some(noise))
    }

    /// exp(A·s)·B is its chord (1 − θ)·B + θ·exp(A·H)·B, less θ(1 − θ)·H²/2 times a mean of exp(A·r)·A²B,
    /// which is within drift·|A²B| of A²B. Against any |u| ≤ 1, the weights integrate to at most H/2,
    /// H/2 and H³/12.
    fn short_noise(&self, inputs: &BallMatrix, ticks: u64) -> Result<Zonotope, Stop> {
        let (time, step) = (self.duration(ticks), self.step(ticks)?);
        let bend = self.square.enclosure().product(inputs).scaled(time.square() * time / 12.0);
        let sizes = row_sums(&bend.magnitudes());
        let first = inputs.scaled(time * 0.5);
        let parts = [step.map.enclosure().product(&first), first, bend];
        Ok(self.centred(&parts, |row| vector::weighted_norm(step.drift.row(row), &sizes)))
    }

    /// The integral of exp(A·s)·B over a step is a block of the exponential of [A B; 0 0].
    fn held_noise(&self, inputs: &BallMatrix) -> Zonotope {
        let (size, count, matrix) = (self.size(), inputs.mid.columns(), self.matrix.enclosure());
        let joint = BallMatrix::from_fn(size + count, size + count, |row, column| {
            match (row < size, column < size) {
                (true, true) => matrix.entry(row, column),
                (true, false) => inputs.entry(row, column - size),
                (false, _) => Interval::ZERO,
            }
        });
        let whole = joint.scaled(self.tick).exp();
        self.centred(
            &[BallMatrix::from_fn(size, count, |row, column| whole.entry(row, size + column))],
            |_| 0.0,
        )
    }

    /// The zonotope with the columns of `parts` as generators, and `rest` as a further radius.
    fn centred(&self, parts: &[BallMatrix], rest: impl Fn(usize) -> f64) -> Zonotope {
        let (size, count) = (self.size(), parts[0].mid.columns());
        let entry = |row: usize, column: usize| parts[column / count].mid[(row, column % count)];
        let generators = Matrix::from_fn(size, parts.len() * count, |row, column| {
            if self.is_still[row] { 0.0 } else { entry(row, column) }
        });
        let radius = |row: usize| match self.is_still[row] {
            true => 0.0,
            false => padded(
                parts.iter().flat_map(|part| part.rad.row(row)).sum::<f64>() + rest(row),
                parts.len() * count + 1,
            ),
        };
        Zonotope::new(vec![0.0; size], generators, (0..size).map(radius).collect())
    }
}

/// Splits a time so that the parts recur: halves of a power of two, or else the lowest digits.
fn parts(ticks: u64, direct: u64) -> (u64, u64) {
    let below_direct = direct.checked_ilog2().map_or(0, |digits| ticks & ((1 << digits) - 1));
    let second = match below_direct {
        0 if ticks.is_power_of_two() => ticks / 2,
        0 => 1 << ticks.trailing_zeros(),
        low => low,
    };
    (ticks - second, second)
}

fn row_sums(sizes: &Matrix) -> Vec<f64> {
    (0..sizes.rows()).map(|row| padded(sizes.row(row).iter().sum(), sizes.columns())).collect()
}

/// Weights d ≥ 1 and a small λ with sizes·d ≤ λ·d. The series Σ (sizes/λ)ᵏ·1 would do if it converged.
fn balanced(sizes: &Matrix, least: f64) -> (Vec<f64>, f64) {
    let with_norm = |weights: Vec<f64>| {
        let ratios = weights
            .iter()
            .enumerate()
            .map(|(row, weight)| vector::weighted_norm(sizes.row(row), &weights) / weight);
        let norm = padded(vector::largest(ratios), 1);
        (weights, norm)
    };
    let plain = with_norm(vec![1.0; sizes.rows()]);
    let guesses = std::iter::successors(Some(least.max(1e-12 * plain.1)), |guess| Some(1.5 * guess));
    let found = guesses.take_while(|guess| 1.2 * guess < plain.1).take(80).find_map(|guess| {
        let extended =
            |weights: Vec<f64>, _| sizes.apply(&weights).into_iter().map(|sum| 1.0 + sum / guess).collect();
        Some(with_norm((0..16).fold(plain.0.clone(), extended))).filter(|(_, norm)| *norm <= 1.2 * guess)
    });
    found.unwrap_or(plain)
}

/// An estimate from the growth of A³², which a bad choice of units hardly affects.
fn spectral_radius(matrix: &Matrix) -> f64 {
    let (mut power, mut logarithm) = (matrix.clone(), 0.0);
    for squarings in 0..=5 {
        let norm = power.row_norm();
        if norm == 0.0 || !norm.is_finite() {
            return 0.0;
        }
        logarithm += norm.ln() / f64::from(1 << squarings);
        let unit = power.map(|entry| if entry.abs() > 1e-100 * norm { entry / norm } else { 0.0 });
        power = unit.product(&unit);
    }
    logarithm.exp()
}
