//! Arithmetic expressions over a model's variables.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{Number, Scalar};

/// A position in a system's list of variables.
pub type VarId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Symbol {
    Var(VarId),
    /// `x'`: the rate of `x` in a flow, its new value in an assignment.
    Primed(VarId),
    /// The time since the start of the run.
    Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Tan,
}

impl Function {
    pub const ALL: [Self; 6] = [Self::Sqrt, Self::Exp, Self::Log, Self::Sin, Self::Cos, Self::Tan];

    pub fn name(self) -> &'static str {
        match self {
            Self::Sqrt => "sqrt",
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Number(Number),
    Pi,
    Symbol(Symbol),
    Neg(Box<Expr>),
    /// Flat, so that a row of a large matrix does not make a deep tree.
    Sum(Vec<Expr>),
    Mul(Box<Expr>, Box<Expr>),
    Div(Box<Expr>, Box<Expr>),
    Pow(Box<Expr>, Box<Expr>),
    Call(Function, Box<Expr>),
}

impl Expr {
    pub fn var(variable: VarId) -> Self {
        Self::Symbol(Symbol::Var(variable))
    }

    pub fn primed(variable: VarId) -> Self {
        Self::Symbol(Symbol::Primed(variable))
    }

    pub fn integer(value: i64) -> Self {
        Self::Number(Number::integer(value))
    }

    /// A decimal literal of the program's own source.
    pub fn decimal(text: &'static str) -> Self {
        Self::Number(Number::parse(text).expect("a decimal literal"))
    }

    pub fn evaluate<T: Scalar>(&self, value_of: &impl Fn(Symbol) -> Option<T>) -> Option<T> {
        match self {
            Self::Number(number) => Some(T::number(number)),
            Self::Pi => T::pi(),
            Self::Symbol(symbol) => value_of(*symbol),
            Self::Neg(a) => Some(a.evaluate(value_of)?.negated()),
            Self::Sum(terms) => T::total(terms.iter().map(|term| term.evaluate(value_of))),
            Self::Mul(a, b) => a.evaluate(value_of)?.times(b.evaluate(value_of)?),
            Self::Div(a, b) => a.evaluate(value_of)?.over(b.evaluate(value_of)?),
            Self::Pow(a, b) => a.evaluate(value_of)?.power(b.evaluate(value_of)?),
            Self::Call(function, a) => a.evaluate(value_of)?.call(*function),
        }
    }

    /// The value of an expression without symbols, as a float, an interval or a rational.
    pub fn constant<T: Scalar>(&self) -> Option<T> {
        self.evaluate(&|_| None)
    }

    /// Calls `visit` for each occurrence of a symbol.
    pub fn visit_symbols(&self, visit: &mut impl FnMut(Symbol)) {
        match self {
            Self::Number(_) | Self::Pi => {}
            Self::Symbol(symbol) => visit(*symbol),
            Self::Neg(a) | Self::Call(_, a) => a.visit_symbols(visit),
            Self::Sum(terms) => terms.iter().for_each(|term| term.visit_symbols(visit)),
            Self::Mul(a, b) | Self::Div(a, b) | Self::Pow(a, b) => {
                a.visit_symbols(visit);
                b.visit_symbols(visit);
            }
        }
    }

    pub fn mentions(&self, is_wanted: impl Fn(Symbol) -> bool) -> bool {
        let mut found = false;
        self.visit_symbols(&mut |symbol| found |= is_wanted(symbol));
        found
    }

    /// Replaces, all at once, the symbols for which `replacement` gives an expression.
    pub fn substitute(&mut self, replacement: &impl Fn(Symbol) -> Option<Expr>) {
        match self {
            Self::Number(_) | Self::Pi => {}
            Self::Symbol(symbol) => {
                if let Some(expr) = replacement(*symbol) {
                    *self = expr;
                }
            }
            Self::Neg(a) | Self::Call(_, a) => a.substitute(replacement),
            Self::Sum(terms) => terms.iter_mut().for_each(|term| term.substitute(replacement)),
            Self::Mul(a, b) | Self::Div(a, b) | Self::Pow(a, b) => {
                a.substitute(replacement);
                b.substitute(replacement);
            }
        }
    }
}

impl From<Number> for Expr {
    fn from(number: Number) -> Self {
        Self::Number(number)
    }
}

impl Neg for Expr {
    type Output = Self;

    fn neg(self) -> Self {
        Self::Neg(Box::new(self))
    }
}

impl Add for Expr {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let mut terms = match self {
            Self::Sum(terms) => terms,
            single => vec![single],
        };
        terms.push(other);
        Self::Sum(terms)
    }
}

impl Sub for Expr {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(-other)
    }
}

impl Mul for Expr {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::Mul(Box::new(self), Box::new(other))
    }
}

impl Div for Expr {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Self::Div(Box::new(self), Box::new(other))
    }
}
