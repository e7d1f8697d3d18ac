//! Runs without a horizon: ever longer finite ones, and then a set that traps them.
//!
//! The trap is a union of cells of a grid. All runs are in it at time T, and a run from any of its cells
//! is safe for the time T and then in it again. If nothing depends on the time, that goes on for ever.

use std::collections::BTreeSet;

use super::Context;
use super::refine::{self, Cover, Piece, Stop};
use super::trouble::rounded;
use super::watch::enlarge;
use crate::engine::nonlinear::{Op, Reading};
use crate::engine::{Analysis, Budget, Finding, Goal, Unsupported};
use crate::model::{Horizon, Number, Problem};
use crate::numeric::Interval;

/// The horizons that are tried, in time constants of the initial state.
const HORIZONS: [f64; 5] = [4.0, 16.0, 64.0, 256.0, 1024.0];
/// The cells across the extent of the runs.
const FINENESSES: [f64; 4] = [2.0, 6.0, 18.0, 54.0];
const MOST_CELLS: usize = 2000;
/// In about nanoseconds: for one horizon, for its first try under inputs, for one grid, and for everything.
const HORIZON_WORK: f64 = 1e9;
const BEFORE_CELLS: f64 = 2e7;
const GRID_WORK: f64 = 4e8;
const MOST_WORK: f64 = 3e9;

pub fn analyse(problem: &Problem, goal: &Goal, budget: &Budget) -> Result<Analysis, Unsupported> {
    let time_constant = time_constant(&Reading::new(problem, goal)?)?;
    // No figure can hold all time, and no state is at the horizon.
    let mut goal = Goal { slices: None, ..goal.clone() };
    goal.observations.iter_mut().for_each(|observation| observation.at_horizon = false);
    let (mut work, mut reached, mut trouble) = (0.0, None, None);
    for multiple in HORIZONS {
        let length = 2f64.powf((multiple * time_constant).log2().round());
        let Some(horizon) = Number::shortest(length).filter(|_| work < MOST_WORK) else { break };
        let bounded = Problem { horizon: Horizon::Global(horizon), ..problem.clone() };
        let reading = Reading::new(&bounded, &goal)?;
        let context = Context::new(&reading, budget)?;
        let mut cover = Cover::new(&context);
        let pieces = refine::initial_pieces(&context);
        let result = match refine::is_forced(&context) && refine::suits_grid(&context) {
            true => cover.add(pieces.clone(), BEFORE_CELLS).or_else(|stop| {
                let Stop::Undecided(_) = stop else { return Err(stop) };
                cover.finished.clear();
                cover.add(pieces.into_iter().map(Piece::on_grid).collect(), HORIZON_WORK)
            }),
            false => cover.add(pieces, HORIZON_WORK),
        };
        match result {
            Ok(()) => reached = Some(rounded(length)),
            Err(Stop::Violated(witness)) => {
                return Ok(Analysis {
                    finding: Finding::Violated(witness),
                    ..Analysis::undecided(&goal, "")
                });
            }
            Err(Stop::Undecided(reason)) => {
                trouble = Some(reason);
                break;
            }
        }
        let is_trapped = is_autonomous(&context)
            && !drifts(&cover)
            && FINENESSES
                .into_iter()
                .any(|fineness| work + cover.work < MOST_WORK && trap(&mut cover, fineness));
        if is_trapped || cover.finished.iter().all(|(_, report)| report.last_extent.is_empty()) {
            let mut analysis = refine::conclude(&mut cover, Finding::Proved);
            analysis.enclosures.iter_mut().for_each(|enclosure| enclosure.at_horizon = Interval::ENTIRE);
            return Ok(analysis);
        }
        work += cover.work;
    }
    let advice = "no set was found that traps the runs for ever; give a --horizon";
    let reason = match (reached, trouble) {
        (None, Some(trouble)) => trouble,
        (None, None) => advice.into(),
        (Some(time), None) => format!("all runs are enclosed up to t = {time}, but {advice}"),
        (Some(time), Some(trouble)) => {
            let cause = trouble.split("; ").next().unwrap_or_default();
            format!("all runs are enclosed up to t = {time}, but {advice} (on a longer one, {cause})")
        }
    };
    Ok(Analysis::undecided(&goal, reason))
}

/// About the time in which the first initial state changes by its own size.
fn time_constant(reading: &Reading) -> Result<f64, Unsupported> {
    let start = reading.starts()?.swap_remove(0);
    let dynamics = reading.dynamics(&start.locations)?;
    let inputs = dynamics.inputs.iter().map(|input| input.range);
    let slots: Vec<f64> =
        start.bounds.iter().copied().chain([Interval::ZERO]).chain(inputs).map(Interval::mid).collect();
    let (mut slopes, n) = (Vec::new(), start.bounds.len());
    dynamics.rates.jacobian().approximate(&slots, &mut slopes);
    let slope = |row: usize, column: usize| slopes[row * slots.len() + column];
    let speed =
        (0..n * n).map(|at| (slope(at / n, at % n) * slope(at % n, at / n)).abs().sqrt()).fold(0.0, f64::max);
    Ok(if (1e-12..1e12).contains(&speed) { 1.0 / speed } else { 1.0 })
}

