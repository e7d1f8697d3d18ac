//! The modes of the network as matrices and forms, each built when it is first reached.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use super::effort::{Meter, Stop};
use super::flow::{Flow, Timebase};
use super::jet::Jet;
use super::jump::{self, Jump};
use super::layout::Layout;
use super::scope::{Condition, Parameters, Scope};
use crate::engine::hybrid::{HalfSpace, Inequality};
use crate::model::{Affine, Expr, Scalar, Symbol};
use crate::numeric::{BallMatrix, Interval};
use crate::set::Form;

pub struct Mode<'a> {
    pub scope: Scope<'a>,
    pub flow: Flow<'a>,
    /// The rate of each coordinate, over all inputs.
    pub rates: Vec<Form>,
    /// What holds of every state: the horizon, and in dense time the invariant.
    pub invariant: Vec<Condition>,
    /// In discrete time, the invariant.
    pub fences: Vec<Fence>,
    /// The forbidden regions that the invariant does not rule out.
    pub forbidden: Vec<Vec<Condition>>,
    pub observations: Vec<Form>,
    /// Holds at the horizon, if there is one.
    pub at_horizon: Option<Form>,
    /// Tells the sets that pause a stay without an end from those that come through a jump.
    pub gate: usize,
    jumps: OnceCell<Vec<Jump>>,
}

/// A constraint c ≤ 0 of the invariant, which a sample may overshoot.
pub struct Fence {
    /// c < 0, which holds before each step that raises c.
    pub inside: Condition,
    /// c ≤ 0, which holds after such a step unless a jump is enabled.
    pub closed: Form,
}

/// The network, for one box of parameters.
pub struct Automaton<'a> {
    pub layout: &'a Layout<'a>,
    pub parameters: Parameters,
    pub meter: &'a Meter,
    modes: RefCell<HashMap<Vec<usize>, Rc<Mode<'a>>>>,
    gates: Cell<usize>,
}

impl<'a> Automaton<'a> {
    pub fn new(layout: &'a Layout<'a>, parameters: Parameters, meter: &'a Meter) -> Self {
        Self { layout, parameters, meter, modes: RefCell::default(), gates: Cell::new(0) }
    }

    pub fn new_gate(&self) -> usize {
        self.gates.replace(self.gates.get() + 1)
    }

