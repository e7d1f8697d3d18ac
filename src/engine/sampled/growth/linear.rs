//! Proves growth that is only polynomial, which no computation with rounding can tell from none.
//!
//! If Ap is nilpotent and the loop rational, so is the map P of a cycle. A run at a constant timing
//! is unbounded if the least polynomial m with m(P)·z = 0 has a double root at 1 or −1.

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::Growth;
use crate::engine::Budget;
use crate::engine::sampled::clock::{Clock, Tick};
use crate::engine::sampled::plan::{Plan, Schedule};
use crate::engine::sampled::system::phases;
use crate::model::control_loop::{Coefficients, ControlLoop, Ends};

/// Exact numbers get too long in a larger loop.
const MOST_STATES: usize = 16;

type Vector = Vec<BigRational>;
type Rows = Vec<Vector>;

pub fn linear_growth(model: &ControlLoop, clock: &Clock, budget: &Budget) -> Option<Growth> {
    (model.layout().states().len() <= MOST_STATES).then_some(())?;
    let exact = Exact::new(model, clock)?;
    [true, false].into_iter().flat_map(|late| [(late, true), (late, false)]).find_map(
        |(is_late, is_upper)| {
            let times = |windows: &[Ends]| {
                phases(windows, clock).iter().map(|ends| ends[usize::from(is_late)]).collect::<Vec<_>>()
            };
            let values = |ranges: &[Ends]| {
                ranges.iter().map(|ends| ends[usize::from(is_upper)].constant()).collect::<Option<Vector>>()
            };
            let corner = vec![is_upper; model.disturbance.len()];
            let cycle = Schedule::steady(
                &times(&model.actuator_windows),
                &times(&model.sensor_windows),
                &corner,
                clock.period,
            );
            let (mut state, disturbance) = (values(&model.initial)?, values(&model.disturbance)?);
            state.resize(model.layout().states().len(), BigRational::zero());
            state.extend(disturbance);
            exact.flow(&mut state, clock.half());
            let polynomial = least_polynomial(state, &|state| exact.cycle(state, &cycle), budget)?;
            let cycles = vec![Schedule::steady(&[], &[], &corner, clock.period), cycle];
            let plan = Plan { start: vec![is_upper; model.initial.len()], cycles };
            [1, -1]
                .into_iter()
                .any(|root| is_double_root(&polynomial, root))
                .then_some(Growth { plan, factor: 1.0 })
        },
    )
}

/// A state is all of the loop's variables, with the disturbance held.
struct Exact<'a> {
    model: &'a ControlLoop,
    clock: &'a Clock,
    /// The rate of each variable, and its new value at its own event.
    rates: Rows,
    updates: Rows,
}

impl<'a> Exact<'a> {
    fn new(model: &'a ControlLoop, clock: &'a Clock) -> Option<Self> {
        let at = model.layout();
        let assemble = |parts: &[(&Coefficients, usize, usize)]| {
            let mut rows = vec![vec![BigRational::zero(); at.clock()]; at.clock()];
            for &(part, top, left) in parts {
                for (position, entry) in part.entries.iter().enumerate() {
                    rows[top + position / part.columns][left + position % part.columns] = entry.constant()?;
                }
            }
            Some(rows)
        };
        let [xd, u, y, d] =
            [&at.controller, &at.actuators, &at.sensors, &at.disturbances].map(|kind| kind.start);
        let ControlLoop { ap, bp, cp, gp, hp, ad, bd, cd, .. } = model;
        let rates = assemble(&[(ap, 0, 0), (bp, 0, u), (gp, 0, d)])?;
        let updates = assemble(&[(cp, y, 0), (hp, y, d), (ad, xd, xd), (bd, xd, y), (cd, u, xd)])?;
        let dies_out = |state: usize| {
            let unit =
                (0..at.clock()).map(|k| BigRational::from_integer(u8::from(k == state).into())).collect();
            at.plant.clone().fold(unit, |term: Vector, _| apply(&rates, &term)).iter().all(Zero::is_zero)
        };
        at.plant.clone().all(dies_out).then_some(Self { model, clock, rates, updates })
    }

    /// The series of the exponential ends, since Ap is nilpotent.
    fn flow(&self, state: &mut Vector, duration: Tick) {
        let mut term = state.clone();
        for order in 1..=self.model.ap.rows {
            let factor = self.clock.exact(duration) / BigRational::from_integer(order.into());
            term = apply(&self.rates, &term).into_iter().map(|rate| rate * &factor).collect();
            state.iter_mut().zip(&term).for_each(|(sum, term)| *sum += term);
        }
    }

    fn cycle(&self, state: &Vector, schedule: &Schedule) -> Vector {
        let (at, mut state, mut now) = (self.model.layout(), state.clone(), 0);
        let times = schedule.actuators.iter().chain(&schedule.sensors).flatten().copied();
        let mut events: Vec<(Tick, usize)> = times.zip(at.actuators.start..).collect();
        events.sort_unstable();
        for (time, held) in events {
            self.flow(&mut state, time - now);
            (state[held], now) = (dot(&self.updates[held], &state), time);
        }
        self.flow(&mut state, self.clock.period - now);
        let next = apply(&self.updates[at.controller.clone()], &state);
        state.splice(at.controller, next);
        state
    }
}

fn dot(a: &[BigRational], b: &[BigRational]) -> BigRational {
    a.iter().zip(b).filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| a * b).sum()
}

fn apply(rows: &[Vector], vector: &Vector) -> Vector {
    rows.iter().map(|row| dot(row, vector)).collect()
}

/// The coefficients, lowest first, of the first linear relation among z, P·z, P²·z and so on.
fn least_polynomial(mut state: Vector, map: &dyn Fn(&Vector) -> Vector, budget: &Budget) -> Option<Vector> {
    let size = state.len();
    // Each with its pivot: a state after elimination, followed by the combination of powers that it is.
    let mut echelon: Vec<(usize, Vector)> = Vec::new();
    loop {
        let mut row = state.clone();
        row.resize(size + echelon.len(), BigRational::zero());
        row.push(BigRational::one());
        for (pivot, earlier) in &echelon {
            (!budget.is_spent()).then_some(())?;
            let factor = &row[*pivot] / &earlier[*pivot];
            row.iter_mut().zip(earlier).for_each(|(entry, other)| *entry -= other * &factor);
        }
        match row[..size].iter().position(|entry| !entry.is_zero()) {
            Some(pivot) => echelon.push((pivot, row)),
            None => return Some(row.split_off(size)),
        }
        state = map(&state);
    }
}

fn is_double_root(polynomial: &[BigRational], root: i32) -> bool {
    let root = BigRational::from_integer(root.into());
    let start = (BigRational::zero(), BigRational::zero());
    let (value, slope) = polynomial
        .iter()
        .rev()
        .fold(start, |(value, slope), coefficient| (&value * &root + coefficient, slope * &root + value));
    value.is_zero() && slope.is_zero()
}
