//! Trades symbols for size.

use super::{Row, padded, power_of_two_above};
use crate::numeric::round::{UNIT, add_up};
use crate::numeric::{Matrix, vector};

/// A generator or radius below this share of its rows is not worth a symbol.
const NEGLIGIBLE: f64 = 1e-7;
/// Nor is a radius below this share of its centre, so that rounding gets one only once it has piled up.
const ROUNDING: f64 = 1e-12;
/// What a length costs in the box, as a multiple of its cost along a kept generator.
const BOXING_COST: f64 = 3.0;

/// Leaves at most `most` symbols, such that every joint value of the rows stays possible.
///
/// A removed generator is written as g = α·k + β·l + r with two kept ones that it lies between. Then
/// g·ξ + k·η + l·ζ = k·(η + α·ξ) + l·(ζ + β·ξ) + r·ξ, so k and l grow by |α| and |β| times themselves,
/// and only r goes into the radii. Plain boxing would wrap a rotating set more at every jump.
pub(super) fn reduce(rows: &mut [Row], most: usize) {
    let width = rows.iter().map(|row| row.generators.len()).max().unwrap_or(0);
    // Powers of two, so that scaling is exact but for underflow, which `padded` covers.
    let scales: Vec<f64> = rows.iter().map(|row| power_of_two_above(row.spread().max(1e-100))).collect();
    let losses = losses(rows, &scales, width);
    let (worthy, mut boxed): (Vec<usize>, _) =
        ((0..width).filter(|&symbol| losses[symbol] > NEGLIGIBLE).collect(), vec![0.0; rows.len()]);
    let mut table = Matrix::zeros(rows.len(), worthy.len());
    for (index, row) in rows.iter().enumerate() {
        let (mut places, factor) = (table.row_mut(index).iter_mut(), 1.0 / scales[index]);
        for (entry, &loss) in row.generators.iter().zip(&losses) {
            match (loss > NEGLIGIBLE).then(|| places.next()).flatten() {
                Some(place) => *place = entry * factor,
                None => boxed[index] += (entry * factor).abs(),
            }
        }
    }
    let columns = table.transposed();
    let misses = worthy.iter().map(|&symbol| losses[symbol].powi(2)).collect();
    let basis = Basis::choose(&table, &columns, misses, most);

    let (mut growth, mut rest) = (vec![1.0; basis.kept.len()], Vec::new());
    for symbol in (0..worthy.len()).filter(|&symbol| !basis.is_kept[symbol]) {
        columns.row(symbol).clone_into(&mut rest);
        for (place, factor) in basis.express(symbol).into_iter().flatten() {
            growth[place] = add_up(growth[place], factor.abs());
            for ((left, sum), entry) in rest.iter_mut().zip(&mut boxed).zip(columns.row(basis.kept[place])) {
                *left -= factor * entry;
                *sum += UNIT * ((factor * entry).abs() + left.abs());
            }
        }
        boxed.iter_mut().zip(&rest).for_each(|(sum, entry)| *sum += entry.abs());
    }

    for (index, row) in rows.iter_mut().enumerate() {
        let is_exact = row.generators.iter().all(|&entry| entry == 0.0);
        let grown = basis.kept.iter().zip(&growth);
        row.generators.clear();
        row.generators.extend(grown.map(|(&symbol, growth)| table[(index, symbol)] * growth * scales[index]));
        if !is_exact {
            let lost = padded(boxed[index], 3 * width + 4) * scales[index];
            row.radius = padded(row.radius + lost + UNIT * row.spread(), 4);
        }
    }
}

/// What boxing each generator loses (Girard, 2005).
fn losses(rows: &[Row], scales: &[f64], width: usize) -> Vec<f64> {
    let (mut sums, mut largest) = (vec![0.0; width], vec![0.0; width]);
    for (row, scale) in rows.iter().zip(scales) {
        let factor = 1.0 / scale;
        for ((sum, most), entry) in sums.iter_mut().zip(&mut largest).zip(&row.generators) {
            let size = entry.abs() * factor;
            *sum += size;
            *most = if size > *most { size } else { *most };
        }
    }
    vector::add_scaled(&mut sums, -1.0, &largest);
    sums
}

