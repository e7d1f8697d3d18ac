//! Carries out a plan. Whatever the observer is shown belongs to a real run.

use std::rc::Rc;

use fastrand::Rng;

use super::domain::Domain;
use super::plan::{self, Move, Plan};
use super::space::Space;
use crate::model::{Horizon, Segment, System, Witness, WitnessJump};
use crate::simulate::check::{Check, Gauge, Reading};
use crate::simulate::compile::{CompiledJump, CompiledMode};
use crate::simulate::flow::Dynamics;
use crate::simulate::formula::Formula;
use crate::simulate::meter::Halt;
use crate::simulate::piece::Piece;
use crate::simulate::walker::{Stop, Trigger, Walker};

/// After so many jumps without time passing, a run makes only those that it must.
const RESTLESS: usize = 6;
/// After so many more than it has automata, it is taken to be Zeno and ends.
const ZENO: usize = 64;
/// A stay counts as no time if it is this share of the time so far.
const NO_TIME: f64 = 1e-9;
/// The shares of their way to the bounds that inputs go, as a moving bound catches up with them.
const BOLDNESS: [f64; 4] = [1.0, 0.9, 0.5, 0.0];

/// A piece of a run, and where in the run it lies.
pub struct Sight<'a> {
    pub mode: &'a Rc<CompiledMode>,
    pub gauge: &'a Gauge,
    pub piece: &'a Piece,
    pub stay: usize,
    pub segment: usize,
    /// The piece is the instant of the horizon.
    pub is_final: bool,
}

pub struct Trace {
    /// With every move that was made written out.
    pub plan: Plan,
    pub witness: Witness,
    pub stays: Vec<Stay>,
    /// What ended the run, if the model did not.
    pub halt: Option<Halt>,
}

pub struct Stay {
    pub mode: Rc<CompiledMode>,
    pub entered: f64,
    pub left: f64,
    /// For a nonlinear flow, stretches by their start, each with the state in its middle.
    pub path: Vec<(f64, Vec<f64>)>,
    pub exit: Option<Exit>,
}

pub struct Exit {
    pub jump: usize,
    pub before: Vec<f64>,
    pub after: Vec<f64>,
    /// The function whose zero the run had just reached, and which so set the time.
    pub surface: Option<Formula>,
}

struct Runner<'a> {
    space: &'a Space<'a>,
    walker: Walker<'a>,
    trace: Trace,
    see: &'a mut dyn FnMut(&Sight),
    /// The time of the next change of an input or rate.
    next_switch: f64,
    /// The state at the start of the stay, in a mode with jumps.
    entry: Vec<f64>,
}

/// `None` if the plan's start is no initial state.
pub fn carry_out<'a>(
    space: &'a Space,
    plan: Plan,
    stride: f64,
    see: &'a mut dyn FnMut(&Sight),
) -> Option<Trace> {
    let (simulator, start) = (space.simulator, &space.starts[plan.start]);
    let cost = 2000 + start.domain.cost() + 20 * start.checks.len() + 8 * simulator.layout.dimension();
    simulator.meter.charge(cost).ok()?;
    let mut state = simulator.layout.origin();
    start.place(&|axis| plan.fractions[axis], &mut state).then_some(())?;
    let witness = Witness {
        locations: start.mode.locations.clone(),
        state: start.domain.slots().into_iter().map(|slot| (slot, state[slot])).collect(),
        segments: Vec::new(),
    };
    let mut walker = Walker::new(simulator, Rc::clone(&start.mode), state, Reading::Careful, plan.end);
    walker.stride = stride;
    let trace = Trace { plan, witness, stays: Vec::new(), halt: None };
    let mut runner = Runner { space, walker, trace, see, next_switch: 0.0, entry: Vec::new() };
    runner.trace.halt = runner.run().err();
    Some(runner.trace)
}

