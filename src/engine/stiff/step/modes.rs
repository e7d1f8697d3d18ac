//! Proposes coordinates in which the time scales of a step are apart.
//!
//! Eigenvectors are split off one by one, fastest first, each in place of the variable that takes
//! most part in it. The slow rest stays close to the model's own variables, so that a large one does
//! not pass its errors to a small one. Nothing here needs to be right for an enclosure to hold.

use super::comparison::Gain;
use super::eigen::{Complex, Resolvent, eigenvalues, modulus};
use crate::numeric::{Matrix, vector};

/// The rest is left alone once the magnitudes of its entries have a spectral radius below this.
const TAME: f64 = 0.25;
/// Eigenvalues this far below the largest are computed again from the rest.
const RESOLVED: f64 = 1e-7;
/// Two eigenvalues are decoupled only if they differ by this share, and by this much.
const RELATIVE_GAP: f64 = 0.03;
const ABSOLUTE_GAP: f64 = 0.1;

pub struct Modes {
    /// W, which gives the coordinates z = W·x.
    pub left: Matrix,
    /// S, nearly the inverse of W.
    pub right: Matrix,
    /// The eigenvalue of each coordinate, times the length of the step. It is 0 for the rest.
    pub values: Vec<Complex>,
    /// Coordinates that rotate into one another.
    pub pairs: Vec<[usize; 2]>,
    /// W·J·S.
    pub jacobian: Matrix,
}

