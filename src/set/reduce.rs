//! Trades symbols for size.

use super::{Row, magnitude_sum, padded, power_of_two_above};
use crate::numeric::round::{UNIT, add_up};
use crate::numeric::{Matrix, vector};

/// A generator or radius below this share of its rows is not worth a symbol.
const NEGLIGIBLE: f64 = 1e-7;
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
    let mut table = Matrix::zeros(rows.len(), width);
    for (index, row) in rows.iter().enumerate() {
        vector::add_scaled(
            &mut table.row_mut(index)[..row.generators.len()],
            1.0 / scales[index],
            &row.generators,
        );
    }
    let columns = table.transposed();
    let basis = Basis::choose(&table, &columns, most);

    let (mut growth, mut boxed) = (vec![1.0; basis.kept.len()], vec![0.0; rows.len()]);
    let mut rest = Vec::new();
    for symbol in (0..width).filter(|&symbol| !basis.is_kept[symbol]) {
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

/// The generators to keep. Nothing here needs to be right for the result to hold.
struct Basis {
    kept: Vec<usize>,
    is_kept: Vec<bool>,
    /// The inner products of each kept generator with all generators.
    products: Vec<Vec<f64>>,
    lengths: Vec<f64>,
    /// For each generator, the kept one that is nearest in direction, unless an axis is nearer.
    nearest: Vec<Option<usize>>,
}

impl Basis {
    /// Keeps, one by one, the generator that is least well covered by the axes and those kept.
    fn choose(table: &Matrix, columns: &Matrix, most: usize) -> Self {
        let width = columns.rows();
        let squares: Vec<f64> =
            (0..width).map(|symbol| vector::dot(columns.row(symbol), columns.row(symbol))).collect();
        // What boxing a generator loses (Girard, 2005), squared.
        let loss =
            |column: &[f64]| magnitude_sum(column) - vector::largest(column.iter().map(|entry| entry.abs()));
        let mut misses: Vec<f64> = (0..width).map(|symbol| loss(columns.row(symbol)).powi(2)).collect();
        let lengths = squares.iter().map(|square| square.sqrt()).collect();
        let mut basis = Self {
            kept: Vec::new(),
            is_kept: vec![false; width],
            products: Vec::new(),
            lengths,
            nearest: vec![None; width],
        };
        while basis.kept.len() < most {
            let open = (0..width).filter(|&symbol| misses[symbol] > NEGLIGIBLE * NEGLIGIBLE);
            let Some(worst) = open.max_by(|&a, &b| misses[a].total_cmp(&misses[b])) else { break };
            let mut products = vec![0.0; width];
            for (index, &entry) in columns.row(worst).iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                vector::add_scaled(&mut products, entry, table.row(index));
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
            basis.products.push(products);
        }
        basis
    }

    /// Up to two kept generators with their factors, by least squares. The second is the one with
    /// which the least length is added.
    fn express(&self, symbol: usize) -> [Option<(usize, f64)>; 2] {
        let Some(first) = self.nearest[symbol] else { return [None; 2] };
        let (length, with_first) = (self.lengths[self.kept[first]], &self.products[first]);
        let alone = with_first[symbol] / length.powi(2);
        let miss = self.lengths[symbol].powi(2) - alone * with_first[symbol];
        let (mut best, mut least) =
            ([Some((first, alone)), None], alone.abs() * length + BOXING_COST * miss.max(0.0).sqrt());
        for (second, &other) in self.kept.iter().enumerate().filter(|_| miss > NEGLIGIBLE * NEGLIGIBLE) {
            let along = with_first[other] / length.powi(2);
            let across = self.lengths[other].powi(2) - along * with_first[other];
            let overlap = self.products[second][symbol] - alone * with_first[other];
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
        if row.radius > NEGLIGIBLE * row.spread() + 1e-90 {
            row.generators.resize(symbol, 0.0);
            row.generators.push(std::mem::take(&mut row.radius));
            symbol += 1;
        }
    }
}
