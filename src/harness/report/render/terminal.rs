//! Tables for a terminal.

use tabled::builder::Builder;
use tabled::settings::object::Columns;
use tabled::settings::{Alignment, Padding, Style};

use super::bands::bands;
use super::one_line;
use crate::harness::report::table::{Cell, Column, Document, Line, Places, Table};

const WIDTH: usize = 110;
/// The files of the report have them all.
const MOST_NOTES: usize = 20;

/// What matters most comes last, where it stays in view.
pub fn terminal(document: &Document) -> String {
    let mut paragraphs = Vec::new();
    for section in &document.sections {
        let grids: Vec<String> = bands(&section.table, WIDTH, heading_width).iter().map(grid).collect();
        let caption = one_line(&section.table.caption);
        paragraphs.push(format!("{caption}\n{}{}", grids.join("\n"), lines(&section.table.footnotes)));
    }
    paragraphs.push(
        document.legend().iter().map(|mark| format!("{}  {}\n", mark.sign(), mark.meaning())).collect(),
    );
    let on_published = document.sections.iter().flat_map(|section| &section.notes);
    paragraphs.push(first_lines(document.notes.iter().chain(on_published).cloned().collect()));
    paragraphs.push(first_lines(document.findings.clone()));
    paragraphs.push(lines(&document.totals));
    paragraphs.retain(|paragraph| !paragraph.is_empty());
    paragraphs.join("\n")
}

fn lines(texts: &[String]) -> String {
    texts.iter().map(|text| one_line(text) + "\n").collect()
}

fn first_lines(mut notes: Vec<String>) -> String {
    if notes.len() > MOST_NOTES {
        let rest = notes.split_off(MOST_NOTES).len();
        notes.push(format!("and {rest} more notes in report.md"));
    }
    lines(&notes)
}

/// The two lines above a column. An instance's name stays whole, so that it can be searched for.
fn heading(column: &Column) -> [String; 2] {
    match column.is_split_name {
        true => [String::new(), one_line(&column.name())],
        false => [one_line(&column.group), one_line(&column.title)],
    }
}

fn heading_width(column: &Column) -> usize {
    heading(column).iter().map(|line| line.chars().count()).max().unwrap_or(0)
}

fn grid(table: &Table) -> String {
    let body = table.lines();
    let mut builder = Builder::new();
    for line in 0..2 {
        builder.push_record(table.columns.iter().map(|column| heading(column)[line].clone()));
    }
    builder.push_record(table.subhead.iter().map(|cell| one_line(&cell.text)));
    for line in &body {
        if let Line::Row(row, places) = line {
            builder.push_record(row.iter().zip(places.iter()).map(|(cell, places)| aligned(cell, *places)));
        }
    }
    let mut grid = builder.build();
    grid.with(Style::empty()).with(Padding::new(0, 2, 0, 0));
    for (position, _) in table.columns.iter().enumerate().filter(|(_, column)| !column.is_label) {
        grid.modify(Columns::one(position), Alignment::center());
    }

    let grid = grid.to_string();
    let mut rows = grid.lines().map(str::trim_end);
    let mut shown: Vec<String> =
        rows.by_ref().take(3).filter(|line| !line.is_empty()).map(String::from).collect();
    let width = grid.lines().next().map_or(0, |line| line.chars().count().saturating_sub(2));
    shown.push("-".repeat(width));
    shown.extend(body.iter().map(|line| match line {
        Line::Quantity(title) => format!("{}:", one_line(title)),
        Line::Heading(title) => format!("  ({title})"),
        Line::Row(..) => rows.next().unwrap_or_default().to_owned(),
    }));
    lines(&shown)
}

/// Numbers are padded to one width, with their points in line.
fn aligned(cell: &Cell, column: Places) -> String {
    let text = one_line(&cell.plain());
    let Some(own) = cell.places() else { return text };
    format!("{:<1$}", " ".repeat(column.before - own.before) + &text, column.width())
}
