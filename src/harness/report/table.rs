//! What every format shows. It holds plain text, which each renderer escapes in its own way.

use std::collections::BTreeSet;

use crate::harness::store::{Semantics, Status};

pub struct Document {
    /// The machine, the limits and the like, each with a label.
    pub facts: Vec<(&'static str, String)>,
    pub tables: Vec<Table>,
    /// The referee's findings, and why runs gave no verdict.
    pub notes: Vec<String>,
    /// One line for each tool.
    pub totals: Vec<String>,
}

pub struct Table {
    pub title: String,
    /// The first column names the instance. These follow it.
    pub groups: Vec<Group>,
    pub blocks: Vec<Block>,
}

/// The columns of one tool.
pub struct Group {
    pub title: String,
    pub columns: Vec<Column>,
}

pub struct Column {
    pub title: String,
    pub is_numeric: bool,
}

/// Rows that can be compared with each other.
pub struct Block {
    pub semantics: Semantics,
    pub rows: Vec<Vec<Cell>>,
}

#[derive(Clone, Default)]
pub struct Cell {
    pub text: String,
    /// The text is a number such as `-1.5e-4`.
    pub is_number: bool,
    pub marks: Vec<Mark>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mark {
    Wrong,
    Unsound,
    Unchecked,
    SelfReported,
    RepeatsDiffer,
    Timeout,
    OutOfMemory,
    Failed,
    Unsupported,
    Unavailable,
    Cancelled,
}

impl Document {
    /// The marks that occur.
    pub fn legend(&self) -> BTreeSet<Mark> {
        let rows = self.tables.iter().flat_map(|table| &table.blocks).flat_map(|block| &block.rows);
        rows.flatten().flat_map(|cell| cell.marks.iter().copied()).collect()
    }
}

impl Table {
    pub const FIRST_COLUMN: &str = "instance";

    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        self.groups.iter().flat_map(|group| &group.columns)
    }

    /// Dense time goes without saying, unless the table has both kinds.
    pub fn heading(&self, block: &Block) -> Option<&'static str> {
        match block.semantics {
            Semantics::Dense => (self.blocks.len() > 1).then_some("dense time"),
            Semantics::Discrete => Some("discrete time"),
        }
    }
}

impl Cell {
    pub fn text(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    pub fn number(text: String) -> Self {
        Self { text, is_number: true, marks: Vec::new() }
    }

    pub fn marked(mut self, mark: Option<Mark>) -> Self {
        self.marks.extend(mark);
        self
    }

    pub fn is_fault(&self) -> bool {
        self.marks.iter().any(|mark| matches!(mark, Mark::Wrong | Mark::Unsound))
    }

    /// The text and its marks. Words stand apart, and signs do not.
    pub fn plain(&self) -> String {
        self.marks.iter().fold(self.text.clone(), |text, mark| {
            let gap = if text.is_empty() || mark.sign().chars().count() == 1 { "" } else { " " };
            text + gap + mark.sign()
        })
    }
}

impl Mark {
    pub fn of(status: Status) -> Option<Self> {
        match status {
            Status::Finished => None,
            Status::Timeout => Some(Self::Timeout),
            Status::OutOfMemory => Some(Self::OutOfMemory),
            Status::Failed => Some(Self::Failed),
            Status::Unsupported => Some(Self::Unsupported),
            Status::Unavailable => Some(Self::Unavailable),
            Status::Cancelled => Some(Self::Cancelled),
        }
    }

    pub fn sign(self) -> &'static str {
        self.entry().0
    }

    pub fn meaning(self) -> &'static str {
        self.entry().1
    }

    fn entry(self) -> (&'static str, &'static str) {
        match self {
            Self::Wrong => ("(wrong)", "against the known verdict, or with a witness that does not replay"),
            Self::Unsound => ("(unsound)", "a bound or measure excludes a run that the referee simulated"),
            Self::Unchecked => ("?", "unchecked, since the referee knows no truth to hold this against"),
            Self::SelfReported => ("†", "self-reported by the tool, not measured by the harness"),
            Self::RepeatsDiffer => ("‡", "the repeats ended differently, and the worst is shown"),
            Self::Timeout => ("timeout", "stopped at the time limit"),
            Self::OutOfMemory => ("out-of-memory", "stopped at the memory limit"),
            Self::Failed => ("failed", "the tool crashed or left no outcome"),
            Self::Unsupported => ("unsupported", "the instance is outside what the tool handles"),
            Self::Unavailable => ("unavailable", "the tool or the model's data is missing on the machine"),
            Self::Cancelled => ("cancelled", "interrupted before its end"),
        }
    }
}
