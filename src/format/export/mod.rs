//! Writes a problem in the input language of another tool.

mod dreach;
mod flat;
mod flatten;
mod flowstar;
mod json;
mod numbers;
mod rewrite;
mod settings;
mod start;
mod stateflow;
#[cfg(test)]
mod tests;

use std::fmt;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

pub use super::explicit::MARK;
use super::spaceex;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Problem;
use settings::Settings;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// A model and a cfg file
    #[default]
    Spaceex,
    /// A model for Flow* 2.1
    Flowstar,
    /// A .drh model for dReach
    Dreach,
    /// A MATLAB script that builds a Stateflow chart
    Stateflow,
    /// The flattened automaton as numbers, for drivers of other tools
    Json,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Spaceex => "SpaceEx",
            Self::Flowstar => "Flow*",
            Self::Dreach => "dReach",
            Self::Stateflow => "Stateflow",
            Self::Json => "flat JSON",
        })
    }
}

#[derive(Clone, Debug)]
pub struct Export {
    /// Names and contents: the model, and then its cfg if the format has one.
    pub files: Vec<(String, String)>,
    /// Where the files mean something slightly different from the problem.
    pub notes: Vec<String>,
}

/// The files `name.*`. An error says what the format cannot express, or which setting is wrong.
pub fn write(
    problem: &Problem,
    format: Format,
    name: &str,
    settings: &IndexMap<String, String>,
) -> Result<Export> {
    let mut problem = problem.clone();
    problem.fix_constants();
    let written = match format {
        Format::Flowstar | Format::Dreach | Format::Stateflow if problem.step.is_some() => {
            Err("the problem is in discrete time, and the tool knows only dense time".into())
        }
        Format::Spaceex => write_spaceex(&problem, name, settings),
        Format::Flowstar => flowstar::write(&problem, name, Settings(settings)),
        Format::Dreach => dreach::write(&problem, name, Settings(settings)),
        Format::Stateflow => stateflow::write(&problem, name, Settings(settings)),
        Format::Json => json::write(&problem, name, Settings(settings)),
    };
    written.map_err(|cause| Diagnostic::new(format!("cannot export to {format}: {cause}")))
}

fn write_spaceex(
    problem: &Problem,
    name: &str,
    settings: &IndexMap<String, String>,
) -> std::result::Result<Export, String> {
    let spaceex::Files { model, config } = spaceex::write(problem, settings).map_err(|fault| fault.cause)?;
    let note = |step| format!("a cfg cannot ask for discrete time; verify the files with --step {step}");
    Ok(Export {
        files: vec![(format!("{name}.xml"), model), (format!("{name}.cfg"), config)],
        notes: problem.step.iter().map(note).collect(),
    })
}

/// The lines of comment that start a file.
fn header(comment: &str, renamed: &[(&str, &str)], notes: &[String]) -> String {
    let renamed = renamed
        .iter()
        .filter(|(old, new)| old != new)
        .map(|(old, new)| format!("{old} is called {new} here"));
    let lines =
        [MARK.to_owned()].into_iter().chain(renamed).chain(notes.iter().map(|note| format!("Note: {note}")));
    lines.map(|line| format!("{comment} {}\n", super::identifiers::in_comment(&line))).collect()
}
