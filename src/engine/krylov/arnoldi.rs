//! Arnoldi's basis, for a matrix that is not symmetric. It doubles until the error is small.

use super::projection::{Coordinate, Probes, Relation};
use crate::engine::Budget;
use crate::engine::linear::{self, Direction, Effort, Output, Plant, Response, Setback, full};
use crate::numeric::round::{UNDERFLOW, gamma, inflate};
use crate::numeric::{Interval, Kernel, vector};

const FIRST_SIZE: usize = 16;
const MOST_VECTORS: usize = 2000;
const MOST_BYTES: usize = 1 << 30;

pub(super) fn respond(
    plant: &Plant,
    directions: &[Direction],
    effort: Effort,
    budget: &Budget,
) -> Result<Vec<Response>, Setback> {
    let (bound, matrix, states) =
        (full::state_bound(plant, effort, budget)?, plant.dynamics(), plant.states());
    let most = (MOST_BYTES / (8 * states.max(1))).min(MOST_VECTORS).min(states).max(1);
    let kernel = Kernel::new(&matrix.transposed());
    let sizes = &bound.sizes[..states];
    let largest = vector::largest(sizes.iter().copied());
    let space = Space {
        probes: Probes::new(plant),
        product_errors: matrix.error_bounds(sizes, kernel.roundings()),
        underflow: UNDERFLOW * sizes.iter().sum::<f64>(),
        metric: sizes.iter().map(|size| (size / largest).max(1e-8).powi(2)).collect(),
        sizes,
        kernel,
    };
    linear::each_direction(directions, budget, &|direction| {
        let output = Output::new(plant, direction, &bound);
        let mut basis = Basis::default();
        space.push(&mut basis, output.weights[..states].to_vec());
        let mut count = FIRST_SIZE.min(most);
        loop {
            while basis.relations.len() < count {
                space.extend(&mut basis, budget)?;
            }
            let parts = (&basis.coordinates[..], &basis.relations[..]);
            let response = space.probes.respond(parts, &bound, &output, effort.precision(), budget);
            let is_accurate = |response: &Response| {
                response.piece_at(plant.end).error <= 1e4 * effort.precision() * response.scale()
            };
            if count == most || budget.is_spent() || response.as_ref().is_ok_and(is_accurate) {
                return response;
            }
            count = (2 * count).min(most);
        }
    })
}

struct Space<'a> {
    probes: Probes<'a>,
    kernel: Kernel,
    /// Bounds on the states.
    sizes: &'a [f64],
    /// What each entry of v adds to the error of (Aᵀv)·x.
    product_errors: Vec<f64>,
    /// What underflow in one vector may cost.
    underflow: f64,
    /// The weights of the inner product, which make it independent of the states' units.
    metric: Vec<f64>,
}

#[derive(Default)]
struct Basis {
    vectors: Vec<Vec<f64>>,
    /// The squared length of each vector.
    lengths: Vec<f64>,
    coordinates: Vec<Coordinate>,
    /// One fewer than there are vectors.
    relations: Vec<Relation>,
}

impl Space<'_> {
    fn weighted(&self, vector: &[f64]) -> Vec<f64> {
        vector.iter().zip(&self.metric).map(|(entry, weight)| entry * weight).collect()
    }

    fn push(&self, basis: &mut Basis, vector: Vec<f64>) {
        basis.lengths.push(vector::dot(&vector, &self.weighted(&vector)));
        basis.coordinates.push(self.probes.coordinate(&vector, vector::weighted_norm(&vector, self.sizes)));
        basis.vectors.push(vector);
    }

    fn extend(&self, basis: &mut Basis, budget: &Budget) -> Result<(), Setback> {
        if budget.is_spent() {
            return Err(Setback::OutOfTime);
        }
        let count = basis.vectors.len();
        let mut next = vec![0.0; self.sizes.len()];
        self.kernel.apply(1.0, &basis.vectors[count - 1], &mut next, budget.cores);
        // Bounds the weighted size of every term that goes into `next`.
        let product_size = vector::weighted_norm(&next, self.sizes);
        let mut handled = product_size;
        let mut entries = vec![Interval::ZERO; count];
        // Gram and Schmidt's method needs a second pass to keep the basis orthogonal.
        for _ in 0..2 {
            let weighted = self.weighted(&next);
            for (index, vector) in
                basis.vectors.iter().enumerate().filter(|(index, _)| basis.lengths[*index] > 0.0)
            {
                let share = vector::dot(vector, &weighted) / basis.lengths[index];
                vector::add_scaled(&mut next, -share, vector);
                entries[index] += share;
                handled += share.abs() * basis.coordinates[index].size;
            }
        }
        let mut rest = vector::weighted_norm(&basis.vectors[count - 1], &self.product_errors)
            + gamma(2 * count + 2) * handled;

        rest += self.underflow;

        let left = vector::weighted_norm(&next, self.sizes);
        let length = (vector::dot(&next, &self.weighted(&next)) / basis.lengths[0]).sqrt();
        if left > 1e-14 * product_size && length.is_normal() {
            next.iter_mut().for_each(|entry| *entry /= length);
            entries.push(length.into());
            rest += gamma(1) * left;
        } else {
            // The space is exhausted, and what is left is rounding.
            next.fill(0.0);
            rest += left;
        }
        basis.relations.push(Relation {
            terms: entries.into_iter().enumerate().collect(),
            rest: inflate(rest, 2 * count + 6),
        });
        self.push(basis, next);
        Ok(())
    }
}
