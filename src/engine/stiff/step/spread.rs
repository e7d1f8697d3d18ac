//! The polynomials Y(τ) that stand for the generators during a step. Any would be sound, since their
//! residual is bounded afterwards.

use super::collocation::{Collocation, TERMS, sign};
use super::eigen::{Complex, Resolvent, modulus};
use super::modes::Modes;
use super::times_sizes;
use crate::engine::stiff::cloud::{Cloud, Reach, Shape};
use crate::engine::stiff::field::Field;
use crate::engine::stiff::series::{Parts, Series, expand};
use crate::numeric::round::gamma;
use crate::numeric::{Matrix, vector};
use crate::set::padded;

/// A polynomial cannot follow a mode whose eigenvalue is larger than this over a step.
const FASTEST_FOLLOWED: f64 = 20.0;
/// One that is left out is bounded anew in each step, and must lose more than that adds.
const LEAST_DECAY: f64 = -2.0;

pub struct Spread {
    /// A row has the first coefficients of all its generators, then the second, and so on.
    pub coefficients: Matrix,
    pub shape: Shape,
    /// Of each row, over the whole step.
    pub reaches: Vec<Reach>,
    /// How the step's end depends on its start, nearly.
    pub transition: Matrix,
    /// The expansion of each term of the field in the symbols' own polynomials. Its second-order
    /// parts force the products.
    bends: Vec<Parts>,
}

impl Spread {
    /// `values` are those of the field's terms along the curve, and `half` is half the step's length.
    pub(super) fn new(
        field: &Field,
        collocation: &Collocation,
        modes: &Modes,
        cloud: &Cloud,
        values: &[Series],
        half: f64,
    ) -> Option<Self> {
        let (size, shape, sensitivity) = (field.rows, cloud.shape, collocation.sensitivity());
        let (highest, remedy) = (highest_of(&sensitivity), remedy(&sensitivity, modes));
        let mut smooth = cloud.generators.clone();
        if let Some(remedy) = &remedy {
            smooth.add_scaled(1.0, &remedy.product(&highest).product(&cloud.generators));
        }
        let mut coefficients = Matrix::zeros(size, TERMS * shape.columns);
        coefficients.entries_mut().copy_from_slice(sensitivity.product(&smooth).entries());
        let transition = Matrix::from_fn(size, size, |row, by| {
            (0..TERMS).map(|k| sensitivity[(row * TERMS + k, by)]).sum()
        });
        let mut spread = Self { coefficients, shape, reaches: Vec::new(), transition, bends: Vec::new() };

        if shape.products > 0 {
            spread.bends =
                expand(&field.terms, values, &spread.slot_parts(field, shape.symbols), shape.symbols, true)?;
            let mut forcing = vec![vec![Series::default(); shape.products]; size];
            for (term, product) in
                (0..spread.bends.len()).flat_map(|term| (0..shape.products).map(move |at| (term, at)))
            {
                let Some(bend) = spread.bend(term, shape.symbols + product) else { continue };
                for (row, entry) in field.column(term) {
                    vector::add_scaled(
                        &mut forcing[row][product].coefficients,
                        half * entry,
                        &bend.coefficients,
                    );
                }
            }
            let mut forced = collocation.forced(&forcing);
            if let Some(remedy) = &remedy {
                forced.add_scaled(1.0, &sensitivity.product(&remedy.product(&highest_of(&forced))));
            }
            for (position, all) in
                spread.coefficients.entries_mut().chunks_exact_mut(shape.columns).enumerate()
            {
                vector::add_scaled(&mut all[shape.symbols..shape.carried()], 1.0, forced.row(position));
            }
        }
        spread.reaches = (0..size).map(|row| shape.reach(spread.coefficients.row(row))).collect();
        Some(spread)
    }

    /// A bound on |Y·ε| in each row.
    pub fn tube(&self) -> Vec<f64> {
        self.reaches.iter().map(|reach| reach.total()).collect()
    }

    /// The polynomials of the first `columns` generators, for each slot.
    pub fn slot_parts(&self, field: &Field, columns: usize) -> Vec<Parts> {
        let part = |row, column| Some(self.series(row, column)).filter(|series| series.size() != 0.0);
        let rows: Vec<Parts> =
            (0..field.rows).map(|row| (0..columns).map(|column| part(row, column)).collect()).collect();
        field.slots(&rows, Parts::new(), |_| Parts::new())
    }

    pub(super) fn bend(&self, term: usize, column: usize) -> Option<&Series> {
        self.bends[term].get(column)?.as_ref()
    }

    /// One generator's polynomial in one row.
    pub fn series(&self, row: usize, column: usize) -> Series {
        Series::exact(&std::array::from_fn::<_, TERMS, _>(|k| {
            self.coefficients[(row, k * self.shape.columns + column)]
        }))
    }

