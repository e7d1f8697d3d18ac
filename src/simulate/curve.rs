//! Polynomials on [0, 1], held as their values at the Chebyshev points.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

pub const NODES: usize = 17;

pub type Nodes = [f64; NODES];

/// How far a resolved function can go beyond its values at the nodes, as a share of their range.
const OVERSHOOT: f64 = 0.15;

/// The work of finding the turns or the crossings of a curve.
pub const ROOT_COST: usize = 700;

pub static POINTS: LazyLock<Nodes> =
    LazyLock::new(|| from_fn(|j| (PI * j as f64 / (2 * (NODES - 1)) as f64).sin().powi(2)));

/// The barycentric weights of the points.
const WEIGHTS: Nodes = [0.5, -1., 1., -1., 1., -1., 1., -1., 1., -1., 1., -1., 1., -1., 1., -1., 0.5];

/// Entry `[j][i]` is the slope at point `i` of the polynomial that is 1 at point `j` alone.
static SLOPES: LazyLock<[Nodes; NODES]> = LazyLock::new(|| {
    from_fn(|j| from_fn(|i| if i == j { 0.0 } else { WEIGHTS[j] / WEIGHTS[i] / (POINTS[i] - POINTS[j]) }))
});

/// The weights that interpolate at one place.
pub struct Blend(Nodes);

impl Blend {
    pub fn at(s: f64) -> Self {
        let points = &*POINTS;
        let terms: Nodes = from_fn(|j| WEIGHTS[j] / (s - points[j]));
        let total: f64 = terms.iter().sum();
        if total.is_finite() {
            let inverse = total.recip();
            Self(terms.map(|term| term * inverse))
        } else {
            Self(terms.map(|term| f64::from(term.is_infinite())))
        }
    }

    /// Sums differences from the first value, which keeps a constant exact.
    pub fn of(&self, values: &Nodes) -> f64 {
        values[0] + self.0.iter().zip(values).map(|(weight, value)| weight * (value - values[0])).sum::<f64>()
    }
}

/// Moves polynomials from a part of [0, 1] to the whole of it.
pub struct Zoom([Nodes; NODES]);

impl Zoom {
    pub fn new(from: f64, to: f64) -> Self {
        let blends = POINTS.map(|s| Blend::at(from + s * (to - from)));
        Self(from_fn(|j| from_fn(|i| blends[i].0[j])))
    }

