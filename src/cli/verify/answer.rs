//! The outcome of `verify` as text and as JSON. Every number is rounded outward.

use std::fmt::Write;
use std::path::Path;
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::control_loop;
use crate::cli::subject::Subject;
use crate::engine::{Enclosure, Finding};
use crate::format::{self, witness};
use crate::harness::catalogue::Side;
use crate::model::Horizon;
use crate::numeric::Interval;
use crate::numeric::decimal::{round_down, round_nearest, round_up};
use crate::verify::Outcome;

const JSON_DIGITS: usize = 15;
const TEXT_DIGITS: usize = 6;

pub(super) struct Answer<'a> {
    subject: &'a Subject,
    outcome: &'a Outcome,
    /// Each `--bound` as typed, and the variables of a control loop.
    bounds: Vec<(String, Enclosure)>,
    measures: Vec<(String, f64, Side)>,
    /// The ranges at the horizon that measures are made from. A width alone does not say where.
    final_of_measures: Vec<(&'a str, Interval)>,
    notes: Vec<String>,
    seconds: f64,
}

impl<'a> Answer<'a> {
    pub fn new(subject: &'a Subject, bounds: &'a [String], outcome: &'a Outcome, time: Duration) -> Self {
        let analysis = &outcome.analysis;
        let (of_bounds, of_measures) = analysis.enclosures.split_at(bounds.len());
        let measures = subject.measures.evaluate(of_measures, &analysis.statistics);
        let observed = subject.measures.texts().iter().zip(subject.measures.observations()).zip(of_measures);
        let final_of_measures = observed
            .filter(|((_, observation), enclosure)| {
                observation.at_horizon && enclosure.at_horizon.is_finite()
            })
            .map(|((text, _), enclosure)| (text.as_str(), enclosure.at_horizon))
            .collect();
        let mut notes = analysis.notes.clone();
        if let Horizon::PerStay(limit) = &subject.problem.horizon {
            notes.push(format!(
                "the cfg's time-horizon {limit} limits each stay in a location; --horizon limits global time"
            ));
        }
        if let Some(step) = &subject.problem.step {
            notes.push(format!("time is discrete: only multiples of {step} count"));
        }
        let mut bounds: Vec<_> = bounds.iter().cloned().zip(of_bounds.iter().copied()).collect();
        let mut measures: Vec<_> =
            measures.into_iter().map(|measure| (measure.name, measure.value, measure.side)).collect();
        if let Some(facts) = &outcome.of_loop {
            control_loop::add_bounds(facts, &subject.problem.system, &mut bounds);
            control_loop::add_measures(facts, &mut measures);
        }
        Self {
            subject,
            outcome,
            bounds,
            measures,
            final_of_measures,
            notes,
            seconds: time.as_micros() as f64 / 1e6,
        }
    }

    pub fn witness(&self) -> Option<Value> {
        let problem = &self.subject.problem;
        if let Finding::Violated(run) = &self.outcome.analysis.finding {
            return Some(witness::to_json(run, problem));
        }
        let of_loop = self.outcome.of_loop.as_ref()?.witness.as_ref()?;
        Some(format::control_loop::witness::to_json(of_loop, &problem.system))
    }

    pub fn to_json(&self) -> Value {
        // JSON has no infinity, so such an end becomes null.
        let ends =
            |range: Interval| json!([round_down(range.lo(), JSON_DIGITS), round_up(range.hi(), JSON_DIGITS)]);
        let ranges = |pick: fn(&Enclosure) -> Interval| -> Map<String, Value> {
            self.bounds.iter().map(|(text, enclosure)| (text.to_string(), ends(pick(enclosure)))).collect()
        };
        let measures = self
            .measures
            .iter()
            .map(|(name, value, side)| (name.clone(), rounded(*value, *side, JSON_DIGITS).into()));
        let reason = match &self.outcome.analysis.finding {
            Finding::Undecided(reason) => Some(reason),
            _ => None,
        };
        let mut answer = json!({
            "schema": 1,
            "verdict": self.outcome.verdict,
            "engine": self.outcome.engine,
            "time_s": self.seconds,
            "reason": reason,
            "unsupported": self.outcome.unsupported,
            "notes": self.notes,
            "bounds": ranges(|enclosure| enclosure.over_time),
            "final": ranges(|enclosure| enclosure.at_horizon),
            "measures": measures.collect::<Map<String, Value>>(),
        });
        if !self.final_of_measures.is_empty() {
            let finals = self.final_of_measures.iter().map(|&(text, range)| (text.to_owned(), ends(range)));
            answer["final_of_measures"] = Value::Object(finals.collect());
        }
        answer["witness"] = self.witness().into();
        answer
    }

    pub fn to_text(&self, witness_file: Option<&Path>) -> String {
        let engine = self.outcome.engine.map(|name| format!("{name}, ")).unwrap_or_default();
        let mut lines = vec![format!("{} ({engine}{:.3} s)", self.outcome.verdict, self.seconds)];
        let saved = witness_file
            .map_or("--witness FILE saves it".into(), |path| format!("it is in {}", path.display()));
        match &self.outcome.analysis.finding {
            Finding::Undecided(reason) => lines.push(format!("reason: {reason}")),
            Finding::Violated(run) => {
                lines.push(format!(
                    "a run is in the forbidden set at t = {}; {saved}",
                    show(round_nearest(run.end(), TEXT_DIGITS))
                ));
            }
            Finding::Proved => {}
        }
        for (text, enclosure) in &self.bounds {
            let mut line = format!("{text} in {}", show_range(enclosure.over_time));
            if enclosure.at_horizon != Interval::ENTIRE {
                let _ = write!(line, ", at the horizon in {}", show_range(enclosure.at_horizon));
            }
            lines.push(line);
        }
        for (text, range) in &self.final_of_measures {
            lines.push(format!("{text} at the horizon in {}", show_range(*range)));
        }
        for (name, value, side) in &self.measures {
            let relation = match side {
                Side::Upper => "<=",
                Side::Lower => ">=",
                Side::Neither => "=",
            };
            lines.push(format!("{name} {relation} {}", show(rounded(*value, *side, TEXT_DIGITS))));
        }
        lines.extend(self.outcome.of_loop.iter().flat_map(|facts| control_loop::explanations(facts, &saved)));
        lines.extend(self.notes.iter().map(|note| format!("note: {note}")));
        lines.join("\n") + "\n"
    }
}

fn rounded(value: f64, side: Side, digits: usize) -> f64 {
    match side {
        Side::Upper => round_up(value, digits),
        Side::Lower => round_down(value, digits),
        Side::Neither => round_nearest(value, digits),
    }
}

fn show(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// A narrow range gets as many digits as it takes to show its width.
fn show_range(range: Interval) -> String {
    let digits = ((range.mag() / range.width()).log10() + 3.0).max(TEXT_DIGITS as f64).min(JSON_DIGITS as f64)
        as usize;
    format!("[{}, {}]", show(round_down(range.lo(), digits)), show(round_up(range.hi(), digits)))
}
