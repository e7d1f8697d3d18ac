//! One independent part of a loop: whether it contracts, and the answers to its queries.

use fastrand::Rng;

use super::clock::{Clock, Span};
use super::dense::{self, block, norm_up};
use super::effort::{Effort, LONGEST_TIMELINE};
use super::family::Family;
use super::maximum::{Lead, Maximum};
use super::norm::Norm;
use super::output::{Aim, Output};
use super::plan::Plan;
use super::query::{LOWER, Query, Reached, UPPER, Wish};
use super::search::{Search, Seed};
use super::sweep::Sweeper;
use super::system::System;
use super::timeline::{Timeline, first_norm, invariant_radius};
use crate::engine::Budget;
use crate::model::VarId;
use crate::model::control_loop::ControlLoop;
use crate::numeric::round::{add_up, mul_up};
use crate::numeric::{Interval, vector};

/// A query goes on from each level only if that left less than this share of its gap.
const USEFUL_SHARES: [f64; 5] = [1.0, 0.5, 0.35, 0.3, 0.0];
/// Searching for a run and lowering the bound take turns, and each has twice the work of the last. After
/// the first few, they go on only while a turn leaves less than this share of the gap.
const FIRST_TURN_WORK: usize = 500_000;
const SURE_TURNS: u32 = 3;
const MOST_TURNS: u32 = 7;
const TURN_SHARE: f64 = 0.9;
/// What the readings may take at the first level.
const OPENING_WORK: usize = 100_000_000;
/// A range that nobody asked for gets no further level after so much work.
const SURVEY_WORK: usize = 150_000_000;
/// More queries than this share their work.
const FULLY_SERVED: usize = 16;
/// The places of high bounds that each turn searches from.
const LEADS: usize = 2;
/// Without bounds to lead it, a search tries runs of up to 2^this cycles.
const BLIND_DOUBLINGS: u32 = 13;

pub struct Part {
    /// Its variables among the whole loop's, in ascending order.
    pub variables: Vec<VarId>,
    pub system: System,
    pub norm: Option<Norm>,
    pub queries: Vec<Query>,
    /// The longest timeline that was used.
    pub steps: usize,
}

/// The search and the bound for one side of a query.
struct Contest<'a> {
    side: usize,
    search: Search<'a>,
    maximum: Option<(&'a Timeline<'a>, Maximum<'a>)>,
    tried: Vec<Lead>,
    best: Option<(f64, Plan)>,
}

impl Part {
    pub fn new(whole: &ControlLoop, variables: Vec<VarId>, clock: Clock) -> Self {
        let system = System::new(whole.restricted(&variables), clock);
        Self { variables, system, norm: None, queries: Vec::new(), steps: 0 }
    }

    pub fn contraction(&self) -> Option<&Norm> {
        self.norm.as_ref().filter(|norm| norm.contracts())
    }

    pub fn offer_norm(&mut self, found: Option<Norm>) {
        self.norm = self.norm.take().into_iter().chain(found).min_by(|a, b| a.factor.total_cmp(&b.factor));
    }

    /// A C with ‖xp(t)‖ ≤ C·γ^(t/T)·‖xp(0)‖ for undisturbed runs. A cycle that starts at norm 1 keeps
    /// ‖xp‖ ≤ g. Cycle k + 1 starts at γᵏ·‖z₀‖ and ends at t = (k + 3/2)·T, and cycle 0 is like the
    /// first half of a cycle that starts at (xp(0), 0, 0).
    pub fn overshoot(&self, budget: &Budget) -> Option<f64> {
        let (system, norm) = (&self.system, self.contraction()?);
        let (size, plant) = (system.size(), system.plant_size());
        let (own, effort) = (plant - system.model.absorbed, Effort::new(system, Some(norm), 0));
        let gains = (0..own).map(|state| {
            let aim = Aim { row: block(&dense::identity(size), state..state + 1, 0..size), sample: None };
            let cells = effort.output_cells(system, &aim).min(16);
            Some(Output::new(system, aim, cells, Span::ALWAYS.into(), budget)?.gain(system, norm).0)
        });
        let gain = vector::norm(&gains.collect::<Option<Vec<_>>>()?);
        let lead = block(&system.flow(system.clock.half()).state, 0..plant, 0..own);
        let first = norm_up(&block(&norm.into, 0..size, 0..own));
        let later = norm_up(&block(&norm.into, 0..size, 0..plant).product(&lead));
        let (factor, root) = (Interval::point(norm.factor), Interval::point(norm.factor).sqrt()?);
        let most = (Interval::point(later) / factor).hi().max(first);
        Some((Interval::point(most) * norm.excess * gain / root).hi())
    }

