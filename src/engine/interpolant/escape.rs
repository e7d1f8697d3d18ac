//! Shows that a flow which spirals outwards never comes back to a gate.
//!
//! No convex set closes a fixed point for such a flow, but the outside of a box does. Let the box B hold
//! the gate, and let a time H backwards take B into B. A run that is in the gate at some time was in B
//! at H, 2H, … before. So if no run is in B throughout one stretch of length H, none is in the gate later.

use std::rc::Rc;

use super::Result;
use super::dynamics::{Dynamics, Window};
use super::exit::Gate;
use super::image::meeting;
use super::lp::{Bound, Coefficient, Form, Program, Solver};
use super::outline::{Anchor, Outline};
use super::stay::Stay;
use crate::numeric::Interval;

/// A side of the box that has moved this often is given up.
const ROUNDS: usize = 8;

/// True only if no run of the stay passes any of the gates after `ticks`.
pub fn is_clear<'g, T: Coefficient + 'g>(
    stay: &Stay<T>,
    ticks: u64,
    gates: impl Iterator<Item = &'g Rc<Gate<T>>>,
) -> Result<bool> {
    for gate in gates {
        if !is_left_behind(stay, ticks, gate)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn is_left_behind<T: Coefficient>(stay: &Stay<T>, ticks: u64, gate: &Gate<T>) -> Result<bool> {
    let Some(dynamics) = stay.dynamics().filter(|dynamics| dynamics.settling_time().is_none()) else {
        return Ok(false);
    };
    let size = stay.ranges.len();
    let program = Program { columns: vec![Bound::FREE; size + gate.extras.len()], rows: gate.rows.clone() };
    let Ok(mut solver) = program.solver() else { return Ok(true) };
    let mut range = |index| {
        Bound::range(
            &[Form::column(index), Form::column(index).negated()].map(|side| solver.maximise(&side).bound),
        )
    };
    let last_half = Window { start: ticks - ticks / 2, length: ticks / 2 };
    if last_half.length == 0 || dynamics.reversed().flow.tick != dynamics.flow.tick {
        return Ok(false);
    }
    let ranges =
        closed_box(stay, dynamics.reversed(), (0..size).map(&mut range).collect(), last_half.length)?;
    let sides = ranges.into_iter().enumerate().flat_map(|(index, range)| {
        let [upper, lower] = Bound::<T>::column(range);
        [upper.on(&Form::column(index)), lower.on(&Form::column(index).negated())]
    });
    let mut fence = Gate::clone(&stay.mode.inside);
    fence.rows.extend(sides.flatten());
    Ok(meeting(stay, &Rc::new(fence), last_half)?.is_none())
}

/// A box that holds `ranges`, and its own image after `ticks`. The whole space is one.
fn closed_box<T: Coefficient>(
    stay: &Stay<T>,
    dynamics: &Dynamics,
    mut ranges: Vec<Interval>,
    ticks: u64,
) -> Result<Vec<Interval>> {
    for round in 0.. {
        let anchor = Anchor::new(dynamics, &ranges);
        let image =
            Outline::new(dynamics, &anchor, Window::instant(ticks), stay.mode.precision(), &stay.scales)?;
        if ranges.iter().zip(&image.ranges).all(|(range, &moved)| range.encloses(moved)) {
            break;
        }
        for (range, &moved) in
            ranges.iter_mut().zip(&image.ranges).filter(|(range, moved)| !range.encloses(**moved))
        {
            let both = range.hull(moved);
            *range = if round < ROUNDS { both.widen(0.05 * both.width()) } else { Interval::ENTIRE };
        }
    }
    Ok(ranges)
}
