//! Numbers, matrices and ranges in a loop's file. Decimals are taken from the text, so they stay exact.

use std::cell::Cell;
use std::fmt::Display;

use num_rational::BigRational;
use toml::de::DeValue;

use super::section::Item;
use crate::diagnostic::{Diagnostic, Result, suggestion};
use crate::format::expression::{Scope, parse_expr_in};
use crate::format::spaceex::Source;
use crate::format::text::{excerpt, line_at};
use crate::model::control_loop::{Coefficients, Ends};
use crate::model::{Expr, Number};
use crate::numeric::Interval;

/// The characters of a value with its parameters written out. Each level of them can double it.
const LONGEST_VALUE: usize = 2000;
/// The rows or columns of a matrix.
const LARGEST_SIDE: usize = 500;

/// How many rows, columns or ranges there must be.
#[derive(Clone, Copy)]
pub enum Fit {
    Any,
    Square,
    /// One for each of so many things.
    Each(usize, &'static str),
}

impl Fit {
    pub fn count(self) -> Option<usize> {
        if let Self::Each(count, _) = self { Some(count) } else { None }
    }
}

pub struct Reader<'a> {
    source: &'a Source,
    /// Each with its value and the length of that.
    parameters: Vec<(String, Expr, usize)>,
    /// The length of the value that is being read.
    length: Cell<usize>,
}

