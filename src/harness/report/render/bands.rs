//! Cuts a table that is too wide for a page or a terminal into bands, to set one below another.

use crate::harness::report::table::{Block, Cell, Column, Line, Row, Table};

/// The characters between two columns.
const GAP: usize = 2;

/// Bands of about equal width, each with all label columns. `heading` is the width of a column's.
pub fn bands(table: &Table, most: usize, heading: fn(&Column) -> usize) -> Vec<Table> {
    let mut widths: Vec<usize> = table.columns.iter().map(heading).collect();
    for (width, cell) in widths.iter_mut().zip(&table.subhead) {
        *width = (*width).max(cell.text.chars().count());
    }
    for line in table.lines() {
        let Line::Row(row, places) = line else { continue };
        for ((width, cell), places) in widths.iter_mut().zip(row).zip(places.iter()) {
            *width = (*width).max(places.width()).max(cell.plain().chars().count());
        }
    }
    let width_of = |columns: &[usize]| columns.iter().map(|&column| widths[column] + GAP).sum::<usize>();
    let (labels, results): (Vec<usize>, Vec<usize>) =
        (0..widths.len()).partition(|&column| table.columns[column].is_label);
    let room = most.saturating_sub(width_of(&labels)).max(most / 2);
    let fair_share = width_of(&results) / width_of(&results).div_ceil(room).max(1);

    let group = |column: &usize| &table.columns[*column].group;
    let groups = results.chunk_by(|a, b| !group(a).is_empty() && group(a) == group(b));
    let mut bands = vec![Vec::new()];
    for unit in groups.flat_map(|own| own.chunks(if width_of(own) > room { 1 } else { own.len() })) {
        let band = bands.last_mut().expect("there is a band");
        let used = width_of(band);
        match used > 0 && (used >= fair_share || used + width_of(unit) > room) {
            true => bands.push(unit.to_vec()),
            false => band.extend(unit),
        }
    }
    bands.into_iter().map(|results| band(table, &labels, &results)).collect()
}

/// The table with only these columns, and the rows that have something in them.
fn band(table: &Table, labels: &[usize], results: &[usize]) -> Table {
    let mut kept = [labels, results].concat();
    kept.sort_unstable();
    let has_results =
        |row: &&Row| results.iter().any(|&column| row.get(column).is_some_and(|cell| !cell.is_empty()));
    let cut = |row: &Row| kept.iter().map(|&column| row[column].clone()).collect::<Vec<Cell>>();
    let blocks = table.blocks.iter().map(|block| Block {
        quantity: block.quantity.clone(),
        heading: block.heading,
        rows: block.rows.iter().filter(has_results).map(cut).collect(),
    });
    Table {
        columns: kept.iter().map(|&column| table.columns[column].clone()).collect(),
        subhead: Some(&table.subhead).filter(has_results).map(cut).unwrap_or_default(),
        blocks: blocks.filter(|block| !block.rows.is_empty()).collect(),
        ..Table::default()
    }
}
