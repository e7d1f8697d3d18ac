//! Holds the states of some runs against the forbidden set, and bounds the observations on them.

mod blame;
mod lookout;
mod peak;

pub use blame::Blame;
pub use lookout::Lookout;
use lookout::{Target, View};
use peak::{Peak, Question};

use super::{Cause, Guess, Step, Trouble};
use crate::engine::{Budget, Goal, Slice};
use crate::numeric::Interval;
use crate::set::taylor::{Model, Wish, maximum, norm};

/// The most bisections of the parameters for one question.
const CELLS: usize = 60;
/// The share of an observation's accuracy that bounding its models may use up.
const BOUNDING_SHARE: f64 = 0.1;
/// An error above both the set's width so far and this share of its size is out of hand.
const HOPELESS: f64 = 0.05;

pub const SIGNS: [f64; 2] = [1.0, -1.0];

/// What is known of the largest value of something. Both are −∞ until a state is seen.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub upper: f64,
    /// A run seems to get this far.
    pub reached: f64,
}

impl Bound {
    pub const NONE: Self = Self { upper: f64::NEG_INFINITY, reached: f64::NEG_INFINITY };

    pub fn raise(&mut self, other: Self) {
        *self = Self { upper: self.upper.max(other.upper), reached: self.reached.max(other.reached) };
    }
}

/// What a watch has seen.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// For each observation: over time and at the horizon, each for the two [`SIGNS`].
    pub bounds: Vec<[[Bound; 2]; 2]>,
    /// Boxes of all states, and of those at the horizon. They are empty if there are none.
    pub extent: Vec<Interval>,
    pub last_extent: Vec<Interval>,
    pub slices: Vec<Slice>,
    pub blame: Blame,
    pub steps: usize,
    /// About the nanoseconds spent.
    pub work: f64,
}

pub struct Watch<'a> {
    goal: &'a Goal,
    pub budget: &'a Budget,
    /// Not for runs that are known to be safe.
    pub checks_property: bool,
    /// Whether to give up once the error outgrows the set, because smaller sets would do better.
    pub is_impatient: bool,
    /// If slices are wanted, their length in time.
    pub slice_length: Option<f64>,
    /// The largest deviation of each coordinate so far.
    deviations: Vec<f64>,
    pub report: Report,
}

impl<'a> Watch<'a> {
    pub fn new(goal: &'a Goal, budget: &'a Budget) -> Self {
        let report =
            Report { bounds: vec![[[Bound::NONE; 2]; 2]; goal.observations.len()], ..Report::default() };
        Self {
            goal,
            budget,
            checks_property: true,
            is_impatient: false,
            slice_length: None,
            deviations: Vec::new(),
            report,
        }
    }

