//! The loop of abstraction and refinement, first for the property and then for the bounds.

use std::time::Instant;

use super::automaton::Automaton;
use super::explore::{Trace, Tree};
use super::falsify::Falsifier;
use super::layout::Layout;
use super::lp::Coefficient;
use super::measure::{self, Side};
use super::refine::Refiner;
use super::statistics::Statistics;
use super::{Result, Stop, picture};
use crate::engine::hybrid::affine::effort::Meter;
use crate::engine::{Analysis, Enclosure, Finding, Goal, Slice, Unsupported};
use crate::model::Witness;
use crate::numeric::Interval;

const HIGHEST_LEVEL: u32 = 14;
/// Looks at one abstract run, before the next abstraction is made.
const ROUNDS: usize = 12;
/// Runs through mergers that may each bring a direction, before merging is put off all the same.
const LOOSE_RUNS: usize = 16;
/// Abstractions in a row that may leave the bounds as they are.
const IDLE_PASSES: usize = 3;
/// The work that a gain in the bounds may take, besides four times the work so far.
const PATIENCE: u64 = 600_000;
/// Milliseconds of search, once nothing is left to refine.
const LAST_SEARCHES: [u64; 3] = [100, 300, 1000];

struct Prover<'a, T> {
    automaton: Automaton<'a, T>,
    goal: &'a Goal,
    falsifier: Falsifier<'a>,
    violation: Option<Witness>,
    /// Once an abstraction has closed, the best bounds so far.
    sides: Option<Vec<Side>>,
    slices: Vec<Slice>,
    loose_runs: usize,
    statistics: Statistics,
}

/// Gives up when the meter shows `most_work`.
pub fn decide<'a, T: Coefficient>(
    layout: &'a Layout<'a>,
    goal: &'a Goal,
    meter: &'a Meter,
    most_work: u64,
) -> std::result::Result<Analysis, Unsupported> {
    let mut prover = Prover::<T> {
        automaton: Automaton::new(layout, meter, most_work),
        goal,
        falsifier: Falsifier::new(layout.setting, meter),
        violation: None,
        sides: None,
        slices: Vec::new(),
        loose_runs: 0,
        statistics: Statistics::default(),
    };
    match prover.run() {
        Err(Stop::Unsupported(cause)) if prover.violation.is_none() => Err(Unsupported(cause)),
        ending => Ok(prover.conclude(ending.err())),
    }
}

impl<'a, T: Coefficient> Prover<'a, T> {
    fn run(&mut self) -> Result<()> {
        let Some(mut tree) = self.close()? else { return Ok(()) };
        self.automaton.checks_property.set(false);
        let mut sides = Side::all_of(self.goal);
        self.sides = Some(sides.clone());
        let (mut idle, mut worst, most_work) = (0, f64::INFINITY, self.automaton.most_work.get());
        for pass in 0.. {
            measure::attain(
                &self.automaton,
                self.goal,
                &mut sides,
                pass,
                if pass.is_multiple_of(2) { 2.0 * self.falsifier.latest } else { 0.0 },
            );
            let found =
                if sides.is_empty() { Vec::new() } else { measure::bounded(&tree, &self.automaton, &sides)? };
            sides.iter_mut().zip(&found).for_each(|(best, new)| best.bound = best.bound.min(new.bound));
            // Where the bound is worst, it may be the simulation that falls short.
            for (position, side) in found.iter().enumerate().filter(|(_, side)| side.bound.is_finite()) {
                if sides[position].excess() > 1.0 && !side.is_final {
                    measure::attain(
                        &self.automaton,
                        self.goal,
                        &mut sides[position / 4 * 4..][..4],
                        pass,
                        1.25 * side.time,
                    );
                }
            }
            self.sides = Some(sides.clone());
            self.slices = picture::slices(&tree, &self.automaton, self.goal)?;
            let open = || sides.iter().zip(&found).filter(|(best, _)| best.excess() > 1.0);
            let excess: f64 = open().map(|(best, _)| best.excess().min(1e6).ln() + 1.0).sum();
            idle = if excess < worst - 0.2 { 0 } else { idle + 1 };
            worst = worst.min(excess);
            if idle == 0 {
                // A bound that is still infinite is most often rightly so.
                let is_hopeful = open().any(|(best, _)| best.bound.is_finite());
                let patience = if is_hopeful { PATIENCE } else { PATIENCE / 10 };
                self.automaton.most_work.set(most_work.min(5 * self.automaton.meter.work() + patience));
            }
            if open().next().is_none() || idle >= IDLE_PASSES {
                break;
            }
            let level = self.automaton.level.get();
            for (best, found) in open() {
                let side = Side { node: found.node, ..best.clone() };
                match side.offender(&tree, &self.automaton)? {
                    Some(trace) => drop(self.remove(trace, &tree.scales, false)?),
                    None => drop(tree.nodes[side.node].mode.sharpen(true)),
                }
                self.automaton.level.set(self.automaton.level.get().min(level + 1));
            }
            let Some(finer) = self.close()? else { break };
            tree = finer;
        }
        Ok(())
    }

