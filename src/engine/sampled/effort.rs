//! How fine the grids are, how long the timeline and how many its starts, at each level of effort.

use super::clock::{MOST_CELLS, Span};
use super::dense::{dot, identity, spectral_radius, weighted};
use super::family::Family;
use super::norm::Norm;
use super::output::Aim;
use super::system::System;
use super::timeline::{MOST_SAMPLINGS, Timeline, first_norm, invariant_radius};
use crate::engine::Budget;
use crate::numeric::{Interval, Matrix};

/// The cells of the first grid for each unit of the loop's fastest rate times its period.
const CELLS_PER_RATE: f64 = 48.0;
/// The work of an output is quadratic in its cells if there are actuators.
const MOST_DRIVEN_CELLS: usize = 512;
/// What may be left of the ball at the timeline's end, as a share of each state's peak. The second
/// is for runs that die out and have their extremes early, on both sides.
const SETTLED_SHARE: f64 = 1e-4;
const PASSED_SHARE: f64 = 0.3;
/// The operations of a timeline at the first level. It is made simpler to fit, and shorter beyond the second.
const TIMELINE_WORK: f64 = 3e8;
const MOST_TIMELINE_WORK: f64 = 8e9;
/// The floats that its tables may hold.
const MOST_TIMELINE_ENTRIES: f64 = 6e6;
pub const LONGEST_TIMELINE: usize = 100_000;
/// The initial states that are split into their ends, and the timings of the sensors, from most to least.
const SIMPLIFICATIONS: [(usize, f64); 6] =
    [(5, MOST_SAMPLINGS as f64), (4, 64.0), (3, 32.0), (2, 16.0), (1, 4.0), (0, 1.0)];

#[derive(Clone, Copy)]
pub struct Effort {
    pub level: u32,
    /// Of the timings.
    pub cells: usize,
}

impl Effort {
    pub fn new(system: &System, norm: Option<&Norm>, level: u32) -> Self {
        let of_plant = spectral_radius(&system.ap.mid) * system.clock.seconds(system.clock.period).hi();
        let of_loop = norm.map_or(1.0, |norm| norm.factor.ln().abs().min(1.0));
        let first = (CELLS_PER_RATE * of_plant.max(of_loop)).clamp(4.0, 32.0) as usize;
        Self { level, cells: first.next_power_of_two() << level }
    }

    pub fn scale(self) -> usize {
        1 << (2 * self.level)
    }

    /// An output that does not curve is a mean of its values at the ends of the windows.
    pub fn output_cells(self, system: &System, aim: &Aim) -> usize {
        let curves = system.is_curved && aim.on_plant(system).mid.entries().iter().any(|&entry| entry != 0.0);
        let most = if system.actuators.is_empty() { MOST_CELLS } else { MOST_DRIVEN_CELLS };
        if curves { (self.cells << (1 + self.level)).min(most) } else { 2 }
    }

