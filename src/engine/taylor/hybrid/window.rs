//! A stretch of a stay, as one set in which the time is a parameter.

use std::cell::OnceCell;
use std::f64::consts::PI;
use std::rc::Rc;

use super::patch::Patch;
use crate::engine::taylor::step::Step;
use crate::numeric::{Interval, vector};
use crate::set::taylor::{Basis, Model, name_radii};

/// By how much the degree of a window may exceed that of its steps. The next stay drops the excess.
const EXTRA_DEGREE: usize = 1;
/// The highest power of the time in a fit. Higher ones would magnify the seams between steps.
const FIT_DEGREE: usize = 6;
/// An error below this share of the set is boxed as it is.
const SLANTED: f64 = 1e-4;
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
    /// whose error holds its distance from each part at that part's place.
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
        let gaps = self.0.iter().zip(&places).map(|(part, &place)| {
            let pairs = part.states().iter().zip(&fit);
            pairs.map(|(own, fit)| &own.in_basis(basis) - &fit.restricted(time, place)).collect()
        });
        let gap = common_error(gaps, self.0[self.0.len() - 1].states());
        first.with_limits(fit.iter().zip(&gap).map(|(fit, gap)| fit + &gap.in_basis(basis)).collect())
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

    /// The states at the first and last instants.
    pub fn ends(&self) -> [Vec<Model>; 2] {
        let (first, last) = (&self.0[0], &self.0[self.0.len() - 1]);
        [first.step.at_time(first.span.lo().into()), last.step.at_time(last.span.hi().into())]
    }
}

/// A parallelotope about some sets whose error symbols are unrelated. It is slanted like the error of
/// `typical`: each coordinate is a multiple of the rests of the earlier ones, plus a rest of its own.
/// That holds for any multiples, and only the rests are boxed.
fn common_error(sets: impl Iterator<Item = Vec<Model>>, typical: &[Model]) -> Vec<Model> {
    let width = typical.iter().map(|model| model.symbols.len()).max().unwrap_or(0);
    let (mut rests, mut multiples) = (Vec::<Vec<f64>>::new(), Vec::<(usize, usize, Interval)>::new());
    for (row, model) in typical.iter().enumerate() {
        let mut rest = model.symbols.clone();
        rest.resize(width, 0.0);
        for (earlier, other) in rests.iter().enumerate() {
            let (shared, size) = (vector::dot(&rest, other), vector::dot(other, other));
            let is_large = size.sqrt() > SLANTED * typical[earlier].deviation() + typical[earlier].radius;
            if is_large && shared * shared > 0.25 * size * vector::dot(&rest, &rest) {
                vector::add_scaled(&mut rest, -shared / size, other);
                multiples.push((row, earlier, (shared / size).into()));
            }
        }
        rests.push(rest);
    }
    let rests = sets.map(|mut set| {
        for &(row, earlier, multiple) in &multiples {
            let (above, below) = set.split_at_mut(row);
            below[0].add_scaled(-multiple, &above[earlier]);
        }
        set.iter().map(Model::range).collect::<Vec<_>>()
    });
    let hull =
        rests.reduce(|a, b| a.into_iter().zip(b).map(|(a, b)| a.hull(b)).collect()).unwrap_or_default();
    let mut rests: Vec<Model> =
        hull.into_iter().map(|range| Model::constant(typical[0].basis, range)).collect();
    name_radii(&mut rests);
    let mut error = rests.clone();
    multiples.iter().for_each(|&(row, earlier, multiple)| error[row].add_scaled(multiple, &rests[earlier]));
    error
}
