//! A problem's modes and jumps in the form that is simulated, made when a run first meets them.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use super::check::Check;
use super::flow::{AffineFlow, Dynamics, Matrix};
use super::formula::{Formula, Layout};
use super::meter::{Halt, Meter};
use super::piece::Watch;
use crate::model::product::{Jump, Mode, Role};
use crate::model::{Constraint, Edge, Expr, Network, Problem, Region, Relation, Symbol, System, VarId};

/// Up to this dimension every slot is watched, which gives later modes the sizes of their terms.
const ALWAYS_WATCHED: usize = 24;
const MOST_JUMPS: usize = 100_000;
const MOST_KEPT_MODES: usize = 4096;
/// The work of compiling one node of an expression.
const NODE_COST: usize = 150;

pub struct Simulator<'a> {
    pub problem: &'a Problem,
    pub layout: Layout,
    pub meter: Meter,
    /// The step of discrete time.
    pub step: Option<f64>,
    observed: &'a [Expr],
    forbidden: &'a [Region],
    modes: RefCell<HashMap<Vec<usize>, Rc<CompiledMode>>>,
}

pub struct CompiledMode {
    pub locations: Vec<usize>,
    /// Absent for a sparse system, which has no outputs.
    composed: Option<Mode>,
    time: usize,
    pub dynamics: Dynamics,
    /// For each slot that changes as time passes, its rate. Empty for a sparse system.
    pub rates: Vec<(usize, Formula)>,
    pub is_urgent: bool,
    /// Sorted, as is `rated`.
    pub inputs: Vec<VarId>,
    /// The variables whose rate is chosen.
    pub rated: Vec<VarId>,
    /// The part of the invariant that mentions no input.
    pub invariant: Vec<Check>,
    pub input_bounds: Vec<Check>,
    pub rate_bounds: Vec<Check>,
    /// The inequalities among all these that the passing of time can break.
    pub boundaries: Vec<Check>,
    /// The forbidden regions that apply, each with its position.
    pub forbidden: Vec<(usize, Vec<Check>)>,
    pub observed: Vec<Formula>,
    pub jumps: Vec<CompiledJump>,
    pub watch: Rc<Watch>,
    /// The formulas that are followed through time and are not affine.
    pub curved: Vec<Formula>,
    /// The work of judging one piece.
    pub piece_cost: usize,
}

pub struct CompiledJump {
    composed: Jump,
    pub assignments: Vec<(VarId, Formula)>,
    /// The variables whose new value is chosen from a set.
    pub chosen: Vec<VarId>,
    /// Its guard mentions a variable that is no clock. In discrete time it cannot be put off.
    pub is_state_triggered: bool,
    terms: OnceCell<JumpTerms>,
}

/// What must hold just before a jump, including the target's invariant after the reset.
pub struct JumpTerms {
    pub conditions: Vec<Check>,
    /// The part that mentions chosen values.
    pub relation: Vec<Check>,
}

impl CompiledJump {
    pub fn edges(&self) -> &[Edge] {
        &self.composed.edges
    }

    pub fn is_made_of(&self, edges: &[Edge]) -> bool {
        self.edges().len() == edges.len() && self.edges().iter().all(|edge| edges.contains(edge))
    }

    pub fn target(&self) -> &[usize] {
        &self.composed.target
    }
}

impl CompiledMode {
    pub fn is_output(&self, variable: VarId) -> bool {
        self.composed.as_ref().is_some_and(|mode| matches!(mode.roles[variable], Role::Output(_)))
    }

    pub fn is_input(&self, slot: usize) -> bool {
        self.inputs.binary_search(&slot).is_ok()
    }

    /// How fast a formula changes as time passes, in a network.
    pub fn rate_of(&self, formula: &Formula, state: &[f64]) -> f64 {
        let mut total = 0.0;
        formula.gradient(&|slot| state[slot], 1.0, &mut |slot, slope| {
            let rate = self
                .rates
                .binary_search_by_key(&slot, |rate| rate.0)
                .map(|found| self.rates[found].1.at(state));
            total += slope * rate.unwrap_or(f64::from(slot == self.time));
        });
        total
    }

