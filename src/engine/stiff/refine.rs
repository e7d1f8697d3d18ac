//! Splits the initial sets until the question is answered, and looks for witnesses on the way.

use rayon::prelude::*;

use super::observe::{Extent, Survey, add_shares};
use super::origin::Origin;
use super::stop::{Reason, Stop, rounded};
use crate::engine::hybrid::Figure;
use crate::engine::{Analysis, Budget, Enclosure, Finding, Goal};
use crate::model::Witness;
use crate::numeric::Interval;

const MOST_PIECES: usize = 10_000;
/// The most halvings that lead to a piece. Few help where inputs vary, which no split narrows.
const DEEPEST: u32 = 40;
const DEEPEST_WITH_INPUTS: u32 = 6;
/// Observations are not refined beyond this many steps, each weighted by its cost.
const MOST_WORK: usize = 2_000_000;
/// The pieces of a round whose runs are tried as witnesses.
const CANDIDATES: usize = 2;
/// The slices of a piece, at least: up to a depth at which there are few pieces, and beyond.
const LEAST_SLICES: [usize; 2] = [96, 16];
const SHALLOW: u32 = 10;

struct Piece<'a> {
    origin: &'a Origin<'a>,
    bounds: Vec<Interval>,
    depth: u32,
    is_rephased: bool,
    survey: Survey,
}

struct Search<'a> {
    goal: &'a Goal,
    budget: &'a Budget,
    pieces: Vec<Piece<'a>>,
    witness: Option<Witness>,
    /// The initial states that have been followed alone.
    tried: Vec<Vec<f64>>,
    work: usize,
}

pub fn decide(origins: &[Origin], goal: &Goal, budget: &Budget) -> Analysis {
    let whole = |origin| Piece::new(origin, origin.start.bounds.clone(), 0, false, goal, budget);
    let pieces = origins.iter().map(whole).collect();
    let mut search = Search { goal, budget, pieces, witness: None, tried: Vec::new(), work: 0 };
    let stop = loop {
        if let Err(stop) = search.follow_single_runs() {
            break Some(stop);
        } else if (search.witness.is_some() && goal.observations.is_empty()) || !search.split() {
            break None;
        }
    };
    search.conclude(stop)
}

impl<'a> Piece<'a> {
    /// If the run stops, the other kind of field is tried: at first, and then at every second halving.
    fn new(
        origin: &'a Origin,
        bounds: Vec<Interval>,
        depth: u32,
        is_rephased: bool,
        goal: &Goal,
        budget: &Budget,
    ) -> Self {
        let slices = goal.slices.map(|wanted| {
            (wanted >> depth.saturating_sub(2)).max(LEAST_SLICES[usize::from(depth > SHALLOW)].min(wanted))
        });
        let survey = origin.survey(&bounds, is_rephased, slices, budget);
        let mut piece = Self { origin, bounds, depth, is_rephased, survey };
        if let Some(Stop { time, reason: Reason::Step(_) }) =
            piece.survey.stop.filter(|_| depth.is_multiple_of(2))
        {
            let other = origin.survey(&piece.bounds, !is_rephased, slices, budget);
            // Two that stop at about one time have met a fast transition, which rephasing passes sooner.
            if other.stop.is_none_or(|stop| stop.time > time * if is_rephased { 1.02 } else { 0.98 }) {
                (piece.survey, piece.is_rephased) = (other, !is_rephased);
            }
        }
        piece
    }

    fn can_split(&self) -> bool {
        !self.origin.symbols.is_empty()
            && self.depth < if self.origin.has_inputs() { DEEPEST_WITH_INPUTS } else { DEEPEST }
    }

    /// Halves the symbol that matters most, and leaves out a half without initial states.
    fn halves(&self, goal: &Goal, budget: &Budget) -> Vec<Self> {
        let (origin, survey) = (self.origin, &self.survey);
        let mut scores = vec![0.0; origin.symbols.len()];
        let left: Vec<f64> = origin
            .symbols
            .iter()
            .map(|&at| self.bounds[at].width() / origin.start.bounds[at].width())
            .collect();
        for (parts, weight) in [(&left, 0.1), (&survey.influence, 0.5), (&survey.blame, 1.0)] {
            let mut shares = vec![0.0; scores.len()];
            add_shares(&mut shares, parts);
            scores.iter_mut().zip(shares).for_each(|(score, share)| *score += weight * share);
        }
        let state =
            origin.symbols[(0..scores.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0)];
        let range = self.bounds[state];
        let half = |half: Interval| {
            let mut bounds = self.bounds.clone();
            bounds[state] = half;
            // Narrowing loses states at which a condition is not defined, and those are not initial.
            let is_possible = origin.start.conditions.tape.narrow(&mut bounds);
            is_possible.then(|| Self::new(origin, bounds, self.depth + 1, self.is_rephased, goal, budget))
        };
        [Interval::new(range.lo(), range.mid()), Interval::new(range.mid(), range.hi())]
            .into_iter()
            .filter_map(half)
            .collect()
    }

