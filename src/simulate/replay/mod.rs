//! Judges a witness by simulating it.

#[cfg(test)]
mod tests;

use std::rc::Rc;
use std::time::Instant;

use super::check::{Check, Gauge, Reading};
use super::compile::{CompiledMode, Simulator};
use super::meter::{Halt, Meter};
use super::piece::Piece;
use super::walker::{Grid, Stop, Trigger, Walker};
use crate::format::expression::Printer;
use crate::format::text::excerpt;
use crate::model::{Horizon, Problem, Segment, System, Witness, WitnessJump};

/// The witness is a run of the system, and enters the forbidden set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Confirmation {
    /// When it is first seen there.
    pub time: f64,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReplayError {
    /// What fails first.
    #[error("{0}")]
    Rejected(String),
    /// Why the simulation could not tell.
    #[error("{0}")]
    Inconclusive(String),
}

impl From<Halt> for ReplayError {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Singular(_) => Self::Rejected(halt.to_string()),
            Halt::Spent | Halt::Unsupported(_) => Self::Inconclusive(halt.to_string()),
        }
    }
}

type Judged<T = ()> = Result<T, ReplayError>;

fn reject<T>(cause: impl Into<String>) -> Judged<T> {
    Err(ReplayError::Rejected(cause.into()))
}

/// Confirms a witness only if all of it is a run, and some state of it is forbidden.
pub fn replay(problem: &Problem, witness: &Witness, deadline: Option<Instant>) -> Judged<Confirmation> {
    if problem.forbidden.is_none() {
        return reject("the problem has no forbidden set");
    }
    let simulator = Simulator::new(problem, &[], Meter::new(u64::MAX, deadline));
    let mut replay = Replay::start(&simulator, witness)?;
    for segment in &witness.segments {
        replay.hold(segment)?;
        replay.wait(segment.until)?;
        if let Some(jump) = &segment.jump {
            replay.jump(jump)?;
        }
    }
    if witness.segments.last().is_none_or(|segment| segment.jump.is_some()) {
        replay.arrive()?;
    }
    replay.entry.map(|time| Confirmation { time }).ok_or_else(|| ReplayError::Rejected(replay.shortfall()))
}

struct Replay<'a> {
    walker: Walker<'a>,
    problem: &'a Problem,
    /// When the run was first seen in the forbidden set.
    entry: Option<f64>,
}

impl<'a> Replay<'a> {
    fn start(simulator: &'a Simulator<'a>, witness: &Witness) -> Judged<Self> {
        let problem = simulator.problem;
        let locations = match &problem.system {
            System::Sparse(_) => &[0][..],
            System::Network(network) => {
                let mut pairs = network.automata.iter().zip(&witness.locations);
                let exist = pairs.all(|(automaton, &location)| location < automaton.locations.len());
                if !exist || network.automata.len() != witness.locations.len() {
                    return reject("the witness does not give a location for each automaton");
                }
                &witness.locations
            }
        };
        let segments = witness.segments.iter();
        let choices = segments.clone().flat_map(|segment| &segment.jump).flat_map(|jump| &jump.choices);
        let held = segments.flat_map(|segment| segment.inputs.iter().chain(&segment.rates));
        let mut values = witness.state.iter().chain(held).chain(choices);
        if !values.all(|&(variable, value)| variable < simulator.layout.variables && value.is_finite()) {
            return reject("the witness has a value that is not a number or belongs to no variable");
        }
        let mut state = simulator.layout.origin();
        witness.state.iter().for_each(|&(variable, value)| state[variable] = value);
        let walker =
            Walker::new(simulator, simulator.mode(locations)?, state, Reading::Lenient, witness.end());
        let mut replay = Self { walker, problem, entry: None };
        replay.check_initial(witness)?;
        // Nothing has bounded these values, so they must not widen any tolerance.
        let Walker { mode, gauge, .. } = &mut replay.walker;
        let unbounded =
            witness.state.iter().filter(|given| mode.is_input(given.0) || mode.is_output(given.0));
        unbounded.for_each(|given| gauge.peaks[given.0] = 0.0);
        replay.require(&replay.walker.mode.invariant, "the start is outside the invariant")?;
        Ok(replay)
    }

