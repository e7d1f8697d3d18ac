//! A run in progress. It lets time pass as far as the model allows, and makes jumps.

use std::rc::Rc;

use super::check::{Check, Gauge, Reading};
use super::compile::{CompiledJump, CompiledMode, Simulator};
use super::curve::ROOT_COST;
use super::flow::Course;
use super::meter::Halt;
use super::piece::Piece;
use crate::model::System;

/// A reason to stop before the time is up.
#[derive(Clone, Copy)]
pub enum Trigger<'a> {
    Never,
    /// At the first moment at which these hold.
    Opens(&'a [Check]),
    /// At the last moment up to which these have held.
    Closes(&'a [Check]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Arrived,
    Triggered,
    /// Time cannot pass for this boundary of the mode, by position.
    Boundary(usize),
    /// In discrete time, this jump of the mode is due.
    Due(usize),
}

/// Sees the run. In discrete time only the samples within a piece are states of it.
pub type Observer<'a> = dyn FnMut(&Gauge, &Piece) + 'a;

/// The multiples of a step.
#[derive(Clone, Copy)]
pub struct Grid(pub f64);

impl Grid {
    /// The last sample up to a time, which may be off by rounding.
    pub fn floor(self, time: f64) -> f64 {
        (time / self.0 * (1.0 + 1e-11) + 1e-9).floor() * self.0
    }

    pub fn ceil(self, time: f64) -> f64 {
        (time / self.0 * (1.0 - 1e-11) - 1e-9).ceil().max(0.0) * self.0
    }

    pub fn nearest(self, time: f64) -> f64 {
        (time / self.0).round() * self.0
    }
}

pub struct Walker<'a> {
    pub simulator: &'a Simulator<'a>,
    pub mode: Rc<CompiledMode>,
    pub state: Vec<f64>,
    pub gauge: Gauge,
    /// The time of the last jump.
    pub entered: f64,
    /// False at a sample that its step carried out of the invariant, and at which no jump is enabled.
    pub is_at_a_state: bool,
    /// See [`Course`] for both.
    pub stride: f64,
    reach: f64,
}

impl<'a> Walker<'a> {
    /// `duration` is roughly how long the run will be.
    pub fn new(
        simulator: &'a Simulator<'a>,
        mode: Rc<CompiledMode>,
        state: Vec<f64>,
        reading: Reading,
        duration: f64,
    ) -> Self {
        let gauge = Gauge { reading, peaks: state.iter().map(|value| value.abs()).collect() };
        let reach =
            if mode.boundaries.is_empty() && mode.jumps.is_empty() { duration } else { duration / 64.0 };
        Self { simulator, mode, state, gauge, entered: 0.0, is_at_a_state: true, stride: 1.0, reach }
    }

    pub fn time(&self) -> f64 {
        self.state[self.simulator.layout.time()]
    }

    pub fn set(&mut self, slot: usize, value: f64) {
        self.state[slot] = value;
        self.gauge.note(slot, value);
    }

    pub fn instant(&self) -> Piece {
        Piece::instant(self.time(), &self.state, &self.mode.watch)
    }

    /// The state with the chosen values of a jump in their slots.
    pub fn with_choices(&self, jump: &CompiledJump, values: &[f64]) -> Vec<f64> {
        let mut state = self.state.clone();
        let slots = jump.chosen.iter().filter_map(|&variable| self.simulator.layout.primed(variable));
        slots.zip(values).for_each(|(slot, &value)| state[slot] = value);
        state
    }

    /// Makes a jump without asking whether it is enabled. `values` are for its chosen variables.
    pub fn jump(&mut self, jump: &CompiledJump, values: &[f64]) -> Result<(), Halt> {
        let target = self.simulator.mode(jump.target())?;
        let before = self.with_choices(jump, values);
        self.simulator.meter.charge(1000 + 2 * before.len() + self.mode.piece_cost / 2)?;
        for (variable, formula) in &jump.assignments {
            // A small difference of large terms is as uncertain as they are.
            self.gauge.note(*variable, formula.size(&|slot| before[slot], &before));
            self.set(*variable, formula.at(&before));
            if !self.state[*variable].is_finite() {
                return Err(Halt::Singular(self.time()));
            }
        }
        jump.chosen.iter().zip(values).for_each(|(&variable, &value)| self.set(variable, value));
        let stay = self.time() - self.entered;
        if stay > 0.0 {
            self.reach = 2.0 * stay;
        }
        (self.mode, self.entered, self.is_at_a_state) = (target, self.time(), true);
        Ok(())
    }

