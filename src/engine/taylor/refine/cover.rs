//! Refines pieces until each is followed to its end, or a run is found that ends the analysis.

use rayon::prelude::*;

use super::Piece;
use crate::engine::taylor::trouble::rounded;
use crate::engine::taylor::watch::Report;
use crate::engine::taylor::{Cause, Context, Guess, Trouble};
use crate::model::{Segment, Witness};
use crate::simulate::search::{self, Effort};

/// The pieces that are run at once. It is fixed, so that results do not depend on the cores.
const WAVE: usize = 64;
/// The memory that all pieces with their reports may take.
const MOST_BYTES: usize = 50 << 20;
/// Work is counted in about nanoseconds. The first search for a violation waits for this much.
const FIRST_SEARCH: f64 = 3e7;
/// A search gets this share of the work so far, and the last one at least so many milliseconds.
const SEARCH_SHARE: f64 = 0.05;
const LAST_SEARCH: f64 = 200.0;
const GLANCE: f64 = 4.0;
/// A refinement that gets less than this share of the horizon further has not helped.
const STALLED: f64 = 0.02;

pub enum Stop {
    Violated(Witness),
    Undecided(String),
}

pub struct Cover<'a> {
    pub context: &'a Context<'a>,
    pub finished: Vec<(Piece, Report)>,
    pub work: f64,
    next_search: f64,
    /// If the work ran out, the pieces with which to go on.
    pub postponed: Vec<Piece>,
    /// After a stop: up to when all runs are enclosed, and whether some piece was beyond refinement.
    pub reached: f64,
    pub is_stuck: bool,
}

/// What came of running a piece.
enum Fate {
    Finished,
    Refined(Vec<Piece>),
    Violated(Witness),
    /// No refinement would help.
    Stuck(Trouble),
}

impl<'a> Cover<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let next_search = if context.branches { 0.0 } else { FIRST_SEARCH };
        Self {
            context,
            finished: Vec::new(),
            work: 0.0,
            next_search,
            postponed: Vec::new(),
            reached: 0.0,
            is_stuck: false,
        }
    }

    /// Adds the pieces to the finished ones. The most refined ones go first, so that a hopeless case
    /// is soon known.
    pub fn add(&mut self, mut open: Vec<Piece>, most_work: f64) -> Result<(), Stop> {
        let context = self.context;
        let seeks_witness = open.iter().any(|piece| piece.is_initial && piece.is_suspect);
        let bytes = 400 + 80 * (context.reading.states.len() + context.reading.goal.observations.len());
        let (mut hint, mut latest) = (None, Trouble { cause: Cause::Spent, time: 0.0 });
        while !open.is_empty() {
            let wave = open.split_off(open.len().saturating_sub(WAVE));
            let mut stuck = None;
            for (mut piece, (report, trouble, fate)) in
                wave.clone().into_iter().zip(in_parallel(context, &wave, attempt))
            {
                self.work += report.work;
                if let Some(trouble) = trouble {
                    piece.reached = piece.reached.max(trouble.time);
                    if let Cause::Touches(Some(guess)) = &trouble.cause {
                        hint = Some(guide(context, &piece, guess));
                    }
                    latest = if matches!(trouble.cause, Cause::Spent) { latest } else { trouble };
                }
                match fate {
                    Fate::Finished => self.finished.push((piece, report)),
                    Fate::Refined(parts) => {
                        open.extend(parts.into_iter().map(|part| part.since(piece.reached)))
                    }
                    Fate::Violated(witness) => return Err(Stop::Violated(witness)),
                    Fate::Stuck(trouble) => {
                        stuck = stuck.filter(|known: &Trouble| known.time <= trouble.time).or(Some(trouble));
                        open.push(piece);
                    }
                }
            }
            let is_final = stuck.is_some() || (open.len() + self.finished.len()) * bytes > MOST_BYTES;
            let is_last = is_final || self.work > most_work;
            if seeks_witness && !open.is_empty() && (is_last || self.work >= self.next_search) {
                self.search(hint.as_ref(), if is_final { LAST_SEARCH } else { GLANCE })?;
            }
            if is_last && !open.is_empty() {
                let reached = rounded(open.iter().map(|piece| piece.reached).fold(f64::INFINITY, f64::min));
                (self.reached, self.is_stuck) = (reached, stuck.is_some());
                self.postponed = if is_final { Vec::new() } else { open };
                let trouble = stuck.unwrap_or_else(|| latest.clone());
                let mut cause = trouble.cause.describe(trouble.time);
                if matches!(trouble.cause, Cause::Spent) && !matches!(latest.cause, Cause::Spent) {
                    cause = format!("{cause} while {}", latest.cause.describe(latest.time));
                }
                return Err(Stop::Undecided(format!("{cause}; all runs are enclosed up to t = {reached}")));
            }
        }
        Ok(())
    }

    /// A brief search. A set that has jumped no longer tells which of its runs is the worst.
    pub fn glance(&mut self) -> Result<(), Stop> {
        if self.context.reading.has_jumps() { self.search(None, GLANCE) } else { Ok(()) }
    }

    fn search(&mut self, hint: Option<&Witness>, least_millis: f64) -> Result<(), Stop> {
        let context = self.context;
        self.next_search = (4.0 * self.work).max(FIRST_SEARCH);
        let effort = Effort::millis((SEARCH_SHARE * 1e-6 * self.work).max(least_millis) as u64);
        let guide = search::violation(&context.reading.problem, hint, effort.until(context.budget.deadline));
        guide
            .and_then(|guide| context.validated(&guide))
            .map_or(Ok(()), |witness| Err(Stop::Violated(witness)))
    }
}

