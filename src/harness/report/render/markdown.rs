//! `report.md`.

use super::{TITLE, one_line};
use crate::harness::report::table::{Block, Cell, Document, Table};

pub fn markdown(document: &Document) -> String {
    let mut paragraphs = vec![format!("# {TITLE}\n")];
    paragraphs.push(list(document.facts.iter().map(|(label, text)| format!("{label}: {text}"))));
    paragraphs.extend(document.totals.iter().map(|line| format!("**{}**\n", escape(line))));
    for table in &document.tables {
        paragraphs.push(format!("## {}\n", escape(&table.title)));
        for block in &table.blocks {
            paragraphs.extend(table.heading(block).map(|heading| format!("In {heading}:\n")));
            paragraphs.push(grid(table, block));
        }
    }
    let legend =
        list(document.legend().into_iter().map(|mark| format!("{}: {}", mark.sign(), mark.meaning())));
    for (heading, items) in [("Legend", legend), ("Notes", list(document.notes.iter().cloned()))] {
        if !items.is_empty() {
            paragraphs.extend([format!("## {heading}\n"), items]);
        }
    }
    paragraphs.retain(|paragraph| !paragraph.is_empty());
    paragraphs.join("\n")
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.map(|item| format!("- {}\n", escape(&item))).collect()
}

fn grid(table: &Table, block: &Block) -> String {
    let (mut header, mut rule) = (vec![Table::FIRST_COLUMN.to_owned()], vec!["---".to_owned()]);
    for group in &table.groups {
        for (position, column) in group.columns.iter().enumerate() {
            // Markdown has one row of headings, so the tool's name heads its first column.
            header.push(escape(if position == 0 { &group.title } else { &column.title }));
            rule.push(if column.is_numeric { "---:" } else { "---" }.into());
        }
    }
    let rows = block.rows.iter().map(|row| row.iter().map(cell).collect());
    [header, rule]
        .into_iter()
        .chain(rows)
        .map(|cells: Vec<String>| format!("| {} |\n", cells.join(" | ")))
        .collect()
}

fn cell(cell: &Cell) -> String {
    let text = escape(&cell.plain());
    if cell.is_fault() { format!("**{text}**") } else { text }
}

fn escape(text: &str) -> String {
    let characters: Vec<char> = one_line(text).chars().collect();
    let is_in_word = |position: Option<usize>| {
        position.and_then(|at| characters.get(at)).is_some_and(|c| c.is_alphanumeric())
    };
    let mut escaped = String::with_capacity(text.len());
    for (position, &character) in characters.iter().enumerate() {
        match character {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            '_' if is_in_word(position.checked_sub(1)) && is_in_word(Some(position + 1)) => escaped.push('_'),
            // Without its `(`, a pair of square brackets is no link.
            '(' if position > 0 && characters[position - 1] == ']' => escaped += "\\(",
            '\\' | '`' | '*' | '_' | '|' | '~' | '$' | '#' => escaped.extend(['\\', character]),
            _ => escaped.push(character),
        }
    }
    escaped
}
