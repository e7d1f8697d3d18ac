//! Proved bounds for linear programs over a box.
//!
//! An unverified simplex proposes multipliers y ≥ 0. For any of them, A·x ≤ b implies
//! c·x ≤ y·b + (c − Aᵀy)·x, and the right side is bounded over the box in interval arithmetic
//! (Neumaier and Shcherbina, 2004).

mod simplex;

use super::{Interval, Matrix};

/// The half-space `normal·x ≤ offset`. The data are unknown members of their intervals.
#[derive(Clone, Debug, PartialEq)]
pub struct HalfSpace {
    pub normal: Vec<Interval>,
    pub offset: Interval,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    /// Proved: no feasible point has a larger objective. It is −∞ if none is feasible.
    pub upper: f64,
    /// A point of the box that is optimal and feasible up to rounding, if the search succeeded.
    pub point: Vec<f64>,
    /// One for each half-space.
    pub multipliers: Vec<f64>,
}

/// Maximises `objective·x` over the points of `bounds` that lie in all `half_spaces`.
/// The result is sound for infinite bounds too, but useful only for finite ones.
pub fn maximise(objective: &[Interval], half_spaces: &[HalfSpace], bounds: &[Interval]) -> Solution {
    let normals =
        Matrix::from_fn(half_spaces.len(), bounds.len(), |row, column| half_spaces[row].normal[column].mid());
    let offsets: Vec<f64> = half_spaces.iter().map(|half_space| half_space.offset.hi()).collect();
    let costs: Vec<f64> = objective.iter().map(|cost| cost.mid()).collect();
    let proposal = simplex::solve(&costs, &normals, &offsets, bounds);

    // With a zero objective, a negative bound says 0 < 0 of any feasible point.
    let zero = vec![Interval::ZERO; bounds.len()];
    let is_empty = proposal.ray.is_some_and(|ray| dual_bound(&zero, half_spaces, bounds, &ray) < 0.0);
    let upper = if is_empty {
        f64::NEG_INFINITY
    } else {
        dual_bound(objective, half_spaces, bounds, &proposal.multipliers)
    };
    Solution { upper, point: proposal.point, multipliers: proposal.multipliers }
}

fn dual_bound(
    objective: &[Interval],
    half_spaces: &[HalfSpace],
    bounds: &[Interval],
    multipliers: &[f64],
) -> f64 {
    let mut reduced = objective.to_vec();
    let mut total = Interval::ZERO;
    for (half_space, &multiplier) in half_spaces.iter().zip(multipliers).filter(|(_, y)| **y > 0.0) {
        total += half_space.offset * multiplier;
        for (cost, &entry) in reduced.iter_mut().zip(&half_space.normal) {
            *cost -= entry * multiplier;
        }
    }
    (total + reduced.iter().zip(bounds).map(|(&cost, &range)| cost * range).sum::<Interval>()).hi()
}

#[cfg(test)]
mod tests {
    use microlp::{ComparisonOp, OptimizationDirection, Problem};

    use super::*;

    #[test]
    fn bounds_agree_with_another_solver() {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut empty = 0;
        for _ in 0..300 {
            let (rows, columns) = (rng.usize(0..9), rng.usize(1..8));
            let mut draw = || Interval::point(f64::from(rng.i32(-4..5)) / 2.0);
            let objective: Vec<_> = (0..columns).map(|_| draw()).collect();
            let bounds: Vec<_> = (0..columns).map(|_| draw().hull(draw())).collect();
            let half_spaces: Vec<_> = (0..rows)
                .map(|_| HalfSpace { normal: (0..columns).map(|_| draw()).collect(), offset: draw() + 1.0 })
                .collect();

            let mut oracle = Problem::new(OptimizationDirection::Maximize);
            let variables: Vec<_> = objective
                .iter()
                .zip(&bounds)
                .map(|(c, b)| oracle.add_var(c.lo(), (b.lo(), b.hi())))
                .collect();
            for half_space in &half_spaces {
                let terms: Vec<_> =
                    variables.iter().zip(&half_space.normal).map(|(&x, a)| (x, a.lo())).collect();
                oracle.add_constraint(terms, ComparisonOp::Le, half_space.offset.lo());
            }
            let upper = maximise(&objective, &half_spaces, &bounds).upper;
            match oracle.solve().map(|outcome| outcome.into_solution().unwrap()) {
                Ok(best) => {
                    assert!((upper - best.objective()).abs() < 1e-7, "{upper} against {}", best.objective())
                }
                Err(_) => {
                    assert_eq!(upper, f64::NEG_INFINITY);
                    empty += 1;
                }
            }
        }
        assert!((20..280).contains(&empty));
    }
}
