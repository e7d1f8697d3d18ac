//! z' = Az, by Taylor series on steps of a few time constants, or by longer exact steps.

use std::array::from_fn;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::LazyLock;

use super::ladder::Ladder;
use super::symmetric::Spectrum;
use super::{Course, Matrix, largest};
use crate::simulate::curve::{Blend, NODES, Nodes, POINTS};
use crate::simulate::meter::{Halt, Meter};
use crate::simulate::piece::{Piece, Watch};

/// A step times the matrix's radius. Terms then reach 11 times the state, and a piece is good to 1e-13.
const STEP_RADIUS: f64 = 4.0;
const MOST_TERMS: usize = 56;
const TYPICAL_TERMS: usize = 28;
/// A series this short shows that the fastest modes have died out.
const SMOOTH_TERMS: usize = 22;
/// The most steps between two tries of a longer step.
const LONGEST_PAUSE: u32 = 32;

static POWERS: LazyLock<[Nodes; MOST_TERMS]> =
    LazyLock::new(|| from_fn(|k| POINTS.map(|s| s.powi(k as i32))));

pub struct AffineFlow {
    pub matrix: Matrix,
    radius: OnceCell<f64>,
    spectrum: OnceCell<Option<Spectrum>>,
    transposed: OnceCell<Box<Self>>,
    ladder: RefCell<Option<Ladder>>,
    /// The ladder is built once the series has cost as much as that will.
    series_work: Cell<usize>,
}

/// The room for summing a series.
struct Series {
    sum: Vec<f64>,
    term: Vec<f64>,
    next: Vec<f64>,
    /// The number of terms of the last sum.
    terms: usize,
}

impl AffineFlow {
    pub fn new(matrix: Matrix) -> Self {
        let (radius, spectrum) = (OnceCell::new(), OnceCell::new());
        let (transposed, ladder) = (OnceCell::new(), RefCell::new(None));
        Self { matrix, radius, spectrum, transposed, ladder, series_work: Cell::new(0) }
    }

    pub fn transposed(&self) -> &Self {
        self.transposed.get_or_init(|| Box::new(Self::new(self.matrix.transposed())))
    }

    /// Follows any vector from time 0 for the whole of `length`.
    pub fn sweep(
        &self,
        vector: &mut [f64],
        length: f64,
        watch: &Rc<Watch>,
        meter: &Meter,
        see: &mut dyn FnMut(&Piece),
    ) -> Result<(), Halt> {
        let visit = &mut |piece: &Piece| {
            see(piece);
            None
        };
        let mut course =
            Course { from: 0.0, to: length, reach: length, stride: 1.0, clock: None, watch, meter, visit };
        self.follow(vector, &mut course).map(drop)
    }

