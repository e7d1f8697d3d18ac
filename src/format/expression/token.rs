//! Splits the text of an expression into tokens.

use winnow::Parser;
use winnow::ascii::{digit0, digit1};
use winnow::combinator::{alt, dispatch, empty, opt, peek};
use winnow::error::EmptyError;
use winnow::token::{any, one_of, take_while};

use crate::model::Relation;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    Number(&'a str),
    Name(&'a str),
    Compare(Relation),
    Differs,
    Assign,
    And,
    Or,
    Char(char),
    End,
}

/// A text with one token of lookahead.
pub struct Tokens<'a> {
    text: &'a str,
    rest: &'a str,
    pub current: Token<'a>,
    /// Where `current` starts. For the end, that is just after the last token.
    pub offset: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        let text = text.trim_end();
        let mut tokens = Self { text, rest: text, current: Token::End, offset: 0 };
        tokens.advance();
        tokens
    }

    pub fn advance(&mut self) {
        self.rest = self.rest.trim_start();
        self.offset = self.text.len() - self.rest.len();
        self.current = token(&mut self.rest).unwrap_or(Token::End);
    }

    /// Moves past the current token if it is `wanted`.
    pub fn accept(&mut self, wanted: Token<'_>) -> bool {
        let found = self.current == wanted;
        if found {
            self.advance();
        }
        found
    }

    pub fn current_text(&self) -> &'a str {
        &self.text[self.offset..self.text.len() - self.rest.len()]
    }

    /// The current token with the digits on both sides of it.
    pub fn surroundings(&self) -> &'a str {
        let is_digit = |c: char| c.is_ascii_digit();
        let start = self.text[..self.offset].trim_end_matches(is_digit).len();
        &self.text[start..self.text.len() - self.rest.trim_start_matches(is_digit).len()]
    }

    /// The text after the current token.
    pub fn rest(&self) -> &'a str {
        self.rest.trim_start()
    }

    /// Takes the text from the current token up to one of `ends`: names of locations can be anything.
    pub fn take_until(&mut self, ends: &[char]) -> &'a str {
        let ahead = &self.text[self.offset..];
        let (taken, rest) = ahead.split_at(ahead.find(ends).unwrap_or(ahead.len()));
        self.rest = rest;
        self.advance();
        taken.trim_end()
    }
}

fn token<'a>(input: &mut &'a str) -> Result<Token<'a>, EmptyError> {
    let in_name = |c: char| c.is_alphanumeric() || c == '_' || c == '.';
    dispatch! {peek(any);
        '0'..='9' | '.' => alt((number.map(Token::Number), any.map(Token::Char))),
        c if c.is_alphabetic() || c == '_' => take_while(1.., in_name).map(Token::Name),
        _ => operator,
    }
    .parse_next(input)
}

fn number<'a>(input: &mut &'a str) -> Result<&'a str, EmptyError> {
    let mantissa = alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void()));
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    (mantissa, opt(exponent)).take().parse_next(input)
}

fn operator<'a>(input: &mut &'a str) -> Result<Token<'a>, EmptyError> {
    let with_equals = |with: Token<'a>, without: Token<'a>| alt(('='.value(with), empty.value(without)));
    dispatch! {any;
        '&' => opt('&').value(Token::And),
        '|' => opt('|').value(Token::Or),
        '=' => opt('=').value(Token::Compare(Relation::Equal)),
        '<' => with_equals(Token::Compare(Relation::AtMost), Token::Compare(Relation::Less)),
        '>' => with_equals(Token::Compare(Relation::AtLeast), Token::Compare(Relation::Greater)),
        '!' => with_equals(Token::Differs, Token::Char('!')),
        ':' => with_equals(Token::Assign, Token::Char(':')),
        other => empty.value(Token::Char(other)),
    }
    .parse_next(input)
}
