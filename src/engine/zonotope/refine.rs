//! Decides what to try next: a finer attempt, another strategy, half of a parameter's range, or a
//! search for a run that violates the property.

use std::borrow::Cow;
use std::rc::Rc;

use super::effort::{Meter, Precision, Stop};
use super::explore::{Exploration, Strategy};
use super::initial::{self, Start};
use super::layout::Layout;
use super::mode::Automaton;
use super::report::{Bounds, Ranges, attain};
use super::scope::Parameters;
use super::watch::{AT_HORIZON, OVER_TIME, Survey};
use super::{switching, witness};
use crate::engine::hybrid::affine::Setting;
use crate::engine::{Analysis, Budget, Finding, Unsupported};
use crate::model::{Horizon, Number, Problem, Symbol, Witness};
use crate::numeric::Interval;
use crate::set::lp;
use crate::simulate::search::{self, Effort};

/// The work that a strategy gets before the other has its turn.
const TURN: u64 = 30_000;
/// The work spent on sharper bounds where they may be out of reach: at the horizon once those over
/// all time are accurate, and where only the bound for arbitrary switching has held.
const PATIENCE: u64 = 600_000;
/// Milliseconds of search, once no attempt is left to make.
const LAST_SEARCHES: [u64; 4] = [100, 300, 1000, 3000];

/// The runs for one box of parameters.
#[derive(Clone)]
struct Task {
    parameters: Vec<Interval>,
    splits: u32,
    /// Whether following each set by itself has proved too slow.
    needs_merging: bool,
    /// Once there are bounds, the property has been proved too, unless it is known to be violated.
    bounds: Option<Bounds>,
    checked_until: f64,
}

/// A strategy, and its attempt in progress.
struct Lane<'a> {
    strategy: Strategy,
    precision: Precision,
    attempt: Option<Exploration<'a>>,
    work: u64,
    /// The bounds of its last attempt, and its work up to then.
    last: Option<(Bounds, u64)>,
    /// How many attempts in a row have done much more work than those before, for hardly any gain.
    stalls: u32,
}

struct Refiner<'a> {
    layout: &'a Layout<'a>,
    meter: &'a Meter,
    starts: Vec<Start>,
    attained: Ranges,
    violation: Option<Witness>,
    /// Why the last attempt failed.
    failure: Option<String>,
    has_unvalidated_run: bool,

    has_tried_switching: bool,
    is_search_limited: bool,
    /// How far in time the attempts have come.
    latest_time: f64,
    searches: u32,
    searched_at: u64,
    attainments: u32,
    attained_at: u64,
    /// The work at which the search for sharper bounds ends: than those for free switching, and at
    /// the horizon.
    give_up_at: u64,
    horizon_patience: Option<u64>,
    /// Attempts, and the sets and spans of the last one.
    counts: [u64; 3],
}

pub fn decide(layout: &Layout, budget: &Budget) -> Result<Analysis, Unsupported> {
    let meter = Meter::new(budget.deadline);
    let starts = match initial::starts(layout, &meter) {
        Ok(starts) => starts,
        Err(Stop::Unsupported(cause)) => return Err(Unsupported(cause)),
        Err(_) => return Ok(Analysis::undecided(layout.goal, "time ran out on the initial states")),
    };
    let range_of = |&variable: &usize| {
        let index = layout.coordinate(Symbol::Var(variable)).expect("a parameter has a coordinate");
        let each =
            starts.iter().filter_map(|start| lp::range(&start.set.coordinates[index], &start.set.limits));
        each.reduce(Interval::hull).unwrap_or_default()
    };
    let parameters = layout.parameters.iter().map(range_of).collect();
    let needs_merging = layout.horizon.is_none();
    let mut open = vec![Task { parameters, splits: 0, needs_merging, bounds: None, checked_until: 0.0 }];
    let mut refiner = Refiner {
        layout,
        meter: &meter,
        starts,
        attained: vec![[None; 2]; layout.goal.observations.len()],
        violation: None,
        failure: None,
        has_unvalidated_run: false,

        has_tried_switching: false,
        is_search_limited: false,
        latest_time: 0.0,
        searches: 0,
        searched_at: 0,
        attainments: 0,
        attained_at: 0,
        give_up_at: u64::MAX,
        horizon_patience: None,
        counts: [0; 3],
    };
    if !layout.goal.observations.is_empty() {
        refiner.attain();
    }
    let mut finished = Vec::new();
    let mut stop = None;
    while let Some(mut task) = open.pop().filter(|_| stop.is_none()) {
        match refiner.pursue(&mut task) {
            Ok(halves) if halves.is_empty() => finished.push(task),
            Ok(halves) => open.extend(halves),
            Err(Stop::Unsupported(cause)) => return Err(Unsupported(cause)),
            Err(cause) => {
                finished.push(task);
                finished.append(&mut open);
                stop = Some(cause);
            }
        }
    }
    Ok(refiner.conclude(finished, stop))
}

