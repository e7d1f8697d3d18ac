//! Decides whether each part of a loop contracts or has a run that grows.

use super::agenda::Agenda;
use super::blocks::closed_parts;
use super::clock::Span;
use super::growth::{Growth, exponential_growth, linear_growth};
use super::norm::{find, lift};
use super::part::Part;
use crate::engine::Budget;
use crate::model::control_loop::LoopRun;
use crate::numeric::Interval;
use crate::numeric::decimal::{round_down, round_up};

/// A factor this near 1 may be exactly 1, since a repeated eigenvalue is sensitive to rounding.
const MARGINAL: f64 = 1e-4;
/// No norm is proved to contract by less.
const LEAST_CONTRACTION: f64 = 1e-8;

/// Over so many cycles any norm serves, whether it contracts or not.
const SHORT_HORIZON: usize = 200;
const MOST_EFFORT: u32 = 2;

pub enum Stability {
    Contracts,
    /// With a lower bound on its factor for each cycle.
    Grows(LoopRun, f64),
    /// Neither was proved, and why.
    Open(String),
}

/// ‖xp(t)‖ ≤ overshoot·exp(−rate·t)·‖xp(0)‖ for undisturbed runs, and `factor` is γ.
#[derive(Clone, Copy, Debug)]
pub struct Decay {
    pub overshoot: f64,
    pub rate: f64,
    pub factor: f64,
}

pub fn decide(agenda: &mut Agenda<'_>, horizon: Span, budget: &Budget) -> Stability {
    let (model, clock) = (agenda.model, agenda.clock);
    agenda.parts.iter_mut().for_each(|part| part.offer_norm(find(&part.system, 0, budget)));
    if clock.step_at(horizon.to) <= SHORT_HORIZON
        && agenda.parts.iter().any(|part| part.contraction().is_none())
    {
        return Stability::Open("the runs grow too fast to be bounded up to the horizon".into());
    }
    let mut doubtful = Vec::new();
    for (position, part) in agenda.parts[..agenda.independent].iter().enumerate() {
        if part.contraction().is_some() {
            continue;
        }
        match exponential_growth(&part.system, budget) {
            Some((_, Some(Growth { plan, factor }))) => {
                return Stability::Grows(plan.to_run(model, &part.variables, &clock), factor);
            }
            found => doubtful.push((position, found.map(|(pattern, _)| pattern.factor))),
        }
    }
    if doubtful.iter().any(|(_, attained)| attained.is_none_or(|factor| factor > 1.0 - MARGINAL)) {
        for variables in closed_parts(model).into_iter().take_while(|_| !budget.is_spent()) {
            if let Some(Growth { plan, factor }) =
                linear_growth(&model.restricted(&variables), &clock, budget)
            {
                return Stability::Grows(plan.to_run(model, &variables, &clock), factor);
            }
        }
    }
    for (position, attained) in doubtful {
        let part = &mut agenda.parts[position];
        if let Some(attained) = attained.filter(|&factor| factor < 1.0 - LEAST_CONTRACTION) {
            strengthen(part, attained, budget);
        }
        if part.contraction().is_none() {
            return Stability::Open(why_open(attained, part.norm.as_ref().map(|norm| norm.factor), budget));
        }
    }
    Stability::Contracts
}

/// Tries finer grids and richer norms, the cheapest first, until one contracts.
fn strengthen(part: &mut Part, attained: f64, budget: &Budget) {
    let factor = |part: &Part| part.norm.as_ref().map_or(f64::INFINITY, |norm| norm.factor);
    for effort in 1..=MOST_EFFORT {
        let before = factor(part);
        part.offer_norm(find(&part.system, effort, budget));
        if let Some(base) = part.norm.as_ref().filter(|norm| !norm.contracts() && effort == 1) {
            part.offer_norm(lift(&part.system, base, attained, budget).filter(|norm| norm.contracts()));
        }
        // A further effort gains less than this one did.
        if part.contraction().is_some() || factor(part) - 1.0 > before - factor(part) {
            return;
        }
    }
}

fn why_open(attained: Option<f64>, proved: Option<f64>, budget: &Budget) -> String {
    match (attained, proved) {
        _ if budget.is_spent() => "the time limit was reached".into(),
        (Some(factor), _) if !factor.is_finite() => "the numbers overflow within one cycle".into(),
        (Some(factor), _) if factor > 1.0 + MARGINAL => format!(
            "some timing grows by a factor of about {} in each cycle, but no run from the initial states was proved to follow it",
            round_down(factor, 6)
        ),
        (Some(factor), _) if factor >= 1.0 - LEAST_CONTRACTION => {
            "some mode neither decays nor was proved to grow; a constant state is better given as a disturbance".into()
        }
        (Some(attained), Some(proved)) => format!(
            "the worst timing that was found has a factor of {} in each cycle, but the best norm that was found proves only {}",
            round_down(attained, 6),
            round_up(proved, 6)
        ),
        _ => "no norm was found in which a cycle can be bounded; the loop is too stiff or too badly scaled".into(),
    }
}

/// The parts are orthogonal, so the largest overshoot and the slowest rate hold for all together.
pub fn decay(agenda: &Agenda<'_>, budget: &Budget) -> Option<Decay> {
    let (mut overshoot, mut factor) = (0.0f64, 0.0f64);
    for part in &agenda.parts[..agenda.independent] {
        overshoot = overshoot.max(part.overshoot(budget)?);
        factor = factor.max(part.contraction()?.factor);
    }
    let rate = (-Interval::point(factor).ln()? / agenda.clock.seconds(agenda.clock.period)).lo();
    (overshoot.is_finite() && rate > 0.0).then_some(Decay { overshoot, rate, factor })
}
