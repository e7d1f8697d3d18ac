//! The largest of several quadratic norms, for a loop that no single one contracts.
//!
//! Let ‖z‖² be the largest zᵀGz over some matrices G, among them the identity. If for each G and each
//! matrix M of the family some G' has MᵀGM ≺ γ²·G', then M stretches this norm by γ at most. The
//! images that no known matrix covers are added, slightly enlarged, until none is left.

use std::collections::BinaryHeap;

use super::Norm;
use crate::engine::Budget;
use crate::engine::sampled::dense::{identity, is_below, norm_up, transposed};
use crate::engine::sampled::family::Family;
use crate::engine::sampled::system::System;
use crate::numeric::round::{add_up, mul_up, sqrt_up};
use crate::numeric::{BallMatrix, Interval, Matrix};

/// Shares of the distance from the attained factor to 1: for the remainder, and for the family.
const REMAINDER_SHARE: f64 = 0.12;
const FAMILY_SHARE: f64 = 0.78;
/// The share of the room in each cycle that enlarging uses up.
const ENLARGEMENT: f64 = 0.7;
const MOST_TIMINGS: f64 = 600.0;
/// The pairs of a form and a timing, and the tests of one against a form, each times the state's length squared.
const MOST_IMAGES: usize = 3_000_000;
const MOST_TESTS: usize = 1_000_000_000;

/// A contracting norm in the coordinates of `base`. Some timing grows by about `attained` in a cycle.
pub fn lift(system: &System, base: &Norm, attained: f64, budget: &Budget) -> Option<Norm> {
    let out_of = BallMatrix::from(base.out_of.clone());
    let (left, right) = (base.into.product(&system.feed), system.drive.product(&out_of));
    let families = (0..8).map_while(|level| Family::new(system, 1 << level, false, budget));
    let (family, remainder) =
        families.take_while(|family| family.timings() <= MOST_TIMINGS).find_map(|family| {
            let sizes = BallMatrix::from(left.magnitudes()).product(&family.remainder.clone().into());
            let remainder = norm_up(&sizes.product(&right.magnitudes().into()));
            (remainder <= REMAINDER_SHARE * (1.0 - attained)).then_some((family, remainder))
        })?;
    let nominal = base.into.product(&family.nominal).product(&out_of);
    let map =
        |number| nominal.sum(&left.product(&family.deviation(&family.timing(number)).into()).product(&right));
    let maps: Vec<BallMatrix> = (0..family.timings() as usize).map(map).collect();
    let factor = attained + FAMILY_SHARE * (1.0 - attained);
    let slack = ENLARGEMENT * ((factor / attained).powi(2) - 1.0).min(0.2);
    let (forms, covers) = propose(&maps, factor, slack, budget)?;

    let (size, square) = (system.size(), Interval::point(factor).square());
    let mut largest = 1.0f64;
    for (form, covers) in forms.iter().zip(covers.chunks(maps.len())) {
        let form = BallMatrix::from(form.clone());
        for (map, &cover) in maps.iter().zip(covers) {
            let image = transposed(map).product(&form).product(map);
            is_below(0.0, size, |i, j| image.entry(i, j) - square * forms[cover][(i, j)]).then_some(())?;
        }
        // Each form must be positive for the largest to be convex.
        (is_below(0.0, size, |i, j| -form.entry(i, j)) && !budget.is_spent()).then_some(())?;
        largest = largest.max(norm_up(&form));
    }
    // The remainder X adds ‖X·z‖ ≤ excess·‖X·z‖₂ ≤ excess·remainder·‖z‖.
    let excess = sqrt_up(largest);
    let factor = add_up(factor, mul_up(excess, remainder));
    Some(Norm { into: base.into.clone(), out_of: base.out_of.clone(), factor, excess })
}

/// Symmetric forms, and for each form and map the form that should cover the image.
fn propose(
    maps: &[BallMatrix],
    factor: f64,
    slack: f64,
    budget: &Budget,
) -> Option<(Vec<Matrix>, Vec<usize>)> {
    let size = maps[0].mid.rows();
    let scaled: Vec<Matrix> =
        maps.iter().map(|map| map.mid.transposed().map(|entry| entry / factor)).collect();
    let image = |form: &Matrix, map: usize| scaled[map].product(form).product_with_transposed(&scaled[map]);
    let (mut forms, mut covers, mut tests) = (vec![identity(size).mid], Vec::new(), 0);
    // The largest images come first, since they cover most others. Positive floats are ordered as their bits.
    let (mut pending, mut scratch) = (BinaryHeap::new(), vec![0.0; size * size]);
    loop {
        for pair in covers.len()..forms.len() * maps.len() {
            let image = image(&forms[pair / maps.len()], pair % maps.len());
            pending.push(((0..size).map(|k| image[(k, k)]).sum::<f64>().to_bits(), pair));
            covers.push(0);
        }
        let Some((_, pair)) = pending.pop() else { return Some((forms, covers)) };
        let image = image(&forms[pair / maps.len()], pair % maps.len());
        covers[pair] =
            forms.iter().position(|form| exceeds(form, &image, &mut scratch)).unwrap_or(forms.len());
        tests += covers[pair] + 1;
        if covers[pair] == forms.len() {
            let entry = |i, j| f64::midpoint(image[(i, j)], image[(j, i)]) + if i == j { slack } else { 0.0 };
            forms.push(Matrix::from_fn(size, size, entry));
        }
        let is_within_work = covers.len() * size * size <= MOST_IMAGES && tests * size * size <= MOST_TESTS;
        (is_within_work && !budget.is_spent()).then_some(())?;
    }
}

/// Whether `form` − `image` is clearly positive definite, by elimination in `rest`.
fn exceeds(form: &Matrix, image: &Matrix, rest: &mut [f64]) -> bool {
    const MARGIN: f64 = 1e-7;
    let size = form.rows();
    if (0..size).any(|k| form[(k, k)] <= image[(k, k)]) {
        return false;
    }
    rest.iter_mut().zip(form.entries().iter().zip(image.entries())).for_each(|(rest, (a, b))| *rest = a - b);
    (0..size).all(|pivot| {
        let diagonal = rest[pivot * size + pivot] - MARGIN;
        for row in pivot + 1..size {
            let factor = rest[row * size + pivot] / diagonal;
            (pivot + 1..=row)
                .for_each(|column| rest[row * size + column] -= factor * rest[column * size + pivot]);
        }
        diagonal > 0.0
    })
}