/// Whether there is one mode, which neither reads the time nor ends before the horizon.
fn is_autonomous(context: &Context) -> bool {
    let [stay] = &context.stays[..] else { return false };
    let dynamics = &stay.dynamics;
    let regions = dynamics.forbidden.iter().map(|region| &region.tape);
    let mut tapes = regions.chain([&dynamics.rates, &dynamics.invariant.tape, &dynamics.observations]);
    stay.horizon.lo() > 0.0 && !tapes.any(|tape| tape.reads(dynamics.states.len()))
}

/// Whether some state moves one way, wherever near the runs it is. A trap is then not worth seeking.
fn drifts(cover: &Cover) -> bool {
    let dynamics = &cover.context.stays[0].dynamics;
    let mut extent = Vec::new();
    cover.finished.iter().for_each(|(_, report)| enlarge(&mut extent, &report.extent));
    let near = extent.iter().map(|range| range.widen(range.width()));
    let slots: Vec<Interval> = near.chain(dynamics.inputs.iter().map(|input| input.range)).collect();
    slots.len() < dynamics.slot_count()
        || dynamics.rates.enclose(&slots).is_ok_and(|rates| rates.iter().any(|rate| !rate.contains(0.0)))
}

/// Adds the cells of a trap to a cover of all runs up to the horizon, if it finds one.
fn trap(cover: &mut Cover, fineness: f64) -> bool {
    let (context, known) = (cover.context, cover.finished.len());
    let (grid, is_on_grid) =
        (Grid::new(cover, fineness), cover.finished.iter().any(|(piece, _)| piece.is_on_grid()));
    let (mut cells, mut seen, most_work) = (BTreeSet::new(), 0, cover.work + GRID_WORK);
    loop {
        let lasts = cover.finished[seen..]
            .iter()
            .map(|(_, report)| &report.last_extent)
            .filter(|last| !last.is_empty());
        let Some(met) = lasts.map(|last| grid.cells_over(last)).collect::<Option<Vec<_>>>() else { break };
        let new = met.into_iter().flatten().filter(|cell| cells.insert(cell.clone()));
        let open = new.map(|cell| Piece::new(context, 0, grid.bounds(&cell), false));
        let open: Vec<Piece> = open.map(|piece| if is_on_grid { piece.on_grid() } else { piece }).collect();
        seen = cover.finished.len();
        if open.is_empty() {
            return true;
        } else if cells.len() > MOST_CELLS || cover.work > most_work || cover.add(open, most_work).is_err() {
            break;
        }
    }
    cover.finished.truncate(known);
    false
}

/// For each state, the cell in the middle of the states at the horizon, and whether the state is
/// constant. One that is has a single cell, which it never leaves.
struct Grid(Vec<(Interval, bool)>);

impl Grid {
    fn new(cover: &Cover, fineness: f64) -> Self {
        let (mut extent, mut last) = (Vec::new(), Vec::new());
        for (_, report) in &cover.finished {
            enlarge(&mut extent, &report.extent);
            enlarge(&mut last, &report.last_extent);
        }
        let rates = &cover.context.stays[0].dynamics.rates;
        let axis = |((&output, extent), last): ((&usize, Interval), Interval)| match rates.ops[output]
            == Op::Constant(Interval::ZERO)
        {
            true => (last, true),
            false => {
                (Interval::around(last.mid(), (extent.rad() + 1e-6 * extent.mag() + 1e-30) / fineness), false)
            }
        };
        Self(rates.outputs.iter().zip(extent).zip(last).map(axis).collect())
    }

    /// Cell k reaches from k to k + 1 widths above the lower end of the middle one.
    fn cells_over(&self, ranges: &[Interval]) -> Option<Vec<Vec<i32>>> {
        let mut cells = vec![Vec::new()];
        for (&(middle, is_constant), &range) in self.0.iter().zip(ranges) {
            let places = if is_constant { Interval::ZERO } else { (range - middle.lo()) / middle.width() };
            if places.mag() > 1e6 || places.width().max(1.0) * cells.len() as f64 > MOST_CELLS as f64 {
                return None;
            }
            let places = places.lo().floor() as i32..=places.hi().floor() as i32;
            cells = cells
                .iter()
                .flat_map(|cell| places.clone().map(move |place| [&cell[..], &[place]].concat()))
                .collect();
        }
        Some(cells)
    }

    fn bounds(&self, cell: &[i32]) -> Vec<Interval> {
        let range = |(&(middle, _), &place): (&(Interval, bool), &i32)| {
            Interval::new(place.into(), f64::from(place + 1)) * middle.width() + middle.lo()
        };
        self.0.iter().zip(cell).map(range).collect()
    }
}