    /// An abstraction that holds every run. `None` if the property is violated, and nothing else is asked.
    fn close(&mut self) -> Result<Option<Tree<'a, T>>> {
        loop {
            let (started, mut tree) = (Instant::now(), Tree::new(self.automaton.layout.size()));
            let ending = tree.grow(&self.automaton, &mut |outlook| {
                self.falsifier.latest = self.falsifier.latest.max(outlook);
                if self.automaton.checks_property.get() {
                    self.violation = self.falsifier.search_if_due(None);
                }
                let is_violated = self.violation.is_some() && self.automaton.checks_property.get();
                if is_violated { Err(Stop::Imprecise("the property is violated".into())) } else { Ok(()) }
            });
            let statistics = &mut self.statistics;
            (statistics.sets, statistics.partition) = (tree.nodes.len(), tree.partition);
            if ending.as_ref().is_ok_and(Vec::is_empty) {
                statistics.verification += started.elapsed().as_secs_f64();
                return Ok(Some(tree));
            }
            statistics.abstraction += started.elapsed().as_secs_f64();
            let is_just_violated =
                |prover: &Self| prover.violation.is_some() && prover.automaton.checks_property.get();
            let mut has_changed = false;
            for trace in if is_just_violated(self) { Vec::new() } else { ending? } {
                // A run through a merger may be due to what has just been mended.
                if !(is_just_violated(self) || (has_changed && trace.is_loose())) {
                    has_changed |= self.remove(trace, &tree.scales, has_changed)?;
                }
            }
            if self.violation.is_some() && !self.automaton.layout.is_observed {
                return Ok(None);
            } else if self.violation.is_some() {
                self.automaton.checks_property.set(false);
            } else if !has_changed {
                let cause = "an abstract run into the forbidden set remains at the finest precision";
                return Err(Stop::Imprecise(cause.into()));
            }
        }
    }

    /// Refines the abstraction against a run, or finds it real. False if neither can be done.
    /// A run is stale if there has been a refinement since it was found.
    fn remove(&mut self, trace: Trace<'a, T>, scales: &[f64], is_stale: bool) -> Result<bool> {
        let started = Instant::now();
        self.statistics.counterexamples += 1;
        let outcome = self.refine(trace, scales, is_stale);
        self.statistics.refinement += started.elapsed().as_secs_f64();
        outcome
    }

    fn refine(&mut self, mut trace: Trace<'a, T>, scales: &[f64], is_stale: bool) -> Result<bool> {
        let (automaton, is_loose) = (&self.automaton, trace.is_loose());
        let refiner = Refiner { automaton, scales };
        let mut is_due_to_merging = is_loose;
        if (is_loose || is_stale) && !T::IS_EXACT {
            match refiner.retrace(&trace, !is_loose)? {
                Some(followed) => (trace, is_due_to_merging) = (followed, false),
                None if is_stale => return Ok(false),
                None => {}
            }
        }
        let (mut depth, mut stalls, mut has_changed) = (f64::INFINITY, 0, false);
        for _ in 0..ROUNDS {
            let lesson = refiner.learn(&trace, !is_due_to_merging)?;
            self.statistics.directions += lesson.directions;
            self.falsifier.latest = self.falsifier.latest.max(lesson.duration);
            if automaton.checks_property.get() {
                // The search cannot improve an exact guess, nor go far out in an unbounded initial set.
                let is_final = trace.nodes.iter().all(|node| node.mode.is_straight())
                    || trace.nodes[0].ranges().iter().any(|range| !range.is_finite());
                let direct =
                    lesson.guess.as_ref().filter(|_| is_final).and_then(|run| self.falsifier.confirm(run));
                self.violation = direct.or_else(|| self.falsifier.search_if_due(lesson.guess.as_ref()));
                if self.violation.is_some() {
                    return Ok(true);
                }
            }
            if is_due_to_merging && !(T::IS_EXACT && lesson.guess.is_some()) {
                self.loose_runs += 1;
                let is_stuck =
                    !T::IS_EXACT || lesson.directions == 0 || self.loose_runs.is_multiple_of(LOOSE_RUNS);
                automaton.level.set(automaton.level.get() + u32::from(is_stuck));
                return Ok(automaton.level.get() <= HIGHEST_LEVEL);
            } else if T::IS_EXACT {
                self.falsifier.has_unvalidated_run |= lesson.guess.is_some();
                return Ok(lesson.directions > 0);
            }
            let is_slow = lesson.depth > 0.8 * std::mem::replace(&mut depth, lesson.depth);
            stalls = if is_slow { stalls + 1 } else { 0 };
            let is_stalled = stalls > if lesson.is_explained { 2 } else { 0 };
            let mut has_learnt = lesson.directions > 0 || lesson.has_cut;
            let is_separated = !has_learnt || (is_stalled && !lesson.has_cut);
            if is_separated {
                has_learnt |= refiner.separate(&trace)?;
                depth = f64::INFINITY;
            }
            has_changed |= has_learnt;
            let keeps_axes = !lesson.has_cut_axes && !is_separated;
            let Some(followed) = (if has_learnt { refiner.retrace(&trace, keeps_axes)? } else { None })
            else {
                break;
            };
            trace = followed;
        }
        Ok(has_changed)
    }

    fn conclude(mut self, stop: Option<Stop>) -> Analysis {
        let has_property = self.automaton.layout.setting.problem.forbidden.is_some();
        for milliseconds in LAST_SEARCHES {
            if has_property
                && self.violation.is_none()
                && self.sides.is_none()
                && self.automaton.most_work.get() == u64::MAX
            {
                self.violation = self.falsifier.search(None, milliseconds);
            }
        }
        let mut reason = match stop {
            Some(Stop::Imprecise(cause) | Stop::Unsupported(cause)) => cause,
            _ => format!(
                "time ran out after {} abstract runs had been refuted",
                self.statistics.counterexamples
            ),
        };
        if self.falsifier.has_unvalidated_run {
            reason += "; a run seems to enter the forbidden set, but could not be validated";
        }
        let mut analysis = Analysis::undecided(self.goal, reason);
        if let Some(sides) = &self.sides {
            let range = |pair: &[Side]| Interval::new(-pair[1].bound, pair[0].bound);
            let enclosure =
                |own: &[Side]| Enclosure { over_time: range(&own[..2]), at_horizon: range(&own[2..]) };
            analysis.enclosures = sides.chunks(4).map(enclosure).collect();
            (analysis.finding, analysis.slices) = (Finding::Proved, self.slices);
            let is_unchecked = |side: &&Side| {
                let wanted = &self.goal.observations[side.observation];
                !side.is_final
                    && wanted.over_time
                    && wanted.accuracy.is_finite()
                    && !side.attained.is_finite()
            };
            let missed = sides.iter().find(|side| side.excess() > 1.0 || is_unchecked(side));
            analysis.notes.extend(missed.map(|side| {
                let when = if side.is_final { "at the horizon" } else { "over all time" };
                format!("the bounds hold, but no run was found within the accuracy of those {when}")
            }));
        }
        if let Some(witness) = self.violation {
            analysis.finding = Finding::Violated(witness);
        }
        analysis.statistics = self.statistics.by_name();
        analysis
    }
}
