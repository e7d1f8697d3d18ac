//! The Radau IIA method with nine stages (Hairer and Wanner, Solving Ordinary Differential
//! Equations II, IV.5 and IV.8), derived from its nodes at first use.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use nalgebra::{Complex, DMatrix};

use crate::simulate::curve::{NODES, POINTS};

pub const STAGES: usize = 9;

pub type Stages = [f64; STAGES];

/// The stages are held as changes from the start of the step.
pub struct Radau {
    pub times: Stages,
    /// Row i gives the slope at stage i from the stages.
    pub slopes: [Stages; STAGES],
    /// The inverse of `slopes`.
    pub integrals: [Stages; STAGES],
    /// Row j gives the change at node j of a piece.
    pub to_nodes: [Stages; NODES],
    /// Give the two highest Chebyshev coefficients of the step's polynomial, the last one first.
    pub highest: [Stages; 2],
}

/// An eigenvalue of `slopes`. Of a conjugate pair one is kept, with its right vector doubled.
pub struct Eigenpair {
    pub value: Complex<f64>,
    pub left: [Complex<f64>; STAGES],
    pub right: [Complex<f64>; STAGES],
}

pub static RADAU: LazyLock<Radau> = LazyLock::new(|| {
    let times = stage_times();
    let others = |j: usize| (0..STAGES).filter(move |&m| m != j).map(move |m| times[m]).chain([0.0]);
    let weights: Stages = from_fn(|j| others(j).map(|time| times[j] - time).product::<f64>().recip());
    let slopes: [Stages; STAGES] = from_fn(|i| {
        from_fn(|j| match i == j {
            true => others(i).map(|time| (times[i] - time).recip()).sum(),
            false => weights[j] / weights[i] / (times[i] - times[j]),
        })
    });
    let inverse = inverse(DMatrix::from_fn(STAGES, STAGES, |i, j| slopes[i][j].into()));
    let to_nodes: [Stages; NODES] =
        POINTS.map(|s| from_fn(|j| others(j).map(|time| (s - time) / (times[j] - time)).product()));
    let highest = [STAGES, STAGES - 1].map(|degree| {
        let cosine = |node: usize| (PI * (degree * node) as f64 / (NODES - 1) as f64).cos();
        let weight =
            |node: usize| cosine(node) * if node == NODES - 1 { 1.0 } else { 2.0 } / (NODES - 1) as f64;
        from_fn(|j| (1..NODES).map(|node| weight(node) * to_nodes[node][j]).sum())
    });
    Radau { times, slopes, integrals: from_fn(|i| from_fn(|j| inverse[(i, j)].re)), to_nodes, highest }
});

/// The eigenvalues are the roots of the denominator of a Padé approximant to exp, found together by
/// the Durand–Kerner method, and the vectors come from inverse iteration.
pub static EIGENPAIRS: LazyLock<Vec<Eigenpair>> = LazyLock::new(|| {
    let denominator = |z: Complex<f64>| {
        let ratio = |k: usize| ((k + 1) * (2 * STAGES - 1 - k)) as f64 / (STAGES - k) as f64;
        let start = (Complex::from(1.0), 1.0);
        (0..STAGES).rev().fold(start, |(sum, last), k| (sum * z - last * ratio(k), -last * ratio(k))).0
    };
    let mut roots: [Complex<f64>; STAGES] =
        from_fn(|k| Complex::new(9.0 + 0.1 * k as f64, 3.0 * k as f64 - 12.3));
    for _ in 0..60 {
        for k in 0..STAGES {
            let rest: Complex<f64> = (0..STAGES).filter(|&m| m != k).map(|m| roots[k] - roots[m]).product();
            roots[k] -= denominator(roots[k]) / rest;
        }
    }
    let pairs = roots.into_iter().filter(|root| root.im > -1e-6).map(|value| {
        let shifted = |i: usize, j: usize| RADAU.slopes[i][j] - (value + 1e-7) * f64::from(i == j);
        let resolvent = inverse(DMatrix::from_fn(STAGES, STAGES, shifted));
        let twice = |i: usize, j: usize| (0..STAGES).map(|m| resolvent[(i, m)] * resolvent[(m, j)]).sum();
        let (left, right): ([Complex<f64>; STAGES], [Complex<f64>; STAGES]) =
            (from_fn(|j| twice(STAGES - 1, j)), from_fn(|i| twice(i, 0)));
        let overlap: Complex<f64> = left.iter().zip(right).map(|(a, b)| a * b).sum();
        let copies = if value.im > 1e-6 { 2.0 } else { 1.0 };
        Eigenpair { value, left, right: right.map(|entry| copies * entry / overlap) }
    });
    pairs.collect()
});

fn inverse(matrix: DMatrix<Complex<f64>>) -> DMatrix<Complex<f64>> {
    matrix.lu().try_inverse().expect("the method's matrices are regular")
}

/// The roots of the difference of two Legendre polynomials, moved to [0, 1].
fn stage_times() -> Stages {
    let is_positive = |s: f64| {
        let x = 2.0 * s - 1.0;
        let next = |(before, last): (f64, f64), k: f64| {
            (last, ((2.0 * k + 1.0) * x * last - k * before) / (k + 1.0))
        };
        let (before, last) = (1..STAGES).map(|k| k as f64).fold((1.0, x), next);
        last > before
    };
    let mut times = [1.0; STAGES];
    let cells = (0..99).map(|k| (f64::from(k) / 100.0, f64::from(k + 1) / 100.0));
    for (time, (mut lo, mut hi)) in
        times.iter_mut().zip(cells.filter(|c| is_positive(c.0) != is_positive(c.1)))
    {
        for _ in 0..56 {
            *time = f64::midpoint(lo, hi);
            (lo, hi) = if is_positive(*time) == is_positive(lo) { (*time, hi) } else { (lo, *time) };
        }
    }
    times
}

pub fn dot(row: &Stages, values: &Stages) -> f64 {
    row.iter().zip(values).map(|(a, b)| a * b).sum()
}