    /// Gives the elapsed time at which the visitor stopped the flow, if it did.
    pub fn follow(&self, state: &mut [f64], course: &mut Course) -> Result<Option<f64>, Halt> {
        let length = course.to - course.from;
        if let Some(spectrum) = self.spectrum.get_or_init(|| Spectrum::of(&self.matrix))
            && spectrum.suits(length, course.watch.slots.len())
        {
            return spectrum.widened(course.stride).follow(&self.matrix, state, course);
        }
        let base = course.stride * STEP_RADIUS / self.radius.get_or_init(|| self.matrix.radius());
        let size = state.len();
        let mut series =
            Series { sum: vec![0.0; size], term: vec![0.0; size], next: vec![0.0; size], terms: MOST_TERMS };
        let mut piece = Piece::instant(course.from, state, course.watch);
        let step_cost = TYPICAL_TERMS * self.term_cost(&piece);
        let lowest_rung = Ladder::lowest_useful_rung(size, step_cost);
        let (mut peaks, mut nodes) = (Vec::new(), Vec::new());
        let (mut elapsed, mut rung, mut pause, mut next_pause) = (0.0, None, 0, 1);
        while elapsed < length {
            let left = length - elapsed;
            let higher = rung.map_or(lowest_rung, |rung| rung + 1);
            let climbs = pause == 0
                && (rung.is_some() || lowest_rung == 0 || series.terms <= SMOOTH_TERMS)
                && Ladder::step(base, higher) <= course.reach.min(2.0 * left)
                && Ladder::pays_off(size, self.series_work.get());
            pause -= u32::from(pause > 0);
            let (step, stop);
            if let Some(tried) = if climbs { Some(higher) } else { rung } {
                let mut ladder = self.ladder.borrow_mut();
                ladder.take_if(|ladder| ladder.base != base);
                let ladder = ladder.get_or_insert_with(|| Ladder::new(&self.matrix, base, course.meter));
                if !ladder.take(tried, state, &mut peaks, &mut nodes, course.meter)? {
                    rung = tried.checked_sub(1).filter(|&lower| lower >= lowest_rung);
                    (pause, next_pause) = (next_pause, LONGEST_PAUSE.min(2 * next_pause));
                    continue;
                }
                next_pause = if climbs { 1 } else { next_pause };
                rung = Some(tried);
                let full = Ladder::step(base, tried);
                step = full.min(left);
                piece.nodes.iter_mut().zip(&course.watch.slots).for_each(|(to, &slot)| *to = nodes[slot]);
                if step < full {
                    piece = piece.part(0.0, step / full);
                }
                stop = course.show(&mut piece, elapsed, step);
                let blend = Blend::at(stop.unwrap_or(1.0) * step / full);
                state.iter_mut().zip(&nodes).for_each(|(value, values)| *value = blend.of(values));
            } else {
                let mut tried = base.min(course.reach).min(left);
                while !self.sum(state, tried, &mut series, &mut piece, course.meter)? {
                    tried /= 2.0;
                    if tried <= 1e-15 * elapsed.max(1e-30 * length) {
                        return Err(Halt::Singular(course.from + elapsed));
                    }
                }
                step = tried;
                self.series_work.set(self.series_work.get() + step_cost);
                stop = course.show(&mut piece, elapsed, step);
                match stop {
                    Some(s) if piece.nodes.len() == size => {
                        let value = piece.state(s);
                        series.sum.iter_mut().enumerate().for_each(|(slot, sum)| *sum = value(slot));
                    }
                    Some(s) => drop(self.sum(state, s * step, &mut series, &mut piece, course.meter)?),
                    None => {}
                }
                state.copy_from_slice(&series.sum);
            }
            if let Some(s) = stop {
                return Ok(Some(elapsed + s * step));
            }
            elapsed = if step == left { length } else { elapsed + step };
            course.set_clock(state, elapsed);
        }
        Ok(None)
    }

    fn term_cost(&self, piece: &Piece) -> usize {
        20 + self.matrix.cost + 2 * self.matrix.dimension + 6 * piece.nodes.len()
    }

    /// Sums the series over one step, or says that the step is too long.
    fn sum(
        &self,
        state: &[f64],
        step: f64,
        series: &mut Series,
        piece: &mut Piece,
        meter: &Meter,
    ) -> Result<bool, Halt> {
        let Series { sum, term, next, terms } = series;
        sum.copy_from_slice(state);
        term.copy_from_slice(state);
        piece
            .nodes
            .iter_mut()
            .zip(&piece.watch.slots)
            .for_each(|(values, &slot)| *values = [state[slot]; NODES]);
        let mut floor = 0.0;
        for (k, powers) in POWERS.iter().enumerate().skip(1) {
            meter.charge(self.term_cost(piece))?;
            next.fill(0.0);
            self.matrix.add_product(step / k as f64, term, next);
            std::mem::swap(term, next);
            if k == 1 {
                floor = 1e-22 * largest(term);
            }
            // Beyond the degree of a piece, a term leaves 2·4^-k of itself unresolved.
            if k == NODES && largest(term) > 1e-2 * largest(state).max(largest(sum)) {
                return Ok(false);
            }
            let mut goes_on = false;
            for (sum, term) in sum.iter_mut().zip(&*term) {
                *sum += term;
                goes_on |= term.abs() > 2e-17 * sum.abs() + floor;
            }
            for (values, &slot) in piece.nodes.iter_mut().zip(&piece.watch.slots) {
                if term[slot] != 0.0 {
                    values.iter_mut().zip(powers).for_each(|(value, power)| *value += term[slot] * power);
                }
            }
            if !goes_on {
                *terms = k;
                return Ok(sum.iter().all(|value| value.abs() < 1e300));
            }
        }
        Ok(false)
    }
}
