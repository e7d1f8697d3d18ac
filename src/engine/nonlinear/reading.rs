//! A problem as the nonlinear engines see it.

use std::borrow::Cow;

use num_rational::BigRational;
use num_traits::Signed;

use super::algebraic::{Root, solved};
use super::builder::enclose;
use super::exact::{Forms, rational};
use super::{Dynamics, Start};
use crate::engine::hybrid::variables::{assignments, flows, global_clocks, spacing, tests};
use crate::engine::hybrid::{HalfSpace, Inequality};
use crate::engine::{Goal, Unsupported};
use crate::model::{Expr, Horizon, Network, Problem, Symbol, System, VarId};
use crate::numeric::Interval;

/// Dense Jacobians of more variables are out of reach.
const MOST_VARIABLES: usize = 400;
/// An initial region that leaves locations open may stand for billions of modes.
const MOST_MODES: usize = 1000;

pub struct Reading<'a> {
    /// Its system is a network.
    pub problem: Cow<'a, Problem>,
    pub goal: &'a Goal,
    /// The variable in each of the first slots. A clock that is the time plus a constant has no
    /// slot, nor has a constant that nothing reads.
    pub states: Vec<VarId>,
    /// For each variable that is such a clock, its expression in the time.
    pub(super) clocks: Vec<Option<Expr>>,
    /// If the problem was rewritten for its algebraic equations, the variables that became states.
    pub(super) roots: Option<Vec<Root>>,
    forms: Forms,
}

/// Runs that never leave their first mode.
pub struct Continuous {
    pub dynamics: Dynamics,
    /// None of them is known to be empty, and there is at least one.
    pub starts: Vec<Start>,
    /// Holds the time at which runs end: the horizon, or an earlier bound of the invariant.
    pub horizon: Interval,
}

impl<'a> Reading<'a> {
    pub fn new(problem: &'a Problem, goal: &'a Goal) -> Result<Self, Unsupported> {
        if problem.step.is_some() {
            return Err(Unsupported("nonlinear models are analysed in dense time only".into()));
        }
        if problem.system.variable_count() > MOST_VARIABLES {
            return Err(Unsupported(format!(
                "a nonlinear model may have {MOST_VARIABLES} variables at most"
            )));
        }
        let (problem, roots) = match solved(problem) {
            Some((problem, roots)) => (Cow::Owned(problem), Some(roots)),
            None => (problem.with_network(), None),
        };
        let (states, clocks, forms) = Default::default();
        let mut reading = Self { problem, goal, states, clocks, roots, forms };
        let network = reading.network();
        let clocks = global_clocks(&reading.problem, network);
        let mut is_read = vec![false; clocks.len()];
        let mut note = |symbol| {
            if let Symbol::Var(variable) = symbol {
                is_read[variable] = true;
            }
        };
        let constraints = flows(network).chain(assignments(network)).chain(tests(&reading.problem, network));
        constraints.for_each(|constraint| constraint.visit_symbols(&mut note));
        goal.observations.iter().for_each(|observation| observation.expr.visit_symbols(&mut note));
        let (stored, unchanging) = (network.stored_variables(), network.unchanging_variables());
        let has_slot =
            |&id: &VarId| if unchanging[id] { is_read[id] } else { stored[id] && clocks[id].is_none() };
        reading.states = (0..clocks.len()).filter(has_slot).collect();
        reading.clocks = clocks;
        Ok(reading)
    }

    pub fn network(&self) -> &Network {
        match &self.problem.system {
            System::Network(network) => network,
            System::Sparse(_) => unreachable!("the system was written out as a network"),
        }
    }

    pub fn name(&self, variable: VarId) -> &str {
        &self.network().variables[variable].name
    }

    /// An inequality in a form that can be compared exactly with others, even if it is not affine.
    pub fn half_space(&self, side: &Inequality) -> Option<HalfSpace> {
        self.forms.half_space(side)
    }

    /// The same inequality. A strict one on a counter or flag gets a margin that rounding cannot close.
    pub fn sharpened(&self, side: Inequality) -> Inequality {
        let margin = || {
            let form = side.excess.affine::<BigRational>()?;
            let [(symbol, factor)] = &form.terms[..] else { return None };
            let scale = Some(factor.abs()).filter(Signed::is_positive)?;
            rational(&(spacing(&self.problem, self.network(), *symbol, &(&form.constant / &scale))? * scale))
        };
        match side.is_strict.then(margin).flatten() {
            Some(margin) => Inequality { excess: side.excess + margin, is_strict: false },
            None => side,
        }
    }

    pub fn has_jumps(&self) -> bool {
        self.network().automata.iter().any(|automaton| !automaton.transitions.is_empty())
    }

    /// The initial states, by region and mode. An error if there are none.
    pub fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        let mut starts = Vec::new();
        for region in &self.problem.initial {
            for (count, locations) in self.network().modes_in(region).enumerate() {
                if count >= MOST_MODES {
                    return Err(Unsupported(format!(
                        "the initial states leave over {MOST_MODES} combinations of locations open; name each with `loc(...)`"
                    )));
                }
                starts.extend(Start::read(self, region, locations)?);
            }
        }
        if starts.is_empty() {
            return Err(Unsupported("no initial state satisfies the invariant".into()));
        }
        Ok(starts)
    }

    /// The problem of a model without transitions, for each mode in which runs start.
    pub fn continuous(&self) -> Result<Vec<Continuous>, Unsupported> {
        if self.has_jumps() {
            return Err(Unsupported("the model has transitions".into()));
        }
        let mut parts: Vec<Continuous> = Vec::new();
        for start in self.starts()? {
            match parts.iter_mut().find(|part| part.dynamics.locations == start.locations) {
                Some(part) => part.starts.push(start),
                None => parts.push(self.continuous_from(start)?),
            }
        }
        Ok(parts)
    }

    fn continuous_from(&self, start: Start) -> Result<Continuous, Unsupported> {
        let mut dynamics = self.dynamics(&start.locations)?;
        let mut ends: Vec<BigRational> = match &self.problem.horizon {
            _ if dynamics.mode.urgent => vec![BigRational::default()],
            Horizon::Global(end) | Horizon::PerStay(end) => vec![end.exact()],
            Horizon::Unbounded => Vec::new(),
        };
        let mut sides = std::mem::take(&mut dynamics.invariant.sides);
        sides.retain(|side| {
            let Some(form) = side.excess.affine::<BigRational>() else { return true };
            let [(Symbol::Time, slope)] = &form.terms[..] else { return true };
            if slope.is_positive() {
                ends.push(-&form.constant / slope);
            }
            // A strict bound stays, since its end is no state of a run.
            side.is_strict || (!slope.is_positive() && form.constant.is_positive())
        });
        dynamics.invariant = dynamics.conditions(sides)?;
        let horizon = ends.iter().min().map(enclose).filter(|end| end.is_finite());
        let horizon = horizon.ok_or_else(|| Unsupported("time is unbounded; give a --horizon".into()))?;
        Ok(Continuous { dynamics, starts: vec![start], horizon })
    }
}
