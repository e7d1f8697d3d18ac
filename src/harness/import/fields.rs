//! Splits the lines of a results file, and reads single fields.
//!
//! Each line is split by itself, since packages write stray quotes that would make a strict CSV
//! reader swallow the rows after them.

use crate::model::Number;

/// The separator that splits the most lines into a row's worth of fields.
pub fn separator(text: &str) -> char {
    let rows = |separator: char| text.lines().filter(|line| line.matches(separator).count() >= 3).count();
    // On a tie the later one wins: commas may also be decimal commas.
    [',', '\t', ';']
        .into_iter()
        .max_by_key(|&separator| rows(separator))
        .filter(|&best| rows(best) > 0)
        .unwrap_or(',')
}

/// The fields of a line, without their quotes and the spaces around them.
pub fn split(line: &str, separator: char) -> Vec<String> {
    let (mut fields, mut rest) = (Vec::new(), Some(line));
    while let Some(text) = rest {
        let (quoted, text) = unquote(text.trim_start_matches(' ')).unwrap_or((String::new(), text));
        let (bare, next) = text.split_once(separator).map_or((text, None), |(bare, next)| (bare, Some(next)));
        let field = quoted + bare;
        // A leading apostrophe keeps a spreadsheet from reading a name as a formula.
        fields.push(field.trim().trim_start_matches('\'').to_owned());
        rest = next;
    }
    fields
}

/// The quoted text that `text` starts with, and what follows it.
fn unquote(text: &str) -> Option<(String, &str)> {
    let (mut content, mut rest) = (String::new(), text.strip_prefix('"')?);
    loop {
        let (part, after) = rest.split_once('"')?;
        content += part;
        let Some(more) = after.strip_prefix('"') else { return Some((content, after)) };
        content.push('"');
        rest = more;
    }
}

/// What the result column says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Proved,
    NotProved,
    Violated,
    Timeout,
    Failed,
}

/// `0` means not proved, which is no counterexample.
pub fn outcome(field: &str) -> Option<Outcome> {
    match field.to_lowercase().as_str() {
        "1" | "1.0" | "1,0" | "true" | "verified" | "holds" | "unsat" | "safe" => Some(Outcome::Proved),
        "0" | "0.0" | "0,0" | "false" | "unknown" => Some(Outcome::NotProved),
        "falsified" | "violated" | "sat" | "unsafe" => Some(Outcome::Violated),
        "timeout" => Some(Outcome::Timeout),
        "error" | "prepare_failed" => Some(Outcome::Failed),
        _ => None,
    }
}

/// A number with a decimal point or comma. Where it has both, the first groups thousands.
pub fn number(field: &str) -> Option<Number> {
    let field = field.replace(char::is_whitespace, "");
    let plain = match (field.find(','), field.find('.')) {
        (Some(comma), Some(point)) if comma < point => field.replace(',', ""),
        (Some(_), Some(_)) => field.replace('.', "").replace(',', "."),
        _ => field.replace(',', "."),
    };
    Number::parse(&plain)
}

/// A whole number, in which a point or comma before three digits can only group thousands.
pub fn count(field: &str) -> Option<Number> {
    let is_grouped = field.split([',', '.']).skip(1).all(|group| group.len() == 3);
    number(&if is_grouped { field.replace([',', '.'], "") } else { field.into() })
}

/// Reads `1.5`, `1.5 s` and `3 min, 0 sec`.
pub fn seconds(field: &str) -> Option<f64> {
    let field = field.to_lowercase();
    let (minutes, rest) = field.split_once("min").unwrap_or(("0", &field));
    let rest = rest.trim_start_matches([',', ' ']).trim_end_matches("sec").trim_end_matches('s');
    let [minutes, seconds] = [minutes, rest].map(|part| number(part.trim()).map(|value| value.nearest()));
    Some(60.0 * minutes? + seconds?).filter(|total| (0.0..f64::MAX).contains(total))
}

/// The letters and digits of a name, in lower case. The micro sign counts as the Greek letter.
pub fn simplified(name: &str) -> String {
    let letters: String = name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    letters.replace(['µ', 'μ'], "mu")
}