    /// Refines until each query is answered, or gains little from more effort.
    pub fn answer(&mut self, budget: &Budget) {
        let mut open: Vec<usize> = (0..self.queries.len()).collect();
        let mut work = 0;
        for (level, share) in (0..).zip(USEFUL_SHARES) {
            let gaps: Vec<f64> = self.queries.iter().map(Query::gap).collect();
            let Some(done) = (!open.is_empty()).then(|| self.attempt(&open, level, budget)).flatten() else {
                return;
            };
            work += done;
            open.retain(|&at| {
                work < SURVEY_WORK || !matches!(self.queries[at].wish, Wish::Range { is_asked: false, .. })
            });
            open.retain(|&at| !self.queries[at].is_answered() && self.queries[at].gap() < share * gaps[at]);
        }
    }

    /// Returns the work of lowering the bounds.
    fn attempt(&mut self, open: &[usize], level: u32, budget: &Budget) -> Option<usize> {
        let (system, norm) = (&self.system, self.norm.as_ref());
        let effort = Effort::new(system, norm, level);
        let family = Family::new(system, effort.cells, true, budget)?;
        let sweeper = Sweeper { system, family: &family };
        let spans: Vec<Span> = open.iter().map(|&at| self.queries[at].times.span).collect();
        let timeline = norm.and_then(|norm| effort.timeline((system, &family, norm), &spans, false, budget));
        self.steps = self.steps.max(timeline.as_ref().map_or(0, |timeline| timeline.length));
        let (is_symmetric, mut work) = (system.is_symmetric(), 0);
        let radius =
            norm.map(|norm| invariant_radius(norm, first_norm(system, &family, norm, &system.initial_box())));
        let share = (FULLY_SERVED as f64 / open.len() as f64).min(1.0);
        for &at in open {
            let query = &mut self.queries[at];
            let sides = match query.wish {
                Wish::Below { side, .. } => vec![side],
                Wish::Range { .. } if norm.is_none() => continue,
                Wish::Range { .. } if is_symmetric => vec![UPPER],
                Wish::Range { .. } => vec![LOWER, UPPER],
            };
            let cells = effort.output_cells(system, &query.aim);
            let outputs =
                sides.iter().map(|&side| Output::new(system, query.aim_of(side), cells, query.times, budget));
            let outputs: Vec<Output> = outputs.collect::<Option<_>>()?;
            let mut contests = Vec::new();
            for (&side, output) in sides.iter().zip(&outputs) {
                if let Some((norm, radius)) = norm.zip(radius) {
                    let (gain, pushed) = output.gain(system, norm);
                    let bound = add_up(mul_up(gain, radius), pushed)
                        .max(output.opening_bound(system, query.times.span));
                    query.sides[side].bound = query.sides[side].bound.min(bound);
                }
                let maximum = timeline
                    .as_ref()
                    .and_then(|of| Some((of, Maximum::new(of, output, query.times.span, budget)?)));
                let search = Search { sweeper: &sweeper, output, span: query.times.inner };
                contests.push(Contest {
                    side,
                    best: search.in_opening(),
                    search,
                    maximum,
                    tried: Vec::new(),
                });
            }
            work += compete(system, query, contests, (effort, share), budget);
            if is_symmetric && matches!(query.wish, Wish::Range { .. }) {
                let [lower, upper] = &mut query.sides;
                (lower.bound, lower.attained) = (upper.bound, upper.attained);
            }
        }
        Some(work)
    }
}