impl<'a> Refiner<'a> {
    fn effort(&self, milliseconds: u64) -> Effort {
        Effort::millis(milliseconds).until(self.meter.deadline)
    }

    fn wants_bounds(&self) -> bool {
        !self.layout.goal.observations.is_empty() || self.layout.goal.slices.is_some()
    }

    fn is_property_open(&self, task: &Task) -> bool {
        self.layout.problem.forbidden.is_some() && self.violation.is_none() && task.bounds.is_none()
    }

    /// Makes attempts until the task is done, or is better done in the halves that are returned.
    fn pursue(&mut self, task: &mut Task) -> Result<Vec<Task>, Stop> {
        let automaton = Rc::new(Automaton::new(
            self.layout,
            Parameters::new(self.layout, task.parameters.clone()),
            self.meter,
        ));
        let precision = Precision(task.splits / task.parameters.len().max(1) as u32);
        let new_lane = |strategy| Lane { strategy, precision, attempt: None, work: 0, last: None, stalls: 0 };
        let mut lanes: Vec<Lane> =
            task.needs_merging.then(|| new_lane(Strategy::Merge)).into_iter().collect();
        lanes.push(new_lane(Strategy::Follow));
        self.give_up_at = u64::MAX;
        if switching::is_unguarded(&automaton, &self.starts)?
            && self.is_done_by_switching(task, &automaton)?
        {
            return Ok(Vec::new());
        }
        loop {
            if task.bounds.as_ref().is_some_and(|bounds| self.suffice(bounds))
                || (self.violation.is_some() && !self.wants_bounds())
            {
                return Ok(Vec::new());
            }
            let alive = lanes.iter_mut().filter(|lane| lane.precision.0 <= Precision::FINEST.0);
            let Some(lane) =
                alive.min_by_key(|lane| lane.work).filter(|_| self.meter.work() < self.give_up_at)
            else {
                let cause = self.failure.clone().unwrap_or_default();
                return if task.bounds.is_some() { Ok(Vec::new()) } else { Err(Stop::Imprecise(cause)) };
            };
            let (ending, has_merged) = self.take_turn(lane, task, &automaton)?;
            let has_ended = ending.is_some();
            match ending {
                Some(Ok(bounds)) if self.accepts(bounds.clone(), lane, task) => return Ok(Vec::new()),
                Some(Err(cause)) => self.failure = Some(cause),
                _ => {}
            }

            let is_slow = lane
                .attempt
                .as_ref()
                .is_some_and(|attempt| attempt.branches_in_cycles() || lane.work > 30 * TURN);

            if has_merged && self.is_done_by_switching(task, &automaton)? {
                return Ok(Vec::new());
            }
            if self.is_property_open(task) {
                self.search_if_due(has_ended)?;
            }
            if has_ended && !task.parameters.is_empty() && precision != Precision::FINEST {
                return Ok(halves(task));
            }
            if is_slow && !std::mem::replace(&mut task.needs_merging, true) {
                lanes.push(new_lane(Strategy::Merge));
            }
        }
    }

    /// Tries the bound for arbitrary switching, once.
    fn is_done_by_switching(&mut self, task: &mut Task, automaton: &Automaton) -> Result<bool, Stop> {
        if task.bounds.is_some() || std::mem::replace(&mut self.has_tried_switching, true) {
            return Ok(false);
        }
        task.bounds = switching::bound(automaton, &self.starts, self.is_property_open(task))?;
        let Some(bounds) = &task.bounds else { return Ok(false) };
        self.give_up_at = self.meter.work() + PATIENCE;
        Ok(self.is_accurate(bounds))
    }

