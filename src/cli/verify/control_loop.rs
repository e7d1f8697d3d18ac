//! What the answer on a control loop says besides that on any model.

use crate::engine::Enclosure;
use crate::engine::sampled::Facts;
use crate::harness::catalogue::Side;
use crate::model::System;
use crate::model::control_loop::LoopWitness;
use crate::numeric::Interval;

/// The range of each variable, unless a `--bound` has it already.
pub fn add_bounds(facts: &Facts, system: &System, bounds: &mut Vec<(String, Enclosure)>) {
    for (variable, &over_time) in facts.ranges.iter().enumerate().filter(|(_, range)| range.is_finite()) {
        let name = system.name(variable).into_owned();
        if bounds.iter().all(|(typed, _)| *typed != name) {
            bounds.push((name, Enclosure { over_time, at_horizon: Interval::ENTIRE }));
        }
    }
}

/// The loop's figures, unless a catalogue has measures of their names.
pub fn add_measures(facts: &Facts, measures: &mut Vec<(String, f64, Side)>) {
    for (name, value) in facts.figures() {
        if measures.iter().all(|known| known.0 != name) {
            measures.push((name.to_owned(), value, Side::Neither));
        }
    }
}

/// What the figures and the witness mean. `saved` says where the witness goes.
pub fn explanations(facts: &Facts, saved: &str) -> Vec<String> {
    let decay = facts.decay.map(|_| "without a disturbance, |xp(t)| <= C exp(-lambda t) |xp(0)|".to_owned());
    let witness = facts.witness.as_ref().map(|witness| match witness {
        LoopWitness::Extremes(runs) => {
            format!("the witness has the worst {} runs that were found; {saved}", runs.len())
        }
        LoopWitness::Growth(run) => {
            let pattern = match run.cycles.len() - 1 {
                1 => "keeps one timing".to_owned(),
                cycles => format!("repeats the timing of {cycles} cycles"),
            };
            let manner = if facts.growth == Some(1.0) {
                "at least in proportion to the time"
            } else {
                "by at least that factor a cycle, in the long run"
            };
            format!("a run that {pattern} grows {manner}; {saved}")
        }
    });
    decay.into_iter().chain(witness).collect()
}
