//! What every format shows. It holds plain text, which each renderer escapes in its own way.

use std::rc::Rc;

use indexmap::IndexSet;

use super::mark::Mark;

pub struct Document {
    pub summary: Table,
    /// One line for each tool.
    pub totals: Vec<String>,
    /// The claims that the referee refuted.
    pub findings: Vec<String>,
    /// The machine, the limits and the like, each with a label.
    pub facts: Vec<(&'static str, String)>,
    pub sections: Vec<Section>,
    /// Why runs gave no verdict, and what could not be checked.
    pub notes: Vec<String>,
}

/// The results on one benchmark.
pub struct Section {
    /// The catalogue's key.
    pub benchmark: String,
    pub title: String,
    /// Present on the first benchmark of a suite.
    pub suite: Option<String>,
    pub table: Table,
    /// On the published results.
    pub notes: Vec<String>,
}

#[derive(Default)]
pub struct Table {
    /// The stem of its files.
    pub name: String,
    pub caption: String,
    /// The first is a label.
    pub columns: Vec<Column>,
    /// Says something of each column, such as the verdict. It may be empty.
    pub subhead: Row,
    pub blocks: Vec<Block>,
    /// Sentences that belong under the table wherever it is pasted.
    pub footnotes: Vec<String>,
}

#[derive(Clone, Default)]
pub struct Column {
    /// The heading that it shares with its neighbours, or nothing.
    pub group: String,
    pub title: String,
    /// The group and title are the two parts of one name, which has a hyphen between them.
    pub is_split_name: bool,
    /// It says what a row is about, and holds no results.
    pub is_label: bool,
}

/// Rows that can be compared with each other.
#[derive(Default)]
pub struct Block {
    /// What the cells hold, in a table that shows one quantity below another.
    pub quantity: Option<String>,
    pub heading: Option<&'static str>,
    pub rows: Vec<Row>,
}

pub type Row = Vec<Cell>;

#[derive(Clone, Default)]
pub struct Cell {
    pub text: String,
    /// The text is a number such as `-1.5e-4`.
    pub is_number: bool,
    /// Of the repeats, in per cent.
    pub spread: Option<u32>,
    pub marks: Vec<Mark>,
    /// The position of the entry that it shows.
    pub entry: Option<usize>,
    /// Of the cells of an entry, this one stands for its verdict.
    pub is_result: bool,
}

/// A line of a table's body.
pub enum Line<'a> {
    Quantity(&'a str),
    Heading(&'a str),
    /// With how the numbers of its quantity lie in each column.
    Row(&'a Row, Rc<[Places]>),
}

/// The characters that numbers need.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Places {
    /// Before the point, and from it on.
    pub before: usize,
    pub after: usize,
    /// For raised marks.
    pub signs: usize,
    pub has_minus: bool,
}

impl Document {
    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        std::iter::once(&self.summary).chain(self.sections.iter().map(|section| &section.table))
    }

    pub fn legend(&self) -> IndexSet<Mark> {
        in_order(self.tables().flat_map(Table::legend).collect())
    }
}

impl Table {
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.blocks.iter().flat_map(|block| &block.rows)
    }

    /// The marks that occur.
    pub fn legend(&self) -> IndexSet<Mark> {
        let marks = |cell: &Cell| cell.marks.clone().into_iter().chain(cell.spread.map(|_| Mark::Spread));
        in_order(self.rows().flatten().flat_map(marks).collect())
    }

    pub fn lines(&self) -> Vec<Line<'_>> {
        let mut lines = Vec::new();
        for blocks in self.blocks.chunk_by(|a, b| a.quantity == b.quantity) {
            let mut places = vec![Places::default(); self.columns.len()];
            for row in blocks.iter().flat_map(|block| &block.rows) {
                for (places, cell) in places.iter_mut().zip(row) {
                    places.widen(cell.places().unwrap_or_default());
                }
            }
            let places = Rc::<[Places]>::from(places);
            lines.extend(blocks[0].quantity.as_deref().map(Line::Quantity));
            for block in blocks {
                lines.extend(block.heading.map(Line::Heading));
                lines.extend(block.rows.iter().map(|row| Line::Row(row, Rc::clone(&places))));
            }
        }
        lines
    }

    /// The runs of columns under one heading, if any column has one.
    pub fn groups(&self) -> Option<impl Iterator<Item = &[Column]>> {
        let has_groups = self.columns.iter().any(|column| !column.group.is_empty());
        has_groups.then(|| self.columns.chunk_by(|a, b| !a.group.is_empty() && a.group == b.group))
    }
}

impl Line<'_> {
    pub fn is_row(&self) -> bool {
        matches!(self, Self::Row(..))
    }
}

impl Places {
    pub fn width(self) -> usize {
        self.before + self.after + self.signs
    }

    fn widen(&mut self, other: Self) {
        self.before = self.before.max(other.before);
        self.after = self.after.max(other.after);
        self.signs = self.signs.max(other.signs);
        self.has_minus |= other.has_minus;
    }
}

impl Column {
    pub fn label(title: &str) -> Self {
        Self { title: title.into(), is_label: true, ..Self::default() }
    }

    pub fn new(group: &str, title: &str) -> Self {
        Self { group: group.into(), title: title.into(), ..Self::default() }
    }

    /// For a format with one row of headings.
    pub fn name(&self) -> String {
        let joint = if self.is_split_name { "-" } else { " " };
        if self.group.is_empty() { self.title.clone() } else { [&*self.group, &self.title].join(joint) }
    }
}

impl Cell {
    pub fn text(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    pub fn number(text: String) -> Self {
        Self { text, is_number: true, ..Self::default() }
    }

    pub fn marked(mut self, mark: Option<Mark>) -> Self {
        self.marks.extend(mark);
        self
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty() && self.marks.is_empty()
    }

    pub fn is_fault(&self) -> bool {
        self.marks.iter().any(|mark| mark.is_fault())
    }

    /// The text with its spread and the marks that are words.
    pub fn words(&self) -> String {
        let text = self.text.clone() + &self.spread.map(|share| format!(" ±{share}%")).unwrap_or_default();
        let words = self.marks.iter().filter(|mark| !mark.is_raised());
        words.fold(
            text,
            |text, mark| if text.is_empty() { mark.sign().into() } else { text + " " + mark.sign() },
        )
    }

    pub fn raised_signs(&self) -> String {
        self.marks.iter().filter(|mark| mark.is_raised()).map(|mark| mark.sign()).collect()
    }

    pub fn plain(&self) -> String {
        self.words() + &self.raised_signs()
    }

    /// How [`Self::words`] lies about the point, if this is a number to align with others.
    pub fn places(&self) -> Option<Places> {
        (self.is_number && self.marks.iter().all(|mark| mark.is_raised())).then(|| {
            let before = self.text.find(['.', 'e']).unwrap_or(self.text.len());
            Places {
                before,
                after: self.words().chars().count() - before,
                signs: self.marks.len(),
                has_minus: self.text.starts_with('-'),
            }
        })
    }
}

fn in_order(mut legend: IndexSet<Mark>) -> IndexSet<Mark> {
    legend.sort_by_key(|mark| (!mark.is_fault(), mark.is_raised(), mark.sign()));
    legend
}
