//! One attempt to enclose all runs, at one precision.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use super::effort::{Precision, Stop};
use super::initial::Start;
use super::jump::Jump;
use super::landing::Landing;
use super::mode::{Automaton, Mode};
use super::stay::Stay;
use super::watch::Survey;
use crate::engine::hybrid::{Arrival, Cell, Cover, HalfSpace, Overflow, Trail};
use crate::model::Symbol;
use crate::numeric::Interval;
use crate::set::{Constrained, Form, lp};

/// Numbers that the waiting sets may hold, before further ones are merged.
const MOST_WAITING_ENTRIES: usize = 8_000_000;

/// The work that coarse trials get before any has succeeded.
const FIRST_CREDIT: i64 = 1000;

/// A set of states that have just entered a mode.
#[derive(Clone)]
pub struct Node<'a> {
    pub mode: Rc<Mode<'a>>,
    pub set: Constrained,
    /// No state of the set comes sooner.
    pub earliest: f64,
    /// The set also stands for its states at any later time.
    pub is_late: bool,
    /// What holds exactly of each state that a run enters with.
    pub facts: Rc<[HalfSpace]>,
    /// Modes in which those states have been at this instant. A jump back to one that changes
    /// nothing can be left out of any run, so it is not followed.
    pub twins: Vec<Vec<usize>>,
    /// The bounds of the cell that it comes from, if it does.
    pub frame: Option<Vec<Interval>>,
    trail: Trail,
}

impl Node<'_> {
    /// The form with the time replaced by all that it may be, if the set holds only the earliest.
    pub fn at_any_true_time(&self, form: &Form) -> Form {
        let layout = self.mode.scope.layout;
        let mut form = form.clone();
        if let Some(place) =
            form.terms.iter().position(|(index, _)| *index == layout.time()).filter(|_| self.is_late)
        {
            let (_, factor) = form.terms.remove(place);
            form.constant +=
                factor * Interval::new(self.earliest.min(layout.last_time()), layout.last_time());
        }
        form
    }

    /// Whether going through a jump that changes nothing, and straight back, gains a run nothing.
    /// It would start a new stay, which counts under a limit on stays and in discrete time.
    pub fn returns_at_once(&self, jump: &Jump) -> bool {
        let layout = self.mode.scope.layout;
        jump.changes_nothing() && layout.longest_stay.is_none() && !layout.is_sampled()
    }
}

/// What all sets that come through one gate have in common.
struct Gate<'a> {
    mode: Rc<Mode<'a>>,
    facts: Rc<[HalfSpace]>,
    twins: Vec<Vec<usize>>,
    lasting: Vec<Form>,
    derived: Vec<(usize, Form)>,
    passages: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    /// Follows every set by itself, and merges only those whose jumps pile up.
    Follow,
    /// Merges all but the first few sets that come through each jump.
    Merge,
}

pub struct Exploration<'a> {
    pub survey: Survey,
    agenda: Agenda<'a>,
    /// The work that may yet be spent on coarse trials that fail.
    credit: i64,
}

struct Agenda<'a> {
    automaton: Rc<Automaton<'a>>,
    /// By earliest time, and among equals the newest first, which keeps the queue short.
    waiting: BTreeMap<(u64, Reverse<u64>), Node<'a>>,
    waiting_entries: usize,
    cover: Cover,
    gates: HashMap<usize, Gate<'a>>,
    most_passages: u64,
    most_stalls: u32,
    stall_share: f64,
    /// The earliest time of the set in hand.
    current: f64,
    sets: u64,
}

impl<'a> Exploration<'a> {
    pub fn new(
        automaton: Rc<Automaton<'a>>,
        starts: &[Start],
        strategy: Strategy,
        survey: Survey,
    ) -> Result<Self, Stop> {
        let (precision, layout) = (survey.precision, automaton.layout);
        let mut agenda = Agenda::new(automaton, strategy, precision);
        let coordinates =
            layout.parameters.iter().filter_map(|&variable| layout.coordinate(Symbol::Var(variable)));
        let in_box: Vec<Form> = (coordinates.zip(&agenda.automaton.parameters.ranges))
            .flat_map(|(index, &range)| Form::coordinate(index).within(range))
            .collect();
        for start in starts {
            let mut set = start.set.clone();
            set.restrict(&in_box);
            let Some(set) = set.tightened(usize::MAX) else { continue };
            let (mode, facts, twins) = (
                agenda.automaton.mode(&start.locations)?,
                start.facts.clone(),
                vec![start.locations.clone()],
            );
            agenda.push(Node {
                mode,
                set,
                earliest: 0.0,
                is_late: false,
                facts,
                twins,
                frame: None,
                trail: Trail::default(),
            });
        }
        Ok(Self { survey, agenda, credit: FIRST_CREDIT })
    }

