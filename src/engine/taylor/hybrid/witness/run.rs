//! One run at one instant: a thin set that holds its state, and what is known of it exactly.

use num_rational::BigRational;

use crate::engine::hybrid::{Equalities, HalfSpace, Inequality};
use crate::engine::nonlinear::{Reading, Start, Tape, rational};
use crate::engine::taylor::Precision;
use crate::engine::taylor::evaluate::on_models;
use crate::model::{Expr, Horizon, Symbol, Witness};
use crate::numeric::Interval;
use crate::set::taylor::Model;

/// Stands for the time since the last jump.
const AGE: Symbol = Symbol::Var(usize::MAX);
/// Jumps in a row at one instant can double the size of an expression each time.
const LARGEST_ORIGIN: usize = 10_000;

#[derive(Clone)]
pub struct Run<'a> {
    reading: &'a Reading<'a>,
    /// The states and the time, without parameters.
    pub state: Vec<Model>,
    age: Interval,
    equalities: Equalities,
    /// What held when time last stopped, and the coordinates that jumps have changed since, in those terms.
    facts: Vec<HalfSpace>,
    origin: Vec<(Symbol, Expr)>,
}

/// How a stretch of time ends.
pub enum End<'e> {
    After(BigRational),
    /// At an instant at which the expression is 0.
    At(&'e Expr),
}

pub fn substituted(expr: &Expr, values: &[(Symbol, Expr)]) -> Expr {
    let mut expr = expr.clone();
    expr.substitute(&|symbol| {
        values.iter().find(|(known, _)| *known == symbol).map(|(_, value)| value.clone())
    });
    expr
}

impl<'a> Run<'a> {
    /// A run from next to the guide's start, and a witness without segments that starts there.
    pub fn start(
        reading: &'a Reading<'a>,
        start: &Start,
        guide: &Witness,
        precision: Precision,
    ) -> Option<(Self, Witness)> {
        let wish = |id| guide.state.iter().find(|entry| entry.0 == id).map_or(0.0, |entry| entry.1);
        let (values, witness) =
            start.exact_member(&reading.states.iter().map(|&id| wish(id)).collect::<Vec<_>>())?;
        let symbols = reading.states.iter().map(|&id| Symbol::Var(id)).chain([Symbol::Time, AGE]);
        let values: Vec<(Symbol, Expr)> =
            symbols.zip(values.into_iter().chain([Expr::integer(0), Expr::integer(0)])).collect();
        let model =
            |(_, value): &(Symbol, Expr)| Some(Model::constant(precision.basis(0), value.constant()?));
        let state = values[..values.len() - 1].iter().map(model).collect::<Option<_>>()?;
        let facts = start.sides.iter().filter_map(|side| reading.half_space(side)).collect();
        let mut equalities = Equalities::default();
        equalities.assign(&values);
        Some((Self { reading, state, age: Interval::ZERO, equalities, facts, origin: Vec::new() }, witness))
    }

    fn slot(&self, symbol: Symbol) -> Option<usize> {
        match symbol {
            Symbol::Var(variable) => self.reading.states.binary_search(&variable).ok(),
            Symbol::Time => Some(self.reading.states.len()),
            Symbol::Primed(_) => None,
        }
    }

    /// A tape over the coordinates.
    pub fn compile(&self, exprs: &[Expr]) -> Option<Tape> {
        Tape::compile(exprs, self.state.len(), &|symbol| self.slot(symbol)).ok()
    }

    pub fn float(&self, symbol: Symbol) -> Option<f64> {
        Some(self.state[self.slot(symbol)?].centre())
    }

    pub fn range(&self, expr: &Expr) -> Option<Interval> {
        expr.evaluate(&|symbol| Some(self.state[self.slot(symbol)?].range()))
    }

    pub fn exact(&self, symbol: Symbol) -> Option<BigRational> {
        self.equalities.value(&Expr::Symbol(symbol))
    }

    /// True only if the inequality holds.
    pub fn meets(&self, side: &Inequality) -> bool {
        let Some(range) = self.range(&side.excess) else { return false };
        if !range.contains(0.0) {
            return range.hi() < 0.0;
        }
        let follows = |excess: Expr| {
            let half = self.reading.half_space(&Inequality { excess, is_strict: side.is_strict });
            half.is_some_and(|half| half.follows_from(&self.facts))
        };
        let mut known = side.excess.clone();
        known.substitute(&|symbol| rational(&self.exact(symbol)?));
        let value = self.equalities.value(&side.excess).as_ref().and_then(rational);
        // Only a number is free of the terms in which the facts are given.
        let number = value.or_else(|| (!known.mentions(|_| true)).then_some(known));
        number.is_some_and(follows) || follows(substituted(&side.excess, &self.origin))
    }

    /// Notes that an inequality holds.
    pub fn learn(&mut self, side: &Inequality) {
        let excess = substituted(&side.excess, &self.origin);
        self.facts.extend(self.reading.half_space(&Inequality { excess, is_strict: side.is_strict }));
    }

    /// The run at a later `state`, or `None` if its stay may have lasted too long. `rates` has the rates
    /// that are constant, and `duration` holds the time that has passed.
    pub fn later(
        &self,
        state: Vec<Model>,
        rates: &[(Symbol, BigRational)],
        duration: Interval,
        end: End,
    ) -> Option<Self> {
        let (reading, age, equalities) = (self.reading, self.age + duration, self.equalities.clone());
        let mut run = Self { reading, state, age, equalities, facts: Vec::new(), origin: Vec::new() };
        let rate_of = |_: &Equalities, symbol| match symbol {
            Symbol::Time | AGE => Some(BigRational::from_integer(1.into())),
            _ => rates.iter().find(|(known, _)| *known == symbol).map(|(_, rate)| rate.clone()),
        };
        match end {
            End::After(duration) => run.equalities.elapse(rate_of, Some(duration), None),
            End::At(event) => {
                run.equalities.elapse(rate_of, None, Some(event));
                for excess in [event.clone(), -event.clone()] {
                    run.learn(&Inequality { excess, is_strict: false });
                }
            }
        }
        let Horizon::PerStay(limit) = &reading.problem.horizon else { return Some(run) };
        (age.hi() <= limit.enclosure().lo() || run.exact(AGE).is_some_and(|age| age <= limit.exact()))
            .then_some(run)
    }

    /// Gives each coordinate a value, all at once, and starts a new stay.
    pub fn jump(&mut self, values: &[(Symbol, Expr)]) -> Option<()> {
        let exprs: Vec<Expr> = values.iter().map(|(_, value)| value.clone()).collect();
        self.state = on_models(&self.compile(&exprs)?, &self.state).ok()?;
        self.origin =
            values.iter().map(|(symbol, value)| (*symbol, substituted(value, &self.origin))).collect();
        if self.origin.iter().any(|(_, value)| value.size() > LARGEST_ORIGIN) {
            (self.origin, self.facts) = Default::default();
        }
        let changed = values.iter().filter(|(symbol, value)| *value != Expr::Symbol(*symbol)).cloned();
        self.equalities.assign(&changed.chain([(AGE, Expr::integer(0))]).collect::<Vec<_>>());
        self.age = Interval::ZERO;
        Some(())
    }
}