/// `share` is the part of the usual work that the query gets. Returns the work done.
fn compete(
    system: &System,
    query: &mut Query,
    mut contests: Vec<Contest<'_>>,
    (effort, share): (Effort, f64),
    budget: &Budget,
) -> usize {
    let mut rng = Rng::with_seed(effort.level.into());
    let mut reached = query.sides.each_ref().map(|side| side.attained);
    let mut enough = [f64::NEG_INFINITY; 2];
    let (is_alone, mut last_gap) = (contests.len() == 1, f64::INFINITY);
    for turn in 0..MOST_TURNS + effort.level {
        for contest in &mut contests {
            if turn <= SURE_TURNS && contest.bound() > enough[contest.side] {
                contest.search(query.wish, (turn > 1).then_some(&mut rng), budget);
            }
            reached[contest.side] =
                reached[contest.side].max(contest.best.as_ref().map_or(f64::MIN, |best| best.0));
            if is_alone {
                reached = [reached[contest.side]; 2];
            }
        }
        enough = reached.map(|value| match query.wish {
            Wish::Range { aimed, .. } => value + 0.9 * Query::tolerance(aimed, reached),
            Wish::Below { limit, .. } if value > limit => f64::INFINITY,
            Wish::Below { limit, .. } => limit - 1e-12 * limit.abs() - f64::MIN_POSITIVE,
        });
        let work = [if turn == 0 { 0 } else { FIRST_TURN_WORK << turn }, OPENING_WORK * effort.scale()];
        let work = work.map(|work| (share * work as f64) as usize);
        for Contest { side, maximum, .. } in &mut contests {
            // A refinement that the deadline cuts off has lost the branch that it was at.
            maximum.take_if(|(_, maximum)| {
                query.sides[*side].bound = query.sides[*side].bound.min(maximum.bound());
                maximum.refine(reached[*side], enough[*side], work, budget).is_none()
            });
        }
        let gap: f64 = contests.iter().map(|contest| (contest.bound() - enough[contest.side]).max(0.0)).sum();
        if gap == 0.0 || (turn >= SURE_TURNS && gap >= TURN_SHARE * last_gap) {
            break;
        }
        last_gap = gap;
    }
    let work = contests.iter().flat_map(|contest| &contest.maximum).map(|(_, maximum)| maximum.work).sum();
    for contest in contests {
        let side = contest.side;
        query.sides[side].bound = query.sides[side].bound.min(contest.bound());
        if let Some((_, plan)) = contest.best
            && let Some(state) = plan.end_state(system, budget)
        {
            query.offer(system, side, Reached { plan, state });
        }
    }
    work
}

impl Contest<'_> {
    fn bound(&self) -> f64 {
        self.maximum.as_ref().map_or(f64::INFINITY, |(_, maximum)| maximum.bound())
    }

    fn search(&mut self, wish: Wish, mut rng: Option<&mut Rng>, budget: &Budget) {
        let system = self.search.sweeper.system;
        let [earliest, latest] =
            [self.search.span.from, self.search.span.to].map(|time| system.clock.step_at(time));
        let seeds: Vec<Seed> = match (&self.maximum, wish) {
            (Some((timeline, maximum)), _) => {
                let (leads, known) = (maximum.leads(), self.tried.len());
                for lead in leads {
                    let is_new = rng.is_some()
                        || self.tried.iter().all(|old| (old.start, old.step) != (lead.start, lead.step));
                    if is_new && self.tried.len() < known + LEADS {
                        self.tried.push(lead);
                    }
                }
                let corner = |face: &Vec<Interval>| {
                    face.iter().zip(&system.initial).map(|(range, ends)| *range != ends[0]).collect()
                };
                let seed = |lead: &Lead| match &timeline.starts[lead.start].first {
                    Some(face) => Seed { steps: lead.step, reading: lead.reading, start: Some(corner(face)) },
                    None => Seed { steps: lead.step.max(earliest), reading: lead.reading, start: None },
                };
                self.tried[known..].iter().map(seed).collect()
            }
            (None, Wish::Below { .. }) => {
                let lengths =
                    (0..=BLIND_DOUBLINGS).map(|doubling| latest.min(earliest.saturating_add(1 << doubling)));
                let mut lengths: Vec<usize> = lengths.collect();
                lengths.dedup();
                lengths.into_iter().map(|steps| Seed { steps, reading: 0, start: None }).collect()
            }
            (None, Wish::Range { .. }) => Vec::new(),
        };
        for seed in seeds.into_iter().filter(|seed| seed.steps <= LONGEST_TIMELINE) {
            if matches!((wish, &self.best), (Wish::Below { limit, .. }, Some((value, _))) if *value > limit) {
                return;
            }
            let found = self.search.climb(seed, rng.as_deref_mut(), budget);
            self.best = found.into_iter().chain(self.best.take()).max_by(|a, b| a.0.total_cmp(&b.0));
        }
    }
}
