//! The search itself. Every run is scored for every aim, and each aim keeps its best run and tries
//! to better it: along the adjoint first, and then at random.

use std::collections::HashSet;
use std::rc::Rc;

use fastrand::Rng;

use super::adjoint::{Advice, advise};
use super::aim::{Aim, Mark};
use super::plan::{Habit, Manner, Move, Plan, log_uniform};
use super::run::{Trace, carry_out};
use super::space::Space;
use super::{sweep, vary};
use crate::model::Horizon;
use crate::simulate::flow::Dynamics;
use crate::simulate::meter::Halt;

/// A gain below this share of a score's size does not keep the search going.
const PROGRESS: f64 = 1e-9;
const SWEPT_FIRST: usize = 1000;
const MOST_JUMP_AIMS: usize = 32;
/// Without a global horizon, runs get this much longer after so many rounds.
const LENGTHENING: f64 = 3.0;
const ROUNDS_PER_LENGTH: usize = 6;

pub struct Record {
    pub mark: Mark,
    pub trace: Rc<Trace>,
    advice: Option<Rc<Advice>>,
    /// Whether it is known that following the advice gains nothing.
    is_settled: bool,
}

pub struct Quest {
    pub aim: Aim,
    pub best: Option<Record>,
    is_swept: bool,
}

pub struct Climber<'a> {
    pub space: &'a Space<'a>,
    pub quests: Vec<Quest>,
    rng: Rng,
    /// Modes and their jumps that a run has made, and modes whose other jumps are aimed at.
    made: HashSet<(Vec<usize>, usize)>,
    seen: HashSet<Vec<usize>>,
    /// The fingerprints of the plans so far.
    tried: HashSet<u64>,
    /// The work of the first run.
    run_cost: Option<u64>,
    gains: usize,
    rounds: usize,
}

impl<'a> Climber<'a> {
    pub fn new(space: &'a Space<'a>, aims: impl IntoIterator<Item = Aim>) -> Self {
        let quests = aims.into_iter().map(|aim| Quest { aim, best: None, is_swept: false }).collect();
        let (made, seen, tried) = Default::default();
        Self { space, quests, rng: Rng::with_seed(1), made, seen, tried, run_cost: None, gains: 0, rounds: 0 }
    }

    /// Carries out a plan, and gives each aim's mark.
    pub fn score(&self, plan: Plan, stride: f64) -> Option<(Trace, Vec<Option<Mark>>)> {
        let (simulator, mut marks) = (self.space.simulator, vec![None; self.quests.len()]);
        let trace = carry_out(self.space, plan, stride, &mut |sight| {
            simulator.meter.add(60 * marks.len());
            self.quests
                .iter()
                .zip(&mut marks)
                .for_each(|(quest, mark)| quest.aim.judge(sight, simulator, mark));
        })?;
        Some((trace, marks))
    }

    /// Carries out a new plan, and keeps its run for each aim for which it is the best so far.
    pub fn attempt(&mut self, plan: Plan) -> Option<(Rc<Trace>, Vec<Option<Mark>>)> {
        let meter = &self.space.simulator.meter;
        meter.add(2000 + 30 * (plan.moves.len() + plan.fractions.len()));
        if !self.tried.insert(plan.fingerprint()) {
            return None;
        }
        let is_open = !matches!(self.space.simulator.problem.horizon, Horizon::Global(_));
        // One run that chatters or goes on for ever must not use up the effort.
        let share = match self.run_cost {
            None if is_open => meter.left() / 4,
            None => meter.left(),
            Some(cost) => (meter.left() / 4).max(8 * cost),
        };
        let before = meter.spent();
        let (trace, marks) = meter.within(share, || self.score(plan, 1.0))?;
        self.run_cost.get_or_insert(meter.spent() - before);
        self.tried.insert(trace.plan.fingerprint());
        let trace = Rc::new(trace);
        for (quest, mark) in self.quests.iter_mut().zip(&marks) {
            let Some(mark) = mark else { continue };
            let gain = quest.best.as_ref().map_or(f64::INFINITY, |best| {
                match mark.is_inside == best.mark.is_inside {
                    true => mark.score - best.mark.score,
                    false => f64::INFINITY * (f64::from(mark.is_inside) - 0.5),
                }
            });
            if gain > 0.0 {
                let is_progress = gain > PROGRESS * mark.size;
                self.gains += usize::from(is_progress);
                let is_settled = !is_progress && quest.best.as_ref().is_some_and(|best| best.is_settled);
                quest.best =
                    Some(Record { mark: mark.clone(), trace: Rc::clone(&trace), advice: None, is_settled });
            }
        }
        self.note_jumps(&trace);
        Some((trace, marks))
    }

