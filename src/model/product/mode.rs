//! What holds while every automaton stays in one location.

use indexmap::IndexMap;

use super::algebra::solve_primes;
use super::outputs;
use crate::model::{Constraint, Expr, Network, Symbol, VarId};

/// How a variable behaves in a mode. A stored variable may have different roles in different modes.
#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    /// A state, and its rate.
    Flow(Expr),
    Constant,
    /// A state whose rate may be any that the rate constraints allow.
    BoundedRate,
    /// Equal to an expression that mentions no output.
    Output(Expr),
    /// May have any value that the invariant allows, at every instant.
    Input,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Mode {
    /// One for each variable.
    pub roles: Vec<Role>,
    /// Without the equalities that define outputs.
    pub invariant: Vec<Constraint>,
    /// Each has a prime, and only variables with a bounded rate are primed.
    pub rate_constraints: Vec<Constraint>,
    /// No time may pass. Stored variables then have the flow 0.
    pub urgent: bool,
}

impl Mode {
    /// Replaces outputs by their definitions.
    pub fn resolve(&self, expr: &mut Expr) {
        expr.substitute(&|symbol| match symbol {
            Symbol::Var(variable) => match &self.roles[variable] {
                Role::Output(definition) => Some(definition.clone()),
                _ => None,
            },
            _ => None,
        });
    }
}

impl Network {
    /// The mode with the given location of each automaton. The error says why it has no such form.
    pub fn mode(&self, locations: &[usize]) -> Result<Mode, String> {
        let stored = self.stored_variables();
        let urgent = self.locations_of(locations).any(|location| location.urgent);
        let invariant =
            self.locations_of(locations).flat_map(|location| &location.invariant).cloned().collect();
        let roles = self.variables.iter().zip(&stored).map(|(variable, &stored)| match variable.constant {
            true => Role::Constant,
            false if urgent && stored => Role::Flow(Expr::integer(0)),
            false => Role::Input,
        });
        let mut mode = Mode { roles: roles.collect(), invariant, rate_constraints: Vec::new(), urgent };
        let in_mode = |cause: &str| format!("in location {}: {cause}", self.mode_name(locations));
        if !urgent {
            self.add_flows(locations, &mut mode).map_err(|cause| in_mode(&cause))?;
        }
        outputs::eliminate(&mut mode, &stored)
            .ok_or_else(|| in_mode("the outputs are too large once they are put into one another"))?;
        if let Some(variable) = tied_to_an_input(&mode, &stored) {
            let name = &self.variables[variable].name;
            return Err(in_mode(&format!(
                "`{name}` keeps its value in jumps, but has no flow here and is tied to an input"
            )));
        }
        Ok(mode)
    }

    fn add_flows(&self, locations: &[usize], mode: &mut Mode) -> Result<(), String> {
        let flows = || self.locations_of(locations).flat_map(|location| &location.flow);
        let constants = (0..self.variables.len()).filter(|&variable| self.variables[variable].constant);
        let mut rates: IndexMap<VarId, Expr> =
            constants.map(|variable| (variable, Expr::integer(0))).collect();
        let rest = solve_primes(flows(), &mut rates);
        for (variable, rate) in rates {
            if mode.roles[variable] == Role::Input {
                mode.roles[variable] = Role::Flow(rate);
            }
        }
        for constraint in rest {
            let (mut bounds_a_rate, mut has_other_prime) = (false, false);
            constraint.visit_symbols(&mut |symbol| {
                let Symbol::Primed(variable) = symbol else { return };
                if matches!(mode.roles[variable], Role::Input | Role::BoundedRate) {
                    mode.roles[variable] = Role::BoundedRate;
                    bounds_a_rate = true;
                } else {
                    has_other_prime = true;
                }
            });
            if bounds_a_rate && !has_other_prime {
                mode.rate_constraints.push(constraint);
            } else if !same_on_both_sides(&constraint) {
                return Err(self.conflict(flows(), mode));
            }
        }
        Ok(())
    }

    /// Names the variable whose rate is given by an equation and restricted once more.
    fn conflict<'a>(&self, flows: impl Iterator<Item = &'a Constraint>, mode: &Mode) -> String {
        let mut culprit = None;
        for constraint in flows {
            let equation = constraint.as_equation().map(|(_, rate)| rate);
            constraint.visit_symbols(&mut |symbol| {
                let Symbol::Primed(variable) = symbol else { return };
                let agrees = match &mode.roles[variable] {
                    Role::Flow(rate) => equation.as_ref() == Some(rate),
                    Role::Constant => equation.as_ref().is_some_and(Expr::is_zero),
                    _ => true,
                };
                culprit = culprit.or((!agrees).then_some(variable));
            });
        }
        match culprit.map(|variable| &self.variables[variable]) {
            Some(variable) if variable.constant => format!("the constant `{}` has a flow", variable.name),
            Some(variable) => format!("`{}` has two flows that may disagree", variable.name),
            None => "a flow restricts the state, not a rate".into(),
        }
    }
}

/// A stored variable without a flow whose allowed values depend on an input. Whether a jump may
/// bring it in could not be written as a guard.
fn tied_to_an_input(mode: &Mode, stored: &[bool]) -> Option<VarId> {
    let is_input =
        |symbol| matches!(symbol, Symbol::Var(other) if !stored[other] && mode.roles[other] == Role::Input);
    (0..stored.len()).filter(|&variable| stored[variable]).find(|&variable| match &mode.roles[variable] {
        Role::Output(definition) => definition.mentions(is_input),
        Role::Input => mode.invariant.iter().any(|constraint| {
            constraint.mentions(|symbol| symbol == Symbol::Var(variable)) && constraint.mentions(is_input)
        }),
        _ => false,
    })
}

/// Whether two affine flows for one variable differ only in how they are written.
fn same_on_both_sides(constraint: &Constraint) -> bool {
    use num_traits::Zero;
    let difference = constraint.excess().affine::<num_rational::BigRational>();
    !constraint.relation.is_strict()
        && difference
            .is_some_and(|form| form.constant.is_zero() && form.terms.iter().all(|(_, a)| a.is_zero()))
}
