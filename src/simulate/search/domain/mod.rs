//! The values that some slots may take together, as the image of a unit cube: initial states,
//! inputs and rates, or the choices of a jump.

mod curved;
mod rows;

use std::collections::BTreeMap;

use rows::{Definitions, Row};

use crate::simulate::check::Check;
use crate::simulate::meter::{Halt, Meter};

/// How far, relative to its one bound or to 1, a slot without a second bound is followed.
const OPEN_RANGE: f64 = 100.0;
/// How far inside a strict constraint points stay, relative to its terms.
const STRICT_MARGIN: f64 = 1e-9;

/// A slot that is chosen freely between two bounds, as far as the other constraints allow.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub slot: usize,
    pub lo: f64,
    pub hi: f64,
    /// The value at a point within the set, if the axis is coupled to others.
    centre: Option<f64>,
}

#[derive(Debug)]
pub struct Domain {
    /// Sorted by slot.
    pub axes: Vec<Axis>,
    definitions: Definitions,
    /// Inequalities over several axes.
    coupling: Vec<Row>,
    /// Inequalities that are not affine.
    curved: Vec<Check>,
    /// Equalities that are not affine, each with the slot that it is solved for.
    solved: Vec<(usize, Check)>,
}

impl Axis {
    fn at(&self, fraction: f64) -> f64 {
        if fraction >= 1.0 { self.hi } else { (self.lo + fraction * (self.hi - self.lo)).min(self.hi) }
    }

    pub fn fraction(&self, value: f64) -> f64 {
        ((value - self.lo) / (self.hi - self.lo)).clamp(0.0, 1.0)
    }
}

impl Domain {
    /// The set for the sorted slots `free`, the others being as in `state`, which serves as scratch
    /// for the free ones. `None` if no point of it is found. A point may still fail a check.
    pub fn new(
        checks: &[&Check],
        free: &[usize],
        state: &mut [f64],
        meter: &Meter,
    ) -> Result<Option<Self>, Halt> {
        meter.charge(300 * (1 + free.len() + checks.len()))?;
        let (mut rows, rest) = rows::linearise(checks, free, state);
        let mut definitions = Definitions::default();
        let mut bounds: BTreeMap<usize, (f64, f64)> =
            free.iter().map(|&slot| (slot, (f64::NEG_INFINITY, f64::INFINITY))).collect();
        let mut coupling = Vec::new();
        for row in definitions.eliminate(&mut rows) {
            match row.terms[..] {
                [] => {}
                [(slot, factor)] => {
                    let (lo, hi) = bounds.entry(slot).or_default();
                    let bound = 0.0 - row.constant / factor;
                    (*lo, *hi) = if factor > 0.0 { (*lo, hi.min(bound)) } else { (lo.max(bound), *hi) };
                }
                _ => coupling.push(row),
            }
        }
        bounds.retain(|&slot, _| !definitions.defines(slot));
        let (equalities, curved): (Vec<Check>, Vec<Check>) =
            rest.into_iter().partition(|check| check.is_equality);
        let solved = curved::choose_unknowns(equalities, &mut bounds);
        let axes = bounds.into_iter().map(|(slot, (lo, hi))| Axis { slot, lo, hi, centre: None }).collect();
        let mut domain = Self { axes, definitions, coupling, curved, solved };
        if domain.axes.iter().any(|axis| axis.lo - axis.hi > 1e-14 * axis.hi.abs()) {
            return Ok(None);
        }
        domain.axes.iter_mut().for_each(|axis| axis.lo = axis.lo.min(axis.hi));
        let open: Vec<bool> = domain.axes.iter().map(|axis| !(axis.hi - axis.lo).is_finite()).collect();
        if !domain.coupling.is_empty() && !rows::enclose(&domain.coupling, &mut domain.axes, meter)? {
            return Ok(None);
        }
        domain.axes.iter_mut().for_each(close);
        if !domain.curved.is_empty() && !domain.fit_curved(&open, state, meter)? {
            return Ok(None);
        }
        for axis in domain.axes.extract_if(.., |axis| axis.lo == axis.hi) {
            domain.definitions.fix(axis.slot, axis.lo);
        }
        Ok(Some(domain))
    }

    pub fn is_box(&self) -> bool {
        self.coupling.is_empty() && self.curved.is_empty() && self.solved.is_empty()
    }

