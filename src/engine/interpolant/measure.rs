//! The ranges of the observations over the nodes of a closed abstraction.

use std::rc::Rc;

use super::Result;
use super::automaton::Automaton;
use super::dynamics::Window;
use super::exit::Gate;
use super::explore::{Trace, Tree};
use super::falsify::limited;
use super::image::meeting;
use super::lp::{Coefficient, Form};
use super::passage::Passage;
use super::stay::Stay;
use crate::engine::Goal;
use crate::engine::hybrid::Inequality;
use crate::model::{Expr, Number, Symbol};
use crate::numeric::Interval;
use crate::simulate::search::{self, Effort};

/// One end of the range of one observation, over all time or at the horizon.
#[derive(Clone)]
pub struct Side {
    pub observation: usize,
    /// The observation, or its negative for the lower end.
    pub expr: Expr,
    pub is_final: bool,
    /// A value that a run attains, and by how much a bound may exceed it.
    pub attained: f64,
    pub allowance: f64,
    /// An upper bound on the expression, or −∞ if no state counts, and the node that has it.
    pub bound: f64,
    pub node: usize,
    /// About when the bound is reached, or 0.
    pub time: f64,
}

impl Side {
    /// Upper and lower over all time, then upper and lower at the horizon, for each observation.
    pub fn all_of(goal: &Goal) -> Vec<Self> {
        let sides = goal.observations.iter().enumerate().flat_map(|(observation, wanted)| {
            let ends = [false, true]
                .map(|is_final| [wanted.expr.clone(), -wanted.expr.clone()].map(|e| (e, is_final)));
            ends.into_iter().flatten().map(move |(expr, is_final)| Self {
                observation,
                expr,
                is_final,
                attained: f64::NEG_INFINITY,
                allowance: f64::INFINITY,
                bound: f64::INFINITY,
                node: 0,
                time: 0.0,
            })
        });
        sides.collect()
    }

    /// The bound's excess, in multiples of what the accuracy allows.
    pub fn excess(&self) -> f64 {
        if self.allowance.is_finite() { (self.bound - self.attained) / self.allowance } else { 0.0 }
    }

    /// An abstract run that exceeds what the accuracy allows.
    pub fn offender<'a, T: Coefficient>(
        &self,
        tree: &Tree<'a, T>,
        automaton: &Automaton<'a, T>,
    ) -> Result<Option<Trace<'a, T>>> {
        let node = &tree.nodes[self.node];
        let is_affine = node.mode.scope().form::<T>(&self.expr).is_some();
        let Some(fence) = Number::shortest(self.attained + 0.7 * self.allowance).filter(|_| is_affine) else {
            return Ok(None);
        };
        let mut sides = vec![Inequality { excess: Expr::from(fence) - self.expr.clone(), is_strict: false }];
        sides.extend(horizon_side(automaton).filter(|_| self.is_final));
        let Some(gate) = Gate::new(&node.mode, node.mode.inputs.clone(), &sides, "a bound")?.map(Rc::new)
        else {
            return Ok(None);
        };
        let span = meeting(&Stay::new(automaton, node, &tree.scales)?, &gate, Window::WHOLE)?;
        Ok(span.map(|span| tree.trace(self.node, gate, span)))
    }
}

fn horizon_side<T>(automaton: &Automaton<T>) -> Option<Inequality> {
    let end = Expr::from(automaton.layout.setting.horizon?.clone());
    Some(Inequality { excess: end - Expr::Symbol(Symbol::Time), is_strict: false })
}

/// The sides with the bounds that this tree gives them.
pub fn bounded<'a, T: Coefficient>(
    tree: &Tree<'a, T>,
    automaton: &Automaton<'a, T>,
    sides: &[Side],
) -> Result<Vec<Side>> {
    let mut sides: Vec<Side> =
        sides.iter().map(|side| Side { bound: f64::NEG_INFINITY, ..side.clone() }).collect();
    for (index, node) in tree.explored() {
        let stay = Stay::new(automaton, node, &tree.scales)?;
        let at_horizon = match horizon_side(automaton) {
            Some(side) => {
                Gate::new(&node.mode, node.mode.inputs.clone(), &[side], "the horizon")?.map(Rc::new)
            }
            None => None,
        };
        for (gate, is_final) in [(Some(&node.mode.inside), false), (at_horizon.as_ref(), true)] {
            let Some(gate) = gate else { continue };
            let mut passage = Passage::new(&stay, gate, false);
            for side in sides.iter_mut().filter(|side| side.is_final == is_final) {
                let (bound, window) = highest(&mut passage, side)?;
                if bound > side.bound {
                    (side.bound, side.node, side.time) = (bound, index, stay.elapsed_after(window));
                }
            }
        }
    }
    Ok(sides)
}

