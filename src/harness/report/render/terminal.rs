//! Tables for a terminal.

use tabled::builder::Builder;
use tabled::settings::object::Columns;
use tabled::settings::{Alignment, Style};

use super::one_line;
use crate::harness::report::table::{Block, Document, Table};

/// The files of the report have them all.
const MOST_NOTES: usize = 20;

pub fn terminal(document: &Document) -> String {
    let mut paragraphs = Vec::new();
    for table in &document.tables {
        for block in &table.blocks {
            let heading = table.heading(block).map(|heading| format!(" ({heading})")).unwrap_or_default();
            paragraphs.push(format!("{}{heading}\n{}\n", one_line(&table.title), grid(table, block)));
        }
    }
    let legend = document.legend().into_iter().map(|mark| format!("{}  {}\n", mark.sign(), mark.meaning()));
    paragraphs.push(legend.collect());
    let mut notes: String =
        document.notes.iter().take(MOST_NOTES).map(|note| one_line(note) + "\n").collect();
    if document.notes.len() > MOST_NOTES {
        notes += &format!("and {} more notes in report.md\n", document.notes.len() - MOST_NOTES);
    }
    paragraphs.push(notes);
    paragraphs.push(document.totals.iter().map(|line| one_line(line) + "\n").collect());
    paragraphs.retain(|paragraph| !paragraph.is_empty());
    paragraphs.join("\n")
}

fn grid(table: &Table, block: &Block) -> String {
    let mut header = vec![format!("\n{}", Table::FIRST_COLUMN)];
    for group in &table.groups {
        header.extend(group.columns.iter().enumerate().map(|(position, column)| {
            format!(
                "{}\n{}",
                one_line(if position == 0 { &group.title } else { "" }),
                one_line(&column.title)
            )
        }));
    }
    let mut builder = Builder::new();
    builder.push_record(header);
    for row in &block.rows {
        builder.push_record(row.iter().map(|cell| one_line(&cell.plain())));
    }
    let mut grid = builder.build();
    grid.with(Style::psql());
    for (position, _) in (1..).zip(table.columns()).filter(|(_, column)| column.is_numeric) {
        grid.modify(Columns::one(position), Alignment::right());
    }
    grid.to_string().lines().map(str::trim_end).collect::<Vec<_>>().join("\n")
}
