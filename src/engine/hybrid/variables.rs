//! What can be told about a network's variables without running it.

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use super::Inequality;

use crate::model::{Constraint, Expr, Network, Problem, Relation, Symbol, VarId};
use crate::numeric::Interval;

/// The variables on which invariants, guards, the property or `observed` depend. Leaving out the
/// others loses no run.
pub fn influential(problem: &Problem, network: &Network, observed: &[&Expr]) -> Vec<bool> {
    let mut defined_by: Vec<Vec<&Constraint>> = vec![Vec::new(); network.variables.len()];
    for constraint in flows(network).chain(assignments(network)) {
        constraint.visit_symbols(&mut |symbol| {
            if let Symbol::Primed(variable) = symbol {
                defined_by[variable].push(constraint);
            }
        });
    }
    let mut waiting = Vec::new();
    observed.iter().for_each(|expr| expr.visit_symbols(&mut |symbol| waiting.push(symbol)));
    let hidden_guards = assignments(network).filter(|constraint| !constraint.has_primes());
    for constraint in tests(problem, network).chain(hidden_guards) {
        constraint.visit_symbols(&mut |symbol| waiting.push(symbol));
    }
    let mut is_needed = vec![false; network.variables.len()];
    while let Some(symbol) = waiting.pop() {
        let (Symbol::Var(variable) | Symbol::Primed(variable)) = symbol else { continue };
        if !std::mem::replace(&mut is_needed[variable], true) {
            defined_by[variable]
                .iter()
                .for_each(|each| each.visit_symbols(&mut |symbol| waiting.push(symbol)));
        }
    }
    is_needed
}

/// For each variable that always equals the time plus a constant, that expression.
pub fn global_clocks(problem: &Problem, network: &Network) -> Vec<Option<Expr>> {
    let mut clocks = vec![None; network.variables.len()];
    let is_one = |rate: &Expr| rate.constant() == Some(Interval::ONE);
    for flow in flows(network).filter(|flow| is_one(&flow.right)) {
        let Expr::Symbol(Symbol::Primed(variable)) = flow.left else { continue };
        let ticks = || rates(network, variable).is_some_and(|rates| rates.iter().all(is_one));
        if clocks[variable].is_none() && !assignments(network).any(|each| primes(each, variable)) && ticks() {
            let starts = initial_values(problem, variable).unwrap_or_default();
            let start = starts.first().filter(|first| starts.iter().all(|start| start == *first));
            clocks[variable] = start.map(|start| Expr::Symbol(Symbol::Time) + start.clone());
        }
    }
    clocks
}

/// A value of a clock above which all its values have the same futures, or ∞ if there is none.
///
/// For the time it is enough that an earlier state has all the futures of a later one. So bounds
/// from above do not count, and the ceiling is −∞ if there are no others.
pub fn ceiling(problem: &Problem, network: &Network, clocks: &[Option<Expr>], own: Symbol) -> f64 {
    let clock = |symbol| match symbol {
        Symbol::Var(variable) => clocks[variable].clone(),
        _ => None,
    };
    let is_own = |symbol| symbol == own || (own == Symbol::Time && clock(symbol).is_some());
    if flows(network).chain(assignments(network)).any(|constraint| constraint.mentions(is_own)) {
        return f64::INFINITY;
    }
    let never_falls = |rate: &Expr| rate.constant::<Interval>().is_some_and(|rate| rate.lo() >= 0.0);
    if matches!(own, Symbol::Var(variable) if !rates(network, variable).is_some_and(|rates| rates.iter().all(never_falls)))
    {
        return f64::INFINITY;
    }
    let thresholds = tests(problem, network).filter(|test| test.mentions(is_own)).map(|test| {
        let mut excess = test.excess();
        excess.substitute(&clock);
        let Some(form) = excess.affine::<Interval>() else { return f64::INFINITY };
        let [(_, factor)] = form.terms[..] else { return f64::INFINITY };
        if own == Symbol::Time
            && factor.lo() > 0.0
            && test.relation != Relation::Equal
            && problem.step.is_none()
        {
            return f64::NEG_INFINITY;
        }
        // On a lattice, a strict test is moved by up to the spacing; see [`spacing`].
        let exact = Inequality { excess, is_strict: true }.half_space();
        let margin = exact.and_then(|exact| spacing(problem, network, own, exact.offset())?.to_f64());
        let threshold = (-form.constant / factor).hi() + margin.unwrap_or(0.0);
        threshold + 1e-6 * threshold.abs() + 1e-100
    });
    thresholds.fold(f64::NEG_INFINITY, f64::max)
}

