//! The cfg file: the top component, the initial and forbidden states, and solver settings.

use std::collections::HashMap;

use super::faults::{Faults, File, Place, Text};
use crate::diagnostic::{Result, suggestion};
use crate::format::text::{excerpt, slip};
use crate::model::{Horizon, Number};

/// The keys that change the problem.
pub const PROBLEM_KEYS: [&str; 4] = ["system", "initially", "forbidden", "time-horizon"];

/// Accepted and not needed: the engines choose their own settings.
const SOLVER_KEYS: [&str; 20] = [
    "abs-err",
    "additional-options",
    "clustering",
    "directions",
    "flowpipe-tolerance",
    "flowpipe-tolerance-rel",
    "iter-max",
    "map-zero-duration-jump-sets",
    "ode-abs-tol",
    "ode-rel-tol",
    "output-error",
    "output-file",
    "output-format",
    "output-variables",
    "rel-err",
    "sampling-time",
    "scenario",
    "set-aggregation",
    "simu-init-sampling-points",
    "verbosity",
];

#[derive(Default)]
pub struct Config<'a> {
    values: HashMap<&'a str, Text<'a>>,
}

impl<'a> Config<'a> {
    pub fn read(file: &'a File<'a>, faults: &mut Faults) -> Result<Self> {
        let mut config = Self::default();
        let mut rest = file.source.text.trim_start();
        let mut is_first = true;
        while !rest.is_empty() {
            let (line, next) = split_line(rest);
            if rest.starts_with(['#', ';']) {
                rest = next;
            } else if is_first && is_title(line) && next.contains('=') {
                let place = Place { file, offset: file.source.text.len() - rest.len() };
                faults.warn(
                    place
                        .fault(format!("`{}` is taken as a title; a comment starts with `#`", excerpt(line))),
                );
                (rest, is_first) = (next, false);
            } else {
                let (key, value, after) = entry(file, rest)?;
                config.insert(key, value, faults);
                (rest, is_first) = (after, false);
            }
            rest = rest.trim_start();
        }
        Ok(config)
    }

    fn insert(&mut self, key: &'a str, value: Text<'a>, faults: &mut Faults) {
        let known = PROBLEM_KEYS.into_iter().chain(SOLVER_KEYS).find(|known| known.eq_ignore_ascii_case(key));
        let Some(key) = known else {
            let hint = suggestion(key, PROBLEM_KEYS.iter().chain(&SOLVER_KEYS));
            return faults
                .warn(value.start.fault(format!("the unknown key `{}` is ignored{hint}", excerpt(key))));
        };
        let Some(first) = self.values.get(key) else { return drop(self.values.insert(key, value)) };
        let cause = format!("the key `{key}` is repeated; it was first given on line {}", first.start.line());
        if PROBLEM_KEYS.contains(&key) && first.content.trim() != value.content.trim() {
            faults.error(value.start.fault(cause + ", with another value"));
        } else {
            faults.warn(value.start.fault(cause));
        }
    }

    /// The value of a key, unless it is absent or empty.
    pub fn value(&self, key: &str) -> Option<&Text<'a>> {
        self.values.get(key).filter(|text| !text.is_blank())
    }

    pub fn horizon(&self) -> Result<Horizon> {
        let Some(text) = self.value("time-horizon") else { return Ok(Horizon::Unbounded) };
        match (text.content.trim(), Number::parse(text.content.trim())) {
            (typed, _) if typed == "-1" || typed.eq_ignore_ascii_case("inf") => Ok(Horizon::Unbounded),
            (_, Some(limit)) if limit.nearest().is_sign_positive() => Ok(Horizon::PerStay(limit)),
            (typed, _) => Err(text.start.fault(format!(
                "`time-horizon` must be a number of 0 or more, not `{}`{}",
                excerpt(typed),
                slip(typed)
            ))),
        }
    }
}

/// Reads `key = value` from the start of `rest`, and also returns what follows it.
fn entry<'a>(file: &'a File<'a>, rest: &'a str) -> Result<(&'a str, Text<'a>, &'a str)> {
    let start = Place { file, offset: file.source.text.len() - rest.len() };
    let (line, next) = split_line(rest);
    let is_key =
        |key: &str| !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    let Some((key, value)) =
        line.split_once('=').filter(|(key, value)| is_key(key.trim()) && !value.starts_with('='))
    else {
        let hint = if line.starts_with('<') {
            "is this the model?"
        } else if line.split_once(':').is_some_and(|(key, _)| is_key(key.trim())) {
            "write `=` in place of `:`"
        } else {
            "a value over several lines needs quotes"
        };
        return Err(start.fault(format!("expected `key = value`, but found `{}`; {hint}", excerpt(line))));
    };
    if !value.trim_start().starts_with('"') {
        return Ok((key.trim(), Text { content: without_ending(value).into(), start }, next));
    }
    let unclosed =
        || start.fault(format!("the quote that opens the value of `{}` is not closed", key.trim()));
    let (content, after) =
        rest.split_once('"').and_then(|(_, inside)| inside.split_once('"')).ok_or_else(unclosed)?;
    let (trailing, next) = split_line(after);
    // The quote that seemed to close this value opens that of a later key.
    if content.contains('\n') && content.trim_end().ends_with('=') {
        return Err(unclosed());
    }
    if !without_ending(trailing).trim().is_empty() {
        let end = Place { file, offset: file.source.text.len() - after.len() };
        return Err(end.fault(format!("`{}` follows the closing quote", excerpt(trailing.trim()))));
    }
    let lines = content.split('\n').map(|line| if line.trim_start().starts_with('#') { "" } else { line });
    Ok((key.trim(), Text { content: lines.collect::<Vec<_>>().join("\n").into(), start }, next))
}

fn split_line(text: &str) -> (&str, &str) {
    text.split_once('\n').unwrap_or((text, ""))
}

/// Without a comment, and the semicolon with which other languages end a line.
fn without_ending(line: &str) -> &str {
    let value = line.split_once('#').map_or(line, |(value, _)| value);
    value.trim_end().strip_suffix(';').unwrap_or(value)
}

/// Words that cannot be a mistyped entry or a condition.
fn is_title(line: &str) -> bool {
    let first_word = line.split(|c: char| c.is_whitespace() || c == ':').next().unwrap_or_default();
    !line.contains(['=', '<', '>', '"']) && suggestion(first_word, PROBLEM_KEYS).is_empty()
}