    /// Whether a slot changes at a constant rate, perhaps 0. Of a sparse system only the time does.
    pub fn is_clock(&self, slot: usize) -> bool {
        let Some(mode) = &self.composed else { return slot == self.time };
        match (mode.roles.get(slot), self.rates.binary_search_by_key(&slot, |rate| rate.0)) {
            (Some(Role::Input), _) => false,
            (_, Ok(position)) => self.rates[position].1.as_constant().is_some(),
            _ => true,
        }
    }
}

impl<'a> Simulator<'a> {
    pub fn new(problem: &'a Problem, observed: &'a [Expr], meter: Meter) -> Self {
        let chosen = match &problem.system {
            System::Network(network) => loosely_primed(network),
            System::Sparse(_) => Vec::new(),
        };
        let layout = Layout { variables: problem.system.variable_count(), chosen };
        let step = problem.step.as_ref().map(|step| step.nearest());
        let forbidden = problem.forbidden.as_deref().unwrap_or_default();
        Self { problem, layout, meter, step, observed, forbidden, modes: RefCell::default() }
    }

    /// Saves following the forbidden set.
    pub fn without_property(self) -> Self {
        Self { forbidden: &[], ..self }
    }

    pub fn mode(&self, locations: &[usize]) -> Result<Rc<CompiledMode>, Halt> {
        if let Some(mode) = self.modes.borrow().get(locations) {
            return Ok(Rc::clone(mode));
        }
        let mode = Rc::new(self.compile(locations)?);
        let mut modes = self.modes.borrow_mut();
        if modes.len() >= MOST_KEPT_MODES {
            modes.clear();
        }
        modes.insert(locations.to_vec(), Rc::clone(&mode));
        Ok(mode)
    }

    /// Leaves out what an initial region says of inputs alone: one instant does not bind a signal.
    pub fn initial_checks(&self, region: &Region, mode: &CompiledMode) -> Result<Vec<Check>, Halt> {
        let mut checks = self.checks(&region.constraints, mode)?;
        checks.retain(|check| {
            check.excess.as_constant().is_some() || check.excess.mentions(|slot| !mode.is_input(slot))
        });
        Ok(checks)
    }

    /// Compiles constraints on the variables of a mode, outputs among them.
    fn checks(&self, constraints: &[Constraint], mode: &CompiledMode) -> Result<Vec<Check>, Halt> {
        self.checks_in(constraints, mode.composed.as_ref())
    }

    fn checks_in(&self, constraints: &[Constraint], mode: Option<&Mode>) -> Result<Vec<Check>, Halt> {
        constraints.iter().map(|each| Ok(Check::new(each, self.formula(each.excess(), mode)?))).collect()
    }

    fn formula(&self, mut expr: Expr, mode: Option<&Mode>) -> Result<Formula, Halt> {
        if let Some(mode) = mode {
            mode.resolve(&mut expr);
        }
        self.meter.add(NODE_COST * expr.size());
        Formula::new(&expr, &self.layout)
    }

