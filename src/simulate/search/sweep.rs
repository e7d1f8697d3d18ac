//! The best time for a linear score in one affine mode. With λ(t) = exp(Aᵀt)·ℓ, the most that ℓ·z
//! reaches at time t is the most of λ(t)·z(0) plus the variation of each input's weight times its
//! half range. One sweep so compares all times, where ascent finds only the nearest peak.

use super::domain::Domain;
use super::run::Trace;
use super::space::Space;
use crate::simulate::curve::{Curve, NODES, POINTS};
use crate::simulate::flow::AffineFlow;
use crate::simulate::meter::Halt;
use crate::simulate::piece::{Piece, Watch};

const REFINEMENTS: usize = 12;

struct Support<'a> {
    initial: &'a Domain,
    held: &'a Domain,
    /// The slots that are not 0 at the middle of the start and of the inputs.
    middle: Vec<(usize, f64)>,
    /// For each input, the variation of its weight before the current piece.
    variations: Vec<f64>,
}

/// The time within the first stay of `trace` at which the most can be made of `gradient`.
pub fn best_time(
    space: &Space,
    flow: &AffineFlow,
    trace: &Trace,
    gradient: &[(usize, f64)],
) -> Result<Option<f64>, Halt> {
    let (layout, meter) = (&space.simulator.layout, &space.simulator.meter);
    let (start, mut state) = (&space.starts[trace.plan.start], layout.origin());
    start.domain.place(|_| 0.5, &mut state);
    let Some(held) = space.held(&start.mode, &mut state)? else { return Ok(None) };
    held.place(|_| 0.5, &mut state);
    let mut slots = [start.domain.slots(), held.slots(), vec![layout.one()]].concat();
    slots.sort_unstable();
    slots.dedup();
    let middle = slots.iter().map(|&slot| (slot, state[slot])).filter(|pair| pair.1 != 0.0).collect();
    let mut support =
        Support { initial: &start.domain, held: &held, middle, variations: vec![0.0; held.axes.len()] };
    let watch = Watch::new(state.len(), slots);
    let mut weights = vec![0.0; state.len()];
    gradient.iter().for_each(|&(slot, slope)| weights[slot] += slope);
    let time_slope = std::mem::take(&mut weights[layout.time()]);
    let mut best = (f64::NEG_INFINITY, None);
    flow.transposed().sweep(&mut weights, trace.stays[0].left, &watch, meter, &mut |piece| {
        let turns: Vec<Vec<f64>> =
            held.axes.iter().map(|axis| Curve(*piece.slot(axis.slot)).turns()).collect();
        let height = |s: f64, weight: &dyn Fn(usize) -> f64| {
            meter.add(60 + 6 * watch.slots.len() + 100 * turns.len());
            support.value(piece, s, weight, &turns) + time_slope * piece.time(s)
        };
        let between = |s: f64| {
            meter.add(12 * watch.slots.len());
            height(s, &piece.state(s))
        };
        let heights: [f64; NODES] = std::array::from_fn(|j| height(POINTS[j], &|slot| piece.slot(slot)[j]));
        for (j, &here) in heights.iter().enumerate() {
            let (before, after) = (j.saturating_sub(1), (j + 1).min(NODES - 1));
            let drop = (here - heights[before]).max(here - heights[after]);
            if here < heights[before].max(heights[after]) || here + drop <= best.0 {
                continue;
            }
            let s = if j == before || j == after {
                POINTS[j]
            } else {
                summit(&between, POINTS[before], POINTS[after])
            };
            let time = piece.time(s);
            let times = space.grid().map_or([time; 2], |grid| [grid.floor(time), grid.ceil(time)]);
            for time in times.into_iter().filter(|time| (piece.start..=piece.time(1.0)).contains(time)) {
                let value = between(piece.place(time));
                best = if value > best.0 { (value, Some(time)) } else { best };
            }
        }
        support.variations =
            (0..turns.len()).map(|input| support.variation(piece, 1.0, input, &turns[input])).collect();
    })?;
    Ok(best.1)
}

impl Support<'_> {
    fn value(&self, piece: &Piece, s: f64, weight: &dyn Fn(usize) -> f64, turns: &[Vec<f64>]) -> f64 {
        let middle: f64 = self.middle.iter().map(|&(slot, value)| weight(slot) * value).sum();
        let slopes = self.initial.slopes(weight).into_iter().map(f64::abs);
        let variations =
            turns.iter().enumerate().map(|(input, turns)| self.variation(piece, s, input, turns));
        let axes = self.initial.axes.iter().chain(&self.held.axes);
        middle
            + axes
                .zip(slopes.chain(variations))
                .map(|(axis, gain)| gain * (axis.hi - axis.lo) / 2.0)
                .sum::<f64>()
    }

    fn variation(&self, piece: &Piece, s: f64, input: usize, turns: &[f64]) -> f64 {
        let curve = Curve(*piece.slot(self.held.axes[input].slot));
        let values = turns.iter().copied().filter(|&turn| turn < s).chain([s]).map(|s| curve.at(s));
        values
            .fold((self.variations[input], curve.0[0]), |(sum, last), value| {
                (sum + (value - last).abs(), value)
            })
            .0
    }
}

/// Golden-section search for a maximum.
fn summit(height: &dyn Fn(f64) -> f64, mut near: f64, mut far: f64) -> f64 {
    const SECTION: f64 = 0.381_966_011_250_105;
    let mut top = near + SECTION * (far - near);
    let mut value = height(top);
    for _ in 0..REFINEMENTS {
        let probe = top + SECTION * (far - top);
        let probed = height(probe);
        if probed > value {
            (near, top, value) = (top, probe, probed);
        } else {
            (near, far) = (probe, near);
        }
    }
    top
}
