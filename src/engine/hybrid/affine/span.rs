//! The states over a stretch of time H: the chord between the sets at its ends, and what the
//! curves may be off it.
//!
//! At s = θ·H, a curve without inputs is off its chord by −θ(1 − θ)·H²/2 times a mean of x″, and
//! x″(s) = exp(A·s)·A²·x(0). This holds for any H, so spans grow long once fast modes have died.

use std::cell::OnceCell;
use std::rc::Rc;

use super::effort::{Precision, Stop};
use super::flow::Flow;
use crate::numeric::round::{UNIT, add_up};
use crate::numeric::{Interval, vector};
use crate::set::{Form, Row, Zonotope, padded};

/// The states at the start of one or more spans.
pub struct Point {
    pub set: Zonotope,
    second_derivative: OnceCell<Zonotope>,
}

impl From<Zonotope> for Point {
    fn from(set: Zonotope) -> Self {
        Self { set, second_derivative: OnceCell::new() }
    }
}

pub struct Span<'a> {
    pub start: &'a Zonotope,
    /// Where the states of `start` are at the end, without inputs.
    pub end: Zonotope,
    noise: Option<Rc<Zonotope>>,
    /// `None` if the span stands for its end alone: an instant, or one step of discrete time.
    curve: Option<Curve>,
}

/// A curve is off its chord by `bend` times a number in [0, 2], give or take `slack`.
struct Curve {
    bend: Vec<f64>,
    slack: Vec<f64>,
    /// How far the support of the noise at s may exceed θ times that at H.
    noise_slack: Vec<f64>,
}

impl<'a> Span<'a> {
    pub fn new(flow: &Flow, point: &'a Point, ticks: u64, precision: Precision) -> Result<Self, Stop> {
        let (start, size) = (&point.set, flow.size());
        flow.meter.charge(size * size * (start.width() + 8) / 2)?;
        if ticks == 0 {
            return Ok(Self { start, end: start.clone(), noise: None, curve: None });
        }
        let step = flow.step(ticks)?;
        let (end, noise) = (step.map.apply(start), flow.noise(ticks, precision)?);
        if flow.is_sampled && ticks == 1 {
            return Ok(Self { start, end, noise, curve: None });
        }
        let second = point.second_derivative.get_or_init(|| flow.square.apply(start));
        let sizes: Vec<f64> = (0..size).map(|index| second.coordinate_range(index).mag()).collect();
        let eighth = (flow.duration(ticks).square() * 0.125).hi();
        let bend: Vec<f64> = second.centre().iter().map(|centre| -0.5 * eighth * centre).collect();
        // |x″(s) − centre| ≤ deviation + drift·|x″(0)|
        let slack = (0..size).map(|index| {
            let spread = second.deviation(index) + vector::weighted_norm(step.drift.row(index), &sizes);
            padded(eighth * spread + 4.0 * UNIT * bend[index].abs(), 4)
        });
        // The support in direction ℓ has the derivative Σ |ℓ·exp(A·s)·bₖ|, whose Lipschitz constant is
        // at most |ℓ|·(I + drift)·|AB|·1.
        let noise_slack = (0..size).map(|index| match flow.input_rates.get(index) {
            Some(rate) => {
                padded(eighth * (rate + vector::weighted_norm(step.drift.row(index), &flow.input_rates)), 3)
            }
            None => 0.0,
        });
        let curve = Curve { slack: slack.collect(), noise_slack: noise_slack.collect(), bend };
        Ok(Self { start, end, noise, curve: Some(curve) })
    }

    pub fn is_instant(&self) -> bool {
        self.curve.is_none()
    }

    /// The symbol of [`Self::row`] that runs from −1 at the start to 1 at the end.
    pub fn time_symbol(&self) -> usize {
        self.start.width()
    }

