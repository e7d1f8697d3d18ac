//! A problem described for a person, without analysis and without listing the product's modes.

use super::expression::Printer;
use crate::model::product::Role;
use crate::model::{Constraint, Expr, Horizon, Network, Problem, Region, Relation, Symbol, System, VarId};

/// Inputs and outputs are told apart in a sample of the modes.
const MOST_SAMPLED_MODES: usize = 64;
const MOST_LISTED: usize = 12;
const LONGEST_TEXT: usize = 240;

/// Lines of a heading and its text. Constants must have been put in.
pub fn describe(problem: &Problem) -> String {
    let network = problem.system.to_network();
    let sample = Sample::of(&network, &problem.initial);
    let mut rows = vec![("model", size(&network))];
    rows.extend(dynamics(&network, &sample));
    rows.extend(variables(problem, &network, &sample));
    for (position, automaton) in network.automata.iter().take(MOST_LISTED).enumerate() {
        let names =
            automaton.locations.iter().map(|at| at.name.clone() + if at.urgent { " (urgent)" } else { "" });
        rows.push((
            if position == 0 { "locations" } else { "" },
            format!("{}: {}", automaton.name, list(names.collect())),
        ));
    }
    if network.automata.len() > MOST_LISTED {
        rows.push(("", format!("and {} more automata", network.automata.len() - MOST_LISTED)));
    }
    let set = |regions: &[Region]| {
        let at = |automaton: usize, location: usize| {
            let automaton = &network.automata[automaton];
            format!("loc({}) == {}", automaton.name, automaton.locations[location].name)
        };
        shortened(Printer(&problem.system).regions(regions, at))
    };
    let is_open = problem.initial == [Region::default()];
    rows.push(("initial", if is_open { "every state".into() } else { set(&problem.initial) }));
    rows.push((
        "forbidden",
        problem.forbidden.as_deref().map_or_else(|| "none: there is no property".into(), set),
    ));
    rows.push((
        "horizon",
        match &problem.horizon {
            Horizon::Global(end) => end.to_string(),
            Horizon::PerStay(end) => format!("{end} for each stay in a location"),
            Horizon::Unbounded => "unbounded".into(),
        },
    ));
    rows.extend(sample.obstacle.map(|cause| ("note", format!("no engine can analyse the model {cause}"))));
    rows.into_iter().map(|(heading, text)| format!("{heading:<11}{text}\n")).collect()
}

/// What an initial mode shows, and those that differ from it in one automaton.
struct Sample {
    is_output: Vec<bool>,
    /// The flows' degrees once outputs are put in.
    degrees: Vec<Option<u64>>,
    first_invariant: Vec<Constraint>,
    obstacle: Option<String>,
}

impl Sample {
    fn of(network: &Network, initial: &[Region]) -> Self {
        let start = initial.iter().find_map(|region| network.modes_in(region).next());
        let start = start.unwrap_or_else(|| vec![0; network.automata.len()]);
        let moves = network.automata.iter().enumerate().flat_map(|(automaton, each)| {
            (0..each.locations.len()).map(move |location| (automaton, location))
        });
        let neighbours = moves.filter(|&(automaton, location)| start[automaton] != location).map(
            |(automaton, location)| {
                let mut mode = start.clone();
                mode[automaton] = location;
                mode
            },
        );
        let is_output = vec![false; network.variables.len()];
        let mut sample = Self { is_output, degrees: Vec::new(), first_invariant: Vec::new(), obstacle: None };
        for locations in [start.clone()].into_iter().chain(neighbours).take(MOST_SAMPLED_MODES) {
            match network.mode(&locations) {
                Err(cause) => drop(sample.obstacle.get_or_insert(cause)),
                Ok(mode) => {
                    for (role, is_output) in mode.roles.iter().zip(&mut sample.is_output) {
                        *is_output |= matches!(role, Role::Output(_));
                        if let Role::Flow(rate) = role {
                            sample.degrees.push(rate.degree());
                        }
                    }
                    if locations == start {
                        sample.first_invariant = mode.invariant;
                    }
                }
            }
        }
        sample
    }
}

fn size(network: &Network) -> String {
    let automata = &network.automata;
    let locations = automata.iter().map(|automaton| automaton.locations.len());
    let mut parts = vec![
        counted(network.variables.len(), "variable", "variables"),
        counted(automata.len(), "automaton", "automata"),
        counted(locations.clone().sum(), "location", "locations"),
        counted(
            automata.iter().map(|automaton| automaton.transitions.len()).sum(),
            "transition",
            "transitions",
        ),
    ];
    if automata.len() > 1 {
        let digits: f64 = locations.clone().map(|count| (count as f64).log10()).sum();
        let modes = locations.into_iter().try_fold(1, usize::checked_mul).filter(|_| digits < 12.0);
        let modes = modes
            .map_or_else(|| format!("about 10^{digits:.0} modes"), |count| counted(count, "mode", "modes"));
        parts.push(format!("{modes} in the product"));
    }
    parts.join(", ")
}