    fn check_initial(&mut self, witness: &Witness) -> Judged {
        let (simulator, mode) = (self.walker.simulator, Rc::clone(&self.walker.mode));
        // An input that the start leaves out begins with its first value.
        for &(input, value) in witness.segments.iter().take(1).flat_map(|segment| &segment.inputs) {
            if mode.is_input(input) && witness.state.iter().all(|given| given.0 != input) {
                self.walker.set(input, value);
            }
        }
        let mut faults = Vec::new();
        for region in self.problem.initial.iter().filter(|region| region.applies_in(&mode.locations)) {
            let checks = simulator.initial_checks(region, &mode)?;
            let failing = self.walker.gauge.first_failing(&checks, &self.walker.state);
            match failing.map(|check| self.failure(check, &self.walker.state)).or_else(|| self.stray(&checks))
            {
                Some(fault) => faults.push(fault),
                None => return Ok(()),
            }
        }
        let fault = faults.into_iter().next().unwrap_or_else(|| format!("no run starts{}", self.place()));
        reject(format!("the start is not in the initial set: {fault}"))
    }

    /// A state of a sparse system that its initial region leaves at 0, and the witness does not.
    fn stray(&self, checks: &[Check]) -> Option<String> {
        let System::Sparse(sparse) = &self.problem.system else { return None };
        let mut rest = self.walker.state[..sparse.state_count()].to_vec();
        for check in checks {
            check
                .excess
                .visit_slots(&mut |slot| rest.get_mut(slot).into_iter().for_each(|value| *value = 0.0));
        }
        rest.iter()
            .position(|&value| value != 0.0)
            .map(|state| format!("{} must start at 0", sparse.name(state)))
    }

    /// Takes on a segment's inputs and rates.
    fn hold(&mut self, segment: &Segment) -> Judged {
        let (mode, system) = (Rc::clone(&self.walker.mode), &self.problem.system);
        for &(variable, value) in &segment.inputs {
            if mode.is_input(variable) {
                self.walker.state[variable] = value;
            } else if !mode.is_output(variable) && value != self.walker.state[variable] {
                return reject(format!(
                    "{} is not a time-varying input{}",
                    system.name(variable),
                    self.moment()
                ));
            }
        }
        for &(variable, rate) in &segment.rates {
            match self.walker.simulator.layout.primed(variable).filter(|_| mode.rated.contains(&variable)) {
                Some(slot) => self.walker.state[slot] = rate,
                None if segment.until == self.walker.time() => {}
                None => {
                    return reject(format!(
                        "the rate of {} is no choice{}",
                        system.name(variable),
                        self.moment()
                    ));
                }
            }
        }
        mode.inputs.iter().for_each(|&input| self.walker.gauge.note(input, self.walker.state[input]));
        self.require(&mode.input_bounds, "an input is out of bounds")?;
        self.look();
        Ok(())
    }

    fn wait(&mut self, until: f64) -> Judged {
        let (now, mode) = (self.walker.time(), Rc::clone(&self.walker.mode));
        let slack = self.walker.gauge.relative() * until.abs();
        let grid = self.walker.simulator.step.map(Grid);
        if !until.is_finite() || until < now - slack {
            return reject(format!("a segment that starts at time {now} ends at {until}"));
        }
        match &self.problem.horizon {
            Horizon::Global(end) if until > end.nearest() + slack => {
                return reject(format!("the run goes on to time {until}, beyond the horizon {end}"));
            }
            Horizon::PerStay(limit) if until - self.walker.entered > limit.nearest() + slack => {
                return reject(format!(
                    "a stay{} lasts up to time {until}, longer than {limit}",
                    self.place()
                ));
            }
            _ => {}
        }
        let end = grid.map_or(until, |grid| grid.nearest(until));
        if (end - until).abs() > slack {
            return reject(format!("the time {until} is not a multiple of the step"));
        }
        if end <= now || (mode.is_urgent && end <= now * (1.0 + 16.0 * f64::EPSILON)) {
            return Ok(());
        }
        if mode.is_urgent {
            return reject(format!("no time may pass{}", self.moment()));
        }
        for slot in mode.rated.iter().filter_map(|&variable| self.walker.simulator.layout.primed(variable)) {
            self.walker.gauge.note(slot, self.walker.state[slot]);
        }
        self.require(&mode.rate_bounds, "a rate is out of bounds")?;
        let entry = &mut self.entry;
        let stop = self.walker.advance(end, Trigger::Never, &mut |gauge, piece| {
            *entry = entry.or_else(|| first_forbidden(&mode, gauge, piece, grid));
        })?;
        match stop {
            Stop::Boundary(position) => {
                let boundary = self.text(&mode.boundaries[position]);
                reject(format!("the run leaves the invariant `{boundary}`{}", self.moment()))
            }
            Stop::Due(_) => reject(format!("in discrete time a jump is due{}", self.moment())),
            Stop::Arrived | Stop::Triggered => {
                self.look();
                Ok(())
            }
        }
    }