    pub fn mode(&self, locations: &[usize]) -> Result<Rc<Mode<'a>>, Stop> {
        if let Some(mode) = self.modes.borrow().get(locations) {
            return Ok(mode.clone());
        }
        self.meter.charge(1000 * self.layout.size())?;
        let mode = Rc::new(self.build(Scope::new(self.layout, &self.parameters, locations)?)?);
        self.modes.borrow_mut().insert(locations.to_vec(), mode.clone());
        Ok(mode)
    }

    pub fn jumps<'m>(&self, mode: &'m Mode<'a>) -> Result<&'m [Jump], Stop> {
        if let Some(jumps) = mode.jumps.get() {
            return Ok(jumps);
        }
        let jumps = jump::build_all(self, mode)?;
        Ok(mode.jumps.get_or_init(|| jumps))
    }

    fn build(&self, scope: Scope<'a>) -> Result<Mode<'a>, Stop> {
        let layout = self.layout;
        let rate = |&variable: &usize| {
            scope.affine(&scope.rate(variable), || format!("the flow of `{}`", layout.name(variable)))
        };
        let mut rows = layout.variables.iter().map(rate).collect::<Result<Vec<_>, _>>()?;
        rows.extend([Affine::whole(1), Affine::whole(0)]);
        let rates: Vec<Form> = rows.iter().map(|row| scope.form(row, &[])).collect();
        let is_still: Vec<bool> =
            rates.iter().map(|rate| rate.is_constant() && rate.constant.is_zero()).collect();
        let matrix = scope.linear_map(&rows, &[], |range| range.mid().into());
        let timebase = match &layout.problem.step {
            Some(step) => Timebase::Samples(step.enclosure()),
            None => Timebase::Dense,
        };
        let longest = layout.horizon.or(layout.longest_stay).map(|limit| limit.nearest());
        let flow = Flow::new(matrix, is_still, input_matrix(&scope, &rows)?, timebase, longest, self.meter);

        let conditions = |sides: &mut dyn Iterator<Item = Inequality>, what: &str| {
            let each = sides.map(|side| scope.condition(&side, &rates, what));
            each.filter_map(Result::transpose).collect::<Result<Vec<Condition>, Stop>>()
        };
        let sides = || scope.mode.invariant.iter().flat_map(Inequality::of);
        let time = Expr::Symbol(Symbol::Time);
        let overtime = layout.horizon.map(|end| time.clone() - end.clone().into());
        let mut invariant = conditions(
            &mut overtime.clone().map(|excess| Inequality { excess, is_strict: false }).into_iter(),
            "",
        )?;
        let mut fences = Vec::new();
        if layout.is_sampled() {
            let on_states =
                |side: &Inequality| !side.excess.mentions(|symbol| scope.range_of(symbol).is_some());
            for side in sides().filter(on_states) {
                let closed = scope.condition(&side, &rates, "the invariant")?;
                let inside =
                    scope.condition(&Inequality { is_strict: true, ..side }, &rates, "the invariant")?;
                let may_rise =
                    |inside: &Condition| !inside.rate.is_constant() || inside.rate.constant.hi() > 0.0;
                fences.extend(
                    inside
                        .filter(may_rise)
                        .zip(closed)
                        .map(|(inside, closed)| Fence { inside, closed: closed.form }),
                );
            }
        } else {
            invariant.extend(conditions(&mut sides(), "the invariant")?);
        }
        // The last sample is the one less than a step before the horizon.
        let is_last = overtime.map(|overtime| match &layout.problem.step {
            Some(step) => Inequality { excess: -overtime - step.clone().into(), is_strict: true },
            None => Inequality { excess: -overtime, is_strict: false },
        });
        let at_horizon = conditions(&mut is_last.into_iter(), "")?.pop().map(|condition| condition.form);

        let mut forbidden = Vec::new();
        for region in
            layout.problem.forbidden.iter().flatten().filter(|region| region.applies_in(&scope.locations))
        {
            let region =
                conditions(&mut region.constraints.iter().flat_map(Inequality::of), "the forbidden set")?;
            forbidden.extend(within(region, &invariant));
        }
        let observation =
            |expr: &Expr| scope.affine(&scope.resolved(expr.clone()), || "a bounded expression".into());
        let observed =
            layout.goal.observations.iter().map(|each| Ok(scope.form(&observation(&each.expr)?, &[])));
        let observations = observed.collect::<Result<_, Stop>>()?;
        let (gate, jumps) = (self.new_gate(), OnceCell::new());
        Ok(Mode { scope, flow, rates, invariant, fences, forbidden, observations, at_horizon, gate, jumps })
    }
}

/// A column for each input that drives a state: its effect at one end of its range, less that in
/// the middle.
fn input_matrix(scope: &Scope, rows: &[Affine<Jet>]) -> Result<Option<BallMatrix>, Stop> {
    let driving = rows.iter().flat_map(|row| &row.terms).filter(|(_, factor)| !factor.range().is_zero());
    let mut inputs: Vec<(Symbol, Interval)> =
        driving.filter_map(|(symbol, _)| Some((*symbol, scope.range_of(*symbol)?))).collect();
    inputs.sort_by_key(|(symbol, _)| *symbol);
    inputs.dedup();
    match inputs.iter().find(|(_, range)| !range.is_finite()) {
        Some(&(Symbol::Var(input), _)) => {
            let name = scope.layout.name(input);
            return Err(scope.refuse(format_args!("`{name}` has no flow and no bounds, yet drives a state")));
        }
        Some(&(Symbol::Primed(state), _)) => {
            return Err(
                scope.refuse(format_args!("the rate of `{}` has no bounds", scope.layout.name(state)))
            );
        }
        _ => {}
    }
    let entry = |row: usize, column: usize| {
        let (symbol, range) = inputs[column];
        rows[row].coefficient(symbol).map_or(Interval::ZERO, |factor| factor.range() * range.rad())
    };
    Ok((!inputs.is_empty()).then(|| BallMatrix::from_fn(rows.len(), inputs.len(), entry)))
}

pub fn exact_parts(conditions: &[Condition]) -> impl Iterator<Item = &HalfSpace> + Clone {
    conditions.iter().filter_map(|condition| condition.exact.as_ref())
}

/// The conditions that say more than `known` does, or `None` if together they cannot hold.
pub fn within(conditions: Vec<Condition>, known: &[Condition]) -> Option<Vec<Condition>> {
    let mut kept: Vec<Condition> = Vec::new();
    for condition in conditions {
        let follows = |claim: &HalfSpace| claim.follows_from(exact_parts(known).chain(exact_parts(&kept)));
        match &condition.exact {
            _ if condition.form.is_constant() => return None,
            Some(exact) if follows(&exact.complement()) => return None,
            Some(exact) if follows(exact) => {}
            _ => kept.push(condition),
        }
    }
    Some(kept)
}
