//! The grammar of arithmetic. It never backtracks, and bounds the depth of what it builds.

use super::token::{Token, Tokens};
use super::{Scope, SyntaxError};
use crate::diagnostic::suggestion;
use crate::format::text::{excerpt, slip};
use crate::model::{Expr, Function, Number};

/// Every pass over an expression recurses, so these limits protect the stack.
const DEEPEST_NESTING: usize = 200;
const TALLEST_TREE: usize = 600;

pub type Parsed<T> = Result<T, SyntaxError>;

/// An expression and the height of its tree.
type Tree = (Expr, usize);

pub struct Parser<'a> {
    pub tokens: Tokens<'a>,
    pub scope: &'a dyn Scope,
    /// How many nodes were copied to multiply out "and" over "or".
    pub copied: usize,
    nesting: usize,
}

pub fn fault<T>(offset: usize, cause: impl Into<String>) -> Parsed<T> {
    Err(SyntaxError { offset, cause: cause.into() })
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, scope: &'a dyn Scope) -> Self {
        Self { tokens: Tokens::new(text), scope, copied: 0, nesting: 0 }
    }

    pub fn expr(&mut self) -> Parsed<Expr> {
        Ok(self.sum()?.0)
    }

    pub fn end(&self, expected: &str) -> Parsed<()> {
        if self.tokens.current == Token::End { Ok(()) } else { self.unexpected(expected) }
    }

    pub fn unexpected<T>(&self, expected: &str) -> Parsed<T> {
        let found = match self.tokens.current {
            Token::End => "the end of the expression".into(),
            Token::Char(c) if !c.is_ascii_graphic() => format!("the character U+{:04X}", u32::from(c)),
            _ => format!("`{}`", excerpt(self.tokens.current_text())),
        };
        let advice = match self.tokens.current {
            Token::Name(word) if ["and", "or"].contains(&&*word.to_lowercase()) => {
                "; write `&` for and, `|` for or".into()
            }
            Token::Char(_) => slip(self.tokens.surroundings()),
            _ => String::new(),
        };
        fault(self.tokens.offset, format!("expected {expected}, but found {found}{advice}"))
    }

    /// Reads `( inner )`, from the opening parenthesis on.
    pub fn parenthesised<T>(&mut self, inner: fn(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let opening = self.tokens.offset;
        self.tokens.advance();
        let content = self.nested(inner)?;
        match self.tokens.current {
            Token::Char(')') => self.tokens.advance(),
            Token::End | Token::And | Token::Or => return fault(opening, "this `(` is never closed"),
            _ => return self.unexpected("an operator or `)`"),
        }
        Ok(content)
    }

    fn nested<T>(&mut self, inner: fn(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == DEEPEST_NESTING {
            return fault(
                self.tokens.offset,
                format!("the expression is nested over {DEEPEST_NESTING} deep"),
            );
        }
        self.nesting += 1;
        let content = inner(self);
        self.nesting -= 1;
        content
    }

    fn sum(&mut self) -> Parsed<Tree> {
        let (first, mut height) = self.product()?;
        if !matches!(self.tokens.current, Token::Char('+' | '-')) {
            return Ok((first, height));
        }
        let mut terms = vec![first];
        while let Token::Char(sign @ ('+' | '-')) = self.tokens.current {
            self.tokens.advance();
            let (term, term_height) = self.product()?;
            height = height.max(term_height + 1);
            terms.push(if sign == '-' { -term } else { term });
        }
        self.above(Expr::Sum(terms), height)
    }

    fn product(&mut self) -> Parsed<Tree> {
        let (mut expr, mut height) = self.signed()?;
        while let Token::Char(operator @ ('*' | '/')) = self.tokens.current {
            self.tokens.advance();
            let offset = self.tokens.offset;
            let (factor, factor_height) = self.signed()?;
            if operator == '/' && matches!(&factor, Expr::Number(number) if number.enclosure().is_zero()) {
                return fault(offset, "division by zero");
            }
            let combined = if operator == '*' { expr * factor } else { expr / factor };
            (expr, height) = self.above(combined, height.max(factor_height))?;
        }
        Ok((expr, height))
    }

    /// A sign binds less tightly than `^`, which groups to the right.
    fn signed(&mut self) -> Parsed<Tree> {
        if let Token::Char(sign @ ('+' | '-')) = self.tokens.current {
            self.tokens.advance();
            let (expr, height) = self.nested(Self::signed)?;
            return if sign == '-' { self.above(-expr, height) } else { Ok((expr, height)) };
        }
        let (base, height) = self.operand()?;
        if !self.tokens.accept(Token::Char('^')) {
            return Ok((base, height));
        }
        let (exponent, exponent_height) = self.nested(Self::signed)?;
        self.above(Expr::Pow(Box::new(base), Box::new(exponent)), height.max(exponent_height))
    }

    fn operand(&mut self) -> Parsed<Tree> {
        let offset = self.tokens.offset;
        match self.tokens.current {
            Token::Number(text) => {
                let Some(number) = Number::parse(text) else {
                    return fault(offset, format!("the number {} is out of range", excerpt(text)));
                };
                self.tokens.advance();
                Ok((number.into(), 1))
            }
            Token::Name(name) => {
                self.tokens.advance();
                if self.tokens.current == Token::Char('(') {
                    let function = function(name).or_else(|cause| fault(offset, cause))?;
                    let (argument, height) = self.parenthesised(Self::sum)?;
                    return self.above(Expr::Call(function, Box::new(argument)), height);
                }
                let primed = self.tokens.accept(Token::Char('\''));
                let meaning = if primed { self.scope.primed(name) } else { self.scope.value(name) };
                Ok((meaning.or_else(|cause| fault(offset, cause))?, 1))
            }
            Token::Char('(') => self.parenthesised(Self::sum),
            _ => self.unexpected("a number, a name or `(`"),
        }
    }

    /// A node whose tallest child has the given height.
    fn above(&self, expr: Expr, height: usize) -> Parsed<Tree> {
        if height >= TALLEST_TREE {
            let cause = format!("the expression has over {TALLEST_TREE} operations inside one another");
            return fault(self.tokens.offset, cause);
        }
        Ok((expr, height + 1))
    }
}

fn function(name: &str) -> Result<Function, String> {
    let names = Function::ALL.map(Function::name);
    match name {
        _ if name.eq_ignore_ascii_case("ln") => Ok(Function::Log),
        "lut" | "reshape" => {
            Err(format!("`{name}(...)` is an extension of HyST, not part of the SpaceEx format"))
        }
        _ => Function::ALL
            .into_iter()
            .find(|function| function.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| {
                let (name, hint) = (excerpt(name), suggestion(name, names));
                format!("there is no function `{name}`, only {}{hint}", names.join(", "))
            }),
    }
}
