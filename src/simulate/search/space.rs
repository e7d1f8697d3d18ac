//! What there is to choose in a problem: starts, inputs and rates, and the length of a run.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use fastrand::Rng;

use super::domain::Domain;
use super::plan::{self, Habit, Manner, Move, Plan, Signal};
use crate::model::{Horizon, Region, System, Witness};
use crate::simulate::check::{Check, Gauge, Reading};
use crate::simulate::compile::{CompiledMode, Simulator};
use crate::simulate::meter::Halt;
use crate::simulate::walker::Grid;

const MOST_STARTS: usize = 64;
const MOST_MODES_TRIED: usize = 4096;
/// The first length of runs without a global horizon, in time or in stays.
const OPEN_SPAN: f64 = 8.0;

/// An initial region in one mode.
pub struct Start {
    pub mode: Rc<CompiledMode>,
    pub domain: Domain,
    pub checks: Vec<Check>,
}

pub struct Space<'a> {
    pub simulator: &'a Simulator<'a>,
    pub starts: Vec<Start>,
    /// The length of new plans.
    pub span: Cell<f64>,
    /// The slots of the inputs and rates that runs have had a choice of so far.
    pub signal_slots: RefCell<BTreeSet<usize>>,
    /// By mode, the inputs and rates where their bounds are the same in every state.
    held: RefCell<HashMap<Vec<usize>, Rc<Domain>>>,
}

impl<'a> Space<'a> {
    pub fn new(simulator: &'a Simulator<'a>) -> Result<Self, Halt> {
        let problem = simulator.problem;
        let (mut starts, mut fault) = (Vec::new(), None);
        for region in &problem.initial {
            let modes: Vec<Vec<usize>> = match &problem.system {
                System::Network(network) => network.modes_in(region).take(MOST_MODES_TRIED).collect(),
                System::Sparse(_) => vec![vec![0]],
            };
            let (meter, before) = (&simulator.meter, starts.len());
            let reserve = meter.left() / 2;
            for locations in modes {
                if starts.len() - before == MOST_STARTS || (!starts.is_empty() && meter.left() < reserve) {
                    break;
                }
                match Start::new(simulator, region, &locations) {
                    Ok(start) => starts.extend(start),
                    Err(halt) => fault = Some(halt),
                }
            }
        }
        if starts.is_empty() {
            return Err(fault.unwrap_or_else(|| Halt::Unsupported("no initial state was found".into())));
        }
        let span = match &problem.horizon {
            Horizon::Global(end) => end.nearest(),
            Horizon::PerStay(limit) if starts.iter().all(|start| start.mode.jumps.is_empty()) => {
                limit.nearest()
            }
            Horizon::PerStay(limit) => OPEN_SPAN * limit.nearest(),
            Horizon::Unbounded => OPEN_SPAN * simulator.step.map_or(1.0, |step| step.max(1.0)),
        };
        Ok(Self {
            simulator,
            starts,
            span: span.into(),
            signal_slots: RefCell::default(),
            held: RefCell::default(),
        })
    }

    pub fn grid(&self) -> Option<Grid> {
        self.simulator.step.map(Grid)
    }

    /// The slots of a mode's inputs and rates, in order.
    pub fn held_slots(&self, mode: &CompiledMode) -> Vec<usize> {
        let rates = mode.rated.iter().filter_map(|&variable| self.simulator.layout.primed(variable));
        mode.inputs.iter().copied().chain(rates).collect()
    }

    /// The inputs and rates that are allowed in a state. Their slots in it may be overwritten.
    pub fn held(&self, mode: &CompiledMode, state: &mut [f64]) -> Result<Option<Rc<Domain>>, Halt> {
        if let Some(domain) = self.held.borrow().get(&mode.locations) {
            return Ok(Some(Rc::clone(domain)));
        }
        let free = self.held_slots(mode);
        let checks: Vec<&Check> = mode.input_bounds.iter().chain(&mode.rate_bounds).collect();
        let Some(domain) = Domain::new(&checks, &free, state, &self.simulator.meter)? else {
            return Ok(None);
        };
        self.signal_slots.borrow_mut().extend(domain.axes.iter().map(|axis| axis.slot));
        let domain = Rc::new(domain);
        if !checks.iter().any(|check| check.excess.mentions(|slot| !free.contains(&slot))) {
            self.held.borrow_mut().insert(mode.locations.clone(), Rc::clone(&domain));
        }
        Ok(Some(domain))
    }

    /// From the middle of a start, with inputs in the middle of their bounds.
    pub fn central_plan(&self, start: usize, habit: Habit) -> Plan {
        let fractions = vec![0.5; self.starts[start].domain.axes.len()];
        Plan { start, fractions, signals: Default::default(), moves: Vec::new(), habit, end: self.span.get() }
    }

