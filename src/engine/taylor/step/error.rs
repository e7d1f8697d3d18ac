//! The error that a set brings into a step.

use crate::numeric::Matrix;
use crate::numeric::round::add_up;
use crate::set::Row;
use crate::set::taylor::{Model, norm, reduce_symbols};

/// The error keeps this many generators for each coordinate, and is reduced when it has twice as many.
const KEPT_ORDER: usize = 4;
const FEWEST_KEPT: usize = 24;
const MOST_KEPT: usize = 160;

/// The error is (G + Σ ξᵢ·Gᵢ)·η.
#[derive(Clone, Debug)]
pub(super) struct Error {
    pub generators: Matrix,
    /// Each row holds that of G₀, then that of G₁, and so on. It has no columns if there is no tilt.
    pub tilts: Matrix,
}

impl Error {
    /// For models that are within their radii of such an error, with `tilts` for some parameters.
    pub fn new(state: &[Model], radii: &[f64], tilts: Option<&Matrix>, parameters: usize) -> Self {
        let n = state.len();
        let row = |generators: &[f64], radius| Row { centre: 0.0, generators: generators.to_vec(), radius };
        let mut rows: Vec<Row> =
            state.iter().zip(radii).map(|(model, &radius)| row(&model.symbols, radius)).collect();
        for coordinate in (0..n).filter(|_| tilts.is_some()) {
            let all = tilts.map_or(&[][..], |tilts| tilts.row(coordinate));
            rows.extend(all.chunks_exact(all.len() / parameters).map(|tilt| row(tilt, 0.0)));
        }
        let width = |rows: &[Row]| rows.iter().map(|row| row.generators.len()).max().unwrap_or(0);
        let kept = FEWEST_KEPT.max(KEPT_ORDER * n).min(MOST_KEPT.max(n));
        if width(&rows) > 2 * kept {
            reduce_symbols(&mut rows, kept);
        }
        let (old, new) = (width(&rows), width(&rows) + n);
        let mut error = Self { generators: Matrix::zeros(n, new), tilts: Matrix::zeros(n, parameters * new) };
        for (coordinate, own) in rows[..n].iter().enumerate() {
            let tilts = rows[n..].iter().skip(coordinate * parameters).take(parameters);
            error.generators.row_mut(coordinate)[..own.generators.len()].copy_from_slice(&own.generators);
            error.generators[(coordinate, old + coordinate)] =
                tilts.clone().fold(own.radius, |sum, tilt| add_up(sum, tilt.radius));
            for (place, tilt) in error.tilts.row_mut(coordinate).chunks_exact_mut(new).zip(tilts) {
                place[..tilt.generators.len()].copy_from_slice(&tilt.generators);
            }
        }
        error
    }
}

pub(super) fn row_norms(matrix: &Matrix) -> Vec<f64> {
    (0..matrix.rows()).map(|row| norm(matrix.row(row))).collect()
}