    /// Goes on until the meter shows `until`. True once every run is enclosed.
    pub fn run(&mut self, until: u64) -> Result<bool, Stop> {
        let automaton = self.agenda.automaton.clone();
        while let Some(node) = self.agenda.pop() {
            if !self.is_settled_by_trial(&node)? {
                let (before, entry) = (automaton.meter.work(), node.set.hull().into());
                let mut stay = Stay::scan(&node, automaton.jumps(&node.mode)?, &entry, &mut self.survey)?;
                stay.land(&mut |landing, extents| self.agenda.receive(&node, landing, extents))?;
                self.credit += (automaton.meter.work() - before) as i64 / 2;
            }
            if automaton.meter.work() >= until {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Most sets are far from the forbidden states and from the bounds, and the coarsest precision
    /// is enough for all their futures. Trying it first keeps the splitting to where it matters.
    fn is_settled_by_trial(&mut self, node: &Node<'a>) -> Result<bool, Stop> {
        let is_one_of_many = !self.agenda.waiting.is_empty() && node.frame.is_none();
        if !is_one_of_many
            || self.credit <= 0
            || self.survey.precision == Precision(0)
            || self.survey.figure.is_some()
        {
            return Ok(false);
        }
        let automaton = &self.agenda.automaton;
        let (before, agenda) =
            (automaton.meter.work(), Agenda::new(automaton.clone(), Strategy::Follow, Precision(0)));
        let mut trial =
            Self { survey: Survey { precision: Precision(0), ..self.survey.clone() }, agenda, credit: 0 };
        trial.agenda.push(node.clone());
        let is_settled =
            match trial.run(before + (self.credit + 2 * FIRST_CREDIT).min(30 * FIRST_CREDIT) as u64) {
                Ok(is_complete) => is_complete && self.survey.adopt(&trial.survey, automaton.layout),
                Err(Stop::Deadline) => return Err(Stop::Deadline),
                Err(_) => false,
            };
        self.credit += (automaton.meter.work() - before) as i64 * if is_settled { 4 } else { -1 };
        Ok(is_settled)
    }

    /// Whether only one set is followed at a time, so that there is nothing to merge.
    pub fn is_a_chain(&self) -> bool {
        self.agenda.waiting.len() <= 1 && !self.has_merged()
    }

    /// Every state before this time has been checked.
    pub fn checked_until(&self) -> f64 {
        let waiting = self.agenda.waiting.values().next().map_or(f64::INFINITY, |node| node.earliest);
        self.agenda.current.min(waiting).min(self.agenda.cover.earliest_waiting())
    }

    pub fn set_count(&self) -> u64 {
        self.agenda.sets
    }

    pub fn has_merged(&self) -> bool {
        self.agenda.cover.cell_count() > 0
    }
}

impl<'a> Agenda<'a> {
    fn new(automaton: Rc<Automaton<'a>>, strategy: Strategy, precision: Precision) -> Self {
        Self {
            automaton,
            waiting: BTreeMap::new(),
            waiting_entries: 0,
            cover: Cover::new(precision.coarseness(), precision.tolerance()),
            gates: HashMap::new(),
            most_passages: if strategy == Strategy::Merge { 2 << precision.0 } else { u64::MAX },
            most_stalls: 1 + precision.0,
            stall_share: 0.25 * precision.tolerance().sqrt(),
            current: 0.0,
            sets: 0,
        }
    }

    fn push(&mut self, node: Node<'a>) {
        self.sets += 1;
        self.waiting_entries += entries(&node.set);
        // Floats that are not negative are ordered like their bits.
        self.waiting.insert((node.earliest.abs().to_bits(), Reverse(self.sets)), node);
    }

    fn pop(&mut self) -> Option<Node<'a>> {
        let node = match self.waiting.pop_first() {
            Some((_, node)) => {
                self.waiting_entries -= entries(&node.set);
                node
            }
            None => loop {
                let cell = self.cover.pop()?;
                self.sets += 1;
                if let Some(node) = self.node_for(&cell) {
                    break node;
                }
            },
        };
        self.current = node.earliest;
        Some(node)
    }

    fn node_for(&self, cell: &Cell) -> Option<Node<'a>> {
        let (layout, gate) = (self.automaton.layout, &self.gates[&cell.gate]);
        let is_late = !cell.tracked.contains(&layout.time());
        let earliest =
            if is_late { cell.earliest.max(layout.ceilings()[layout.time()]) } else { cell.earliest };
        // A clock that is not tracked is above its ceiling, where one value is as good as another.
        let mut frame: Vec<Interval> =
            layout.ceilings().iter().chain(&[1.0]).map(|&value| value.into()).collect();
        frame[layout.time()] = earliest.into();
        let (axes, diagonals) = cell.bounds.split_at(cell.tracked.len());
        cell.tracked.iter().zip(axes).for_each(|(&index, (_, bound))| frame[index] = *bound);
        gate.derived.iter().for_each(|(index, _)| frame[*index] = Interval::ZERO);
        let mut set = Constrained::from_box(&frame);
        // An octagon has lost what the jump knows exactly, such as that the states lie on its guard.
        for (index, form) in &gate.derived {
            (set.coordinates[*index], frame[*index]) = (set.row(form), form.over(&frame));
        }
        set.restrict(
            gate.lasting
                .iter()
                .filter(|form| form.terms.iter().all(|(index, _)| cell.tracked.contains(index))),
        );
        set.restrict(&diagonals.iter().flat_map(|(form, bound)| form.within(*bound)).collect::<Vec<_>>());
        Some(Node {
            mode: gate.mode.clone(),
            set: set.tightened(4 * layout.size())?,
            earliest,
            is_late,
            facts: gate.facts.clone(),
            twins: gate.twins.clone(),
            frame: Some(frame),
            trail: Trail::default(),
        })
    }

    fn receive(&mut self, source: &Node<'a>, landing: Landing, extents: &[Interval]) -> Result<(), Stop> {
        let (layout, Landing { jump, set, mut frame, is_instant }) = (self.automaton.layout, landing);
        let soonest = -lp::maximum(&-&set.coordinates[layout.time()], &set.limits);
        if soonest == f64::INFINITY {
            return Ok(());
        }
        let (earliest, id) = (source.earliest.max(soonest), jump.map_or(source.mode.gate, |jump| jump.gate));
        if !self.gates.contains_key(&id) {
            let own = &source.mode.scope.locations;
            let target = jump.map_or(own, |jump| &jump.target);
            let mut twins = vec![target.clone()];
            twins.extend(jump.filter(|jump| source.returns_at_once(jump)).map(|_| own.clone()));
            let facts = jump.map_or(Rc::default(), |jump| jump.facts.clone());
            let (lasting, derived) =
                jump.map(|jump| (jump.lasting.clone(), jump.derived.clone())).unwrap_or_default();
            self.gates.insert(
                id,
                Gate { mode: self.automaton.mode(target)?, facts, twins, lasting, derived, passages: 0 },
            );
        }
        let gate = self.gates.get_mut(&id).expect("the gate was just made");
        gate.passages += 1;
        let trail = source.trail.extended(id, earliest, self.stall_share);
        let is_followed = jump.is_some()
            && source.frame.is_none()
            && gate.passages <= self.most_passages
            && trail.stalls <= self.most_stalls
            && self.waiting_entries < MOST_WAITING_ENTRIES;
        if is_followed {
            let (mode, facts, mut twins) = (gate.mode.clone(), gate.facts.clone(), gate.twins.clone());
            if is_instant && jump.is_some_and(Jump::changes_nothing) {
                twins.extend(source.twins.iter().cloned());
            }
            self.push(Node { mode, set, earliest, is_late: false, facts, twins, frame: None, trail });
            return Ok(());
        }

        frame.resize(layout.size(), Interval::ENTIRE);
        let is_tracked = |&index: &usize| match index == layout.time() {
            true => !source.is_late && earliest < layout.ceilings()[index],
            false => set.coordinates[index].range().lo().max(frame[index].lo()) < layout.ceilings()[index],
        };
        let is_derived = |index: &usize| gate.derived.iter().any(|(other, _)| other == index);
        let tracked: Vec<usize> =
            (0..layout.unit()).filter(|index| !is_derived(index)).filter(is_tracked).collect();
        frame[layout.time()] = Interval::new(earliest, f64::INFINITY);
        let arrival = Arrival { gate: id, set, frame, tracked: &tracked, earliest };
        let pieces = self.cover.absorb(arrival, extents).map_err(|Overflow| {
            let location = layout.network.mode_name(&gate.mode.scope.locations);
            Stop::Imprecise(format!(
                "the sets that reach location {location} keep growing, and no invariant was found for them"
            ))
        })?;
        self.automaton.meter.charge(pieces * 1000 * tracked.len().pow(2).min(50))
    }
}

fn entries(set: &Constrained) -> usize {
    (set.coordinates.len() + set.limits.len()) * (set.width() + 8) + 40
}
