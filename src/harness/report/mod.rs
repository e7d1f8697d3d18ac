//! Turns stored records into a report: one model of it, behind a thin renderer for each format.

mod compare;
mod competition;
mod decimal;
mod entry;
mod facts;
mod figures;
mod layout;
mod links;
mod mark;
mod merge;
mod notes;
pub mod published;
mod render;
mod table;

use std::cell::OnceCell;
use std::path::Path;

pub use compare::{Comparison, Tolerances};
pub use decimal::rounded;
use entry::Entry;
use figures::Figure;
use links::Links;
pub use merge::merge;
use published::Published;
use table::Document;

use super::catalogue::Outline;
use super::store::{Manifest, Record, Run, replace_file};
use crate::diagnostic::{Diagnostic, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Md,
    Tex,
    Csv,
    Html,
}

impl Format {
    pub const ALL: [Self; 4] = [Self::Csv, Self::Md, Self::Tex, Self::Html];
}

/// Where the files of a report go.
#[derive(Clone, Copy)]
pub struct Destination<'a> {
    /// For the competition's CSV.
    pub results: &'a Path,
    /// For all the rest.
    pub report: &'a Path,
    /// The page links to copies of logs and witnesses within `report`, not to the runs' own.
    pub copies_logs: bool,
}

pub struct Report<'a> {
    entries: Vec<Entry<'a>>,
    document: Document,
    /// Drawn when a format first needs them, since that takes time.
    figures: OnceCell<Vec<Figure>>,
}

impl<'a> Report<'a> {
    /// Several `runs` must have been through [`merge`].
    pub fn new(runs: &'a [Run], outline: &'a Outline, published: &'a [Published]) -> Self {
        let entries = entry::collect(outline, runs, published);
        let document = Document {
            summary: layout::summary(&entries),
            totals: facts::totals(&entries),
            findings: notes::findings(&entries),
            facts: facts::describe(runs, outline, &entries),
            sections: layout::sections(&entries),
            notes: notes::remarks(&entries),
        };
        Self { entries, document, figures: OnceCell::new() }
    }

    /// The tables for a terminal.
    pub fn summary(&self) -> String {
        render::terminal(&self.document)
    }

    /// The report as one text that needs no other file. With several tools, the CSV starts with a
    /// column that names them.
    pub fn text(&self, format: Format, destination: Option<Destination<'_>>) -> Result<String> {
        Ok(match format {
            Format::Md => render::markdown(&self.document, &[]),
            Format::Tex => render::latex::self_contained(&self.document),
            Format::Csv => competition::one_text(&self.entries),
            Format::Html => self.page(destination)?,
        })
    }

    pub fn save(&self, format: Format, destination: Destination<'_>) -> Result<()> {
        let Destination { results, report, .. } = destination;
        let save_part = |folder, stem, extension, content: &[u8]| {
            write_file(&report.join(format!("{folder}/{stem}.{extension}")), content)
        };
        match format {
            Format::Csv => {
                for (name, text) in competition::files(&self.entries) {
                    replace(&results.join(name), &text)?;
                }
                for table in self.document.tables() {
                    save_part(render::TABLES, &table.name, "csv", render::csv(table).as_bytes())?;
                }
                Ok(())
            }
            Format::Md => {
                for figure in self.figures() {
                    save_part(render::FIGURES, &figure.name, "svg", figure.svg.as_bytes())?;
                }
                replace(&report.join("report.md"), &render::markdown(&self.document, self.figures()))
            }
            Format::Tex => {
                for table in self.document.tables() {
                    save_part(render::TABLES, &table.name, "tex", render::latex::table(table).as_bytes())?;
                }
                for figure in self.figures() {
                    save_part(render::FIGURES, &figure.name, "pdf", &figure.pdf)?;
                }
                replace(
                    &report.join("report.tex"),
                    &render::latex::with_files(&self.document, self.figures()),
                )
            }
            Format::Html => replace(&report.join("report.html"), &self.page(Some(destination))?),
        }
    }

    fn figures(&self) -> &[Figure] {
        self.figures.get_or_init(|| figures::draw(&self.entries))
    }

    fn page(&self, destination: Option<Destination<'_>>) -> Result<String> {
        let mut links = Links::new(destination);
        let details = self.entries.iter().map(|entry| links.details(entry)).collect::<Result<Vec<_>>>()?;
        Ok(render::html(&self.document, self.figures(), &layout::all_results(&self.entries), &details))
    }
}

/// Writes the CSV into `results` and the rest into `report`, and returns the summary.
pub fn write(
    manifest: Option<&Manifest>,
    records: &[Record],
    results: &Path,
    report: &Path,
) -> Result<String> {
    let outline = manifest.map(|manifest| manifest.outline.clone()).unwrap_or_default();
    let runs = [Run {
        folder: results.to_owned(),
        manifest: manifest.cloned(),
        records: records.to_vec(),
        warnings: Vec::new(),
    }];
    let written = Report::new(&runs, &outline, &[]);
    for format in Format::ALL {
        written.save(format, Destination { results, report, copies_logs: false })?;
    }
    Ok(written.summary())
}

/// A reader sees the old text or the new, even on a full disk.
fn replace(path: &Path, text: &str) -> Result<()> {
    create_parent(path)?;
    replace_file(path, text.as_bytes())
}

/// For the parts of a report, which are too many to wait for the disk with each.
fn write_file(path: &Path, content: &[u8]) -> Result<()> {
    create_parent(path)?;
    std::fs::write(path, content).map_err(|error| Diagnostic::in_file(path, format!("cannot write: {error}")))
}

fn create_parent(path: &Path) -> Result<()> {
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder)
        .map_err(|error| Diagnostic::in_file(folder, format!("cannot create the folder: {error}")))
}