    /// The initial state at these values of the symbols.
    fn state_at(&self, corner: &[f64]) -> Vec<f64> {
        let mut state: Vec<f64> = self.bounds.iter().map(|range| range.mid()).collect();
        for (&at, &side) in self.origin.symbols.iter().zip(corner).filter(|(_, side)| **side != 0.0) {
            state[at] = if side > 0.0 { self.bounds[at].hi() } else { self.bounds[at].lo() };
        }
        state
    }
}

impl Search<'_> {
    /// Tries the runs that go deepest into the forbidden set, and the middle of the piece that stops
    /// first. If that run stops too, no splitting will help.
    fn follow_single_runs(&mut self) -> Result<(), Stop> {
        let mut touching: Vec<_> =
            self.pieces.iter().filter_map(|piece| Some((piece, piece.survey.contact.as_ref()?))).collect();
        touching.sort_by(|a, b| b.1.depth.total_cmp(&a.1.depth));
        let candidates = touching.into_iter().take(if self.witness.is_none() { CANDIDATES } else { 0 });
        let corners = candidates.flat_map(|(piece, contact)| [(piece, &contact.corner[..]), (piece, &[])]);
        let stopped = self.pieces.iter().filter_map(|piece| Some((piece, piece.survey.stop?)));
        let first_stop =
            stopped.filter(|(piece, _)| piece.can_split()).min_by(|a, b| a.1.time.total_cmp(&b.1.time));
        let mut outcome = Ok(());
        for (piece, corner) in corners.chain(first_stop.map(|(piece, _)| (piece, &[][..]))) {
            let state = piece.state_at(corner);
            if !self.tried.contains(&state) {
                match piece.origin.witness(&state, self.budget) {
                    Ok(Some(witness)) => {
                        self.witness.get_or_insert(witness);
                        return Ok(());
                    }
                    Ok(None) => self.tried.push(state),
                    Err(stop) => outcome = outcome.and(Err(stop)),
                }
            }
        }
        outcome
    }

    /// Halves each piece that stops, touches the forbidden set or spoils an observation. False if
    /// there is none that may be halved.
    fn split(&mut self) -> bool {
        let (totals, goal, budget) = (self.totals(), self.goal, self.budget);
        let (is_open, may_polish) = (self.witness.is_none(), self.work < MOST_WORK);
        let is_hopeless = self.pieces.iter().any(|piece| piece.survey.stop.is_some() && !piece.can_split());
        let is_needed = |piece: &Piece| {
            let Survey { stop, contact, extents, .. } = &piece.survey;
            let is_loose =
                || !is_hopeless && (stop.is_some() || missed(goal, extents, &totals).next().is_some());
            piece.can_split()
                && (is_open && (contact.is_some() || stop.is_some() && !is_hopeless)
                    || may_polish && is_loose())
        };
        let (wide, mut kept): (Vec<Piece>, Vec<Piece>) =
            std::mem::take(&mut self.pieces).into_iter().partition(is_needed);
        if wide.is_empty() || kept.len() + 2 * wide.len() > MOST_PIECES {
            self.pieces = kept.into_iter().chain(wide).collect();
            return false;
        }
        let halves: Vec<Vec<Piece>> = match budget.cores {
            1 => wide.iter().map(|piece| halve_in_time(piece, goal, budget)).collect::<Vec<_>>(),
            _ => wide.par_iter().map(|piece| halve_in_time(piece, goal, budget)).collect(),
        }
        .into_iter()
        .zip(wide)
        .map(|(halves, whole)| halves.unwrap_or_else(|| vec![whole]))
        .collect();
        for piece in halves.into_iter().flatten() {
            self.work += piece.survey.steps * (30 + piece.bounds.len().pow(2));
            kept.push(piece);
        }
        self.pieces = kept;
        !budget.is_spent()
    }

    fn totals(&self) -> Vec<[Extent; 2]> {
        let mut totals = vec![[Extent::default(); 2]; self.goal.observations.len()];
        for piece in &self.pieces {
            totals
                .as_flattened_mut()
                .iter_mut()
                .zip(piece.survey.extents.as_flattened())
                .for_each(|(total, own)| total.join(own));
        }
        totals
    }

    fn conclude(self, stop: Option<Stop>) -> Analysis {
        let (totals, surveys) = (self.totals(), || self.pieces.iter().map(|piece| &piece.survey));
        let first_stop = surveys().filter_map(|survey| survey.stop).min_by(|a, b| a.time.total_cmp(&b.time));
        let contact =
            surveys().filter_map(|survey| survey.contact.as_ref()).max_by(|a, b| a.depth.total_cmp(&b.depth));
        let late = if self.budget.is_spent() { "; the time limit was reached" } else { "" };
        // The enclosure ends with the first piece, and a single run knows best why.
        let reason = stop.map(|stop| stop.reason).filter(|&reason| reason != Reason::Timeout);
        let stop = first_stop.map(|first| Stop { reason: reason.unwrap_or(first.reason), ..first });
        let finding = match (self.witness.clone(), stop, contact) {
            (Some(witness), ..) => Finding::Violated(witness),
            (None, Some(stop), _) if stop.reason == Reason::Timeout => Finding::Undecided(stop.to_string()),
            (None, Some(stop), _) => Finding::Undecided(format!("{stop}{late}")),
            (None, None, Some(contact)) => Finding::Undecided(format!(
                "the enclosure meets the forbidden set near t = {}, but no run was proved to enter it{late}",
                rounded(contact.time.max(0.0))
            )),
            (None, None, None) => Finding::Proved,
        };
        let steps = surveys().map(|survey| survey.steps).max().unwrap_or(0);
        let rephased = self.pieces.iter().filter(|piece| piece.is_rephased).count();
        let mut analysis = Analysis { finding, ..Analysis::undecided(self.goal, "") };
        analysis.statistics = vec![
            ("steps", steps as f64),
            ("pieces", self.pieces.len() as f64),
            ("rephased", rephased as f64),
        ];
        if first_stop.is_some() {
            return analysis;
        }
        let range = |extent: Extent| extent.proved.unwrap_or(Interval::ENTIRE);
        analysis.enclosures = totals
            .iter()
            .map(|&[all, last]| Enclosure { over_time: range(all), at_horizon: range(last) })
            .collect();
        // From a point there is no range for a bound to be a share of.
        let has_range =
            self.pieces.iter().any(|piece| !piece.origin.symbols.is_empty() || piece.origin.has_inputs());
        if has_range && missed(self.goal, &totals, &totals).next().is_some() {
            analysis.notes.push(format!("a bound may be less accurate than was asked{late}"));
        }
        analysis.slices = surveys().flat_map(|survey| survey.slices.iter().cloned()).collect();
        if let Some(wanted) = self.goal.slices.filter(|wanted| analysis.slices.len() > 16 * wanted) {
            let mut figure = Figure::new(2 * wanted);
            analysis.slices.drain(..).for_each(|slice| figure.add(slice));
            analysis.slices = figure.into_slices();
        }
        analysis
    }
}

