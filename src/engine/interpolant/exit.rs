//! What the states of a mode are tested against, and where they go when they jump.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use super::Result;
use super::automaton::Mode;
use super::layout::Scope;
use super::lp::{Bound, Coefficient, Form, Program, Rational, Row, Solver};
use super::motion::Motion;
use crate::engine::hybrid::{HalfSpace, Inequality, after_jump, enabling};
use crate::model::product::{Jump, Role};
use crate::model::{Edge, Expr, Symbol};

/// A polyhedron within the invariant. Its columns are the coordinates and then the `extras`: the
/// inputs at that instant, and the values that a jump chooses.
#[derive(Clone)]
pub struct Gate<T> {
    pub extras: Vec<Symbol>,
    pub rows: Vec<Row<T>>,
    /// The rows that a run can meet with room to spare, unlike the sides of an equality.
    pub aims: Vec<usize>,
}

impl<T: Coefficient> Gate<T> {
    /// `None` if no state passes it.
    pub fn new(
        mode: &Mode<T>,
        extras: Vec<Symbol>,
        sides: &[Inequality],
        what: &str,
    ) -> Result<Option<Self>> {
        let scope = Scope { extras: &extras, ..mode.scope() };
        // Rounding cannot tell that `x > 0.3` is apart from the invariant `x <= 0.3`.
        let is_delicate = !T::IS_EXACT && sides.iter().chain(&mode.invariant).any(|side| side.is_strict);
        if is_delicate && scope.program::<Rational>(&[&mode.invariant, sides].concat()).solver().is_err() {
            return Ok(None);
        }
        let mut rows = mode.inside.rows.clone();
        rows.extend(scope.rows(sides, what)?.into_iter().filter(|row| !mode.inside.rows.contains(row)));
        let has_room = |&index: &usize| {
            let opposite = rows[index].form.negated();
            !opposite.terms.is_empty() && rows.iter().all(|row| row.form != opposite)
        };
        let aims = (mode.inside.rows.len()..rows.len()).filter(has_room).collect();
        Ok(Some(Self { extras, rows, aims }))
    }
}

/// What is known of a set, besides its template, from the way that it came.
#[derive(Debug, PartialEq)]
pub struct Entry<T> {
    pub rows: Vec<Row<T>>,
    /// Whether the rows hold throughout the stay.
    pub is_lasting: bool,
    /// The mode in which the same states were just before.
    pub twin: Option<usize>,
    /// No state of the set can reach a guard or a forbidden region.
    pub is_clear: bool,
    /// If not 0, the set stands only for where its states are after this many ticks in the mode.
    pub delay: u64,
}

impl<T> Entry<T> {
    pub fn plain() -> Self {
        Self { rows: Vec::new(), is_lasting: false, twin: None, is_clear: false, delay: 0 }
    }
}

pub struct Exit<T> {
    /// None for a pause.
    pub edges: Vec<Edge>,
    pub target: usize,
    pub gate: Rc<Gate<T>>,
    /// A stricter gate that holds once time has passed.
    pub late_gate: Option<Rc<Gate<T>>>,
    /// The coordinates after the jump, in the columns of the gate.
    pub outputs: Vec<Form<T>>,
    pub entry: Rc<Entry<T>>,
    /// States that jump on different sides of one of these times are not put into one set.
    pub separators: RefCell<BTreeSet<u64>>,
    ceilings: RefCell<HashMap<usize, Bound<T>>>,
}

impl<T: Coefficient> Exit<T> {
    pub fn pause(mode: &Mode<T>) -> Self {
        let (separators, ceilings) = Default::default();
        Self {
            edges: Vec::new(),
            target: mode.number,
            gate: mode.inside.clone(),
            late_gate: None,
            outputs: (0..mode.scope().layout.size()).map(Form::column).collect(),
            entry: Rc::new(Entry::plain()),
            separators,
            ceilings,
        }
    }

