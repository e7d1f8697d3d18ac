//! Which column of a results file holds what.

use super::fields::{outcome, simplified};

#[derive(Clone, Debug)]
pub struct Layout {
    tool: Option<usize>,
    benchmark: usize,
    instance: usize,
    result: usize,
    time: Option<usize>,
    /// The other columns that have a heading.
    named: Vec<(usize, String)>,
    /// Where the columns without a heading start.
    unnamed: usize,
}

/// One row's fields by their role. A field that the row lacks is empty.
pub struct Cells<'a> {
    pub tool: &'a str,
    pub benchmark: &'a str,
    pub instance: &'a str,
    pub result: &'a str,
    pub time: &'a str,
    pub named: Vec<(&'a str, &'a str)>,
    pub unnamed: &'a [String],
}

/// What a line of headings says about the rows after it.
pub enum Header {
    Columns(Layout),
    /// It lacks a column that the rows have, so they go by position.
    Incomplete,
}

impl Layout {
    /// The layouts without a header that `fields` fit: with the tool's name first, and without.
    pub fn by_position(fields: &[String]) -> Vec<Self> {
        let starting_at = |first: usize| Self {
            tool: first.checked_sub(1),
            benchmark: first,
            instance: first + 1,
            result: first + 2,
            time: Some(first + 3),
            named: Vec::new(),
            unnamed: first + 4,
        };
        let fits = |layout: &Self| fields.get(layout.result).is_some_and(|field| outcome(field).is_some());
        [starting_at(1), starting_at(0)].into_iter().filter(fits).collect()
    }

    pub fn header(fields: &[String]) -> Option<Header> {
        let headings: Vec<String> = fields.iter().map(|field| simplified(field)).collect();
        let find = |names: &[&str]| headings.iter().position(|heading| names.contains(&heading.as_str()));
        let (benchmark, result) = (find(&["benchmark"])?, find(&["result", "verified", "verdict"])?);
        let Some(instance) = find(&["instance"]) else { return Some(Header::Incomplete) };
        let (tool, time) = (find(&["tool"]), find(&["time", "times", "runtime", "seconds"]));
        let roles = [tool, Some(benchmark), Some(instance), Some(result), time];
        let unnamed = headings.iter().rposition(|heading| !heading.is_empty()).map_or(0, |last| last + 1);
        let others = headings.into_iter().enumerate().take(unnamed);
        let named = others.filter(|(column, _)| !roles.contains(&Some(*column))).collect();
        Some(Header::Columns(Self { tool, benchmark, instance, result, time, named, unnamed }))
    }

    pub fn cells<'a>(&'a self, fields: &'a [String]) -> Cells<'a> {
        let at = |column: usize| fields.get(column).map_or("", String::as_str);
        Cells {
            tool: self.tool.map_or("", at),
            benchmark: at(self.benchmark),
            instance: at(self.instance),
            result: at(self.result),
            time: self.time.map_or("", at),
            named: self.named.iter().map(|(column, heading)| (heading.as_str(), at(*column))).collect(),
            unnamed: fields.get(self.unnamed..).unwrap_or_default(),
        }
    }
}
