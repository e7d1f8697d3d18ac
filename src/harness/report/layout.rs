//! Lays entries out as one table for each benchmark: instances down, tools side by side.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use super::decimal::rounded;
use super::entry::Entry;
use super::table::{Block, Cell, Column, Group, Mark, Table};
use crate::harness::catalogue::Side;
use crate::harness::store::{Judgement, Status};

const TIME_DIGITS: usize = 3;
const MEASURE_DIGITS: usize = 6;
/// Further tools go into a table of their own.
const MOST_COLUMNS: usize = 10;

#[derive(Clone, Copy)]
enum Field<'a> {
    Result,
    Time,
    Memory,
    Measure(&'a str),
}

struct ToolFields<'a> {
    name: &'a str,
    fields: Vec<Field<'a>>,
}

pub fn tables(entries: &[Entry<'_>]) -> Vec<Table> {
    let mut tables = Vec::new();
    for entries in entries.chunk_by(|a, b| a.benchmark == b.benchmark) {
        let (mut shown, mut width) = (Vec::new(), 0);
        for tool in tool_fields(entries) {
            if width > 0 && width + tool.fields.len() > MOST_COLUMNS {
                tables.push(table(entries, &std::mem::take(&mut shown)));
                width = 0;
            }
            width += tool.fields.len();
            shown.push(tool);
        }
        tables.push(table(entries, &shown));
    }
    tables
}

/// For each tool, the columns in which it has something to show.
fn tool_fields<'a>(entries: &[Entry<'a>]) -> Vec<ToolFields<'a>> {
    let mut by_tool = BTreeMap::<usize, Vec<&Entry<'a>>>::new();
    for entry in entries {
        by_tool.entry(entry.tool_position).or_default().push(entry);
    }
    let is_alone = by_tool.len() == 1;
    let fields_of = |own: Vec<&Entry<'a>>| {
        let mut fields = vec![Field::Result, Field::Time];
        if is_alone && own.iter().any(|entry| entry.memory_bytes().is_some()) {
            fields.push(Field::Memory);
        }
        let given =
            own.iter().flat_map(|entry| entry.measure_names().filter(|name| entry.measure(name).is_some()));
        fields.extend(given.collect::<IndexSet<_>>().into_iter().map(Field::Measure));
        ToolFields { name: &own[0].record.tool, fields }
    };
    by_tool.into_values().map(fields_of).collect()
}

fn table(entries: &[Entry<'_>], tools: &[ToolFields<'_>]) -> Table {
    let group = |tool: &ToolFields<'_>| Group {
        title: tool.name.into(),
        columns: tool.fields.iter().map(|field| field.column()).collect(),
    };
    let block = |entries: &[Entry<'_>]| {
        let instances = entries.chunk_by(|a, b| a.record.instance == b.record.instance);
        Block {
            semantics: entries[0].record.semantics,
            rows: instances.filter_map(|own| row(own, tools)).collect(),
        }
    };
    let blocks = entries.chunk_by(|a, b| a.record.semantics == b.record.semantics).map(block);
    Table {
        title: entries[0].title.into(),
        groups: tools.iter().map(group).collect(),
        blocks: blocks.filter(|block| !block.rows.is_empty()).collect(),
    }
}

/// The row of one instance, unless none of `tools` has a record of it.
fn row(entries: &[Entry<'_>], tools: &[ToolFields<'_>]) -> Option<Vec<Cell>> {
    let (mut cells, mut is_used) = (vec![Cell::text(&entries[0].record.instance)], false);
    for tool in tools {
        let entry = entries.iter().find(|entry| entry.record.tool == tool.name);
        is_used |= entry.is_some();
        cells.extend(
            tool.fields.iter().map(|field| entry.and_then(|entry| field.cell(entry)).unwrap_or_default()),
        );
    }
    is_used.then_some(cells)
}

impl Field<'_> {
    fn column(self) -> Column {
        let title = match self {
            Self::Result => "result",
            Self::Time => "time [s]",
            Self::Memory => "memory [MiB]",
            Self::Measure(name) => name,
        };
        Column { title: title.into(), is_numeric: !matches!(self, Self::Result) }
    }

    fn cell(self, entry: &Entry<'_>) -> Option<Cell> {
        Some(match self {
            Self::Result => result(entry),
            Self::Time => {
                let time = entry.time()?;
                let text = rounded(time.seconds, TIME_DIGITS, Side::Neither);
                Cell::number(text).marked(time.is_self_reported.then_some(Mark::SelfReported))
            }
            Self::Memory => {
                Cell::number(rounded(entry.memory_bytes()? / f64::from(1 << 20), TIME_DIGITS, Side::Neither))
            }
            Self::Measure(name) => {
                let (value, side) = entry.measure(name)?;
                Cell::number(rounded(value, MEASURE_DIGITS, side))
            }
        })
    }
}

fn result(entry: &Entry<'_>) -> Cell {
    let record = entry.record;
    let verdict = match (record.status, record.verdict) {
        (Status::Finished, Some(verdict)) => verdict.to_string(),
        (Status::Finished, None) => "unknown".into(),
        _ => String::new(),
    };
    let finding = match record.judgement {
        Judgement::Wrong => Some(Mark::Wrong),
        Judgement::Unsound => Some(Mark::Unsound),
        Judgement::Unchecked if record.status == Status::Finished => Some(Mark::Unchecked),
        _ => None,
    };
    let differs = entry.repeats_differ().then_some(Mark::RepeatsDiffer);
    Cell::text(verdict).marked(Mark::of(record.status)).marked(finding).marked(differs)
}
