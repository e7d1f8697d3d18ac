//! Refines the pieces on which the bounds of observations are too far out.

use super::{Cover, Piece};
use crate::engine::taylor::Context;
use crate::engine::taylor::watch::{Bound, Report};
use crate::engine::{Enclosure, Observation};
use crate::numeric::Interval;
use crate::simulate::search::{self, Effort};

/// An accuracy below this is taken to mean "as well as is cheap", which is at least `MODEST`.
const FINEST: f64 = 1e-3;
const MODEST: f64 = 0.04;
/// The work, in about nanoseconds, that is cheap, and the most that accuracy is worth.
const CHEAP: f64 = 1.5e7;
const MOST_WORK: f64 = 6e9;
/// The next round is expected to cost this many times what its pieces did.
const GROWTH: f64 = 3.0;
/// The rounds in which the worst excess may fail to shrink to this share.
const PATIENCE: usize = 3;
const PROGRESS: f64 = 0.8;
/// An excess below this share of the values is no miss, however narrow their range.
const ROUNDING: f64 = 1e-9;

/// For each observation: over time and at the horizon, each for the two signs.
type Bounds = Vec<[[Bound; 2]; 2]>;

/// The enclosures, and a note if they miss their accuracy. The cover's pieces still hold all runs.
pub fn sharpen(cover: &mut Cover) -> (Vec<Enclosure>, Option<String>) {
    let observations = &cover.context.reading.goal.observations;
    let mut bounds = merged(cover);
    if super::is_forced(cover.context) || cover.finished.iter().any(|(piece, _)| piece.is_on_grid()) {
        add_simulated(cover.context, &mut bounds);
    }
    let (mut record, mut stalls) = (f64::INFINITY, 0);
    loop {
        let worst = excess(observations, &bounds, &bounds, 0.0);
        (record, stalls) = if worst < PROGRESS * record { (worst, 0) } else { (record, stalls + 1) };
        let is_rough = |report: &Report| excess(observations, &bounds, &report.bounds, 0.0) > 1.0;
        let rough = cover.finished.iter().filter(|(_, report)| is_rough(report));
        let is_cheap = cover.work + GROWTH * rough.map(|(_, report)| report.work).sum::<f64>() <= CHEAP;
        let (before, mut open) = (cover.finished.clone(), Vec::new());
        cover.finished.retain(|(piece, report)| {
            let need = excess(observations, &bounds, &report.bounds, if is_cheap { 0.0 } else { MODEST });
            let parts = (stalls < PATIENCE && need > 1.0)
                .then(|| refined(cover.context, piece, report, need))
                .flatten();
            parts.map(|parts| open.extend(parts.into_iter().map(|part| part.cleared()))).is_none()
        });
        if open.is_empty() || cover.work > MOST_WORK || cover.add(open, 2.0 * MOST_WORK).is_err() {
            cover.finished = before;
            break;
        }
        let newer = merged(cover);
        for (known, new) in bounds.iter_mut().flatten().flatten().zip(newer.iter().flatten().flatten()) {
            *known = Bound { upper: known.upper.min(new.upper), reached: known.reached.max(new.reached) };
        }
    }
    let range = |[hi, lo]: [Bound; 2]| Interval::new(-lo.upper, hi.upper);
    let enclosures = bounds
        .iter()
        .map(|&[over_time, last]| Enclosure { over_time: range(over_time), at_horizon: range(last) });
    // Single runs are enclosed as well as rounding allows, and their range at the horizon is a point.
    let has_range = cover.context.branches || cover.finished.iter().any(|(piece, _)| !piece.is_point());
    let is_missed = has_range && excess(observations, &bounds, &bounds, 0.0) > 1.0;
    (
        enclosures.collect(),
        is_missed.then(|| "some bounds may be wider than the accuracy that was asked for".into()),
    )
}

/// Skips a degree that cannot gain the factor that is needed.
fn refined(context: &Context, piece: &Piece, report: &Report, need: f64) -> Option<Vec<Piece>> {
    let parts = piece.refined(context, &report.blame)?;
    let further = match &parts[..] {
        [only] if !context.branches && need > 2.0 * report.blame.gain_of_degree() => {
            only.refined(context, &report.blame)
        }
        _ => None,
    };
    Some(further.filter(|further| further.len() == 1).unwrap_or(parts))
}

fn merged(cover: &Cover) -> Bounds {
    let mut bounds = vec![[[Bound::NONE; 2]; 2]; cover.context.reading.goal.observations.len()];
    for (piece, report) in &cover.finished {
        let pairs = bounds.iter_mut().flatten().flatten().zip(report.bounds.iter().flatten().flatten());
        for (bound, &more) in pairs {
            bound.raise(if piece.is_initial && !piece.is_on_grid() {
                more
            } else {
                Bound { upper: more.upper, ..Bound::NONE }
            });
        }
    }
    bounds
}

/// For when the polynomials do not show how far runs get: inputs are in the error, and cells are wider.
fn add_simulated(context: &Context, bounds: &mut Bounds) {
    let observations = &context.reading.goal.observations;
    if observations.is_empty() {
        return;
    }
    let exprs: Vec<_> = observations.iter().map(|observation| observation.expr.clone()).collect();
    let effort = Effort::millis(50).until(context.budget.deadline);
    for (bounds, attained) in bounds
        .iter_mut()
        .zip(search::attained(&context.reading.problem, &exprs, effort).into_iter().flatten())
    {
        for ([hi, lo], extremes) in bounds.iter_mut().zip([attained.over_time, attained.at_horizon]) {
            if let Some(extremes) = extremes {
                (hi.reached, lo.reached) = (hi.reached.max(extremes.max), lo.reached.max(-extremes.min));
            }
        }
    }
}

/// How far `own` bounds exceed what any run reaches, as a multiple of what is allowed. `floor` replaces
/// accuracies that are too fine to insist on.
fn excess(observations: &[Observation], all: &Bounds, own: &Bounds, floor: f64) -> f64 {
    let mut worst = 0.0;
    for ((observation, all), own) in observations.iter().zip(all).zip(own) {
        let accuracy = observation.accuracy.max(if observation.accuracy < FINEST { floor } else { 0.0 });
        for when in (0..2).filter(|&when| [observation.over_time, observation.at_horizon][when]) {
            let [hi, lo] = all[when].map(|bound| bound.reached);
            let size = all[0]
                .iter()
                .map(|bound| bound.upper.abs())
                .filter(|size| size.is_finite())
                .fold(1e-80, f64::max);
            let allowed = accuracy * (hi + lo).max(0.0) + ROUNDING * size;
            for (all, own) in all[when].iter().zip(&own[when]) {
                worst = ((own.upper.min(all.upper) - all.reached) / allowed).max(worst);
            }
        }
    }
    worst
}
