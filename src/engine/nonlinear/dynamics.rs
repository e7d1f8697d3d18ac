//! One mode, as tapes over its slots.

use super::algebraic::unsolved;
use super::derivative::derivative;
use super::{Conditions, Reading, Tape};
use crate::engine::Unsupported;
use crate::engine::hybrid::{HalfSpace, Inequality};
use crate::model::product::{Mode, Role};
use crate::model::{Constraint, Expr, Segment, Symbol, VarId};
use crate::numeric::Interval;

/// What may have any value in a range, at every instant.
#[derive(Clone, Debug)]
pub struct Input {
    /// A variable, or the rate of one whose flow is a bound.
    pub symbol: Symbol,
    /// Holds every value. It is finite if a rate reads the input.
    pub range: Interval,
    /// Floats that meet the input's own bounds, for witnesses. `None` if there is no such float.
    pub inner: Option<Interval>,
}

#[derive(Clone, Debug)]
pub struct Dynamics {
    pub locations: Vec<usize>,
    pub mode: Mode,
    /// The variables of the first slots. The time's slot comes next, and then those of `inputs`.
    pub states: Vec<VarId>,
    pub inputs: Vec<Input>,
    /// The rate of each state, with algebraic variables and clocks put in.
    pub rate_exprs: Vec<Expr>,
    pub rates: Tape,
    /// What the ranges of the inputs do not say. Ignoring it adds runs; a witness must meet it.
    pub invariant: Conditions,
    /// A union, without the regions that other locations or the invariant plainly rule out.
    pub forbidden: Vec<Conditions>,
    /// An output for each observation of the goal.
    pub observations: Tape,
    clocks: Vec<Option<Expr>>,
}

impl Reading<'_> {
    pub fn dynamics(&self, locations: &[usize]) -> Result<Dynamics, Unsupported> {
        let network = self.network();
        let mode = self.mode(locations)?;
        let mut dynamics = Dynamics {
            locations: locations.to_vec(),
            mode,
            states: self.states.clone(),
            inputs: Vec::new(),
            rate_exprs: Vec::new(),
            rates: Tape::default(),
            invariant: Conditions::default(),
            forbidden: Vec::new(),
            observations: Tape::default(),
            clocks: self.clocks.clone(),
        };
        let rate = |&variable: &VarId| match &dynamics.mode.roles[variable] {
            Role::Flow(rate) => dynamics.resolved(rate),
            Role::BoundedRate => Expr::primed(variable),
            _ => Expr::integer(0),
        };
        dynamics.rate_exprs = self.states.iter().map(rate).collect();
        let mut invariant = dynamics.sides(&dynamics.mode.invariant);
        invariant.extend(dynamics.sides(&dynamics.mode.rate_constraints));
        let facts: Vec<HalfSpace> = invariant.iter().filter_map(|side| self.half_space(side)).collect();
        dynamics.read_inputs(&mut invariant)?;
        dynamics.rates = dynamics.compile(&dynamics.rate_exprs)?;
        for (position, input) in dynamics.inputs.iter().enumerate() {
            if !input.range.is_finite() && dynamics.rates.reads(self.states.len() + 1 + position) {
                let (what, variable) = match input.symbol {
                    Symbol::Primed(variable) => ("the rate of", variable),
                    Symbol::Var(variable) => ("the input", variable),
                    Symbol::Time => continue,
                };
                let (name, location) = (self.name(variable), network.mode_name(locations));
                return Err(Unsupported(format!(
                    "{what} `{name}` has no constant bounds in location {location}"
                )));
            }
        }
        dynamics.invariant = dynamics.conditions(invariant)?;
        for region in self.problem.forbidden.iter().flatten().filter(|region| region.applies_in(locations)) {
            let mut sides: Vec<Inequality> =
                dynamics.sides(&region.constraints).into_iter().map(|side| self.sharpened(side)).collect();
            let follows = |half: Option<HalfSpace>| half.is_some_and(|half| half.follows_from(&facts));
            if !sides.iter().any(|side| follows(self.half_space(side).map(|half| half.complement()))) {
                sides.retain(|side| !follows(self.half_space(side)));
                dynamics.forbidden.push(dynamics.conditions(sides)?);
            }
        }
        let observed = self.goal.observations.iter().map(|observation| dynamics.resolved(&observation.expr));
        dynamics.observations = dynamics.compile(&observed.collect::<Vec<_>>())?;
        Ok(dynamics)
    }

    /// A mode in which every algebraic equation is solved.
    pub fn mode(&self, locations: &[usize]) -> Result<Mode, Unsupported> {
        let mode = self.network().mode(locations).map_err(Unsupported)?;
        let Some((_, variable)) = unsolved(&mode).next() else { return Ok(mode) };
        let (name, location) = (self.name(variable), self.network().mode_name(locations));
        Err(Unsupported(format!(
            "the algebraic equation for `{name}` in location {location} is not solved: it must be linear in \
             `{name}` with a constant factor, or, in a model with one location and no transitions, \
             monotonic in `{name}` wherever the invariant holds"
        )))
    }
}

