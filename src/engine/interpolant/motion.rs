//! How the coordinates move in one mode.

use std::cell::Cell;
use std::rc::Rc;

use super::dynamics::Dynamics;
use super::layout::Scope;
use super::lp::{Coefficient, Form, Rational, Row, Solver};
use super::{Result, integrals};
use crate::engine::hybrid::Inequality;
use crate::engine::hybrid::affine::effort::Meter;
use crate::model::product::Role;
use crate::model::{Constraint, Expr, Symbol};
use crate::numeric::Interval;

pub enum Motion<'a, T> {
    Straight(Cone<T>),
    Curved(Box<Dynamics<'a>>),
}

/// Rates that do not depend on the state. The forms are in the coordinates, which none of them
/// names, and then the `signals`.
pub struct Cone<T> {
    /// The inputs, and the rates that are only bounded.
    pub signals: Vec<Symbol>,
    pub rates: Vec<Form<T>>,
    pub limits: Vec<Row<T>>,
}

impl<'a, T: Coefficient> Motion<'a, T> {
    /// The extras of the scope are the mode's inputs.
    pub fn new(scope: Scope, meter: &'a Meter, flows: &Rc<Cell<usize>>) -> Result<Self> {
        let (mode, size) = (scope.mode, scope.layout.size());
        let rate = |symbol: &Symbol| match *symbol {
            Symbol::Var(id) => match &mode.roles[id] {
                Role::Flow(rate) => rate.clone(),
                Role::BoundedRate => Expr::primed(id),
                _ => Expr::integer(0),
            },
            _ => Expr::integer((!mode.urgent).into()),
        };
        let rates: Vec<Expr> = scope.layout.coordinates.iter().map(rate).collect();
        let bounded = scope.layout.coordinates.iter().filter_map(|symbol| match *symbol {
            Symbol::Var(id) if mode.roles[id] == Role::BoundedRate => Some(Symbol::Primed(id)),
            _ => None,
        });
        let mut signals: Vec<Symbol> = scope.extras.iter().copied().chain(bounded).collect();
        if !rates.iter().any(|rate| rate.mentions(|symbol| signals.contains(&symbol))) {
            signals.clear();
        }
        let scope = Scope { extras: &signals, ..scope };
        let constraints: Vec<&Constraint> = mode.rate_constraints.iter().chain(&mode.invariant).collect();
        let limiting = constraints.iter().filter(|each| each.mentions(|symbol| signals.contains(&symbol)));
        let sides: Vec<Inequality> = limiting.copied().flat_map(Inequality::of).collect();
        let limits: Vec<Row<T>> = scope.rows(&sides, "a bound on a rate or an input")?;
        let forms = rates.iter().map(|rate| scope.required(rate, "a flow")).collect::<Result<Vec<_>>>()?;
        let names_state = |form: &Form<T>| form.terms.first().is_some_and(|(column, _)| *column < size);
        if !forms.iter().chain(limits.iter().map(|row| &row.form)).any(names_state) {
            return Ok(Self::Straight(Cone { signals, rates: forms, limits }));
        } else if T::IS_EXACT {
            return Err(scope.refusal("a rate depends on the state"));
        }

        let (mut rates, mut ranges) = (rates, vec![Interval::ZERO; signals.len()]);
        for (&signal, range) in signals.iter().zip(&mut ranges) {
            if rates.iter().any(|rate| rate.mentions(|symbol| symbol == signal)) {
                let centre;
                (centre, *range) = band(scope, signal, &constraints)?;
                let value = centre + Expr::Symbol(signal);
                rates
                    .iter_mut()
                    .for_each(|rate| rate.substitute(&|symbol| (symbol == signal).then(|| value.clone())));
            }
        }
        let forms = rates.iter().map(|rate| scope.required(rate, "a flow")).collect::<Result<Vec<_>>>()?;
        let mut dynamics = Dynamics::new(&forms, &ranges, meter, flows.clone());
        let exact = rates.iter().map(|rate| scope.form(rate)).collect::<Option<Vec<_>>>();
        dynamics.integrals = exact.map_or(Vec::new(), |exact| integrals::linear(&exact, scope.width()));
        Ok(Self::Curved(Box::new(dynamics)))
    }
}

/// An expression in the state, and a bounded range of the signal less that expression.
fn band(scope: Scope, signal: Symbol, constraints: &[&Constraint]) -> Result<(Expr, Interval)> {
    let sides: Vec<Inequality> = constraints.iter().copied().flat_map(Inequality::of).collect();
    let edges = constraints.iter().filter_map(|constraint| Some(constraint.solved_for(signal)?.1));
    let moving =
        edges.filter(|edge| edge.mentions(|_| true) && !edge.mentions(|other| scope.extras.contains(&other)));
    let bands = moving.chain([Expr::integer(0)]).filter_map(|centre| {
        let offset = Expr::Symbol(signal) - centre.clone();
        let range =
            range::<Rational>(scope, &offset, &sides).or_else(|| range::<Interval>(scope, &offset, &sides));
        Some((centre, range?))
    });
    bands.min_by(|a, b| a.1.width().total_cmp(&b.1.width())).ok_or_else(|| {
        let name = |id: usize| &scope.layout.setting.network.variables[id].name;
        scope.refusal(&match signal {
            Symbol::Var(id) => format!("the input `{}` has no bounds", name(id)),
            Symbol::Primed(id) => format!("the rate of `{}` has no bounds", name(id)),
            Symbol::Time => "the time is an input".into(),
        })
    })
}

fn range<T: Coefficient>(scope: Scope, expr: &Expr, sides: &[Inequality]) -> Option<Interval> {
    let form = scope.form::<T>(expr)?;
    let Ok(mut solver) = scope.program::<T>(sides).solver() else { return Some(Interval::ZERO) };
    let [upper, lower] = [form.clone(), form.negated()].map(|side| solver.maximise(&side).bound.height());
    Some(Interval::new(-lower, upper)).filter(|range| range.is_finite())
}