pub fn in_parallel<T: Send>(
    context: &Context,
    pieces: &[Piece],
    task: impl Fn(&Context, &Piece) -> T + Sync,
) -> Vec<T> {
    if context.budget.cores > 1 && pieces.len() > 1 {
        pieces.par_iter().with_max_len(1).map(|piece| task(context, piece)).collect()
    } else {
        pieces.iter().map(|piece| task(context, piece)).collect()
    }
}

fn attempt(context: &Context, piece: &Piece) -> (Report, Option<Trouble>, Fate) {
    if context.budget.is_spent() {
        return (Report::default(), None, Fate::Stuck(Trouble { cause: Cause::Spent, time: piece.reached }));
    }
    match piece.run(context, None) {
        (report, Ok(())) => (report, None, Fate::Finished),
        (mut report, Err(trouble)) => {
            let fate = remedy(context, piece, &trouble, &mut report);
            (report, Some(trouble), fate)
        }
    }
}

fn remedy(context: &Context, piece: &Piece, trouble: &Trouble, report: &mut Report) -> Fate {
    let guess = |trouble: &Trouble| match &trouble.cause {
        Cause::Touches(guess) => guess.clone(),
        _ => None,
    };
    let witness = |from: &Piece, trouble: &Trouble| {
        let guess =
            guess(trouble).filter(|guess| piece.is_initial && (guess.is_inside || from.is_point()))?;
        context.validated(&guide(context, from, &guess))
    };
    if let Some(witness) = witness(piece, trouble) {
        return Fate::Violated(witness);
    }
    let parts = piece
        .refined(context, &report.blame)
        .filter(|_| !matches!(trouble.cause, Cause::Spent | Cause::Unsupported(_)));
    let Some(parts) = parts else { return Fate::Stuck(trouble.clone()) };
    let is_stalled = trouble.time < piece.reached + STALLED * context.duration;
    let is_touching = matches!(trouble.cause, Cause::Touches(_));
    let is_inside = guess(trouble).is_some_and(|guess| guess.is_inside);
    if is_inside && is_stalled && piece.refinements >= 3 && !context.starts[piece.start].has_witnesses {
        return Fate::Stuck(trouble.clone());
    } else if piece.is_on_grid() {
        let is_hopeless = is_stalled && !is_touching && piece.refinements >= 3;
        return if is_hopeless { Fate::Stuck(trouble.clone()) } else { Fate::Refined(parts) };
    }
    // If one state of the piece is too much, no refinement will do.
    let is_due =
        piece.refinements % 3 == 2 && is_stalled && !(context.branches && piece.precision.halved().is_some());
    let point = guess(trouble).map(|guess| guess.point).unwrap_or_default();
    if let Some(member) = is_due.then(|| piece.member(context, &point)).flatten() {
        let (own, result) = member.run(context, None);
        report.work += own.work;
        if let Err(trouble) = result {
            return witness(&member, &trouble).map_or(Fate::Stuck(trouble), Fate::Violated);
        }
    }
    Fate::Refined(parts)
}

/// A run without jumps from the guessed state.
fn guide(context: &Context, piece: &Piece, guess: &Guess) -> Witness {
    let state = context.reading.states.iter().copied().zip(piece.state_at(context, &guess.point)).collect();
    let segments = vec![Segment { until: guess.time.max(0.0), ..Segment::default() }];
    Witness { locations: context.starts[piece.start].locations.clone(), state, segments }
}