/// The generators to keep. Nothing here needs to be right for the result to hold.
struct Basis {
    kept: Vec<usize>,
    is_kept: Vec<bool>,
    /// The inner products of each kept generator with all generators.
    products: Matrix,
    lengths: Vec<f64>,
    /// For each generator, the kept one that is nearest in direction, unless an axis is nearer.
    nearest: Vec<Option<usize>>,
}

impl Basis {
    /// Keeps, one by one, the generator that is least well covered by the axes and those kept.
    /// `misses` are the squares of what boxing them loses.
    fn choose(table: &Matrix, columns: &Matrix, mut misses: Vec<f64>, most: usize) -> Self {
        let width = columns.rows();
        let squares: Vec<f64> =
            (0..width).map(|symbol| vector::dot(columns.row(symbol), columns.row(symbol))).collect();
        let lengths = squares.iter().map(|square| square.sqrt()).collect();
        let mut basis = Self {
            kept: Vec::with_capacity(most.min(width)),
            is_kept: vec![false; width],
            products: Matrix::zeros(most.min(width), width),
            lengths,
            nearest: vec![None; width],
        };
        while basis.kept.len() < most {
            let (mut worst, mut largest) = (None, NEGLIGIBLE * NEGLIGIBLE);
            for (symbol, &miss) in misses.iter().enumerate() {
                if miss >= largest {
                    (worst, largest) = (Some(symbol), miss);
                }
            }
            let Some(worst) = worst else { break };
            let products = basis.products.row_mut(basis.kept.len());
            for (index, &entry) in columns.row(worst).iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                vector::add_scaled(products, entry, table.row(index));
            }
            let inverse = 1.0 / squares[worst];
            for symbol in 0..width {
                let miss = squares[symbol] - products[symbol].powi(2) * inverse;
                if miss < misses[symbol] {
                    (misses[symbol], basis.nearest[symbol]) = (miss, Some(basis.kept.len()));
                }
            }
            (misses[worst], basis.is_kept[worst]) = (0.0, true);
            basis.kept.push(worst);
        }
        basis
    }

    /// Up to two kept generators with their factors, by least squares. The second is the one with
    /// which the least length is added.
    fn express(&self, symbol: usize) -> [Option<(usize, f64)>; 2] {
        let Some(first) = self.nearest[symbol] else { return [None; 2] };
        let (length, with_first) = (self.lengths[self.kept[first]], self.products.row(first));
        let alone = with_first[symbol] / length.powi(2);
        let miss = self.lengths[symbol].powi(2) - alone * with_first[symbol];
        let (mut best, mut least) =
            ([Some((first, alone)), None], alone.abs() * length + BOXING_COST * miss.max(0.0).sqrt());
        for (second, &other) in self.kept.iter().enumerate().filter(|_| miss > NEGLIGIBLE * NEGLIGIBLE) {
            let along = with_first[other] / length.powi(2);
            let across = self.lengths[other].powi(2) - along * with_first[other];
            let overlap = self.products[(second, symbol)] - alone * with_first[other];
            let factor = overlap / across;
            let kept_length = (alone - factor * along).abs() * length + factor.abs() * self.lengths[other];
            if second != first && kept_length < least {
                let cost = kept_length + BOXING_COST * (miss - factor * overlap).max(0.0).sqrt();
                if cost < least {
                    (best, least) = ([Some((first, alone - factor * along)), Some((second, factor))], cost);
                }
            }
        }
        best
    }
}

/// Gives each radius that matters a symbol, so that what is derived from the row can share it.
/// The new symbols come after those of the rows, and after the first `taken`.
pub(super) fn name_radii(rows: &mut [Row], taken: usize) {
    let mut symbol = rows.iter().map(|row| row.generators.len()).fold(taken, usize::max);
    for row in rows {
        if row.radius > ROUNDING * row.centre.abs() + 1e-90 && row.radius > NEGLIGIBLE * row.spread() {
            row.generators.resize(symbol + 1, 0.0);
            row.generators[symbol] = std::mem::take(&mut row.radius);
            symbol += 1;
        }
    }
}
