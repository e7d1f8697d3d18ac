//! Solves the linear systems of the collocation method, which have a block for each entry of the
//! Jacobian. Nothing here needs to be right for an enclosure to hold.

use std::array::from_fn;

use multiversion::multiversion;

pub const STAGES: usize = 12;

/// A row for each stage.
pub type Block<const COLUMNS: usize = STAGES> = [[f64; COLUMNS]; STAGES];

/// An order of elimination that keeps the factors sparse.
pub struct Elimination {
    size: usize,
    pivots: Vec<Pivot>,
    /// The position of each entry's block, if it has one.
    places: Vec<Option<usize>>,
    count: usize,
}

struct Pivot {
    index: usize,
    /// The later rows with a block in its column, and the later columns with one in its row.
    below: Vec<usize>,
    beside: Vec<usize>,
}

pub struct Factors<'a> {
    order: &'a Elimination,
    blocks: Vec<Block>,
}

impl Elimination {
    /// Each pivot is the one that updates the fewest blocks (Markowitz's rule).
    pub fn new(size: usize, pattern: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut order = Self { size, pivots: Vec::new(), places: vec![None; size * size], count: 0 };
        pattern
            .chain((0..size).map(|index| (index, index)))
            .for_each(|(row, column)| order.fill(row, column));
        let mut open: Vec<usize> = (0..size).collect();
        let pivot = |order: &Self, open: &[usize], index: usize| {
            let others = || open.iter().copied().filter(|&other| other != index);
            let below = others().filter(|row| order.places[row * size + index].is_some()).collect();
            let beside = others().filter(|column| order.places[index * size + column].is_some()).collect();
            Pivot { index, below, beside }
        };
        while let Some(best) = open
            .iter()
            .map(|&index| pivot(&order, &open, index))
            .min_by_key(|at| at.below.len() * at.beside.len())
        {
            best.below.iter().for_each(|&row| best.beside.iter().for_each(|&column| order.fill(row, column)));
            open.retain(|&index| index != best.index);
            order.pivots.push(best);
        }
        order
    }

    fn fill(&mut self, row: usize, column: usize) {
        self.places[row * self.size + column].get_or_insert_with(|| {
            self.count += 1;
            self.count - 1
        });
    }

    fn place(&self, row: usize, column: usize) -> usize {
        self.places[row * self.size + column].expect("the elimination has filled this entry")
    }

    pub fn factor(&self, block: &dyn Fn(usize, usize) -> Block) -> Factors<'_> {
        let mut blocks = vec![[[0.0; STAGES]; STAGES]; self.count];
        for (entry, place) in self.places.iter().enumerate() {
            if let Some(place) = *place {
                blocks[place] = block(entry / self.size, entry % self.size);
            }
        }
        for &Pivot { index, ref below, ref beside } in &self.pivots {
            let inverse = inverse(blocks[self.place(index, index)]);
            blocks[self.place(index, index)] = inverse;
            for &column in beside {
                let upper = product(&inverse, &blocks[self.place(index, column)]);
                blocks[self.place(index, column)] = upper;
                for &row in below {
                    let update = product(&blocks[self.place(row, index)], &upper);
                    subtract(&mut blocks[self.place(row, column)], &update);
                }
            }
        }
        Factors { order: self, blocks }
    }
}

impl Factors<'_> {
    pub fn solve<const COLUMNS: usize>(&self, sides: &mut [Block<COLUMNS>]) {
        let at = |row, column| &self.blocks[self.order.place(row, column)];
        for &Pivot { index, ref below, .. } in &self.order.pivots {
            let own = product(at(index, index), &sides[index]);
            sides[index] = own;
            below.iter().for_each(|&row| subtract(&mut sides[row], &product(at(row, index), &own)));
        }
        for &Pivot { index, ref beside, .. } in self.order.pivots.iter().rev() {
            for &column in beside {
                let update = product(at(index, column), &sides[column]);
                subtract(&mut sides[index], &update);
            }
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
pub fn product<const COLUMNS: usize>(left: &Block, right: &Block<COLUMNS>) -> Block<COLUMNS> {
    let mut result = [[0.0; COLUMNS]; STAGES];
    for row in 0..STAGES {
        let mut sums = [0.0; COLUMNS];
        for inner in 0..STAGES {
            for column in 0..COLUMNS {
                sums[column] += left[row][inner] * right[inner][column];
            }
        }
        result[row] = sums;
    }
    result
}

fn subtract<const COLUMNS: usize>(target: &mut Block<COLUMNS>, other: &Block<COLUMNS>) {
    target.as_flattened_mut().iter_mut().zip(other.as_flattened()).for_each(|(entry, part)| *entry -= part);
}

/// By Gauss–Jordan elimination. That of a singular block is not finite.
#[multiversion(targets("x86_64+avx2"))]
pub fn inverse(mut block: Block) -> Block {
    let mut result: Block = from_fn(|row| from_fn(|column| f64::from(row == column)));
    for step in 0..STAGES {
        let mut largest = step;
        for row in step + 1..STAGES {
            if block[row][step].abs() > block[largest][step].abs() {
                largest = row;
            }
        }
        block.swap(step, largest);
        result.swap(step, largest);
        let scale = 1.0 / block[step][step];
        let (pivot_row, result_row) = (block[step], result[step]);
        for row in 0..STAGES {
            let factor = block[row][step] * scale;
            for column in 0..STAGES {
                block[row][column] -= factor * pivot_row[column];
                result[row][column] -= factor * result_row[column];
            }
        }
        for column in 0..STAGES {
            (block[step][column], result[step][column]) =
                (pivot_row[column] * scale, result_row[column] * scale);
        }
    }
    result
}
