//! Splits the initial sets and raises the effort until the property is decided and the observations
//! are accurate.

mod accuracy;
mod cover;
mod piece;

use cover::in_parallel;
pub use cover::{Cover, Stop};
pub use piece::Piece;

use super::{Cause, Context, cells};
use crate::engine::hybrid::Figure;
use crate::engine::{Analysis, Finding, Slice};

/// After a violation, this much work may go into enclosing the runs for the observations' sake.
const AFTERMATH: f64 = 1e9;
/// The work of the first turns of plain pieces and of pieces on a grid: without inputs, and with them.
const FIRST_TURNS: [[f64; 2]; 2] = [[1e9, 5e8], [2e7, 2e8]];
/// Each turn may go on to this many times the work of the last.
const NEXT_TURN: f64 = 3.0;
/// With more pieces than this, each gets longer slices.
const FINELY_SLICED: f64 = 16.0;

pub fn analyse(context: &Context) -> Analysis {
    let goal = context.reading.goal;
    let cleared = || initial_pieces(context).into_iter().map(Piece::cleared);
    let enclosed = |pieces: Vec<Piece>, finding: Finding| {
        let mut cover = Cover::new(context);
        match !goal.observations.is_empty() && cover.add(pieces, AFTERMATH).is_ok() {
            true => conclude(&mut cover, finding),
            false => Analysis { finding, ..Analysis::undecided(goal, "") },
        }
    };
    match decide(context) {
        Ok(mut cover) => {
            let analysis = conclude(&mut cover, Finding::Proved);
            let is_plain = cover.finished.iter().all(|(piece, _)| !piece.is_on_grid());
            if analysis.notes.is_empty() || !is_plain || !is_forced(context) || !suits_grid(context) {
                return analysis;
            }
            let second = enclosed(cleared().map(Piece::on_grid).collect(), Finding::Proved);
            if second.statistics.is_empty() { analysis } else { analysis.improved_by(second) }
        }
        Err(Stop::Violated(witness)) => enclosed(cleared().collect(), Finding::Violated(witness)),
        Err(Stop::Undecided(reason)) => Analysis::undecided(goal, reason),
    }
}

/// A cover of all runs. Plain pieces and pieces on a grid take turns, since either may be far better.
fn decide<'a>(context: &'a Context<'a>) -> Result<Cover<'a>, Stop> {
    let mut covers = [Cover::new(context), Cover::new(context)];
    covers[0].glance()?;
    covers[0].postponed = initial_pieces(context);
    if suits_grid(context) {
        covers[1].postponed = initial_pieces(context).into_iter().map(Piece::on_grid).collect();
    }
    let (mut allowances, mut farthest) =
        (FIRST_TURNS[usize::from(is_forced(context))], (-1.0, String::new()));
    for turn in [0, 1].into_iter().cycle() {
        let is_alone = covers[1 - turn].postponed.is_empty();
        let open = std::mem::take(&mut covers[turn].postponed);
        if !open.is_empty() {
            match covers[turn].add(open, if is_alone { f64::INFINITY } else { allowances[turn] }) {
                Ok(()) => return Ok(std::mem::replace(&mut covers[turn], Cover::new(context))),
                Err(Stop::Undecided(reason)) if covers[turn].reached >= farthest.0 => {
                    farthest = (covers[turn].reached, reason)
                }
                Err(Stop::Undecided(_)) => {}
                Err(violated) => return Err(violated),
            }
        }
        allowances[turn] *= NEXT_TURN;
        // Without inputs, no grid helps where a single run fails.
        let is_hopeless = turn == 0 && covers[0].is_stuck && !is_forced(context);
        if is_hopeless || (is_alone && covers[turn].postponed.is_empty()) || context.budget.is_spent() {
            break;
        }
    }
    let (is_late, reason) = (context.budget.is_spent(), farthest.1);
    let late = Cause::Spent.describe(0.0);
    Err(Stop::Undecided(if is_late && !reason.starts_with(&late) {
        format!("{late} while {reason}")
    } else {
        reason
    }))
}

pub fn is_forced(context: &Context) -> bool {
    context.stays.iter().any(|stay| stay.field.is_forced())
}

pub fn suits_grid(context: &Context) -> bool {
    !context.stays.is_empty() && (1..=cells::MOST_STATES).contains(&context.reading.states.len())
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
