//! The constraints of a domain that are not affine, such as a ball of initial states.

use std::collections::BTreeMap;

use super::{Domain, STRICT_MARGIN};
use crate::simulate::check::Check;
use crate::simulate::meter::{Halt, Meter};

const NEWTON_STEPS: usize = 40;

/// How far inside an inequality a state is. Negative if it is outside, NaN if that is undefined.
pub fn slack(check: &Check, state: &[f64]) -> f64 {
    let margin =
        if check.is_strict { STRICT_MARGIN * check.excess.size(&|slot| state[slot], state) } else { 0.0 };
    -check.excess.at(state) - margin
}

/// The largest share in [0, 1] that bisection finds inside, where 0 is taken to be.
pub fn last_inside(mut is_inside: impl FnMut(f64) -> bool) -> f64 {
    if is_inside(1.0) {
        return 1.0;
    }
    (1..=44)
        .map(|halvings| 0.5f64.powi(halvings))
        .fold(0.0, |s, step| if is_inside(s + step) { s + step } else { s })
}

/// Takes out of `bounds`, for each equality, the least bounded slot that it mentions.
pub fn choose_unknowns(
    equalities: Vec<Check>,
    bounds: &mut BTreeMap<usize, (f64, f64)>,
) -> Vec<(usize, Check)> {
    let solved = equalities.into_iter().filter_map(|check| {
        let mut widths = Vec::new();
        check
            .excess
            .visit_slots(&mut |slot| widths.extend(bounds.get(&slot).map(|(lo, hi)| (hi - lo, slot))));
        let (_, slot) = widths.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        bounds.remove(&slot);
        Some((slot, check))
    });
    solved.collect()
}

/// Newton's method for one slot of an equality.
pub fn solve(unknown: usize, check: &Check, state: &mut [f64]) {
    state[unknown] = 1.0;
    for _ in 0..NEWTON_STEPS {
        let change = check.excess.at(state) / check.excess.slope(state, unknown);
        if !change.is_normal() {
            return;
        }
        state[unknown] -= change;
    }
}

impl Domain {
    /// Finds a centre within the curved constraints, and draws in the axes that had no bounds.
    pub(super) fn fit_curved(
        &mut self,
        open: &[bool],
        state: &mut [f64],
        meter: &Meter,
    ) -> Result<bool, Halt> {
        let cost = 50 + 10 * self.curved.iter().map(|check| check.excess.cost()).sum::<usize>();
        meter.charge(cost * 300 * self.axes.len())?;
        self.axes.iter().for_each(|axis| state[axis.slot] = axis.centre.unwrap_or(axis.at(0.5)));
        if !self.enter(state) {
            return Ok(false);
        }
        for round in 0..3 {
            for (position, &is_open) in open.iter().enumerate() {
                let (axis, from) = (self.axes[position], state[self.axes[position].slot]);
                let [lo, hi] = [axis.lo, axis.hi].map(|end| {
                    let share = last_inside(|share| {
                        state[axis.slot] = from + share * (end - from);
                        self.complete(state);
                        self.admits(state)
                    });
                    from + share * (end - from)
                });
                state[axis.slot] = f64::midpoint(lo, hi);
                let axis = &mut self.axes[position];
                axis.centre = (axis.centre.is_some()
                    || (lo, hi) != (axis.lo, axis.hi)
                    || mentions(&self.curved, axis.slot))
                .then_some(state[axis.slot]);
                if round == 2 && is_open {
                    // A set that is askew reaches beyond its chords through the centre.
                    (axis.lo, axis.hi) = (axis.lo.max(lo - (hi - lo)), axis.hi.min(hi + (hi - lo)));
                }
            }
        }
        Ok(true)
    }

    /// Steps down the gradient of a failing constraint, a little beyond its tangent, until all hold.
    fn enter(&self, state: &mut [f64]) -> bool {
        for _ in 0..4 * NEWTON_STEPS {
            self.complete(state);
            let Some(check) = self.curved.iter().find(|check| slack(check, state) < 0.0) else { break };
            let mut gradient = BTreeMap::new();
            check.excess.gradient(&|slot| state[slot], 1.0, &mut |slot, part| {
                *gradient.entry(slot).or_default() += part
            });
            let slopes = self.slopes(&|slot| gradient.get(&slot).copied().unwrap_or(0.0));
            let step = 1.3 * slack(check, state) / slopes.iter().map(|slope| slope * slope).sum::<f64>();
            for (axis, slope) in self.axes.iter().zip(slopes) {
                let value = if step.is_finite() { state[axis.slot] + step * slope } else { axis.at(0.8) };
                state[axis.slot] = value.max(axis.lo).min(axis.hi);
            }
        }
        self.admits(state)
    }
}

fn mentions(checks: &[Check], wanted: usize) -> bool {
    checks.iter().any(|check| check.excess.mentions(|slot| slot == wanted))
}
