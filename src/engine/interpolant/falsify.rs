//! Turns the guess of an abstract run into a validated witness.

use std::borrow::Cow;

use crate::engine::hybrid::affine::effort::Meter;
use crate::engine::hybrid::affine::{Setting, witness};
use crate::model::{Horizon, Number, Problem, Witness};
use crate::simulate::replay;
use crate::simulate::search::{self, Effort};

/// Guesses that are tried at once. Of later ones, ever fewer are.
const EAGER_TRIES: u64 = 4;

pub struct Falsifier<'a> {
    setting: Setting<'a>,
    meter: &'a Meter,
    guesses: u64,
    tries: u64,
    tried_at: u64,
    /// How long the runs in question are.
    pub latest: f64,
    pub has_unvalidated_run: bool,
}

impl<'a> Falsifier<'a> {
    pub fn new(setting: Setting<'a>, meter: &'a Meter) -> Self {
        Self { setting, meter, guesses: 0, tries: 0, tried_at: 0, latest: 0.0, has_unvalidated_run: false }
    }

    /// The guess itself, or a run next to it.
    pub fn confirm(&self, guess: &Witness) -> Option<Witness> {
        witness::validated(&self.setting, guess.clone(), self.meter)
            .filter(|run| replay(self.setting.problem, run, Some(self.meter.deadline)).is_ok())
    }

    /// Searches get about a fifth of the work.
    pub fn search_if_due(&mut self, hint: Option<&Witness>) -> Option<Witness> {
        let work = self.meter.work();
        self.latest = self.latest.max(hint.map_or(0.0, Witness::end));
        self.guesses += u64::from(hint.is_some());
        let is_eager = hint.is_some() && (self.guesses <= EAGER_TRIES || self.guesses.is_power_of_two());
        let is_due = is_eager || work >= 2 * self.tried_at.max(10_000);
        let least = 2 + self.setting.network.variables.len().pow(2) as u64 / 100;
        is_due.then(|| self.search(hint, least.min(100).max(work / 8000)))?
    }

    pub fn search(&mut self, hint: Option<&Witness>, milliseconds: u64) -> Option<Witness> {
        (self.tries, self.tried_at) = (self.tries + 1, self.meter.work());
        let end = hint.map_or(if self.tries.is_multiple_of(3) { 0.0 } else { 2.0 * self.latest }, |hint| {
            1.25 * hint.end()
        });
        self.setting.problem.forbidden.as_ref()?;
        let effort = Effort::millis(milliseconds).until(self.meter.deadline);
        let run = search::violation(&limited(self.setting.problem, end), hint, effort)?;
        self.has_unvalidated_run = true;
        self.confirm(&run)
    }
}

/// An unbounded problem with a horizon at `end`, if that is above 0.
pub fn limited(problem: &Problem, end: f64) -> Cow<'_, Problem> {
    match Number::shortest(end).filter(|_| end > 0.0 && problem.horizon == Horizon::Unbounded) {
        Some(end) => Cow::Owned(Problem { horizon: Horizon::Global(end), ..problem.clone() }),
        None => Cow::Borrowed(problem),
    }
}