    /// A timeline for so many `rows` within `spans`. With `follows_decay` it goes on until nothing
    /// is left of the start. `None` if the loop does not contract and a span is too long.
    pub fn timeline<'a>(
        self,
        (system, family, norm): (&'a System, &Family, &'a Norm),
        spans: &[Span],
        follows_decay: bool,
        budget: &Budget,
    ) -> Option<Timeline<'a>> {
        let step_at = |time| system.clock.step_at(time);
        let end = spans.iter().map(|span| step_at(span.to).saturating_add(1)).max()?;
        let latest = spans.iter().map(|span| step_at(span.from)).max()?;
        let peaks_early =
            !follows_decay && latest == 0 && system.disturbance.is_empty() && system.is_symmetric();
        let mut length = end;
        if norm.contracts() {
            let share = if peaks_early { PASSED_SHARE } else { SETTLED_SHARE } / self.scale() as f64;
            let settling = settling_steps(system, family, norm, share, budget);
            length = end.min(settling + latest.min(8 * settling));
        }
        let (changes, drives) = (norm.lengths(&system.feed), norm.gains(&system.drive));
        let norms = first_norm(system, family, norm, &system.initial_box());
        let size = if norm.contracts() { invariant_radius(norm, norms) } else { norms.0 };
        let rows = (2 * system.drives() + 2 * spans.len()) as f64;
        let mut grids = vec![family.clone()];
        let mut simple = family.clone();
        let (mut firsts, mut longest) = (Vec::new(), 0.0);
        for (splits, samplings) in SIMPLIFICATIONS {
            while self.cells >> grids.len() > 0
                && system.is_curved
                && grids[grids.len() - 1].sensor_timings() > samplings
            {
                grids.push(Family::new(system, self.cells >> grids.len(), true, budget)?);
            }
            // A coarser grid often loses less than a folded sensor.
            let folded = grids.iter().cloned().map(|mut grid| {
                grid.fold(samplings, false, &changes, &drives);
                let on_state = dot(&grid.remainder.apply(&drives), &changes) * size;
                (on_state + dot(&grid.push.remainder, &changes), grid)
            });
            simple = folded.min_by(|a, b| a.0.total_cmp(&b.0))?.1;
            // Without jitter the box around q only feeds the remainder.
            firsts = faces(system, norm, if family.timings() > 1.0 { splits } else { 0 });
            let (starts, steps) = ((firsts.len() + 1) as f64, length.min(LONGEST_TIMELINE));
            let (lag, bound, table) = Timeline::costs((system, &simple, norm), steps);
            let work = rows * (lag + starts * bound);
            let entries = 2.0 * system.drives() as f64 * (starts * 3.0 + table / steps as f64);
            longest = (MOST_TIMELINE_WORK / work).min(MOST_TIMELINE_ENTRIES / entries);
            if steps as f64 <= longest.min(TIMELINE_WORK * self.scale() as f64 / work) {
                break;
            }
        }
        length = length.min(longest as usize).clamp(1, LONGEST_TIMELINE);
        (length >= end || norm.contracts()).then_some(())?;
        Timeline::new((system, simple, norm), firsts, length, length < end, budget)
    }
}

/// The faces of the initial box at both ends of its widest ranges. A row of a run is linear in the
/// first state, so it is highest on one of them.
fn faces(system: &System, norm: &Norm, splits: usize) -> Vec<Vec<Interval>> {
    let (whole, lengths) = (system.initial_box(), norm.lengths(&system.feed));
    let is_range = |state: &usize| system.initial[*state][0] != system.initial[*state][1];
    let mut widest: Vec<usize> = (0..whole.len()).filter(is_range).collect();
    widest.sort_by(|&a, &b| (whole[b].width() * lengths[b]).total_cmp(&(whole[a].width() * lengths[a])));
    widest.truncate(splits);
    let face = |number: usize| {
        let mut face = whole.clone();
        widest
            .iter()
            .enumerate()
            .for_each(|(bit, &state)| face[state] = system.initial[state][number >> bit & 1]);
        face
    };
    (0..1 << widest.len()).map(face).collect()
}

/// The steps after which the norm leaves of the invariant ball only a share of what the nominal loop
/// makes of each state.
fn settling_steps(system: &System, family: &Family, norm: &Norm, share: f64, budget: &Budget) -> usize {
    let (size, first) = (system.size(), system.initial_box());
    let radius = invariant_radius(norm, first_norm(system, family, norm, &first));
    let reaches: Vec<f64> = norm.gains(&identity(size)).iter().map(|gain| gain * radius).collect();
    let (first, pushes): (Vec<f64>, _) =
        (first.iter().map(|range| range.mag()).collect(), family.push.reach());
    let mut moved: Matrix = system.feed.mid.clone();
    let (mut peaks, mut pushed, mut needed) = (vec![0.0f64; size], vec![0.0; size], 0.0);
    for step in 0..LONGEST_TIMELINE.min(1 + (1 << 27) / size.pow(3)) {
        for state in 0..size {
            pushed[state] += weighted(moved.row(state), &pushes);
            peaks[state] = peaks[state].max(weighted(moved.row(state), &first) + pushed[state]);
        }
        let excess =
            peaks.iter().zip(&reaches).map(|(peak, reach)| (reach / peak).min(1e6)).fold(1.0, f64::max);
        needed = (excess / share).ln() / -norm.factor.ln();
        if step as f64 >= needed || budget.is_spent() {
            break;
        }
        moved = family.nominal.mid.product(&moved);
    }
    (needed as usize).clamp(3, LONGEST_TIMELINE) + 1
}
