//! `report.md`.

use super::{FACTS, FIGURES, FINDINGS, Gallery, TITLE, one_line};
use crate::harness::report::figures::Figure;
use crate::harness::report::table::{Cell, Document, Line, Row, Table};

pub fn markdown(document: &Document, figures: &[Figure]) -> String {
    let gallery = Gallery::new(figures);
    let mut paragraphs = vec![format!("# {TITLE}\n"), "## Summary\n".into()];
    paragraphs.extend(document.totals.iter().map(|line| format!("**{}**\n", escape(line))));
    paragraphs.extend(table(&document.summary));
    paragraphs.extend(titled("###", FINDINGS, list(&document.findings)));
    let facts: Vec<_> = document.facts.iter().map(|(label, text)| format!("{label}: {text}")).collect();
    paragraphs.extend(titled("###", FACTS, list(&facts)));
    paragraphs.push(images(gallery.of(None)));
    for section in &document.sections {
        paragraphs.extend(section.suite.iter().map(|suite| format!("## {}\n", escape(suite))));
        paragraphs.push(format!("### {}\n", escape(&section.title)));
        paragraphs.extend(table(&section.table));
        paragraphs.extend([list(&section.notes), images(gallery.of(Some(&section.benchmark)))]);
    }
    let legend =
        document.legend().into_iter().map(|mark| format!("- `{}`: {}\n", mark.sign(), mark.meaning()));
    paragraphs.extend(titled("##", "Legend", legend.collect()));
    paragraphs.extend(titled("##", "Notes", list(&document.notes)));
    paragraphs.retain(|paragraph| !paragraph.is_empty());
    paragraphs.join("\n")
}

fn titled(level: &str, title: &str, text: String) -> Option<String> {
    (!text.is_empty()).then(|| format!("{level} {title}\n\n{text}"))
}

fn list(items: &[String]) -> String {
    items.iter().map(|item| format!("- {}\n", paragraph(item))).collect()
}

fn images(figures: &[&Figure]) -> String {
    let image = |Figure { name, caption, .. }: &&Figure| {
        format!("![{name}]({FIGURES}/{name}.svg)\n\n{}\n", paragraph(caption))
    };
    figures.iter().map(image).collect::<Vec<_>>().join("\n")
}

fn table(table: &Table) -> [String; 3] {
    let line = |mut cells: Vec<String>| {
        cells.resize(table.columns.len(), String::new());
        format!("| {} |\n", cells.join(" | "))
    };
    let row = |row: &Row| line(row.iter().map(cell).collect());
    let mut grid = line(table.columns.iter().map(|column| escape(&column.name())).collect());
    grid += &line(
        table.columns.iter().map(|column| if column.is_label { "---" } else { "---:" }.into()).collect(),
    );
    if !table.subhead.is_empty() {
        let in_italics =
            |cell: &Cell| if cell.is_empty() { String::new() } else { format!("*{}*", escape(&cell.text)) };
        grid += &line(table.subhead.iter().map(in_italics).collect());
    }
    grid.extend(table.lines().into_iter().map(|part| match part {
        Line::Quantity(title) => line(vec![format!("**{}**", escape(title))]),
        Line::Heading(title) => line(vec![format!("*{title}*")]),
        Line::Row(cells, _) => row(cells),
    }));
    [paragraph(&table.caption) + "\n", grid, table.footnotes.iter().map(|note| escape(note) + "\n").collect()]
}

fn cell(cell: &Cell) -> String {
    let text = escape(&cell.plain());
    if cell.is_fault() { format!("**{text}**") } else { text }
}

/// At the start of a line, a name such as `- a`, `1. a` or `[a]` would open a list or define a link.
fn paragraph(text: &str) -> String {
    let mut text = escape(text).trim_start().to_owned();
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let openers: &[char] = if digits == 0 { &['-', '+', '['] } else { &['.', ')'] };
    if text[digits..].starts_with(openers) {
        text.insert(digits, '\\');
    }
    text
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
