//! Merges the sets that arrive through a jump, so that exploration reaches a fixed point.
//!
//! The states after each jump are sorted into a grid. A cell holds an octagon about all that has
//! arrived in it, and is explored again whenever that grows. Once no cell is waiting, every state
//! that arrived lies in an octagon that has been explored, which is the inductive argument for
//! Zeno runs and for unbounded time. Finer grids lose less.

use std::collections::{HashMap, VecDeque};

use crate::numeric::Interval;
use crate::set::{Constrained, Form, lp, power_of_two_above};

/// Above this many coordinates, cells are boxes.
const MOST_OCTAGON_COORDINATES: usize = 6;
const MOST_CELLS: usize = 100_000;
const MOST_CELLS_PER_ARRIVAL: usize = 5000;
/// Grid lines are moved off round numbers, where guards tend to lie.
const GRID_OFFSET: f64 = 0.381_966;

pub struct Arrival<'a> {
    /// Tells apart the jumps.
    pub gate: usize,
    pub set: Constrained,
    /// Further bounds on the coordinates. Those that the flow cannot have crossed must be given
    /// exactly, or rounding would push them outwards for ever.
    pub frame: Vec<Interval>,
    /// The coordinates to keep. Of the time, it may be enough to keep `earliest`.
    pub tracked: &'a [usize],
    pub earliest: f64,
}

/// The sets grow without bound, or need too many cells.
#[derive(Debug)]
pub struct Overflow;

#[derive(Clone, Debug)]
pub struct Cell {
    pub gate: usize,
    pub earliest: f64,
    /// Ranges of the tracked coordinates, and then of their sums and differences.
    pub bounds: Vec<(Form, Interval)>,
    pub tracked: Vec<usize>,
    explorations: i32,
    is_waiting: bool,
}

/// A gate, and for each tracked coordinate its index, the size of the cells and the number of one.
type Place = (usize, Vec<(usize, u64, i64)>);

pub struct Cover {
    /// The size of a cell, as a share of each coordinate's extent.
    cell_share: f64,
    /// How far a bound is rounded outwards at first, as a share of the octagon's width.
    tolerance: f64,
    cells: Vec<Cell>,
    by_place: HashMap<Place, usize>,
    waiting: VecDeque<usize>,
}

impl Cover {
    pub fn new(cell_share: f64, tolerance: f64) -> Self {
        Self { cell_share, tolerance, cells: Vec::new(), by_place: HashMap::new(), waiting: VecDeque::new() }
    }

    pub fn cell_count(&self) -> usize {
        self.cells.len()
    }

    /// The next cell to explore.
    pub fn pop(&mut self) -> Option<Cell> {
        let cell = &mut self.cells[self.waiting.pop_front()?];
        cell.is_waiting = false;
        cell.explorations += 1;
        Some(cell.clone())
    }

    /// No state that is yet to be explored comes before this time.
    pub fn earliest_waiting(&self) -> f64 {
        self.waiting.iter().map(|&index| self.cells[index].earliest).fold(f64::INFINITY, f64::min)
    }

    /// `extents` are the ranges of the coordinates so far. `may_go_on` is asked before each piece.
    pub fn absorb(
        &mut self,
        mut arrival: Arrival,
        extents: &[Interval],
        may_go_on: &dyn Fn() -> bool,
    ) -> Result<(), Overflow> {
        if !refresh_frame(&mut arrival) {
            return Ok(());
        }
        let size = |&index: &usize| {
            let extent = extents[index].hull(arrival.frame[index]);
            let wanted = (self.cell_share * extent.width()).max(1e-6 * extent.mag()).max(1e-12);
            (extent.mag() < 1e30).then(|| power_of_two_above(wanted)).ok_or(Overflow)
        };
        let sizes = arrival.tracked.iter().map(size).collect::<Result<Vec<f64>, Overflow>>()?;
        let mut count = 0;
        self.sort_in(&arrival, &sizes, 0, &mut || {
            count += 1;
            count <= MOST_CELLS_PER_ARRIVAL && may_go_on()
        })
    }

