//! The affine flows of a system's only mode, whether it is a network or a sparse system.

use std::borrow::Cow;

use super::{Columns, unsupported};
use crate::engine::Unsupported;
use crate::model::product::{Mode, Role};
use crate::model::{Affine, Constraint, Expr, Network, Region, SparseSystem, Symbol, System, VarId};
use crate::numeric::{Interval, SparseMatrix, Term};

pub struct Flows<'a> {
    pub system: &'a System,
    form: Form<'a>,
}

enum Form<'a> {
    Network { locations: Vec<usize>, mode: Mode, rates: Vec<Option<Affine>> },
    Sparse { system: &'a SparseSystem, states: usize, coefficients: Vec<Interval> },
}

impl<'a> Flows<'a> {
    pub fn read(system: &'a System, initial: &Region) -> Result<Self, Unsupported> {
        let form = match system {
            System::Network(network) => only_mode(network, initial)?,
            System::Sparse(system) => {
                let values =
                    system.coefficients.iter().map(|expr| expr.constant().unwrap_or(Interval::ENTIRE));
                Form::Sparse { system, states: system.state_count(), coefficients: values.collect() }
            }
        };
        Ok(Self { system, form })
    }

    pub fn locations(&self) -> &[usize] {
        match &self.form {
            Form::Network { locations, .. } => locations,
            Form::Sparse { .. } => &[0],
        }
    }

    pub fn invariant(&self) -> &[Constraint] {
        match &self.form {
            Form::Network { mode, .. } => &mode.invariant,
            Form::Sparse { system, .. } => &system.invariant,
        }
    }

    /// Whether the variable may change freely at every instant.
    pub fn is_input(&self, variable: VarId) -> bool {
        match &self.form {
            Form::Network { mode, .. } => matches!(mode.roles[variable], Role::Input),
            Form::Sparse { system, states, .. } => {
                variable >= *states && !system.inputs[variable - states].constant
            }
        }
    }

    pub fn is_constant(&self, variable: VarId) -> bool {
        match &self.form {
            Form::Network { rates, .. } => {
                rates[variable].as_ref().is_some_and(|rate| rate.terms.is_empty() && rate.constant.is_zero())
            }
            Form::Sparse { system, states, .. } => {
                variable >= *states && system.inputs[variable - states].constant
            }
        }
    }

    /// Whether the variable is 0 when the initial region says nothing of it.
    pub fn starts_at_zero(&self, variable: VarId) -> bool {
        matches!(self.form, Form::Sparse { states, .. } if variable < states)
    }

    /// The variable's rate, if that depends on nothing.
    pub fn fixed_rate(&self, variable: VarId) -> Option<Expr> {
        let Form::Network { mode, rates, .. } = &self.form else { return None };
        rates[variable].as_ref().filter(|rate| rate.terms.is_empty())?;
        Some(if let Role::Flow(rate) = &mode.roles[variable] { rate.clone() } else { Expr::integer(0) })
    }

    /// Replaces outputs by their definitions.
    pub fn resolve(&self, expr: &mut Expr) {
        if let Form::Network { mode, .. } = &self.form {
            mode.resolve(expr);
        }
    }

