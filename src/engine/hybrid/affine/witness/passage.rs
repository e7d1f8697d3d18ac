//! Lets time pass for one run, and proves that it may.

use std::collections::HashMap;
use std::rc::Rc;

use num_rational::BigRational;
use num_traits::Zero;

use super::run::Run;
use crate::engine::hybrid::affine::Setting;
use crate::engine::hybrid::affine::effort::{Meter, Precision};
use crate::engine::hybrid::affine::flow::{Flow, Timebase};
use crate::engine::hybrid::affine::span::{Point, Span};
use crate::engine::hybrid::{
    Equalities, Inequality, enabling, is_entry_plain, is_state_triggered, term_size,
};
use crate::model::product::{Jump, Mode, Role};
use crate::model::{Expr, Number, Symbol};
use crate::numeric::{BallMatrix, Interval, Matrix};
use crate::set::{Constrained, Form, LinearMap, Zonotope};

/// No input varies, so the precision has no say.
const ANY: Precision = Precision(0);
/// A run that needs more spans to show that it stays inside is too close to the boundary.
const MOST_SPANS: usize = 100_000;

/// A mode, with one choice of its bounded rates.
pub struct Stage<'a> {
    pub mode: Mode,
    pub jumps: Vec<Jump>,
    /// The part of the invariant that mentions inputs.
    pub on_inputs: Vec<Inequality>,
    /// What every state meets: the horizons, the bounds on rates and inputs, and in dense time the
    /// rest of the invariant.
    invariant: Vec<Inequality>,
    /// In discrete time, the rest of the invariant, and the conditions of each urgent jump.
    fences: Vec<Inequality>,
    urgent_jumps: Vec<Vec<Form>>,
    /// In discrete time, the conditions of each jump.
    exits: Vec<Vec<Inequality>>,
    rates: Vec<Expr>,
    rate_forms: Vec<Form>,
    flow: Flow<'a>,
    setting: &'a Setting<'a>,
    length: f64,
    largest_shift: f64,
}

pub struct Stages<'a> {
    setting: &'a Setting<'a>,
    /// About how long the run is, and the share of that by which a jump may be moved.
    length: f64,
    largest_shift: f64,
    meter: &'a Meter,
    known: HashMap<Vec<usize>, Rc<Stage<'a>>>,
}

impl<'a> Stages<'a> {
    pub fn new(setting: &'a Setting<'a>, length: f64, largest_shift: f64, meter: &'a Meter) -> Self {
        Self { setting, length, largest_shift, meter, known: HashMap::new() }
    }