impl Modes {
    pub fn of(jacobian: Matrix) -> Self {
        let size = jacobian.rows();
        let (left, right) = (Matrix::identity(size), Matrix::identity(size));
        let mut modes = Self { left, right, values: vec![0.0.into(); size], pairs: Vec::new(), jacobian };
        let (mut rest, mut groups): (Vec<usize>, Vec<Vec<usize>>) = ((0..size).collect(), Vec::new());
        let (mut spectrum, mut largest) = (Vec::new(), f64::INFINITY);
        loop {
            let block = modes.block(&rest);
            if rest.is_empty() || Gain::below(&block, TAME).is_some() {
                break;
            }
            if spectrum.last().is_none_or(|&value| modulus(value) < RESOLVED * largest) {
                spectrum = eigenvalues(&block);
                spectrum.sort_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
                largest = modulus(spectrum[spectrum.len() - 1]);
            }
            let value = spectrum[spectrum.len() - 1];
            let Some(group) = modes.split_off(&block, &rest, value) else { break };
            for value in [value, value.conj()].into_iter().take(group.len()) {
                let distance = |k: usize| (spectrum[k] - value).norm_sqr();
                let nearest = (0..spectrum.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
                spectrum.remove(nearest.unwrap_or(0));
            }
            rest.retain(|index| !group.contains(index));
            groups.push(group);
        }
        for (position, group) in groups.iter().enumerate().rev() {
            let own = modes.values[group[0]];
            let is_apart = |other: Complex| {
                modulus(own - other).min(modulus(own - other.conj()))
                    > ABSOLUTE_GAP.max(RELATIVE_GAP * modulus(own))
            };
            let later = groups[position + 1..].iter().filter(|other| is_apart(modes.values[other[0]]));
            let mut others: Vec<usize> = later.flatten().copied().collect();
            if modulus(own) > TAME + ABSOLUTE_GAP || spectrum.iter().all(|&other| is_apart(other)) {
                others.extend(&rest);
            }
            modes.decouple(group, &others);
        }
        modes
    }

    fn block(&self, indices: &[usize]) -> Matrix {
        Matrix::from_fn(indices.len(), indices.len(), |row, column| {
            self.jacobian[(indices[row], indices[column])]
        })
    }

    /// Makes an eigenvector of the rest a coordinate's direction, or two if it is complex.
    fn split_off(&mut self, block: &Matrix, rest: &[usize], value: Complex) -> Option<Vec<usize>> {
        let is_real = value.im.abs() <= 1e-7 * modulus(value) || rest.len() == 1;
        let value = if is_real { value.re.into() } else { value };
        let resolvent = Resolvent::new(block, value);
        let iterate = |rounds: usize, solve: &dyn Fn(&[Complex]) -> Vec<Complex>| {
            let uneven =
                (0..rest.len()).map(|k| (1.0 + (0.618 * (k * k + rest.len()) as f64).fract()).into());
            (0..rounds).fold(uneven.collect::<Vec<Complex>>(), |vector, _| {
                let next = solve(&vector);
                let size = vector::largest(next.iter().map(|entry| entry.l1_norm()));
                next.into_iter().map(|entry| entry / size).collect()
            })
        };
        let (right, left) =
            (iterate(3, &|side| resolvent.right(side)), iterate(2, &|side| resolvent.left(side)));
        // The product of the two vectors' entries does not depend on the variables' units.
        let leading = |part: &[f64]| {
            let share = |k: usize| part[k].abs() * (left[k].l1_norm() + 1e-10);
            (0..rest.len()).filter(|&k| share(k) > 0.0).max_by(|&a, &b| share(a).total_cmp(&share(b)))
        };
        let first = leading(&right.iter().map(|&entry| modulus(entry)).collect::<Vec<_>>())?;
        let (real, mut imaginary): (Vec<f64>, Vec<f64>) =
            right.iter().map(|entry| entry / right[first]).map(|entry| (entry.re, entry.im)).unzip();
        imaginary[first] = 0.0;
        self.redirect(rest, first, &real);
        self.values[rest[first]] = value;
        let Some(second) = leading(&imaginary) else { return Some(vec![rest[first]]) };
        self.redirect(rest, second, &imaginary);
        self.values[rest[second]] = value.conj();
        if value.im.abs() > 0.3 * value.re.abs().max(0.5) {
            self.pairs.push([rest[first], rest[second]]);
        }
        Some(vec![rest[first], rest[second]])
    }

    /// Makes `direction`, which has an entry for each of the rest, that of the one at `position`.
    fn redirect(&mut self, rest: &[usize], position: usize, direction: &[f64]) {
        let own = rest[position];
        for matrix in [&mut self.jacobian, &mut self.right] {
            for row in 0..matrix.rows() {
                matrix[(row, own)] =
                    rest.iter().zip(direction).map(|(&k, entry)| matrix[(row, k)] * entry).sum();
            }
        }
        for matrix in [&mut self.jacobian, &mut self.left] {
            let row: Vec<f64> = matrix.row(own).iter().map(|entry| entry / direction[position]).collect();
            for (&other, &entry) in rest.iter().zip(direction).filter(|(_, entry)| **entry != 0.0) {
                vector::add_scaled(matrix.row_mut(other), -entry, &row);
            }
            matrix.row_mut(own).copy_from_slice(&row);
        }
    }

    /// Adds multiples of `others` to the group's coordinates, so that they no longer drive it.
    fn decouple(&mut self, group: &[usize], others: &[usize]) {
        // For a pair, z₀ − i·z₁ has the eigenvalue of the first.
        let drive = |&other: &usize| {
            let second = group.get(1).map_or(0.0, |&row| self.jacobian[(row, other)]);
            Complex::new(self.jacobian[(group[0], other)], -second)
        };
        let drives: Vec<Complex> = others.iter().map(drive).collect();
        let weights = Resolvent::new(&self.block(others), self.values[group[0]]).left(&drives);
        for (part, &own) in group.iter().enumerate() {
            for (&other, weight) in others.iter().zip(&weights) {
                let weight = [weight.re, -weight.im][part];
                for matrix in [&mut self.jacobian, &mut self.left] {
                    (0..matrix.rows()).for_each(|k| matrix[(own, k)] += weight * matrix[(other, k)]);
                }
                for matrix in [&mut self.jacobian, &mut self.right] {
                    (0..matrix.rows()).for_each(|k| matrix[(k, other)] -= weight * matrix[(k, own)]);
                }
            }
        }
    }
}