    /// Looks at a span of a step, where the invariant and the limits on the parameters hold.
    pub fn during(
        &mut self,
        lookout: &Lookout,
        step: &Step,
        span: Interval,
        limits: &[Model],
    ) -> Result<(), Trouble> {
        let in_span = |(lane, states): (Interval, Vec<Interval>)| Some((lane.intersect(span)?, states));
        let lanes: Vec<_> = step.boxes().filter_map(in_span).filter(|lane| lookout.admits(&lane.1)).collect();
        let time = step.at_start().lo() + span.lo();
        lanes.iter().for_each(|(_, states)| enlarge(&mut self.report.extent, states));
        self.note(step, time)?;
        let regions = if self.checks_property { &lookout.forbidden[..] } else { &[] };
        for (position, region) in regions.iter().enumerate() {
            let near = lanes.iter().filter(|lane| lookout.truth(region, &lane.1) != Some(false));
            let Some(span) = near.map(|lane| lane.0).reduce(Interval::hull) else { continue };
            let peak = self.about_region(lookout, position, limits).over(step, span);
            let at = step.centre_at(peak.time()).last().copied().unwrap_or(time);
            self.judge(peak, time, at)?;
        }
        let ranges: Vec<_> =
            lanes.iter().map(|lane| lookout.ranges(&lookout.observations, &lane.1)).collect();
        for (position, observation) in self.goal.observations.iter().enumerate() {
            let Some(range) = ranges.iter().map(|ranges| ranges[position]).reduce(Interval::hull) else {
                break;
            };
            for (side, sign) in SIGNS.into_iter().enumerate() {
                let mut bound = Bound { upper: (range * sign).hi(), ..Bound::NONE };
                let question = self.about_observation(lookout, position, [0, side], range, limits);
                let high = lanes
                    .iter()
                    .zip(&ranges)
                    .filter(|(_, ranges)| (ranges[position] * sign).hi() >= question.wish.enough);
                if let Some(span) =
                    high.map(|(lane, _)| lane.0).reduce(Interval::hull).filter(|_| observation.over_time)
                {
                    let peak = question.over(step, span);
                    let rest = lanes.iter().zip(&ranges).filter(|(lane, _)| !span.encloses(lane.0));
                    let upper = rest
                        .map(|(_, ranges)| (ranges[position] * sign).hi())
                        .fold(peak.found.upper, f64::max);
                    bound = Bound { upper: upper.min(bound.upper), reached: peak.reached() };
                    self.report.work += peak.work;
                }
                self.report.bounds[position][0][side].raise(bound);
            }
        }
        if let (Some(length), Some(span)) =
            (self.slice_length, lanes.iter().map(|lane| lane.0).reduce(Interval::hull))
        {
            let count = (span.width() / length).ceil().clamp(1.0, 1e5);
            let cut = |k: f64| {
                if k < count { (span.lo() + span.width() * k / count).min(span.hi()) } else { span.hi() }
            };
            for part in (0..count as usize).map(|k| Interval::new(cut(k as f64), cut(k as f64 + 1.0))) {
                let time = step.coordinate_over(step.last_states().len() - 1, part).range();
                self.add_slice(lookout, &mut View::over(step, part), time, limits);
            }
        }
        Ok(())
    }

    /// Looks at states at which no time need pass.
    pub fn instant(&mut self, lookout: &Lookout, states: &[Model], limits: &[Model]) -> Result<(), Trouble> {
        let ranges: Vec<Interval> = states.iter().map(Model::range).collect();
        let time = ranges[ranges.len() - 1];
        if !lookout.admits(&ranges) {
            return Ok(());
        }
        enlarge(&mut self.report.extent, &ranges);
        for (position, region) in lookout.forbidden.iter().enumerate() {
            if self.checks_property && lookout.truth(region, &ranges) != Some(false) {
                let peak = self.about_region(lookout, position, limits).at(states);
                self.judge(peak, time.lo(), time.mid())?;
            }
        }
        self.observe(lookout, states, limits, 0);
        if self.slice_length.is_some() {
            self.add_slice(lookout, &mut View::of(states), time, limits);
        }
        Ok(())
    }

    /// Takes in states at the horizon, which have been looked at like any others.
    pub fn at_horizon(&mut self, lookout: &Lookout, states: &[Model], limits: &[Model]) {
        let ranges: Vec<Interval> = states.iter().map(Model::range).collect();
        if lookout.admits(&ranges) {
            enlarge(&mut self.report.last_extent, &ranges);
            self.observe(lookout, states, limits, 1);
        }
    }

    fn observe(&mut self, lookout: &Lookout, states: &[Model], limits: &[Model], when: usize) {
        let boxes: Vec<Interval> = states.iter().map(Model::range).collect();
        for (position, range) in lookout.ranges(&lookout.observations, &boxes).into_iter().enumerate() {
            for (side, sign) in SIGNS.into_iter().enumerate() {
                let peak = self.about_observation(lookout, position, [when, side], range, limits).at(states);
                let upper = peak.found.upper.min((range * sign).hi());
                self.report.bounds[position][when][side].raise(Bound { upper, reached: peak.reached() });
                self.report.work += peak.work;
            }
        }
    }

