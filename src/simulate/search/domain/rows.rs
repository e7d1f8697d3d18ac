//! The affine constraints of a domain: equalities are eliminated, and the rest is a polytope.

use std::collections::{BTreeMap, BTreeSet};

use microlp::{ComparisonOp, OptimizationDirection, Problem};

use super::{Axis, OPEN_RANGE, STRICT_MARGIN};
use crate::simulate::check::Check;
use crate::simulate::meter::{Halt, Meter};

/// Among more rows than this, opposite pairs are not looked for.
const MOST_COMPARED: usize = 2000;

/// `terms + constant`, which as a constraint is at most 0.
#[derive(Clone, Debug, Default)]
pub struct Row {
    /// Sorted by slot.
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
    is_equality: bool,
}

/// Slots that are affine functions of the slots that are not defined.
#[derive(Debug, Default)]
pub struct Definitions {
    rows: BTreeMap<usize, Row>,
    fixed: Vec<(usize, f64)>,
}

impl Row {
    fn collect(terms: impl IntoIterator<Item = (usize, f64)>, constant: f64, is_equality: bool) -> Self {
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_by_key(|term| term.0);
        let sums = terms.chunk_by(|a, b| a.0 == b.0).filter_map(|same| {
            let (sum, size) =
                same.iter().fold((0.0, 0.0), |(sum, size), term| (sum + term.1, size + term.1.abs()));
            (f64::abs(sum) > 1e-13 * size).then_some((same[0].0, sum))
        });
        Self { terms: sums.collect(), constant, is_equality }
    }

    pub fn at(&self, state: &[f64]) -> f64 {
        self.terms.iter().fold(self.constant, |sum, &(slot, factor)| sum + factor * state[slot])
    }

    pub fn size(&self, state: &[f64]) -> f64 {
        self.terms.iter().fold(self.constant.abs(), |sum, &(slot, factor)| sum + (factor * state[slot]).abs())
    }

    fn is_opposite(&self, other: &Self) -> bool {
        self.constant == -other.constant
            && self.terms.iter().copied().eq(other.terms.iter().map(|&(slot, factor)| (slot, -factor)))
    }

    fn with_definitions<'a>(&self, definition: impl Fn(usize) -> Option<&'a Self>) -> Self {
        let (mut terms, mut constant) = (Vec::new(), self.constant);
        for &(slot, factor) in &self.terms {
            match definition(slot) {
                Some(row) => {
                    terms.extend(row.terms.iter().map(|term| (term.0, factor * term.1)));
                    constant += factor * row.constant;
                }
                None => terms.push((slot, factor)),
            }
        }
        Self::collect(terms, constant, self.is_equality)
    }
}

/// Splits checks into rows over the free slots, and those that are not affine in them. A slot that
/// an equality pins down counts as known, which can make a product affine.
pub fn linearise(checks: &[&Check], free: &[usize], state: &mut [f64]) -> (Vec<Row>, Vec<Check>) {
    free.iter().for_each(|&slot| state[slot] = 0.0);
    let (mut rows, mut rest, mut pinned) = (Vec::new(), checks.to_vec(), BTreeSet::new());
    loop {
        let is_free = |slot| free.binary_search(&slot).is_ok() && !pinned.contains(&slot);
        let before = rows.len();
        rest.retain(|check| {
            let is_affine = check.excess.is_affine_in(&is_free);
            if is_affine {
                let mut terms = Vec::new();
                let add = &mut |slot, slope| terms.extend(is_free(slot).then_some((slot, slope)));
                check.excess.gradient(&|slot| state[slot], 1.0, add);
                let mut row = Row::collect(terms, check.excess.at(state), check.is_equality);
                if check.is_strict {
                    let unit = row.terms.iter().map(|term| term.1.abs()).sum();
                    row.constant +=
                        STRICT_MARGIN * if row.constant == 0.0 { unit } else { row.constant.abs() };
                }
                rows.push(row);
            }
            !is_affine
        });
        if rows.len() == before || rest.is_empty() {
            return (rows, rest.into_iter().cloned().collect());
        }
        for row in rows[before..].iter().filter(|row| row.is_equality) {
            if let [(slot, factor)] = row.terms[..] {
                state[slot] = -row.constant / factor;
                pinned.insert(slot);
            }
        }
    }
}