    fn noise_reach(&self, form: &Form) -> f64 {
        let linear =
            |noise: &Rc<Zonotope>| noise.range(&Form { terms: form.terms.clone(), ..Form::default() }).mag();
        self.noise.as_ref().map_or(0.0, linear)
    }

    fn range_at_end(&self, form: &Form) -> Interval {
        self.end.range(form).widen(self.noise_reach(form))
    }

    /// The bound on a chord is the chord of the bounds, so it is attained at an end.
    pub fn range(&self, form: &Form) -> Interval {
        match &self.curve {
            _ if form.is_constant() => form.constant,
            Some(curve) => self.start.range(form).hull(self.range_at_end(form)) + curve.offset(form),
            None => self.range_at_end(form),
        }
    }

    /// How much [`Self::range`] owes to curvature.
    pub fn curvature(&self, form: &Form) -> f64 {
        self.curve.as_ref().map_or(0.0, |curve| curve.offset(form).mag())
    }

    /// The form on all states of the span. The symbols are those of `start`, the time τ, the bend,
    /// each product τ·ξⱼ, and the noise. Rows of one span share them all.
    pub fn row(&self, form: &Form) -> Row {
        match &self.curve {
            Some(curve) => {
                self.with_noise(curve.chord(&self.start.row(form), &self.end.row(form), form), form)
            }
            None => self.row_at_end(form),
        }
    }

    /// The form at the end, in the symbols of `start` and then those of the noise.
    pub fn row_at_end(&self, form: &Form) -> Row {
        self.with_noise(self.end.row(form), form)
    }

    fn with_noise(&self, mut row: Row, form: &Form) -> Row {
        if let Some(noise) = &self.noise {
            let added = noise.row(&Form { terms: form.terms.clone(), ..Form::default() });
            row.generators.extend(added.generators);
            row.radius = add_up(row.radius, add_up(added.radius, added.centre.abs()));
        }
        row
    }

    /// An estimate of what [`Self::row`] has beyond the true values.
    pub fn error(&self, form: &Form) -> f64 {
        if self.is_instant() {
            return 0.0;
        }
        let distance = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (b - a).abs()).sum::<f64>();
        let turn = match form.terms[..] {
            [(index, Interval::ONE)] => {
                distance(self.start.generators().row(index), self.end.generators().row(index))
            }
            _ => distance(&self.start.row(form).generators, &self.end.row(form).generators),
        };
        0.5 * (turn + self.curvature(form) + self.noise_reach(form))
    }
}

impl Curve {
    fn bend_of(&self, form: &Form) -> Interval {
        match form.terms[..] {
            [(index, Interval::ONE)] => self.bend[index].into(),
            _ => form.terms.iter().map(|&(index, factor)| factor * self.bend[index]).sum(),
        }
    }

    fn offset(&self, form: &Form) -> Interval {
        let bend = self.bend_of(form);
        (bend + bend)
            .hull(Interval::ZERO)
            .widen(add_up(form.weigh(&self.slack), form.weigh(&self.noise_slack)))
    }

    /// (1 − θ)·a + θ·b = (a + b)/2 + τ·(b − a)/2 for τ = 2θ − 1.
    fn chord(&self, a: &Row, b: &Row, form: &Form) -> Row {
        let (bend, pairs) = (self.bend_of(form), || a.generators.iter().zip(&b.generators));
        let mut generators = Vec::with_capacity(2 * a.generators.len() + 2);
        generators.extend(pairs().map(|(a, b)| 0.5 * (a + b)));
        generators.extend([0.5 * (b.centre - a.centre), bend.mid()]);
        generators.extend(pairs().map(|(a, b)| 0.5 * (b - a)));
        let rounding = UNIT * (a.centre.abs() + a.spread() + b.centre.abs() + b.spread());
        let radius = vector::largest([a.radius, b.radius]) + rounding + bend.rad() + form.weigh(&self.slack);
        Row { centre: 0.5 * (a.centre + b.centre), generators, radius: padded(radius, 8) }.shifted(bend)
    }
}
