//! Maps the states of a window at which a guard holds to the sets that a jump leads to.

use std::cell::Cell;

use super::automaton::Mode;
use super::effort::Effort;
use super::jump::{Exit, Reset};
use super::patch::{Patch, effect};
use super::solve::{pivots, root};
use super::window::Window;
use crate::engine::Budget;
use crate::engine::nonlinear::DomainFault;
use crate::engine::taylor::Cause;
use crate::numeric::Interval;
use crate::set::taylor::{Basis, Model, name_radii, norm};

/// A window is cut to where its guard may hold as long as that leaves less of [−1, 1] than this.
const WORTH_CUTTING: f64 = 1.6;
const MOST_CUTS: usize = 12;
/// The halvings of a window whose set is too rough, and of one whose equation is not solved.
const MOST_HALVINGS: usize = 9;
const HALVINGS_TO_SOLVE: usize = 2;
/// Each halving lets the errors be this many times what is allowed, so that a window has few parts.
const LENIENCY: f64 = 1.5;
/// A condition is made a parameter if it fails on this share of its range.
const LEAST_CUT: f64 = 0.03;
/// A set's size in a coordinate is taken to be at least this share of the range of all states so far.
const LEAST_SIZE: f64 = 0.01;

/// A window, and its set under the limits of an exit.
type Cut = (Window, Result<Patch, DomainFault>);

/// How finely the sets at a guard are resolved.
pub struct Resolution<'a> {
    mode: &'a Mode,
    effort: Effort,
    /// The ranges of the coordinates so far.
    extents: &'a [Interval],
    budget: &'a Budget,
    work: Cell<f64>,
}

impl<'a> Resolution<'a> {
    pub fn new(mode: &'a Mode, effort: Effort, extents: &'a [Interval], budget: &'a Budget) -> Self {
        Self { mode, effort, extents, budget, work: Cell::new(0.0) }
    }

    /// About the nanoseconds spent.
    pub fn work(&self) -> f64 {
        self.work.get()
    }

    /// Counts a pass over so many sets like this one.
    fn charge(&self, patch: &Patch, count: usize) {
        let size = (patch.state.len() + patch.limits.len()) * (patch.basis().len() + 20);
        self.work.set(self.work.get() + 60.0 * (size * count) as f64);
    }

    /// The part of a set at which an exit is open, if there is one.
    pub fn at_instant(&self, patch: &Patch, exit: &Exit) -> Result<Option<Patch>, Cause> {
        let ranges: Vec<Interval> = patch.state.iter().map(Model::range).collect();
        if self.mode.box_at(exit, &ranges, false).is_none() {
            return Ok(None);
        }
        let limited =
            self.limited(patch.clone(), exit, false).map_err(|fault| Cause::Domain(fault.to_string()))?;
        Ok(limited.contracted())
    }

    /// Adds to `found` sets that hold the states of a window at which an exit is open after time has passed.
    pub fn during(
        &self,
        window: Window,
        exit: &Exit,
        halvings: usize,
        found: &mut Vec<Patch>,
    ) -> Result<(), Cause> {
        let Some((window, outcome)) = self.cut(window, exit)? else { return Ok(()) };
        if let (Err(fault), MOST_HALVINGS..) = (&outcome, halvings) {
            return Err(Cause::Domain(fault.to_string()));
        }
        if let Ok(patch) = outcome {
            let allowed = self.allowed_errors(&patch, &window, exit);
            let Some(patch) = patch.contracted() else { return Ok(()) };
            let (patch, is_solved) = self.solved(patch, exit, &allowed);
            let is_good = self.roughness(&patch, &allowed) <= LENIENCY.powi(halvings as i32)
                && (is_solved || halvings >= HALVINGS_TO_SOLVE);
            if is_good || halvings >= MOST_HALVINGS {
                found.push(patch);
                return if found.len() > self.effort.most_parts() { Err(Cause::Lost) } else { Ok(()) };
            }
        }
        let halves = [Interval::new(-1.0, 0.0), Interval::new(0.0, 1.0)];
        let mut halves = halves.into_iter().filter_map(|half| window.within(half));
        halves.try_for_each(|half| self.during(half, exit, halvings + 1, found))
    }

