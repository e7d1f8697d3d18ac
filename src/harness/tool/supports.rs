//! What a tool can be asked. Anything else is recorded as `unsupported`, without a run.

use serde::Deserialize;
use wildmatch::WildMatch;

use crate::harness::catalogue::Instance;
use crate::harness::store::Semantics;
use crate::model::product::Role;
use crate::model::{Constraint, Horizon, Network, Problem, Region, Symbol, System};
use crate::numeric::Interval;

/// Inputs are looked for in this many modes, since a product may have billions.
const MODES_EXAMINED: usize = 256;

type Test = fn(&Problem) -> bool;

/// What is left out is supported.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Supports {
    pub semantics: Option<Vec<Semantics>>,
    pub suites: Option<Vec<String>>,
    /// Globs.
    pub instances: Option<Vec<String>>,
    nonlinear: Option<bool>,
    hybrid: Option<bool>,
    varying_inputs: Option<bool>,
    unbounded_time: Option<bool>,
    max_variables: Option<usize>,
}

pub fn matches(glob: &str, name: &str) -> bool {
    WildMatch::new(&glob.to_lowercase()).matches(&name.to_lowercase())
}

impl Supports {
    pub fn has(&self, semantics: Semantics) -> bool {
        self.semantics.as_ref().is_none_or(|all| all.contains(&semantics))
    }

    pub fn check_instance(&self, instance: &Instance, semantics: Semantics) -> Result<(), String> {
        let lacks = |list: &Option<Vec<String>>, name: &str| {
            list.as_ref().is_some_and(|globs| !globs.iter().any(|glob| matches(glob, name)))
        };
        if !self.has(semantics) {
            Err(match semantics {
                Semantics::Dense => "the tool works in discrete time only; add `--discrete`".to_owned(),
                Semantics::Discrete => "the tool works in dense time only".to_owned(),
            })
        } else if lacks(&self.suites, &instance.suite) {
            Err(format!("the tool does not take the suite `{}`", instance.suite))
        } else if lacks(&self.instances, &instance.name) {
            Err("the adapter does not list this instance".to_owned())
        } else {
            Ok(())
        }
    }

    /// Whether [`Self::check_problem`] could refuse anything. Reading a problem can take seconds.
    pub fn needs_problem(&self) -> bool {
        self.max_variables.is_some()
            || [self.nonlinear, self.hybrid, self.varying_inputs, self.unbounded_time].contains(&Some(false))
    }

    /// The problem's constants must be fixed, or products with them would count as nonlinear.
    pub fn check_problem(&self, problem: &Problem) -> Result<(), String> {
        let count = problem.system.variable_count();
        if let Some(limit) = self.max_variables.filter(|limit| count > *limit) {
            return Err(format!("the model has {count} variables, and the tool takes at most {limit}"));
        }
        let classes: [(_, Test, _); 4] = [
            (self.nonlinear, is_nonlinear, "nonlinear models"),
            (self.hybrid, is_hybrid, "hybrid models"),
            (self.varying_inputs, has_varying_inputs, "time-varying inputs"),
            (self.unbounded_time, |problem| problem.horizon == Horizon::Unbounded, "unbounded time"),
        ];
        match classes
            .into_iter()
            .find(|(supported, applies, _)| *supported == Some(false) && applies(problem))
        {
            Some((_, _, class)) => Err(format!("the tool does not handle {class}")),
            None => Ok(()),
        }
    }
}

fn is_nonlinear(problem: &Problem) -> bool {
    let regions = problem.initial.iter().chain(problem.forbidden.iter().flatten());
    let mut constraints: Vec<&Constraint> = regions.flat_map(|region| &region.constraints).collect();
    if let System::Network(network) = &problem.system {
        for automaton in &network.automata {
            constraints.extend(automaton.locations.iter().flat_map(|at| at.flow.iter().chain(&at.invariant)));
            constraints.extend(
                automaton.transitions.iter().flat_map(|jump| jump.guard.iter().chain(&jump.assignment)),
            );
        }
    }
    constraints.iter().any(|constraint| constraint.excess().affine::<Interval>().is_none())
}

fn is_hybrid(problem: &Problem) -> bool {
    let jumps =
        |network: &Network| network.automata.iter().any(|automaton| !automaton.transitions.is_empty());
    matches!(&problem.system, System::Network(network) if jumps(network))
}

fn has_varying_inputs(problem: &Problem) -> bool {
    let network = match &problem.system {
        System::Sparse(sparse) => return sparse.inputs.iter().any(|input| !input.constant),
        System::Network(network) => network,
    };
    let modes = network.modes_in(&Region::default()).take(MODES_EXAMINED);
    modes.filter_map(|locations| network.mode(&locations).ok()).any(|mode| {
        let is_input =
            |symbol| matches!(symbol, Symbol::Var(variable) if mode.roles[variable] == Role::Input);
        mode.roles.iter().any(|role| match role {
            Role::Flow(rate) => rate.mentions(is_input),
            role => *role == Role::BoundedRate,
        })
    })
}
