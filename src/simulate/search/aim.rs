//! What a search maximises over the states of a run.

use std::rc::Rc;

use super::run::Sight;
use crate::simulate::check::Check;
use crate::simulate::compile::{CompiledMode, Simulator};
use crate::simulate::curve::{Curve, ROOT_COST};
use crate::simulate::formula::Formula;
use crate::simulate::piece::Piece;
use crate::simulate::walker::Grid;

#[derive(Clone)]
pub enum Aim {
    /// An observed expression, by position, times a sign.
    Extreme { expr: usize, sign: f64, at_horizon: bool },
    /// The depth in a forbidden region. Equalities and constraints on clocks are not measured but
    /// must hold, since they have no depth or say nothing of how near a run is.
    Violate(usize),
    /// The depth in a forbidden region with all its constraints measured, for runs that miss those.
    Approach(usize),
    /// The depth in the conditions of a jump that no run has made.
    Enable(Rc<CompiledMode>, usize),
}

/// The best state of a run for an aim.
#[derive(Clone, Debug)]
pub struct Mark {
    pub score: f64,
    pub time: f64,
    pub stay: usize,
    pub segment: usize,
    /// Of the score, by slot.
    pub gradient: Vec<(usize, f64)>,
    /// The size of the score's terms, with each slot at its peak so far, and as it is in this state.
    pub size: f64,
    pub present_size: f64,
    /// For a region: the state is in it, if only within the tolerance.
    pub is_inside: bool,
}

/// A function to be made large.
type Margin<'a> = (&'a Formula, f64);

impl Aim {
    /// Updates `best` with a piece of a run.
    pub fn judge(&self, sight: &Sight, simulator: &Simulator, best: &mut Option<Mark>) {
        let mode = sight.mode;
        let region =
            |position: usize| mode.forbidden.iter().find(|region| region.0 == position).map(|found| &found.1);
        match self {
            Self::Extreme { expr, sign, at_horizon } if sight.is_final || !at_horizon => {
                raise(&[(&mode.observed[*expr], *sign)], &[], sight, simulator, best);
            }
            Self::Violate(position) => {
                let Some(checks) = region(*position) else { return };
                let gates: Vec<Check> = checks.iter().filter(|check| is_gate(check, mode)).cloned().collect();
                let measured = |check: &&Check| {
                    !check.is_equality && (gates.len() == checks.len() || !is_gate(check, mode))
                };
                let margins: Vec<Margin> =
                    checks.iter().filter(measured).map(|check| (&check.excess, -1.0)).collect();
                if let (Some(s), Some(mark)) = (raise(&margins, &gates, sight, simulator, best), best) {
                    let state = sight.piece.state(s);
                    let holds = |check: &Check| {
                        check.miss(check.excess.value(&state)) <= sight.gauge.allowance(check, &state)
                    };
                    mark.is_inside = checks.iter().all(holds);
                }
            }
            Self::Approach(position) => {
                if let Some(checks) =
                    region(*position).filter(|checks| checks.iter().any(|check| is_gate(check, mode)))
                {
                    raise(&all_margins(checks), &[], sight, simulator, best);
                }
            }
            Self::Enable(source, jump) if source.locations == mode.locations => {
                if let Ok(terms) = simulator.terms(source, &source.jumps[*jump]) {
                    raise(&all_margins(&terms.conditions), &[], sight, simulator, best);
                }
            }
            Self::Extreme { .. } | Self::Enable(..) => {}
        }
    }
}

fn is_gate(check: &Check, mode: &CompiledMode) -> bool {
    check.is_equality || !check.excess.mentions(|slot| !mode.is_clock(slot))
}

fn all_margins(checks: &[Check]) -> Vec<Margin<'_>> {
    let sides = checks
        .iter()
        .flat_map(|check| [Some((&check.excess, -1.0)), check.is_equality.then_some((&check.excess, 1.0))]);
    sides.flatten().collect()
}

/// Raises `best` to the highest that the least of the margins gets where the gates hold, and gives
/// the place if it did. Without margins the score is 1.
fn raise(
    margins: &[Margin],
    gates: &[Check],
    sight: &Sight,
    simulator: &Simulator,
    best: &mut Option<Mark>,
) -> Option<f64> {
    let (piece, floor) = (sight.piece, best.as_ref().map_or(f64::NEG_INFINITY, |mark| mark.score));
    let mut curves = Vec::with_capacity(margins.len());
    for &(formula, sign) in margins {
        simulator.meter.add(100 + 8 * formula.cost());
        let curve = Curve(piece.curve(formula).0.map(|value| sign * value));
        if curve.hull().1 <= floor || !curve.is_finite() {
            return None;
        }
        curves.push(curve);
    }
    simulator.meter.add(ROOT_COST * (1 + gates.len() + curves.len()));
    let grid = simulator.step.map(Grid);
    let windows = if gates.is_empty() { vec![(0.0, 1.0)] } else { sight.gauge.windows(gates, piece) };
    let least = |s: f64| curves.iter().map(|curve| curve.at(s)).reduce(f64::min).unwrap_or(1.0);
    let places = candidates(&curves, &windows, piece, grid).into_iter().map(|s| (s, least(s)));
    let (s, _) =
        places.reduce(|best, next| if next.1 > best.1 { next } else { best }).filter(|top| top.1 > floor)?;
    // The score is taken from the state itself, so that it is attained even if a curve is rough.
    let state = piece.state(s);
    let values = margins.iter().map(|&(formula, sign)| (sign * formula.value(&state), Some((formula, sign))));
    let (score, active) = values.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((1.0, None));
    if score <= floor || !score.is_finite() {
        return None;
    }
    let (mut gradient, mut size) = (Vec::new(), 0.0);
    if let Some((formula, sign)) = active {
        formula.gradient(&state, sign, &mut |slot, slope| gradient.push((slot, slope)));
        size = formula.size(&state, &sight.gauge.peaks);
    }
    let present_size =
        gradient.iter().fold(score.abs(), |sum, &(slot, slope)| sum + (slope * state(slot)).abs());
    let time = grid.map_or(piece.time(s), |grid| grid.nearest(piece.time(s)));
    *best = Some(Mark {
        score,
        time,
        stay: sight.stay,
        segment: sight.segment,
        gradient,
        size,
        present_size,
        is_inside: false,
    });
    Some(s)
}

/// The least of some curves peaks at the end of a window, where one turns, or where two cross.
fn candidates(curves: &[Curve], windows: &[(f64, f64)], piece: &Piece, grid: Option<Grid>) -> Vec<f64> {
    let mut inner = Vec::new();
    if piece.length > 0.0 && !windows.is_empty() {
        let ceiling = curves.iter().map(|curve| curve.hull().1).fold(f64::INFINITY, f64::min);
        let low: Vec<&Curve> = curves.iter().filter(|curve| curve.hull().0 <= ceiling).collect();
        for (position, curve) in low.iter().enumerate() {
            inner.extend(curve.turns());
            inner.extend(low[..position].iter().flat_map(|other| curve.minus(other).crossings(0.0)));
        }
    }
    let mut places = Vec::new();
    for &(from, to) in windows {
        let within = inner.iter().copied().filter(|s| (from..=to).contains(s)).chain([from, to]);
        match grid {
            None => places.extend(within),
            Some(grid) => {
                let samples = grid.ceil(piece.time(from))..=grid.floor(piece.time(to));
                let near = within.flat_map(|s| [grid.floor(piece.time(s)), grid.ceil(piece.time(s))]);
                places.extend(near.filter(|time| samples.contains(time)).map(|time| piece.place(time)));
            }
        }
    }
    places
}
