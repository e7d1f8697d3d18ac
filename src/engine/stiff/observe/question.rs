//! What is asked of the runs from one initial region.

use super::profile::{Quantity, Track};
use crate::engine::nonlinear::{Conditions, Dynamics, Op, Tape};
use crate::engine::stiff::field::{Field, lasting_ranges};
use crate::engine::stiff::step::Step;
use crate::engine::{Goal, Unsupported};
use crate::model::{Expr, Symbol};
use crate::numeric::Interval;

/// The accuracy of a range that nobody has asked to be accurate.
const COARSE: f64 = 10.0;

pub struct Question {
    pub forbidden: Vec<Vec<Side>>,
    /// Its last side says that the horizon has not passed.
    invariant: Vec<Side>,
    /// Each with its accuracy over all time and at the horizon.
    pub observations: Vec<(Quantity, [f64; 2])>,
    pub clock: Quantity,
    pub horizon: Interval,
}

/// excess ≤ 0, or excess < 0.
pub struct Side {
    pub excess: Quantity,
    is_strict: bool,
    /// With the side before it, it makes an equality.
    pub is_mirror: bool,
}

/// Sides that must all hold, during a step.
pub struct Sides<'a>(pub Vec<(&'a Side, Track<'a>)>);

impl Question {
    pub fn new(
        dynamics: &Dynamics,
        initial: &[Interval],
        horizon: Interval,
        goal: &Goal,
    ) -> Result<Self, Unsupported> {
        let (states, lasting) = (dynamics.states.len(), lasting_ranges(dynamics, initial));
        let quantity =
            |expr: &Expr| Ok(Quantity::new(dynamics.compile(std::slice::from_ref(expr))?, states, &lasting));
        let sides = |conditions: &Conditions| -> Result<Vec<Side>, Unsupported> {
            let (mut sides, mut before) = (Vec::new(), None::<&Expr>);
            for own in &conditions.sides {
                let is_mirror = !own.is_strict && before.is_some_and(|before| own.excess == -before.clone());
                let side = Side { excess: quantity(&own.excess)?, is_strict: own.is_strict, is_mirror };
                let is_needed = !side.admits(side.excess.lasting.hi());
                before = (is_needed && !own.is_strict && !is_mirror).then_some(&own.excess);
                sides.extend(is_needed.then_some(side));
            }
            Ok(sides)
        };
        let ops = vec![Op::Input(states), Op::Constant(horizon), Op::Sub(0, 1)];
        let overtime =
            Quantity::new(Tape { ops, outputs: vec![2], inputs: dynamics.slot_count() }, states, &lasting);
        let mut invariant = sides(&dynamics.invariant)?;
        invariant.push(Side { excess: overtime, is_strict: false, is_mirror: false });
        let observations = goal.observations.iter().map(|own| {
            let accuracy =
                [own.over_time, own.at_horizon].map(|is_asked| if is_asked { own.accuracy } else { COARSE });
            Ok((quantity(&dynamics.resolved(&own.expr))?, accuracy))
        });
        Ok(Self {
            forbidden: dynamics.forbidden.iter().map(sides).collect::<Result<_, _>>()?,
            invariant,
            observations: observations.collect::<Result<_, Unsupported>>()?,
            clock: quantity(&Expr::Symbol(Symbol::Time))?,
            horizon,
        })
    }

    /// Whether states are surely forbidden and within the invariant, given each quantity's range there.
    pub fn forbids(&self, range: &dyn Fn(&Quantity) -> Interval) -> bool {
        let hold = |sides: &[Side]| sides.iter().all(|side| side.admits(range(&side.excess).hi()));
        hold(&self.invariant[..self.invariant.len() - 1]) && self.forbidden.iter().any(|region| hold(region))
    }

    /// The steps of a field that is not rephased end at the horizon by themselves.
    pub fn invariant(&self, field: &Field) -> &[Side] {
        &self.invariant[..self.invariant.len() - usize::from(!field.is_rephased())]
    }
}

impl Side {
    pub fn admits(&self, excess: f64) -> bool {
        excess < 0.0 || (excess == 0.0 && !self.is_strict)
    }
}

impl<'a> Sides<'a> {
    pub fn during(sides: &'a [Side], field: &'a Field, step: &'a Step) -> Self {
        Self(sides.iter().map(|side| (side, side.excess.during(field, step))).collect())
    }

    /// No run meets them anywhere in `cell`.
    pub fn exclude(&self, cell: Interval) -> bool {
        self.0.iter().any(|(side, track)| !side.admits(track.range(cell).lo()))
    }

    /// Every run meets them throughout `cell`.
    pub fn include(&self, cell: Interval) -> bool {
        self.0.iter().all(|(side, track)| side.admits(track.range(cell).hi()))
    }

    /// Some run appears not to meet them.
    pub fn exclude_some(&self, place: f64) -> bool {
        self.0.iter().any(|(_, track)| track.at(place).attained()[1] > 0.0)
    }

    /// The least margin by which a corner of the enclosure can meet a side.
    pub fn depth(&self, place: f64) -> f64 {
        let margins = self.0.iter().map(|(_, track)| track.at(place)).map(|sample| -sample.corners[0]);
        margins.fold(f64::MAX, f64::min)
    }

    /// The excesses of those that some run may not meet.
    pub fn doubtful(&self, place: f64) -> impl Iterator<Item = &Track<'a>> {
        self.0
            .iter()
            .filter(move |(side, track)| !side.admits(track.range(place.into()).hi()))
            .map(|(_, track)| track)
    }
}
