//! Proves that a run without jumps makes about the choices of a guide, and ends in the forbidden set.
//!
//! The floats of the guide only propose. The run starts from exact values next to them, and is
//! enclosed by the same steps as any set.

mod ending;
mod run;

use run::Run;

use super::Context;
use crate::engine::nonlinear::Start;
use crate::model::{Segment, Symbol, Witness};
use crate::numeric::Interval;

/// By these shares of their ranges, choices are moved towards the middle, and so off boundaries.
const RETREATS: [f64; 5] = [0.0, 1e-8, -1e-8, 1e-5, 1e-3];
/// A start whose box is further from the guide than this share of its size is not the guide's.
const NEARBY: f64 = 1e-6;
/// The run may end earlier than the guide by these shares of its time.
const HEAD_STARTS: [f64; 5] = [0.0, 1e-9, 1e-6, 1e-4, 1e-2];

pub fn validated(context: &Context, guide: &Witness) -> Option<Witness> {
    let value = |variable| guide.state.iter().find(|entry| entry.0 == variable).map_or(0.0, |entry| entry.1);
    let wish: Vec<f64> = context.reading.states.iter().map(|&variable| value(variable)).collect();
    let is_near = |start: &&Start| {
        start.locations == guide.locations
            && start
                .bounds
                .iter()
                .zip(&wish)
                .all(|(range, &at)| range.widen(NEARBY * range.mag()).contains(at))
    };
    let mut tries =
        context.starts.iter().filter(is_near).flat_map(|start| RETREATS.map(|retreat| (start, retreat)));
    tries.find_map(|(start, retreat)| match follow(context, start, &wish, guide, retreat) {
        Ok(witness) => Some(Some(witness)),
        Err(Miss::Far) => Some(None),
        Err(Miss::Near) => None,
    })?
}

/// Whether slightly other choices might do.
enum Miss {
    Near,
    Far,
}

fn follow(
    context: &Context,
    start: &Start,
    wish: &[f64],
    guide: &Witness,
    retreat: f64,
) -> Result<Witness, Miss> {
    let stay = context.stay_of(start);
    let retreated = |value: f64, range: Interval| value + retreat * (range.mid() - value);
    let wish: Vec<f64> =
        wish.iter().zip(&start.bounds).map(|(&value, &range)| retreated(value, range)).collect();
    let (states, mut witness) = start.member(&wish).ok_or(Miss::Near)?;
    let mut run = Run::new(stay, &states, context.budget);
    let mut values: Vec<f64> = stay.dynamics.inputs.iter().map(|input| input.range.mid()).collect();

    let only = [Segment::default()];
    let segments = if guide.segments.is_empty() { &only[..] } else { &guide.segments };
    for (position, segment) in segments.iter().enumerate() {
        let given = segment.inputs.iter().map(|&(variable, value)| (Symbol::Var(variable), value));
        let rates = segment.rates.iter().map(|&(variable, value)| (Symbol::Primed(variable), value));
        let given: Vec<(Symbol, f64)> = given.chain(rates).collect();
        for (value, input) in values.iter_mut().zip(&stay.dynamics.inputs) {
            let inner = input.inner.ok_or(Miss::Far)?;
            let wished = given.iter().find(|entry| entry.0 == input.symbol).map_or(*value, |entry| entry.1);
            *value = retreated(wished, inner).clamp(inner.lo(), inner.hi());
        }
        run.hold(&values).ok_or(Miss::Near)?;
        let (now, mut until) = (witness.end(), segment.until.min(stay.horizon.lo()).max(witness.end()));
        if position + 1 < segments.len() {
            run.pass(until.into()).ok_or(Miss::Near)?;
        } else {
            let ends = HEAD_STARTS.map(|share| (until - share * until).max(now));
            run.pass(ends[ends.len() - 1].into()).ok_or(Miss::Near)?;
            let horizon = &context.reading.problem.horizon;
            let found = ends.into_iter().find_map(|end| ending::inside(&run, end, horizon));
            let has_boundaries = !stay.dynamics.invariant.sides.is_empty();
            until = found.or_else(|| ending::on_boundary(&run, until)).ok_or(if has_boundaries {
                Miss::Near
            } else {
                Miss::Far
            })?;
        }
        witness.segments.push(stay.dynamics.segment(until.max(now), &values));
    }
    Ok(witness)
}
