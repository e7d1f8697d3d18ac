//! The basis vₖ = Tₖ(B/2)·ℓ for a symmetric matrix A = c·I + (β/2)·B with ‖B‖ ≤ 2.
//!
//! It takes two vectors and no inner product, and about √(‖A‖·T·ln(1/precision)) of its members
//! cover the whole horizon. All its errors are known in advance.

use super::projection::{Probes, Relation};
use crate::engine::Budget;
use crate::engine::linear::{Direction, Effort, Output, Plant, Response, Setback, StateBound};
use crate::numeric::round::{add_up, gamma, inflate};
use crate::numeric::{Interval, Kernel, SparseMatrix, Term, vector};

/// Where Gershgorin's discs allow more growth than e to this power, the series cancels too much.
const MOST_GROWTH: f64 = 5.0;
const MOST_VECTORS: f64 = 200_000.0;

pub(super) fn applies(plant: &Plant) -> bool {
    let matrix = plant.dynamics();
    let spectrum = gershgorin(&matrix);
    let is_tame = spectrum.hi() * plant.duration() <= MOST_GROWTH;
    plant.states() > 0
        && is_tame
        && basis_size(spectrum.rad(), plant, Effort::Thorough) <= MOST_VECTORS
        && matrix.is_symmetric()
}

fn gershgorin(matrix: &SparseMatrix) -> Interval {
    let disc = |stencil: &[Term]| -> Interval {
        stencil
            .iter()
            .map(|&(offset, entry)| if offset == 0 { entry } else { Interval::symmetric(entry.mag()) })
            .sum()
    };
    matrix.runs().map(|(_, stencil)| disc(stencil)).reduce(Interval::hull).unwrap_or_default()
}

/// The weight of vₖ at time t is 2·exp(−βt)·Iₖ(βt), the chance that a random walk of βt steps ends
/// at ±k. Bernstein's inequality says where that is negligible. The error is bounded later in any case.
fn basis_size(radius: f64, plant: &Plant, effort: Effort) -> f64 {
    let digits = -0.9 * effort.precision().ln();
    (digits / 3.0 + (digits * digits / 9.0 + 2.0 * radius * plant.duration() * digits).sqrt()).ceil()
}

pub(super) fn respond(
    plant: &Plant,
    directions: &[Direction],
    effort: Effort,
    budget: &Budget,
) -> Result<Vec<Response>, Setback> {
    let matrix = plant.dynamics();
    let spectrum = gershgorin(&matrix);
    // The margin keeps ‖B‖ ≤ 2 through the roundings of B.
    let (centre, radius) =
        (spectrum.mid(), (spectrum.rad() + 1e-12 * spectrum.mag()).max(1e-3 / plant.duration()));
    let recurrence = Recurrence::new(&matrix, centre, radius);
    let count = basis_size(radius, plant, effort) as usize;
    // An error δ in vⱼ grows to at most (k − j)·δ in vₖ, since ‖Uₖ(B/2)‖ ≤ k + 1.
    let drift = inflate(recurrence.error * ((count + 1) * (count + 1)) as f64, 1);
    if recurrence.norm > 2.0 || drift > 0.5 {
        return Err(Setback::TooManySteps);
    }

    // The right end of the discs bounds the logarithmic 2-norm.
    let mut sizes = plant.initial_sizes();
    let states = plant.states();
    let reach =
        inflate(vector::norm(&sizes[..states]) + plant.duration() * vector::norm(&plant.forcing(&sizes)), 2);
    sizes[..states].fill(reach);
    let bound = StateBound { rate: spectrum.hi().max(0.0), sizes };

    let probes = Probes::new(plant);
    let respond = |direction: &Direction| {
        let output = Output::new(plant, direction, &bound);
        let mut older = output.weights[..states].to_vec();
        // ‖vₖ‖ ≤ ‖ℓ‖/(1 − drift) ≤ ‖ℓ‖·(1 + 2·drift).
        let size = inflate(vector::norm(&older) * (1.0 + 2.0 * drift) * reach, 3);
        let mut newer = vec![0.0; states];
        recurrence.kernel.apply(0.5, &older, &mut newer, budget.cores);
        let mut coordinates = vec![probes.coordinate(&older, size)];
        while coordinates.len() < count {
            if budget.is_spent() {
                return Err(Setback::OutOfTime);
            }
            let mut advance = || recurrence.kernel.apply_minus(&newer, &mut older, budget.cores);
            let probe = || probes.coordinate(&newer, size);
            let ((), coordinate) =
                if budget.cores > 1 { rayon::join(advance, probe) } else { (advance(), probe()) };
            coordinates.push(coordinate);
            std::mem::swap(&mut older, &mut newer);
        }
        coordinates.push(probes.coordinate(&newer, size));
        // B·vₖ = vₖ₊₁ + vₖ₋₁ + δₖ, and B·v₀ = 2·v₁ + δ₀.
        let half = Interval::point(radius) * 0.5;
        let relation = |k: usize| Relation {
            terms: if k == 0 {
                vec![(0, centre.into()), (1, radius.into())]
            } else {
                vec![(k - 1, half), (k, centre.into()), (k + 1, half)]
            },
            rest: inflate(half.hi() * recurrence.error * size, 2),
        };
        let relations: Vec<Relation> = (0..count).map(relation).collect();
        probes.respond((&coordinates, &relations), &bound, &output, effort.precision(), budget)
    };
    directions.iter().map(respond).collect()
}

struct Recurrence {
    /// The midpoints of B, a symmetric matrix.
    kernel: Kernel,
    /// Bounds their 2-norm.
    norm: f64,
    /// ‖δₖ‖ is at most this times the largest ‖vⱼ‖, whatever the true B.
    error: f64,
}

impl Recurrence {
    fn new(matrix: &SparseMatrix, centre: f64, radius: f64) -> Self {
        let mut scaled = SparseMatrix::new(matrix.columns());
        let (mut norm, mut spread) = (0.0, 0.0);
        for (rows, stencil) in matrix.runs() {
            let mut terms = stencil.to_vec();
            let diagonal = terms.binary_search_by_key(&0, |(offset, _)| *offset).unwrap_or_else(|place| {
                terms.insert(place, (0, Interval::ZERO));
                place
            });
            terms[diagonal].1 -= centre;
            terms.iter_mut().for_each(|(_, entry)| *entry = *entry * 2.0 / radius);
            // For a symmetric matrix, the largest row sum bounds the 2-norm.
            norm = f64::max(norm, terms.iter().map(|(_, entry)| entry.mid().abs()).fold(0.0, add_up));
            spread = f64::max(spread, terms.iter().map(|(_, entry)| entry.rad()).fold(0.0, add_up));
            scaled.push_rows(rows.len(), &terms);
        }
        let kernel = Kernel::new(&scaled);
        let error = inflate(spread + gamma(kernel.roundings()) * (norm + 1.0), 3);
        Self { kernel, norm, error }
    }
}
