//! Algebraic equations of an invariant that the product of the automata does not rearrange.
//!
//! An equation that is linear in a variable is divided by that variable's factor, if that cannot be 0. Any
//! other that is monotonic in its only algebraic variable is differentiated, which makes that a state.

use super::derivative::derivative;
use super::start::{compile, excesses};
use crate::engine::hybrid::Inequality;
use crate::model::product::{Mode, Role};
use crate::model::{Constraint, Expr, Problem, Relation, Symbol, System, VarId};
use crate::numeric::Interval;

/// Definitions that are put into one another can double in size each time.
const LARGEST_EQUATION: usize = 20_000;

/// A variable that is the only root of `rising`, which never falls as that variable grows.
#[derive(Clone, Debug)]
pub struct Root {
    pub variable: VarId,
    rising: Expr,
    /// Where that is so.
    allowed: Interval,
}

/// The equations of a mode in which an algebraic variable is left, each with its position.
pub fn unsolved(mode: &Mode) -> impl Iterator<Item = (usize, VarId)> {
    let equations = mode.invariant.iter().enumerate().filter(|(_, each)| each.relation == Relation::Equal);
    let pairs =
        equations.flat_map(|(position, each)| each.variables().into_iter().map(move |id| (position, id)));
    pairs.filter(|&(_, variable)| mode.roles[variable] == Role::Input)
}

/// A problem with the same runs and fewer such equations. It must have a single mode, and no jumps.
pub fn solved(problem: &Problem) -> Option<(Problem, Vec<Root>)> {
    let mut found: Option<(Problem, Vec<Root>)> = None;
    for _ in 0..problem.system.variable_count() {
        let Some((next, root)) = solve_one(found.as_ref().map_or(problem, |found| &found.0)) else { break };
        let roots = found.into_iter().flat_map(|found| found.1).chain(root).collect();
        found = Some((next, roots));
    }
    found
}

fn solve_one(problem: &Problem) -> Option<(Problem, Option<Root>)> {
    let System::Network(network) = &problem.system else { return None };
    if network.automata.iter().any(|each| each.locations.len() != 1 || !each.transitions.is_empty()) {
        return None;
    }
    let mut mode = network.mode(&vec![0; network.automata.len()]).ok()?;
    let candidates: Vec<(usize, VarId)> = unsolved(&mode)
        .filter(|&(position, _)| mode.invariant[position].size() <= LARGEST_EQUATION)
        .collect();
    let rearranged = candidates.iter().find_map(|&(at, id)| Some((at, rearranged(&mode, at, id)?)));
    let (mut flow, mut root, mut at_start) = (None, None, None);
    match rearranged {
        Some((position, definition)) => mode.invariant[position] = definition,
        None => {
            let (position, (rate, found)) =
                candidates.iter().find_map(|&(at, id)| Some((at, differentiated(&mode, at, id)?)))?;
            flow = Some(Constraint::new(Expr::primed(found.variable), Relation::Equal, rate));
            (root, at_start) = (Some(found), Some(mode.invariant.remove(position)));
        }
    }

    let mut network = network.clone();
    network.automata.iter_mut().for_each(|automaton| automaton.locations[0].invariant.clear());
    let location = &mut network.automata.first_mut()?.locations[0];
    for (variable, role) in mode.roles.into_iter().enumerate() {
        if let Role::Output(definition) = role {
            location.invariant.push(Constraint::new(Expr::var(variable), Relation::Equal, definition));
        }
    }
    location.invariant.extend(mode.invariant);
    location.flow.extend(flow);
    let mut problem = Problem { system: System::Network(network), ..problem.clone() };
    problem.initial.iter_mut().for_each(|region| region.constraints.extend(at_start.clone()));
    Some((problem, root))
}

fn slope(excess: &Expr, variable: VarId) -> Option<Expr> {
    derivative(excess, &|symbol| Some(Expr::integer((symbol == Symbol::Var(variable)).into())))
}