    /// The window without its ends at which the exit is shut.
    fn cut(&self, mut window: Window, exit: &Exit) -> Result<Option<Cut>, Cause> {
        let mut cuts = 0;
        loop {
            if self.budget.is_spent() {
                return Err(Cause::Spent);
            }
            let patch = match self.limited(window.patch(), exit, true) {
                Ok(patch) => patch,
                Err(fault) => return Ok(Some((window, Err(fault)))),
            };
            self.charge(&patch, window.0.len() + 20);
            let Some(room) = patch.room(patch.basis().parameters() - 1) else { return Ok(None) };
            if room.width() >= WORTH_CUTTING || cuts == MOST_CUTS {
                return Ok(Some((window, Ok(patch))));
            }
            // The margin keeps the root of an equation inside the window.
            let Some(narrower) = window.within(room.widen(0.01 * room.width())) else { return Ok(None) };
            (window, cuts) = (narrower, cuts + 1);
        }
    }

    fn limited(&self, mut patch: Patch, exit: &Exit, has_arrived: bool) -> Result<Patch, DomainFault> {
        // The limits so far have no symbols, so those that are new here are new to all.
        name_radii(&mut patch.state);
        patch.limits.extend(self.mode.evaluate(&exit.conditions.tape, &patch.state, &[])?);
        if has_arrived {
            // Where a wall has no rate, nothing is learnt from it.
            patch
                .limits
                .extend(self.mode.evaluate(&exit.on_arrival.tape, &patch.state, &[]).unwrap_or_default());
        }
        Ok(patch)
    }

    /// For each coordinate, the error that the set of a window may have once its equations are solved.
    fn allowed_errors(&self, patch: &Patch, window: &Window, exit: &Exit) -> Vec<f64> {
        let errors = |[first, last]: &[Vec<Model>; 2]| -> Vec<f64> {
            first.iter().zip(last).map(|(first, last)| first.error().max(last.error())).collect()
        };
        let excesses =
            |state: &Vec<Model>| self.mode.evaluate(&exit.conditions.tape, state, &[]).unwrap_or_default();
        let ends = window.ends();
        let (inherited, across) = (errors(&ends), errors(&ends.each_ref().map(excesses)));
        // A crossing turns an error across the guard into one of time, and so into one of every coordinate.
        let time = patch.basis().parameters() - 1;
        let blurs =
            excesses(&patch.state).into_iter().zip(across).filter(|(excess, _)| is_crossed(excess, time));
        let blur =
            blurs.map(|(excess, error)| 2.5 * error / effect(&excess, time)).fold(0.0, f64::max).min(1.2);
        let each = patch.state.iter().zip(inherited).zip(self.negligible());
        each.map(|((model, inherited), least)| {
            3.0 * inherited + least + self.effort.share() * model.deviation() + blur * effect(model, time)
        })
        .collect()
    }

    /// For each coordinate, an error that does not matter however small the set is.
    fn negligible(&self) -> Vec<f64> {
        self.extents
            .iter()
            .map(|extent| self.effort.share() * LEAST_SIZE * extent.width() + 1e-13 * extent.mag())
            .collect()
    }

    /// The largest error that a set will have in the next stay, as a multiple of what is allowed.
    fn roughness(&self, patch: &Patch, allowed: &[f64]) -> f64 {
        let basis = self.basis(patch.basis().parameters());
        let shares =
            patch.state.iter().zip(allowed).map(|(model, allowed)| model.in_basis(basis).error() / allowed);
        shares.fold(0.0, f64::max)
    }

