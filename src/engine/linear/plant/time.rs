//! Constraints on clocks, turned into exact windows of time.
//!
//! Rationals decide whether `t >= 0.3` still holds at the horizon 0.3, which floats cannot.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use super::flows::Flows;
use super::{Refusal, refused, unsupported};
use crate::engine::Unsupported;
use crate::model::{Affine, Constraint, Horizon, Number, Relation, Symbol, VarId};

/// Beyond this, a sample's time is no longer within a few roundings of its index times the step.
const MOST_SAMPLES: u64 = 1 << 40;

/// A later end counts as none, since the sizes of steps would leave the range of floats.
const LONGEST: f64 = 1e100;

/// The variables whose value is known at all times, each as an affine function of time.
pub struct Clocks(BTreeMap<VarId, Affine<BigRational>>);

/// An interval of times from 0 on. The default is all of them.
#[derive(Clone, Debug, Default)]
pub struct Window {
    /// An end, and an infinitesimal shift (−1, 0 or 1) that makes it open.
    from: (BigRational, i8),
    to: Option<(BigRational, i8)>,
}

/// A non-empty window as floats. Each of them is within 4u·T of a true time, and the other way round.
#[derive(Clone, Debug)]
pub enum Times {
    Dense(RangeInclusive<f64>),
    Samples { step: f64, indices: RangeInclusive<u64> },
}

impl Clocks {
    pub fn find(flows: &Flows, initial: &[Constraint]) -> Self {
        let mut known: BTreeMap<VarId, (BigRational, Vec<Constraint>)> = BTreeMap::new();
        for constraint in initial {
            let variables = constraint.variables();
            let (Some(&variable), 1) = (variables.first(), variables.len()) else { continue };
            if let Some(rate) = flows.fixed_rate(variable).and_then(|rate| rate.constant()) {
                known.entry(variable).or_insert((rate, Vec::new())).1.push(constraint.clone());
            }
        }
        let clocks = known.into_iter().filter_map(|(variable, (rate, constraints))| {
            let start = super::exact::fixed_value(&constraints)?;
            Some((variable, Affine::from_terms(vec![(Symbol::Time, rate)], start)))
        });
        Self(clocks.collect())
    }

    /// The times at which a constraint holds, if it is about nothing but time.
    pub fn window(&self, constraint: &Constraint) -> Option<Window> {
        if !constraint.variables().iter().all(|variable| self.0.contains_key(variable)) {
            return None;
        }
        let excess: Affine<BigRational> = constraint.excess().evaluate(&|symbol| match symbol {
            Symbol::Var(variable) => self.0.get(&variable).cloned(),
            Symbol::Time => {
                Some(Affine::from_terms(vec![(symbol, BigRational::from_integer(1.into()))], Zero::zero()))
            }
            Symbol::Primed(_) => None,
        })?;
        let slope = excess.coefficient(Symbol::Time).cloned().unwrap_or_default();
        let window = Window::where_not_positive(&slope, &excess.constant, constraint.relation.is_strict());
        Some(match constraint.relation {
            Relation::Equal => window.within(&Window::where_not_positive(&-slope, &-excess.constant, false)),
            _ => window,
        })
    }
}

impl Window {
    fn where_not_positive(slope: &BigRational, constant: &BigRational, strict: bool) -> Self {
        let until = |end: BigRational, shift: i8| Self { to: Some((end, shift)), ..Self::default() };
        if slope.is_positive() {
            until(-constant / slope, -i8::from(strict))
        } else if slope.is_negative() {
            Self { from: (-constant / slope, strict.into()), to: None }.within(&Self::default())
        } else if constant.is_negative() || (constant.is_zero() && !strict) {
            Self::default()
        } else {
            until(Zero::zero(), -1)
        }
    }

    pub fn within(self, other: &Self) -> Self {
        Self {
            from: self.from.max(other.from.clone()),
            to: self.to.into_iter().chain(other.to.clone()).min(),
        }
    }

