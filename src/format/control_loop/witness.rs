//! The runs of a loop as JSON.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::format::expression::{Printer, parse_expr};
use crate::format::text::excerpt;
use crate::model::System;
use crate::model::control_loop::{Cycle, Extreme, LoopRun, LoopWitness, Piece};

const SCHEMA: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct RunRecord {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    expression: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    value: Option<f64>,
    start: Vec<f64>,
    cycles: Vec<CycleRecord>,
    until: f64,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct CycleRecord {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    actuators: Vec<Option<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    sensors: Vec<Option<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    noise: Vec<Vec<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    disturbance: Vec<(f64, Vec<f64>)>,
}

pub fn to_json(witness: &LoopWitness, system: &System) -> Value {
    match witness {
        LoopWitness::Growth(run) => json!({ "schema": SCHEMA, "growth": RunRecord::of(run) }),
        LoopWitness::Extremes(extremes) => {
            let records = extremes.iter().map(|Extreme { expr, value, run }| RunRecord {
                expression: Some(Printer(system).expr(expr)),
                value: Some(*value),
                ..RunRecord::of(run)
            });
            json!({ "schema": SCHEMA, "extremes": records.collect::<Vec<_>>() })
        }
    }
}

/// Reads a witness, or the output of `verify --json`. `None` if it is of neither kind that loops have.
pub fn from_json(json: &Value, system: &System) -> Option<Result<LoopWitness, String>> {
    let json = json.get("witness").unwrap_or(json);
    let malformed =
        |error: serde_json::Error| format!("this is no run of a loop: {}", excerpt(&error.to_string()));
    let witness = match (json.get("growth"), json.get("extremes")) {
        (None, None) => return None,
        _ if json["schema"].as_u64().is_some_and(|schema| schema > SCHEMA.into()) => {
            Err("this witness is for a later version of arch-run".into())
        }
        (Some(_), Some(_)) => Err("a witness has `growth` or `extremes`, not both".into()),
        (Some(run), None) => {
            RunRecord::deserialize(run).map_err(malformed).map(|run| LoopWitness::Growth(run.into_run()))
        }
        (None, Some(runs)) => Vec::<RunRecord>::deserialize(runs).map_err(malformed).and_then(|runs| {
            runs.into_iter()
                .map(|run| run.into_extreme(system))
                .collect::<Result<_, _>>()
                .map(LoopWitness::Extremes)
        }),
    };
    Some(witness)
}

impl RunRecord {
    fn of(run: &LoopRun) -> Self {
        let cycles = run.cycles.iter().cloned().map(|cycle| CycleRecord {
            actuators: cycle.actuators,
            sensors: cycle.sensors,
            noise: cycle.noise,
            disturbance: cycle.disturbance.into_iter().map(|piece| (piece.until, piece.values)).collect(),
        });
        Self {
            expression: None,
            value: None,
            start: run.start.clone(),
            cycles: cycles.collect(),
            until: run.until,
        }
    }

    fn into_run(self) -> LoopRun {
        let cycles = self.cycles.into_iter().map(|cycle| Cycle {
            actuators: cycle.actuators,
            sensors: cycle.sensors,
            noise: cycle.noise,
            disturbance: cycle
                .disturbance
                .into_iter()
                .map(|(until, values)| Piece { until, values })
                .collect(),
        });
        LoopRun { start: self.start, cycles: cycles.collect(), until: self.until }
    }

    fn into_extreme(self, system: &System) -> Result<Extreme, String> {
        let (Some(text), Some(value)) = (&self.expression, self.value) else {
            return Err("each of the `extremes` needs an `expression` and its `value`".into());
        };
        let expr = parse_expr(text, system).map_err(|error| format!("in `{}`: {error}", excerpt(text)))?;
        Ok(Extreme { expr, value, run: self.into_run() })
    }
}
