//! One run at one instant.

use std::collections::HashMap;
use std::rc::Rc;

use num_traits::{Signed, Zero};

use crate::engine::hybrid::affine::Setting;
use crate::engine::hybrid::{Equalities, Inequality, settle};
use crate::model::product::{Mode, Role};
use crate::model::{Expr, Region, Symbol};
use crate::numeric::Interval;
use crate::set::{Constrained, Form};

/// The coordinates are all variables, then the time in this stay, the time, and the constant 1.
#[derive(Clone)]
pub struct Run<'a> {
    setting: &'a Setting<'a>,
    /// Holds the state, and has no limits.
    pub set: Constrained,
    pub equalities: Equalities,
    /// An expression that is 0 at this instant, whether or not it is rational.
    pub event: Option<Expr>,
    /// In discrete time: the number of this sample, and whether a step has followed the last jump.
    pub sample: u64,
    pub has_stepped: bool,
    /// The values of the variables that never change.
    constants: Rc<[Option<Expr>]>,
}

impl<'a> Run<'a> {
    pub fn start(
        setting: &'a Setting<'a>,
        mode: &Mode,
        region: &Region,
        floats: &HashMap<Symbol, f64>,
    ) -> Option<Self> {
        let count = mode.roles.len();
        let mut ranges = vec![Interval::ZERO; count + 2];
        ranges.push(Interval::ONE);
        let (set, constants) = (Constrained::from_box(&ranges), vec![None; count].into());
        let mut run = Self {
            setting,
            set,
            equalities: Equalities::default(),
            event: None,
            sample: 0,
            has_stepped: false,
            constants,
        };
        run.assign(&[(run.stay_clock(), Expr::integer(0)), (Symbol::Time, Expr::integer(0))])?;

        let unknowns = (0..count).filter(|&id| !matches!(mode.roles[id], Role::Output(_))).map(Symbol::Var);
        let wished: Vec<(Symbol, f64)> =
            unknowns.map(|symbol| (symbol, floats.get(&symbol).copied().unwrap_or(0.0))).collect();
        let sides =
            run.resolved_all(mode, region.constraints.iter().chain(&mode.invariant).flat_map(Inequality::of));
        let mut values = run.choose(&wished, sides)?;
        values.iter_mut().for_each(|(_, value)| value.substitute(&|_| Some(Expr::integer(0))));
        run.assign(&values)?;
        let value_of = |id: usize| {
            values.iter().find(|(symbol, _)| *symbol == Symbol::Var(id)).map(|(_, value)| value.clone())
        };
        let is_unchanging = setting.network.unchanging_variables();
        run.constants = (0..count).map(|id| value_of(id).filter(|_| is_unchanging[id])).collect();
        Some(run)
    }

    pub fn size(&self) -> usize {
        self.set.coordinates.len()
    }

    pub fn stay_clock(&self) -> Symbol {
        Symbol::Var(self.setting.network.variables.len())
    }

    fn coordinate(&self, symbol: Symbol) -> Option<usize> {
        match symbol {
            Symbol::Var(variable) => Some(variable),
            Symbol::Time => Some(self.size() - 2),
            Symbol::Primed(_) => None,
        }
    }

    pub fn float(&self, symbol: Symbol) -> Option<f64> {
        Some(self.set.coordinates[self.coordinate(symbol)?].centre)
    }

    pub fn resolved(&self, mode: &Mode, mut expr: Expr) -> Expr {
        mode.resolve(&mut expr);
        expr.substitute(&|symbol| match symbol {
            Symbol::Var(variable) => self.constants[variable].clone(),
            _ => None,
        });
        expr
    }

    pub fn resolved_all(&self, mode: &Mode, sides: impl IntoIterator<Item = Inequality>) -> Vec<Inequality> {
        sides
            .into_iter()
            .map(|side| Inequality { excess: self.resolved(mode, side.excess), ..side })
            .collect()
    }

    pub fn form(&self, expr: &Expr) -> Option<Form> {
        let affine = expr.affine::<Interval>()?;
        let terms = affine.terms.iter().filter(|(_, factor)| !factor.is_zero());
        let terms =
            terms.map(|&(symbol, factor)| Some((self.coordinate(symbol)?, factor))).collect::<Option<_>>()?;
        Some(Form { terms, constant: affine.constant })
    }

    /// True only if the inequality holds.
    pub fn meets(&self, side: &Inequality) -> bool {
        let range = self.form(&side.excess).map_or(Interval::ENTIRE, |form| self.set.row(&form).range());
        if !range.contains(0.0) {
            return range.hi() < 0.0;
        }
        match self.equalities.value(&side.excess) {
            Some(value) => value.is_negative() || (value.is_zero() && !side.is_strict),
            None => {
                !side.is_strict
                    && self.event.as_ref().is_some_and(|event| is_same_boundary(event, &side.excess))
            }
        }
    }

    /// Exact values near the wished ones that are proved to meet the inequalities.
    pub fn choose(&self, wished: &[(Symbol, f64)], sides: Vec<Inequality>) -> Option<Vec<(Symbol, Expr)>> {
        let (values, open) = settle(wished, sides, &|symbol| self.float(symbol))?;
        open.iter().all(|side| self.meets(side)).then_some(values)
    }

    pub fn assign(&mut self, assignments: &[(Symbol, Expr)]) -> Option<()> {
        let row = |(symbol, value): &(Symbol, Expr)| {
            Some((self.coordinate(*symbol)?, self.set.row(&self.form(value)?)))
        };
        for (index, row) in assignments.iter().map(row).collect::<Option<Vec<_>>>()? {
            self.set.coordinates[index] = row;
        }
        self.equalities.assign(assignments);
        let is_changed = |symbol| assignments.iter().any(|(changed, _)| *changed == symbol);
        self.event.take_if(|event| event.mentions(is_changed));
        Some(())
    }
}

/// Whether two expressions are written with the same terms, or all of them negated.
fn is_same_boundary(a: &Expr, b: &Expr) -> bool {
    fn collect<'e>(expr: &'e Expr, sign: bool, terms: &mut Vec<(bool, &'e Expr)>) {
        match expr {
            Expr::Sum(parts) => parts.iter().for_each(|part| collect(part, sign, terms)),
            Expr::Neg(inner) => collect(inner, !sign, terms),
            _ => terms.push((sign, expr)),
        }
    }
    [true, false].into_iter().any(|sign| {
        let mut terms = Vec::new();
        collect(a, true, &mut terms);
        collect(b, sign, &mut terms);
        let count = |wanted: (bool, &Expr)| terms.iter().filter(|term| **term == wanted).count();
        terms.iter().all(|&(_, term)| count((true, term)) == count((false, term)))
    })
}
