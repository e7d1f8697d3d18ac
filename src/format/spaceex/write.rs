//! Writes a problem as SpaceEx files, in the plain dialect that other tools accept.

use std::borrow::Cow;
use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::config::PROBLEM_KEYS;
use crate::diagnostic::{Diagnostic, Result};
use crate::format::explicit::{Explicit, MARK, PI, default_step};
use crate::format::expression::{Notation, Printer};
use crate::format::identifiers::{Identifiers, in_comment};
use crate::model::{
    Automaton, Constraint, Expr, Function, Horizon, Network, Problem, Region, Relation, Symbol, System,
    VarId, Variable,
};

const KEYWORDS: [&str; 8] = ["true", "false", "loc", "pi", "ln", "and", "or", "not"];
const NAMESPACE: &str = "http://www-verimag.imag.fr/xml-namespaces/sspaceex";
const TOP: &str = "system";

/// An initial region is spelt out location by location only if that gives few alternatives.
const MOST_INITIAL_MODES: usize = 16;

#[derive(Clone, Debug)]
pub struct Files {
    pub model: String,
    pub config: String,
}

/// The model with its horizon, property and inputs written in. `settings` replace or add to the
/// usual solver settings of the cfg.
pub fn write(problem: &Problem, settings: &IndexMap<String, String>) -> Result<Files> {
    let mut explicit = Explicit::of(problem).map_err(Diagnostic::new)?;
    if let System::Sparse(sparse) = &problem.system {
        add_aliases(&mut explicit.network, &sparse.aliases);
    }
    let writer = Writer::new(&explicit.network);
    Ok(Files { model: writer.model(), config: writer.config(problem, &explicit, settings)? })
}

/// A second name of a state becomes an output, so that it can still be asked for.
fn add_aliases(network: &mut Network, aliases: &[(String, VarId)]) {
    for (name, state) in aliases {
        let output = Constraint::new(Expr::var(network.variables.len()), Relation::Equal, Expr::var(*state));
        network.variables.push(Variable { name: name.clone(), constant: false });
        network.automata[0].locations[0].invariant.push(output);
    }
}

struct Names(Vec<String>);

impl Notation for Names {
    fn symbol(&self, symbol: Symbol) -> Cow<'_, str> {
        match symbol {
            Symbol::Var(variable) => self.0[variable].as_str().into(),
            Symbol::Primed(variable) => format!("{}'", self.0[variable]).into(),
            Symbol::Time => unreachable!("a clock has replaced time"),
        }
    }

    fn pi(&self) -> &str {
        PI
    }
}

struct Writer<'a> {
    network: &'a Network,
    /// For each automaton, its variables and whether it controls them.
    uses: Vec<BTreeMap<VarId, bool>>,
    is_local: Vec<bool>,
    /// The variables as the components call them, and as the cfg does.
    params: Names,
    paths: Names,
    labels: Vec<String>,
    instances: Vec<String>,
    locations: Vec<Vec<String>>,
}

impl<'a> Writer<'a> {
    fn new(network: &'a Network) -> Self {
        let keywords =
            || Identifiers::avoiding(KEYWORDS.into_iter().chain(Function::ALL.map(Function::name)));
        let instances =
            keywords().claim_all(network.automata.iter().map(|automaton| automaton.name.as_str()));
        let locations = |automaton: &Automaton| {
            keywords().claim_all(automaton.locations.iter().map(|each| each.name.as_str()))
        };
        let stored = network.stored_variables();
        let uses: Vec<_> =
            network.automata.iter().map(|automaton| variables_of(automaton, &stored)).collect();
        let mut users = vec![Vec::new(); network.variables.len()];
        for (automaton, variables) in uses.iter().enumerate() {
            variables.keys().for_each(|&variable| users[variable].push(automaton));
        }

        // Every variable has a shared name. `instance.x` gives it up and stays a local `x` of its
        // one user, unless that has another `x`.
        let mut identifiers = keywords();
        let mut params =
            identifiers.claim_all(network.variables.iter().map(|variable| variable.name.as_str()));
        let labels = identifiers.claim_all(network.labels.iter().map(String::as_str));
        let local_name = |(variable, users): (&'a Variable, &Vec<usize>)| {
            let &[user] = users.as_slice() else { return None };
            let name = variable.name.strip_prefix(&instances[user])?.strip_prefix('.')?;
            let own_labels = network.automata[user].alphabet.iter().map(|&label| &labels[label]);
            let clashes =
                uses[user].keys().map(|&other| &params[other]).chain(own_labels).any(|other| other == name);
            (!clashes && keywords().claim(name) == name).then_some(name)
        };
        let local_names: Vec<Option<&str>> = network.variables.iter().zip(&users).map(local_name).collect();
        let is_local: Vec<bool> = local_names.iter().map(Option::is_some).collect();
        for (param, local) in params.iter_mut().zip(local_names) {
            if let Some(local) = local {
                *param = local.into();
            }
        }
        let path =
            |id: VarId| if is_local[id] { network.variables[id].name.clone() } else { params[id].clone() };
        Self {
            paths: Names((0..params.len()).map(path).collect()),
            labels,
            locations: network.automata.iter().map(locations).collect(),
            params: Names(params),
            network,
            uses,
            is_local,
            instances,
        }
    }

