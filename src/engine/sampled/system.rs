//! A loop's matrices as balls, and the flow of its plant.
//!
//! Just after a step of the controller the state is z = (xp, xd, u); y is overwritten before its next
//! use. With Φ(t) = exp(Ap·t), Γ(t) its integral from 0 and Γ = 0 for t ≤ 0, at the phase t of a cycle
//!
//! > xp(t) = xp + Γ(t)·f + Σⱼ Γ(t − aⱼ)·bⱼ·vⱼ, where f = Ap·xp + Bp·u and v = Cd·xd − u.
//!
//! So the next state is F·z + L·G·S·z. S·z is the drive q = (f, v). G·q is the change w of xp and of
//! the sampled outputs since the cycle's start, and only G depends on the timing.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::clock::{Clock, Tick};
use super::curvature::Sweep;
use super::dense::{assemble, block, identity, negated};
use crate::model::Expr;
use crate::model::control_loop::{Coefficients, ControlLoop, Ends, Layout};
use crate::numeric::{BallMatrix, Interval, Matrix};

/// The entries of the matrices in each cache.
const MOST_CACHED_ENTRIES: usize = 1 << 21;

pub struct System {
    pub model: ControlLoop,
    pub at: Layout,
    pub clock: Clock,
    pub ap: BallMatrix,
    pub bp: BallMatrix,
    pub cp: BallMatrix,
    pub gp: BallMatrix,
    pub hp: BallMatrix,
    pub ad: BallMatrix,
    pub bd: BallMatrix,
    pub cd: BallMatrix,
    /// As phases.
    pub actuators: Vec<[Tick; 2]>,
    pub sensors: Vec<[Tick; 2]>,
    /// The two ends of each range.
    pub initial: Vec<[Interval; 2]>,
    pub disturbance: Vec<[Interval; 2]>,
    /// F, L and S.
    pub fixed: BallMatrix,
    pub feed: BallMatrix,
    pub drive: BallMatrix,
    /// Ap is not zero, so the flow is not linear in time.
    pub is_curved: bool,
    /// Gp is not zero.
    pub is_pushed: bool,
    pub sweep: Sweep,
    flows: RefCell<HashMap<Tick, Rc<Flow>>>,
    responses: RefCell<HashMap<Tick, Rc<BallMatrix>>>,
}

pub struct Flow {
    /// Φ and Γ.
    pub state: BallMatrix,
    pub integral: BallMatrix,
}

fn enclose(expr: &Expr) -> Interval {
    expr.constant().unwrap_or(Interval::ENTIRE)
}

pub fn enclose_ends(ranges: &[Ends]) -> Vec<[Interval; 2]> {
    ranges.iter().map(|[lo, hi]| [enclose(lo), enclose(hi)]).collect()
}

/// Windows as phases. The clock must have been made with their ends.
pub fn phases(windows: &[Ends], clock: &Clock) -> Vec<[Tick; 2]> {
    let phase = |end: &Expr| clock.half() + clock.ticks(&end.constant().unwrap_or_default());
    windows.iter().map(|[lo, hi]| [phase(lo), phase(hi)]).collect()
}

impl System {
    pub fn new(model: ControlLoop, clock: Clock) -> Self {
        let ball = |of: &Coefficients| BallMatrix::from_fn(of.rows, of.columns, |i, j| enclose(&of[(i, j)]));
        let [ap, bp, cp, gp, hp, ad, bd, cd] =
            [&model.ap, &model.bp, &model.cp, &model.gp, &model.hp, &model.ad, &model.bd, &model.cd]
                .map(ball);
        let at = model.layout();
        let (plant, u, size) = (at.plant.end, at.actuators.start, at.actuators.end);
        let (same, less) = (identity(plant), negated(&identity(at.actuators.len())));
        let inputs = [&same, &bp, &gp, &ap.product(&gp)];
        let mut columns = 0;
        let inputs = inputs.map(|part| {
            columns += part.mid.columns();
            (0, columns - part.mid.columns(), part)
        });
        Self {
            fixed: assemble(
                size,
                size,
                &[(0, 0, &same), (plant, 0, &bd.product(&cp)), (plant, plant, &ad), (u, plant, &cd)],
            ),
            feed: assemble(size, plant + at.sensors.len(), &[(0, 0, &same), (plant, plant, &bd)]),
            drive: assemble(
                plant + at.actuators.len(),
                size,
                &[(0, 0, &ap), (0, u, &bp), (plant, plant, &cd), (plant, u, &less)],
            ),
            sweep: Sweep::new(&ap, &assemble(plant, columns, &inputs), &clock),
            actuators: phases(&model.actuator_windows, &clock),
            sensors: phases(&model.sensor_windows, &clock),
            initial: enclose_ends(&model.initial),
            disturbance: enclose_ends(&model.disturbance),
            is_curved: !model.ap.is_zero(),
            is_pushed: !model.gp.is_zero(),
            flows: RefCell::default(),
            responses: RefCell::default(),
            model,
            at,
            clock,
            ap,
            bp,
            cp,
            gp,
            hp,
            ad,
            bd,
            cd,
        }
    }