impl Runner<'_> {
    fn run(&mut self) -> Result<(), Halt> {
        let most_idle = match &self.space.simulator.problem.system {
            System::Network(network) => ZENO + network.automata.len(),
            System::Sparse(_) => 0,
        };
        let mut idle = 0;
        loop {
            let (stay, entered, plan) = (self.trace.stays.len(), self.walker.time(), &mut self.trace.plan);
            if plan.moves.len() == stay {
                plan.moves.push(plan.habit.choose(stay, plan.end));
            }
            let mut wish = plan.moves[stay];
            if idle >= RESTLESS {
                wish.dwell = f64::INFINITY;
            }
            let mode = Rc::clone(&self.walker.mode);
            if !mode.jumps.is_empty() {
                self.entry.clone_from(&self.walker.state);
            }
            self.trace.stays.push(Stay { mode, entered, left: entered, path: Vec::new(), exit: None });
            if !self.hold(1.0)? {
                // The last jump led to no state, since no input fits it.
                self.trace.witness.segments.last_mut().into_iter().for_each(|segment| segment.jump = None);
                return Ok(());
            }
            let is_over = idle > most_idle || (idle >= RESTLESS && entered >= self.end());
            if is_over || !self.stay(wish)? {
                return Ok(());
            }
            idle = if self.walker.time() - entered > NO_TIME * entered { 0 } else { idle + 1 };
        }
    }

    fn end(&self) -> f64 {
        self.space.grid().map_or(self.trace.plan.end, |grid| grid.floor(self.trace.plan.end))
    }

    /// Lets time pass and then jumps, if it can.
    fn stay(&mut self, wish: Move) -> Result<bool, Halt> {
        let (mode, entered) = (Rc::clone(&self.walker.mode), self.walker.entered);
        let last = match &self.space.simulator.problem.horizon {
            _ if mode.is_urgent => entered,
            Horizon::PerStay(limit) => self.end().min(entered + limit.nearest()),
            _ => self.end(),
        };
        let count = mode.jumps.len();
        let mut stop =
            self.wait(if count == 0 { last } else { last.min(entered + wish.dwell) }, Trigger::Never)?;
        if count > 0 && stop == Stop::Arrived && entered + wish.dwell < last {
            let conditions = &self.space.simulator.terms(&mode, &mode.jumps[wish.jump % count])?.conditions;
            stop = self.wait(last, Trigger::Opens(conditions))?;
            if stop == Stop::Triggered {
                stop = self.wait(last.min(self.walker.time() + wish.delay), Trigger::Closes(conditions))?;
                if self.try_jump(wish.jump % count, wish.choice, stop)? {
                    return Ok(true);
                }
                stop = self.wait(last, Trigger::Never)?;
            }
        }
        for turn in 0..count {
            if self.try_jump((wish.jump + turn) % count, wish.choice, stop)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Lets time pass, changing inputs and rates as planned.
    fn wait(&mut self, until: f64, trigger: Trigger) -> Result<Stop, Halt> {
        let (mode, grid) = (Rc::clone(&self.walker.mode), self.space.grid());
        let until = grid.map_or(until, |grid| grid.floor(until));
        let mut caution = 0;
        while self.walker.time() < until {
            let from = self.walker.time();
            let stop = self.advance(until.min(self.next_switch), trigger)?;
            match stop {
                Stop::Arrived if self.walker.time() >= self.next_switch => caution = 0,
                Stop::Arrived => break,
                Stop::Boundary(boundary) if self.bounds_a_choice(&mode.boundaries[boundary]) => {
                    caution =
                        if self.walker.time() - from > 1e-3 * until { caution.max(1) } else { caution + 1 };
                }
                _ => return Ok(stop),
            }
            if caution == BOLDNESS.len() || !self.hold(BOLDNESS[caution])? {
                return Ok(Stop::Boundary(0));
            }
        }
        Ok(Stop::Arrived)
    }

    fn bounds_a_choice(&self, boundary: &Check) -> bool {
        let one = self.space.simulator.layout.one();
        boundary.excess.mentions(|slot| slot > one || self.walker.mode.is_input(slot))
    }

    fn advance(&mut self, to: f64, trigger: Trigger) -> Result<Stop, Halt> {
        let Self { walker, trace, see, .. } = self;
        let (mode, stay, segment) =
            (Rc::clone(&walker.mode), trace.stays.len() - 1, trace.witness.segments.len() - 1);
        let record = &mut trace.stays[stay];
        let stop = walker.advance(to, trigger, &mut |gauge, piece| {
            record.left = record.left.max(piece.time(1.0));
            if matches!(mode.dynamics, Dynamics::Nonlinear(_)) {
                for s in [0.0, 0.5] {
                    record
                        .path
                        .push((piece.time(s), (0..piece.nodes.len()).map(piece.state(s + 0.25)).collect()));
                }
            }
            see(&Sight { mode: &mode, gauge, piece, stay, segment, is_final: false });
        })?;
        (record.left, trace.witness.segments[segment].until) = (walker.time(), walker.time());
        if self.is_final() {
            self.show_instant();
        }
        Ok(stop)
    }

    fn is_final(&self) -> bool {
        let Horizon::Global(end) = &self.space.simulator.problem.horizon else { return false };
        self.walker.time() >= end.nearest() * (1.0 - 1e-13)
    }

    fn show_instant(&mut self) {
        if !self.walker.is_at_a_state {
            return;
        }
        let (stay, segment) = (self.trace.stays.len() - 1, self.trace.witness.segments.len() - 1);
        let (Walker { mode, gauge, .. }, piece, is_final) =
            (&self.walker, &self.walker.instant(), self.is_final());
        self.space.simulator.meter.add(mode.piece_cost);
        (self.see)(&Sight { mode, gauge, piece, stay, segment, is_final });
    }

    /// Starts a segment with the planned inputs and rates, unless none are allowed.
    fn hold(&mut self, boldness: f64) -> Result<bool, Halt> {
        let (mode, now, grid) = (Rc::clone(&self.walker.mode), self.walker.time(), self.space.grid());
        let slots = self.space.held_slots(&mode);
        self.next_switch = f64::INFINITY;
        if !slots.is_empty() {
            let before: Vec<f64> = slots.iter().map(|&slot| self.walker.state[slot]).collect();
            let domain = self.space.held(&mode, &mut self.walker.state)?;
            if let Some(domain) = &domain {
                self.space.simulator.meter.charge(200 + domain.cost())?;
                // In discrete time, a switch takes effect at the nearest sample.
                let time = grid.map_or(now, |grid| now + grid.0 / 2.0);
                let signals = domain.axes.iter().map(|axis| self.trace.plan.signals.get(&axis.slot));
                let wishes: Vec<_> =
                    signals.map(|signal| signal.map_or((0.5, f64::INFINITY), |s| s.at(time))).collect();
                let next = wishes.iter().map(|wish| wish.1).fold(f64::INFINITY, f64::min);
                self.next_switch = grid.map_or(next, |grid| grid.nearest(next.max(now + grid.0)));
                domain.place(|axis| 0.5 + boldness * (wishes[axis].0 - 0.5), &mut self.walker.state);
                slots.iter().for_each(|&slot| self.walker.gauge.note(slot, self.walker.state[slot]));
            }
            let Walker { gauge, state, .. } = &mut self.walker;
            if domain.is_none()
                || !gauge.all_hold(&mode.input_bounds, state)
                || !gauge.all_hold(&mode.rate_bounds, state)
            {
                slots.iter().zip(before).for_each(|(&slot, value)| state[slot] = value);
                return Ok(false);
            }
        }
        let mut values = slots.iter().map(|&slot| self.walker.state[slot]);
        let inputs = mode.inputs.iter().copied().zip(&mut values).collect();
        let rates = mode.rated.iter().copied().zip(values).collect();
        self.trace.witness.segments.push(Segment { until: now, inputs, rates, jump: None });
        self.show_instant();
        Ok(true)
    }

    fn try_jump(&mut self, position: usize, choice: u64, stop: Stop) -> Result<bool, Halt> {
        let mode = Rc::clone(&self.walker.mode);
        let jump = &mode.jumps[position];
        let terms = self.space.simulator.terms(&mode, jump)?;
        self.space.simulator.meter.charge(50 + 50 * terms.conditions.len())?;
        if !self.walker.gauge.all_hold(&terms.conditions, &self.walker.state) {
            return Ok(false);
        }
        let contacts: Vec<Contact> = terms.conditions.iter().map(|check| self.contact(check)).collect();
        if contacts.contains(&Contact::Doubtful) {
            return Ok(false);
        }
        let Some(values) = self.choose(jump, &terms.relation, choice)? else { return Ok(false) };
        let boundary = if let Stop::Boundary(boundary) = stop { mode.boundaries.get(boundary) } else { None };
        let crossed =
            terms.conditions.iter().zip(contacts).find(|(_, contact)| *contact == Contact::Crossing);
        let surface = boundary.or(crossed.map(|(check, _)| check)).map(|check| check.excess.clone());
        let before = self.walker.with_choices(jump, &values);
        self.walker.jump(jump, &values)?;
        let Trace { stays, witness, plan, .. } = &mut self.trace;
        let (stay, segment) = (stays.len() - 1, witness.segments.len() - 1);
        stays[stay].exit = Some(Exit { jump: position, before, after: self.walker.state.clone(), surface });
        if plan.moves[stay].dwell.is_infinite() {
            plan.moves[stay].jump = position;
        }
        let choices = jump.chosen.iter().copied().zip(values).collect();
        witness.segments[segment].jump = Some(WitnessJump { edges: jump.edges().to_vec(), choices });
        Ok(true)
    }

    /// The new values of a jump's chosen variables, if there are any that it allows.
    fn choose(
        &mut self,
        jump: &CompiledJump,
        relation: &[Check],
        seed: u64,
    ) -> Result<Option<Vec<f64>>, Halt> {
        if jump.chosen.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let simulator = self.space.simulator;
        let slots: Vec<usize> =
            jump.chosen.iter().filter_map(|&variable| simulator.layout.primed(variable)).collect();
        let (checks, mut state): (Vec<&Check>, _) = (relation.iter().collect(), self.walker.state.clone());
        let Some(domain) = Domain::new(&checks, &slots, &mut state, &simulator.meter)? else {
            return Ok(None);
        };
        domain.place(|axis| chosen_fraction(seed, axis), &mut state);
        slots.iter().for_each(|&slot| self.walker.gauge.note(slot, state[slot]));
        Ok(self
            .walker
            .gauge
            .all_hold(relation, &state)
            .then(|| slots.iter().map(|&slot| state[slot]).collect()))
    }

    /// How the run meets a condition that holds within the tolerance.
    fn contact(&self, check: &Check) -> Contact {
        let Walker { gauge, state, mode, entered, .. } = &self.walker;
        let (excess, tolerance) = (check.excess.at(state), gauge.tolerance(check, &|slot| state[slot]));
        let duration = self.walker.time() - entered;
        if excess < -200.0 * tolerance || duration == 0.0 || self.space.grid().is_some() {
            return Contact::Clear;
        }
        let travel = (mode.rate_of(&check.excess, state) * duration).abs();
        let has_rested = travel.max((excess - check.excess.at(&self.entry)).abs()) <= 1e-3 * tolerance;
        match travel {
            _ if travel > 1e3 * tolerance => Contact::Crossing,
            _ if has_rested || excess < -50.0 * tolerance => Contact::Clear,
            _ => Contact::Doubtful,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Contact {
    /// Well inside, or where the last jump put it.
    Clear,
    Crossing,
    /// Grazing or creeping up on the boundary, so that only rounding may have brought it there.
    Doubtful,
}

/// The highest bit of a seed makes its lower bits name a corner; otherwise it is a random seed.
pub const CORNER: u64 = 1 << 63;

fn chosen_fraction(seed: u64, axis: usize) -> f64 {
    match seed & CORNER {
        0 => plan::fraction(&mut Rng::with_seed(seed ^ axis as u64)),
        _ => (seed >> (axis % 63) & 1) as f64,
    }
}
