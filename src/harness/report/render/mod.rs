//! The renderers. Each writes a [`super::table::Document`] in one format, and decides nothing.

mod bands;
mod csv;
mod html;
pub mod latex;
mod markdown;
mod terminal;

use std::collections::HashMap;

pub use csv::{csv, spreadsheet_text};
pub use html::html;
pub use markdown::markdown;
pub use terminal::terminal;

use super::figures::Figure;

/// Folders within the report's.
pub const TABLES: &str = "tables";
pub const FIGURES: &str = "figures";

const TITLE: &str = "Verification results";
const FINDINGS: &str = "Refuted claims";
const FACTS: &str = "Conditions";

/// A tool's words may hold line breaks and terminal codes.
pub fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Figures by their benchmark, with those about all results under `None`.
struct Gallery<'a>(HashMap<Option<&'a str>, Vec<&'a Figure>>);

impl<'a> Gallery<'a> {
    fn new(figures: &'a [Figure]) -> Self {
        let mut gallery = HashMap::<_, Vec<_>>::new();
        for figure in figures {
            gallery.entry(figure.benchmark.as_deref()).or_default().push(figure);
        }
        Self(gallery)
    }

    fn of(&self, benchmark: Option<&'a str>) -> &[&'a Figure] {
        self.0.get(&benchmark).map_or(&[], Vec::as_slice)
    }
}
