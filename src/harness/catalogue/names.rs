//! Names in expressions, and ways to name several variables at once.

use wildmatch::WildMatch;

use crate::format::expression::parse_expr;
use crate::model::{Expr, Symbol, System, VarId};

const LONGEST_SERIES: usize = 1_000_000;

/// The names in an expression, each with its offset. The `e5` of `1e5` is none.
pub fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split(|c: char| !(c.is_alphanumeric() || c == '_' || c == '.'))
        .filter(|word| word.starts_with(|c: char| c.is_alphabetic() || c == '_'))
        .map(move |word| (word.as_ptr().addr() - text.as_ptr().addr(), word))
}

/// `x1..x3` as `x1`, `x2`, `x3`. Any other text stands for itself.
pub fn series(text: &str) -> Result<Vec<String>, String> {
    let text = text.trim();
    let Some((first, last)) = text.split_once("..") else { return Ok(vec![text.into()]) };
    match (numbered(first.trim()), numbered(last.trim())) {
        (Some((prefix, from)), Some((other, to)))
            if prefix == other && from <= to && to - from < LONGEST_SERIES =>
        {
            Ok((from..=to).map(|number| format!("{prefix}{number}")).collect())
        }
        _ => Err(format!("`{text}` is not a series of names such as `x1..x10`")),
    }
}

fn numbered(name: &str) -> Option<(&str, usize)> {
    let prefix = name.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((prefix, name[prefix.len()..].parse().ok()?))
}

/// The variables of a key such as `x`, `x, y`, `x1..x10` or `phi*`.
pub fn variables(key: &str, system: &System) -> Result<Vec<VarId>, String> {
    let mut found = Vec::new();
    for part in key.split(',').map(str::trim) {
        if part.contains(['*', '?']) {
            let (pattern, before) = (WildMatch::new(part), found.len());
            found.extend(
                (0..system.variable_count()).filter(|&variable| pattern.matches(&system.name(variable))),
            );
            if found.len() == before {
                return Err(format!("no variable of the model matches `{part}`"));
            }
            continue;
        }
        for name in series(part)? {
            match parse_expr(&name, system).map_err(|error| error.cause)? {
                Expr::Symbol(Symbol::Var(variable)) => found.push(variable),
                _ => return Err(format!("`{name}` is not a variable of the model")),
            }
        }
    }
    Ok(found)
}
