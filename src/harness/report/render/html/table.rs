//! A table of the page, with a link from each result to its log and witness.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::{escape, percent_encoded, wrapped};
use crate::harness::report::links::Details;
use crate::harness::report::table::{Cell, Column, Line, Places, Row, Table};

pub fn table(table: &Table, details: &[Details]) -> String {
    let width = table.columns.len();
    let mut text = wrapped("p", " class=\"caption\"", escape(&table.caption));
    text += &format!("<div class=\"scroll\"><table>\n<thead>\n{}</thead>\n<tbody>\n", head(table));
    let mut follows_row = false;
    for line in table.lines() {
        // Each block is a body, within which its rows are sorted.
        if std::mem::replace(&mut follows_row, line.is_row()) && !follows_row {
            text += "</tbody>\n<tbody>\n";
        }
        let across = |class, title| {
            format!("<tr class=\"{class}\"><th colspan=\"{width}\">{}</th></tr>\n", escape(title))
        };
        text += &match line {
            Line::Quantity(title) => across("quantity", title) + "</tbody>\n<tbody>\n",
            Line::Heading(title) => across("heading", title),
            Line::Row(cells, places) => row(table, &places, cells, details),
        };
    }
    let legend =
        table.legend().into_iter().map(|mark| format!("<b>{}</b> {}. ", mark.sign(), escape(mark.meaning())));
    let footnotes = legend.collect::<String>() + &escape(&table.footnotes.join(" "));
    text + "</tbody>\n</table></div>\n" + &wrapped("p", " class=\"footnotes\"", footnotes)
}

fn head(table: &Table) -> String {
    let group = |columns: &[Column]| match columns[0].group.as_str() {
        "" => "<td></td>".into(),
        title => format!("<th colspan=\"{}\"><span>{}</span></th>", columns.len(), escape(title)),
    };
    let title = |column: &Column| {
        let (name, title) = (escape(&column.name()), escape(&column.title));
        format!("<th{} scope=\"col\" data-name=\"{name}\">{title}</th>", class_of(column))
    };
    let below =
        |(column, cell): (&Column, &Cell)| format!("<td{}>{}</td>", class_of(column), escape(&cell.text));
    wrapped("tr", " class=\"groups\"", table.groups().into_iter().flatten().map(group).collect())
        + &wrapped("tr", " class=\"titles\"", table.columns.iter().map(title).collect())
        + &wrapped("tr", " class=\"subhead\"", table.columns.iter().zip(&table.subhead).map(below).collect())
}

fn class_of(column: &Column) -> &'static str {
    if column.is_label { " class=\"label\"" } else { "" }
}

fn row(table: &Table, places: &[Places], cells: &Row, details: &[Details]) -> String {
    let shown = |at: usize| {
        let own = cells[at].entry.filter(|_| !cells[at].is_empty()).map(|entry| &details[entry]);
        cell(&table.columns[at], places[at], &cells[at], own)
    };
    format!("<tr>{}</tr>\n", (0..cells.len()).map(shown).collect::<String>())
}

fn cell(column: &Column, places: Places, cell: &Cell, details: Option<&Details>) -> String {
    let mut content = escape(&cell.words());
    if let Some(log) = details.and_then(|details| details.log.as_deref()) {
        content = format!("<a href=\"{}\">{content}</a>", address(log));
    }
    let result = details.filter(|_| cell.is_result);
    let witness = result.and_then(|details| details.witness.as_deref());
    let link = witness
        .map(|path| format!("<a class=\"witness\" href=\"{}\" title=\"witness\">w</a>", address(path)));
    let signs = cell.raised_signs() + &link.unwrap_or_default();
    if !signs.is_empty() {
        content += &format!("<sup>{signs}</sup>");
    }
    if let Some(own) = cell.places() {
        let (right, left) = (places.after - own.after, places.before - own.before);
        content = format!("<span class=\"number\" style=\"margin:0 {right}ch 0 {left}ch\">{content}</span>");
    }
    let class = match result {
        _ if cell.is_fault() => "problem fault",
        Some(details) if details.is_fault => "problem fault",
        Some(details) if !details.is_correct => "problem",
        _ => "",
    };
    let class = [if column.is_label { "label" } else { "" }, class].join(" ");
    let mut attributes = if class == " " { String::new() } else { format!(" class=\"{}\"", class.trim()) };
    attributes.extend(result.map(|details| format!(" title=\"{}\"", escape(&details.description))));
    format!("<td{attributes}>{content}</td>")
}

fn address(path: &Path) -> String {
    percent_encoded(path.as_os_str().as_bytes(), b"/")
}