    /// Y(−1) or Y(1), as computed with [`TERMS`] roundings.
    pub fn at_end(&self, is_start: bool) -> Matrix {
        let mut values = Matrix::zeros(self.coefficients.rows(), self.shape.columns);
        for row in 0..values.rows() {
            for (k, part) in self.coefficients.row(row).chunks_exact(self.shape.columns).enumerate().rev() {
                vector::add_scaled(values.row_mut(row), if is_start { sign(k) } else { 1.0 }, part);
            }
        }
        values
    }

    /// Y′ as computed with [`TERMS`] roundings, and the reach of the terms of each of its rows.
    pub(super) fn slopes(&self) -> (Matrix, Vec<f64>) {
        let (size, width) = (self.coefficients.rows(), self.shape.columns);
        let (mut slopes, mut sizes) = (Matrix::zeros(size, TERMS * width), vec![0.0; size]);
        for (row, total) in sizes.iter_mut().enumerate() {
            let slope = slopes.row_mut(row);
            for k in (1..TERMS).rev() {
                let part = &self.coefficients.row(row)[k * width..][..width];
                if k + 1 < TERMS {
                    slope.copy_within((k + 1) * width..(k + 2) * width, (k - 1) * width);
                }
                vector::add_scaled(&mut slope[(k - 1) * width..k * width], (4 * k) as f64, part);
                *total += (2 * k * k) as f64 * self.shape.reach(part).total();
            }
            slope[..width].iter_mut().for_each(|entry| *entry /= 2.0);
            *total = padded(*total, TERMS + 1);
        }
        (slopes, sizes)
    }

    /// What the step does not follow of `cloud`: a bound in the rows, and one in the coordinates.
    pub fn left_out(&self, cloud: &Cloud, curve: &[Series], left: &Matrix) -> [Vec<f64>; 2] {
        let (size, tube) = (curve.len(), self.tube());
        let dropped = cloud.generators.zip(&self.at_end(true), |whole, kept| whole - kept);
        let reach = |matrix: &Matrix, row: usize| cloud.shape.reach(matrix.row(row)).total();
        let loose = |row: usize| {
            let offset = (curve[row].at_end(-1.0) - cloud.centre[row]).mag();
            let rounding = gamma(TERMS) * tube[row] + gamma(size + 2) * reach(&dropped, row);
            padded(cloud.radius[row] + offset + rounding, 4)
        };
        let loose: Vec<f64> = (0..size).map(loose).collect();
        let (modal, modal_loose) = (left.product(&dropped), times_sizes(left, &loose));
        [(&dropped, &loose), (&modal, &modal_loose)]
            .map(|(matrix, loose)| (0..size).map(|row| padded(reach(matrix, row) + loose[row], 1)).collect())
    }
}

/// The factor on a step that has a mode too fast to follow and too lasting to leave out.
pub fn shortening(modes: &Modes) -> Option<f64> {
    let lasting = modes.values.iter().filter(|value| value.re > LEAST_DECAY).map(|&value| modulus(value));
    Some(FASTEST_FOLLOWED / vector::largest(lasting))
        .filter(|&factor| factor < 1.0)
        .map(|factor| (0.5 * factor).max(0.01))
}

fn highest_of(polynomials: &Matrix) -> Matrix {
    Matrix::from_fn(polynomials.rows() / TERMS, polynomials.columns(), |row, column| {
        polynomials[(row * TERMS + TERMS - 1, column)]
    })
}

/// Gives, from the highest coefficients of a solution, a change of its start along the fastest
/// modes that leaves no trace of these modes in them. The solution then lies on the slow manifold
/// itself, and not on its tangent at the middle of the step. `None` if no mode is that fast.
fn remedy(sensitivity: &Matrix, modes: &Modes) -> Option<Matrix> {
    let size = modes.values.len();
    let fast: Vec<usize> = (0..size).filter(|&mode| modulus(modes.values[mode]) > FASTEST_FOLLOWED).collect();
    if fast.is_empty() {
        return None;
    }
    let readings = Matrix::from_fn(fast.len(), size, |row, column| modes.left[(fast[row], column)]);
    let directions = Matrix::from_fn(size, fast.len(), |row, column| modes.right[(row, fast[column])]);
    // The resolvent at 0 is the negative of the inverse.
    let resolvent =
        Resolvent::new(&readings.product(&highest_of(sensitivity)).product(&directions), 0.0.into());
    let amounts = |column| {
        resolvent.right(&(0..fast.len()).map(|row| readings[(row, column)].into()).collect::<Vec<_>>())
    };
    let amounts: Vec<Vec<Complex>> = (0..size).map(amounts).collect();
    Some(directions.product(&Matrix::from_fn(fast.len(), size, |row, column| amounts[column][row].re)))
}
