//! Reads the values of one instance, with its parameters put in.

use num_rational::BigRational;
use toml::Spanned;

use super::file::File;
use super::names::words;
use super::values::{Extent, Literal, Table, Text};
use crate::diagnostic::Result;
use crate::format::expression::{SyntaxError, parse_expr};
use crate::model::{Expr, Network, Number, Region, System};
use crate::numeric::Interval;

/// Parameters that use each other can double a text at each level.
const LONGEST_EXPANSION: usize = 1 << 22;
const DEEPEST_NESTING: usize = 16;

#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub file: &'a File,
    pub parameters: &'a Table<Spanned<Literal>>,
}

impl Scope<'_> {
    /// The text with each parameter replaced by its value.
    pub fn expand(&self, text: &Text) -> Result<String> {
        let mut expanded = String::new();
        self.write(text.get_ref(), 0, &mut expanded).map_err(|cause| self.file.fault(text, cause))?;
        Ok(expanded)
    }

    pub fn regions(
        &self,
        text: &Text,
        parse: impl Fn(&str) -> std::result::Result<Vec<Region>, SyntaxError>,
    ) -> Result<Vec<Region>> {
        match parse(&self.expand(text)?) {
            Ok(regions) if regions.is_empty() => Err(self.file.fault(text, "no state meets this condition")),
            parsed => parsed.map_err(|error| self.file.fault(text, error.cause)),
        }
    }

    /// An expression without variables.
    pub fn constant(&self, literal: &Spanned<Literal>) -> Result<Expr> {
        let text = self.expand(&Spanned::new(literal.span(), self.text_of(literal)))?;
        if let Some(number) = Number::parse(text.trim()) {
            return Ok(number.into());
        }
        let fault = |cause: &str| self.file.fault(literal, format!("`{text}` is not a number: {cause}"));
        let expr =
            parse_expr(&text, &System::Network(Network::default())).map_err(|error| fault(&error.cause))?;
        match expr.constant::<Interval>() {
            Some(value) if value.is_finite() => Ok(expr),
            _ => Err(fault("it has no finite value")),
        }
    }

    /// A value that is a decimal number, exactly.
    pub fn number(&self, literal: &Spanned<Literal>) -> Result<Number> {
        match self.constant(literal)? {
            Expr::Number(number) => Ok(number),
            expr => {
                let exact = expr.constant::<BigRational>();
                let nearest =
                    exact.as_ref().and_then(num_traits::ToPrimitive::to_f64).and_then(Number::shortest);
                nearest.filter(|number| Some(number.exact()) == exact).ok_or_else(|| {
                    self.file.fault(literal, "this must come to a decimal of at most 15 digits")
                })
            }
        }
    }

    /// The lowest and the highest value, which may be the same.
    pub fn range(&self, extent: &Spanned<Extent>) -> Result<(Expr, Expr)> {
        let ends = Extent::ends(extent);
        let (lowest, highest) = (self.constant(&ends[0])?, self.constant(&ends[ends.len() - 1])?);
        if lowest.constant::<f64>() > highest.constant::<f64>() {
            return Err(self.file.fault(extent, "this range is empty; write the lower end first"));
        }
        Ok((lowest, highest))
    }

    pub fn text_of(&self, literal: &Spanned<Literal>) -> String {
        match literal.get_ref() {
            Literal::Integer(value) => value.to_string(),
            Literal::Decimal => self.file.text()[literal.span()].replace('_', ""),
            Literal::Expression(text) => text.clone(),
        }
    }

    fn write(&self, text: &str, depth: usize, out: &mut String) -> std::result::Result<(), String> {
        let mut copied = 0;
        for (start, word) in words(text) {
            let Some(value) = self.parameters.get(word) else { continue };
            if depth == DEEPEST_NESTING || out.len() > LONGEST_EXPANSION {
                return Err(format!("the parameter `{word}` is defined by itself, or by too many others"));
            }
            out.push_str(&text[copied..start]);
            out.push('(');
            self.write(&self.text_of(value), depth + 1, out)?;
            out.push(')');
            copied = start + word.len();
        }
        out.push_str(&text[copied..]);
        Ok(())
    }
}
