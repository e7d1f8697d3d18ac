//! The small system that a basis gives. The basis itself is not kept.

use crate::engine::Budget;
use crate::engine::linear::{Adjoint, Output, Plant, Realisation, Response, Setback, StateBound};
use crate::numeric::round::{gamma, inflate};
use crate::numeric::{Interval, SparseMatrix};

/// The vectors whose products with the basis make up the small system.
pub(super) struct Probes<'a> {
    plant: &'a Plant,
    /// The states' part of each generator of the initial set.
    generators: SparseMatrix,
    /// The columns by which constants and inputs drive the states.
    drivers: SparseMatrix,
}

/// What is known of one basis vector v.
pub(super) struct Coordinate {
    /// Bounds |v·x|, but for the common growth.
    pub size: f64,
    on_generators: Vec<Interval>,
    on_drivers: Vec<Interval>,
}

/// Aᵀvₖ in terms of the basis, and a bound on |δₖ·x| but for the common growth.
pub(super) struct Relation {
    pub terms: Vec<(usize, Interval)>,
    pub rest: f64,
}

impl<'a> Probes<'a> {
    pub fn new(plant: &'a Plant) -> Self {
        let states = plant.states();
        let drivers = plant.matrix.columns_in(states..plant.matrix.columns()).transposed();
        Self { plant, generators: plant.generators.columns_in(0..states), drivers }
    }

    pub fn coordinate(&self, vector: &[f64], size: f64) -> Coordinate {
        Coordinate {
            size,
            on_generators: products(&self.generators, vector),
            on_drivers: products(&self.drivers, vector),
        }
    }

    /// The response of the first coordinate, which must belong to the states' part of `output`.
    /// A term of a relation that lies beyond the last one becomes part of the disturbance.
    pub fn respond(
        &self,
        (coordinates, relations): (&[Coordinate], &[Relation]),
        bound: &StateBound,
        output: &Output,
        precision: f64,
        budget: &Budget,
    ) -> Result<Response, Setback> {
        let (states, count) = (self.plant.states(), relations.len());
        let columns = count + self.drivers.rows();
        let (mut matrix, mut disturbance) = (SparseMatrix::new(columns), Vec::new());
        for (relation, coordinate) in relations.iter().zip(coordinates) {
            let (kept, cut): (Vec<_>, Vec<_>) =
                relation.terms.iter().copied().partition(|(other, _)| *other < count);
            matrix.push_row(kept.into_iter().chain((count..).zip(coordinate.on_drivers.iter().copied())));
            let lost: f64 = cut.iter().map(|(other, entry)| entry.mag() * coordinates[*other].size).sum();
            disturbance.push(inflate(relation.rest + lost, cut.len() + 2));
        }
        let mut generators = SparseMatrix::new(columns);
        for parameter in 0..self.generators.rows() {
            let projected =
                coordinates[..count].iter().map(|coordinate| coordinate.on_generators[parameter]).enumerate();
            let constants = self.plant.generators.row(parameter).filter(|(column, _)| *column >= states);
            generators
                .push_row(projected.chain(constants.map(|(column, entry)| (column - states + count, entry))));
        }
        let sizes = coordinates[..count]
            .iter()
            .map(|coordinate| coordinate.size)
            .chain(bound.sizes[states..].iter().copied());
        let mut bound = StateBound { rate: bound.rate, sizes: sizes.collect() };
        bound.raise_small_sizes();

        let mut weights = [&vec![0.0; count], &output.weights[states..]].concat();
        weights[0] = 1.0;
        let system = Realisation { matrix: &matrix, generators: &generators, bound, disturbance };
        Adjoint::new(self.plant, system).respond(Output { weights, error: output.error }, precision, budget)
    }
}

/// Encloses the product of each row with the vector.
fn products(rows: &SparseMatrix, vector: &[f64]) -> Vec<Interval> {
    let product = |row: usize| {
        let (mut sum, mut size, mut spread, mut count) = (0.0, 0.0, 0.0, 0);
        for (column, entry) in rows.row(row) {
            // Any member will do as the centre, with the whole width as the radius.
            let term = entry.lo() * vector[column];
            sum += term;
            size += term.abs();
            spread += (entry.hi() - entry.lo()) * vector[column].abs();
            count += 1;
        }
        if count == 0 {
            Interval::ZERO
        } else {
            Interval::around(sum, inflate(gamma(count + 1) * size + spread, count + 4))
        }
    };
    (0..rows.rows()).map(product).collect()
}