/// `None` if the time runs out, so that what is known of the whole piece is not lost.
fn halve_in_time<'a>(piece: &Piece<'a>, goal: &Goal, budget: &Budget) -> Option<Vec<Piece<'a>>> {
    (!budget.is_spent()).then(|| piece.halves(goal, budget)).filter(|_| !budget.is_spent())
}

/// The observations whose `extents` exceed what all runs attain by more than their accuracy.
fn missed<'a>(
    goal: &'a Goal,
    extents: &'a [[Extent; 2]],
    totals: &'a [[Extent; 2]],
) -> impl Iterator<Item = usize> + 'a {
    (0..extents.len()).filter(move |&position| {
        let wanted = &goal.observations[position];
        [wanted.over_time, wanted.at_horizon].into_iter().enumerate().any(|(when, is_asked)| {
            let (Some(proved), true) = (extents[position][when].proved, is_asked) else { return false };
            let [lo, hi] = totals[position][when].attained;
            // A range that has all but vanished is measured against the values that led to it.
            let least = 1e-4
                * totals[position][0].attained.iter().map(|end| end.abs()).fold(0.0, f64::max).min(f64::MAX);
            let slack = wanted.accuracy * (hi - lo).max(least);
            !(proved.lo() >= lo - slack && proved.hi() <= hi + slack)
        })
    })
}