    /// Splits a piece along the axes from `first` on, and merges its parts into their cells.
    fn sort_in(
        &mut self,
        piece: &Arrival,
        sizes: &[f64],
        first: usize,
        may_go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Overflow> {
        if !may_go_on() || self.cells.len() > MOST_CELLS {
            return Err(Overflow);
        }
        match (first..sizes.len()).find(|&axis| piece.frame[piece.tracked[axis]].width() > sizes[axis]) {
            Some(axis) => split(piece, axis, sizes[axis])
                .try_for_each(|part| self.sort_in(&part, sizes, axis + 1, may_go_on)),
            None => {
                self.merge(piece, sizes);
                Ok(())
            }
        }
    }

    fn merge(&mut self, piece: &Arrival, sizes: &[f64]) {
        let place = piece.tracked.iter().zip(sizes).map(|(&index, size)| {
            (index, size.to_bits(), (piece.frame[index].mid() / size - GRID_OFFSET).floor() as i64)
        });
        let next = self.cells.len();
        let index = *self.by_place.entry((piece.gate, place.collect())).or_insert(next);
        let range_of = |form: &Form, known: Option<Interval>| {
            let boxed = form.over(&piece.frame);
            if form.terms.len() == 1 || known.is_some_and(|known| known.encloses(boxed)) {
                return boxed;
            }
            piece.set.range(form).and_then(|range| range.intersect(boxed)).unwrap_or(boxed)
        };
        if index == next {
            let bounds = directions(piece.tracked, sizes).map(|form| {
                let range = range_of(&form, None);
                (form, range)
            });
            let (gate, earliest, tracked) = (piece.gate, piece.earliest, piece.tracked.to_vec());
            self.cells.push(Cell {
                gate,
                earliest,
                bounds: bounds.collect(),
                tracked,
                explorations: 0,
                is_waiting: true,
            });
            self.waiting.push_back(index);
            return;
        }

        // A bound that moves goes on to a multiple of a power of two, which grows if the cell keeps
        // growing. Unlike a margin, this adds nothing when cells hand a bound back and forth.
        let cell = &mut self.cells[index];
        let share = 0.25 * self.tolerance * 2f64.powi((cell.explorations - 4).max(0) / 2);
        let mut has_grown = false;
        for (axis, (form, bound)) in cell.bounds.iter_mut().enumerate() {
            let needed = bound.hull(range_of(form, Some(*bound)));
            if needed != *bound {
                let size = sizes.get(axis).copied().unwrap_or(1.0);
                let quantum = power_of_two_above((share * needed.width().max(1e-6 * size)).min(0.25 * size));
                let rounded = |end: f64| (end / quantum).ceil() * quantum;
                let lo = if needed.lo() < bound.lo() { -rounded(-needed.lo()) } else { bound.lo() };
                let hi = if needed.hi() > bound.hi() { rounded(needed.hi()) } else { bound.hi() };
                *bound = needed.hull(Interval::new(lo, hi));
                has_grown = true;
            }
        }
        if piece.earliest < cell.earliest {
            let quantum = power_of_two_above(0.25 * share.min(1.0) * cell.earliest);
            cell.earliest = ((piece.earliest / quantum).floor() * quantum).min(piece.earliest);
            has_grown = true;
        }
        if has_grown && !std::mem::replace(&mut cell.is_waiting, true) {
            self.waiting.push_back(index);
        }
    }
}

/// Narrows the frame to the set. False if they have no point in common.
fn refresh_frame(arrival: &mut Arrival) -> bool {
    arrival.tracked.iter().all(|&index| {
        let range = lp::range(&arrival.set.coordinates[index], &arrival.set.limits);
        range
            .and_then(|range| range.intersect(arrival.frame[index]))
            .map(|both| arrival.frame[index] = both)
            .is_some()
    })
}

/// The parts between the grid lines across one axis. Neighbours share a line, so nothing is lost.
fn split<'a>(whole: &Arrival<'a>, axis: usize, size: f64) -> impl Iterator<Item = Arrival<'a>> {
    let index = whole.tracked[axis];
    let range = whole.frame[index];
    let line = move |number: i64| (number as f64 + GRID_OFFSET) * size;
    let numbers = (range.lo() / size).floor() as i64 - 2..=(range.hi() / size).ceil() as i64;
    numbers.filter_map(move |number| {
        let strip = range.intersect(Interval::new(line(number), line(number + 1)))?;
        let mut part = Arrival { set: whole.set.clone(), frame: whole.frame.clone(), ..*whole };
        part.frame[index] = strip;
        part.set.restrict(&Form::coordinate(index).within(strip));
        refresh_frame(&mut part).then_some(part)
    })
}

fn directions<'a>(tracked: &'a [usize], sizes: &'a [f64]) -> impl Iterator<Item = Form> + 'a {
    let paired = if tracked.len() <= MOST_OCTAGON_COORDINATES { tracked.len() } else { 0 };
    let term = |axis: usize, sign: f64| (tracked[axis], Interval::point(sign / sizes[axis]));
    let diagonals = (0..paired).flat_map(|a| (0..a).map(move |b| (a, b))).flat_map(move |(a, b)| {
        [1.0, -1.0].map(|sign| Form { terms: vec![term(a, 1.0), term(b, sign)], constant: Interval::ZERO })
    });
    tracked.iter().map(|&index| Form::coordinate(index)).chain(diagonals)
}
