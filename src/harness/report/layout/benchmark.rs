//! The table of one benchmark, in the layout that the papers use for one of its size.
//!
//! - One or two instances: tools down the side, and under each instance its time and measures.
//! - A few: tools down the side and instances across, with one quantity below another.
//! - Many: instances down the side, and under each tool its time and measures.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use indexmap::{IndexMap, IndexSet};

use super::Kind;
use super::cells::{Quantity, agreed_verdict};
use crate::harness::report::entry::Entry;
use crate::harness::report::table::{Block, Cell, Column, Row, Table};
use crate::harness::store::{Semantics, Status};
use crate::verify::Verdict;

const MOST_SIDE_BY_SIDE: usize = 2;
/// How many instances fit across a page. Measures have more digits than times.
const MOST_ACROSS: usize = 12;
const MOST_ACROSS_WITH_MEASURES: usize = 6;
/// A tool may report any number of measures of its own.
const MOST_MEASURES: usize = 8;

type Entries<'a> = Vec<&'a Entry<'a>>;

struct Grid<'a> {
    /// By their position in the catalogue.
    instances: BTreeMap<usize, Instance<'a>>,
    /// By kind and the tool's position, and within by the instance's position.
    tools: BTreeMap<(Kind, usize), BTreeMap<usize, &'a Entry<'a>>>,
    quantities: Vec<Quantity<'a>>,
    has_languages: bool,
}

struct Instance<'a> {
    name: &'a str,
    entries: Entries<'a>,
    verdict: Option<Verdict>,
}