    fn basis(&self, parameters: usize) -> &'static Basis {
        self.effort.precision.basis(parameters)
    }

    /// The set with a parameter less for each equality. False if one is left that a parameter could meet.
    fn solved(&self, mut patch: Patch, exit: &Exit, allowed: &[f64]) -> (Patch, bool) {
        let (mut time, mut is_solved) = (patch.basis().parameters().checked_sub(1), true);
        for &equality in &exit.equalities {
            let Ok(excesses) = self.mode.evaluate(&exit.conditions.tape, &patch.state, &[]) else { break };
            let quantity = &excesses[equality];
            let mut best: Option<(Patch, usize, f64)> = None;
            for pivot in pivots(quantity, time) {
                let Some(value) = root(quantity, pivot) else { continue };
                let candidate = patch.with_value(pivot, &value);
                let roughness = self.roughness(&candidate, allowed);
                if best.as_ref().is_none_or(|best| roughness < best.2) {
                    best = Some((candidate, pivot, roughness));
                }
                if roughness <= 1.0 {
                    break;
                }
            }
            match best.filter(|best| best.2 <= 1.0_f64.max(4.0 * self.roughness(&patch, allowed))) {
                Some((candidate, pivot, _)) => {
                    time = time.filter(|&time| time != pivot).map(|time| time - 1);
                    patch = candidate;
                }
                None => is_solved &= quantity.deviation() <= 2.0 * quantity.error(),
            }
        }
        let levelled = time.and_then(|time| self.levelled(&patch, exit, time));
        let is_smooth =
            |levelled: &Patch| self.roughness(levelled, allowed) <= self.roughness(&patch, allowed).max(1.0);
        (levelled.filter(is_smooth).unwrap_or(patch), is_solved)
    }

    /// The set with the excess of a condition that cuts it as a parameter, in the place of the time.
    /// That condition then needs no limit, which would fade when other parameters become errors.
    fn levelled(&self, patch: &Patch, exit: &Exit, time: usize) -> Option<Patch> {
        let excesses = self.mode.evaluate(&exit.conditions.tape, &patch.state, &[]).ok()?;
        let share = |excess: &Model| effect(excess, time) / (excess.deviation() + excess.error());
        let crossed = excesses.iter().filter(|excess| is_crossed(excess, time));
        let excess = crossed.max_by(|a, b| share(a).total_cmp(&share(b)))?;
        let levels = patch.extent(excess, 1e-3)?.intersect(Interval::new(f64::NEG_INFINITY, 0.0))?;
        let wider = patch.widened(1);
        let level = Model::spanning(wider.basis(), patch.basis().parameters(), levels);
        Some(wider.with_value(time, &root(&(&excess.in_basis(wider.basis()) - &level), time)?))
    }

    /// The states after a jump, with a box that holds them and keeps the guard's bounds exactly.
    /// `before` holds the slots before it. `None` if the jump allows no new value.
    pub fn after(
        &self,
        reset: &Reset,
        patch: Patch,
        mut before: Vec<Interval>,
    ) -> Result<Option<(Patch, Vec<Interval>)>, Cause> {
        let (old_slots, old_parameters) = (before.len(), patch.basis().parameters());
        before.resize(old_slots + reset.chosen.len(), Interval::ENTIRE);
        if !reset.relation.tape.narrow(&mut before) {
            return Ok(None);
        }
        if !before[old_slots..].iter().all(|range| range.is_finite()) {
            return Err(Cause::Unsupported("a jump gives a variable a value without bounds".into()));
        }
        let mut patch = match reset.chosen.len() {
            0 => patch,
            more => patch.in_basis(self.basis(old_parameters)).widened(more),
        };
        let spans = before[old_slots..].iter().zip(old_parameters..);
        let chosen: Vec<Model> =
            spans.map(|(&range, at)| Model::spanning(patch.basis(), at, range)).collect();
        let fault = |fault: DomainFault| Cause::Domain(fault.to_string());
        patch.limits.extend(self.mode.evaluate(&reset.relation.tape, &patch.state, &chosen).map_err(fault)?);
        let size = patch.state.len();
        let Some(values) = &reset.values else { return Ok(Some((patch, before[..size].to_vec()))) };
        patch.state = self.mode.evaluate(values, &patch.state, &chosen).map_err(fault)?;
        Ok(Some((patch, values.enclose(&before).unwrap_or_else(|_| vec![Interval::ENTIRE; size]))))
    }

    /// The set in a basis of one degree less, if its terms of the highest degree hardly matter.
    pub fn lowered(&self, state: &[Model]) -> Option<Vec<Model>> {
        let basis = state[0].basis;
        let is_smooth = |(model, least): (&Model, f64)| {
            let top = norm(&model.coefficients[basis.grade(basis.top())]);
            top <= least + model.error() + 0.3 * self.effort.share() * model.deviation()
        };
        (basis.top() > 2 && state.iter().zip(self.negligible()).all(is_smooth)).then(|| {
            state
                .iter()
                .map(|model| model.in_basis(Basis::get(basis.parameters(), basis.top() - 1)))
                .collect()
        })
    }

    /// The set as the next stay takes it. `None` if it is empty.
    pub fn readied(&self, patch: Patch) -> Option<Patch> {
        self.charge(&patch, 40);
        let (negligible, most) = (self.negligible(), self.effort.most_parameters);
        let patch = patch.contracted()?.simplified(&negligible, most).promoted(&negligible, most);
        let basis = self.basis(patch.basis().parameters());
        let mut patch = patch.in_basis(basis);
        patch.limits.iter_mut().for_each(|limit| *limit = limit.without_symbols());
        patch.prune();
        Some(patch)
    }
}

/// Whether a condition fails on a part of a set, and the time has much to do with that.
fn is_crossed(excess: &Model, time: usize) -> bool {
    let range = excess.range();
    range.hi() > LEAST_CUT * range.width()
        && effect(excess, time) > 0.2 * (excess.deviation() + excess.error())
}
