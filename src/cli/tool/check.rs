//! `arch-run tool check`: an ordinary run on two tiny instances, explained.

use std::path::Path;
use std::process::ExitCode;

use super::super::measure_all::Limits;
use super::super::print;
use super::Places;
use crate::diagnostic::{Diagnostic, Result};
use crate::harness::execute::Cancel;
use crate::harness::schedule::{self, Plan, Progress};
use crate::harness::store::{Judgement, Record, Semantics, Status};
use crate::harness::tool::{Tool, Toolbox, samples};
use crate::verify::Verdict;

const LOG_LINES: usize = 15;

pub fn run(name: &str, limits: &Limits, places: &Places) -> Result<ExitCode> {
    let folder = tempfile::TempDir::with_prefix("arch-run-check-")
        .map_err(|error| Diagnostic::new(format!("cannot create a temporary folder: {error}")))?;
    let catalogue = samples::tiny_catalogue(folder.path())?;
    let mut tool = Toolbox::open(places.tools_dir.as_deref(), catalogue.path(), false)?.get(name)?;
    if tool.adapter.package.is_some() || tool.adapter.platform.is_some() && !tool.adapter.uses("model") {
        return check_installation(&tool, places);
    }
    // The lists name instances of the real catalogue.
    (tool.adapter.supports.suites, tool.adapter.supports.instances) = (None, None);
    let semantics =
        if tool.adapter.supports.has(Semantics::Dense) { Semantics::Dense } else { Semantics::Discrete };
    let instances = catalogue.instances()?;
    let plan = Plan::new(catalogue, instances, vec![tool], limits.conditions(semantics), 1)?;
    let (run, mut site) = (folder.path().join("run"), places.site()?);
    let outcome = schedule::with_runtime(async |cancel| {
        schedule::carry_out(plan, run.clone(), None, &mut site, &cancel).await
    })?;
    if outcome.interrupted {
        return Ok(Cancel::EXIT_CODE.into());
    }

    let mut text = format!("The model is x' = -x from 0.9 <= x <= 1.1, for 1 s, in {semantics} time.\n");
    let mut works = true;
    // The catalogue has the safe instance first.
    for (record, is_safe) in outcome.records.iter().zip([true, false]) {
        let (is_fine, explanation) = explain(record, is_safe);
        text += &format!(
            "\n{} {}\n  {explanation}\n",
            if is_fine { "ok" } else { "PROBLEM" },
            Progress::describe(record)
        );
        if !is_fine {
            text += &log_end(record, &run);
            works = false;
        }
    }
    text += &match works {
        true => format!("\n{name} works.\n"),
        false => {
            format!("\n{name} does not work yet. The model and the logs are in {}\n", folder.keep().display())
        }
    };
    print(&text)?;
    Ok(if works { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Whether the record is acceptable, and what it means.
fn explain(record: &Record, is_safe: bool) -> (bool, &'static str) {
    let problem = match (record.status, record.judgement, record.verdict) {
        (Status::Finished, Judgement::Correct, _) if is_safe => {
            return (true, "x never reaches the forbidden x >= 2.");
        }
        (Status::Finished, Judgement::Correct, _) => {
            return (true, "Every run reaches the forbidden x <= 0.5.");
        }
        (Status::Finished, Judgement::Undecided, Some(Verdict::Unknown)) if !is_safe => {
            return (
                true,
                "Every run reaches the forbidden x <= 0.5. `unknown` is right for a tool that cannot falsify.",
            );
        }
        (Status::Finished, Judgement::Unsound, _) => {
            "A bound, measure or witness does not agree with the model's real runs."
        }
        (Status::Finished, _, Some(Verdict::Enclosed)) => {
            "`enclosed` is only for instances without a forbidden set."
        }
        (Status::Finished, Judgement::Wrong, _) if is_safe => {
            "Expected `safe`: x never reaches the forbidden x >= 2. A bound that merely meets that set is `unknown`."
        }
        (Status::Finished, _, _) if is_safe => {
            "Expected `safe`: x stays below 1.1, far from the forbidden x >= 2."
        }
        (Status::Finished, _, _) => {
            "Expected `unsafe`: every run reaches the forbidden x <= 0.5. Does the tool get the property and the horizon?"
        }
        (Status::Failed, ..) => {
            "The tool must write JSON such as {\"verdict\": \"safe\"} to {result}, or print what an `[[outcome.rule]]` matches."
        }
        (Status::Timeout | Status::OutOfMemory, ..) => {
            "So small a model should need little. `--timeout` and `--memory` allow more."
        }
        (Status::Unsupported, ..) => "The adapter or the tool refuses the simplest kind of model.",
        (Status::Unavailable | Status::Cancelled, ..) => "The tool was not run.",
    };
    (false, problem)
}

fn log_end(record: &Record, run: &Path) -> String {
    let Some(log) = record.log.as_ref().and_then(|log| std::fs::read(run.join(log)).ok()) else {
        return String::new();
    };
    let log = String::from_utf8_lossy(&log);
    let lines: Vec<&str> = log.lines().collect();
    if lines.is_empty() {
        return "  It printed nothing.\n".to_owned();
    }
    let shown = lines[lines.len().saturating_sub(LOG_LINES)..].iter().map(|line| {
        format!(
            "  | {}\n",
            line.chars().take(200).filter(|c| !c.is_control() || *c == '\t').collect::<String>()
        )
    });
    format!("  Its output ends:\n{}", shown.collect::<String>())
}

/// For a tool that brings its own models.
fn check_installation(tool: &Tool, places: &Places) -> Result<ExitCode> {
    let code = super::build(tool.name(), places)?;
    if code == ExitCode::SUCCESS {
        print("The tool brings its own models, so only its adapter and its installation were checked.\n")?;
    }
    Ok(code)
}