    /// `None` if the jump leads to no new state.
    pub fn of_jump(
        source: &Mode<T>,
        motion: &Motion<T>,
        jump: &Jump,
        target: &Mode<T>,
    ) -> Result<Option<Self>> {
        let layout = source.scope().layout;
        let value = |symbol: &Symbol| match *symbol {
            Symbol::Var(id) if matches!(target.product.roles[id], Role::Input | Role::Output(_)) => {
                Expr::integer(0)
            }
            Symbol::Var(id) if layout.liveness.is_dead(id, &jump.target) => Expr::integer(0),
            Symbol::Var(id) => after_jump(jump, id),
            time => Expr::Symbol(time),
        };
        let values: Vec<Expr> = layout.coordinates.iter().map(value).collect();
        let mut extras = source.inputs.clone();
        let chosen = values.iter().chain(jump.relation.iter().flat_map(|each| [&each.left, &each.right]));
        chosen.for_each(|expr| {
            expr.visit_symbols(&mut |symbol| {
                if matches!(symbol, Symbol::Primed(_)) && !extras.contains(&symbol) {
                    extras.push(symbol);
                }
            });
        });
        let sides = enabling(&source.product, jump, &target.product, false);
        let Some(gate) = Gate::new(source, extras, &sides, "a guard")? else { return Ok(None) };
        let scope = Scope { extras: &gate.extras, ..source.scope() };
        let outputs =
            values.iter().map(|value| scope.required(value, "a reset")).collect::<Result<Vec<_>>>()?;

        let is_kept = |index: usize| outputs.get(index) == Some(&Form::column(index));
        // Under a limit on stays, every jump changes how long the run may go on.
        let changes_nothing = (0..outputs.len()).all(is_kept) && layout.setting.longest_stay.is_none();
        if changes_nothing && target.number == source.number {
            return Ok(None);
        }
        let mut entry = Entry::plain();
        if !T::IS_EXACT {
            let lasts =
                |row: &&Row<T>| row.form.terms.len() > 1 && row.form.terms.iter().all(|term| is_kept(term.0));
            entry.rows = gate.rows.iter().filter(lasts).cloned().collect();
            entry.twin = changes_nothing.then_some(source.number);
        }
        let outward = outward_rows(source, motion, &sides);
        let late_gate =
            (!outward.is_empty()).then(|| Gate { rows: [&gate.rows[..], &outward].concat(), ..gate.clone() });
        Ok(Some(Self {
            edges: jump.edges.clone(),
            target: target.number,
            gate: Rc::new(gate),
            late_gate: late_gate.map(Rc::new),
            outputs,
            entry: Rc::new(entry),
            separators: RefCell::default(),
            ceilings: RefCell::default(),
        }))
    }

    /// A bound in one direction of the target's template on every state that comes through.
    pub fn ceiling(&self, number: usize, direction: &Form<T>) -> Bound<T> {
        let compute = || {
            let objective = direction.after(&self.outputs);
            let is_named = |column: usize| {
                self.gate.rows.iter().flat_map(|row| &row.form.terms).any(|term| term.0 == column)
            };
            if !objective.terms.iter().all(|term| is_named(term.0)) {
                return Bound::Infinite;
            }
            let columns = vec![Bound::FREE; self.outputs.len() + self.gate.extras.len()];
            let solver = Program { columns, rows: self.gate.rows.clone() }.solver();
            solver.map_or(Bound::Infinite, |mut solver| solver.maximise(&objective).bound)
        };
        self.ceilings.borrow_mut().entry(number).or_insert_with(compute).clone()
    }
}

/// A run that is on the boundary of the invariant after some time has come from inside, so the
/// flow does not point inwards there. These rows say so for the boundaries on which the guard lies.
fn outward_rows<T: Coefficient>(source: &Mode<T>, motion: &Motion<T>, guard: &[Inequality]) -> Vec<Row<T>> {
    let Motion::Curved(dynamics) = motion else { return Vec::new() };
    let facts: Vec<HalfSpace> = guard.iter().filter_map(Inequality::half_space).collect();
    let is_reached =
        |wall: &&Inequality| wall.half_space().is_some_and(|wall| wall.beyond().follows_from(&facts));
    let rows = source.invariant.iter().filter(is_reached).filter_map(|wall| {
        let wall = source.scope().form(&wall.excess).filter(|form| form.is_within(dynamics.rates.len()))?;
        let rate = Form { constant: Default::default(), ..wall }.after(&dynamics.rates);
        Some(T::adopt(rate.negated())?.at_most_zero())
    });
    rows.collect()
}
