//! Writes expressions so that every tool's grammar groups them alike.

use std::borrow::Cow;

use crate::model::{Constraint, Expr, Number, Region, Relation, Symbol, System};

/// The spellings in which the languages of the tools differ. The default is that of SpaceEx.
pub trait Notation {
    fn symbol(&self, symbol: Symbol) -> Cow<'_, str>;

    fn pi(&self) -> &str {
        "pi"
    }

    fn equal(&self) -> &str {
        "=="
    }
}

impl Notation for System {
    fn symbol(&self, symbol: Symbol) -> Cow<'_, str> {
        match symbol {
            Symbol::Var(variable) => self.name(variable),
            Symbol::Primed(variable) => format!("{}'", self.name(variable)).into(),
            Symbol::Time => "time".into(),
        }
    }
}

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Sum,
    /// Starts with a minus sign.
    Signed,
    Product,
    Power,
    Operand,
}

/// `Printer(&system).expr(&e)` is `e` with the system's own names.
#[derive(Clone, Copy)]
pub struct Printer<'a>(pub &'a dyn Notation);

impl<'a> Printer<'a> {
    pub fn relation(self, relation: Relation) -> &'a str {
        match relation {
            Relation::Less => "<",
            Relation::AtMost => "<=",
            Relation::Equal => self.0.equal(),
            Relation::AtLeast => ">=",
            Relation::Greater => ">",
        }
    }

    pub fn expr(self, expr: &Expr) -> String {
        let mut out = String::new();
        self.write(&mut out, expr, Binding::Sum);
        out
    }

    pub fn constraint(self, constraint: &Constraint) -> String {
        let relation = self.relation(constraint.relation);
        format!("{} {relation} {}", self.expr(&constraint.left), self.expr(&constraint.right))
    }

    /// A union in SpaceEx's notation. `location` writes the term for an automaton's location.
    pub fn regions(self, regions: &[Region], location: impl Fn(usize, usize) -> String) -> String {
        let alternative = |region: &Region| {
            let locations = region.locations.iter().map(|&(automaton, at)| location(automaton, at));
            let terms: Vec<String> = locations
                .chain(region.constraints.iter().map(|constraint| self.constraint(constraint)))
                .collect();
            match terms.len() {
                0 => "true".into(),
                2.. if regions.len() > 1 => format!("({})", terms.join(" & ")),
                _ => terms.join(" & "),
            }
        };
        if regions.is_empty() {
            return "false".into();
        }
        regions.iter().map(alternative).collect::<Vec<_>>().join(" | ")
    }

    fn write(self, out: &mut String, expr: &Expr, at_least: Binding) {
        if binding(expr) < at_least {
            out.push('(');
            self.write(out, expr, Binding::Sum);
            return out.push(')');
        }
        match expr {
            Expr::Number(number) => write_number(out, number),
            Expr::Pi => out.push_str(self.0.pi()),
            Expr::Symbol(symbol) => out.push_str(&self.0.symbol(*symbol)),
            Expr::Neg(a) => {
                out.push('-');
                // Some grammars read -x^2 as (-x)^2.
                self.write(out, a, if starts_with_power(a) { Binding::Operand } else { Binding::Product });
            }
            Expr::Sum(terms) => self.write_sum(out, terms),
            Expr::Mul(a, b) | Expr::Div(a, b) => {
                self.write(out, a, Binding::Signed);
                out.push(if matches!(expr, Expr::Mul(..)) { '*' } else { '/' });
                self.write(out, b, Binding::Power);
            }
            Expr::Pow(a, b) => {
                self.write(out, a, Binding::Operand);
                out.push('^');
                self.write(out, b, Binding::Operand);
            }
            Expr::Call(function, a) => {
                out.push_str(function.name());
                out.push('(');
                self.write(out, a, Binding::Sum);
                out.push(')');
            }
        }
    }

    fn write_sum(self, out: &mut String, terms: &[Expr]) {
        let Some((first, others)) = terms.split_first() else { return out.push('0') };
        self.write(out, first, Binding::Signed);
        for term in others {
            if let Expr::Neg(subtracted) = term {
                out.push_str(" - ");
                self.write(out, subtracted, Binding::Product);
            } else {
                let start = out.len();
                out.push_str(" + ");
                self.write(out, term, Binding::Signed);
                if out[start..].starts_with(" + -") {
                    out.replace_range(start..start + 4, " - ");
                }
            }
        }
    }
}

fn binding(expr: &Expr) -> Binding {
    match expr {
        Expr::Sum(_) => Binding::Sum,
        Expr::Neg(_) => Binding::Signed,
        Expr::Number(number) if number.nearest().is_sign_negative() => Binding::Signed,
        Expr::Mul(a, _) | Expr::Div(a, _) if binding(a) == Binding::Signed => Binding::Signed,
        Expr::Mul(..) | Expr::Div(..) => Binding::Product,
        Expr::Pow(..) => Binding::Power,
        _ => Binding::Operand,
    }
}

fn starts_with_power(expr: &Expr) -> bool {
    match expr {
        Expr::Mul(a, _) | Expr::Div(a, _) => starts_with_power(a),
        _ => matches!(expr, Expr::Pow(..)),
    }
}

/// The digits as they were typed, with one on each side of the point.
fn write_number(out: &mut String, number: &Number) {
    let mut after_digit = false;
    let text = number.to_string();
    let mut characters = text.trim_start_matches('+').chars().peekable();
    while let Some(c) = characters.next() {
        if c == '.' && !after_digit {
            out.push('0');
        }
        out.push(c.to_ascii_lowercase());
        if c == '.' && !characters.peek().is_some_and(char::is_ascii_digit) {
            out.push('0');
        }
        after_digit = c.is_ascii_digit();
    }
}
