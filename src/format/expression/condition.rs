//! The grammar of conditions, which are multiplied out into alternatives as they are read.

use super::parser::{Parsed, Parser, fault};
use super::token::Token;
use crate::model::{Constraint, Relation};

/// Multiplying out is exponential, so both its result and its work are limited.
const MOST_ALTERNATIVES: usize = 10_000;
const MOST_COPIED_NODES: usize = 2_000_000;

/// One alternative of a condition.
#[derive(Clone, Debug, Default)]
pub struct Conjunction {
    pub locations: Vec<(usize, usize)>,
    pub constraints: Vec<Constraint>,
    /// Where each constraint starts in the text.
    pub offsets: Vec<usize>,
}

impl Conjunction {
    fn push(&mut self, constraint: Constraint, offset: usize) {
        self.constraints.push(constraint);
        self.offsets.push(offset);
    }

    fn append(&mut self, other: Self) {
        self.locations.extend(other.locations);
        self.constraints.extend(other.constraints);
        self.offsets.extend(other.offsets);
    }

    fn size(&self) -> usize {
        1 + self.locations.len() + self.constraints.iter().map(Constraint::size).sum::<usize>()
    }
}

impl Parser<'_> {
    pub fn condition(&mut self) -> Parsed<Vec<Conjunction>> {
        let mut alternatives = self.conjunction()?;
        while self.tokens.accept(Token::Or) {
            alternatives.extend(self.conjunction()?);
        }
        Ok(alternatives)
    }

    fn conjunction(&mut self) -> Parsed<Vec<Conjunction>> {
        let mut alternatives = self.atom()?;
        while self.tokens.accept(Token::And) {
            let offset = self.tokens.offset;
            let mut next = self.atom()?;
            if let ([only], 1) = (alternatives.as_mut_slice(), next.len()) {
                only.append(next.remove(0));
            } else {
                alternatives = self.multiply(alternatives, &next, offset)?;
            }
        }
        Ok(alternatives)
    }

    fn multiply(
        &mut self,
        left: Vec<Conjunction>,
        right: &[Conjunction],
        offset: usize,
    ) -> Parsed<Vec<Conjunction>> {
        let size = |side: &[Conjunction]| side.iter().map(Conjunction::size).sum::<usize>();
        self.copied += size(right) * left.len();
        if right.len() > 1 {
            self.copied += size(&left) * (right.len() - 1);
        }
        let count = left.len() * right.len();
        if count > MOST_ALTERNATIVES || self.copied > MOST_COPIED_NODES {
            let cause = format!(
                "the condition is too large once `&` is multiplied out over `|` ({count} alternatives)"
            );
            return fault(offset, cause);
        }
        let mut product = Vec::with_capacity(count);
        for first in left {
            for (mut both, second) in std::iter::repeat_n(first, right.len()).zip(right) {
                both.append(second.clone());
                product.push(both);
            }
        }
        Ok(product)
    }

    fn atom(&mut self) -> Parsed<Vec<Conjunction>> {
        match self.tokens.current {
            Token::Char('(') if opens_condition(self.tokens.rest()) => self.parenthesised(Self::condition),
            Token::Name(name) if name.eq_ignore_ascii_case("loc") && self.tokens.rest().starts_with('(') => {
                self.location()
            }
            Token::Name(truth @ ("true" | "false")) => {
                self.tokens.advance();
                Ok(if truth == "true" { vec![Conjunction::default()] } else { Vec::new() })
            }
            Token::Char('!') => fault(self.tokens.offset, "`!` is not supported; turn the comparison round"),
            _ => self.comparison(),
        }
    }

    fn location(&mut self) -> Parsed<Vec<Conjunction>> {
        let offset = self.tokens.offset;
        self.tokens.advance();
        let instance = self.parenthesised(|parser| Ok(parser.tokens.take_until(&[')', '&', '|', '='])))?;
        let equal = self.tokens.accept(Token::Compare(Relation::Equal));
        if !equal && !self.tokens.accept(Token::Differs) {
            return self.unexpected("`==` and the name of a location");
        }
        let name = self.tokens.take_until(&[')', '&', '|']);
        let (automaton, named, count) =
            self.scope.location(instance, name).or_else(|cause| fault(offset, cause))?;
        let at = |location| Conjunction { locations: vec![(automaton, location)], ..Conjunction::default() };
        Ok(if equal { vec![at(named)] } else { (0..count).filter(|&other| other != named).map(at).collect() })
    }

    /// `a <= b`, a chain `a <= b <= c`, `a != b` or an assignment.
    fn comparison(&mut self) -> Parsed<Vec<Conjunction>> {
        let offset = self.tokens.offset;
        let assigned = match self.tokens.current {
            Token::Name(name) if self.scope.assigns() && self.tokens.rest().starts_with([':', '=']) => {
                Some(name)
            }
            _ => None,
        };
        let mut left = self.expr()?;
        let mut chain = Conjunction::default();
        if self.tokens.accept(Token::Differs) {
            let right = self.expr()?;
            let side = |relation| {
                let mut side = Conjunction::default();
                side.push(Constraint::new(left.clone(), relation, right.clone()), offset);
                side
            };
            return Ok(vec![side(Relation::Less), side(Relation::Greater)]);
        }
        loop {
            let operator = self.tokens.current;
            let first = chain.constraints.is_empty();
            let relation = match operator {
                Token::Compare(relation) => relation,
                Token::Assign if self.scope.assigns() && first => Relation::Equal,
                Token::Assign => {
                    return fault(self.tokens.offset, "`:=` can only follow a variable in an assignment");
                }
                _ => return self.unexpected("an operator or a comparison such as `<=`"),
            };
            self.tokens.advance();
            let right = self.expr()?;
            if let Some(name) =
                assigned.filter(|_| first && (operator == Token::Assign || !right.has_primes()))
            {
                left = self.scope.primed(name).or_else(|cause| fault(offset, cause))?;
            }
            let next = matches!(self.tokens.current, Token::Compare(_)).then(|| right.clone());
            chain.push(Constraint::new(left, relation, right), offset);
            match next {
                Some(middle) => left = middle,
                None => return Ok(vec![chain]),
            }
        }
    }
}

/// Whether the parenthesis before `inside` holds a condition, not the start of an expression.
fn opens_condition(inside: &str) -> bool {
    let mut depth = 0usize;
    for (position, byte) in inside.bytes().enumerate() {
        match byte {
            b'<' | b'>' | b'=' | b'&' | b'|' => return true,
            b'(' => depth += 1,
            b')' if depth == 0 => {
                let word = inside[..position].trim_matches(|c: char| c.is_whitespace() || "()".contains(c));
                return matches!(word, "true" | "false");
            }
            b')' => depth -= 1,
            _ => {}
        }
    }
    false
}
