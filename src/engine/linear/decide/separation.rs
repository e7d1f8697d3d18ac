//! Polyhedra of several rows, which no single row keeps the runs out of.
//!
//! At each time the reachable set is convex. So either some weighted sum of the rows is positive on
//! all of it, or some mixture of runs makes every row negative. That is a matrix game, solved by
//! adding the best run against the best weights so far. Weights that work at one time are kept
//! for as long as they do.

use super::envelope::Envelope;
use super::maximum::Span;
use super::run::Run;
use super::{Contact, Reach};
use crate::engine::linear::Setback;
use crate::engine::linear::plant::{Polyhedron, Row, Times};
use crate::numeric::lp::{self, HalfSpace};
use crate::numeric::{Interval, vector};

/// The most runs in one game. Mixing them stays within the roundings that responses allow for.
const MOST_RUNS: usize = 40;
/// How many earlier weights are tried before a new game.
const MEMORY: usize = 3;
/// Once a proof has failed, this many more games are spent on finding a witness.
const GAMES_AFTER_TOUCH: usize = 500;

enum Play<'a> {
    /// The envelope of the weights that did best, and whether it separates at the time played.
    Weights(Box<Envelope<'a>>, bool),
    Entered(Run),
}

pub(super) fn sweep(reach: &Reach, polyhedron: &Polyhedron) -> Result<Contact, Setback> {
    let rows = &polyhedron.rows;
    let weighted: Vec<(f64, Row)> = rows.iter().map(|&row| (1.0, row.negated())).collect();
    let grid = Envelope::new(*reach, &weighted);
    let mut sweep =
        Sweep { reach: *reach, rows, single: Vec::new(), recent: Vec::new(), touch: None, late_games: 0 };
    sweep.single = weighted.iter().map(|row| Envelope::new(*reach, &[*row])).collect();

    let (start, end) = polyhedron.times.span().into_inner();
    let stretches: Box<dyn Iterator<Item = (f64, f64)>> = match &polyhedron.times {
        Times::Samples { step, indices } => {
            Box::new(indices.clone().map(move |index| (index as f64 * step, index as f64 * step)))
        }
        Times::Dense(_) => {
            let from = |time: f64| (time, grid.next_joint(time).min(end));
            Box::new(std::iter::successors(Some(from(start)), move |&(_, to)| (to < end).then(|| from(to))))
        }
    };
    for stretch in stretches {
        if let Some(run) = sweep.clear(stretch)? {
            return Ok(Contact::Entered(run));
        }
    }
    Ok(sweep.touch.map_or(Contact::Apart, Contact::Touching))
}

struct Sweep<'a> {
    reach: Reach<'a>,
    rows: &'a [Row],
    single: Vec<Envelope<'a>>,
    recent: Vec<Envelope<'a>>,
    /// A time that could not be cleared.
    touch: Option<f64>,
    late_games: usize,
}

impl<'a> Sweep<'a> {
    /// Clears times without a joint, or finds a run that enters, or notes a touch.
    fn clear(&mut self, stretch: (f64, f64)) -> Result<Option<Run>, Setback> {
        let mut waiting = vec![stretch];
        while let Some((from, to)) = waiting.pop().filter(|_| self.late_games < GAMES_AFTER_TOUCH) {
            if self.reach.budget.is_spent() {
                return Err(Setback::OutOfTime);
            } else if self.is_clear(from, to)? {
                continue;
            }
            let middle = 0.5 * (from + to);
            // Weights that hold in the middle will clear its surroundings after some halvings.
            if !self.is_clear(middle, middle)? {
                self.late_games += usize::from(self.touch.is_some());
                match self.play(middle)? {
                    Play::Entered(run) => return Ok(Some(run)),
                    Play::Weights(envelope, separates) => {
                        self.recent.truncate(MEMORY - 1);
                        self.recent.insert(0, *envelope);
                        self.touch = self.touch.or((!separates).then_some(middle));
                    }
                }
            }
            if from < middle && middle < to {
                waiting.extend([(middle, to), (from, middle)]);
            } else if !self.is_clear(from, to)? {
                self.touch = self.touch.or(Some(middle));
            }
        }
        Ok(None)
    }

