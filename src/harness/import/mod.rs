//! Reads the results files of competition packages.

mod fields;
mod layout;
mod names;
mod packages;
#[cfg(test)]
mod properties;
mod row;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::path::Path;

use fields::simplified;
use indexmap::IndexMap;
use layout::{Cells, Header, Layout};
use names::Names;
use packages::Habits;
pub use row::Row;

use super::catalogue::Catalogue;
use super::referee::Claim;
use super::store::Semantics;
use crate::diagnostic::{Diagnostic, Result};
use crate::format::text::{self, excerpt};
use crate::verify::Verdict;

/// Who wrote a file.
#[derive(Clone, Copy)]
pub struct Writer<'a> {
    pub tool: &'a str,
    pub edition: Option<u16>,
    /// The user's own names, which go before the known ones: `BENCHMARK/INSTANCE` to an instance.
    pub aliases: &'a IndexMap<String, String>,
}

#[derive(Default)]
pub struct Imported {
    pub rows: Vec<Row>,
    /// The rows that name no instance.
    pub unknown: Vec<Diagnostic>,
    /// Every other line or field that was left out.
    pub warnings: Vec<Diagnostic>,
}

pub fn read(path: &Path, writer: Writer<'_>, catalogue: &Catalogue) -> Result<Imported> {
    let text = text::read(path)?;
    let separator = fields::separator(&text);
    let lines = (1..).zip(text.lines().map(|line| fields::split(line, separator)));
    let lines: Vec<_> = lines.filter(|(_, fields)| fields.iter().any(|field| !field.is_empty())).collect();
    let mut reader = Reader {
        path,
        writer,
        catalogue,
        names: Names::new(catalogue, writer.aliases, writer.edition.is_some()),
        names_its_tool: lines.iter().any(|(_, fields)| simplified(&fields[0]) == simplified(writer.tool)),
        header: None,
        seen: HashMap::new(),
        repeats: HashMap::new(),
        last_proof: None,
        imported: Imported::default(),
    };
    for (line, fields) in &lines {
        reader.line(*line, fields)?;
    }
    Ok(reader.imported)
}

struct Reader<'a> {
    path: &'a Path,
    writer: Writer<'a>,
    catalogue: &'a Catalogue,
    names: Names<'a>,
    /// Some rows start with the name of the tool, so rows with another name are not its own.
    names_its_tool: bool,
    header: Option<Layout>,
    /// The line of each row since the last header.
    seen: HashMap<&'a [String], usize>,
    repeats: HashMap<(String, Semantics), u32>,
    /// The time field of the latest row that claims a proof.
    last_proof: Option<String>,
    imported: Imported,
}

impl<'a> Reader<'a> {
    fn line(&mut self, line: usize, fields: &'a [String]) -> Result<()> {
        if let Some(header) = Layout::header(fields) {
            // A second header starts a second run, which was appended to the file.
            self.seen.clear();
            self.header = match header {
                Header::Columns(layout) => Some(layout),
                Header::Incomplete => None,
            };
            return Ok(());
        }
        let Some(layout) = self.layout(fields) else {
            self.warn(
                line,
                format!("`{}` is not a row of results, and is left out", excerpt(&fields.join(","))),
            );
            return Ok(());
        };
        if let Some(earlier) = self.seen.insert(fields, line) {
            self.warn(line, format!("the row is a copy of line {earlier}, and is left out"));
            return Ok(());
        }
        let cells = layout.cells(fields);
        if self.names_its_tool
            && !cells.tool.is_empty()
            && simplified(cells.tool) != simplified(self.writer.tool)
        {
            self.warn(line, format!("the row is of the tool `{}`, and is left out", excerpt(cells.tool)));
            return Ok(());
        }
        self.row(line, &cells)
    }

    fn layout(&self, fields: &[String]) -> Option<Layout> {
        if let Some(header) = &self.header {
            return Some(header.clone()).filter(|header| !header.cells(fields).result.is_empty());
        }
        // An instance called `1`, or a time of 1 s, makes a row fit both. Then the names decide.
        let fitting = Layout::by_position(fields);
        let is_known = |layout: &&Layout| {
            let cells = layout.cells(fields);
            fitting.len() == 1
                || self.names.resolve(&self.habits(&cells), cells.benchmark, cells.instance).is_ok()
        };
        fitting.iter().find(is_known).or(fitting.first()).cloned()
    }

    fn row(&mut self, line: usize, cells: &Cells<'_>) -> Result<()> {
        let habits = self.habits(cells);
        let claims_proof = fields::outcome(cells.result) == Some(fields::Outcome::Proved);
        let may_be_stale = claims_proof && habits.any(|package| package.keeps_last_result);
        let earlier_time = if may_be_stale { self.last_proof.replace(cells.time.into()) } else { None };

        let (name, semantics) = match self.names.resolve(&habits, cells.benchmark, cells.instance) {
            Ok(found) => found,
            Err(why) => {
                let written = format!("{}/{}", excerpt(cells.benchmark), excerpt(cells.instance));
                self.imported.unknown.push(Diagnostic::at(
                    self.path,
                    line,
                    format!("`{written}` is left out: {why}"),
                ));
                return Ok(());
            }
        };
        let (mut row, complaints) = Row::read(cells, self.catalogue.instance(&name)?, semantics, &habits);
        complaints.into_iter().for_each(|complaint| self.warn(line, complaint));
        match earlier_time {
            Some(time) if time == cells.time => {
                (row.claim, row.seconds) = (Claim::new(Verdict::Unknown), None);
                row.doubts.push("the package repeated the verdict and time of the row before".into());
            }
            Some(_) => {
                row.doubts.push("after one proof, the package writes the verdict 1 whatever it found".into())
            }
            None => {}
        }
        if !self.imported.rows.last_mut().is_some_and(|last| last.absorb(&row)) {
            let count = self.repeats.entry((row.instance.name.clone(), semantics)).or_default();
            row.repeat = std::mem::replace(count, *count + 1);
            self.imported.rows.push(row);
        }
        Ok(())
    }

    fn habits(&self, cells: &Cells<'_>) -> Habits {
        Habits::of([self.writer.tool, cells.tool], self.writer.edition)
    }

    fn warn(&mut self, line: usize, cause: String) {
        self.imported.warnings.push(Diagnostic::at(self.path, line, cause));
    }
}
