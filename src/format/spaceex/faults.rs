//! Places in a file, and the faults found at them.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::fmt::Display;

use super::Source;
use crate::diagnostic::{Diagnostic, Result};
use crate::format::text::line_at;

/// After this many errors the rest are most likely consequences.
const MOST_ERRORS: usize = 20;
const MOST_WARNINGS: usize = 50;

/// A source whose lines are counted only if something is wrong.
pub struct File<'a> {
    pub source: &'a Source,
    line_ends: OnceCell<Vec<usize>>,
}

impl<'a> File<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, line_ends: OnceCell::new() }
    }
}

#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub file: &'a File<'a>,
    pub offset: usize,
}

impl Place<'_> {
    pub fn line(self) -> usize {
        let text = &self.file.source.text;
        let ends = self.file.line_ends.get_or_init(|| text.match_indices('\n').map(|(end, _)| end).collect());
        1 + ends.partition_point(|&end| end < self.offset)
    }

    pub fn fault(self, cause: impl Display) -> Diagnostic {
        Diagnostic::at(&self.file.source.path, self.line(), cause)
    }
}

/// An expression or a value. It has the line breaks of the file, though not its bytes.
pub struct Text<'a> {
    pub content: Cow<'a, str>,
    pub start: Place<'a>,
}

impl Text<'_> {
    pub fn fault(&self, offset: usize, cause: impl Display) -> Diagnostic {
        let line = self.start.line() + line_at(&self.content, offset) - 1;
        Diagnostic::at(&self.start.file.source.path, line, cause)
    }

    pub fn is_blank(&self) -> bool {
        self.content.trim().is_empty()
    }
}

/// Collects faults, so that a user can mend them all in one go.
#[derive(Clone, Default)]
pub struct Faults {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl Faults {
    pub fn error(&mut self, fault: Diagnostic) {
        if !self.is_full() && !self.errors.contains(&fault) {
            self.errors.push(fault);
        }
    }

    pub fn warn(&mut self, fault: Diagnostic) {
        if self.warnings.len() < MOST_WARNINGS && !self.warnings.contains(&fault) {
            self.warnings.push(fault);
        }
    }

    /// The value, or `None` once the error is noted.
    pub fn note<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|fault| self.error(fault)).ok()
    }

    pub fn is_full(&self) -> bool {
        self.errors.len() >= MOST_ERRORS
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    pub fn absorb(&mut self, other: Self) {
        other.errors.into_iter().for_each(|fault| self.error(fault));
        other.warnings.into_iter().for_each(|fault| self.warn(fault));
    }

    /// Takes the errors of a component that the system does not use, as warnings.
    pub fn absorb_unused(&mut self, other: Self, component: &str) {
        for mut fault in other.errors {
            fault.cause += &format!(" (the system does not use `{component}`)");
            self.warn(fault);
        }
    }

    /// The warnings, or one error that lists every fault on a line of its own.
    pub fn finish(mut self) -> Result<Vec<Diagnostic>> {
        self.errors.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
        let mut errors = self.errors.into_iter();
        let Some(mut first) = errors.next() else { return Ok(self.warnings) };
        first.cause.extend(errors.map(|fault| format!("\nerror: {fault}")));
        first.cause.extend(self.warnings.iter().map(|fault| format!("\nwarning: {fault}")));
        Err(first)
    }
}
