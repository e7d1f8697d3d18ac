//! The jumps out of a mode, as matrices and forms.

use std::rc::Rc;

use super::effort::Stop;
use super::jet::Jet;
use super::mode::{Automaton, Mode, exact_parts, within};
use super::scope::Condition;
use crate::engine::hybrid::{
    HalfSpace, Inequality, after_jump, enabling, is_entry_plain, is_state_triggered,
};
use crate::model::product::{self, Role};
use crate::model::{Affine, Constraint, Expr, Relation, Scalar, Symbol, VarId};
use crate::numeric::Interval;
use crate::set::{Constrained, Form, LinearMap, narrow};

/// Components that share a label can multiply their transitions beyond any use.
const MOST_JUMPS: usize = 10_000;

pub struct Jump {
    pub gate: usize,
    pub target: Vec<usize>,
    /// The guard, and the target's invariant.
    pub guard: Vec<Condition>,
    /// What also holds if time has passed in the mode. Where the guard lies on the boundary of the
    /// invariant, the run came from inside, so the flow does not point inwards there.
    pub on_arrival: Vec<Form>,
    /// In discrete time, no step follows a sample at which `guard` holds.
    pub is_urgent: bool,
    /// What holds exactly of every state after the jump.
    pub facts: Rc<[HalfSpace]>,
    /// The conditions on coordinates that the jump leaves alone, which therefore hold after it.
    pub lasting: Vec<Form>,
    /// The coordinates that it sets to a function of those that it leaves alone.
    pub derived: Vec<(usize, Form)>,
    pub reset: LinearMap,
    /// The variables that take any value in a set. They are further coordinates of `relation` and `reset`.
    chosen: Vec<VarId>,
    relation: Vec<Form>,
}

impl Jump {
    pub fn changes_nothing(&self) -> bool {
        self.reset.copied().iter().all(|&is_copied| is_copied)
    }

    /// The states after the jump, from those before it. `None` if there are none.
    pub fn apply(
        &self,
        mut set: Constrained,
        mode: &Mode,
        most_limits: usize,
    ) -> Result<Option<Constrained>, Stop> {
        if !self.chosen.is_empty() {
            let mut ranges: Vec<Interval> = set.coordinates.iter().map(|row| row.range()).collect();
            let old = ranges.len();
            ranges.resize(old + self.chosen.len(), Interval::ENTIRE);
            if !narrow(&mut ranges, &self.relation) {
                return Ok(None);
            }
            for (&variable, &range) in self.chosen.iter().zip(&ranges[old..]) {
                if !range.is_finite() {
                    let name = mode.scope.layout.name(variable);
                    return Err(mode
                        .scope
                        .refuse(format_args!("a jump gives `{name}` a value without bounds")));
                }
                set.add_coordinate(range);
            }
            set.restrict(&self.relation);
            let Some(related) = set.tightened(most_limits) else { return Ok(None) };
            set = related;
        }
        if !(self.changes_nothing() && self.chosen.is_empty()) {
            set.transform(&self.reset);
        }
        Ok(Some(set))
    }
}

pub fn build_all(automaton: &Automaton, mode: &Mode) -> Result<Vec<Jump>, Stop> {
    let (network, locations) = (automaton.layout.network, &mode.scope.locations);
    if network.jump_count(locations) > MOST_JUMPS {
        return Err(mode
            .scope
            .refuse(format_args!("the components can jump together in over {MOST_JUMPS} ways")));
    }
    let each = network.jumps(locations).into_iter().map(|jump| build(automaton, mode, jump));
    each.filter_map(Result::transpose).collect()
}