    /// After a touch the proof has failed, and only times at which a witness may end still matter.
    fn is_clear(&mut self, from: f64, to: f64) -> Result<bool, Setback> {
        for envelope in self.recent.iter_mut().chain(&mut self.single) {
            let span = Span::over(envelope, from, to)?;
            if span.upper < if self.touch.is_some() { 2.0 * span.to.doubt() } else { 0.0 } {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn play(&mut self, time: f64) -> Result<Play<'a>, Setback> {
        let reach = self.reach;
        let sizes = self
            .rows
            .iter()
            .map(|row| reach.responses[row.direction].scale() + row.slope.mag() * time + row.constant.mag());
        let sizes: Vec<f64> = sizes.map(|size| size.max(1e-100)).collect();
        let mut weights = vec![1.0 / sizes.len() as f64; sizes.len()];
        let (mut runs, mut payoffs) = (Vec::new(), Vec::new());
        let mut best: Option<(f64, Envelope)> = None;
        while runs.len() < MOST_RUNS {
            let weighted = self
                .rows
                .iter()
                .zip(&weights)
                .zip(&sizes)
                .map(|((row, weight), size)| (weight / size, row.negated()));
            let mut envelope = Envelope::new(reach, &weighted.collect::<Vec<_>>());
            let (sample, run) = (envelope.sample(time, time)?, envelope.run(time)?);
            payoffs.push(
                self.rows
                    .iter()
                    .zip(&sizes)
                    .map(|(&row, size)| run.value(&reach, row).mid() / size)
                    .collect::<Vec<f64>>(),
            );
            runs.push(run);
            if best.as_ref().is_none_or(|(gap, _)| -sample.upper > *gap) {
                best = Some((-sample.upper, envelope));
            }

            // The value of the game lies between `gap` and `value`.
            let gap = best.as_ref().map_or(f64::NEG_INFINITY, |(gap, _)| *gap);
            let (value, shares);
            (value, weights, shares) = solve_game(&payoffs);
            let is_last = value - gap <= 2.0 * sample.doubt() || runs.len() == MOST_RUNS;
            let mixture: Vec<(f64, &Run)> =
                shares.into_iter().zip(&runs).filter(|(share, _)| *share > 0.0).collect();
            if value < 0.0 && (value <= 0.5 * gap || is_last) && !mixture.is_empty() {
                let run = Run::mixed(reach.plant, &mixture);
                if run.enters(&reach, self.rows) {
                    return Ok(Play::Entered(run));
                }
            }
            if is_last || (gap > 0.0 && gap >= 0.7 * value) {
                break;
            }
        }
        let (gap, envelope) = best.expect("a game has a first round");
        Ok(Play::Weights(Box::new(envelope), gap > 0.0))
    }
}

/// The largest over weights of the least over runs of the weighted rows; those weights; and the
/// shares of the runs in the best reply.
fn solve_game(payoffs: &[Vec<f64>]) -> (f64, Vec<f64>, Vec<f64>) {
    let rows = payoffs[0].len();
    let unit = vector::largest(payoffs.iter().flatten().map(|payoff| payoff.abs())).max(1e-200);
    let side = |weights: Vec<f64>, value: f64, offset: f64| HalfSpace {
        normal: weights.into_iter().chain([value]).map(Interval::point).collect(),
        offset: offset.into(),
    };
    let mut sides: Vec<HalfSpace> =
        payoffs.iter().map(|run| side(run.iter().map(|payoff| -payoff / unit).collect(), 1.0, 0.0)).collect();
    sides.extend([1.0, -1.0].map(|sign| side(vec![sign; rows], 0.0, sign)));
    let objective = [vec![Interval::ZERO; rows], vec![Interval::ONE]].concat();
    let bounds = [vec![Interval::new(0.0, 1.0); rows], vec![Interval::symmetric(2.0)]].concat();
    let mut solution = lp::maximise(&objective, &sides, &bounds);
    let value = solution.point.pop().unwrap_or(0.0) * unit;
    solution.multipliers.truncate(payoffs.len());
    (value, solution.point, solution.multipliers)
}