    /// How the lane's attempt ended, if it did, and whether it has merged sets.
    fn take_turn(
        &mut self,
        lane: &mut Lane<'a>,
        task: &mut Task,
        automaton: &Rc<Automaton<'a>>,
    ) -> Result<(Option<Result<Bounds, String>>, bool), Stop> {
        let before = self.meter.work();
        let mut attempt = match lane.attempt.take() {
            Some(attempt) => attempt,
            None => {
                let survey = Survey::new(self.layout, lane.precision, &self.attained, self.meter);
                self.counts[0] += 1;
                Exploration::new(automaton.clone(), &self.starts, lane.strategy, survey)?
            }
        };
        attempt.survey.checks_property &= self.is_property_open(task);
        let outcome = attempt.run(before + TURN);
        lane.work += self.meter.work() - before;
        if attempt.survey.checks_property {
            task.checked_until = task.checked_until.max(attempt.checked_until());
        }
        self.latest_time = self
            .latest_time
            .max(attempt.survey.extents.get(self.layout.time()).map_or(0.0, |time| time.hi()));
        self.counts[1..].copy_from_slice(&[attempt.set_count(), attempt.survey.spans]);
        let has_merged = attempt.has_merged();
        if !matches!(outcome, Ok(false)) {
            lane.precision = attempt.survey.next_precision();
        }
        let ending = match outcome {
            Ok(true) => Some(Ok(attempt.survey.into())),
            Ok(false) => {
                lane.attempt = Some(attempt);
                None
            }
            Err(Stop::Imprecise(cause)) => Some(Err(cause)),
            Err(stop) => return Err(stop),
        };
        Ok((ending, has_merged))
    }

    /// Records the bounds of an attempt that got through, and says whether they end the task.
    fn accepts(&mut self, bounds: Bounds, lane: &mut Lane, task: &mut Task) -> bool {
        let best = task.bounds.insert(bounds.clone().intersected(task.bounds.as_ref())).clone();
        if self.is_accurate(&best) {
            return true;
        }
        // If finer attempts change nothing, it is the simulation that falls short.
        self.give_up_at = u64::MAX;
        if let Some((last, work)) = &lane.last {
            let has_gained = last.excess_over(&bounds.ranges, self.layout).iter().any(|&gain| gain >= 0.1);
            lane.stalls = if has_gained { 0 } else { lane.stalls + u32::from(lane.work > 2 * work + TURN) };
        }
        lane.last = Some((bounds, lane.work));
        lane.stalls >= 2
    }

    fn attain(&mut self) {
        let effort = self.effort((3 << self.attainments.min(4)).max(self.meter.work() / 2000));
        let problem = self.problem_for_search();
        attain(self.layout, &problem, effort, &mut self.attained);
        (self.attainments, self.attained_at) = (self.attainments + 1, self.meter.work());
    }

