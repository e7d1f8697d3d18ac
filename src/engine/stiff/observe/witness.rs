//! Proves that a run from a thin set enters the forbidden set.

use super::cells::{WHOLE, first_doubt, refine, samples};
use super::profile::Quantity;
use super::question::{Question, Sides};
use crate::engine::Budget;
use crate::engine::stiff::run::Run;
use crate::engine::stiff::stop::Stop;
use crate::numeric::Interval;

/// A time by which every run of the set has been in the forbidden set, within the invariant all the
/// way. It is at the first peak of the depth, where a simulation confirms it most easily.
pub fn time_of_violation(mut run: Run, question: &Question, budget: &Budget) -> Result<Option<f64>, Stop> {
    let field = run.field;
    let mut best: Option<(f64, f64)> = None;
    while !run.is_over {
        let step = match run.advance(budget) {
            Ok(step) => step,
            Err(_) if best.is_some() => break,
            Err(stop) => return Err(stop),
        };
        let invariant = Sides::during(question.invariant(field), field, &step);
        let doubt = first_doubt(WHOLE, &|cell| invariant.include(cell));
        let live = Some(Interval::new(-1.0, doubt.unwrap_or(1.0))).filter(|live| !live.is_point());
        let regions = question.forbidden.iter().map(|region| Sides::during(region, field, &step));
        let entries = regions.filter_map(|sides| entry(&sides, live?));
        match entries.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((depth, place)) if best.is_none_or(|best| depth > best.0) => {
                let time = question.clock.during(field, &step).at(place).middle;
                best = Some((depth, time.min(question.horizon.lo()).max(0.0)));
            }
            _ if best.is_some() => break,
            _ => {}
        }
        if doubt.is_some() {
            return Ok(best.map(|best| best.1));
        }
    }
    let at_horizon = |quantity: &Quantity| quantity.at(field, &run.cloud, question.horizon).0;
    let at_last = || (run.is_over && question.forbids(&at_horizon)).then(|| question.horizon.mid());
    Ok(best.map(|best| best.1).or_else(at_last))
}

/// A place by which every run has met the sides, and the depth there.
fn entry(sides: &Sides, live: Interval) -> Option<(f64, f64)> {
    let mut found = None;
    refine(live, &mut |cell, _| {
        if found.is_some() || sides.exclude(cell) {
            return true;
        }
        let middle = sides.include(cell.mid().into()).then(|| cell.mid());
        found = middle.or_else(|| crosses(sides, cell).then(|| cell.hi()));
        found.is_some()
    });
    let places = samples(live).filter(|&place| sides.include(place.into())).chain(found);
    places.map(|place| (sides.depth(place), place)).max_by(|a, b| a.0.total_cmp(&b.0))
}

/// The excess of one equality is continuous and changes its sign, while all other sides hold.
fn crosses(Sides(sides): &Sides, cell: Interval) -> bool {
    let Some(mirror) = sides.iter().position(|(side, _)| side.is_mirror) else { return false };
    let mut others =
        sides.iter().enumerate().filter(|(position, _)| *position != mirror && position + 1 != mirror);
    let track = &sides[mirror].1;
    let [first, last] = [cell.lo(), cell.hi()].map(|place| track.range(place.into()));
    (first.hi() < 0.0 && last.lo() > 0.0 || first.lo() > 0.0 && last.hi() < 0.0)
        && track.is_defined(cell)
        && others.all(|(_, (side, track))| side.admits(track.range(cell).hi()))
}
