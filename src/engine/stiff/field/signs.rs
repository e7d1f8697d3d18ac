//! What holds at all times by the signs of the rates alone, such as that concentrations are never
//! negative. No enclosure could show that for one which starts at 0.

use crate::engine::nonlinear::{Dynamics, Tape};
use crate::numeric::Interval;

/// A range for each slot that no run from `initial` leaves, as long as the rates are smooth along it.
///
/// No run leaves a box on whose faces no rate points outwards (Nagumo's theorem). Each face begins at
/// the initial range, and retreats until it holds: to 0, to a bound of the invariant, to infinity.
pub fn lasting_ranges(dynamics: &Dynamics, initial: &[Interval]) -> Vec<Interval> {
    let (rates, mut allowed) = (&dynamics.rates, vec![Interval::ENTIRE; dynamics.slot_count()]);
    dynamics.invariant.tape.narrow(&mut allowed);
    let inputs = dynamics.inputs.iter().map(|input| input.range);
    let mut ranges: Vec<Interval> =
        initial.iter().copied().chain([Interval::new(0.0, f64::INFINITY)]).chain(inputs).collect();
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (state, outwards) in (0..initial.len()).flat_map(|state| [(state, -1.0), (state, 1.0)]) {
            let (range, outer) = (ranges[state], |range: Interval| (range * outwards).hi());
            let face = outer(range);
            if face.is_finite() {
                ranges[state] = (face * outwards).into();
                let holds = outer(where_defined(rates, &ranges)[rates.outputs[state]]) <= 0.0;
                let further = [0.0, outer(allowed[state])].into_iter().filter(|&other| other > face);
                let face = if holds { face } else { further.fold(f64::INFINITY, f64::min) };
                ranges[state] = if outwards > 0.0 {
                    Interval::new(range.lo(), face)
                } else {
                    Interval::new(-face, range.hi())
                };
                has_changed |= !holds;
            }
        }
    }
    ranges
}

fn where_defined(tape: &Tape, slots: &[Interval]) -> Vec<Interval> {
    let mut values = Vec::with_capacity(tape.ops.len());
    for op in &tape.ops {
        values.push(op.enclose(&values, slots).unwrap_or(Interval::ENTIRE));
    }
    values
}
