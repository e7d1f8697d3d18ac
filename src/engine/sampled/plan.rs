//! A run by its exact choices, and a proved enclosure of where it ends.

use std::collections::HashMap;

use super::clock::{Clock, Tick};
use super::dense::{assemble, block, column, identity};
use super::system::{System, phases};
use crate::engine::Budget;
use crate::model::VarId;
use crate::model::control_loop::{ControlLoop, Cycle, Ends, LoopRun, Piece};
use crate::numeric::{BallMatrix, Interval};

/// For each range of a box, whether its upper end is taken.
pub type Corner = Vec<bool>;

#[derive(Clone, Debug)]
pub struct Plan {
    pub start: Corner,
    /// From cycle 0 on, which begins at the phase of half a period.
    pub cycles: Vec<Schedule>,
}

/// One cycle, up to the end of its last piece. All but a run's last cycle are whole.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Schedule {
    /// `None` has not fired by the end. In cycle 0 both lists are empty.
    pub actuators: Vec<Option<Tick>>,
    pub sensors: Vec<Option<Tick>>,
    /// The disturbance that each sensor sees.
    pub noise: Vec<Corner>,
    /// The disturbance that the plant feels up to each phase.
    pub pieces: Vec<(Tick, Corner)>,
}

impl Schedule {
    /// The disturbance stays at one corner.
    pub fn steady(actuators: &[Tick], sensors: &[Tick], corner: &Corner, until: Tick) -> Self {
        let fired = |times: &[Tick]| times.iter().map(|&time| (time <= until).then_some(time)).collect();
        let noise = vec![corner.clone(); sensors.len()];
        Self {
            actuators: fired(actuators),
            sensors: fired(sensors),
            noise,
            pieces: vec![(until, corner.clone())],
        }
    }

    pub fn until(&self) -> Tick {
        self.pieces.last().map_or(0, |piece| piece.0)
    }

    pub fn hold(&mut self, until: Tick, corner: Corner) {
        self.pieces.pop_if(|last| last.1 == corner);
        self.pieces.push((until, corner));
    }

    /// The map of (xp, xd, u, y, 1) from the phase `from` to the end, and through the controller's
    /// step if the cycle `is_whole`.
    pub fn map(&self, system: &System, from: Tick, is_whole: bool) -> BallMatrix {
        let (at, size) = (&system.at, system.at.states().end + 1);
        let first = identity(size);
        let [mut xp, mut xd, mut u, mut y] = [&at.plant, &at.controller, &at.actuators, &at.sensors]
            .map(|kind| block(&first, kind.clone(), 0..size));
        let one = block(&first, size - 1..size, 0..size);
        let values = |corner: &Corner| column(&at_corner(&system.disturbance, corner)).product(&one);
        let copy_row = |to: &mut BallMatrix, from: &BallMatrix, row: usize| {
            to.mid.row_mut(row).copy_from_slice(from.mid.row(row));
            to.rad.row_mut(row).copy_from_slice(from.rad.row(row));
        };
        let events = self.actuators.iter().chain(&self.sensors).flatten().copied();
        let mut stops: Vec<Tick> = events.chain(self.pieces.iter().map(|piece| piece.0)).collect();
        stops.sort_unstable();
        stops.dedup();
        let (commands, mut now) = (system.cd.product(&xd), from);
        for stop in stops {
            let corner = &self.pieces[self.pieces.partition_point(|piece| piece.0 < stop)].1;
            let (flow, input) =
                (system.flow(stop - now), system.bp.product(&u).sum(&system.gp.product(&values(corner))));
            (xp, now) = (flow.state.product(&xp).sum(&flow.integral.product(&input)), stop);
            for (j, _) in self.actuators.iter().enumerate().filter(|(_, time)| **time == Some(stop)) {
                copy_row(&mut u, &commands, j);
            }
            for (i, _) in self.sensors.iter().enumerate().filter(|(_, time)| **time == Some(stop)) {
                copy_row(&mut y, &system.cp.product(&xp).sum(&system.hp.product(&values(&self.noise[i]))), i);
            }
        }
        if is_whole {
            xd = system.ad.product(&xd).sum(&system.bd.product(&y));
        }
        let parts = [
            (0, &xp),
            (at.controller.start, &xd),
            (at.actuators.start, &u),
            (at.sensors.start, &y),
            (size - 1, &one),
        ];
        assemble(size, size, &parts.map(|(row, part)| (row, 0, part)))
    }
}

pub fn at_corner(ranges: &[[Interval; 2]], corner: &Corner) -> Vec<Interval> {
    ranges.iter().zip(corner).map(|(ends, &is_upper)| ends[usize::from(is_upper)]).collect()
}

/// The map of whole cycles. They are multiplied as a balanced tree, since a radius that went through
/// them one by one would grow as the product of their magnitudes.
pub fn chained(system: &System, cycles: &[Schedule], budget: &Budget) -> Option<BallMatrix> {
    /// The entries of the maps that are kept for cycles that come again.
    const MOST_KEPT_ENTRIES: usize = 1 << 20;
    let size = system.at.states().end + 1;
    let (mut known, mut stack) = (HashMap::<&Schedule, BallMatrix>::new(), Vec::<BallMatrix>::new());
    for (number, cycle) in cycles.iter().enumerate() {
        (!budget.is_spent()).then_some(())?;
        if known.len() * size * size > MOST_KEPT_ENTRIES {
            known.clear();
        }
        let mut map = known.entry(cycle).or_insert_with(|| cycle.map(system, 0, true)).clone();
        for _ in 0..number.trailing_ones() {
            map = map.product(&stack.pop()?);
        }
        stack.push(map);
    }
    Some(
        stack
            .into_iter()
            .rev()
            .reduce(|later, earlier| later.product(&earlier))
            .unwrap_or_else(|| identity(size)),
    )
}