    fn compile(&self, locations: &[usize]) -> Result<CompiledMode, Halt> {
        let layout = &self.layout;
        let (mut rates, mut inputs, mut rated, mut jumps) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let (composed, dynamics, invariant, rate_bounds) = match &self.problem.system {
            System::Sparse(sparse) => {
                self.meter.charge(100 * layout.dimension())?;
                let varying =
                    sparse.inputs.iter().zip(sparse.state_count()..).filter(|(input, _)| !input.constant);
                inputs.extend(varying.map(|(_, variable)| variable));
                let flow = AffineFlow::new(Matrix::of_system(sparse, layout.dimension()));
                (None, Dynamics::Affine(Rc::new(flow)), self.checks_in(&sparse.invariant, None)?, Vec::new())
            }
            System::Network(network) => {
                let mode = network.mode(locations).map_err(Halt::Unsupported)?;
                for (variable, role) in mode.roles.iter().enumerate() {
                    match role {
                        Role::Flow(rate) => rates.push((variable, self.formula(rate.clone(), Some(&mode))?)),
                        Role::BoundedRate => {
                            rated.push(variable);
                            rates.push((variable, Formula::new(&Expr::primed(variable), layout)?));
                        }
                        Role::Input => inputs.push(variable),
                        Role::Constant | Role::Output(_) => {}
                    }
                }
                rates.retain(|(_, rate)| rate.as_constant() != Some(0.0));
                if network.jump_count(locations) > MOST_JUMPS {
                    return Err(Halt::Unsupported(format!(
                        "more than {MOST_JUMPS} jumps leave one location"
                    )));
                }
                jumps = network.jumps(locations);
                let invariant = self.checks_in(&mode.invariant, Some(&mode))?;
                let rate_bounds = self.checks_in(&mode.rate_constraints, Some(&mode))?;
                (Some(mode), Dynamics::new(rates.clone(), layout), invariant, rate_bounds)
            }
        };
        let moves = |slot: usize| match &self.problem.system {
            _ if slot == layout.time() => true,
            System::Sparse(sparse) => slot < sparse.state_count(),
            System::Network(_) => rates.binary_search_by_key(&slot, |rate| rate.0).is_ok(),
        };
        let boundaries = invariant.iter().chain(&rate_bounds).filter(|check| check.excess.mentions(moves));
        let boundaries = boundaries.flat_map(Check::sides).collect();
        let (input_bounds, invariant) = invariant
            .into_iter()
            .partition(|check| check.excess.mentions(|slot| inputs.binary_search(&slot).is_ok()));
        let mut mode = CompiledMode {
            locations: locations.to_vec(),
            is_urgent: composed.as_ref().is_some_and(|mode| mode.urgent),
            composed,
            time: layout.time(),
            dynamics,
            rates,
            inputs,
            rated,
            invariant,
            input_bounds,
            rate_bounds,
            boundaries,
            forbidden: Vec::new(),
            observed: Vec::new(),
            jumps: Vec::new(),
            watch: Watch::new(0, Vec::new()),
            curved: Vec::new(),
            piece_cost: 0,
        };
        self.add_followed(&mut mode, jumps)?;
        Ok(mode)
    }

    /// Adds the property, the observed expressions and the jumps, and what it takes to follow them.
    fn add_followed(&self, mode: &mut CompiledMode, jumps: Vec<Jump>) -> Result<(), Halt> {
        for (position, region) in self.forbidden.iter().enumerate() {
            if region.applies_in(&mode.locations) {
                let mut checks = self.checks(&region.constraints, mode)?;
                checks.iter_mut().for_each(|check| check.is_property = true);
                mode.forbidden.push((position, checks));
            }
        }
        for expr in self.observed {
            mode.observed.push(self.formula(expr.clone(), mode.composed.as_ref())?);
        }
        let mut guards = Vec::new();
        for jump in jumps {
            let guard = self.checks(&jump.guard, mode)?;
            let compile = |(variable, value): &(VarId, Expr)| {
                Ok((*variable, self.formula(value.clone(), mode.composed.as_ref())?))
            };
            let compiled = CompiledJump {
                assignments: jump.assignments.iter().map(compile).collect::<Result<_, Halt>>()?,
                chosen: primed_in(&jump.relation),
                is_state_triggered: guard
                    .iter()
                    .any(|check| check.excess.mentions(|slot| !mode.is_clock(slot))),
                terms: OnceCell::new(),
                composed: jump,
            };
            mode.jumps.push(compiled);
            guards.extend(guard);
        }
        let checks =
            mode.boundaries.iter().chain(&guards).chain(mode.forbidden.iter().flat_map(|region| &region.1));
        let formulas: Vec<&Formula> = checks.map(|check| &check.excess).chain(&mode.observed).collect();
        let dimension = self.layout.dimension();
        let mut slots = Vec::new();
        // A target's invariant may ask about any slot, and so does the adjoint of a nonlinear flow.
        if dimension <= ALWAYS_WATCHED
            || !mode.jumps.is_empty()
            || matches!(mode.dynamics, Dynamics::Nonlinear(_))
        {
            slots.extend(0..dimension);
        } else {
            formulas.iter().for_each(|formula| formula.visit_slots(&mut |slot| slots.push(slot)));
        }
        mode.watch = Watch::new(dimension, slots);
        mode.piece_cost =
            300 + 15 * mode.watch.slots.len() + formulas.iter().map(|f| 60 + 8 * f.cost()).sum::<usize>();
        mode.curved = formulas.into_iter().filter(|formula| !formula.is_affine()).cloned().collect();
        Ok(())
    }