pub fn table(entries: &[Entry<'_>]) -> Table {
    let mut grid = Grid::new(entries);
    let mut footnotes = Vec::from_iter(grid.leave_out_unsupported());
    if grid.quantities.len() > 1 + MOST_MEASURES {
        grid.quantities.truncate(1 + MOST_MEASURES);
        footnotes.push(format!("Only the first {MOST_MEASURES} measures are shown."));
    }
    footnotes.extend(sources(entries));
    let measures: Vec<&str> = grid.quantities[1..].iter().map(|quantity| quantity.title()).collect();
    let further = match measures.as_slice() {
        [] => String::new(),
        [only] => format!(", and the measure {only}"),
        [first, second] => format!(", and the measures {first} and {second}"),
        _ => ", and further measures".into(),
    };
    let caption = format!("{}: computation times in seconds{further}.", entries[0].title);
    let table = match (grid.instances.len(), measures.is_empty()) {
        (..=MOST_SIDE_BY_SIDE, false) => grid.side_by_side(),
        (..=MOST_ACROSS, true) | (..=MOST_ACROSS_WITH_MEASURES, false) => grid.one_below_another(),
        _ => grid.instances_down(),
    };
    Table { caption, footnotes, ..table }
}

fn sources(entries: &[Entry<'_>]) -> IndexSet<String> {
    let citations = entries.iter().filter_map(|entry| entry.origin.citation);
    citations
        .map(|citation| {
            let (table, source) = (citation.table, citation.source);
            format!(
                "Published results are from Table {table} of {}, measured on {}.",
                source.short, source.machine
            )
        })
        .collect()
}

impl<'a> Grid<'a> {
    fn new(entries: &'a [Entry<'a>]) -> Self {
        let (mut instances, mut tools) =
            (BTreeMap::<_, Entries<'_>>::new(), BTreeMap::<_, BTreeMap<_, _>>::new());
        let mut quantities = IndexSet::from([Quantity::Time]);
        for entry in entries {
            instances.entry(entry.instance_position).or_default().push(entry);
            tools
                .entry((Kind::of(entry), entry.tool_position))
                .or_default()
                .insert(entry.instance_position, entry);
            let given = entry.measure_names().filter(|name| entry.measure(name).is_some());
            quantities.extend(given.map(Quantity::Measure));
        }
        let instance = |entries: Entries<'a>| {
            // Discrete time may have another answer, which its cells then state.
            let semantics = entries[0].record.semantics;
            let alike = entries.partition_point(|entry| entry.record.semantics == semantics);
            Instance {
                name: &entries[0].record.instance,
                verdict: agreed_verdict(&entries[..alike]),
                entries,
            }
        };
        let instances =
            instances.into_iter().map(|(position, entries)| (position, instance(entries))).collect();
        let has_languages = entries.iter().any(|entry| entry.origin.language.is_some());
        Self { instances, tools, quantities: quantities.into_iter().collect(), has_languages }
    }

    /// As in the papers, a tool that cannot take part has no row. A footnote names it.
    fn leave_out_unsupported(&mut self) -> Option<String> {
        let takes_part = |own: &BTreeMap<usize, &Entry<'_>>| {
            own.values().any(|entry| entry.record.status != Status::Unsupported || entry.is_published())
        };
        if !self.tools.values().any(takes_part) {
            return None;
        }
        let absent = self.tools.extract_if(.., |_, own| !takes_part(own)).map(|((kind, _), own)| {
            let when = if kind.semantics == Semantics::Discrete { " in discrete time" } else { "" };
            format!("{}{when}", first(&own).record.tool)
        });
        let absent: Vec<String> = absent.collect();
        (!absent.is_empty()).then(|| format!("Every instance is unsupported by {}.", absent.join(", ")))
    }

    fn side_by_side(&self) -> Table {
        let (mut columns, mut places) = (Vec::new(), Vec::new());
        for (&position, instance) in &self.instances {
            for quantity in self.given(instance.entries.iter().copied()) {
                columns.push(Column::new(instance.name, quantity.title()));
                places.push((position, quantity));
            }
        }
        self.tools_down(columns, &places, self.tool_blocks(&places, None))
    }

    fn one_below_another(&self) -> Table {
        let (order, columns): (Vec<usize>, Vec<Column>) = self.grouped_columns().into_iter().unzip();
        let places = |quantity| order.iter().map(|&position| (position, quantity)).collect::<Vec<_>>();
        let blocks = self.quantities.iter().flat_map(|&quantity| {
            self.tool_blocks(&places(quantity), (self.quantities.len() > 1).then(|| quantity.title()))
        });
        self.tools_down(columns, &places(Quantity::Time), blocks.collect())
    }

    /// Names such as `ISSF01-ISS01` and `ISSF01-ISU01` stand together, under their first part.
    fn grouped_columns(&self) -> Vec<(usize, Column)> {
        let mut groups = IndexMap::<&str, Vec<_>>::new();
        for (&position, Instance { name, .. }) in &self.instances {
            let parts = name.split_once('-').filter(|(start, end)| !start.is_empty() && !end.is_empty());
            groups.entry(parts.map_or(*name, |(start, _)| start)).or_default().push((position, *name, parts));
        }
        let mut shared = groups.values().filter(|members| members.len() > 1).flatten().peekable();
        if shared.peek().is_none() || shared.any(|(.., parts)| parts.is_none()) {
            return self
                .instances
                .iter()
                .map(|(&at, instance)| (at, Column::new("", instance.name)))
                .collect();
        }
        let column = |(position, name, parts): (usize, &str, Option<(&str, &str)>)| match parts {
            Some((start, end)) => (position, Column { is_split_name: true, ..Column::new(start, end) }),
            None => (position, Column::new("", name)),
        };
        groups.into_values().flatten().map(column).collect()
    }

    /// A row for each tool that has something to show in `places`, each an instance and a quantity.
    fn tool_blocks(&self, places: &[(usize, Quantity<'_>)], quantity: Option<&str>) -> Vec<Block> {
        let mut blocks = BTreeMap::<Kind, Vec<Row>>::new();
        for ((kind, _), own) in &self.tools {
            let cell = |&(position, quantity): &(usize, Quantity<'_>)| {
                own.get(&position).map(|entry| quantity.cell(entry, self.instances[&position].verdict))
            };
            let mut row: Row = places.iter().map(|place| cell(place).unwrap_or_default()).collect();
            if row.iter().any(|cell| !cell.is_empty()) {
                row.insert(0, Cell::text(&first(own).record.tool));
                let is_first_quantity = places[0].1 == Quantity::Time;
                row.extend(
                    self.has_languages
                        .then(|| if is_first_quantity { language(first(own)) } else { Cell::default() }),
                );
                blocks.entry(*kind).or_default().push(row);
            }
        }
        let block = |(kind, rows): (Kind, _)| Block {
            quantity: quantity.map(String::from),
            heading: kind.heading(),
            rows,
        };
        blocks.into_iter().map(block).collect()
    }

    fn tools_down(
        &self,
        mut columns: Vec<Column>,
        places: &[(usize, Quantity<'_>)],
        blocks: Vec<Block>,
    ) -> Table {
        let verdicts = places.iter().map(|(position, quantity)| match quantity {
            Quantity::Time => self.instances[position].verdict_cell(),
            Quantity::Measure(_) => Cell::default(),
        });
        let mut subhead: Row = std::iter::once(Cell::text("verdict")).chain(verdicts).collect();
        columns.insert(0, Column::label("tool"));
        columns.extend(self.has_languages.then(|| Column::label("language")));
        subhead.resize_with(columns.len(), Cell::default);
        Table { columns, subhead: unless_blank(subhead), blocks, ..Table::default() }
    }

    fn instances_down(&self) -> Table {
        let mut by_tool = BTreeMap::<usize, Entries<'_>>::new();
        for ((_, tool), own) in &self.tools {
            by_tool.entry(*tool).or_default().extend(own.values());
        }
        let mut columns = vec![Column::label("instance"), Column::label("verdict")];
        let (mut subhead, mut places) = (vec![Cell::text("language"), Cell::default()], Vec::new());
        for (&tool, own) in &by_tool {
            for quantity in self.given(own.iter().copied()) {
                columns.push(Column::new(&own[0].label(), quantity.title()));
                subhead.push(if quantity == Quantity::Time { language(own[0]) } else { Cell::default() });
                places.push((tool, quantity));
            }
        }
        let block = |semantics| {
            let row = |instance: &Instance<'_>| {
                let own = instance.entries.iter().filter(|entry| entry.record.semantics == semantics);
                let own: HashMap<usize, _> = own.map(|entry| (entry.tool_position, entry)).collect();
                let cells = places.iter().map(|(tool, quantity)| {
                    own.get(tool).map(|entry| quantity.cell(entry, instance.verdict)).unwrap_or_default()
                });
                let labels = [Cell::text(instance.name), instance.verdict_cell()];
                (!own.is_empty()).then(|| labels.into_iter().chain(cells).collect())
            };
            let heading = Kind { is_published: false, semantics }.heading();
            Block { quantity: None, heading, rows: self.instances.values().filter_map(row).collect() }
        };
        let semantics: BTreeSet<Semantics> = self.tools.keys().map(|(kind, _)| kind.semantics).collect();
        let blocks = semantics.into_iter().map(block).collect();
        Table { columns, subhead: unless_blank(subhead), blocks, ..Table::default() }
    }

    /// The time, and the measures that one of `entries` has a value for.
    fn given(&self, entries: impl Iterator<Item = &'a Entry<'a>> + Clone) -> Vec<Quantity<'a>> {
        let is_given = |quantity: &Quantity<'_>| match quantity {
            Quantity::Time => true,
            Quantity::Measure(name) => entries.clone().any(|entry| entry.measure(name).is_some()),
        };
        self.quantities.iter().copied().filter(is_given).collect()
    }
}

impl Instance<'_> {
    fn verdict_cell(&self) -> Cell {
        Cell::text(self.verdict.map(|verdict| verdict.to_string()).unwrap_or_default())
    }
}

fn first<'a>(own: &BTreeMap<usize, &'a Entry<'a>>) -> &'a Entry<'a> {
    own.values().next().expect("a tool has an entry")
}

fn language(entry: &Entry<'_>) -> Cell {
    Cell::text(entry.origin.language.unwrap_or_default())
}

fn unless_blank(row: Row) -> Row {
    if row[1..].iter().all(Cell::is_empty) { Row::new() } else { row }
}
