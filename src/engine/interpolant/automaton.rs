//! The modes of a network as forms and rows, each built when a set first comes near it, and what
//! refinement has learnt about them.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use super::exit::{Exit, Gate};
use super::layout::{Layout, Scope};
use super::lp::{Coefficient, Form, Row};
use super::motion::Motion;
use super::{Result, Stop};
use crate::engine::hybrid::Inequality;
use crate::engine::hybrid::affine::effort::{Meter, Precision};
use crate::model::{Expr, Symbol, product};

const MOST_MODES: usize = 20_000;
const MOST_JUMPS: usize = 10_000;
/// The error that a section may have at first, as a share of each coordinate's scale.
const FIRST_TOLERANCE: f64 = 1.0 / 64.0;
/// Beyond this the tolerance is near the rounding errors.
const FINEST: u32 = 12;
/// By how many steps the tolerance for the axes may be behind that for learnt directions.
const LAG: u32 = 4;

/// Direction 2k is coordinate k, and 2k + 1 its negative. Those after them have been learnt.
pub type Template<T> = Rc<RefCell<Vec<Direction<T>>>>;

pub struct Direction<T> {
    pub normal: Form<T>,
    /// If it is bounded only in the nodes with this many ancestors.
    pub depth: Option<usize>,
}

pub struct Automaton<'a, T> {
    pub layout: &'a Layout<'a>,
    pub meter: &'a Meter,
    /// The work after which an attempt is given up.
    pub most_work: Cell<u64>,
    /// Each level doubles the time and the number of jumps after which sets are merged.
    pub level: Cell<u32>,
    /// Whether the property is still to be checked.
    pub checks_property: Cell<bool>,
    modes: RefCell<Vec<Rc<Mode<'a, T>>>>,
    numbers: RefCell<HashMap<Vec<usize>, usize>>,
    /// How many modes have matrix exponentials to keep.
    flows: Rc<Cell<usize>>,
}

pub struct Mode<'a, T> {
    pub number: usize,
    pub locations: Vec<usize>,
    pub product: product::Mode,
    pub inputs: Vec<Symbol>,
    /// With the horizon.
    pub invariant: Vec<Inequality>,
    /// The invariant as a gate.
    pub inside: Rc<Gate<T>>,
    pub template: Template<T>,
    /// How often the tolerance of the time partition has been quartered: for the axes, and for the
    /// directions that have been learnt.
    fineness: Cell<[u32; 2]>,
    layout: &'a Layout<'a>,
    behaviour: OnceCell<Behaviour<'a, T>>,
}

/// What is needed of a mode only once it is entered.
pub struct Behaviour<'a, T> {
    pub motion: Motion<'a, T>,
    pub forbidden: Vec<Rc<Gate<T>>>,
    pub exits: Vec<Rc<Exit<T>>>,
    /// Leads back into the mode, to go on with a stay that has no end in sight.
    pub pause: Rc<Exit<T>>,
}

impl<'a, T: Coefficient> Automaton<'a, T> {
    pub fn new(layout: &'a Layout<'a>, meter: &'a Meter, most_work: u64) -> Self {
        let (level, modes, numbers, flows) = Default::default();
        Self {
            layout,
            meter,
            most_work: most_work.into(),
            level,
            checks_property: Cell::new(true),
            modes,
            numbers,
            flows,
        }
    }

    pub fn charge(&self, multiplications: usize) -> Result<()> {
        if self.meter.work() > self.most_work.get() {
            return Err(Stop::Imprecise("a short attempt did not suffice".into()));
        }
        self.meter.charge(multiplications)
    }

