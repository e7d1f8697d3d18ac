//! The values of a quantity at one time: a polynomial of second degree in the symbols.

use crate::engine::stiff::series::pairs;
use crate::numeric::Interval;
use crate::numeric::round::{add_up, gamma, sub_down};
use crate::set::padded;

#[derive(Clone, Copy)]
pub struct Sample {
    /// The value at the middle of the initial set, nearly.
    pub middle: f64,
    /// Holds the value of every run.
    pub outer: Interval,
    /// The values at the lowest and the highest corner, give or take `error`.
    pub corners: [f64; 2],
    error: f64,
}

impl Sample {
    /// `parts` has the coefficients of the symbols, and perhaps then of their products.
    pub fn new(middle: f64, parts: &[f64], symbols: usize, error: f64) -> Self {
        let [(lowest, below), (highest, above)] = [-1.0, 1.0].map(|side| extreme(parts, symbols, side));
        let outer = Interval::new(sub_down(middle, below), add_up(middle, above)).widen(error);
        Self { middle, outer, corners: [middle - lowest, middle + highest], error }
    }

    pub fn within(range: Interval) -> Self {
        Self::new(range.mid(), &[], 0, range.rad())
    }

    pub fn less_certain(self, error: f64) -> Self {
        Self { error: self.error + error, outer: self.outer.widen(error), ..self }
    }

    /// Some run has a value at most the first, and some run one at least the second, but for rounding.
    pub fn attained(self) -> [f64; 2] {
        [self.corners[0] + self.error, self.corners[1] - self.error]
    }
}

/// For `side` times the polynomial: its value at the corner s that its linear part points to, and
/// a bound on it over [−1, 1]ᵈ.
///
/// With εₐ = sₐ·(1 − uₐ) it is that value − Σ Dₐ·uₐ + Σ qₐᵦ·uₐ·uᵦ for u in [0, 2]ᵈ, and 2·uₐ·uᵦ ≤ uₐ² + uᵦ².
/// So the corner is the maximum wherever the slopes D outweigh the curvature.
fn extreme(parts: &[f64], symbols: usize, side: f64) -> (f64, f64) {
    let (linear, products) = parts.split_at(symbols);
    let mut slopes_and_bends: Vec<[f64; 2]> = linear.iter().map(|part| [part.abs(), 0.0]).collect();
    let mut corner: f64 = linear.iter().map(|part| part.abs()).sum();
    let (mut plain, mut size) = (corner, corner);
    for ([a, b], part) in pairs(symbols).zip(products) {
        let signed = side * part * linear[a].signum() * linear[b].signum();
        for symbol in [a, b] {
            slopes_and_bends[symbol][0] += signed;
            slopes_and_bends[symbol][1] += signed.max(0.0) / 2.0;
        }
        corner += signed;
        plain += if a == b { signed.max(0.0) } else { part.abs() };
        size += part.abs();
    }
    let excess: f64 = slopes_and_bends.iter().map(|[slope, bend]| (4.0 * bend - 2.0 * slope).max(0.0)).sum();
    // The terms of either sum add up to at most 9 times the size.
    let rounding = padded(9.0 * gamma(parts.len() + 2 * symbols + 4) * size, parts.len() + 2);
    (corner, add_up(plain.min(corner + excess), rounding))
}