    pub fn terms<'j>(&self, source: &CompiledMode, jump: &'j CompiledJump) -> Result<&'j JumpTerms, Halt> {
        if let Some(terms) = jump.terms.get() {
            return Ok(terms);
        }
        let mut conditions = self.checks(&jump.composed.guard, source)?;
        let mut relation = self.checks(&jump.composed.relation, source)?;
        if self.step.is_some() {
            // A sample all but never meets a boundary, so a guard on it asks for having reached it.
            for check in conditions.iter_mut().filter(|check| check.is_equality) {
                let inside = check.sides().filter(|side| is_among(&side.excess, &source.invariant));
                if let [side] = inside.collect::<Vec<_>>().as_slice() {
                    *check = Check { excess: side.excess.clone().scaled(-1.0), ..side.clone() };
                }
            }
        }
        let target = self.mode(jump.target())?;
        for check in &target.invariant {
            let mut excess = check.source.excess();
            excess.substitute(&|symbol| {
                let Symbol::Var(variable) = symbol else { return None };
                let assigned = jump.composed.assignments.iter().find(|assignment| assignment.0 == variable);
                let chosen = jump.chosen.contains(&variable).then(|| Expr::primed(variable));
                assigned.map(|assignment| assignment.1.clone()).or(chosen)
            });
            let list = if excess.has_primes() { &mut relation } else { &mut conditions };
            let before = Check { excess: self.formula(excess, source.composed.as_ref())?, ..check.clone() };
            match self.step {
                Some(_) => {
                    list.extend(before.sides().filter(|side| !is_among(&side.excess, &source.invariant)))
                }
                None => list.push(before),
            }
        }
        Ok(jump.terms.get_or_init(|| JumpTerms { conditions, relation }))
    }
}

/// Whether `excess <= 0` is one of the checks, or one side of one.
fn is_among(excess: &Formula, checks: &[Check]) -> bool {
    checks.iter().flat_map(Check::sides).any(|side| side.excess.is_multiple_of(excess))
}

fn primed_in<'a>(constraints: impl IntoIterator<Item = &'a Constraint>) -> Vec<VarId> {
    let mut primed = Vec::new();
    for constraint in constraints {
        constraint.visit_symbols(&mut |symbol| {
            if let Symbol::Primed(variable) = symbol {
                primed.push(variable);
            }
        });
    }
    primed.sort_unstable();
    primed.dedup();
    primed
}

/// The variables whose rate or new value is somewhere not given as `x' == e`.
fn loosely_primed(network: &Network) -> Vec<VarId> {
    let constraints = network.automata.iter().flat_map(|automaton| {
        let flows = automaton.locations.iter().flat_map(|location| &location.flow);
        flows.chain(automaton.transitions.iter().flat_map(|transition| &transition.assignment))
    });
    primed_in(constraints.filter(|each| {
        !matches!(each.left, Expr::Symbol(Symbol::Primed(_)))
            || each.relation != Relation::Equal
            || each.right.has_primes()
    }))
}