    pub fn resolved<'c>(&self, constraints: &'c [Constraint]) -> Cow<'c, [Constraint]> {
        let mut resolved = Cow::Borrowed(constraints);
        let Form::Network { mode, .. } = &self.form else { return resolved };
        let is_output = |symbol| matches!(symbol, Symbol::Var(variable) if matches!(mode.roles[variable], Role::Output(_)));
        if constraints.iter().any(|constraint| constraint.mentions(is_output)) {
            for constraint in resolved.to_mut() {
                mode.resolve(&mut constraint.left);
                mode.resolve(&mut constraint.right);
            }
        }
        resolved
    }

    /// Marks at least the given variables and all that their flows depend on.
    pub fn influencing(&self, mut waiting: Vec<VarId>) -> Vec<bool> {
        let Form::Network { rates, .. } = &self.form else { return vec![true; self.system.variable_count()] };
        let mut needed = vec![false; rates.len()];
        while let Some(variable) = waiting.pop() {
            if !std::mem::replace(&mut needed[variable], true) {
                waiting.extend(rates[variable].iter().flat_map(terms).map(|(source, _)| source));
            }
        }
        needed
    }

    pub(super) fn matrix(&self, columns: &Columns) -> SparseMatrix {
        let place =
            |variable: VarId| columns.of_variable[variable].expect("what a state depends on has a column");
        let mut matrix = SparseMatrix::new(columns.count);
        match &self.form {
            Form::Network { rates, .. } => {
                for rate in columns.states.iter().filter_map(|&state| rates[state].as_ref()) {
                    let entries = terms(rate).map(|(variable, entry)| (place(variable), entry));
                    matrix.push_row(entries.chain([(columns.one, rate.constant)]));
                }
            }
            Form::Sparse { system, states, coefficients } => {
                let valued = |stencil: &Vec<(isize, usize)>| {
                    let mut terms: Vec<Term> =
                        stencil.iter().map(|&(offset, index)| (offset, coefficients[index])).collect();
                    terms.sort_unstable_by_key(|(offset, _)| *offset);
                    terms
                };
                let stencils: Vec<Vec<Term>> = system.stencils.iter().map(valued).collect();
                for run in &system.runs {
                    let stencil = &stencils[run.stencil];
                    // States keep their places, but inputs do not.
                    if stencil.iter().all(|(offset, _)| run.rows.end.wrapping_add_signed(*offset) <= *states)
                    {
                        matrix.push_rows(run.rows.len(), stencil);
                        continue;
                    }
                    for row in run.rows.clone() {
                        matrix.push_row(
                            stencil
                                .iter()
                                .map(|&(offset, entry)| (place(row.wrapping_add_signed(offset)), entry)),
                        );
                    }
                }
            }
        }
        matrix
    }
}

/// The variables of an affine form that have a coefficient other than 0.
pub fn terms(form: &Affine) -> impl Iterator<Item = (VarId, Interval)> {
    form.terms.iter().filter_map(|&(symbol, coefficient)| match symbol {
        Symbol::Var(variable) if !coefficient.is_zero() => Some((variable, coefficient)),
        _ => None,
    })
}

fn only_mode(network: &Network, initial: &Region) -> Result<Form<'static>, Unsupported> {
    let mut modes = network.modes_in(initial);
    let (Some(locations), None) = (modes.next(), modes.next()) else {
        return unsupported("the model has more than one location to start in");
    };
    let can_leave = network.automata.iter().zip(&locations).any(|(automaton, &location)| {
        automaton.transitions.iter().any(|transition| transition.source == location)
    });
    if can_leave {
        return unsupported("the model has jumps");
    }
    let mode = network.mode(&locations).map_err(Unsupported)?;
    if mode.urgent {
        return unsupported("the initial location is urgent");
    }
    let rates = mode.roles.iter().zip(&network.variables).map(|(role, variable)| match role {
        Role::Flow(rate) => match rate.affine::<Interval>() {
            Some(form) if form.coefficient(Symbol::Time).is_none() => Ok(Some(form)),
            Some(_) => unsupported(format!(
                "the flow of `{}` depends on time; give the model a clock",
                variable.name
            )),
            None => unsupported(format!("the flow of `{}` is not affine", variable.name)),
        },
        Role::Constant => Ok(Some(Affine::from_constant(Interval::ZERO))),
        Role::BoundedRate => unsupported(format!("the flow of `{}` is not an equation", variable.name)),
        Role::Output(_) | Role::Input => Ok(None),
    });
    let rates = rates.collect::<Result<_, _>>()?;
    Ok(Form::Network { locations, mode, rates })
}