/// The distance between the values of ±symbol + offset, if they are all multiples of one number,
/// as those of counters, flags and sampled clocks are. A negative value is then at most minus that.
pub fn spacing(
    problem: &Problem,
    network: &Network,
    symbol: Symbol,
    offset: &BigRational,
) -> Option<BigRational> {
    let step = problem.step.as_ref().map(|step| step.exact());
    let mut amounts = vec![offset.clone()];
    if let Symbol::Var(variable) = symbol {
        for rate in rates(network, variable)? {
            let rate: BigRational = rate.constant()?;
            amounts.push(if rate.is_zero() { rate } else { rate * step.as_ref()? });
        }
        for start in initial_values(problem, variable)? {
            amounts.push(start.constant()?);
        }
        for assignment in assignments(network).filter(|each| primes(each, variable)) {
            let value = assignment.as_equation()?.1.affine::<BigRational>()?;
            if !value.terms.iter().all(|(other, factor)| *other == symbol && factor.is_integer()) {
                return None;
            }
            amounts.push(value.constant);
        }
    } else {
        amounts.push(step?);
    }
    let divisor = amounts.into_iter().reduce(|mut a, mut b| {
        while !b.is_zero() {
            (a, b) = (b.clone(), a % b);
        }
        a.abs()
    })?;
    Some(if divisor.is_zero() { BigRational::from_integer(1.into()) } else { divisor })
}

/// Every rate that the variable may have, if an equation gives it one wherever time passes.
fn rates(network: &Network, variable: VarId) -> Option<Vec<Expr>> {
    let is_covered = network.automata.iter().any(|automaton| {
        let mut locations = automaton.locations.iter();
        locations.all(|location| location.urgent || location.flow.iter().any(|flow| primes(flow, variable)))
    });
    let equations = flows(network).filter(|flow| primes(flow, variable));
    equations.map(|flow| Some(flow.as_equation()?.1)).collect::<Option<_>>().filter(|_| is_covered)
}

/// The value in each initial region, if each has an equality that fixes it.
fn initial_values(problem: &Problem, variable: VarId) -> Option<Vec<Expr>> {
    let value = |constraint: &Constraint| {
        let (relation, value) = constraint.solved_for(Symbol::Var(variable))?;
        (relation == Relation::Equal && !value.mentions(|_| true)).then_some(value)
    };
    problem.initial.iter().map(|region| region.constraints.iter().find_map(value)).collect()
}

fn primes(constraint: &Constraint, variable: VarId) -> bool {
    constraint.mentions(|symbol| symbol == Symbol::Primed(variable))
}

pub fn flows(network: &Network) -> impl Iterator<Item = &Constraint> {
    network.automata.iter().flat_map(|automaton| &automaton.locations).flat_map(|location| &location.flow)
}

pub fn assignments(network: &Network) -> impl Iterator<Item = &Constraint> {
    network.automata.iter().flat_map(|automaton| &automaton.transitions).flat_map(|each| &each.assignment)
}

/// Invariants, guards and the property.
pub fn tests<'a>(problem: &'a Problem, network: &'a Network) -> impl Iterator<Item = &'a Constraint> {
    let of_automata = network.automata.iter().flat_map(|automaton| {
        let invariants = automaton.locations.iter().flat_map(|location| &location.invariant);
        invariants.chain(automaton.transitions.iter().flat_map(|transition| &transition.guard))
    });
    of_automata.chain(problem.forbidden.iter().flatten().flat_map(|region| &region.constraints))
}
