//! How large a polynomial in the parameters and in time is, by degree and by lane.

use multiversion::multiversion;

use super::{Grid, Lanes, MOST_TERMS};
use crate::numeric::round::gamma;
use crate::set::taylor::Basis;

/// All are upper bounds on sums of magnitudes of coefficients, but for `lo` and `hi`.
#[derive(Clone, Debug)]
pub struct Profile {
    /// Of everything, with the powers of time at the end of the step.
    pub size: f64,
    /// The same for each power of time, up to rounding.
    pub(super) orders: [f64; MOST_TERMS],
    pub(super) grades: Vec<Grade>,
    /// The range of the term without parameters.
    pub lo: Lanes,
    pub hi: Lanes,
    /// How far the polynomial may be from that term.
    pub deviation: Lanes,
}

/// The monomials of one degree in the parameters.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Grade {
    /// With the time put in.
    pub most: Lanes,
    /// At time 0.
    pub first: f64,
    /// Of the terms with a power of time, one by one. It bounds their change between any two times.
    pub change: Lanes,
}

impl Profile {
    pub(super) fn new(top: usize) -> Self {
        let (zero, grades) = (Lanes::ZERO, vec![Grade::default(); top + 1]);
        Self { size: 0.0, orders: [0.0; MOST_TERMS], grades, lo: zero, hi: zero, deviation: zero }
    }

    #[inline]
    pub fn magnitude(&self) -> Lanes {
        self.grades[0].most + self.deviation
    }

    /// The size with the k-th power of time counted 2·k + 1 times, up to rounding.
    pub fn weighted_size(&self) -> f64 {
        self.orders.iter().enumerate().map(|(k, size)| (2 * k + 1) as f64 * size).sum()
    }

    /// The terms of a higher degree in the parameters.
    pub fn beyond(&self, degree: usize) -> Lanes {
        self.grades.iter().skip(degree + 1).fold(Lanes::ZERO, |sum, grade| sum + grade.most).padded()
    }

    /// A lower bound on the values.
    pub(super) fn least(&self) -> Lanes {
        self.lo.less(self.deviation)
    }

    /// A lower bound on the magnitude, which is not positive if 0 may be a value.
    pub(super) fn least_magnitude(&self) -> Lanes {
        self.lo.zip(self.hi, |lo, hi| lo.max(-hi)).less(self.deviation)
    }
}

/// In a lane, each coefficient is within its sag of the chord, and the sum of the chords' magnitudes
/// is convex, so it is largest at an end.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn measure(
    profile: &mut Profile,
    basis: &Basis,
    series: &[f64],
    grid: &Grid,
    values: &mut Vec<Lanes>,
) {
    let terms = series.len() / basis.len();
    values.clear();
    values.resize(basis.len(), Lanes::ZERO);
    for (order, &power) in series.chunks_exact(basis.len()).zip(&grid.powers) {
        for (value, &coefficient) in values.iter_mut().zip(order) {
            *value += power * coefficient;
        }
    }
    profile.orders = [0.0; MOST_TERMS];
    let mut deviation = Lanes::ZERO;
    for (degree, grade) in profile.grades.iter_mut().enumerate() {
        let monomials = basis.grade(degree);
        let (mut change, mut sag) = (Lanes::ZERO, Lanes::ZERO);
        for k in 0..terms {
            let norm = magnitude_sum(&series[k * basis.len()..][monomials.clone()]);
            profile.orders[k] += norm * grid.powers[k].last();
            sag += grid.sags[k] * norm;
            if k == 0 { grade.first = norm } else { change += grid.powers[k] * norm }
        }
        let slack = (sag + (change + grade.first) * gamma(2 * terms + 1)).padded();
        let at_ends = values[monomials].iter().fold(Lanes::ZERO, |sum, value| sum + value.map(f64::abs));
        grade.most = (at_ends.larger_end(grade.first) + slack).padded();
        grade.change = change;
        if degree == 0 {
            let negated = |lanes: Lanes| lanes.map(|value| -value);
            profile.lo = negated(negated(values[0]).larger_end(-series[0])).less(slack);
            profile.hi = negated(negated(values[0].larger_end(series[0])).less(slack));
        } else {
            deviation += grade.most;
        }
    }
    profile.deviation = deviation.padded();
    profile.size = Lanes::all(profile.orders[..terms].iter().sum()).padded().last();
}

#[inline(always)]
fn magnitude_sum(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks();
    let Lanes([a, b, c, d]) = chunks.iter().fold(Lanes::ZERO, |sum, &chunk| sum + Lanes(chunk).map(f64::abs));
    rest.iter().fold((a + b) + (c + d), |sum, value| sum + value.abs())
}