    /// The lengths of xp, z, q and w.
    pub fn plant_size(&self) -> usize {
        self.at.plant.end
    }

    pub fn size(&self) -> usize {
        self.at.actuators.end
    }

    pub fn drives(&self) -> usize {
        self.plant_size() + self.actuators.len()
    }

    pub fn changes(&self) -> usize {
        self.plant_size() + self.sensors.len()
    }

    pub fn window_ends(&self) -> impl Iterator<Item = Tick> {
        self.actuators.iter().chain(&self.sensors).flatten().copied()
    }

    pub fn initial_box(&self) -> Vec<Interval> {
        self.initial.iter().map(|[lo, hi]| lo.hull(*hi)).collect()
    }

    pub fn disturbance_box(&self) -> Vec<Interval> {
        self.disturbance.iter().map(|[lo, hi]| lo.hull(*hi)).collect()
    }

    /// The range of Hp·d at a sensor.
    pub fn noise(&self, sensor: usize) -> Interval {
        self.disturbance_box()
            .into_iter()
            .enumerate()
            .map(|(input, range)| self.hp.entry(sensor, input) * range)
            .sum()
    }

    /// With every run, its negative is one too.
    pub fn is_symmetric(&self) -> bool {
        let is_even = |[lo, hi]: &Ends| {
            (lo.clone() + hi.clone()).constant() == Some(num_rational::BigRational::default())
        };
        self.model.initial.iter().chain(&self.model.disturbance).all(is_even)
    }

    /// Durations are put together from powers of two, so that few exponentials serve them all.
    pub fn flow(&self, duration: Tick) -> Rc<Flow> {
        if let Some(known) = self.flows.borrow().get(&duration) {
            return Rc::clone(known);
        }
        let size = self.plant_size();
        let flow = if duration == 0 {
            Flow { state: identity(size), integral: Matrix::zeros(size, size).into() }
        } else if !self.is_curved {
            Flow { state: identity(size), integral: identity(size).scaled(self.clock.seconds(duration)) }
        } else if duration.count_ones() == 1 {
            // exp([[A·t, I], [0, 0]]) = [[Φ(t), Γ(t)/t], [0, I]].
            let time = self.clock.seconds(duration);
            let both =
                assemble(2 * size, 2 * size, &[(0, 0, &self.ap.scaled(time)), (0, size, &identity(size))])
                    .exp();
            Flow {
                state: block(&both, 0..size, 0..size),
                integral: block(&both, 0..size, size..2 * size).scaled(time),
            }
        } else {
            let most = 1 << duration.ilog2();
            let (first, rest) = (self.flow(most), self.flow(duration - most));
            Flow {
                state: first.state.product(&rest.state),
                integral: first.integral.sum(&first.state.product(&rest.integral)),
            }
        };
        let (flow, mut known) = (Rc::new(flow), self.flows.borrow_mut());
        if known.len() * (2 * size * size + 32) > MOST_CACHED_ENTRIES {
            known.retain(|duration, _| duration.count_ones() == 1);
        }
        known.insert(duration, Rc::clone(&flow));
        flow
    }

    /// Γ(lag)·Bp: what a change of each input has done to xp after so long.
    pub fn response(&self, lag: Tick) -> Rc<BallMatrix> {
        let mut known = self.responses.borrow_mut();
        if known.len() * (self.bp.mid.entries().len() + 32) > MOST_CACHED_ENTRIES {
            known.clear();
        }
        Rc::clone(
            known
                .entry(lag.max(0))
                .or_insert_with(|| Rc::new(self.flow(lag.max(0)).integral.product(&self.bp))),
        )
    }
}
