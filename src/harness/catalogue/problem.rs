//! Builds an instance's problem: the model, with what the catalogue says in place of its cfg.

use std::collections::HashSet;

use super::initial::{self, within};
use super::names::Lookup;
use super::schema;
use super::values::Text;
use super::{Instance, LoadError};
use crate::diagnostic::Result;
use crate::format::expression::parse_regions;
use crate::format::spaceex::{Loaded, left_out};
use crate::format::text::listed;
use crate::model::{Constraint, Expr, InputKind, Problem, Symbol, System, VarId};
use crate::verify::{Claim, Verdict};

impl Instance {
    /// The problem in dense time, or at the multiples of the instance's step. Constants stay variables.
    pub fn problem(&self, discrete: bool) -> std::result::Result<Problem, LoadError> {
        self.load(discrete).map(|loaded| loaded.problem)
    }

    /// The problem, with the warnings about its files.
    pub fn load(&self, discrete: bool) -> std::result::Result<Loaded, LoadError> {
        if discrete && self.discrete_step.is_none() {
            return Err(LoadError::Unsupported(format!("{} has no discrete-time version", self.name)));
        }
        let mut loaded = self.load_model()?;
        let problem = &mut loaded.problem;
        self.check_parameter_names(&problem.system)?;
        if let Some(description) = self.settings.initial() {
            problem.initial = initial::regions(self.scope(), &description, &mut problem.system)?;
        }
        self.drop_ignored(problem)?;
        self.set_inputs(problem)?;
        self.set_constants(problem)?;
        if let Some(text) = &self.settings.forbidden {
            let is_blank = text.get_ref().trim().is_empty();
            problem.forbidden = (!is_blank)
                .then(|| self.scope().regions(text, |text| parse_regions(text, &problem.system)))
                .transpose()?;
        }
        if let Some(horizon) = &self.horizon {
            problem.horizon = horizon.clone();
        }
        problem.step = self.discrete_step.clone().filter(|_| discrete);
        self.claims(&problem.system)?;
        self.check_expected(problem)?;
        self.review_initial_states(&mut loaded);
        Ok(loaded)
    }

    /// What some run must reach, in terms of the variables of `system`, which is this instance's.
    pub fn claims(&self, system: &System) -> Result<Vec<Claim>> {
        let claim = |text: &Text| {
            let regions = self.scope().regions(text, |text| parse_regions(text, system))?;
            Ok(Claim { text: text.get_ref().clone(), regions })
        };
        self.settings.reachable.iter().flatten().map(claim).collect()
    }

    fn variables(&self, key: &Text, system: &System) -> Result<Vec<VarId>> {
        Lookup::new(system).variables(key.get_ref()).map_err(|cause| self.file.fault(key, cause))
    }

    /// A parameter would hide a variable of the same name, unless it is that constant's value.
    fn check_parameter_names(&self, system: &System) -> Result<()> {
        for (key, _) in self.settings.parameters.iter() {
            let name = key.get_ref();
            if self.variables(key, system).is_ok() && self.settings.constants.get(name).is_none() {
                let cause = format!("the model has a variable `{name}`; to give it a value, use `constants`");
                return Err(self.file.fault(key, cause));
            }
        }
        Ok(())
    }

    fn drop_ignored(&self, problem: &mut Problem) -> Result<()> {
        for key in self.settings.ignore.iter().flatten() {
            for variable in self.variables(key, &problem.system)? {
                let System::Network(network) = &mut problem.system else {
                    return Err(self.file.fault(key, "`ignore` is for a `model`, not a `family`"));
                };
                let mentions_it =
                    |constraint: &Constraint| constraint.mentions(|symbol| symbol == Symbol::Var(variable));
                let mut is_needed = !network.variables[variable].constant;
                for automaton in &mut network.automata {
                    for location in &mut automaton.locations {
                        location.invariant.retain(|constraint| !mentions_it(constraint));
                        is_needed |= location.flow.iter().any(mentions_it);
                    }
                    let mut jumps = automaton
                        .transitions
                        .iter()
                        .flat_map(|jump| jump.guard.iter().chain(&jump.assignment));
                    is_needed |= jumps.any(mentions_it);
                }
                if is_needed {
                    return Err(self
                        .file
                        .fault(key, "only a constant that invariants alone use can be ignored"));
                }
                restart(problem, variable, (Expr::integer(0), Expr::integer(0)));
            }
        }
        Ok(())
    }

    fn set_inputs(&self, problem: &mut Problem) -> Result<()> {
        let kind = match &self.settings.input_kind {
            Some(kind) if self.settings.inputs.is_empty() => {
                return Err(self.file.fault(kind, "`input_kind` needs `inputs`, such as { u = [0, 1] }"));
            }
            Some(kind) if matches!(kind.get_ref(), schema::InputKind::Constant) => InputKind::Constant,
            _ => InputKind::Varying,
        };
        for (key, extent) in self.settings.inputs.iter() {
            let range = self.scope().range(extent)?;
            for variable in self.variables(key, &problem.system)? {
                problem
                    .set_input(variable, Some(range.clone()), kind)
                    .map_err(|cause| self.file.fault(key, cause))?;
            }
        }
        Ok(())
    }

    fn set_constants(&self, problem: &mut Problem) -> Result<()> {
        for (key, extent) in self.settings.constants.iter() {
            let range = self.scope().range(extent)?;
            for variable in self.variables(key, &problem.system)? {
                match &problem.system {
                    System::Network(network) if network.variables[variable].constant => {
                        restart(problem, variable, range.clone());
                    }
                    _ => problem.set_input(variable, Some(range.clone()), InputKind::Constant).map_err(
                        |_| {
                            let name = problem.system.name(variable);
                            self.file.fault(
                                key,
                                format!("`{name}` is a state; its first value goes under `initial`"),
                            )
                        },
                    )?,
                }
            }
        }
        Ok(())
    }

    /// What the cfg leaves out, the catalogue may have filled in, and the other way round.
    fn review_initial_states(&self, loaded: &mut Loaded) {
        let System::Network(network) = &loaded.problem.system else { return };
        loaded.warnings.retain(|warning| !warning.cause.contains("`initially`"));
        let names = left_out(network, &loaded.problem.initial);
        if !names.is_empty() {
            let cause =
                format!("the initial states leave out {}, which may start at any value", listed(&names));
            loaded.warnings.push(self.file.fault(&self.place, cause));
        }
    }

    fn check_expected(&self, problem: &Problem) -> Result<()> {
        let Some(expected) = &self.settings.expected else { return Ok(()) };
        let cause = match (expected.get_ref(), &problem.forbidden) {
            (Verdict::Safe | Verdict::Unsafe, None) => "has no `forbidden` set, so it can only be `enclosed`",
            (Verdict::Enclosed, Some(_)) => "has a forbidden set, so it is `safe` or `unsafe`",
            _ => return Ok(()),
        };
        Err(self.file.fault(expected, format!("`{}` {cause}", self.name)))
    }
}

/// Puts `range` in place of the initial constraints that are about `variable` alone.
fn restart(problem: &mut Problem, variable: VarId, range: (Expr, Expr)) {
    let only = HashSet::from([Symbol::Var(variable)]);
    for region in &mut problem.initial {
        region.constraints.retain(|constraint| {
            let mut symbols = HashSet::new();
            constraint.visit_symbols(&mut |symbol| _ = symbols.insert(symbol));
            symbols != only
        });
        region.constraints.extend(within(variable, &range));
    }
}