    pub fn of(&self, values: &Nodes) -> Nodes {
        let mut changes = [0.0; NODES];
        for (column, value) in self.0.iter().zip(values).filter(|(_, value)| **value != values[0]) {
            changes.iter_mut().zip(column).for_each(|(sum, weight)| *sum += weight * (value - values[0]));
        }
        changes.map(|change| values[0] + change)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Curve(pub Nodes);

impl Curve {
    pub fn at(&self, s: f64) -> f64 {
        Blend::at(s).of(&self.0)
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self(from_fn(|j| self.0[j] - other.0[j]))
    }

    pub fn is_finite(&self) -> bool {
        self.0.iter().all(|value| value.is_finite())
    }

    pub fn magnitude(&self) -> f64 {
        self.0.iter().fold(0.0, |most, value| if value.abs() > most { value.abs() } else { most })
    }

    /// The rounding error of a value.
    pub fn noise(&self) -> f64 {
        32.0 * f64::EPSILON * self.magnitude()
    }

    /// A cheap outer estimate of the range.
    pub fn hull(&self) -> (f64, f64) {
        let (mut lo, mut hi) = (self.0[0], self.0[0]);
        for &value in &self.0 {
            lo = if value < lo { value } else { lo };
            hi = if value > hi { value } else { hi };
        }
        (lo - OVERSHOOT * (hi - lo), hi + OVERSHOOT * (hi - lo))
    }

    /// The size of the two highest Chebyshev coefficients, which estimates the interpolation error.
    pub fn tail(&self) -> f64 {
        let (mut last, mut before) = (0.0, 0.0);
        for ((value, weight), point) in self.0.iter().zip(WEIGHTS).zip(*POINTS) {
            last += weight * (value - self.0[0]);
            before += weight * (value - self.0[0]) * (2.0 - 4.0 * point);
        }
        (f64::abs(last) + f64::abs(before)) / (NODES - 1) as f64
    }

    pub fn slope(&self) -> Self {
        let mut slope = [0.0; NODES];
        for (column, value) in SLOPES.iter().zip(self.0) {
            for i in 0..NODES {
                slope[i] += column[i] * (value - self.0[i]);
            }
        }
        Self(slope)
    }

    /// The places of the local extremes, in order.
    pub fn turns(&self) -> Vec<f64> {
        let (slope, points) = (self.slope(), &*POINTS);
        let changes = (1..NODES).filter(|&j| (slope.0[j - 1] > 0.0) != (slope.0[j] > 0.0));
        // The value at a turn is of second order in the error of its place.
        let resolution = 1e-11 * slope.magnitude() + 10.0 * self.noise();
        let mark = |j: usize| (points[j], slope.0[j]);
        changes.map(|j| slope.root(0.0, resolution, mark(j - 1), mark(j))).collect()
    }

    /// The places where the curve passes `level`, in order.
    pub fn crossings(&self, level: f64) -> Vec<f64> {
        let (lo, hi) = self.hull();
        if level < lo || hi <= level {
            return Vec::new();
        }
        let mut marks: Vec<(f64, f64)> = POINTS.iter().copied().zip(self.0).collect();
        marks.extend(self.turns().into_iter().map(|s| (s, self.at(s))));
        marks.sort_by(|a, b| a.0.total_cmp(&b.0));
        let changes = marks.windows(2).filter(|pair| (pair[0].1 > level) != (pair[1].1 > level));
        let resolution = f64::EPSILON * self.magnitude();
        changes.map(|pair| self.root(level, resolution, pair[0], pair[1])).collect()
    }

    /// The stretches on which the curve exceeds `level`.
    pub fn above(&self, level: f64) -> Vec<(f64, f64)> {
        let mut ends = self.crossings(level);
        if self.0[0] > level {
            ends.insert(0, 0.0);
        }
        ends.chunks(2).map(|pair| (pair[0], pair.get(1).copied().unwrap_or(1.0))).collect()
    }

    /// The Illinois method, between two places with their values on either side of `level`.
    fn root(&self, level: f64, resolution: f64, from: (f64, f64), to: (f64, f64)) -> f64 {
        let (mut old, mut new) = ((from.0, from.1 - level), (to.0, to.1 - level));
        if old.1.abs() <= resolution.min(new.1.abs()) {
            return old.0;
        }

        for _ in 0..64 {
            if new.1.abs() <= resolution || (new.0 - old.0).abs() <= f64::EPSILON * new.0 {
                break;
            }
            let s = new.0 + (old.0 - new.0) * (new.1 / (new.1 - old.1));
            let value = self.at(s) - level;
            old = if (value > 0.0) == (new.1 > 0.0) { (old.0, old.1 / 2.0) } else { new };
            new = (s, value);
        }
        new.0.max(from.0).min(to.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_graze_between_two_nodes() {
        let curve = Curve(POINTS.map(|s| (4.0 * (s - 0.45)).cos()));
        assert!(curve.tail() < 1e-11);
        let above = curve.above(1.0 - 1e-8);
        let half_width = (1.0f64 - 1e-8).acos() / 4.0;
        assert_eq!(above.len(), 1);
        assert!(
            (above[0].0 - 0.45 + half_width).abs() < 1e-8 && (above[0].1 - 0.45 - half_width).abs() < 1e-8
        );
        assert_eq!(curve.above(1.0 + 1e-11), []);
    }
}
