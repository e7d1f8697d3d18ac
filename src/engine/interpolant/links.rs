//! What the signs of the entries of A say about exp(A·t), for all t ≥ 0.
//!
//! For a large c, the diagonal of A + c·I is positive, and exp(A·t) is a positive multiple of the
//! exponential of that. So each entry is a sum over walks, with the signs of their entries off the diagonal.

use crate::numeric::{BallMatrix, Interval};

pub struct Links {
    size: usize,
    /// Row by row, whether a walk off the diagonal from the column to the row may be positive, and negative.
    walks: Vec<[bool; 2]>,
    has_diagonal: Vec<bool>,
}

impl Links {
    /// For the first `size` rows and columns.
    pub fn new(matrix: &BallMatrix, size: usize) -> Self {
        let signs = |place: usize| {
            let (entry, is_off) = (matrix.entry(place / size, place % size), place / size != place % size);
            [is_off && entry.hi() > 0.0, is_off && entry.lo() < 0.0]
        };
        let mut walks: Vec<[bool; 2]> = (0..size * size).map(signs).collect();
        for via in 0..size {
            let is_flipped = walks[via * size + via][1];
            for row in 0..size {
                let [up, down] = walks[row * size + via];
                let [up, down] = if is_flipped { [up || down; 2] } else { [up, down] };
                for column in (0..size).filter(|_| up || down) {
                    let ([plus, minus], known) =
                        (walks[via * size + column], &mut walks[row * size + column]);
                    known[0] |= (up && plus) || (down && minus);
                    known[1] |= (up && minus) || (down && plus);
                }
            }
        }
        Self {
            size,
            walks,
            has_diagonal: (0..size).map(|index| !matrix.entry(index, index).is_zero()).collect(),
        }
    }

    /// If not, the entry is that of the identity.
    pub fn exist(&self, row: usize, column: usize) -> bool {
        self.walks[row * self.size + column].contains(&true) || (row == column && self.has_diagonal[row])
    }

    /// Holds the entry.
    pub fn sign(&self, row: usize, column: usize) -> Interval {
        let [plus, minus] = self.walks[row * self.size + column];
        let end = |is_open: bool| if is_open { f64::INFINITY } else { 0.0 };
        Interval::new(-end(minus), end(plus || row == column))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exponentials_of_sparse_matrices_have_the_signs_and_zeros() {
        let (mut rng, mut signed) = (fastrand::Rng::with_seed(5), 0);
        for _ in 0..300 {
            let size = rng.usize(1..6);
            let mut entry = || if rng.u8(..3) == 0 { f64::from(rng.i32(-3..4)) } else { 0.0 };
            let matrix = BallMatrix::from_fn(size, size, |_, _| entry().into());
            let (links, exponential) =
                (Links::new(&matrix, size), matrix.scaled((3.0 * rng.f64()).into()).exp());
            for (row, column) in (0..size * size).map(|place| (place / size, place % size)) {
                let (entry, sign) = (exponential.entry(row, column), links.sign(row, column));
                assert!(entry.intersect(sign).is_some(), "{matrix:?}");
                assert!(links.exist(row, column) || entry.contains(f64::from(row == column)), "{matrix:?}");
                signed += usize::from(row != column && links.exist(row, column) && sign != Interval::ENTIRE);
            }
        }
        assert!(signed > 100);
    }
}
