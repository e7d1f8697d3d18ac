//! Turns stored records into tables: one model behind a thin renderer for each format.

mod competition;
mod decimal;
mod entry;
mod facts;
mod layout;
mod render;
mod table;

use std::path::Path;

pub use decimal::rounded;
use entry::Entry;
use table::Document;

use super::catalogue::Outline;
use super::store::{Manifest, Record, replace_file};
use crate::diagnostic::{Diagnostic, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Md,
    Tex,
    Csv,
}

impl Format {
    pub const ALL: [Self; 3] = [Self::Csv, Self::Md, Self::Tex];
}

pub struct Report<'a> {
    entries: Vec<Entry<'a>>,
    document: Document,
}

impl<'a> Report<'a> {
    pub fn new(manifests: &[&Manifest], outline: &'a Outline, records: &'a [Record]) -> Self {
        let planned_tools = manifests.iter().flat_map(|manifest| manifest.tools.keys().map(String::as_str));
        let entries = entry::collect(outline, planned_tools, records);
        let document = Document {
            facts: facts::describe(manifests, outline, &entries),
            tables: layout::tables(&entries),
            notes: facts::notes(&entries),
            totals: facts::totals(&entries),
        };
        Self { entries, document }
    }

    /// The tables for a terminal.
    pub fn summary(&self) -> String {
        render::terminal(&self.document)
    }

    /// The report as one text. With several tools, the CSV starts with a column that names them.
    pub fn text(&self, format: Format) -> String {
        match format {
            Format::Md => render::markdown(&self.document),
            Format::Tex => render::latex(&self.document),
            Format::Csv => competition::one_text(&self.entries),
        }
    }

    pub fn save(&self, format: Format, folder: &Path) -> Result<()> {
        let files = match format {
            Format::Md => vec![("report.md".into(), self.text(format))],
            Format::Tex => vec![("report.tex".into(), self.text(format))],
            Format::Csv => competition::files(&self.entries),
        };
        for (name, text) in files {
            let path = folder.join(name);
            let parent = path.parent().unwrap_or(folder);
            std::fs::create_dir_all(parent)
                .map_err(|error| Diagnostic::in_file(parent, format!("cannot create the folder: {error}")))?;
            replace_file(&path, text.as_bytes())?;
        }
        Ok(())
    }
}

/// Writes the CSV into `results_dir` and the rest into `report_dir`, and returns the summary.
pub fn write(
    manifest: Option<&Manifest>,
    records: &[Record],
    results_dir: &Path,
    report_dir: &Path,
) -> Result<String> {
    let outline = manifest.map(|manifest| manifest.outline.clone()).unwrap_or_default();
    let report = Report::new(manifest.as_slice(), &outline, records);
    for format in Format::ALL {
        report.save(format, if format == Format::Csv { results_dir } else { report_dir })?;
    }
    Ok(report.summary())
}
