//! One attempt to enclose all runs, at one precision.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use super::effort::{Precision, Stop};
use super::initial::Start;
use super::jump::Jump;
use super::landing::{Landing, Manner};
use super::mode::{Automaton, Mode};
use super::node::Node;
use super::stay::Stay;
use super::watch::Survey;
use crate::engine::hybrid::{Arrival, Cell, Cover, HalfSpace, Overflow, Trail};
use crate::model::Symbol;
use crate::numeric::Interval;
use crate::set::{Constrained, Form, lp};

/// Numbers that the waiting sets may hold, before further ones are merged.
const MOST_WAITING_ENTRIES: usize = 8_000_000;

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
}

struct Agenda<'a> {
    automaton: Rc<Automaton<'a>>,
    /// By earliest time, and among equals the newest first, which keeps the queue short.
    waiting: BTreeMap<(u64, Reverse<u64>), Node<'a>>,
    waiting_entries: usize,
    cover: Cover,
    gates: HashMap<usize, Gate<'a>>,
    most_passages: u64,
    /// A short period shrinks a set less than an octagon widens it, so several pass between merges.
    grace: u32,
    /// Whether a landing of the set in hand has used its grace.
    is_grace_used: bool,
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
                grace: 0,
                trail: Trail::default(),
            });
        }
        Ok(Self { survey, agenda })
    }

    /// Goes on until the meter shows `until`. True once every run is enclosed.
    pub fn run(&mut self, until: u64) -> Result<bool, Stop> {
        let automaton = self.agenda.automaton.clone();
        while let Some(node) = self.agenda.pop() {
            let is_one_of_many = !self.agenda.waiting.is_empty() && node.frame.is_none();
            if !(is_one_of_many && self.agenda.settles_by_trial(node.clone(), &mut self.survey)?) {
                let entry = node.set.hull().into();
                let mut stay = Stay::scan(&node, automaton.jumps(&node.mode)?, &entry, &mut self.survey)?;
                stay.land(&mut |landing, survey| self.agenda.receive(&node, landing, survey))?;
            }
            if automaton.meter.work() >= until {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether sets multiply by taking the same jumps again, which merging would stop.
    pub fn branches_in_cycles(&self) -> bool {
        let waiting = &self.agenda.waiting;
        self.has_merged() || (waiting.len() > 1 && waiting.values().any(|node| node.trail.has_cycle()))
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
            grace: (4 << (2 * precision.0).min(12)) - 4,
            is_grace_used: false,
            most_stalls: 1 + precision.0,
            stall_share: 0.25 * precision.tolerance().sqrt(),
            current: 0.0,
            sets: 0,
        }
    }

    /// Most sets are far from the forbidden states and from the bounds, and the coarsest precision
    /// is enough for all their futures. Trying it first keeps the splitting to where it matters.
    fn settles_by_trial(&self, node: Node<'a>, survey: &mut Survey) -> Result<bool, Stop> {
        let (meter, layout) = (self.automaton.meter, self.automaton.layout);
        let Some(credit) = survey.trial_credit(meter) else { return Ok(false) };
        let agenda = Self::new(self.automaton.clone(), Strategy::Follow, Precision(0));
        let (before, mut trial) = (meter.work(), Exploration { survey: survey.coarse(), agenda });
        trial.agenda.push(node);
        let is_settled = match trial.run(before + credit) {
            Ok(is_complete) => is_complete && survey.adopt(&trial.survey, layout),
            Err(Stop::Deadline) => return Err(Stop::Deadline),
            Err(_) => false,
        };
        survey.record_trial(meter.work() - before, is_settled);
        Ok(is_settled)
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
        (self.current, self.is_grace_used) = (node.earliest, false);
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
            grace: self.grace,
            trail: Trail::default(),
        })
    }

    /// Makes the gate of a jump, or of a pause, when the first set comes through it.
    fn open_gate(&mut self, source: &Node<'a>, jump: Option<&Jump>) -> Result<usize, Stop> {
        let id = jump.map_or(source.mode.gate, |jump| jump.gate);
        if !self.gates.contains_key(&id) {
            let own = &source.mode.scope.locations;
            let target = jump.map_or(own, |jump| &jump.target);
            let mut twins = vec![target.clone()];
            twins.extend(jump.filter(|jump| source.returns_at_once(jump)).map(|_| own.clone()));
            let (facts, lasting, derived) = jump
                .map(|jump| (jump.facts.clone(), jump.lasting.clone(), jump.derived.clone()))
                .unwrap_or_default();
            self.gates.insert(
                id,
                Gate { mode: self.automaton.mode(target)?, facts, twins, lasting, derived, passages: 0 },
            );
        }
        Ok(id)
    }

    /// False if the landing was only offered, and is not taken.
    fn receive(&mut self, source: &Node<'a>, landing: Landing, survey: &mut Survey) -> Result<bool, Stop> {
        let Landing { jump, set, frame, manner } = landing;
        let soonest = -lp::maximum(&-&set.coordinates[self.automaton.layout.time()], &set.limits);
        if soonest == f64::INFINITY {
            return Ok(true);
        }
        let (id, earliest) = (self.open_gate(source, jump)?, source.earliest.max(soonest));
        let gate = self.gates.get_mut(&id).expect("the gate is open");
        let mut node = Node {
            mode: gate.mode.clone(),
            set,
            earliest,
            is_late: source.is_late,
            facts: gate.facts.clone(),
            twins: gate.twins.clone(),
            frame,
            grace: source.grace.saturating_sub(1),
            trail: source.trail.extended(id, earliest, self.stall_share),
        };
        match manner {
            Manner::Offered => return self.settles_by_trial(node, survey),
            Manner::Instant if jump.is_some_and(Jump::changes_nothing) => {
                node.twins.extend(source.twins.iter().cloned())
            }
            _ => {}
        }
        gate.passages += 1;
        let is_followed = jump.is_some()
            && source.frame.is_none()
            && gate.passages <= self.most_passages
            && node.trail.stalls <= self.most_stalls
            && self.waiting_entries < MOST_WAITING_ENTRIES;
        let is_timed = |jump: &Jump| {
            !jump.guard.is_empty() && jump.guard.iter().all(|condition| condition.rate.is_constant())
        };
        let has_grace =
            source.grace > 0 && node.trail.stalls == 0 && !self.is_grace_used && jump.is_some_and(is_timed);
        self.is_grace_used |= has_grace;
        if is_followed || has_grace {
            self.push(node);
        } else {
            self.merge(id, node, &survey.extents)?;
        }
        Ok(true)
    }

    fn merge(&mut self, id: usize, node: Node, extents: &[Interval]) -> Result<(), Stop> {
        let (layout, set, earliest) = (self.automaton.layout, node.set, node.earliest);
        let mut frame = node.frame.unwrap_or_else(|| vec![Interval::ENTIRE; layout.size()]);
        frame[layout.time()] = Interval::new(earliest, f64::INFINITY);
        let is_tracked = |&index: &usize| {
            set.coordinates[index].range().lo().max(frame[index].lo()) < layout.ceilings()[index]
                && !(index == layout.time() && node.is_late)
                && self.gates[&id].derived.iter().all(|(other, _)| *other != index)
        };
        let tracked: Vec<usize> = (0..layout.unit()).filter(is_tracked).collect();
        let arrival = Arrival { gate: id, set, frame, tracked: &tracked, earliest };
        let pay = || self.automaton.meter.charge(1000 * tracked.len().pow(2).min(50));
        let outcome = self.cover.absorb(arrival, extents, &|| pay().is_ok());
        pay()?;
        outcome.map_err(|Overflow| {
            let location = layout.network.mode_name(&node.mode.scope.locations);
            Stop::Imprecise(format!(
                "the sets that reach location {location} keep growing, and no invariant was found for them"
            ))
        })
    }
}

fn entries(set: &Constrained) -> usize {
    (set.coordinates.len() + set.limits.len()) * (set.width() + 8) + 40
}