    pub fn cost(&self) -> usize {
        50 + 5 * (self.axes.len() + self.definitions.len())
            + 50 * self.coupling.len()
            + 2000 * self.curved.len()
    }

    /// Writes the point that has, on each axis by position, the given fraction of the way between
    /// its bounds. If that is outside the set, it is drawn towards the centre.
    pub fn place(&self, fraction: impl Fn(usize) -> f64, state: &mut [f64]) {
        let put = |share: f64, state: &mut [f64]| {
            for (position, axis) in self.axes.iter().enumerate() {
                let value = axis.at(fraction(position));
                state[axis.slot] =
                    axis.centre.filter(|_| share < 1.0).map_or(value, |c| c + share * (value - c));
            }
            self.complete(state);
        };
        put(1.0, state);
        if self.admits(state) {
            return;
        }
        let far: Vec<f64> = self.coupling.iter().map(|row| row.at(state)).collect();
        put(0.0, state);
        let limits = self.coupling.iter().zip(far).filter(|(_, far)| *far > 0.0).map(|(row, far)| {
            let near = row.at(state).min(0.0);
            near / (near - far)
        });
        let mut share = limits.fold(1.0, f64::min);
        if !self.curved.is_empty() {
            share *= curved::last_inside(|part| {
                put(part * share, state);
                self.admits(state)
            });
        }
        put(share, state);
    }

    /// Fills in the slots that follow from the axes.
    fn complete(&self, state: &mut [f64]) {
        self.definitions.apply(state);
        for (slot, check) in &self.solved {
            curved::solve(*slot, check, state);
            self.definitions.apply(state);
        }
    }

    fn admits(&self, state: &[f64]) -> bool {
        self.coupling.iter().all(|row| row.at(state) <= 1e-13 * row.size(state))
            && self.curved.iter().all(|check| curved::slack(check, state) >= 0.0)
    }

    /// The slope along each axis of a linear function of the slots.
    pub fn slopes(&self, gradient: &dyn Fn(usize) -> f64) -> Vec<f64> {
        let mut slopes: Vec<f64> = self.axes.iter().map(|axis| gradient(axis.slot)).collect();
        self.definitions.pull_back(gradient, &mut |slot, slope| {
            if let Ok(position) = self.axes.binary_search_by_key(&slot, |axis| axis.slot) {
                slopes[position] += slope;
            }
        });
        slopes
    }

    /// Moves `fractions` to where a linear function of the slots is largest.
    pub fn maximise(&self, gradient: &dyn Fn(usize) -> f64, fractions: &mut [f64], meter: &Meter) {
        let slopes = self.slopes(gradient);
        let gain = |position: usize| slopes[position] * (self.axes[position].hi - self.axes[position].lo);
        let coupled = (0..slopes.len()).filter(|&position| self.axes[position].centre.is_some());
        let largest = coupled.map(|position| gain(position).abs()).fold(0.0, f64::max);
        let vertex = (self.curved.is_empty() && largest > 0.0).then(|| {
            meter.add(rows::program_cost(&self.coupling));
            rows::vertex(&self.coupling, &self.axes, &|position| slopes[position] / largest)
        });
        for (position, (axis, fraction)) in self.axes.iter().zip(fractions).enumerate() {
            *fraction = match (axis.centre, &vertex) {
                (Some(_), Some(Some(vertex))) => axis.fraction(vertex[position]),
                // This is the best direction in an ellipsoid along the axes.
                (Some(_), _) if largest > 0.0 => 0.5 + 0.5 * gain(position) / largest,
                _ if slopes[position] > 0.0 => 1.0,
                _ if slopes[position] < 0.0 => 0.0,
                _ => *fraction,
            };
        }
    }

    /// The slots that a point gives a value.
    pub fn slots(&self) -> Vec<usize> {
        let solved = self.solved.iter().map(|solved| solved.0);
        let mut slots: Vec<_> =
            self.axes.iter().map(|axis| axis.slot).chain(self.definitions.slots()).chain(solved).collect();
        slots.sort_unstable();
        slots
    }
}

fn close(axis: &mut Axis) {
    let anchor = [axis.lo, axis.hi].into_iter().chain(axis.centre).find(|end| end.is_finite()).unwrap_or(0.0);
    let range = OPEN_RANGE * anchor.abs().max(1.0);
    if axis.lo.is_infinite() {
        axis.lo = anchor - range;
    }
    if axis.hi.is_infinite() {
        axis.hi = anchor + range;
    }
}
