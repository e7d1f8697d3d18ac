//! Expressions as they read in one mode: outputs put in, inputs bounded, states as coordinates.

use std::rc::Rc;

use indexmap::IndexMap;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

use super::effort::Stop;
use super::jet::Jet;
use super::layout::Layout;
use crate::engine::hybrid::{HalfSpace, Inequality, variables};
use crate::model::product::{self, Role};
use crate::model::{Affine, Constraint, Expr, Relation, Scalar, Symbol, VarId};
use crate::numeric::{BallMatrix, Interval};
use crate::set::{Form, LinearMap, narrow};

/// The ranges of the uncertain constants in the matrices.
#[derive(Clone, Debug)]
pub struct Parameters {
    pub ranges: Vec<Interval>,
    /// The position of each in its range, from −1 to 1.
    deviations: Rc<[Form]>,
}

impl Parameters {
    pub fn new(layout: &Layout, ranges: Vec<Interval>) -> Self {
        let coordinates =
            layout.parameters.iter().filter_map(|&variable| layout.coordinate(Symbol::Var(variable)));
        let deviations = coordinates.zip(&ranges).map(|(coordinate, &range)| {
            let factor = Interval::ONE / Self::radius(range);
            Form { terms: vec![(coordinate, factor)], constant: -factor * range.mid() }
        });
        Self { deviations: deviations.collect(), ranges }
    }

    fn radius(range: Interval) -> f64 {
        range.rad().max(1e-12 * range.mag()).max(1e-30)
    }
}

/// `form ≤ 0`, which is necessary for an inequality of the model.
#[derive(Clone, Debug)]
pub struct Condition {
    pub form: Form,
    /// The rate of `form` along the flow.
    pub rate: Form,
    /// The inequality itself, if it is rational and has no inputs.
    pub exact: Option<HalfSpace>,
}

/// An input or a bounded rate is `base` plus any value in `range`.
struct Band {
    base: Option<Expr>,
    range: Interval,
}

pub struct Scope<'a> {
    pub layout: &'a Layout<'a>,
    pub locations: Vec<usize>,
    pub mode: product::Mode,
    parameters: Parameters,
    bands: IndexMap<Symbol, Band>,
}

impl<'a> Scope<'a> {
    pub fn new(layout: &'a Layout<'a>, parameters: &Parameters, locations: &[usize]) -> Result<Self, Stop> {
        let mode = layout.network.mode(locations).map_err(Stop::Unsupported)?;
        let bands = bands(&mode);
        let scope =
            Self { layout, locations: locations.to_vec(), mode, parameters: parameters.clone(), bands };
        // Holding the offset from the base over a step is not the same as holding the input.
        if layout.is_sampled() && scope.bands.values().any(|band| band.base.is_some()) {
            return Err(
                scope.refuse("the bounds of an input or a rate depend on the state, which needs dense time")
            );
        }
        Ok(scope)
    }

    pub fn refuse(&self, cause: impl std::fmt::Display) -> Stop {
        Stop::Unsupported(format!("in location {}, {cause}", self.layout.network.mode_name(&self.locations)))
    }

    /// The range of an input or a bounded rate.
    pub fn range_of(&self, symbol: Symbol) -> Option<Interval> {
        self.bands.get(&symbol).map(|band| band.range)
    }

    pub fn resolved(&self, mut expr: Expr) -> Expr {
        self.mode.resolve(&mut expr);
        expr.substitute(&|symbol| match symbol {
            Symbol::Var(_) => Some(self.bands.get(&symbol)?.base.clone()? + Expr::Symbol(symbol)),
            _ => None,
        });
        self.layout.replace_clocks(&mut expr);
        expr
    }

    /// The rate of a variable that has a coordinate. That of an input or output is left at 0.
    pub fn rate(&self, variable: VarId) -> Expr {
        self.resolved(match &self.mode.roles[variable] {
            Role::Flow(rate) => rate.clone(),
            Role::BoundedRate => match self.bands[&Symbol::Primed(variable)].base.clone() {
                Some(base) => base + Expr::primed(variable),
                None => Expr::primed(variable),
            },
            Role::Constant | Role::Input | Role::Output(_) => Expr::integer(0),
        })
    }

