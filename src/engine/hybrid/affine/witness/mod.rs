//! Proves that a real run makes the choices of a witness, and ends in the forbidden set.
//!
//! The floats of the witness only guide the run. It is defined by exact choices next to them, and by
//! jumps at the exact instants at which boundaries are reached. Its state is enclosed in a thin
//! zonotope, and what is known of it exactly is kept as equalities.

mod passage;
mod run;

use std::collections::HashMap;
use std::rc::Rc;

use super::Setting;
use super::effort::Meter;
use crate::engine::hybrid::{Inequality, after_jump, disturbed, enabling};
use crate::model::product::Role;
use crate::model::{Expr, Region, Segment, Symbol, VarId, Witness, WitnessJump};
use passage::{Stage, Stages};
use run::Run;

/// A jump may be moved by this share of the run's length, to the instant that it is meant for.
const ROUNDING_SHIFT: f64 = 1e-6;
const DISTURBED_SHIFT: f64 = 0.05;
/// Relative changes by which a run that only touches a boundary may be moved off it.
const DISTURBANCES: [f64; 8] = [1e-8, -1e-8, 1e-6, -1e-6, 1e-4, -1e-4, 3e-3, -3e-3];

/// The witness if it is valid, or else a valid one next to it.
pub fn validated(setting: &Setting, witness: Witness, meter: &Meter) -> Option<Witness> {
    // Here every variable is a coordinate, since any of them may block the run.
    if setting.network.variables.len() > super::MOST_COORDINATES {
        return None;
    }
    if is_valid(setting, &witness, meter) {
        return Some(witness);
    }
    // The search ends as deep in the forbidden set as it can, which is often where a run grazes.
    let mut nearby = DISTURBANCES.iter().map(|&share| disturbed(&witness, share, setting.is_sampled()));
    nearby.find_map(|guide| follow(setting, &guide, DISTURBED_SHIFT, meter))
}

pub fn is_valid(setting: &Setting, witness: &Witness, meter: &Meter) -> bool {
    follow(setting, witness, ROUNDING_SHIFT, meter).is_some()
}

/// The floats next to the choices of a real run that the guide leads into the forbidden set.
fn follow(setting: &Setting, guide: &Witness, shift: f64, meter: &Meter) -> Option<Witness> {
    let mut regions = setting.problem.initial.iter().filter(|region| region.applies_in(&guide.locations));
    regions.find_map(|region| {
        follow_from(setting, guide, region, Stages::new(setting, guide.end(), shift, meter))
    })
}

fn follow_from(setting: &Setting, witness: &Witness, region: &Region, mut stages: Stages) -> Option<Witness> {
    let network = setting.network;
    let mut floats: HashMap<Symbol, f64> =
        witness.state.iter().map(|&(id, value)| (Symbol::Var(id), value)).collect();
    let first_inputs = witness.segments.first().map_or(&[][..], |segment| &segment.inputs);
    floats.extend(first_inputs.iter().map(|&(id, value)| (Symbol::Var(id), value)));
    let mut locations = witness.locations.clone();
    let mut run = Run::start(setting, &network.mode(&locations).ok()?, region, &floats)?;
    let values = |run: &Run, ids: &mut dyn Iterator<Item = VarId>| {
        ids.map(|id| Some((id, run.float(Symbol::Var(id))?))).collect::<Option<Vec<_>>>()
    };
    let is_stored = network.stored_variables();
    let has_value = |&id: &VarId| is_stored[id] || network.variables[id].constant;
    let state = values(&run, &mut (0..is_stored.len()).filter(has_value))?;
    let mut found = Witness { locations: locations.clone(), state, segments: Vec::new() };

    // A last segment of length 0 lets the forbidden set be checked after a last jump.
    let closing = Segment { until: witness.end(), ..Segment::default() };
    let is_closed = witness.segments.last().is_some_and(|last| last.jump.is_none());
    let count = witness.segments.len() + usize::from(!is_closed);
    for (position, segment) in witness.segments.iter().chain([&closing]).take(count).enumerate() {
        floats.extend(segment.inputs.iter().map(|&(id, value)| (Symbol::Var(id), value)));
        floats.extend(segment.rates.iter().map(|&(id, value)| (Symbol::Primed(id), value)));
        let stage = stages.get(&locations, &run, &floats)?;
        let inputs = || (0..stage.mode.roles.len()).filter(|&id| stage.mode.roles[id] == Role::Input);
        let wished: Vec<(Symbol, f64)> = inputs()
            .map(Symbol::Var)
            .map(|input| (input, floats.get(&input).copied().unwrap_or(0.0)))
            .collect();
        let held = run.choose(&wished, stage.on_inputs.clone())?;
        run.assign(&held)?;
        let mut made = Segment { inputs: values(&run, &mut inputs())?, ..segment.clone() };

        if position + 1 == count {
            let mut regions =
                setting.problem.forbidden.iter().flatten().filter(|region| region.applies_in(&locations));
            run = regions.find_map(|region| {
                let wanted =
                    run.resolved_all(&stage.mode, region.constraints.iter().flat_map(Inequality::of));
                stage.pass(&run, segment.until, &wanted).filter(|run| stage.counts(run))
            })?;
        } else if let Some(jump) = &mut made.jump {
            (run, locations) = pass_and_jump(setting, &run, &stage, segment.until, jump)?;
            jump.choices = values(&run, &mut jump.choices.iter().map(|choice| choice.0))?;
        } else {
            run = stage.pass(&run, segment.until, &[])?;
        }
        made.until = run.float(Symbol::Time)?.max(found.end());
        found.segments.push(made);
    }
    Some(found)
}

fn pass_and_jump<'a>(
    setting: &Setting,
    run: &Run<'a>,
    stage: &Rc<Stage>,
    until: f64,
    taken: &WitnessJump,
) -> Option<(Run<'a>, Vec<usize>)> {
    let has_edges =
        |edges: &[_]| edges.len() == taken.edges.len() && edges.iter().all(|edge| taken.edges.contains(edge));
    let jump = stage.jumps.iter().find(|jump| has_edges(&jump.edges))?;
    let target = setting.network.mode(&jump.target).ok()?;
    let sides = run.resolved_all(&stage.mode, enabling(&stage.mode, jump, &target, setting.is_sampled()));
    let (relation, guard): (Vec<_>, Vec<_>) = sides.into_iter().partition(|side| side.excess.has_primes());
    let mut run = stage.pass(run, until, &guard)?;

    let new_values: Vec<(VarId, Expr)> =
        (0..target.roles.len()).map(|id| (id, after_jump(jump, id))).collect();
    let wish =
        |id: VarId| taken.choices.iter().find(|(chosen, _)| *chosen == id).map_or(0.0, |choice| choice.1);
    let open = new_values.iter().filter(|(id, value)| *value == Expr::primed(*id));
    let chosen =
        run.choose(&open.map(|(id, _)| (Symbol::Primed(*id), wish(*id))).collect::<Vec<_>>(), relation)?;
    let mut assignments = vec![(run.stay_clock(), Expr::integer(0))];
    for (variable, value) in new_values {
        let mut value = run.resolved(&stage.mode, value);
        value.substitute(&|symbol| {
            chosen.iter().find(|(known, _)| *known == symbol).map(|(_, value)| value.clone())
        });
        let is_state = matches!(target.roles[variable], Role::Flow(_) | Role::BoundedRate);
        if is_state && value != Expr::var(variable) {
            assignments.push((Symbol::Var(variable), value));
        }
    }
    run.assign(&assignments)?;
    run.has_stepped = false;
    Some((run, jump.target.clone()))
}
