//! On which side of its true value a measure lies when it is computed from sound bounds.

use serde::{Deserialize, Serialize};

use super::quantity::Quantity;
use crate::model::{Expr, Function, Symbol};
use crate::numeric::Interval;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    /// Never below the true value.
    Upper,
    /// Never above it.
    Lower,
    /// A count, or a formula that mixes both sides.
    #[serde(other)]
    Neither,
}

impl Side {
    fn flipped(self) -> Self {
        match self {
            Self::Upper => Self::Lower,
            Self::Lower => Self::Upper,
            Self::Neither => Self::Neither,
        }
    }

    fn shared(self, other: Self) -> Self {
        if self == other { self } else { Self::Neither }
    }

    fn scaled(self, factor: Interval) -> Self {
        match factor {
            _ if factor.lo() >= 0.0 => self,
            _ if factor.hi() <= 0.0 => self.flipped(),
            _ => Self::Neither,
        }
    }
}

/// A function that rises with an operand keeps its side, and one that falls flips it.
pub fn of(expr: &Expr, quantities: &[Quantity]) -> Side {
    let side = |operand: &Expr| of(operand, quantities);
    let rises = |operand: &Expr| is_never_negative(operand, quantities);
    let constant = |operand: &Expr| operand.constant::<Interval>();
    match expr {
        Expr::Symbol(Symbol::Var(position)) => quantities[*position].side(),
        Expr::Neg(a) => side(a).flipped(),
        Expr::Sum(terms) => {
            let varying = terms.iter().filter(|term| constant(term).is_none());
            varying.map(side).reduce(Side::shared).unwrap_or(Side::Neither)
        }
        Expr::Mul(a, b) => match (constant(a), constant(b)) {
            (Some(factor), _) => side(b).scaled(factor),
            (_, Some(factor)) => side(a).scaled(factor),
            _ if rises(a) && rises(b) => side(a).shared(side(b)),
            _ => Side::Neither,
        },
        Expr::Div(a, b) => constant(b).map_or(Side::Neither, |divisor| side(a).scaled(divisor)),
        Expr::Pow(a, b) if rises(a) => constant(b).map_or(Side::Neither, |exponent| side(a).scaled(exponent)),
        Expr::Call(Function::Sqrt | Function::Exp | Function::Log, a) => side(a),
        _ => Side::Neither,
    }
}

fn is_never_negative(expr: &Expr, quantities: &[Quantity]) -> bool {
    let holds = |operand: &Expr| is_never_negative(operand, quantities);
    match expr {
        Expr::Symbol(Symbol::Var(position)) => quantities[*position].is_never_negative(),
        Expr::Sum(terms) => terms.iter().all(holds),
        Expr::Mul(a, b) | Expr::Div(a, b) => holds(a) && holds(b),
        Expr::Pow(a, _) => holds(a),
        Expr::Call(Function::Sqrt | Function::Exp, _) => true,
        _ => expr.constant::<Interval>().is_some_and(|value| value.lo() >= 0.0),
    }
}
