//! The files behind `{model}` and `{config}`.

use indexmap::IndexMap;
use serde::Deserialize;

use crate::format::spaceex;
use crate::model::Problem;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Spaceex,
    Flowstar,
    Dreach,
    Stateflow,
}

/// Names and contents: the model, and then the cfg if the format has one.
pub fn write(
    problem: &Problem,
    format: Format,
    settings: &IndexMap<String, String>,
) -> Result<Vec<(String, String)>, String> {
    if format != Format::Spaceex {
        return Err(format!("there is no exporter for {format:?}"));
    }
    let files = spaceex::write_with(problem, settings).map_err(|fault| fault.to_string())?;
    Ok(vec![("model.xml".to_owned(), files.model), ("model.cfg".to_owned(), files.config)])
}
