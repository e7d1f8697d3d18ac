//! Derivatives of expressions, for where a tape will not do: to compare them, or to make a flow.

use crate::model::{Expr, Function, Symbol};

/// The rate of `expr`, given that of each symbol. `None` if a symbol in it has none.
pub fn derivative(expr: &Expr, rate_of: &dyn Fn(Symbol) -> Option<Expr>) -> Option<Expr> {
    let of = |part: &Expr| derivative(part, rate_of);
    let call = |function, argument: &Expr| Expr::Call(function, Box::new(argument.clone()));
    Some(match expr {
        Expr::Number(_) | Expr::Pi => Expr::integer(0),
        Expr::Symbol(symbol) => rate_of(*symbol)?,
        Expr::Neg(a) => times(Expr::integer(-1), of(a)?),
        Expr::Sum(terms) => sum(terms.iter().map(of).collect::<Option<_>>()?),
        Expr::Mul(a, b) => sum(vec![times((**b).clone(), of(a)?), times((**a).clone(), of(b)?)]),
        Expr::Div(a, b) => {
            let numerator = sum(vec![of(a)?, times(-expr.clone(), of(b)?)]);
            times(Expr::integer(1) / (**b).clone(), numerator)
        }
        Expr::Pow(a, b) => {
            let lower = Expr::Pow(a.clone(), Box::new((**b).clone() - Expr::integer(1)));
            let by_exponent = times(expr.clone() * call(Function::Log, a), of(b)?);
            sum(vec![times((**b).clone() * lower, of(a)?), by_exponent])
        }
        Expr::Call(function, a) => {
            let outer = match function {
                Function::Sqrt => Expr::decimal("0.5") / expr.clone(),
                Function::Exp => expr.clone(),
                Function::Log => Expr::integer(1) / (**a).clone(),
                Function::Sin => call(Function::Cos, a),
                Function::Cos => -call(Function::Sin, a),
                Function::Tan => Expr::integer(1) + expr.clone() * expr.clone(),
            };
            times(outer, of(a)?)
        }
    })
}

fn is_nought(expr: &Expr) -> bool {
    matches!(expr, Expr::Number(_)) && expr.is_zero()
}

fn times(factor: Expr, rate: Expr) -> Expr {
    if is_nought(&rate) { rate } else { factor * rate }
}

fn sum(mut terms: Vec<Expr>) -> Expr {
    terms.retain(|term| !is_nought(term));
    if terms.is_empty() { Expr::integer(0) } else { Expr::Sum(terms) }
}