    /// Without a horizon, every other search looks about as far as the attempts have come.
    fn problem_for_search(&mut self) -> Cow<'a, Problem> {
        let problem = self.layout.problem;
        self.is_search_limited ^= problem.horizon == Horizon::Unbounded;
        match Number::shortest(2.0 * self.latest_time)
            .filter(|end| self.is_search_limited && end.nearest() > 0.0)
        {
            Some(end) => Cow::Owned(Problem { horizon: Horizon::Global(end), ..problem.clone() }),
            None => Cow::Borrowed(problem),
        }
    }

    /// Whether the bounds need no more work.
    fn is_accurate(&mut self, bounds: &Bounds) -> bool {
        if !self.suffice(bounds) && (self.attainments < 5 || self.meter.work() >= 2 * self.attained_at) {
            self.attain();
        }
        self.suffice(bounds)
    }

    fn suffice(&mut self, bounds: &Bounds) -> bool {
        let (excess, work) = (bounds.excess_over(&self.attained, self.layout), self.meter.work());
        excess[OVER_TIME] <= 1.0
            && (excess[AT_HORIZON] <= 1.0
                || work >= *self.horizon_patience.get_or_insert(2 * work + PATIENCE))
    }

    /// Searches get about a third of the work, and a little after each of the first failures.
    fn search_if_due(&mut self, has_failed: bool) -> Result<(), Stop> {
        let work = self.meter.work();
        let first = if self.failure.is_some() { TURN / 2 } else { 2 * TURN };
        if work >= 2 * self.searched_at.max(first) || (has_failed && self.searches < 8) {
            (self.searches, self.searched_at) = (self.searches + 1, work);
            self.search((u64::from(self.searches) + 1).max(work / 4000))?;
        }
        Ok(())
    }

    fn search(&mut self, milliseconds: u64) -> Result<(), Stop> {
        if let Some(run) = search::violation(&self.problem_for_search(), None, self.effort(milliseconds)) {
            let setting = Setting::new(self.layout.problem, self.layout.network);
            self.violation = witness::validated(&setting, run, self.meter);
            self.has_unvalidated_run = self.violation.is_none();
        }
        if self.violation.is_some() { Ok(()) } else { self.meter.charge(0) }
    }

    fn conclude(mut self, tasks: Vec<Task>, stop: Option<Stop>) -> Analysis {
        let layout = self.layout;
        for milliseconds in LAST_SEARCHES {
            if tasks.iter().any(|task| self.is_property_open(task)) && self.search(milliseconds).is_err() {
                break;
            }
        }
        let mut analysis = Analysis::undecided(layout.goal, self.reason(stop.as_ref()));
        let checked = tasks.iter().filter(|task| task.bounds.is_none()).map(|task| task.checked_until);
        let proved_until = checked.fold(layout.horizon.map_or(f64::INFINITY, |end| end.nearest()), f64::min);
        analysis.statistics =
            ["attempts", "sets", "steps"].into_iter().zip(self.counts.map(|count| count as f64)).collect();
        if self.violation.is_none() && layout.problem.forbidden.is_some() && proved_until.is_finite() {
            analysis.statistics.push(("proved_until", proved_until));
        }
        if let Some(parts) = tasks.into_iter().map(|task| task.bounds).collect::<Option<Vec<Bounds>>>() {
            let misses =
                |when: usize| parts.iter().any(|part| part.excess_over(&self.attained, layout)[when] > 1.0);
            let missed = [(OVER_TIME, "over all time"), (AT_HORIZON, "at the horizon")]
                .into_iter()
                .find(|(when, _)| misses(*when));
            analysis.notes.extend(missed.map(|(_, when)| {
                format!("the bounds hold, but no run was found within the accuracy of those {when}")
            }));
            analysis.finding = Finding::Proved;
            (analysis.enclosures, analysis.slices) = Bounds::united(parts, layout);
        }
        if let Some(witness) = self.violation {
            analysis.finding = Finding::Violated(witness);
        }
        analysis
    }

    fn reason(&self, stop: Option<&Stop>) -> String {
        let mut reason = match (stop, &self.failure) {
            (Some(Stop::Deadline), Some(failure)) => format!("time ran out; in the last attempt {failure}"),
            (_, Some(failure)) => format!("even at the finest precision {failure}"),
            (_, None) => "time ran out before all runs were enclosed".into(),
        };
        if self.has_unvalidated_run {
            reason += "; a simulated run seems to enter the forbidden set, but could not be validated";
        } else if self.layout.problem.forbidden.is_some() {
            reason += ", and no run was found that violates the property";
        }
        if self.layout.horizon.is_none() {
            reason += "; a finite --horizon may be easier to decide";
        }
        reason
    }
}

/// The parameters take turns at being halved.
fn halves(task: &Task) -> Vec<Task> {
    let position = task.splits as usize % task.parameters.len();
    let range = task.parameters[position];
    let half = |part: Interval| {
        let mut half = Task { splits: task.splits + 1, ..task.clone() };
        half.parameters[position] = part;
        half
    };
    vec![half(Interval::new(range.lo(), range.mid())), half(Interval::new(range.mid(), range.hi()))]
}