    pub fn mode(&self, number: usize) -> Rc<Mode<'a, T>> {
        self.modes.borrow()[number].clone()
    }

    pub fn mode_at(&self, locations: &[usize]) -> Result<Rc<Mode<'a, T>>> {
        if let Some(&number) = self.numbers.borrow().get(locations) {
            return Ok(self.mode(number));
        }
        self.meter.charge(30_000)?;
        let (layout, number) = (self.layout, self.modes.borrow().len());
        if number >= MOST_MODES {
            return Err(Stop::Imprecise(format!(
                "over {MOST_MODES} combinations of locations are within reach"
            )));
        }
        let product = layout.setting.network.mode(locations).map_err(Stop::Unsupported)?;
        let inputs = layout.inputs(&product);
        let mut invariant: Vec<Inequality> = product.invariant.iter().flat_map(Inequality::of).collect();
        let until = |end: Expr| Inequality { excess: Expr::Symbol(Symbol::Time) - end, is_strict: false };
        invariant.extend(layout.setting.horizon.map(|end| until(end.clone().into())));
        let rows: Vec<Row<T>> =
            Scope { layout, locations, mode: &product, extras: &inputs }.rows(&invariant, "the invariant")?;
        let axes = (0..layout.size()).flat_map(|index| [Form::column(index), Form::column(index).negated()]);
        let axes = axes.map(|normal| Direction { normal, depth: None });
        // With constant rates, the modes are many and alike, and one mode's directions serve the others.
        let shared = self.modes.borrow().first().filter(|_| T::IS_EXACT).map(|first| first.template.clone());
        let mode = Rc::new(Mode {
            number,
            locations: locations.to_vec(),
            inside: Rc::new(Gate { extras: inputs.clone(), rows, aims: Vec::new() }),
            template: shared.unwrap_or_else(|| Rc::new(RefCell::new(axes.collect()))),
            product,
            inputs,
            invariant,
            fineness: Cell::default(),
            layout,
            behaviour: OnceCell::new(),
        });
        self.numbers.borrow_mut().insert(locations.to_vec(), number);
        self.modes.borrow_mut().push(mode.clone());
        Ok(mode)
    }

    pub fn behaviour<'m>(&self, mode: &'m Mode<'a, T>) -> Result<&'m Behaviour<'a, T>> {
        if let Some(behaviour) = mode.behaviour.get() {
            return Ok(behaviour);
        }
        let (problem, network) = (self.layout.setting.problem, self.layout.setting.network);
        if network.jump_count(&mode.locations) > MOST_JUMPS {
            return Err(mode.scope().refusal(&format!("over {MOST_JUMPS} jumps lead out")));
        }
        let motion = Motion::new(mode.scope(), self.meter, &self.flows)?;
        let (mut forbidden, mut exits) = (Vec::new(), Vec::new());
        for region in problem.forbidden.iter().flatten().filter(|region| region.applies_in(&mode.locations)) {
            let sides: Vec<Inequality> = region.constraints.iter().flat_map(Inequality::of).collect();
            forbidden.extend(Gate::new(mode, mode.inputs.clone(), &sides, "the forbidden set")?.map(Rc::new));
        }
        for jump in network.jumps(&mode.locations) {
            self.meter.charge(20_000)?;
            exits.extend(Exit::of_jump(mode, &motion, &jump, &*self.mode_at(&jump.target)?)?.map(Rc::new));
        }
        let pause = Rc::new(Exit::pause(mode));
        Ok(mode.behaviour.get_or_init(|| Behaviour { motion, forbidden, exits, pause }))
    }
}

impl<T> Mode<'_, T> {
    pub fn scope(&self) -> Scope<'_> {
        Scope { layout: self.layout, locations: &self.locations, mode: &self.product, extras: &self.inputs }
    }

    /// Whether it has been entered, and its rates do not depend on the state.
    pub fn is_straight(&self) -> bool {
        self.behaviour.get().is_some_and(|behaviour| matches!(behaviour.motion, Motion::Straight(_)))
    }

    pub fn tolerance(&self) -> f64 {
        FIRST_TOLERANCE * 0.25f64.powi(self.fineness.get()[0] as i32)
    }

    /// For a bound in this direction on the states that leave the mode.
    pub fn tolerance_for(&self, direction: &Form<T>) -> f64 {
        FIRST_TOLERANCE * 0.25f64.powi(self.fineness.get()[usize::from(direction.terms.len() > 1)] as i32)
    }

    /// For the sets that the inputs add.
    pub fn precision(&self) -> Precision {
        Precision((1 + self.fineness.get()[1]).min(5))
    }

    /// False if the tolerance is as small as it can be. The axes are many, and may lag behind.
    pub fn sharpen(&self, is_for_axes: bool) -> bool {
        let [axes, learnt] = self.fineness.get();
        let finer = match is_for_axes {
            true => [axes + 1, learnt.max(axes + 1)],
            false => [axes.max((learnt + 1).saturating_sub(LAG)), learnt + 1],
        };
        let finer = finer.map(|fineness| fineness.min(FINEST));
        self.fineness.replace(finer) != finer
    }
}