    /// Lets time pass up to `to`, which in discrete time is a sample.
    pub fn advance(&mut self, to: f64, trigger: Trigger, observe: &mut Observer) -> Result<Stop, Halt> {
        match self.simulator.step {
            Some(step) => self.advance_by_samples(Grid(step), to, trigger, observe),
            None => self.advance_densely(to, trigger, observe),
        }
    }

    fn advance_densely(&mut self, to: f64, trigger: Trigger, observe: &mut Observer) -> Result<Stop, Halt> {
        let (mode, meter, mut stop) = (Rc::clone(&self.mode), &self.simulator.meter, Stop::Arrived);
        self.flow(to, &mut |gauge, piece| {
            let exits = mode
                .boundaries
                .iter()
                .enumerate()
                .filter_map(|(k, check)| Some((gauge.exit(check, piece)?, k)));
            let exit = exits.min_by(|a, b| a.0.total_cmp(&b.0));
            meter.add(exit.map_or(0, |_| 2 * ROOT_COST + piece.cut_cost()));
            let inside = exit.map(|(s, _)| piece.part(0.0, s));
            let inside = inside.as_ref().unwrap_or(piece);
            gauge.note_piece(inside);
            if let Some(s) = trigger.place(gauge, inside) {
                meter.add(2 * ROOT_COST + piece.cut_cost());
                observe(gauge, &inside.part(0.0, s));
                stop = Stop::Triggered;
                return Some(s * exit.map_or(1.0, |exit| exit.0));
            }
            observe(gauge, inside);
            stop = exit.map_or(Stop::Arrived, |exit| Stop::Boundary(exit.1));
            exit.map(|exit| exit.0)
        })?;
        Ok(stop)
    }

    /// Goes in one flow over the samples at which nothing can happen, and then takes a single step.
    fn advance_by_samples(
        &mut self,
        grid: Grid,
        to: f64,
        trigger: Trigger,
        observe: &mut Observer,
    ) -> Result<Stop, Halt> {
        let mode = Rc::clone(&self.mode);
        let mut pressing = Vec::new();
        for (position, jump) in mode.jumps.iter().enumerate().filter(|(_, jump)| jump.is_state_triggered) {
            pressing.push((position, &self.simulator.terms(&mode, jump)?.conditions));
        }
        let is_eventless =
            mode.boundaries.is_empty() && pressing.is_empty() && matches!(trigger, Trigger::Never);
        loop {
            let now = self.time();
            if matches!(trigger, Trigger::Opens(checks) if self.gauge.all_hold(checks, &self.state)) {
                return Ok(Stop::Triggered);
            }
            if to - now < grid.0 / 2.0 {
                return Ok(Stop::Arrived);
            }
            let due = pressing.iter().find(|(_, conditions)| self.gauge.all_hold(conditions, &self.state));
            if let Some((position, _)) = due.filter(|_| now > self.entered) {
                return Ok(Stop::Due(*position));
            }
            let (before, gauge) = (self.state.clone(), self.gauge.clone());
            let mut quiet_until = to;
            if !is_eventless {
                let event = self.flow(to, &mut |gauge, piece| {
                    gauge.note_piece(piece);
                    let reached = mode.boundaries.iter().filter_map(|check| {
                        let margin = gauge.tolerance(check, &|slot| piece.slot(slot)[0]);
                        piece.curve(&check.excess).above(-margin).first().map(|stretch| stretch.0)
                    });
                    let enabled =
                        pressing.iter().filter_map(|(_, checks)| Trigger::Opens(checks).place(gauge, piece));
                    reached.chain(enabled).chain(trigger.place(gauge, piece)).min_by(f64::total_cmp)
                });
                quiet_until = match event {
                    Ok(None) => to,
                    Ok(Some(time)) | Err(Halt::Singular(time)) => grid.floor(time),
                    Err(halt) => return Err(halt),
                };
                self.state.copy_from_slice(&before);
                self.gauge = gauge;
            }
            if quiet_until - now > grid.0 / 2.0 {
                self.flow(quiet_until, &mut |gauge, piece| {
                    gauge.note_piece(piece);
                    observe(gauge, piece);
                    None
                })?;
                continue;
            }
            self.flow(grid.nearest(now + grid.0), &mut |gauge, piece| {
                gauge.note_piece(piece);
                None
            })?;
            if let Some(stop) = self.objection(&before, trigger) {
                self.state = before;
                return Ok(stop);
            }
            self.is_at_a_state = !self.has_strayed(&before) || self.can_jump()?;
            if self.is_at_a_state {
                observe(&self.gauge, &self.instant());
            }
        }
    }