impl Plan {
    pub fn end_time(&self, clock: &Clock) -> Tick {
        let last = self.cycles.len() - 1;
        last as Tick * clock.period + self.cycles[last].until() - clock.half()
    }

    /// (xp, xd, u, y, 1) where cycle 0 ends.
    pub fn opening(&self, system: &System) -> BallMatrix {
        let mut first = at_corner(&system.initial, &self.start);
        first.resize(system.at.states().end, Interval::ZERO);
        first.push(Interval::ONE);
        self.cycles[0].map(system, system.clock.half(), false).product(&column(&first))
    }

    /// Encloses (xp, xd, u, y) at the end.
    pub fn end_state(&self, system: &System, budget: &Budget) -> Option<Vec<Interval>> {
        // The controller's first step leaves it at 0, so it need not be taken.
        let mut state = self.opening(system);
        if let [_, whole @ .., last] = &self.cycles[..] {
            state = last.map(system, 0, false).product(&chained(system, whole, budget)?.product(&state));
        }
        Some(system.at.states().map(|variable| state.entry(variable, 0)).collect())
    }

    /// Goes on to the global `time` if it ends earlier, with every channel as late as it may be.
    pub fn extend_to(&mut self, system: &System, time: Tick) {
        let latest = |windows: &[[Tick; 2]]| windows.iter().map(|window| window[1]).collect::<Vec<_>>();
        let (actuators, sensors, period) =
            (latest(&system.actuators), latest(&system.sensors), system.clock.period);
        while let (missing @ 1.., Some(last)) = (time - self.end_time(&system.clock), self.cycles.last_mut())
        {
            let (until, corner) = (last.until() + missing, vec![true; system.disturbance.len()]);
            let channels =
                last.actuators.iter_mut().zip(&actuators).chain(last.sensors.iter_mut().zip(&sensors));
            channels.for_each(|(fired, &latest)| *fired = fired.or((latest < until).then_some(latest)));
            last.hold(until.min(period), corner.clone());
            if until > period {
                let waiting = Schedule::steady(&actuators, &sensors, &corner, -1);
                self.cycles.push(Schedule { pieces: vec![(0, corner)], ..waiting });
            }
        }
    }

    /// As a run of the loop `whole`, of which this plan chooses for `variables`. The other channels
    /// fire as early as they may, and the other ranges are at their upper ends.
    pub fn to_run(&self, whole: &ControlLoop, variables: &[VarId], clock: &Clock) -> LoopRun {
        let at = whole.layout();
        // The position of a variable among the plan's of its kind.
        let own = |first: VarId, index: usize| {
            let position = variables.binary_search(&(first + index)).ok()?;
            Some(position - variables.partition_point(|&variable| variable < first))
        };
        let floats = |ranges: &[Ends]| -> Vec<[f64; 2]> {
            ranges.iter().map(|ends| ends.each_ref().map(|end| end.constant().unwrap_or(f64::NAN))).collect()
        };
        let values = |ranges: &[[f64; 2]], first: VarId, corner: &[bool]| -> Vec<f64> {
            let is_upper =
                |index| own(first, index).and_then(|own| corner.get(own)).is_none_or(|&is_upper| is_upper);
            ranges.iter().enumerate().map(|(index, ends)| ends[usize::from(is_upper(index))]).collect()
        };
        let ranges = floats(&whole.disturbance);
        let disturbance = |corner: &[bool]| values(&ranges, at.disturbances.start, corner);
        let windows = [&whole.actuator_windows, &whole.sensor_windows].map(|windows| phases(windows, clock));
        let is_noisy = !whole.hp.is_zero();
        let cycles = self.cycles.iter().enumerate().map(|(number, schedule)| {
            let times = |windows: &[[Tick; 2]], first: VarId, chosen: &[Option<Tick>]| -> Vec<Option<f64>> {
                let time = |(index, &[lo, _]): (usize, &[Tick; 2])| {
                    let earliest = (lo <= schedule.until()).then_some(lo);
                    own(first, index).map_or(earliest, |own| chosen[own]).map(|phase| clock.tau(phase))
                };
                windows.iter().enumerate().filter(|_| number > 0).map(time).collect()
            };
            let noise =
                |index| disturbance(own(at.sensors.start, index).map_or(&[], |own| &schedule.noise[own]));
            let piece = |(until, corner): &(Tick, Corner)| Piece {
                until: clock.tau(*until),
                values: disturbance(corner),
            };
            Cycle {
                actuators: times(&windows[0], at.actuators.start, &schedule.actuators),
                sensors: times(&windows[1], at.sensors.start, &schedule.sensors),
                noise: (0..at.sensors.len()).filter(|_| is_noisy && number > 0).map(noise).collect(),
                disturbance: schedule.pieces.iter().filter(|_| !ranges.is_empty()).map(piece).collect(),
            }
        });
        LoopRun {
            start: values(&floats(&whole.initial), 0, &self.start),
            cycles: cycles.collect(),
            until: clock.tau(self.cycles[self.cycles.len() - 1].until()),
        }
    }
}