    /// The affine form of a resolved expression. `what` names it in the error.
    pub fn affine(&self, expr: &Expr, what: impl FnOnce() -> String) -> Result<Affine<Jet>, Stop> {
        let value_of = |symbol| {
            let position =
                self.layout.parameters.iter().position(|&variable| symbol == Symbol::Var(variable));
            Some(match position.map(|position| (position, self.parameters.ranges[position])) {
                Some((position, range)) => {
                    Affine::from_constant(Jet::parameter(position, range.mid(), Parameters::radius(range)))
                }
                None => Affine { terms: vec![(symbol, Jet::whole(1))], constant: Jet::whole(0) },
            })
        };
        expr.evaluate(&value_of).ok_or_else(|| self.refuse(format_args!("{} is not affine", what())))
    }

    /// The coordinate of a symbol, unless it is an input. New values that a jump chooses come last.
    fn column(&self, symbol: Symbol, chosen: &[VarId]) -> Option<usize> {
        match chosen.iter().position(|&variable| symbol == Symbol::Primed(variable)) {
            Some(position) => Some(self.layout.size() + position),
            None => self.layout.coordinate(symbol).filter(|_| !self.bands.contains_key(&symbol)),
        }
    }

    /// Inputs become part of the constant.
    pub fn form(&self, affine: &Affine<Jet>, chosen: &[VarId]) -> Form {
        let mut form = Form::constant(affine.constant.centre);
        for (&slope, deviation) in affine.constant.slopes.iter().zip(self.parameters.deviations.iter()) {
            form.add_scaled(slope, deviation);
        }
        for (symbol, factor) in &affine.terms {
            match self.column(*symbol, chosen) {
                Some(column) => form.add_term(column, factor.range()),
                None => form.constant += factor.range() * self.range_of(*symbol).unwrap_or(Interval::ENTIRE),
            }
        }
        form
    }

    /// The matrix with these rows. Each input is replaced by the part `input_part` of its range.
    pub fn linear_map(
        &self,
        rows: &[Affine<Jet>],
        chosen: &[VarId],
        input_part: impl Fn(Interval) -> Interval,
    ) -> LinearMap {
        let (columns, unit) = (self.layout.size() + chosen.len(), self.layout.unit());
        let mut entries = vec![Jet::whole(0); rows.len() * columns];
        for (row, entries) in rows.iter().zip(entries.chunks_mut(columns)) {
            entries[unit] = row.constant.clone();
            for (symbol, factor) in &row.terms {
                match self.column(*symbol, chosen) {
                    Some(column) => entries[column] = factor.clone(),
                    None => {
                        let value = self.range_of(*symbol).map_or(Interval::ENTIRE, &input_part);
                        entries[unit] = factor.clone().scaled(value).plus(entries[unit].clone());
                    }
                }
            }
        }
        let matrix = |part: &dyn Fn(&Jet) -> Interval| {
            BallMatrix::from_fn(rows.len(), columns, |row, column| part(&entries[row * columns + column]))
        };
        let slope = |position: usize| matrix(&|jet| jet.slopes.get(position).copied().unwrap_or_default());
        let slopes = (0..self.parameters.ranges.len()).map(slope).collect();
        LinearMap::new(matrix(&|jet| jet.centre), slopes, self.parameters.deviations.clone())
    }