    /// The life of runs whose invariant holds in this window. Without jumps, a stay is the whole run.
    pub fn up_to(self, horizon: &Horizon) -> Result<Self, Refusal> {
        let lifetime = match horizon {
            Horizon::Global(end) | Horizon::PerStay(end) => {
                self.within(&Self { to: Some((end.exact(), 0)), ..Self::default() })
            }
            Horizon::Unbounded => self,
        };
        if lifetime.from != Self::default().from || lifetime.is_empty() {
            Err(Refusal::NoRun)
        } else if lifetime.end() > LONGEST {
            refused("time is unbounded; give a --horizon")
        } else {
            Ok(lifetime)
        }
    }

    pub fn end(&self) -> f64 {
        self.to.as_ref().and_then(|(end, _)| end.to_f64()).unwrap_or(f64::INFINITY)
    }

    /// Whether an end does not belong to the window.
    pub fn is_open(&self) -> bool {
        self.from.1 != 0 || self.to.as_ref().is_some_and(|(_, shift)| *shift != 0)
    }

    fn is_empty(&self) -> bool {
        self.to.as_ref().is_some_and(|to| *to < self.from)
    }

    /// The times that count in a bounded window, or `None` if there are none.
    pub fn times(&self, step: Option<&Number>) -> Result<Option<Times>, Unsupported> {
        let (Some((end, end_shift)), false) = (&self.to, self.is_empty()) else { return Ok(None) };
        let Some(step) = step else {
            return Ok(self.from.0.to_f64().map(|from| Times::Dense(from..=self.end())));
        };
        let (from, to) = (&self.from.0 / step.exact(), end / step.exact());
        let first = if self.from.1 > 0 { from.floor().to_integer() + 1 } else { from.ceil().to_integer() };
        let last = if *end_shift < 0 { to.ceil().to_integer() - 1 } else { to.floor().to_integer() };
        match (first.to_u64(), last.to_u64()) {
            _ if first > last => Ok(None),
            (Some(first), Some(last)) if last <= MOST_SAMPLES && step.nearest().is_normal() => {
                Ok(Some(Times::Samples { step: step.nearest(), indices: first..=last }))
            }
            _ => unsupported(format!("the step {step} gives more than {MOST_SAMPLES} samples")),
        }
    }
}

impl Times {
    pub fn span(&self) -> RangeInclusive<f64> {
        match self {
            Self::Dense(span) => span.clone(),
            Self::Samples { step, indices } => *indices.start() as f64 * step..=*indices.end() as f64 * step,
        }
    }

    pub fn last(&self) -> Self {
        match self {
            Self::Dense(span) => Self::Dense(*span.end()..=*span.end()),
            Self::Samples { step, indices } => {
                Self::Samples { step: *step, indices: *indices.end()..=*indices.end() }
            }
        }
    }

    /// The times up to `end`. No float of them is later than `end`, but for the rounding of a sample.
    pub fn until(&self, end: f64) -> Option<Self> {
        match self {
            _ if *self.span().end() <= end => Some(self.clone()),
            _ if *self.span().start() > end => None,
            Self::Dense(span) => Some(Self::Dense(*span.start()..=end)),
            Self::Samples { step, indices } => {
                let last = ((end / step).next_up().next_up() as u64).clamp(*indices.start(), *indices.end());
                Some(Self::Samples { step: *step, indices: *indices.start()..=last })
            }
        }
    }

    /// At most `count` parts that cover these times.
    pub fn split(&self, count: usize) -> Vec<Self> {
        match self {
            Self::Dense(span) => {
                let (from, to) = (*span.start(), *span.end());
                let edge = |part: usize| {
                    if part >= count { to } else { from + (to - from) * part as f64 / count as f64 }
                };
                (0..count.max(1)).map(|part| Self::Dense(edge(part)..=edge(part + 1))).collect()
            }
            Self::Samples { step, indices } => {
                let each = (indices.end() - indices.start() + 1).div_ceil(count.max(1) as u64);
                let part = |first: u64| Self::Samples {
                    step: *step,
                    indices: first..=(first + each - 1).min(*indices.end()),
                };
                indices.clone().step_by(each as usize).map(part).collect()
            }
        }
    }
}
