//! Exact linear equalities that hold at one instant of one run.
//!
//! A run that jumps on a boundary is on it exactly, and a clock at its bound is at it exactly.
//! Intervals cannot show that such a run meets a constraint on that boundary; these can.

use num_rational::BigRational;
use num_traits::Zero;

use crate::model::{Affine, Expr, Scalar, Symbol};

type Exact = Affine<BigRational>;

/// An equality with longer numbers is forgotten, which is always sound.
const LONGEST_BITS: u64 = 2000;
/// Stands for the length of a stretch of time.
const DURATION: Symbol = Symbol::Primed(usize::MAX);

/// Forms that are 0. The first symbol of each has the factor 1 and is in no later form.
#[derive(Clone, Debug, Default)]
pub struct Equalities {
    forms: Vec<Exact>,
}

impl Equalities {
    /// The value of an expression, if the equalities fix it.
    pub fn value(&self, expr: &Expr) -> Option<BigRational> {
        let rest = self.reduced(expr.affine()?);
        rest.terms.is_empty().then_some(rest.constant)
    }

    /// Changes the values of some symbols, all at once, to expressions in the old values.
    pub fn assign(&mut self, assignments: &[(Symbol, Expr)]) {
        for (position, (_, value)) in assignments.iter().enumerate() {
            self.learn((Expr::primed(position) - value.clone()).affine());
        }
        assignments.iter().for_each(|(symbol, _)| self.forget(*symbol));
        self.rewrite(|symbol| match symbol {
            Symbol::Primed(position) => Some(single(assignments[position].0)),
            _ => None,
        });
    }

    /// Lets time pass. `rate_of` gives the rate of a symbol if it is constant. The stretch has the
    /// given `duration`, or ends at an instant at which `event` is 0.
    pub fn elapse(
        &mut self,
        rate_of: impl Fn(&Self, Symbol) -> Option<BigRational>,
        duration: Option<BigRational>,
        event: Option<&Expr>,
    ) {
        let mut symbols: Vec<Symbol> =
            self.forms.iter().flat_map(|form| &form.terms).map(|term| term.0).collect();
        symbols.sort_unstable();
        symbols.dedup();
        let rates: Vec<Option<BigRational>> = symbols.iter().map(|&symbol| rate_of(self, symbol)).collect();
        symbols
            .iter()
            .zip(&rates)
            .filter(|(_, rate)| rate.is_none())
            .for_each(|(&symbol, _)| self.forget(symbol));
        // The old value is the new one less rate × duration.
        self.rewrite(|symbol| {
            let rate = rates[symbols.binary_search(&symbol).ok()?].clone()?;
            Some(plus_multiple(single(symbol), -rate, &single(DURATION)))
        });
        self.learn(duration.map(|duration| single(DURATION).plus(Exact::from_constant(-duration))));
        self.learn(event.and_then(Expr::affine));
        self.forget(DURATION);
    }

    fn reduced(&self, mut form: Exact) -> Exact {
        form.terms.retain(|(_, factor)| !factor.is_zero());
        self.forms.iter().fold(form, |form, known| match form.coefficient(known.terms[0].0).cloned() {
            Some(factor) => plus_multiple(form, -factor, known),
            None => form,
        })
    }

    fn learn(&mut self, form: Option<Exact>) {
        let Some(form) = form.map(|form| self.reduced(form)) else { return };
        let Some((_, leading)) = form.terms.first() else { return };
        let form = plus_multiple(Exact::whole(0), leading.recip(), &form);
        let is_short = |number: &BigRational| number.numer().bits() + number.denom().bits() <= LONGEST_BITS;
        if is_short(&form.constant) && form.terms.iter().all(|(_, factor)| is_short(factor)) {
            self.forms.push(form);
        }
    }

    /// Keeps what follows about the other symbols.
    fn forget(&mut self, symbol: Symbol) {
        let Some(position) = self.forms.iter().position(|form| form.coefficient(symbol).is_some()) else {
            return;
        };
        let mut later = self.forms.split_off(position).into_iter();
        let Some(pivot) = later.next() else { return };
        for form in later {
            let ratio =
                form.coefficient(symbol).zip(pivot.coefficient(symbol)).map(|(own, other)| own / other);
            self.learn(Some(match ratio {
                Some(ratio) => plus_multiple(form, -ratio, &pivot),
                None => form,
            }));
        }
    }

    fn rewrite(&mut self, replacement: impl Fn(Symbol) -> Option<Exact>) {
        for form in std::mem::take(&mut self.forms) {
            let terms = form.terms.into_iter();
            self.learn(Some(terms.fold(Exact::from_constant(form.constant), |sum, (symbol, factor)| {
                plus_multiple(sum, factor, &replacement(symbol).unwrap_or_else(|| single(symbol)))
            })));
        }
    }
}

fn single(symbol: Symbol) -> Exact {
    Exact::from_terms(vec![(symbol, BigRational::whole(1))], BigRational::zero())
}

fn plus_multiple(form: Exact, factor: BigRational, other: &Exact) -> Exact {
    let terms = other.terms.iter().map(|(symbol, entry)| (*symbol, entry * &factor)).collect();
    let mut sum = form.plus(Exact { terms, constant: &other.constant * factor });
    sum.terms.retain(|(_, entry)| !entry.is_zero());
    sum
}
