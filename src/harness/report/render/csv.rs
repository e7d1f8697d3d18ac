//! A table for a spreadsheet.

use crate::harness::report::table::{Block, Cell, Row, Table};

/// What the other formats say in headings within the table is in two last columns.
pub fn csv(table: &Table) -> String {
    let has_quantities = table.blocks.iter().any(|block| block.quantity.is_some());
    let has_headings = table.blocks.iter().any(|block| block.heading.is_some());
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut write = |mut fields: Vec<String>, quantity: &str, heading: &str| {
        fields.extend(has_quantities.then(|| spreadsheet_text(quantity)));
        fields.extend(has_headings.then(|| heading.to_owned()));
        writer.write_record(fields).expect("rows of one length, in memory");
    };
    write(table.columns.iter().map(|column| spreadsheet_text(&column.name())).collect(), "quantity", "block");
    if !table.subhead.is_empty() {
        write(fields(&table.subhead), "", "");
    }
    for Block { quantity, heading, rows } in &table.blocks {
        for row in rows {
            write(fields(row), quantity.as_deref().unwrap_or_default(), heading.unwrap_or_default());
        }
    }
    String::from_utf8(writer.into_inner().expect("writing to memory")).expect("the fields are text")
}

fn fields(row: &Row) -> Vec<String> {
    let field = |cell: &Cell| match cell.plain() {
        text if cell.is_number && text == cell.text => text,
        text => spreadsheet_text(&text),
    };
    row.iter().map(field).collect()
}

/// A spreadsheet would run a name such as `=1+1` as a formula.
pub fn spreadsheet_text(name: &str) -> String {
    let is_formula = name.trim_start().starts_with(['=', '+', '-', '@']);
    format!("{}{name}", if is_formula { "'" } else { "" })
}
