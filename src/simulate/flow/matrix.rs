//! Sparse square matrices.

use super::largest;
use crate::model::SparseSystem;

/// Shorter runs of equal rows are not worth a band.
const SHORTEST_BAND: usize = 4;

/// Equal entries along a diagonal.
#[derive(Clone, Copy)]
struct Band {
    row: u32,
    column: u32,
    length: u32,
    value: f64,
}

pub struct Matrix {
    pub dimension: usize,
    /// The rows that have loose entries, each with the end of its entries.
    rows: Vec<(u32, u32)>,
    entries: Vec<(u32, f64)>,
    bands: Vec<Band>,
    /// The work of one product.
    pub cost: usize,
}

impl Matrix {
    /// From row, column and value. Entries in one place add up.
    pub fn new(dimension: usize, entries: Vec<(usize, usize, f64)>) -> Self {
        Self::with_bands(dimension, entries, Vec::new())
    }

    pub fn of_system(system: &SparseSystem, dimension: usize) -> Self {
        let values: Vec<f64> =
            system.coefficients.iter().map(|value| value.constant().unwrap_or(f64::NAN)).collect();
        let (mut entries, mut bands) = (Vec::new(), Vec::new());
        for run in &system.runs {
            for &(offset, coefficient) in &system.stencils[run.stencil] {
                let value = values[coefficient];
                if run.rows.len() < SHORTEST_BAND {
                    entries.extend(run.rows.clone().map(|row| (row, row.wrapping_add_signed(offset), value)));
                } else {
                    let (row, column) = (run.rows.start, run.rows.start.wrapping_add_signed(offset));
                    bands.push(Band {
                        row: row as u32,
                        column: column as u32,
                        length: run.rows.len() as u32,
                        value,
                    });
                }
            }
        }
        Self::with_bands(dimension, entries, bands)
    }

    fn with_bands(dimension: usize, mut loose: Vec<(usize, usize, f64)>, bands: Vec<Band>) -> Self {
        loose.retain(|entry| entry.2 != 0.0);
        loose.sort_by_key(|entry| entry.0);
        let mut end = 0;
        let rows = loose.chunk_by(|a, b| a.0 == b.0).map(|row| {
            end += row.len() as u32;
            (row[0].0 as u32, end)
        });
        let rows: Vec<_> = rows.collect();
        let entries: Vec<_> = loose.iter().map(|entry| (entry.1 as u32, entry.2)).collect();
        let banded: usize = bands.iter().map(|band| 5 + 2 * band.length as usize / 5).sum();
        Self {
            dimension,
            cost: 10 + dimension / 4 + 3 * rows.len() + entries.len() + banded,
            rows,
            entries,
            bands,
        }
    }

    pub fn transposed(&self) -> Self {
        let mut entries = Vec::with_capacity(self.entries.len());
        self.visit_loose(&mut |row, column, value| entries.push((column, row, value)));
        let bands = self.bands.iter().map(|band| Band { row: band.column, column: band.row, ..*band });
        Self::with_bands(self.dimension, entries, bands.collect())
    }

    fn visit_loose(&self, visit: &mut impl FnMut(usize, usize, f64)) {
        let mut start = 0;
        for &(row, end) in &self.rows {
            for &(column, value) in &self.entries[start..end as usize] {
                visit(row as usize, column as usize, value);
            }
            start = end as usize;
        }
    }

    pub fn visit(&self, mut visit: impl FnMut(usize, usize, f64)) {
        self.visit_loose(&mut visit);
        for band in &self.bands {
            for k in 0..band.length as usize {
                visit(band.row as usize + k, band.column as usize + k, band.value);
            }
        }
    }

    /// `sum += factor · self · vector`.
    pub fn add_product(&self, factor: f64, vector: &[f64], sum: &mut [f64]) {
        let mut start = 0;
        for &(row, end) in &self.rows {
            let terms = self.entries[start..end as usize].iter();
            sum[row as usize] +=
                factor * terms.map(|&(column, value)| value * vector[column as usize]).sum::<f64>();
            start = end as usize;
        }
        for band in &self.bands {
            let (value, length) = (factor * band.value, band.length as usize);
            let sources = &vector[band.column as usize..][..length];
            for (target, source) in sum[band.row as usize..][..length].iter_mut().zip(sources) {
                *target += value * source;
            }
        }
    }

    /// Estimates the spectral radius of the entries' magnitudes, which is the norm in the best units.
    pub fn radius(&self) -> f64 {
        const ROUNDS: usize = 16;
        let (mut vector, mut logarithm) = (vec![1.0; self.dimension], 0.0);
        for round in 0..ROUNDS {
            let mut next = vec![0.0; self.dimension];
            self.visit(|row, column, value| next[row] += value.abs() * vector[column]);
            let growth = largest(&next);
            if growth == 0.0 {
                return 0.0;
            }
            next.iter_mut().for_each(|value| *value /= growth);
            vector = next;
            if round >= ROUNDS / 2 {
                logarithm += growth.ln();
            }
        }
        (logarithm / (ROUNDS / 2) as f64).exp()
    }
}