impl Scope for Reader<'_> {
    fn value(&self, name: &str) -> std::result::Result<Expr, String> {
        match self.parameters.iter().find(|(known, ..)| known == name) {
            Some((_, value, length)) => {
                self.length.set(self.length.get() + length);
                let fits = self.length.get() <= LONGEST_VALUE;
                fits.then(|| value.clone()).ok_or_else(|| "it is too long with its parameters put in".into())
            }
            None if name == "pi" => Ok(Expr::Pi),
            None => {
                let hint = suggestion(name, self.parameters.iter().map(|(known, ..)| known));
                Err(format!("`{name}` is not among the [parameters] defined so far{hint}"))
            }
        }
    }
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, parameters: Vec::new(), length: Cell::new(0) }
    }

    pub fn fault_at(&self, offset: usize, cause: impl Display) -> Diagnostic {
        Diagnostic::at(&self.source.path, line_at(&self.source.text, offset), cause)
    }

    pub fn fault(&self, item: &Item<'_>, cause: impl Display) -> Diagnostic {
        self.fault_at(item.span().start, cause)
    }

    /// A parameter may use those above it.
    pub fn define_all(&mut self, item: &Item<'_>) -> Result<()> {
        let table = item.get_ref().as_table();
        let table = table.ok_or_else(|| self.fault(item, "[parameters] is a table of named values"))?;
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        for (key, item) in entries {
            if key.get_ref() == "period" {
                return Err(self.fault(item, "write `period` above the first table"));
            }
            let value = self.value(item)?;
            self.parameters.push((key.get_ref().to_string(), value, self.length.get()));
        }
        Ok(())
    }

    /// The period must be the latest value that was read.
    pub fn define_period(&mut self, period: &Expr) {
        self.parameters.push(("period".into(), period.clone(), self.length.get()));
    }

    pub fn value(&self, item: &Item<'_>) -> Result<Expr> {
        match item.get_ref() {
            DeValue::Integer(whole) if whole.radix() == 10 => self.parse(item, whole.as_str()),
            DeValue::Float(decimal) if decimal.as_str().ends_with(['f', 'n']) => {
                Err(self.fault(item, "a value must be finite"))
            }
            DeValue::Float(decimal) => self.parse(item, decimal.as_str()),
            DeValue::String(text) => self.parse(item, text),
            _ => Err(self.fault(item, "a decimal number is needed here, or an expression in quotes")),
        }
    }

    fn parse(&self, item: &Item<'_>, text: &str) -> Result<Expr> {
        self.length.set(text.len());
        if let Some(number) = Number::parse(text.trim()) {
            return Ok(number.into());
        }
        let fault = |cause: &str| self.fault(item, format!("`{}` is not a number: {cause}", excerpt(text)));
        let expr = parse_expr_in(text, self).map_err(|error| fault(&error.cause))?;
        match expr.constant::<Interval>() {
            Some(value) if value.is_finite() => Ok(expr),
            _ => Err(fault("it has no finite value")),
        }
    }

    /// A list of rows, a single row or column as a flat list, one value, or a text like "[1 0; 0 1]".
    pub fn matrix(&self, item: &Item<'_>, label: &str, rows: Fit, columns: Fit) -> Result<Coefficients> {
        let values =
            |items: &[Item<'_>]| items.iter().map(|item| self.value(item)).collect::<Result<Vec<_>>>();
        let mut table: Vec<Vec<Expr>> = match item.get_ref() {
            DeValue::Array(items) if items.iter().any(|item| item.get_ref().is_array()) => {
                let row = |row: &Item<'_>| match row.get_ref().as_array() {
                    Some(entries) => values(entries),
                    None => Err(self.fault(row, format!("each row of {label} must be a list"))),
                };
                items.iter().map(row).collect::<Result<_>>()?
            }
            DeValue::Array(items) => {
                let is_column = match (rows.count(), columns.count()) {
                    (Some(rows), _) => rows == items.len(),
                    (None, columns) => columns == Some(1),
                };
                let entries = values(items)?;
                if is_column { entries.into_iter().map(|entry| vec![entry]).collect() } else { vec![entries] }
            }
            DeValue::String(text) if text.trim_start().starts_with('[') => self.bracketed(item, text)?,
            _ => vec![vec![self.value(item)?]],
        };
        let (height, width) = (table.len(), table.first().map_or(0, Vec::len));
        let misfit = |fit: Fit, actual: usize, noun: &str| match fit {
            Fit::Each(count, what) if count != actual => Some(format!(
                "is {height} by {width}, and needs a {noun} for each {what}, which makes {count}"
            )),
            Fit::Square if height != width => Some(format!("is {height} by {width}, and must be square")),
            _ => None,
        };
        let cause = match table.iter().position(|row| row.len() != width) {
            Some(row) => {
                Some(format!("has {width} entries in row 1 and {} in row {}", table[row].len(), row + 1))
            }
            None if width == 0 => Some("is empty".into()),
            None if height.max(width) > LARGEST_SIDE => {
                Some(format!("has over {LARGEST_SIDE} rows or columns"))
            }
            None => misfit(rows, height, "row").or_else(|| misfit(columns, width, "column")),
        };
        match cause {
            Some(cause) => Err(self.fault(item, format!("{label} {cause}"))),
            None => Ok(Coefficients {
                rows: height,
                columns: width,
                entries: table.drain(..).flatten().collect(),
            }),
        }
    }

    /// Rows end at a semicolon or a line's end, and entries at a comma or a space.
    fn bracketed(&self, item: &Item<'_>, text: &str) -> Result<Vec<Vec<Expr>>> {
        let inside = text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let inside = inside.ok_or_else(|| self.fault(item, "the matrix lacks its closing `]`"))?;
        let rows = inside.split([';', '\n']).filter(|row| !row.trim().is_empty()).map(|row| {
            // "0,5 1,5" would otherwise pass for four entries.
            if row.split_whitespace().count() > 1 && row.split_whitespace().any(has_inner_comma) {
                return Err(self.fault(item, "write decimals with a point, and a space after each comma"));
            }
            let entries =
                row.split(|c: char| c == ',' || c.is_whitespace()).filter(|entry| !entry.is_empty());
            entries.map(|entry| self.parse(item, entry)).collect()
        });
        rows.collect()
    }

    /// A list with a range or a value for each, or one of those for all. Each comes with its place.
    /// For two things, `[a, b]` is one range only where `pair_is_range` says so.
    pub fn ranges<'i>(
        &self,
        item: &'i Item<'i>,
        wanted: Fit,
        pair_is_range: bool,
    ) -> Result<Vec<(&'i Item<'i>, Ends)>> {
        let Fit::Each(count, what) = wanted else { return Ok(Vec::new()) };
        let items: &[Item<'_>] = item.get_ref().as_array().map_or(&[], |items| items);
        let is_pair = items.len() == 2 && !items.iter().any(|item| item.get_ref().is_array());
        if is_pair && count == 2 && !pair_is_range {
            let cause = "this could be one range or two values; write [[a, b], [a, b]] or [[a, a], [b, b]]";
            Err(self.fault(item, cause))
        } else if is_pair || !item.get_ref().is_array() {
            Ok(vec![(item, self.range(item)?); count])
        } else if items.len() == count {
            items.iter().map(|item| Ok((item, self.range(item)?))).collect()
        } else {
            let cause =
                format!("there must be a range for each {what}, which makes {count} and not {}", items.len());
            Err(self.fault(item, cause))
        }
    }

    fn range(&self, item: &Item<'_>) -> Result<Ends> {
        let [lo, hi] = match item.get_ref().as_array().map(|ends| &ends[..]) {
            None => [self.value(item)?, self.value(item)?],
            Some([lo, hi]) => [self.value(lo)?, self.value(hi)?],
            Some(_) => return Err(self.fault(item, "a range has two ends, as in [-1, 1]")),
        };
        let is_ordered = match (lo.constant::<BigRational>(), hi.constant::<BigRational>()) {
            (Some(lo), Some(hi)) => lo <= hi,
            _ => lo.constant::<f64>() <= hi.constant::<f64>(),
        };
        let empty = || self.fault(item, "this range is empty; write the lower end first");
        is_ordered.then_some([lo, hi]).ok_or_else(empty)
    }
}

fn has_inner_comma(word: &str) -> bool {
    word.trim_matches(',').contains(',')
}
