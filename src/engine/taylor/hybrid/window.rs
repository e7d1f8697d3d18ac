//! A stretch of a stay, as one set in which the time is a parameter.

use std::cell::OnceCell;
use std::f64::consts::PI;
use std::rc::Rc;

use super::patch::Patch;
use crate::engine::taylor::step::Step;
use crate::numeric::Interval;
use crate::set::taylor::{Basis, Model};

/// By how much the degree of a window may exceed that of its steps. The next stay drops the excess.
const EXTRA_DEGREE: usize = 1;
/// The highest power of the time in a fit. Higher ones would magnify the seams between steps.
const FIT_DEGREE: usize = 6;
/// Keeps the places of the parts, with their rounding, inside [−1, 1].
const INSIDE: f64 = 1.0 - 1e-12;

/// A span of one step.
#[derive(Clone)]
pub struct Part {
    pub step: Rc<Step>,
    pub span: Interval,
    /// What holds of the parameters of every run that lasts until the span.
    pub limits: Rc<[Model]>,
    states: OnceCell<Rc<[Model]>>,
}

/// Parts that follow one another. There is at least one.
#[derive(Clone)]
pub struct Window(pub Vec<Part>);

impl Part {
    pub fn new(step: Rc<Step>, span: Interval, limits: Rc<[Model]>) -> Self {
        Self { step, span, limits, states: OnceCell::new() }
    }

    fn states(&self) -> &[Model] {
        self.states.get_or_init(|| {
            let (states, own) = (self.step.over(self.span), self.step.last_states()[0].basis);
            let degree = states[0].basis.degree().min(own.degree() + EXTRA_DEGREE);
            states.iter().map(|model| model.in_basis(Basis::get(own.parameters() + 1, degree))).collect()
        })
    }

    pub fn patch(&self) -> Patch {
        self.with_limits(self.states().to_vec())
    }

    fn with_limits(&self, state: Vec<Model>) -> Patch {
        Patch { limits: self.limits.iter().map(|limit| limit.in_basis(state[0].basis)).collect(), state }
    }

    /// The times at which the last parameter of [`Self::patch`] is in `room`.
    pub fn times(&self, room: Interval) -> Option<Interval> {
        (room * self.span.rad() + self.span.mid()).intersect(self.span)
    }

    pub fn during(&self, span: Interval) -> Self {
        if span == self.span { self.clone() } else { Self::new(self.step.clone(), span, self.limits.clone()) }
    }
}

impl Window {
    /// Where each part lies in the range of the last parameter.
    fn places(&self) -> Vec<Interval> {
        if self.0.len() == 1 {
            return vec![Interval::UNIT_BALL];
        }
        let total = self.duration().max(f64::MIN_POSITIVE);
        let place = |elapsed: f64| (2.0 * elapsed / total - 1.0).clamp(-INSIDE, INSIDE);
        let mut elapsed = 0.0;
        let places = self.0.iter().map(|part| {
            let from = place(elapsed);
            elapsed += part.span.width();
            Interval::new(from, place(elapsed))
        });
        places.collect()
    }

    pub fn duration(&self) -> f64 {
        self.0.iter().map(|part| part.span.width()).sum()
    }

    /// The states of all parts. Several are joined by a polynomial through some of their instants,
    /// whose radius is its largest distance from any part at that part's place.
    pub fn patch(&self) -> Patch {
        let first = &self.0[0];
        if self.0.len() == 1 {
            return first.patch();
        }
        let (places, basis) = (self.places(), first.states()[0].basis);
        let time = basis.parameters() - 1;
        let count = basis.degree().min(FIT_DEGREE) + 1;
        let nodes: Vec<f64> = (0..count).map(|k| (PI * (k as f64 + 0.5) / count as f64).cos()).collect();
        let own = Model::spanning(basis, time, Interval::UNIT_BALL);
        let mut fit = vec![Model::constant(basis, Interval::ZERO); first.states().len()];
        for &node in &nodes {
            let factor = |other: f64| own.shifted((-other).into()).scaled((1.0 / (node - other)).into());
            let others = nodes.iter().filter(|&&other| other != node);
            let weight =
                others.fold(Model::constant(basis, Interval::ONE), |all, &other| &all * &factor(other));
            let at = places.iter().position(|place| node <= place.hi()).unwrap_or(places.len() - 1);
            let local =
                ((node - places[at].mid()) / places[at].rad().max(f64::MIN_POSITIVE)).clamp(-1.0, 1.0);
            for (sum, model) in fit.iter_mut().zip(self.0[at].states()) {
                *sum = (&*sum + &(&model.restricted(time, local.into()).polynomial() * &weight)).polynomial();
            }
        }
        for (coordinate, model) in fit.iter_mut().enumerate() {
            let gaps = self.0.iter().zip(&places).map(|(part, &place)| {
                (&part.states()[coordinate].in_basis(basis) - &model.restricted(time, place)).range()
            });
            let gap = gaps.reduce(Interval::hull).unwrap_or(Interval::ENTIRE);
            model.shift(gap);
        }
        first.with_limits(fit)
    }

    /// The parts at which the last parameter of [`Self::patch`] is in `room`.
    pub fn within(&self, room: Interval) -> Option<Self> {
        let parts = self.0.iter().zip(self.places()).filter_map(|(part, place)| {
            let shared = place.intersect(room)?;
            match shared == place {
                true => Some(part.clone()),
                false => Some(part.during(part.times((shared - place.mid()) / place.rad())?)),
            }
        });
        Some(Self(parts.collect())).filter(|window| !window.0.is_empty())
    }

    /// For each coordinate, about the error that the steps have anyway.
    pub fn inherited_errors(&self) -> Vec<f64> {
        let (first, last) = (&self.0[0], &self.0[self.0.len() - 1]);
        let ends = [first.step.at_time(first.span.lo().into()), last.step.at_time(last.span.hi().into())];
        ends[0].iter().zip(&ends[1]).map(|(first, last)| first.error().max(last.error())).collect()
    }
}