/// `None` if the jump can never be taken.
fn build(automaton: &Automaton, mode: &Mode, jump: product::Jump) -> Result<Option<Jump>, Stop> {
    let (layout, scope) = (automaton.layout, &mode.scope);
    automaton.meter.charge(1000 * layout.size())?;
    let target = layout.network.mode(&jump.target).map_err(Stop::Unsupported)?;
    let values: Vec<Expr> = layout.variables.iter().map(|&variable| after_jump(&jump, variable)).collect();
    let pairs = || layout.variables.iter().copied().zip(&values);
    let chosen: Vec<VarId> =
        pairs().filter(|(id, value)| **value == Expr::primed(*id)).map(|(id, _)| id).collect();

    let (mut guard, mut relation, mut is_known_exactly) = (Vec::new(), Vec::new(), is_entry_plain(&target));
    for side in enabling(&scope.mode, &jump, &target, layout.is_sampled()) {
        if side.excess.mentions(|symbol| matches!(symbol, Symbol::Primed(id) if !chosen.contains(&id))) {
            // Nothing depends on that new value, so it is enough to assume that there is one.
            is_known_exactly = false;
        } else if side.excess.has_primes() {
            relation.push(
                scope.form(&scope.affine(&scope.resolved(side.excess), || "an assignment".into())?, &chosen),
            );
        } else {
            // An input, or a variable that is left out, stands for its whole range.
            let is_blurred = |symbol| scope.range_of(symbol).is_some() || layout.coordinate(symbol).is_none();
            is_known_exactly &= !scope.resolved(side.excess.clone()).mentions(is_blurred);
            guard.extend(scope.condition(&side, &mode.rates, "a guard or the invariant behind it")?);
        }
    }
    // A jump is not surely enabled if a variable that is left out may get an undefined value.
    is_known_exactly &= jump.assignments.iter().all(|(variable, value)| {
        layout.variables.contains(variable) || value.evaluate(&|_| Some(Interval::ENTIRE)).is_some()
    });
    is_known_exactly &= relation.is_empty() && guard.iter().all(|condition| !condition.form.is_constant());
    let is_on_boundary = |wall: &&Condition| {
        wall.exact.as_ref().is_some_and(|wall| wall.beyond().follows_from(exact_parts(&guard)))
    };
    let walls = mode.invariant.iter().filter(is_on_boundary).filter(|_| !layout.is_sampled());
    let on_arrival = walls
        .map(|wall| -&wall.rate)
        .filter(|form| !form.is_constant() || form.constant.lo() > 0.0)
        .collect();
    let Some(guard) = within(guard, &mode.invariant) else { return Ok(None) };

    // The coordinate of a variable stays at 0 while it is an input or an output.
    let is_state = |role: &Role| !matches!(role, Role::Input | Role::Output(_));
    let (mut rows, mut copied, mut facts) = (Vec::new(), Vec::new(), Vec::new());
    for (variable, value) in pairs() {
        let (was_state, stays_state) =
            (is_state(&scope.mode.roles[variable]), is_state(&target.roles[variable]));
        copied.push(was_state == stays_state && (!stays_state || *value == Expr::var(variable)));
        let value = if stays_state { scope.resolved(value.clone()) } else { Expr::integer(0) };
        rows.push(scope.affine(&value, || format!("the assignment to `{}`", layout.name(variable)))?);
        if stays_state && !value.mentions(|_| true) {
            let equality = Constraint::new(Expr::var(variable), Relation::Equal, value);
            facts.extend(Inequality::of(&equality).filter_map(|side| side.half_space()));
        }
    }
    rows.extend([Affine::whole(0), Affine::whole(0)]);
    copied.extend([true, true]);
    let is_copied = |symbol: Symbol| layout.coordinate(symbol).is_some_and(|index| copied[index]);
    let before = exact_parts(&guard).chain(exact_parts(&mode.invariant));
    facts.extend(before.filter(|fact| fact.symbols().all(is_copied)).cloned());

    let is_lasting = |form: &Form| form.terms.iter().all(|&(index, _)| copied.get(index) == Some(&true));
    let lasting = guard
        .iter()
        .chain(&mode.invariant)
        .map(|condition| condition.form.clone())
        .filter(is_lasting)
        .collect();
    let has_inputs =
        |row: &Affine<Jet>| row.terms.iter().any(|(symbol, _)| scope.range_of(*symbol).is_some());
    let assigned = rows.iter().enumerate().filter(|(index, row)| !copied[*index] && !has_inputs(row));
    let derived = assigned
        .map(|(index, row)| (index, scope.form(row, &chosen)))
        .filter(|(_, form)| is_lasting(form))
        .collect();

    Ok(Some(Jump {
        gate: automaton.new_gate(),
        is_urgent: layout.is_sampled() && is_known_exactly && is_state_triggered(&scope.mode, &jump),
        target: jump.target,
        guard,
        on_arrival,
        facts: facts.into(),
        lasting,
        derived,
        reset: scope.linear_map(&rows, &chosen, |range| range).copying(&copied),
        chosen,
        relation,
    }))
}
