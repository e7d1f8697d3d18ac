//! Judges the witness of a loop by simulating it.

use std::time::Instant;

use nalgebra::DMatrix;

use super::{Simulator, row_times};
use crate::format::expression::Printer;
use crate::format::text::excerpt;
use crate::model::control_loop::{ControlLoop, Cycle, Extreme, LoopRun, LoopWitness};
use crate::model::{Horizon, Problem, Symbol};
use crate::numeric::Interval;
use crate::numeric::decimal::round_nearest;
use crate::simulate::ReplayError;

/// How far a choice may lie outside its range, as a share of the range's larger end.
const CHOICE_TOLERANCE: f64 = 1e-9;
/// How far a run may miss its value, as a share of the largest size that the expression's terms had.
const VALUE_TOLERANCE: f64 = 1e-7;
/// A growing run is followed for 2^this repeats. Beyond, rounding errors could pass for growth.
const DOUBLINGS: i32 = 30;
/// Linear growth doubles with the time. This much is asked of each of the last few doublings.
const LEAST_GAIN: f64 = 1.5;
const LAST_DOUBLINGS: i32 = 3;
/// No bounded run grows by this factor, and it is far from overflow.
const DECISIVE_GAIN: f64 = 1e60;

/// What the witness shows, a line for each of its runs.
pub fn replay(
    model: &ControlLoop,
    problem: &Problem,
    witness: &LoopWitness,
    deadline: Option<Instant>,
) -> Result<Vec<String>, ReplayError> {
    let simulator = Simulator::new(model);
    let judge = Judge { simulator: &simulator, problem, deadline };
    match witness {
        LoopWitness::Growth(run) => Ok(vec![judge.growth(run)?]),
        LoopWitness::Extremes(extremes) if extremes.is_empty() => Err(rejected("the witness has no run")),
        LoopWitness::Extremes(extremes) => {
            let each = extremes.iter().enumerate().map(|(position, extreme)| match judge.extreme(extreme) {
                Err(ReplayError::Rejected(cause)) => Err(rejected(format!("run {}: {cause}", position + 1))),
                judged => judged,
            });
            each.collect()
        }
    }
}

fn rejected(cause: impl Into<String>) -> ReplayError {
    ReplayError::Rejected(cause.into())
}

struct Judge<'a> {
    simulator: &'a Simulator,
    problem: &'a Problem,
    deadline: Option<Instant>,
}

impl Judge<'_> {
    fn extreme(&self, Extreme { expr, value, run }: &Extreme) -> Result<String, ReplayError> {
        let simulator = self.simulator;
        simulator.check(run).map_err(rejected)?;
        let (mut state, mut end) = (simulator.first_state(run), (0.0, None));
        let mut peaks = vec![0.0f64; state.len()];
        for (number, cycle) in run.cycles.iter().enumerate() {
            self.check_time()?;
            let until = (number + 1 == run.cycles.len()).then_some(run.until);
            simulator.pass(&mut state, number, cycle, until, 1, &mut |moment| {
                peaks.iter_mut().zip(moment.state).for_each(|(peak, value)| *peak = peak.max(value.abs()));
                end = (moment.time, moment.value_of(expr));
            });
        }
        let (time, name) = (end.0, excerpt(&Printer(&self.problem.system).expr(expr)));
        if let Horizon::Global(horizon) = &self.problem.horizon
            && time > horizon.nearest() * (1.0 + CHOICE_TOLERANCE)
        {
            return Err(rejected(format!("it goes on to time {time}, beyond the horizon {horizon}")));
        }
        let size = expr.evaluate(&|symbol| match symbol {
            Symbol::Var(variable) if variable < peaks.len() => Some(Interval::symmetric(peaks[variable])),
            _ => Some(Interval::symmetric(time)),
        });
        let size = size.filter(|size| size.is_finite()).map_or(value.abs(), Interval::mag);
        match end.1 {
            Some(reached) if (reached - value).abs() <= VALUE_TOLERANCE * size => {
                Ok(format!("{name} reaches {} at time {}", digits(reached), digits(time)))
            }
            Some(reached) => Err(rejected(format!("it ends with {name} = {reached}, not {value}"))),
            None => Err(rejected(format!("`{name}` is undefined at its end"))),
        }
    }

    fn growth(&self, run: &LoopRun) -> Result<String, ReplayError> {
        let simulator = self.simulator;
        simulator.check(run).map_err(rejected)?;
        let is_whole = |cycle: &Cycle| cycle.actuators.iter().chain(&cycle.sensors).all(Option::is_some);
        let period = simulator.period;
        if run.cycles.len() < 2 || !run.cycles.iter().all(is_whole) || !lies_in(run.until, [period / 2.0; 2])
        {
            return Err(rejected("a growing run needs whole cycles after cycle 0, which it repeats"));
        }
        let states = simulator.at.states().len();
        let mut start = simulator.first_state(run);
        simulator.pass(&mut start, 0, &run.cycles[0], None, 1, &mut |_| {});
        start.truncate(states);
        start.push(1.0);
        let mut power = self.repeated_part(run)?;
        let size_after = |map: &DMatrix<f64>| {
            (0..states)
                .map(|row| row_times(map, row, &start).abs())
                .fold(0.0, |a: f64, b| if b > a { b } else { a })
        };
        let first = start[..states].iter().fold(size_after(&power), |most, value| most.max(value.abs()));
        let (mut peak, mut gains) = (first, 0);
        for doubling in 1..=DOUBLINGS {
            power = &power * &power;
            let size = size_after(&power);
            gains = if size > LEAST_GAIN * peak { gains + 1 } else { 0 };
            peak = peak.max(size);
            if size > DECISIVE_GAIN * first || (doubling == DOUBLINGS && gains >= LAST_DOUBLINGS) {
                let cycles = ((run.cycles.len() - 1) as u64) << doubling;
                return Ok(format!(
                    "the run grows from a size of {first:.3e} to {size:.3e} in {cycles} cycles"
                ));
            }
        }
        Err(rejected(format!("the run does not keep growing; its size stays at or below {peak:.3e}")))
    }

    /// The affine map of the cycles from the first on, with the constant 1 as a last variable.
    fn repeated_part(&self, run: &LoopRun) -> Result<DMatrix<f64>, ReplayError> {
        let simulator = self.simulator;
        let states = simulator.at.states().len();
        let mut map = DMatrix::identity(states + 1, states + 1);
        for column in 0..=states {
            let mut state = vec![0.0; simulator.at.clock()];
            if column < states {
                state[column] = 1.0;
            }
            for (number, cycle) in run.cycles.iter().enumerate().skip(1) {
                self.check_time()?;
                let calm = Cycle { noise: Vec::new(), disturbance: Vec::new(), ..cycle.clone() };
                simulator.pass(
                    &mut state,
                    number,
                    if column < states { &calm } else { cycle },
                    None,
                    1,
                    &mut |_| {},
                );
            }
            (0..states).for_each(|row| map[(row, column)] = state[row]);
        }
        Ok(map)
    }

    fn check_time(&self) -> Result<(), ReplayError> {
        match self.deadline {
            Some(deadline) if Instant::now() >= deadline => {
                Err(ReplayError::Inconclusive("the time limit was reached".into()))
            }
            _ => Ok(()),
        }
    }
}