    fn jump(&mut self, wanted: &WitnessJump) -> Judged {
        let (mode, system) = (Rc::clone(&self.walker.mode), &self.problem.system);
        let Some(jump) = mode.jumps.iter().find(|jump| jump.is_made_of(&wanted.edges)) else {
            return reject(format!("the transitions make no jump of the system{}", self.moment()));
        };
        let terms = self.walker.simulator.terms(&mode, jump)?;
        self.require(&terms.conditions, "the jump is not enabled")?;
        if let Some((variable, _)) = wanted.choices.iter().find(|choice| !jump.chosen.contains(&choice.0)) {
            return reject(format!(
                "the new value of {} is no choice{}",
                system.name(*variable),
                self.moment()
            ));
        }
        let mut values = Vec::new();
        for &variable in &jump.chosen {
            let Some(&(_, value)) = wanted.choices.iter().find(|choice| choice.0 == variable) else {
                return reject(format!(
                    "the jump{} needs a new value for {}",
                    self.moment(),
                    system.name(variable)
                ));
            };
            self.walker
                .simulator
                .layout
                .primed(variable)
                .inspect(|&slot| self.walker.gauge.note(slot, value));
            values.push(value);
        }
        let chosen = self.walker.with_choices(jump, &values);
        if let Some(check) = self.walker.gauge.first_failing(&terms.relation, &chosen) {
            return reject(format!(
                "a new value is not allowed{}: {}",
                self.moment(),
                self.failure(check, &chosen)
            ));
        }
        Ok(self.walker.jump(jump, &values)?)
    }

    /// Judges a last state for which no segment gives inputs: they keep their values.
    fn arrive(&mut self) -> Judged {
        if self.entry.is_none() {
            self.hold(&Segment::default())?;
        }
        Ok(())
    }

    fn look(&mut self) {
        let Walker { mode, gauge, state, is_at_a_state, .. } = &self.walker;
        if self.entry.is_none()
            && *is_at_a_state
            && mode.forbidden.iter().any(|region| gauge.all_hold(&region.1, state))
        {
            self.entry = Some(self.walker.time());
        }
    }

    fn require(&self, checks: &[Check], otherwise: &str) -> Judged {
        let state = &self.walker.state;
        let failing = self.walker.gauge.first_failing(checks, state);
        failing.map_or(Ok(()), |check| {
            reject(format!("{otherwise}{}: {}", self.moment(), self.failure(check, state)))
        })
    }

    /// Says what the last state lacks for the forbidden region that it is nearest to.
    fn shortfall(&self) -> String {
        let Walker { mode, gauge, state, .. } = &self.walker;
        let distance =
            |check: &&Check| check.miss(check.excess.at(state)) / gauge.tolerance(check, &|slot| state[slot]);
        let worst = mode.forbidden.iter().filter_map(|(_, checks)| {
            let failing = checks.iter().filter(|check| !gauge.holds(check, state));
            failing.max_by(|a, b| distance(a).total_cmp(&distance(b)))
        });
        let nearest = worst.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let cause = nearest.map_or("no state is forbidden there".into(), |check| self.failure(check, state));
        format!("the run never enters the forbidden set; it ends{}, and {cause}", self.moment())
    }

    fn text(&self, check: &Check) -> String {
        excerpt(&Printer(&self.problem.system).constraint(&check.source))
    }

    fn failure(&self, check: &Check, state: &[f64]) -> String {
        match check.miss(check.excess.at(state)) {
            f64::INFINITY => format!("`{}` is undefined", self.text(check)),
            miss if miss <= 0.0 => format!("`{}` is only met on its boundary", self.text(check)),
            miss => format!("`{}` fails by {miss:.3e}", self.text(check)),
        }
    }

    fn place(&self) -> String {
        match &self.problem.system {
            System::Network(network) => format!(" in {}", network.mode_name(&self.walker.mode.locations)),
            System::Sparse(_) => String::new(),
        }
    }

    fn moment(&self) -> String {
        format!(" at time {}{}", self.walker.time(), self.place())
    }
}

fn first_forbidden(mode: &CompiledMode, gauge: &Gauge, piece: &Piece, grid: Option<Grid>) -> Option<f64> {
    let windows = mode.forbidden.iter().flat_map(|region| gauge.windows(&region.1, piece));
    let times = windows.filter_map(|(from, to)| match grid {
        Some(grid) => {
            Some(grid.ceil(piece.time(from))).filter(|&sample| sample <= grid.floor(piece.time(to)))
        }
        None => Some(piece.time(from)),
    });
    times.min_by(f64::total_cmp)
}