    /// Aims at the jumps that runs have come past without making them.
    fn note_jumps(&mut self, trace: &Trace) {
        for stay in &trace.stays {
            self.made.extend(stay.exit.as_ref().map(|exit| (stay.mode.locations.clone(), exit.jump)));
        }
        for mode in trace.stays.iter().map(|stay| &stay.mode) {
            if !self.seen.contains(&mode.locations) && self.seen.insert(mode.locations.clone()) {
                let room = MOST_JUMP_AIMS
                    - self.quests.iter().filter(|quest| matches!(quest.aim, Aim::Enable(..))).count();
                let unmade = (0..mode.jumps.len())
                    .filter(|&jump| !self.made.contains(&(mode.locations.clone(), jump)));
                let aims = unmade.take(room).map(|jump| Aim::Enable(Rc::clone(mode), jump));
                self.quests.extend(aims.map(|aim| Quest { aim, best: None, is_swept: false }));
            }
        }
    }

    fn is_done_with(&self, aim: &Aim) -> bool {
        matches!(aim, Aim::Enable(mode, jump) if self.made.contains(&(mode.locations.clone(), *jump)))
    }

    /// Goes on until `is_enough`, the effort is spent, or `patience` rounds have gained nothing.
    pub fn search(&mut self, patience: usize, is_enough: &dyn Fn(&Self) -> bool) {
        let is_over = |climber: &Self| climber.space.simulator.meter.left() == 0 || is_enough(climber);
        let has_jumps = self.space.starts.iter().any(|start| !start.mode.jumps.is_empty());
        let manners = &Manner::ALL[..if has_jumps { 3 } else { 1 }];
        for (start, &manner) in
            manners.iter().flat_map(|manner| (0..self.space.starts.len()).map(move |k| (k, manner)))
        {
            if is_over(self) {
                return;
            }
            self.attempt(self.space.central_plan(start, Habit { manner, seed: 0 }));
        }
        let has_choice = has_jumps
            || self.space.starts.iter().any(|start| !start.domain.axes.is_empty())
            || !self.space.signal_slots.borrow().is_empty();
        let patience = if has_choice && !self.is_linear() { patience } else { 0 };
        let mut fruitless = 0;
        while fruitless <= patience && !is_over(self) {
            let gains = self.gains;
            let done: Vec<bool> = self.quests.iter().map(|quest| self.is_done_with(&quest.aim)).collect();
            let mut done = done.into_iter();
            self.quests.retain(|_| done.next() == Some(false));
            for position in 0..if has_choice { self.quests.len() } else { 0 } {
                // A sweep of a large system costs more than the ascent, which may do.
                if self.rounds > 0 || (patience == 0 && self.space.simulator.layout.variables < SWEPT_FIRST) {
                    self.sweep(position);
                }
                self.ascend(position);
                if is_over(self) {
                    return;
                }
                if patience > 0 {
                    self.vary(position);
                }
            }
            if patience > 0 {
                let (plan, position) =
                    (self.space.random_plan(&mut self.rng), self.rng.usize(..self.quests.len()));
                self.attempt_and_ascend(position, plan);
            }
            self.rounds += 1;
            let is_longer =
                (patience == 0 || self.rounds.is_multiple_of(ROUNDS_PER_LENGTH)) && self.lengthen();
            fruitless = if self.gains > gains || is_longer || self.rounds == 1 { 0 } else { fruitless + 1 };
        }
    }

    /// Whether sweeps and ascent find the true extremes, so that chance has nothing to add.
    pub fn is_linear(&self) -> bool {
        let [start] = &self.space.starts[..] else { return false };
        let mode = &start.mode;
        matches!(mode.dynamics, Dynamics::Affine(_))
            && mode.jumps.is_empty()
            && mode.curved.is_empty()
            && start.domain.is_box()
            && mode.input_bounds.iter().chain(&mode.rate_bounds).all(|check| check.excess.cost() <= 2)
            && mode.boundaries.iter().all(|check| !check.excess.mentions(|slot| !mode.is_clock(slot)))
            && mode.forbidden.iter().all(|region| region.1.len() <= 1)
    }

    /// Makes runs longer where the problem allows it and they are still cheap.
    fn lengthen(&mut self) -> bool {
        let (space, meter) = (self.space, &self.space.simulator.meter);
        let is_open = match space.simulator.problem.horizon {
            Horizon::Global(_) => false,
            Horizon::PerStay(_) => !self.made.is_empty(),
            Horizon::Unbounded => true,
        };
        if !is_open || self.run_cost.is_none_or(|cost| cost > meter.left() / 300) || space.span.get() > 1e6 {
            return false;
        }
        space.span.set(LENGTHENING * space.span.get());
        self.run_cost = None;
        self.attempt(space.central_plan(0, Habit { manner: Manner::Patient, seed: 0 }));
        self.quests.iter_mut().for_each(|quest| quest.is_swept = false);
        true
    }