impl Definitions {
    /// Solves the equalities, and gives the inequalities over the slots that remain.
    pub fn eliminate(&mut self, rows: &mut [Row]) -> Vec<Row> {
        let wide: Vec<usize> =
            (0..rows.len()).filter(|&k| rows[k].terms.len() > 1).take(MOST_COMPARED).collect();
        for (position, &k) in wide.iter().enumerate() {
            rows[k].is_equality |= wide[..position].iter().any(|&other| rows[k].is_opposite(&rows[other]));
        }
        let inequalities = || rows.iter().filter(|row| !row.is_equality);
        let bounded: BTreeSet<usize> =
            inequalities().filter(|row| row.terms.len() == 1).map(|row| row.terms[0].0).collect();
        let mut used = BTreeSet::new();
        for row in rows.iter().filter(|row| row.is_equality) {
            let row = row.with_definitions(|slot| self.rows.get(&slot));
            // A slot with bounds of its own makes the better axis.
            let merit = |term: &&(usize, f64)| (!bounded.contains(&term.0), term.1.abs().to_bits());
            let Some(&(pivot, factor)) = row.terms.iter().max_by_key(merit) else { continue };
            let others =
                row.terms.iter().filter(|term| term.0 != pivot).map(|term| (term.0, -term.1 / factor));
            let definition = Row::collect(others, 0.0 - row.constant / factor, true);
            if used.contains(&pivot) {
                for earlier in self.rows.values_mut() {
                    *earlier = earlier.with_definitions(|slot| (slot == pivot).then_some(&definition));
                }
            }
            used.extend(definition.terms.iter().map(|term| term.0));
            self.rows.insert(pivot, definition);
        }
        inequalities().map(|row| row.with_definitions(|slot| self.rows.get(&slot))).collect()
    }

    pub fn defines(&self, slot: usize) -> bool {
        self.rows.contains_key(&slot)
    }

    pub fn fix(&mut self, slot: usize, value: f64) {
        self.fixed.push((slot, value));
    }

    pub fn len(&self) -> usize {
        self.rows.len() + self.fixed.len()
    }

    pub fn slots(&self) -> impl Iterator<Item = usize> {
        self.rows.keys().copied().chain(self.fixed.iter().map(|fixed| fixed.0))
    }

    pub fn apply(&self, state: &mut [f64]) {
        self.fixed.iter().for_each(|&(slot, value)| state[slot] = value);
        self.rows.iter().for_each(|(&slot, row)| state[slot] = row.at(state));
    }

    /// Gives `add` what a gradient at the defined slots means for the others.
    pub fn pull_back(&self, gradient: &dyn Fn(usize) -> f64, add: &mut dyn FnMut(usize, f64)) {
        for (&defined, row) in self.rows.iter().filter(|(_, row)| !row.terms.is_empty()) {
            let slope = gradient(defined);
            row.terms.iter().for_each(|&(slot, factor)| add(slot, slope * factor));
        }
    }
}

pub fn program_cost(rows: &[Row]) -> usize {
    10_000 + 40 * rows.len() * rows.iter().map(|row| row.terms.len()).sum::<usize>()
}

/// The values of the axes where a linear function is largest within the rows.
pub fn vertex(rows: &[Row], axes: &[Axis], slope: &dyn Fn(usize) -> f64) -> Option<Vec<f64>> {
    let mut program = Problem::new(OptimizationDirection::Maximize);
    let unknowns: Vec<_> =
        axes.iter().enumerate().map(|(k, axis)| program.add_var(slope(k), (axis.lo, axis.hi))).collect();
    for row in rows {
        let scale = row.terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max);
        let terms = row.terms.iter().filter_map(|&(slot, factor)| {
            Some((unknowns[axes.binary_search_by_key(&slot, |axis| axis.slot).ok()?], factor / scale))
        });
        program.add_constraint(terms.collect::<Vec<_>>(), ComparisonOp::Le, -row.constant / scale);
    }
    let solution = program.solve().ok()?.into_solution().ok()?;
    Some(unknowns.iter().map(|&unknown| solution[unknown]).collect())
}

/// Tightens the axes in the rows to the polytope and finds them a centre, unless it is empty.
pub fn enclose(rows: &[Row], axes: &mut [Axis], meter: &Meter) -> Result<bool, Halt> {
    let slots: BTreeSet<usize> = rows.iter().flat_map(|row| &row.terms).map(|term| term.0).collect();
    let coupled: Vec<usize> =
        (0..axes.len()).filter(|&position| slots.contains(&axes[position].slot)).collect();
    let distances = rows.iter().flat_map(|row| row.terms.iter().map(|term| row.constant / term.1));
    let ends = coupled.iter().flat_map(|&position| [axes[position].lo, axes[position].hi]);
    let far =
        OPEN_RANGE * distances.chain(ends).filter(|end| end.is_finite()).map(f64::abs).fold(1.0, f64::max);
    for &position in &coupled {
        axes[position] =
            Axis { lo: axes[position].lo.max(-far), hi: axes[position].hi.min(far), ..axes[position] };
    }
    let mut extremes = Vec::new();
    for (&position, sign) in coupled.iter().flat_map(|position| [(position, -1.0), (position, 1.0)]) {
        meter.charge(program_cost(rows))?;
        let Some(point) = vertex(rows, axes, &|k| sign * f64::from(k == position)) else { return Ok(false) };
        extremes.push(point);
    }
    for (&position, pair) in coupled.iter().zip(extremes.chunks(2)) {
        let centre = extremes.iter().map(|point| point[position]).sum::<f64>() / extremes.len() as f64;
        let (lo, hi) = (pair[0][position], pair[1][position].max(pair[0][position]));
        axes[position] = Axis { lo, hi, centre: Some(centre), ..axes[position] };
    }
    Ok(true)
}
