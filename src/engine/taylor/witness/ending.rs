//! Proves that a run gets into the forbidden set at about a given time.

use super::run::{Run, holds};
use crate::engine::hybrid::{Inequality, settle};
use crate::engine::nonlinear::Conditions;
use crate::model::{Constraint, Expr, Horizon, Relation, Symbol};
use crate::numeric::Interval;

/// The half-widths of the spans in which a boundary is sought, as shares of the time.
const WINDOWS: [f64; 3] = [1e-8, 1e-5, 3e-3];

/// A time next to `end` at which the state is in a region. Bounds on the time are met exactly.
pub fn inside(run: &Run, end: f64, horizon: &Horizon) -> Option<f64> {
    let dynamics = &run.stay.dynamics;
    let is_on_time = |side: &Inequality| !side.excess.mentions(|symbol| symbol != Symbol::Time);
    let time = Expr::Symbol(Symbol::Time);
    let mut bounds = dynamics.mode.invariant.clone();
    match horizon {
        _ if dynamics.mode.urgent => {
            bounds.push(Constraint::new(time.clone(), Relation::AtMost, Expr::integer(0)))
        }
        Horizon::Global(last) | Horizon::PerStay(last) => {
            bounds.push(Constraint::new(time.clone(), Relation::AtMost, last.clone().into()));
        }
        Horizon::Unbounded => {}
    }
    let bounds = bounds.iter().flat_map(Inequality::of);
    let bounds: Vec<_> =
        bounds.map(|side| Inequality { excess: dynamics.resolved(&side.excess), ..side }).collect();
    dynamics.forbidden.iter().find_map(|region| {
        let on_time = region.sides.iter().chain(&bounds).filter(|side| is_on_time(side)).cloned().collect();
        let (values, open) = settle(&[(Symbol::Time, end)], on_time, &|_| None)?;
        let is_true = |side: Inequality| {
            let relation = if side.is_strict { Relation::Less } else { Relation::AtMost };
            Constraint::new(side.excess, relation, Expr::integer(0)).truth() == Some(true)
        };
        open.into_iter().all(is_true).then_some(())?;
        let (until, mut run): (Interval, _) = (values[0].1.constant()?, run.clone());
        run.pass(until)?;
        let mut sides = region.sides.iter().zip(region.tape.enclose(&run.slots()).ok()?);
        sides.all(|(side, excess)| is_on_time(side) || holds(side, excess)).then_some(until.mid())
    })
}

/// A time next to `end` at which the run is on the boundary of a region, for one that has no inside or
/// whose inside the invariant forbids. The excess of one side changes its sign, so it has a first zero.
/// Every other side holds throughout, or has the same boundary.
pub fn on_boundary(run: &Run, end: f64) -> Option<f64> {
    let dynamics = &run.stay.dynamics;
    WINDOWS.into_iter().find_map(|share| {
        let (first, last) =
            ((end - share * end).max(run.time.hi()), (end + share * end).min(run.stay.horizon.lo()));
        let length = Some((Interval::point(last) - first).lo()).filter(|&length| length > 0.0)?;
        let mut run = run.clone();
        run.pass(first.into())?;
        let step = run.peek(length)?;
        let (after, during) =
            (run.slots_of(step.last_states()), run.slots_of(&step.at_time(Interval::new(0.0, length))));
        let crossed = |region: &Conditions| {
            let (before, after) =
                (region.tape.enclose(&run.slots()).ok()?, region.tape.enclose(&after).ok()?);
            let side = (0..before.len()).find(|&side| before[side].lo() > 0.0 && after[side].hi() < 0.0)?;
            for conditions in [region, &dynamics.invariant] {
                let mut others = conditions.sides.iter().zip(conditions.tape.enclose(&during).ok()?);
                others
                    .all(|(other, excess)| {
                        holds(other, excess) || is_same_boundary(other, &region.sides[side])
                    })
                    .then_some(())?;
            }
            let (mut span, mut excesses) = (Interval::new(0.0, length), Vec::new());
            for _ in 0..50 {
                let slots: Vec<f64> = step
                    .centre_at(span.mid())
                    .into_iter()
                    .chain(run.inputs.iter().map(|input| input.mid()))
                    .collect();
                region.tape.approximate(&slots, &mut excesses);
                span = if excesses[side] > 0.0 {
                    Interval::new(span.mid(), span.hi())
                } else {
                    Interval::new(span.lo(), span.mid())
                };
            }
            Some(first + span.mid())
        };
        dynamics.forbidden.iter().find_map(crossed)
    })
}

/// Whether both hold exactly where the excess of either is 0.
fn is_same_boundary(a: &Inequality, b: &Inequality) -> bool {
    let mirrors =
        |a: &Inequality, b: &Inequality| matches!(&a.excess, Expr::Neg(inner) if **inner == b.excess);
    let is_same_plane = || {
        let (a, b) = a.half_space().zip(b.half_space())?;
        let mut opposite = a.complement();
        opposite.is_strict = false;
        Some(a == b || opposite == b)
    };
    !a.is_strict
        && !b.is_strict
        && (a == b || mirrors(a, b) || mirrors(b, a) || is_same_plane() == Some(true))
}