    pub fn get(
        &mut self,
        locations: &[usize],
        run: &Run,
        floats: &HashMap<Symbol, f64>,
    ) -> Option<Rc<Stage<'a>>> {
        self.meter.charge(0).ok()?;
        if let Some(stage) = self.known.get(locations).filter(|stage| stage.mode.rate_constraints.is_empty())
        {
            return Some(stage.clone());
        }
        let stage = Rc::new(self.build(locations, run, floats)?);
        self.known.insert(locations.to_vec(), stage.clone());
        Some(stage)
    }

    fn build(&self, locations: &[usize], run: &Run, floats: &HashMap<Symbol, f64>) -> Option<Stage<'a>> {
        let (setting, network) = (self.setting, self.setting.network);
        let mode = network.mode(locations).ok()?;
        let bounded =
            (0..mode.roles.len()).filter(|&id| mode.roles[id] == Role::BoundedRate).map(Symbol::Primed);
        let wished: Vec<(Symbol, f64)> =
            bounded.map(|rate| (rate, floats.get(&rate).copied().unwrap_or(0.0))).collect();
        let bounds = run.resolved_all(&mode, mode.rate_constraints.iter().flat_map(Inequality::of));
        let (chosen, mut invariant) =
            crate::engine::hybrid::settle(&wished, bounds, &|symbol| run.float(symbol))?;
        let rate = |(variable, role): (usize, &Role)| match role {
            Role::Flow(rate) => run.resolved(&mode, rate.clone()),
            _ => chosen
                .iter()
                .find(|(symbol, _)| *symbol == Symbol::Primed(variable))
                .map_or(Expr::integer(0), |found| found.1.clone()),
        };
        let rates: Vec<Expr> =
            mode.roles.iter().enumerate().map(rate).chain([1, 1, 0].map(Expr::integer)).collect();
        let rate_forms = rates.iter().map(|rate| run.form(rate)).collect::<Option<Vec<Form>>>()?;

        let size = run.size();
        let mut matrix = BallMatrix::from(Matrix::zeros(size, size));
        for (row, form) in rate_forms.iter().enumerate() {
            for &(column, entry) in form.terms.iter().chain([&(size - 1, form.constant)]) {
                (matrix.mid[(row, column)], matrix.rad[(row, column)]) = (entry.mid(), entry.rad());
            }
        }
        let is_still = rate_forms.iter().map(|form| *form == Form::default()).collect();
        let timebase =
            setting.problem.step.as_ref().map_or(Timebase::Dense, |step| Timebase::Samples(step.enclosure()));
        let flow = Flow::new(
            LinearMap::new(matrix, Vec::new(), Rc::default()),
            is_still,
            None,
            timebase,
            Some(self.length),
            self.meter,
        );

        let is_input = |symbol| matches!(symbol, Symbol::Var(id) if mode.roles[id] == Role::Input);
        let sides = run.resolved_all(&mode, mode.invariant.iter().flat_map(Inequality::of));
        let (mut on_inputs, mut fences): (Vec<_>, Vec<_>) =
            sides.into_iter().partition(|side| side.excess.mentions(is_input));
        on_inputs.extend(invariant.iter().cloned());
        invariant.clone_from(&on_inputs);
        let limits = [(setting.horizon, Symbol::Time), (setting.longest_stay, run.stay_clock())];
        invariant.extend(limits.into_iter().filter_map(|(limit, clock)| {
            Some(Inequality { excess: Expr::Symbol(clock) - limit?.clone().into(), is_strict: false })
        }));
        let jumps = network.jumps(locations);
        let (mut urgent_jumps, mut exits) = (Vec::new(), Vec::new());
        if setting.is_sampled() {
            for jump in &jumps {
                let target = network.mode(&jump.target).ok()?;
                let sides = run.resolved_all(&mode, enabling(&mode, jump, &target, true));
                if is_state_triggered(&mode, jump) {
                    urgent_jumps.push(sides.iter().filter_map(|side| run.form(&side.excess)).collect());
                }
                exits.extend(is_entry_plain(&target).then_some(sides));
            }
        } else {
            invariant.append(&mut fences);
        }
        Some(Stage {
            mode,
            jumps,
            on_inputs,
            invariant,
            fences,
            urgent_jumps,
            exits,
            rates,
            rate_forms,
            flow,
            setting,
            length: self.length,
            largest_shift: self.largest_shift,
        })
    }
}

