//! The figures of a report.

use super::entry::Entry;
use crate::harness::store::Run;

pub struct Figure {
    /// The stem of its files.
    pub name: String,
    pub caption: String,
    /// The catalogue's key. `None` for a figure about all results.
    pub benchmark: Option<String>,
    pub svg: String,
    pub pdf: Vec<u8>,
}

pub fn draw(_entries: &[Entry<'_>], _runs: &[Run]) -> Vec<Figure> {
    Vec::new()
}