/// The range of an expression wherever the invariant holds.
fn range(mode: &Mode, expr: &Expr) -> Option<Interval> {
    Some(compile(vec![expr.clone()], &every_variable(mode)).ok()?.enclose(&allowed(mode)?).ok()?[0])
}

/// a·z + b = 0 as z = −b/a, if a cannot be 0.
fn rearranged(mode: &Mode, position: usize, variable: VarId) -> Option<Constraint> {
    let mut rest = mode.invariant[position].excess();
    let factor =
        slope(&rest, variable).filter(|slope| !slope.mentions(|each| each == Symbol::Var(variable)))?;
    range(mode, &factor).filter(|range| !range.contains(0.0))?;
    rest.substitute(&|symbol| (symbol == Symbol::Var(variable)).then(|| Expr::integer(0)));
    Some(Constraint::new(Expr::var(variable), Relation::Equal, -rest / factor))
}

/// The rate of z that keeps g(x, z) at 0.
///
/// The model lets z be any root at any instant. If ∂g/∂z is free of z, or keeps its sign wherever the
/// invariant holds, the roots form an interval. That is a point where ∂g/∂z ≠ 0, and the rate divides by it.
fn differentiated(mode: &Mode, position: usize, variable: VarId) -> Option<(Expr, Root)> {
    let excess = mode.invariant[position].excess();
    let drift = derivative(&excess, &|symbol| match symbol {
        Symbol::Var(own) if own == variable => Some(Expr::integer(0)),
        Symbol::Var(other) => match &mode.roles[other] {
            Role::Flow(rate) => Some(rate.clone()),
            Role::Constant => Some(Expr::integer(0)),
            _ => None,
        },
        _ => None,
    })?;
    let slope = slope(&excess, variable)?;
    let rising = match range(mode, &slope) {
        _ if !slope.mentions(|symbol| symbol == Symbol::Var(variable)) => slope.clone() * excess,
        Some(slopes) if slopes.lo() >= 0.0 => excess,
        Some(slopes) if slopes.hi() <= 0.0 => -excess,
        _ => return None,
    };
    Some((-drift / slope, Root { variable, rising, allowed: allowed(mode)?[variable] }))
}

fn every_variable(mode: &Mode) -> Vec<VarId> {
    (0..mode.roles.len()).collect()
}

/// A box that holds what the inequalities of the invariant allow.
fn allowed(mode: &Mode) -> Option<Vec<Interval>> {
    let bounds = mode.invariant.iter().filter(|constraint| constraint.relation != Relation::Equal);
    let mut ranges = vec![Interval::ENTIRE; mode.roles.len()];
    let tape =
        compile(excesses(&Vec::from_iter(bounds.flat_map(Inequality::of))), &every_variable(mode)).ok()?;
    tape.narrow(&mut ranges).then_some(ranges)
}

impl Root {
    /// Cuts the variable's range to the roots that the other ranges give it.
    pub fn narrow(&self, ranges: &mut [Interval]) {
        let Ok(tape) = compile(vec![self.rising.clone()], &Vec::from_iter(0..ranges.len())) else { return };
        let Some(whole) = ranges[self.variable].intersect(self.allowed) else { return };
        let mut at = ranges.to_vec();
        // No root is below a point at which the expression is negative, nor above one where it is positive.
        let mut end = |sign: f64| {
            let ordered = whole * sign;
            let (mut cleared, mut open) = (ordered.lo(), ordered.hi());
            for _ in 0..400 {
                let trial = match (cleared.is_finite(), open.is_finite()) {
                    (true, false) => cleared + 1.0 + cleared.abs(),
                    (false, true) => open - 1.0 - open.abs(),
                    _ => Interval::new(cleared, open).mid(),
                };
                at[self.variable] = Interval::point(sign * trial);
                let is_cleared = tape.enclose(&at).is_ok_and(|value| (value[0] * sign).hi() < 0.0);
                *(if is_cleared { &mut cleared } else { &mut open }) = trial;
            }
            sign * cleared
        };
        ranges[self.variable] = Interval::new(end(1.0), end(-1.0)).intersect(whole).unwrap_or(whole);
    }
}
