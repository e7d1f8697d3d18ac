//! A catalogue's text, to place faults in and to take exact numbers from.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use toml::Spanned;

use super::DataFile;
use crate::diagnostic::{Diagnostic, suggestion};
use crate::format::text::{line_at, slip};

pub struct File {
    /// `None` for the built-in copy.
    path: Option<PathBuf>,
    text: String,
    pub data: Vec<DataFile>,
}

impl File {
    pub fn new(path: Option<&Path>, text: String) -> Self {
        Self { path: path.map(Path::to_owned), text, data: Vec::new() }
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn label(&self) -> &Path {
        self.path().unwrap_or(Path::new("built-in benchmarks.toml"))
    }

    pub fn line(&self, offset: usize) -> usize {
        line_at(&self.text, offset)
    }

    pub fn fault<T>(&self, at: &Spanned<T>, cause: impl Display) -> Diagnostic {
        Diagnostic::at(self.label(), self.line(at.span().start), cause)
    }

    pub fn syntax_fault(&self, error: &toml::de::Error) -> Diagnostic {
        let cause = toml_cause(error, &self.text);
        match error.span() {
            Some(span) => Diagnostic::at(self.label(), self.line(span.start), cause),
            None => Diagnostic::in_file(self.label(), cause),
        }
    }
}

/// The cause of an error in `text`, with the likely remedy.
pub fn toml_cause(error: &toml::de::Error, text: &str) -> String {
    let cause = with_suggestion(error.message());
    let line = error.span().and_then(|span| text.lines().nth(line_at(text, span.start) - 1));
    match line.filter(|_| text.parse::<toml::Table>().is_err()) {
        Some(line) if !line.contains(['=', '[', ']', '"', ',']) && !line.trim().is_empty() => {
            cause + "; a title or comment starts with `#`"
        }
        Some(line) => cause + &slip(line),
        None => cause,
    }
}

/// Shortens serde's "unknown field `a`, expected one of `b`, `c`" to the likely one, if any.
fn with_suggestion(message: &str) -> String {
    let message =
        message.replacen("unknown field", "unknown key", 1).replacen("unknown variant", "unknown value", 1);
    let mut quoted = message.split('`').skip(1).step_by(2);
    let hint = quoted.next().map(|typed| suggestion(typed, quoted)).unwrap_or_default();
    match message.split_once(", expected") {
        Some((start, _)) if start.starts_with("unknown") && !hint.is_empty() => format!("{start}{hint}"),
        _ => message,
    }
}
