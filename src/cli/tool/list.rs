//! `arch-run tool list`.

use std::process::ExitCode;

use serde::Serialize;
use tabled::builder::Builder;
use tabled::settings::Style;

use super::Places;
use crate::diagnostic::Result;
use crate::harness::schedule;
use crate::harness::store::Semantics;
use crate::harness::tool::Tool;

#[derive(Serialize)]
struct Entry<'a> {
    name: &'a str,
    description: Option<&'a str>,
    version: Option<&'a str>,
    language: Option<&'a str>,
    kind: &'static str,
    semantics: Vec<Semantics>,
    /// Whether the adapter was run against the real tool.
    tested: Option<bool>,
    available: bool,
    /// What is missing, or what is still to be done.
    note: String,
}

pub fn run(places: &Places, json: bool) -> Result<ExitCode> {
    let (toolbox, mut site) = (places.toolbox()?, places.site()?);
    super::super::warn(&toolbox.faults());
    let entries = schedule::with_runtime(async |_| {
        let mut entries = Vec::new();
        for tool in &toolbox.tools {
            entries.push(Entry::new(tool, site.inspect(tool).await));
        }
        Ok(entries)
    })?;
    let text = if json { format!("{:#}\n", serde_json::json!(entries)) } else { table(&entries) };
    super::super::print(&text)?;
    Ok(ExitCode::SUCCESS)
}

impl<'a> Entry<'a> {
    fn new(tool: &'a Tool, state: std::result::Result<String, String>) -> Self {
        let adapter = &tool.adapter;
        Self {
            name: tool.name(),
            description: adapter.description.as_deref(),
            version: adapter.version.as_deref(),
            language: adapter.language.as_deref(),
            kind: match (&adapter.package, &adapter.platform) {
                (Some(_), _) => "package",
                (_, Some(_)) => "platform",
                _ => "per instance",
            },
            semantics: [Semantics::Dense, Semantics::Discrete]
                .into_iter()
                .filter(|it| adapter.supports.has(*it))
                .collect(),
            tested: adapter.tested,
            available: state.is_ok(),
            note: state.unwrap_or_else(|reason| reason),
        }
    }
}

fn table(entries: &[Entry<'_>]) -> String {
    let mut rows = Builder::new();
    rows.push_record(["tool", "version", "language", "kind", "time", "adapter", "here"]);
    for entry in entries {
        let semantics: Vec<String> = entry.semantics.iter().map(Semantics::to_string).collect();
        let tested = match entry.tested {
            Some(true) => "run against the real tool",
            Some(false) => "follows its documentation",
            None => "",
        };
        let here = if entry.available { &entry.note } else { "unavailable" };
        let (version, language) = (entry.version.unwrap_or_default(), entry.language.unwrap_or_default());
        rows.push_record([entry.name, version, language, entry.kind, &semantics.join(", "), tested, here]);
    }
    let remedies = entries
        .iter()
        .filter(|entry| !entry.available)
        .map(|entry| format!("\n{}: {}", entry.name, entry.note));
    let text = format!("{}\n{}", rows.build().with(Style::psql()), remedies.collect::<String>());
    format!("{}\n", text.trim_end())
}