    /// `None` if the inequality says nothing about the state, since it holds in all of them.
    pub fn condition(
        &self,
        inequality: &Inequality,
        rates: &[Form],
        what: &str,
    ) -> Result<Option<Condition>, Stop> {
        let resolved = Inequality { excess: self.resolved(inequality.excess.clone()), ..*inequality };
        let mut form = self.form(&self.affine(&resolved.excess, || what.into())?, &[]);
        let has_inputs = resolved.excess.mentions(|symbol| self.bands.contains_key(&symbol));
        let exact = if has_inputs { None } else { resolved.half_space() };
        if has_inputs {
            // Some input meets the inequality only if the most favourable one does.
            form.constant = Interval::point(form.constant.lo());
        }
        if form.is_constant() {
            let (lowest, is_false) =
                (form.constant.lo(), |exact: &HalfSpace| exact.complement().is_everything());
            let never_holds =
                lowest > 0.0 || (lowest == 0.0 && resolved.is_strict) || exact.as_ref().is_some_and(is_false);
            let form = Form::constant(Interval::ONE);
            return Ok(never_holds.then(|| Condition { form, rate: Form::default(), exact }));
        }
        if let (Some(exact), [(_, factor)]) =
            (exact.as_ref().filter(|exact| exact.is_strict), &form.terms[..])
        {
            // On a lattice, a negative value is at most minus the spacing. Half of it absorbs rounding.
            let spacing =
                |symbol| variables::spacing(self.layout.problem, self.layout.network, symbol, exact.offset());
            let symbols: Vec<Symbol> = exact.symbols().collect();
            if let [symbol] = symbols[..] {
                let spacing = spacing(symbol)
                    .and_then(|spacing| spacing.to_f64())
                    .filter(|spacing| spacing.is_finite());
                form.constant += 0.5 * factor.mig() * spacing.unwrap_or(0.0);
            }
        }
        Ok(form.constant.is_finite().then(|| Condition { rate: form.rate(rates), form, exact }))
    }

    /// The exact rate of a state, unless an input drives it.
    pub fn exact_rate(&self, symbol: Symbol) -> Option<Affine<BigRational>> {
        let Symbol::Var(variable) = symbol else { return Some(Affine::whole(1)) };
        Some(self.rate(variable))
            .filter(|rate| !rate.mentions(|symbol| self.bands.contains_key(&symbol)))?
            .affine()
    }
}

/// Encloses what the constraints allow each input and bounded rate, one at a time.
fn bands(mode: &product::Mode) -> IndexMap<Symbol, Band> {
    let free: Vec<Symbol> = (mode.roles.iter().enumerate())
        .filter_map(|(variable, role)| match role {
            Role::Input => Some(Symbol::Var(variable)),
            Role::BoundedRate => Some(Symbol::Primed(variable)),
            _ => None,
        })
        .collect();
    let place = |symbol: Symbol| free.iter().position(|&other| other == symbol);
    let all = mode.invariant.iter().chain(&mode.rate_constraints);
    let constraints: Vec<&Constraint> =
        all.filter(|each| each.mentions(|symbol| place(symbol).is_some())).collect();

    let among_free = |side: Inequality| {
        let affine = side.excess.affine::<Interval>()?;
        let terms = affine.terms.iter().map(|&(symbol, factor)| Some((place(symbol)?, factor)));
        Some(Form { terms: terms.collect::<Option<_>>()?, constant: affine.constant })
    };
    let forms: Vec<Form> =
        constraints.iter().flat_map(|each| Inequality::of(each)).filter_map(among_free).collect();
    let mut ranges = vec![Interval::ENTIRE; free.len()];
    // If no value is allowed, whatever is left in the ranges encloses them all.
    narrow(&mut ranges, &forms);

    let about_a_state = |symbol: Symbol| {
        let solved = constraints.iter().filter_map(|constraint| constraint.solved_for(symbol));
        let bounds: Vec<(Relation, Expr)> =
            solved.filter(|(_, bound)| !bound.mentions(|other| place(other).is_some())).collect();
        let is_upper = |relation: &Relation| matches!(relation, Relation::Less | Relation::AtMost);
        bounds.iter().filter(|(relation, _)| !is_upper(relation)).find_map(|(_, lower)| {
            bounds.iter().filter(|(relation, _)| is_upper(relation)).find_map(|(_, upper)| {
                let gap = upper.clone() - lower.clone();
                let is_fixed = gap.affine::<BigRational>()?.terms.iter().all(|(_, factor)| factor.is_zero());
                let range = Interval::ZERO.hull(gap.affine::<Interval>()?.constant);
                is_fixed.then(|| Band { base: Some(lower.clone()), range })
            })
        })
    };
    let band = |(&symbol, range): (&Symbol, Interval)| {
        let shifted = if range.is_finite() { None } else { about_a_state(symbol) };
        (symbol, shifted.unwrap_or(Band { base: None, range }))
    };
    free.iter().zip(ranges).map(band).collect()
}