impl Simulator {
    /// Why the choices make no run of the loop, if they do not.
    fn check(&self, run: &LoopRun) -> Result<(), String> {
        check_values("the start", &run.start, &self.initial)?;
        let (last, half) = (run.cycles.len().checked_sub(1).ok_or("it has no cycle")?, self.period / 2.0);
        for (number, cycle) in run.cycles.iter().enumerate() {
            let span = [if number == 0 { 0.0 } else { -half }, if number == last { run.until } else { half }];
            self.check_cycle(cycle, number == 0, number == last, span)
                .map_err(|cause| format!("in cycle {number}, {cause}"))?;
        }
        Ok(())
    }

    fn check_cycle(
        &self,
        cycle: &Cycle,
        is_first: bool,
        is_last: bool,
        span: [f64; 2],
    ) -> Result<(), String> {
        let (slack, [begin, end]) = (CHOICE_TOLERANCE * self.period, span);
        let is_between = |time: f64, lo: f64, hi: f64| lo - slack <= time && time <= hi + slack;
        if !is_between(end, begin, self.period / 2.0) {
            return Err(format!("the end {end} is outside the cycle"));
        }
        for (kind, times, windows) in [
            ("actuator", &cycle.actuators, &self.actuator_windows),
            ("sensor", &cycle.sensors, &self.sensor_windows),
        ] {
            let expected = if is_first { 0 } else { windows.len() };
            if times.len() != expected {
                return Err(format!("there must be {expected} times of {kind}s, not {}", times.len()));
            }
            for (number, (time, &[lo, hi])) in (1..).zip(times.iter().zip(windows)) {
                match *time {
                    Some(time) if !is_between(time, lo, hi) => {
                        return Err(format!("{kind} {number} fires at {time}, outside [{lo}, {hi}]"));
                    }
                    Some(time) if time > end + slack => {
                        return Err(format!("{kind} {number} fires after the end"));
                    }
                    None if !is_last || hi < end - slack => return Err(format!("{kind} {number} must fire")),
                    _ => {}
                }
            }
        }
        if !cycle.noise.is_empty() && cycle.noise.len() != cycle.sensors.len() {
            return Err("`noise` must have a list for each sensor".into());
        }
        cycle.noise.iter().try_for_each(|values| check_values("the noise", values, &self.disturbance))?;
        let mut now = begin;
        for piece in &cycle.disturbance {
            check_values("the disturbance", &piece.values, &self.disturbance)?;
            if !is_between(piece.until, now, end) {
                return Err(format!(
                    "a piece of the disturbance that starts at {now} ends at {}",
                    piece.until
                ));
            }
            now = piece.until;
        }
        if !self.disturbance.is_empty() && (cycle.disturbance.is_empty() || now < end - slack) {
            return Err(format!("the disturbance is not given after {now}"));
        }
        Ok(())
    }
}

fn check_values(what: &str, values: &[f64], ranges: &[[f64; 2]]) -> Result<(), String> {
    if values.len() != ranges.len() {
        return Err(format!("{what} must have {} values, not {}", ranges.len(), values.len()));
    }
    match values.iter().zip(ranges).find(|(value, range)| !lies_in(**value, **range)) {
        Some((value, [lo, hi])) => Err(format!("{what} has the value {value}, outside [{lo}, {hi}]")),
        None => Ok(()),
    }
}

fn lies_in(value: f64, [lo, hi]: [f64; 2]) -> bool {
    let slack = CHOICE_TOLERANCE * lo.abs().max(hi.abs());
    lo - slack <= value && value <= hi + slack
}

/// To nine digits, beyond which a simulation says nothing.
fn digits(value: f64) -> f64 {
    round_nearest(value, 9)
}