impl Dynamics {
    pub fn slot_count(&self) -> usize {
        self.states.len() + 1 + self.inputs.len()
    }

    pub fn slot(&self, symbol: Symbol) -> Option<usize> {
        match (self.inputs.iter().position(|input| input.symbol == symbol), symbol) {
            (Some(position), _) => Some(self.states.len() + 1 + position),
            (None, Symbol::Var(variable)) => self.states.binary_search(&variable).ok(),
            (None, Symbol::Time) => Some(self.states.len()),
            (None, Symbol::Primed(_)) => None,
        }
    }

    /// The expression with outputs and clocks put in.
    pub fn resolved(&self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        self.mode.resolve(&mut expr);
        expr.substitute(&|symbol| match symbol {
            Symbol::Var(variable) => self.clocks[variable].clone(),
            _ => None,
        });
        expr
    }

    /// The rate of a resolved expression. `None` if it reads an input, which may jump.
    pub fn rate_of(&self, expr: &Expr) -> Option<Expr> {
        derivative(expr, &|symbol| match self.slot(symbol)? {
            time if time == self.states.len() => Some(Expr::integer(1)),
            slot => self.rate_exprs.get(slot).cloned(),
        })
    }

    /// A tape over the slots, for expressions that are resolved.
    pub fn compile(&self, exprs: &[Expr]) -> Result<Tape, Unsupported> {
        Tape::compile(exprs, self.slot_count(), &|symbol| self.slot(symbol))
    }

    /// For inequalities that are resolved.
    pub fn conditions(&self, sides: Vec<Inequality>) -> Result<Conditions, Unsupported> {
        let excesses: Vec<Expr> = sides.iter().map(|side| side.excess.clone()).collect();
        Ok(Conditions { tape: self.compile(&excesses)?, sides })
    }

    /// The part of a witness in which the inputs keep these values.
    pub fn segment(&self, until: f64, values: &[f64]) -> Segment {
        let mut segment = Segment { until, ..Segment::default() };
        for (input, &value) in self.inputs.iter().zip(values) {
            match input.symbol {
                Symbol::Var(variable) => segment.inputs.push((variable, value)),
                Symbol::Primed(variable) => segment.rates.push((variable, value)),
                Symbol::Time => {}
            }
        }
        segment
    }

    fn sides(&self, constraints: &[Constraint]) -> Vec<Inequality> {
        let sides = constraints.iter().flat_map(Inequality::of);
        sides.map(|side| Inequality { excess: self.resolved(&side.excess), ..side }).collect()
    }

    /// Finds the inputs and their ranges, and takes the bounds of single inputs out of `invariant`.
    fn read_inputs(&mut self, invariant: &mut Vec<Inequality>) -> Result<(), Unsupported> {
        for (variable, role) in self.mode.roles.iter().enumerate() {
            let symbol = match role {
                Role::Input => Symbol::Var(variable),
                Role::BoundedRate => Symbol::Primed(variable),
                _ => continue,
            };
            self.inputs.push(Input { symbol, range: Interval::ENTIRE, inner: Some(Interval::ENTIRE) });
        }
        let mut ranges = vec![Interval::ENTIRE; self.slot_count()];
        // Where no value is allowed there is no run, and any range holds them all.
        let is_possible = self.conditions(invariant.clone())?.tape.narrow(&mut ranges);
        for (input, &range) in self.inputs.iter_mut().zip(&ranges[self.states.len() + 1..]) {
            input.range = range;
            input.inner = input.inner.filter(|_| is_possible);
        }
        invariant.retain(|side| {
            let Some(form) = side.excess.affine::<Interval>() else { return true };
            let [(symbol, factor)] = form.terms[..] else { return true };
            let Some(input) = self.inputs.iter_mut().find(|input| input.symbol == symbol) else {
                return true;
            };
            let bound = -form.constant / factor;
            if !bound.is_finite() {
                return true;
            }
            let allowed = match (factor.lo() > 0.0, side.is_strict) {
                (true, false) => Interval::new(f64::NEG_INFINITY, bound.lo()),
                (true, true) => Interval::new(f64::NEG_INFINITY, bound.lo().next_down()),
                (false, false) => Interval::new(bound.hi(), f64::INFINITY),
                (false, true) => Interval::new(bound.hi().next_up(), f64::INFINITY),
            };
            input.inner = input.inner.and_then(|inner| inner.intersect(allowed)?.intersect(input.range));
            false
        });
        Ok(())
    }
}