    /// The best run of an aim with the adjoint's advice on it.
    fn advised(&mut self, position: usize) -> Option<(Rc<Trace>, Rc<Advice>)> {
        let best = self.quests[position].best.as_mut()?;
        if best.advice.is_none() {
            best.advice = advise(self.space, &best.trace, &best.mark).ok().map(Rc::new);
        }
        Some((Rc::clone(&best.trace), best.advice.clone()?))
    }

    /// Tries a plan, and says whether it gained for an aim.
    fn gains_by(&mut self, position: usize, mut plan: Plan) -> bool {
        let Some(best) = &self.quests[position].best else { return false };
        let (enough, mark) = (best.mark.score + PROGRESS * best.mark.size, &best.mark);
        if let (Aim::Enable(_, jump), Some(wish)) =
            (&self.quests[position].aim, plan.moves.get_mut(mark.stay))
        {
            *wish = Move {
                jump: *jump,
                dwell: mark.time - best.trace.stays[mark.stay].entered,
                delay: 0.0,
                ..*wish
            };
        }
        self.attempt(plan);
        self.quests[position].best.as_ref().is_some_and(|best| best.mark.score > enough)
    }

    /// One step along the adjoint.
    pub fn ascend(&mut self, position: usize) {
        match &mut self.quests[position].best {
            Some(best) if !best.is_settled => best.is_settled = true,
            _ => return,
        }
        let Some((trace, advice)) = self.advised(position) else { return };
        let has_gained = self.gains_by(position, advice.plan.clone());
        if matches!(self.quests[position].aim, Aim::Extreme { at_horizon: true, .. }) {
            self.settle_if_linear(position);
        }
        if advice.urges.iter().any(|&urge| urge != 0.0) {
            self.gains_by(position, vary::extreme_times(&trace, &advice));
        }
        if !has_gained && advice.plan.fractions != trace.plan.fractions && !self.is_linear() {
            [0.5, 0.1]
                .into_iter()
                .any(|share| self.gains_by(position, vary::towards(&trace, &advice, share)));
        }
    }

    /// A plan with other jumps can compete only once its start and inputs are fitted to them.
    fn attempt_and_ascend(&mut self, position: usize, plan: Plan) {
        let Some((trace, marks)) = self.attempt(plan) else { return };
        if let Some(Ok(advice)) = marks[position].as_ref().map(|mark| advise(self.space, &trace, mark)) {
            self.attempt(advice.plan);
        }
    }

    /// One random change.
    pub fn vary(&mut self, position: usize) {
        let Some(best) = &self.quests[position].best else { return };
        let plan = if best.mark.stay > 0 && self.rng.u8(..3) == 0 {
            let step = 0.1 * best.mark.time * log_uniform(&mut self.rng, 1e-3);
            let Some((trace, advice)) = self.advised(position) else { return };
            vary::shifted_times(&trace, &advice, step)
        } else {
            let plan = vary::at_random(self.space, &best.trace, &best.mark, &mut self.rng);
            if !plan.signals.is_empty() && self.rng.bool() {
                return self.attempt_and_ascend(position, plan);
            }
            plan
        };
        self.gains_by(position, plan);
    }

    /// Once for each aim whose mark lies in a first, affine stay: aims at the best of all its times.
    fn sweep(&mut self, position: usize) {
        let (space, quest) = (self.space, &mut self.quests[position]);
        let is_timed = matches!(quest.aim, Aim::Extreme { at_horizon: true, .. });
        let Some(best) = quest.best.as_ref().filter(|best| best.mark.stay == 0 && !is_timed) else { return };
        let Dynamics::Affine(flow) = &best.trace.stays[0].mode.dynamics else { return };
        if std::mem::replace(&mut quest.is_swept, true) {
            return;
        }
        let (meter, share) = (&space.simulator.meter, 5_000_000 + 12 * self.run_cost.unwrap_or(0));
        let time = meter.within(share, || sweep::best_time(space, flow, &best.trace, &best.mark.gradient));
        let advice = time.and_then(|time| {
            advise(space, &best.trace, &Mark { time: time.ok_or(Halt::Spent)?, ..best.mark.clone() })
        });
        if let Ok(advice) = advice {
            self.gains_by(position, advice.plan);
            self.settle_if_linear(position);
        }
    }

    fn settle_if_linear(&mut self, position: usize) {
        let is_linear = self.is_linear();
        self.quests[position].best.iter_mut().for_each(|best| best.is_settled |= is_linear);
    }
}