    fn has_strayed(&self, before: &[f64]) -> bool {
        self.mode.boundaries.iter().any(|check| {
            let (from, to) = (check.miss(check.excess.at(before)), check.miss(check.excess.at(&self.state)));
            to > from.max(0.0) + self.gauge.tolerance(check, &|slot| before[slot])
        })
    }

    fn can_jump(&self) -> Result<bool, Halt> {
        for jump in &self.mode.jumps {
            if self.gauge.all_hold(&self.simulator.terms(&self.mode, jump)?.conditions, &self.state) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Why the step just made is not taken. On or beyond a boundary, it may not lead further out.
    /// A sample outside the invariant is there for a jump to start from, so without jumps there is none.
    fn objection(&self, before: &[f64], trigger: Trigger) -> Option<Stop> {
        let may_overshoot = matches!(&self.simulator.problem.system, System::Network(network)
            if network.automata.iter().any(|automaton| !automaton.transitions.is_empty()));
        let blocking = self.mode.boundaries.iter().position(|check| {
            let (from, to) = (check.miss(check.excess.at(before)), check.miss(check.excess.at(&self.state)));
            let tolerance = self.gauge.tolerance(check, &|slot| before[slot]);
            if may_overshoot { from >= -tolerance && to > from + tolerance } else { to > tolerance }
        });
        match trigger {
            Trigger::Closes(checks) if !self.gauge.all_hold(checks, &self.state) => Some(Stop::Triggered),
            _ => blocking.map(Stop::Boundary),
        }
    }

    /// Follows the flow whatever the invariant says. Gives the time at which `visit` stopped it.
    fn flow(
        &mut self,
        to: f64,
        visit: &mut dyn FnMut(&mut Gauge, &Piece) -> Option<f64>,
    ) -> Result<Option<f64>, Halt> {
        let from = self.time();
        let (mode, meter, gauge) = (&*self.mode, &self.simulator.meter, &mut self.gauge);
        meter.charge(800 + 3 * self.state.len())?;
        let mut course = Course {
            from,
            to,
            reach: self.reach.max(1e-12 * (to - from)),
            stride: self.stride,
            clock: Some(self.simulator.layout.time()),
            watch: &mode.watch,
            meter,
            visit: &mut |piece| {
                piece.resolve(&mode.curved, meter, &mut |part| {
                    meter.add(mode.piece_cost);
                    visit(gauge, part)
                })
            },
        };
        let stop = mode.dynamics.follow(&mut self.state, &mut course);
        self.reach = course.reach;
        // A visitor that was cut short has not seen all of the run.
        meter.charge(0).and(stop)
    }
}

impl Trigger<'_> {
    fn place(self, gauge: &Gauge, piece: &Piece) -> Option<f64> {
        match self {
            Self::Never => None,
            Self::Opens(checks) => gauge.windows(checks, piece).first().map(|window| window.0),
            Self::Closes(checks) => match gauge.windows(checks, piece).first() {
                Some(&(0.0, end)) => (end < 1.0).then_some(end),
                _ => Some(0.0),
            },
        }
    }
}