    pub fn random_plan(&self, rng: &mut Rng) -> Plan {
        let manner = Manner::ALL[rng.usize(..6).min(3)];
        let mut plan = self.central_plan(rng.usize(..self.starts.len()), Habit { manner, seed: rng.u64(..) });
        plan.fractions.fill_with(|| plan::fraction(rng));
        plan.signals =
            self.signal_slots.borrow().iter().map(|&slot| (slot, Signal::random(rng, plan.end))).collect();
        plan
    }

    /// Plans that come close to a witness, one for each start in its first mode.
    pub fn plans_after(&self, hint: &Witness) -> Vec<Plan> {
        let layout = &self.simulator.layout;
        let is_meant = |start: &Start| hint.locations.is_empty() || hint.locations == start.mode.locations;
        let starts = self.starts.iter().enumerate().filter(|(_, start)| is_meant(start));
        let plans = starts.map(|(position, start)| {
            let mut state = layout.origin();
            hint.state
                .iter()
                .filter(|pair| pair.0 < layout.variables)
                .for_each(|pair| state[pair.0] = pair.1);
            let mut plan = self.central_plan(position, Habit { manner: Manner::Patient, seed: 0 });
            plan.fractions = start.domain.axes.iter().map(|axis| axis.fraction(state[axis.slot])).collect();
            if !matches!(self.simulator.problem.horizon, Horizon::Global(_)) {
                plan.end = plan.end.max(2.0 * hint.end());
            }
            self.add_course(&mut plan, hint, &mut state);
            plan
        });
        plans.collect()
    }

    /// Copies a witness's signals and jumps as far as they fit the model.
    fn add_course(&self, plan: &mut Plan, hint: &Witness, state: &mut [f64]) -> Option<()> {
        let mut mode = Rc::clone(&self.starts[plan.start].mode);
        let (mut time, mut entered) = (0.0, 0.0);
        for segment in &hint.segments {
            let domain = self.held(&mode, state).ok()??;
            let rates =
                segment.rates.iter().filter_map(|rate| Some((self.simulator.layout.primed(rate.0)?, rate.1)));
            for (slot, value) in segment.inputs.iter().copied().chain(rates) {
                if let Some(axis) = domain.axes.iter().find(|axis| axis.slot == slot) {
                    plan.signals.entry(slot).or_default().0.push((time, axis.fraction(value)));
                }
            }
            time = segment.until.max(time);
            if let Some(wanted) = &segment.jump {
                let jump = mode.jumps.iter().position(|jump| jump.is_made_of(&wanted.edges))?;
                plan.moves.push(Move { jump, dwell: time - entered, delay: 0.0, choice: 0 });
                (mode, entered) = (self.simulator.mode(mode.jumps[jump].target()).ok()?, time);
            }
        }
        Some(())
    }
}

impl Start {
    fn new(simulator: &Simulator, region: &Region, locations: &[usize]) -> Result<Option<Self>, Halt> {
        let mode = simulator.mode(locations)?;
        let mut checks = simulator.initial_checks(region, &mode)?;
        let mut free = BTreeSet::new();
        checks.iter().for_each(|check| check.excess.visit_slots(&mut |slot| free.extend([slot])));
        free.remove(&simulator.layout.time());
        if free.iter().any(|&slot| mode.is_input(slot)) {
            free.extend(&mode.inputs);
            checks.extend(mode.input_bounds.iter().cloned());
        }
        let unlisted = match &simulator.problem.system {
            System::Network(_) => 0..simulator.layout.variables,
            System::Sparse(sparse) => sparse.state_count()..sparse.variable_count(),
        };
        free.extend(unlisted.filter(|&variable| !mode.is_input(variable) && !mode.is_output(variable)));
        checks.extend(mode.invariant.iter().cloned());
        let (free, mut state): (Vec<usize>, _) = (free.into_iter().collect(), simulator.layout.origin());
        let domain = Domain::new(&checks.iter().collect::<Vec<_>>(), &free, &mut state, &simulator.meter)?;
        let start = domain.map(|domain| Self { mode, domain, checks });
        Ok(start.filter(|start| start.place(&|_| 0.5, &mut state)))
    }

    /// Writes a point of the domain into a state, and says whether it is an initial state.
    pub fn place(&self, fraction: &dyn Fn(usize) -> f64, state: &mut [f64]) -> bool {
        self.domain.place(fraction, state);
        let gauge =
            Gauge { reading: Reading::Careful, peaks: state.iter().map(|value| value.abs()).collect() };
        gauge.all_hold(&self.checks, state)
    }
}
