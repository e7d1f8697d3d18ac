//! The outlines of sets in the unit square, found on a grid. Their size does not depend on the
//! number of pieces that a set is made of.

use super::geometry::{between, edges, thinned};
use crate::figure::{Line, Point};

/// The grid reaches this far beyond the square, so that the edge of the grid is never seen.
const BEYOND: f64 = 0.02;
/// A cell is about a fifth of a point on paper.
const UNION_CELLS: usize = 1300;
const FIELD_CELLS: usize = 240;
/// In cells. An outline strays this far, which is less than half the width of its line.
const STRAY: f64 = 1.0;

type Cell = [isize; 2];

struct Grid {
    cells: usize,
    is_inside: Vec<bool>,
}

/// The outline of every cell that one of the convex polygons touches.
pub fn of_union(polygons: impl Iterator<Item = Line>) -> Vec<Line> {
    let mut grid = Grid { cells: UNION_CELLS, is_inside: vec![false; UNION_CELLS * UNION_CELLS] };
    polygons.for_each(|polygon| grid.paint(&polygon));
    grid.rings(STRAY, &|_, _| 0.5)
}

/// The outline of the points at which `excess` is at most 0.
pub fn of_field(excess: &dyn Fn(Point) -> f64) -> Vec<Line> {
    let mut grid = Grid { cells: FIELD_CELLS, is_inside: Vec::new() };
    let cells =
        (0..FIELD_CELLS as isize).flat_map(|row| (0..FIELD_CELLS as isize).map(move |column| [column, row]));
    let values: Vec<f64> = cells.map(|cell| excess(grid.centre(cell))).collect();
    grid.is_inside = values.iter().map(|&value| value <= 0.0).collect();
    grid.rings(0.05, &|inner, outer| {
        let value = |cell| grid.index(cell).map_or(f64::NAN, |index| values[index]);
        Some(value(inner) / (value(inner) - value(outer))).filter(|share| share.is_finite()).unwrap_or(0.5)
    })
}

impl Grid {
    fn cell_width(&self) -> f64 {
        (1.0 + 2.0 * BEYOND) / self.cells as f64
    }

    fn centre(&self, cell: Cell) -> Point {
        cell.map(|count| (count as f64 + 0.5) * self.cell_width() - BEYOND)
    }

    fn index(&self, [column, row]: Cell) -> Option<usize> {
        let range = 0..self.cells as isize;
        (range.contains(&column) && range.contains(&row)).then(|| row as usize * self.cells + column as usize)
    }

    fn holds(&self, cell: Cell) -> bool {
        self.index(cell).is_some_and(|index| self.is_inside[index])
    }

    /// The cells that a stretch of one axis meets, with its ends in units of cells.
    fn met(&self, lo: f64, hi: f64) -> std::ops::Range<usize> {
        let end = ((hi.floor() + 1.0) as usize).min(self.cells);
        (lo as usize).min(end)..end
    }

    /// Within a row, a convex polygon is widest on one of its edges.
    fn paint(&mut self, polygon: &[Point]) {
        let polygon: Line =
            polygon.iter().map(|point| point.map(|at| (at + BEYOND) / self.cell_width())).collect();
        let heights = || polygon.iter().map(|point| point[1]);
        let rows =
            self.met(heights().fold(f64::INFINITY, f64::min), heights().fold(f64::NEG_INFINITY, f64::max));
        let mut spans = vec![[f64::INFINITY, f64::NEG_INFINITY]; rows.len()];
        for (from, to) in edges(&polygon) {
            let ([x0, y0], [x1, y1]) = if from[1] <= to[1] { (from, to) } else { (to, from) };
            for row in self.met(y0, y1) {
                let at = |y: f64| x0 + (x1 - x0) * ((y - y0) / (y1 - y0)).clamp(0.0, 1.0);
                let (a, b) = if y1 > y0 { (at(row as f64), at(row as f64 + 1.0)) } else { (x0, x1) };
                let span = &mut spans[row - rows.start];
                *span = [span[0].min(a).min(b), span[1].max(a).max(b)];
            }
        }
        for (row, [lo, hi]) in rows.zip(spans) {
            let columns = self.met(lo, hi);
            self.is_inside[row * self.cells..][columns].fill(true);
        }
    }

    /// Closed lines with the inside on their left. `share` says how far from an inner cell's centre
    /// to that of its outer neighbour they pass.
    fn rings(&self, stray: f64, share: &dyn Fn(Cell, Cell) -> f64) -> Vec<Line> {
        const WEST: Cell = [-1, 0];
        let step = |cell: Cell, by: Cell| [cell[0] + by[0], cell[1] + by[1]];
        // Every ring has the west side of some cell in it.
        let mut is_traced = vec![false; self.is_inside.len()];
        let mut rings = Vec::new();
        for index in 0..self.is_inside.len() {
            if !self.is_inside[index]
                || is_traced[index]
                || (index % self.cells > 0 && self.is_inside[index - 1])
            {
                continue;
            }
            let start = [index % self.cells, index / self.cells].map(|count| count as isize);
            let (mut cell, mut outward, mut ring) = (start, WEST, Vec::new());
            loop {
                let outer = step(cell, outward);
                ring.push(between(self.centre(cell), self.centre(outer), share(cell, outer)));
                if ring.len() > 1 && (cell, outward) == (start, WEST) {
                    break;
                }
                if let Some(index) = self.index(cell).filter(|_| outward == WEST) {
                    is_traced[index] = true;
                }
                let ahead = [-outward[1], outward[0]];
                (cell, outward) = if self.holds(step(outer, ahead)) {
                    (step(outer, ahead), ahead.map(|count| -count))
                } else if self.holds(step(cell, ahead)) {
                    (step(cell, ahead), outward)
                } else {
                    (cell, ahead)
                };
            }
            let mut ring = thinned(&ring, stray * self.cell_width());
            ring.pop();
            rings.push(ring);
        }
        rings
    }
}