fn dynamics(network: &Network, sample: &Sample) -> Vec<(&'static str, String)> {
    let locations = || network.automata.iter().flat_map(|automaton| &automaton.locations);
    let transitions = || network.automata.iter().flat_map(|automaton| &automaton.transitions);
    let flows = || locations().flat_map(|location| &location.flow);
    let degrees = |constraint: &Constraint| [constraint.left.degree(), constraint.right.degree()];
    let class = |degrees: &mut dyn Iterator<Item = Option<u64>>| match degrees
        .map(|degree| degree.unwrap_or(u64::MAX))
        .max()
        .unwrap_or(0)
    {
        0 | 1 => "affine".to_owned(),
        u64::MAX => "nonlinear, not polynomial".to_owned(),
        degree => format!("nonlinear, polynomial of degree {degree}"),
    };
    let mut flow_class = class(&mut flows().flat_map(degrees).chain(sample.degrees.iter().copied()));
    if !flows().any(|flow| flow.mentions(|symbol| !matches!(symbol, Symbol::Primed(_)))) {
        flow_class = "piecewise constant".into();
    }
    if flows().any(|flow| flow.relation != Relation::Equal) {
        flow_class += ", with bounded rates";
    }
    let mut rows = vec![("dynamics", flow_class)];
    if transitions().next().is_some() {
        let guards =
            transitions().flat_map(|each| &each.guard).chain(locations().flat_map(|each| &each.invariant));
        let resets = transitions().flat_map(|each| &each.assignment);
        let (guards, resets) = (class(&mut guards.flat_map(degrees)), class(&mut resets.flat_map(degrees)));
        rows.push(("jumps", format!("guards and invariants {guards}; assignments {resets}")));
    }
    rows
}

fn variables(problem: &Problem, network: &Network, sample: &Sample) -> Vec<(&'static str, String)> {
    let (stored, unchanging) = (network.stored_variables(), network.unchanging_variables());
    let initial = if let [region] = problem.initial.as_slice() { region.constraints.as_slice() } else { &[] };
    let mut groups = ["states", "inputs", "outputs", "constants"].map(|heading| (heading, Vec::new()));
    for (id, variable) in network.variables.iter().enumerate() {
        let (group, bounds): (usize, &[&[Constraint]]) =
            match (unchanging[id], stored[id], sample.is_output[id]) {
                (true, ..) => (3, &[initial, &sample.first_invariant]),
                (false, true, _) => (0, &[]),
                (false, false, true) => (2, &[]),
                (false, false, false) => (1, &[&sample.first_invariant]),
            };
        let names = &mut groups[group].1;
        let range = bounds
            .iter()
            .filter(|_| names.len() < MOST_LISTED)
            .find_map(|each| range(id, each, &problem.system));
        names.push(variable.name.clone() + &range.unwrap_or_default());
    }
    let used = groups.into_iter().filter(|(_, names)| !names.is_empty());
    used.map(|(heading, names)| (heading, format!("{}: {}", names.len(), list(names)))).collect()
}

/// ` = c` or ` in [a, b]`, from the constraints that are about one variable alone.
fn range(variable: VarId, constraints: &[Constraint], system: &System) -> Option<String> {
    let symbol = Symbol::Var(variable);
    let own = constraints.iter().filter(|constraint| !constraint.mentions(|other| other != symbol));
    let bounds: Vec<(Relation, Expr)> = own.filter_map(|constraint| constraint.solved_for(symbol)).collect();
    let bound = |relations: &[Relation]| {
        let (_, value) = bounds.iter().find(|(relation, _)| relations.contains(relation))?;
        Some(shortened(Printer(system).expr(value)))
    };
    if let Some(value) = bound(&[Relation::Equal]) {
        return Some(format!(" = {value}"));
    }
    let (lo, hi) =
        (bound(&[Relation::AtLeast, Relation::Greater])?, bound(&[Relation::AtMost, Relation::Less])?);
    Some(format!(" in [{lo}, {hi}]"))
}

fn counted(count: usize, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}

/// All items, or the first few and the last.
fn list(mut items: Vec<String>) -> String {
    if items.len() > MOST_LISTED {
        items.splice(MOST_LISTED - 2..items.len() - 1, ["...".into()]);
    }
    items.join(", ")
}

fn shortened(mut text: String) -> String {
    if text.len() > LONGEST_TEXT {
        let cut = text.floor_char_boundary(LONGEST_TEXT);
        text.truncate(text[..cut].rfind([' ']).unwrap_or(cut));
        text += " ...";
    }
    text
}
