//! Proves that a real run makes the jumps of a witness, and ends in the forbidden set.
//!
//! The floats of the witness only guide the run. It is defined by exact choices next to them, and by
//! jumps at the exact instants at which boundaries are reached.

mod passage;
mod run;

use super::automaton::{Automaton, Mode};
use crate::engine::Budget;
use crate::engine::hybrid::{Inequality, disturbed, settle};
use crate::engine::nonlinear::Start;
use crate::engine::taylor::Precision;
use crate::model::{Expr, Segment, Symbol, VarId, Witness, WitnessJump};
use passage::Passage;
use run::Run;

/// Relative changes by which a run that only touches a boundary may be moved off it.
const DISTURBANCES: [f64; 7] = [0.0, 1e-7, -1e-7, 1e-4, -1e-4, 3e-3, -3e-3];

struct Validator<'a> {
    automaton: &'a Automaton<'a>,
    precision: Precision,
    budget: &'a Budget,
}

/// The floats next to the choices of a real run that the guide leads into the forbidden set.
pub fn validated(
    automaton: &Automaton,
    starts: &[Start],
    guide: &Witness,
    budget: &Budget,
) -> Option<Witness> {
    let validator = Validator { automaton, precision: Precision::first(0, 0).finer(f64::INFINITY), budget };
    DISTURBANCES.iter().find_map(|&share| {
        let guide = disturbed(guide, share, false);
        let mut fitting = starts.iter().filter(|start| start.locations == guide.locations);
        fitting.find_map(|start| validator.follow(start, &guide))
    })
}

impl Validator<'_> {
    fn follow(&self, start: &Start, guide: &Witness) -> Option<Witness> {
        let reading = self.automaton.reading;
        let (mut run, mut found) = Run::start(reading, start, guide, self.precision)?;
        let mut mode = self.automaton.mode(&start.locations).ok()?;
        // A last segment of length 0 lets the forbidden set be checked after a last jump.
        let closing = Segment { until: guide.end(), ..Segment::default() };
        let is_closed = guide.segments.last().is_some_and(|last| last.jump.is_none());
        let count = guide.segments.len() + usize::from(!is_closed);
        let (mut wishes, mut since): (Vec<(Symbol, f64)>, f64) = (Vec::new(), 0.0);
        for (position, segment) in guide.segments.iter().chain([&closing]).take(count).enumerate() {
            let inputs = segment.inputs.iter().map(|&(id, value)| (Symbol::Var(id), value));
            let given: Vec<_> =
                inputs.chain(segment.rates.iter().map(|&(id, value)| (Symbol::Primed(id), value))).collect();
            wishes.retain(|(symbol, _)| given.iter().all(|(other, _)| other != symbol));
            wishes.extend(given);
            let held = held_inputs(&mode, &wishes)?;
            let passage = Passage::new(self, &mode, &run, &held)?;
            let duration = segment.until - std::mem::replace(&mut since, segment.until);
            let mut next = None;
            if position + 1 == count {
                let mut regions = mode.dynamics.forbidden.iter();
                run = regions.find_map(|region| passage.pass(&run, duration, &region.sides))?;
            } else if let Some(taken) = &segment.jump {
                let (after, jump, target) = self.pass_and_jump(&mode, &passage, &run, duration, taken)?;
                (run, next) = (after, Some((jump, target)));
            } else {
                run = passage.pass(&run, duration, &[])?;
            }
            found.segments.push(mode.dynamics.segment(run.float(Symbol::Time)?.max(found.end()), &held));
            if let Some((jump, target)) = next {
                found.segments.last_mut()?.jump = Some(jump);
                mode = self.automaton.mode(&target).ok()?;
            }
        }
        Some(found)
    }

    /// The run after the jump, the choices that it made, and where it is.
    fn pass_and_jump<'r>(
        &self,
        mode: &Mode,
        passage: &Passage,
        run: &Run<'r>,
        duration: f64,
        taken: &WitnessJump,
    ) -> Option<(Run<'r>, WitnessJump, Vec<usize>)> {
        let has_edges = |edges: &[_]| {
            edges.len() == taken.edges.len() && edges.iter().all(|edge| taken.edges.contains(edge))
        };
        let jump = self.automaton.jumps(mode).ok()?.iter().find(|jump| has_edges(&jump.edges))?;
        let mut run = passage.pass(run, duration, jump.exit.guard())?;

        let wish = |&id: &VarId| {
            (
                Symbol::Primed(id),
                taken.choices.iter().find(|choice| choice.0 == id).map_or(0.0, |choice| choice.1),
            )
        };
        let wished: Vec<(Symbol, f64)> = jump.reset.chosen.iter().map(wish).collect();
        let held = |side: &Inequality| Inequality { excess: passage.at_jump(&side.excess), ..side.clone() };
        let relation = jump.reset.relation.sides.iter().map(held).collect();
        let (chosen, open) = settle(&wished, relation, &|symbol| run.float(symbol))?;
        if !open.iter().all(|side| run.meets(side)) {
            return None;
        }
        let choice = |(symbol, value): &(Symbol, Expr)| match symbol {
            Symbol::Primed(id) => Some((*id, run.range(value)?.mid())),
            _ => None,
        };
        let choices = chosen.iter().map(choice).collect::<Option<_>>()?;
        let value =
            |(symbol, value): &(Symbol, Expr)| (*symbol, run::substituted(&passage.at_jump(value), &chosen));
        run.jump(&jump.entry.values.iter().map(value).collect::<Vec<_>>())?;
        Some((run, WitnessJump { edges: jump.edges.clone(), choices }, jump.entry.locations.clone()))
    }
}

/// For each input of the mode, the float that is nearest to its wish and within its own bounds.
fn held_inputs(mode: &Mode, wishes: &[(Symbol, f64)]) -> Option<Vec<f64>> {
    let each = mode.dynamics.inputs.iter().map(|input| {
        let wish = wishes.iter().find(|wish| wish.0 == input.symbol).map_or(0.0, |wish| wish.1);
        input.inner.map(|inner| wish.clamp(inner.lo(), inner.hi()))
    });
    each.collect()
}