    fn model(&self) -> String {
        let mut out = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!-- {MARK} -->\n\
             <sspaceex xmlns=\"{NAMESPACE}\" version=\"0.2\" math=\"SpaceEx\">\n"
        );
        let mut controlled = vec![false; self.network.variables.len()];
        for (position, uses) in self.uses.iter().enumerate() {
            self.base_component(&mut out, position);
            uses.iter().for_each(|(&variable, &controls)| controlled[variable] |= controls);
        }
        out += &format!("  <component id=\"{TOP}\">\n");
        let shared = controlled.into_iter().enumerate().filter(|&(variable, _)| !self.is_local[variable]);
        self.declarations(&mut out, shared, 0..self.labels.len());
        for ((instance, uses), automaton) in self.instances.iter().zip(&self.uses).zip(&self.network.automata)
        {
            out += &format!("    <bind component=\"{instance}_template\" as=\"{instance}\">\n");
            let variables = uses.keys().filter(|&&id| !self.is_local[id]).map(|&id| &self.params.0[id]);
            for name in variables.chain(automaton.alphabet.iter().map(|&label| &self.labels[label])) {
                out += &format!("      <map key=\"{name}\">{name}</map>\n");
            }
            out += "    </bind>\n";
        }
        out + "  </component>\n</sspaceex>\n"
    }

    fn declarations(
        &self,
        out: &mut String,
        variables: impl Iterator<Item = (VarId, bool)>,
        labels: impl Iterator<Item = usize>,
    ) {
        for (variable, controlled) in variables {
            let (name, local) = (&self.params.0[variable], self.is_local[variable]);
            let (dynamics, controlled) =
                if self.network.variables[variable].constant { ("const", true) } else { ("any", controlled) };
            *out += &format!(
                "    <param name=\"{name}\" type=\"real\" local=\"{local}\" d1=\"1\" d2=\"1\" \
                 dynamics=\"{dynamics}\" controlled=\"{controlled}\"/>\n"
            );
        }
        for label in labels {
            *out += &format!("    <param name=\"{}\" type=\"label\" local=\"false\"/>\n", self.labels[label]);
        }
    }

    fn base_component(&self, out: &mut String, position: usize) {
        let automaton = &self.network.automata[position];
        let printer = Printer(&self.params);
        let plain =
            |constraints: &[Constraint]| constraints.iter().map(|each| printer.constraint(each)).collect();
        let element = |out: &mut String, name: &str, parts: Vec<String>| {
            if !parts.is_empty() {
                let escaped: Vec<_> =
                    parts.iter().map(|part| part.replace('<', "&lt;").replace('>', "&gt;")).collect();
                *out += &format!("      <{name}>{}</{name}>\n", escaped.join(" &amp;\n        "));
            }
        };
        *out += &format!("  <component id=\"{}_template\">\n", self.instances[position]);
        let variables = self.uses[position].iter().map(|(&variable, &controls)| (variable, controls));
        self.declarations(out, variables, automaton.alphabet.iter().copied());
        for ((location, name), id) in automaton.locations.iter().zip(&self.locations[position]).zip(1..) {
            *out += &format!("    <location id=\"{id}\" name=\"{name}\">\n");
            element(out, "invariant", plain(&location.invariant));
            element(out, "flow", if location.urgent { vec!["false".into()] } else { plain(&location.flow) });
            *out += "    </location>\n";
        }
        let assignment = |constraint: &Constraint| match (&constraint.left, constraint.relation) {
            (Expr::Symbol(Symbol::Primed(variable)), Relation::Equal) if !constraint.right.has_primes() => {
                format!("{} := {}", self.params.0[*variable], printer.expr(&constraint.right))
            }
            _ => printer.constraint(constraint),
        };
        for transition in &automaton.transitions {
            let (source, target) = (transition.source + 1, transition.target + 1);
            *out += &format!("    <transition source=\"{source}\" target=\"{target}\">\n");
            element(out, "label", transition.label.iter().map(|&label| self.labels[label].clone()).collect());
            element(out, "guard", plain(&transition.guard));
            element(out, "assignment", transition.assignment.iter().map(assignment).collect());
            *out += "    </transition>\n";
        }
        *out += "  </component>\n";
    }

    fn config(
        &self,
        problem: &Problem,
        explicit: &Explicit,
        settings: &IndexMap<String, String>,
    ) -> Result<String> {
        let mut out = format!("# {MARK}\n");
        for (variable, path) in
            self.network.variables.iter().zip(&self.paths.0).filter(|(old, new)| old.name != **new)
        {
            out += &format!("# {} is called {path} here\n", in_comment(&variable.name));
        }
        if let Some(step) = &problem.step {
            out +=
                &format!("# The problem is in discrete time, with the step {step}. A cfg cannot say so.\n");
        }
        let set = |regions: &[Region]| {
            let at = |automaton: usize, location: usize| {
                format!("loc({}) == {}", self.instances[automaton], self.locations[automaton][location])
            };
            Printer(&self.paths).regions(regions, at)
        };
        let initial: Vec<Region> =
            explicit.initial.iter().flat_map(|region| self.with_locations(region)).collect();
        out += &format!("system = \"{TOP}\"\ninitially = \"{}\"\n", set(&initial));
        if let Some(forbidden) = &explicit.forbidden {
            out += &format!("forbidden = \"{}\"\n", set(forbidden));
        }
        if let Horizon::Global(end) | Horizon::PerStay(end) = &problem.horizon {
            out += &format!("time-horizon = {end}\n");
        }
        let step = problem
            .step
            .as_ref()
            .map_or_else(|| default_step(&problem.horizon).to_string(), ToString::to_string);
        let shown = self.paths.0.iter().take(2).cloned().collect::<Vec<_>>().join(", ");
        let mut solver = IndexMap::from([
            ("scenario", "supp"),
            ("directions", "box"),
            ("sampling-time", &step),
            ("iter-max", "-1"),
            ("output-variables", &shown),
            ("output-format", "INTV"),
        ]);
        for (key, value) in settings {
            let is_key = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
            if !is_key || value.contains(['"', '\n', '\r']) || PROBLEM_KEYS.contains(&key.as_str()) {
                return Err(Diagnostic::new(format!("`{key} = {value}` is not a solver setting of SpaceEx")));
            }
            solver.insert(key, value);
        }
        for (key, value) in solver {
            let quote = if value.contains([' ', ',', '#']) || value.is_empty() { "\"" } else { "" };
            out += &format!("{key} = {quote}{value}{quote}\n");
        }
        Ok(out)
    }

    /// The same states, with a location named for as many instances as is practical.
    fn with_locations(&self, region: &Region) -> Vec<Region> {
        let located = |locations| Region { locations, constraints: region.constraints.clone() };
        let modes: Vec<_> = self.network.modes_in(region).take(MOST_INITIAL_MODES + 1).collect();
        if modes.len() > MOST_INITIAL_MODES {
            return vec![region.clone()];
        }
        modes.into_iter().map(|mode| located(mode.into_iter().enumerate().collect())).collect()
    }
}

/// An automaton controls the variables whose rate or new value it gives, and its outputs.
fn variables_of(automaton: &Automaton, stored: &[bool]) -> BTreeMap<VarId, bool> {
    let locations = automaton.locations.iter().flat_map(|each| each.invariant.iter().chain(&each.flow));
    let transitions = automaton.transitions.iter().flat_map(|each| each.guard.iter().chain(&each.assignment));
    let mut variables = BTreeMap::new();
    for constraint in locations.chain(transitions) {
        constraint.visit_symbols(&mut |symbol| match symbol {
            Symbol::Var(variable) => *variables.entry(variable).or_default() |= false,
            Symbol::Primed(variable) => *variables.entry(variable).or_default() = true,
            Symbol::Time => {}
        });
    }
    for constraint in automaton.locations.iter().flat_map(|location| &location.invariant) {
        if let (Expr::Symbol(Symbol::Var(output)), Relation::Equal) = (&constraint.left, constraint.relation)
        {
            *variables.entry(*output).or_default() |= !stored[*output];
        }
    }
    variables
}
