//! Splits the initial sets and raises the effort until the property is decided and the observations
//! are accurate.

mod accuracy;
mod cover;
mod piece;

use cover::in_parallel;
pub use cover::{Cover, Stop};
pub use piece::Piece;

use super::{Context, cells};
use crate::engine::hybrid::Figure;
use crate::engine::{Analysis, Finding, Slice};

/// After a violation, this much work may go into enclosing the runs for the observations' sake.
const AFTERMATH: f64 = 1e9;
/// Under inputs, pieces of the initial set and a grid take turns, each with so much work.
const TURNS: [(bool, f64); 4] = [(false, 2e7), (true, 3e8), (false, 1e9), (true, f64::INFINITY)];
/// With more pieces than this, each gets longer slices.
const FINELY_SLICED: f64 = 16.0;

pub fn analyse(context: &Context) -> Analysis {
    if !suits_grid(context) {
        return analyse_from(context, &initial_pieces(context), f64::INFINITY);
    }
    let mut best = Analysis::undecided(context.reading.goal, "");
    for (is_on_grid, most_work) in TURNS {
        let prepared = |piece: Piece| if is_on_grid { piece.on_grid() } else { piece };
        let pieces = initial_pieces(context).into_iter().map(prepared);
        let pieces: Vec<Piece> =
            pieces.map(|piece| if best.is_decided() { piece.cleared() } else { piece }).collect();
        best = best.improved_by(analyse_from(context, &pieces, most_work));
        let is_done =
            best.is_decided() && (is_on_grid || best.notes.is_empty() || best.finding != Finding::Proved);
        if is_done || context.budget.is_spent() {
            break;
        }
    }
    best
}

pub fn suits_grid(context: &Context) -> bool {
    context.stays.iter().any(|stay| stay.field.is_forced())
        && context.reading.states.len() <= cells::MOST_STATES
}

fn analyse_from(context: &Context, pieces: &[Piece], most_work: f64) -> Analysis {
    let goal = context.reading.goal;
    let mut cover = Cover::new(context);
    let finding = match cover.glance().and_then(|()| cover.add(pieces.to_vec(), most_work)) {
        Ok(()) => return conclude(&mut cover, Finding::Proved),
        Err(Stop::Violated(witness)) => Finding::Violated(witness),
        Err(Stop::Undecided(reason)) => return Analysis::undecided(goal, reason),
    };
    if !goal.observations.is_empty() {
        let mut cover = Cover::new(context);
        if cover.add(pieces.iter().cloned().map(Piece::cleared).collect(), AFTERMATH).is_ok() {
            return conclude(&mut cover, finding);
        }
    }
    Analysis { finding, ..Analysis::undecided(goal, "") }
}

pub fn initial_pieces(context: &Context) -> Vec<Piece> {
    let starts = context.starts.iter().enumerate();
    starts.map(|(position, start)| Piece::new(context, position, start.bounds.clone(), true)).collect()
}

/// For a cover of all runs.
pub fn conclude(cover: &mut Cover, finding: Finding) -> Analysis {
    let (enclosures, note) = accuracy::sharpen(cover);
    let finished = || cover.finished.iter();
    let statistics = vec![
        ("steps", finished().map(|(_, report)| report.steps).sum::<usize>() as f64),
        ("pieces", finished().count() as f64),
        ("degree", finished().map(|(piece, _)| piece.precision.degree).max().unwrap_or(0) as f64),
    ];
    let slices =
        cover.context.reading.goal.slices.and_then(|wanted| slices(cover, wanted)).unwrap_or_default();
    Analysis { finding, enclosures, statistics, slices, notes: note.into_iter().collect() }
}

/// Runs the pieces again, since keeping the slices of all that are tried would take too much memory.
fn slices(cover: &Cover, wanted: usize) -> Option<Vec<Slice>> {
    let coarsening = (cover.finished.len() as f64 / FINELY_SLICED).sqrt().clamp(1.0, 4.0);
    let length = coarsening * cover.context.duration / wanted.max(1) as f64;
    let mut figure = Figure::new(wanted);
    for wave in cover.finished.chunks(16) {
        let pieces: Vec<Piece> = wave.iter().map(|(piece, _)| piece.clone().cleared()).collect();
        for (report, result) in
            in_parallel(cover.context, &pieces, |context, piece| piece.run(context, Some(length.max(1e-300))))
        {
            result.ok()?;
            report.slices.into_iter().for_each(|slice| figure.add(slice));
        }
    }
    Some(figure.into_slices())
}