/// A bound in one stay, and the window that has it.
fn highest<T: Coefficient>(passage: &mut Passage<T>, side: &Side) -> Result<(f64, Window)> {
    let nothing = (f64::NEG_INFINITY, Window::instant(0));
    let stay = passage.stay;
    let Some(objective) = stay.mode.scope().form::<T>(&side.expr) else {
        let (mut most, mut open) = (nothing, stay.windows.clone());
        let enough = side.bound.max(side.attained + 0.5 * side.allowance.min(f64::MAX));
        while let Some(window) = open.pop() {
            let Some(range) = range_in(passage, window, &side.expr)? else { continue };
            if range.hi() > enough.max(most.0) && range.hi().is_finite() && passage.is_blurred(window)? {
                open.extend(stay.halve(window));
            } else if range.hi() > most.0 {
                most = (range.hi(), window);
            }
        }
        return Ok(most);
    };
    let allowance = (0.1 * side.allowance).min(stay.mode.tolerance() * objective.weigh(&stay.scales));
    let suffices = |height: f64, loss: f64| {
        // A bound that is far off is not worth its last digits.
        let excess = if side.attained.is_finite() { height - side.attained } else { height.abs() };
        height <= side.bound.max(side.attained + allowance)
            || loss <= allowance + 1e-12 * height.abs() + 0.01 * excess
    };
    let support = passage.support(&stay.windows, &objective, &suffices)?;
    Ok(support.map_or(nothing, |support| (support.optimum.bound.height(), support.window)))
}

/// `None` if no state passes in the window. A nonlinear expression is evaluated on a box.
pub fn range_in<T: Coefficient>(
    passage: &mut Passage<T>,
    window: Window,
    expr: &Expr,
) -> Result<Option<Interval>> {
    let scope = passage.stay.mode.scope();
    if let Some(form) = scope.form(expr) {
        return form_range(passage, window, &form);
    }
    let (expr, mut symbols, mut ranges) = (scope.resolved(expr), Vec::new(), Vec::new());
    expr.visit_symbols(&mut |symbol| symbols.push(symbol));
    symbols.sort_unstable();
    symbols.dedup();
    for &symbol in &symbols {
        let Some(column) = scope.column(symbol) else { return Ok(Some(Interval::ENTIRE)) };
        let Some(range) = form_range(passage, window, &Form::column(column))? else { return Ok(None) };
        ranges.push(range);
    }
    Ok(Some(
        expr.evaluate(&|symbol| Some(ranges[symbols.binary_search(&symbol).ok()?]))
            .unwrap_or(Interval::ENTIRE),
    ))
}

pub fn form_range<T: Coefficient>(
    passage: &mut Passage<T>,
    window: Window,
    form: &Form<T>,
) -> Result<Option<Interval>> {
    let ends = passage.solve(window, form)?.zip(passage.solve(window, &form.negated())?);
    let ends = ends.map(|(upper, lower)| (-lower.optimum.bound.height(), upper.optimum.bound.height()));
    Ok(ends.filter(|(lo, hi)| lo <= hi).map(|(lo, hi)| Interval::new(lo, hi)))
}

/// Raises the attained values by simulating up to `end`, and sets what the accuracy allows beyond them.
pub fn attain<T>(automaton: &Automaton<T>, goal: &Goal, sides: &mut [Side], pass: u32, end: f64) {
    let (problem, meter) = (automaton.layout.setting.problem, automaton.meter);
    let exprs: Vec<_> = sides.chunks(4).map(|own| own[0].expr.clone()).collect();
    if exprs.is_empty() {
        return;
    }
    let effort = Effort::millis((5 << pass.min(4)).max(meter.work() / 4000)).until(meter.deadline);

    let found = search::attained(&limited(problem, end), &exprs, effort).unwrap_or_default();
    for (own, found) in sides.chunks_mut(4).zip(found) {
        let at_horizon = found.at_horizon.filter(|_| automaton.layout.setting.horizon.is_some());
        for (pair, extremes) in own.chunks_mut(2).zip([found.over_time, at_horizon]) {
            let ends = extremes.iter().flat_map(|extremes| [extremes.max, -extremes.min]);
            pair.iter_mut().zip(ends).for_each(|(side, end)| side.attained = side.attained.max(end));
        }
        let (wanted, whole) = (&goal.observations[own[0].observation], own[0].attained + own[1].attained);
        // A single value has no range to take a share of.
        let least = 0.01 * wanted.accuracy * whole + 1e-9 * own[0].attained.abs() + 1e-50;
        for (pair, is_asked) in own.chunks_mut(2).zip([wanted.over_time, wanted.at_horizon]) {
            let width = pair[0].attained + pair[1].attained;
            let allowance =
                if is_asked && width.is_finite() { (wanted.accuracy * width).max(least) } else { f64::NAN };
            pair.iter_mut().for_each(|side| side.allowance = allowance.min(f64::INFINITY));
        }
    }
}
