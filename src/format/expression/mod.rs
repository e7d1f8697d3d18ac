//! Expressions and conditions as text, in the notation of SpaceEx.

mod condition;
mod names;
mod parser;
mod print;
#[cfg(test)]
mod tests;
mod token;

pub use condition::Conjunction;
pub use print::{Notation, Printer};

use crate::model::{Expr, Region, System};
use names::SystemScope;
use parser::Parser;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct SyntaxError {
    /// The byte of the text at which the fault lies.
    pub offset: usize,
    pub cause: String,
}

/// What the names in a text stand for. An error is the cause of a [`SyntaxError`].
pub trait Scope {
    fn value(&self, name: &str) -> Result<Expr, String>;

    fn primed(&self, name: &str) -> Result<Expr, String> {
        Err(format!("`{name}'` can stand only in a flow or an assignment"))
    }

    /// The position of an automaton, of its location, and its number of locations.
    fn location(&self, _instance: &str, _location: &str) -> Result<(usize, usize, usize), String> {
        Err("`loc(...)` can stand only in the initial or forbidden states".into())
    }

    /// Whether `x := e` and `x = e` give `x` a new value.
    fn assigns(&self) -> bool {
        false
    }
}

/// An arithmetic expression over the variables of `system`, and time.
pub fn parse_expr(text: &str, system: &System) -> Result<Expr, SyntaxError> {
    parse_expr_in(text, &SystemScope::new(system, true))
}

/// A condition on locations, variables and time, as a union.
pub fn parse_regions(text: &str, system: &System) -> Result<Vec<Region>, SyntaxError> {
    regions(text, &SystemScope::new(system, true))
}

/// As [`parse_regions`], but `t` and `time` must be variables of the system.
pub fn parse_initial(text: &str, system: &System) -> Result<Vec<Region>, SyntaxError> {
    regions(text, &SystemScope::new(system, false))
}

pub fn parse_expr_in(text: &str, scope: &dyn Scope) -> Result<Expr, SyntaxError> {
    let mut parser = Parser::new(text, scope);
    let expr = parser.expr()?;
    parser.end("an operator")?;
    Ok(expr)
}

/// The alternatives of a condition: none for `false`, and one without constraints for `true`.
pub fn parse_condition_in(text: &str, scope: &dyn Scope) -> Result<Vec<Conjunction>, SyntaxError> {
    let mut parser = Parser::new(text, scope);
    let alternatives = parser.condition()?;
    parser.end("an operator, `&` or `|`")?;
    Ok(alternatives)
}

fn regions(text: &str, scope: &dyn Scope) -> Result<Vec<Region>, SyntaxError> {
    let possible = parse_condition_in(text, scope)?.into_iter().filter_map(|conjunction| {
        let Conjunction { mut locations, constraints, .. } = conjunction;
        locations.sort_unstable();
        locations.dedup();
        let in_two_places = locations.windows(2).any(|pair| pair[0].0 == pair[1].0);
        (!in_two_places).then_some(Region { locations, constraints })
    });
    Ok(possible.collect())
}