    fn about_region<'q>(&self, lookout: &'q Lookout, position: usize, limits: &'q [Model]) -> Question<'q> {
        let wish = Wish { enough: 0.0, tolerance: 0.0, cells: CELLS };
        Question { lookout, target: Target::Region(position), limits, wish }
    }

    /// `range` is a rough bound on the values in question.
    fn about_observation<'q>(
        &self,
        lookout: &'q Lookout,
        position: usize,
        [when, side]: [usize; 2],
        range: Interval,
        limits: &'q [Model],
    ) -> Question<'q> {
        let known = self.report.bounds[position][when];
        let rough = if range.is_finite() { 0.1 * range.width() } else { 0.0 };
        let width = rough.max(known[0].reached + known[1].reached);
        let tolerance = BOUNDING_SHARE * self.goal.observations[position].accuracy * width;
        let wish = Wish { enough: known[side].upper, tolerance, cells: CELLS };
        Question { lookout, target: Target::Observation(position, SIGNS[side]), limits, wish }
    }

    /// All was well until `time`, and the peak is at about the global time `at`.
    fn judge(&mut self, peak: Peak, time: f64, at: f64) -> Result<(), Trouble> {
        self.report.work += peak.work;
        if peak.found.upper < 0.0 {
            return Ok(());
        }
        // Then the error is from the property, or from the last step alone.
        if peak.objective.radius > 4.0 * norm(&peak.objective.symbols) {
            self.report.blame = Blame::default();
            self.report.blame.add(&[(1.0, &peak.objective)]);
        }
        let guess = Guess { is_inside: peak.found.attained >= 0.0, point: peak.found.point, time: at };
        Err(Trouble { cause: Cause::Touches(peak.found.attained.is_finite().then_some(guess)), time })
    }

    fn note(&mut self, step: &Step, time: f64) -> Result<(), Trouble> {
        let states = step.last_states();
        self.report.steps += 1;
        self.report.work += step.work;
        self.deviations.resize(states.len(), 0.0);
        self.deviations.iter_mut().zip(states).for_each(|(most, model)| *most = most.max(model.deviation()));
        let weights = self.deviations.iter().map(|deviation| 1.0 / deviation);
        self.report.blame.add(&weights.zip(states).collect::<Vec<_>>());
        let scales = self
            .deviations
            .iter()
            .zip(&self.report.extent)
            .map(|(own, range)| own.max(HOPELESS * range.mag()));
        let is_hopeless = |(model, scale): (&Model, f64)| model.error() > scale && scale > 1e-50;
        if self.budget.is_spent() {
            Err(Trouble { cause: Cause::Spent, time })
        } else if self.is_impatient && states.iter().zip(scales).any(is_hopeless) {
            Err(Trouble { cause: Cause::Lost, time })
        } else {
            Ok(())
        }
    }

    fn add_slice(&mut self, lookout: &Lookout, view: &mut View, time: Interval, limits: &[Model]) {
        let wish = Wish { enough: f64::NEG_INFINITY, tolerance: 0.0, cells: 0 };
        let range = |position| {
            let (objective, limits) = lookout.pose(Target::Observation(position, 1.0), view, limits);
            let [hi, lo] = [&objective, &-&objective].map(|model| maximum(model, &limits, &wish).upper);
            (-lo <= hi).then(|| Interval::new(-lo, hi))
        };
        // Without values there are no such states.
        if let Some(values) = (0..self.goal.observations.len()).map(range).collect() {
            self.report.slices.push(Slice { time, values });
        }
    }
}

pub fn enlarge(extent: &mut Vec<Interval>, ranges: &[Interval]) {
    extent.iter_mut().zip(ranges).for_each(|(own, range)| *own = own.hull(*range));
    extent.extend(ranges.iter().skip(extent.len()));
}