impl Stage<'_> {
    /// The run at about the time `until`, at an instant at which it meets all that is `wanted`.
    /// The run meets the invariant before and after.
    pub fn pass<'r>(&self, run: &Run<'r>, until: f64, wanted: &[Inequality]) -> Option<Run<'r>> {
        let required = || wanted.iter().chain(&self.invariant);
        let tick = self.flow.tick.mid();
        let (ticks, is_brief) = match self.flow.is_sampled {
            true => {
                ((until / tick).round() as u64).checked_sub(run.sample).map(|steps| (steps, steps == 0))?
            }
            false => {
                let duration = until - run.float(Symbol::Time)?;
                ((duration / tick).round() as u64, duration <= 1e-11 * self.length)
            }
        };
        if is_brief && wanted.iter().all(|side| run.meets(side)) {
            return Some(run.clone());
        }
        if self.mode.urgent || ticks == 0 {
            return None;
        }
        let start = Point::from(run.set.hull());
        let end = self.flow.advance(&start.set, ticks, ANY).ok()?;
        let exact_tick = self
            .setting
            .problem
            .step
            .as_ref()
            .map(Number::exact)
            .or_else(|| BigRational::from_float(tick))?;
        let plain = self.arrive(
            run,
            Constrained { coordinates: end.rows(), limits: Vec::new() },
            ticks,
            Ok(exact_tick * BigRational::from_integer(ticks.into())),
        );
        let unmet: Vec<&Inequality> = required().filter(|side| !plain.meets(side)).collect();
        if unmet.is_empty() {
            return self.may_flow(run, &start, ticks).then_some(plain);
        }
        unmet.into_iter().filter(|_| !self.flow.is_sampled).find_map(|side| {
            let size = term_size(&side.excess, &|symbol| plain.float(symbol)).max(1e-12);
            let event = if side.is_strict {
                side.excess.clone() + Number::shortest(1e-10 * size)?.into()
            } else {
                side.excess.clone()
            };
            let (set, last) = self.crossing(&start.set, &run.form(&event)?, ticks)?;
            let arrived = self.arrive(run, set, last, Err(event));
            (required().all(|side| arrived.meets(side)) && self.may_flow(run, &start, last))
                .then_some(arrived)
        })
    }

    /// Whether the run is at a state. A sample that has overshot the invariant is one only if it can jump.
    pub fn counts(&self, run: &Run) -> bool {
        !run.has_stepped
            || self.exits.iter().chain([&self.fences]).any(|sides| sides.iter().all(|side| run.meets(side)))
    }

    /// The run after a stretch of a known duration, or one that ends when an expression is 0.
    fn arrive<'r>(
        &self,
        run: &Run<'r>,
        mut set: Constrained,
        ticks: u64,
        end: Result<BigRational, Expr>,
    ) -> Run<'r> {
        set.reduce(4 * run.size());
        let mut run = run.clone();
        let rate_of = |known: &Equalities, symbol| match symbol {
            Symbol::Var(variable) => {
                let moves = |symbol| !matches!(symbol, Symbol::Var(other) if self.rate_forms[other] == Form::default());
                known.value(Some(&self.rates[variable]).filter(|rate| !rate.mentions(moves))?)
            }
            _ => known.value(&Expr::integer(1)),
        };
        run.equalities.elapse(rate_of, end.clone().ok(), end.as_ref().err());
        (run.set, run.event, run.has_stepped) = (set, end.err(), true);
        run.sample += if self.flow.is_sampled { ticks } else { 0 };
        run
    }

    /// The state at an instant near `guess` at which the form is 0, and a tick after that instant.
    /// There is one, because the form has opposite signs at two ticks.
    fn crossing(&self, start: &Zonotope, form: &Form, guess: u64) -> Option<(Constrained, u64)> {
        let (tick, rate) = (self.flow.tick.mid(), form.rate(&self.rate_forms));
        let (mut centre, mut shift, mut blur) = (guess, f64::INFINITY, 0.0);
        for _ in 0..8 {
            if shift.abs() * tick <= 1e-9 * self.length {
                break;
            }
            let near = self.flow.advance(start, centre, ANY).ok()?;
            let (value, slope) = (near.range(form), near.range(&rate).mid() * tick);
            (shift, blur) = (-value.mid() / slope, value.rad() / slope.abs());
            centre = centre.saturating_add_signed(shift as i64);
            let is_near = (centre.abs_diff(guess) as f64 + shift.abs() + blur) * tick
                <= 2.0 * self.largest_shift * self.length;
            is_near.then_some(())?;
        }
        let margins = [2.0, 64.0].map(|factor| (factor * (blur + 1e-3 * shift.abs() + 2.0)) as u64);
        margins.into_iter().find_map(|margin| {
            let ticks = 2 * margin.next_power_of_two();
            let first = centre.saturating_sub(ticks / 2);
            let before = Point::from(self.flow.advance(start, first, ANY).ok()?);
            let span = Span::new(&self.flow, &before, ticks, ANY).ok()?;
            let product = span.start.range(form) * span.end.range(form);
            let coordinates =
                (0..start.dimension()).map(|index| span.row(&Form::coordinate(index))).collect();
            let mut set = Constrained { coordinates, limits: Vec::new() };
            set.restrict(&form.within(Interval::ZERO));
            Some((set.tightened(0).filter(|_| product.hi() < 0.0)?, first + ticks))
        })
    }

    /// Whether the invariant lets the run go on for up to `ticks`, given that it holds at both ends.
    fn may_flow(&self, run: &Run, start: &Point, ticks: u64) -> bool {
        let mut spans = 0;
        let mut throughout =
            |is_fine: &dyn Fn(&Span, u64) -> bool| self.throughout(start, 0, ticks, is_fine, &mut spans);
        // In discrete time the invariant here is horizons and bounds on inputs, which are as in dense time.
        for side in &self.invariant {
            let Some(form) = run.form(&side.excess) else { return false };
            let rate = form.rate(&self.rate_forms);
            let bend = rate.rate(&self.rate_forms);
            let starts_level = || self.exact_rate(run, &side.excess).is_some_and(|rate| rate.is_zero());
            // A form that is monotonic or convex has no maximum between the ends; nor has one that
            // starts level and bends down.
            let is_fine = |span: &Span, from: u64| {
                span.range(&form).hi() < 0.0
                    || (!span.is_instant()
                        && (!span.range(&rate).contains(0.0)
                            || span.range(&bend).lo() > 0.0
                            || (from == 0 && span.range(&bend).hi() < 0.0 && starts_level())))
            };
            if !rate.is_constant() && !throughout(&is_fine) {
                return false;
            }
        }
        let at_departures = |span: &Span, form: &Form| {
            if span.is_instant() { span.start.range(form) } else { span.range(form) }
        };
        let may_overshoot =
            self.setting.network.automata.iter().any(|automaton| !automaton.transitions.is_empty());
        for fence in &self.fences {
            let Some(form) = run.form(&fence.excess) else { return false };
            let rate = form.rate(&self.rate_forms);
            let is_fine = |span: &Span, _| {
                (at_departures(span, &form).hi() < 0.0
                    && (may_overshoot || rate.is_constant() || span.range(&form).hi() < 0.0))
                    || match span.is_instant() && !rate.is_constant() {
                        true => span.end.range(&form).hi() <= span.start.range(&form).lo(),
                        false => span.range(&rate).hi() <= 0.0,
                    }
            };
            if !throughout(&is_fine) {
                return false;
            }
        }
        self.urgent_jumps.iter().all(|conditions| {
            throughout(&|span, from| {
                let is_first_step = from == 0 && span.is_instant() && !run.has_stepped;
                is_first_step || conditions.iter().any(|form| at_departures(span, form).lo() > 0.0)
            })
        })
    }

    fn exact_rate(&self, run: &Run, expr: &Expr) -> Option<BigRational> {
        let rate_of = |symbol| match symbol {
            Symbol::Var(variable) => run.equalities.value(&self.rates[variable]),
            _ => run.equalities.value(&Expr::integer(1)),
        };
        expr.affine::<BigRational>()?
            .terms
            .into_iter()
            .map(|(symbol, factor)| Some(factor * rate_of(symbol)?))
            .sum()
    }

    /// Whether the ticks can be cut into spans that are all fine.
    fn throughout(
        &self,
        start: &Point,
        from: u64,
        ticks: u64,
        is_fine: &dyn Fn(&Span, u64) -> bool,
        spans: &mut usize,
    ) -> bool {
        *spans += 1;
        let Ok(span) = Span::new(&self.flow, start, ticks, ANY) else { return false };
        let half = ticks.next_power_of_two() / 2;
        is_fine(&span, from)
            || (ticks > 1
                && *spans < MOST_SPANS
                && self.throughout(start, from, half, is_fine, spans)
                && self.flow.advance(&start.set, half, ANY).is_ok_and(|middle| {
                    self.throughout(&middle.into(), from + half, ticks - half, is_fine, spans)
                }))
    }
}
