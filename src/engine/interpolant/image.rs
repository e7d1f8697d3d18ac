//! The template polyhedra of the initial states, and of the states that leave a stay.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::Result;
use super::automaton::{Automaton, Mode};
use super::dynamics::Window;
use super::exit::{Entry, Exit, Gate};
use super::layout::Scope;
use super::lp::{Bound, Coefficient, Form, Program, Solver};
use super::node::{Node, Origin};
use super::outline::FAR;
use super::passage::Passage;
use super::stay::{Stay, scale_of};
use crate::engine::hybrid::Inequality;
use crate::set::power_of_two_above;

/// The grid to which bounds are rounded, as a share of the tolerance of the time partition.
const GRID_SHARE: f64 = 1.0 / 32.0;

pub fn initial_nodes<'a, T: Coefficient>(automaton: &Automaton<'a, T>) -> Result<Vec<Node<'a, T>>> {
    let (layout, mut nodes) = (automaton.layout, Vec::new());
    for region in &layout.setting.problem.initial {
        for locations in layout.setting.network.modes_in(region) {
            let mode = automaton.mode_at(&locations)?;
            let scope = Scope { extras: &[], ..mode.scope() };
            let mut sides: Vec<Inequality> = region.constraints.iter().flat_map(Inequality::of).collect();
            sides.extend(mode.invariant.iter().cloned());
            let mut rows = scope.rows::<T>(&sides, "an initial condition")?;
            let times =
                layout.time().into_iter().flat_map(|time| [Form::column(time), Form::column(time).negated()]);
            rows.extend(times.map(Form::at_most_zero));
            automaton.meter.charge(100 * layout.size() * rows.len())?;
            let whole = Program { columns: vec![Bound::FREE; layout.size()], rows: rows.clone() };
            let Ok(mut solver) = whole.solver() else { continue };
            let mut bounds = Vec::new();
            for direction in mode.template.borrow().iter() {
                automaton.meter.charge(5 * layout.size() * rows.len())?;
                bounds.push(solver.maximise(&direction.normal).bound);
            }
            rows.retain(|row| row.form.terms.len() > 1);
            let entry = Rc::new(Entry { rows, ..Entry::plain() });
            nodes.push(Node {
                mode,
                entry,
                bounds,
                origin: None,
                depth: 0,
                growths: Vec::new(),
                is_loose: false,
                elapsed: 0.0,
            });
        }
    }
    Ok(nodes)
}

/// A stretch of time within `span` in which the stay may meet the gate, if there is one.
pub fn meeting<T: Coefficient>(stay: &Stay<T>, gate: &Rc<Gate<T>>, span: Window) -> Result<Option<Window>> {
    let is_curved = stay.dynamics().is_some();
    let mut passage = Passage::new(stay, gate, is_curved);
    let (depth, mut found) = (passage.depth(), None);
    for stretch in passage.stretches(span, &BTreeSet::new())? {
        if !is_curved || passage.support(&stretch, &depth, &is_deep)?.is_some() {
            found = Some(hull(&stretch));
            break;
        }
    }
    Ok(found)
}

/// Whether a depth would remain if its window had no length.
pub fn is_deep(depth: f64, loss: f64) -> bool {
    loss <= 0.25 * depth.abs()
}

/// The gate and the windows of the states that leave by an exit within a span of time.
pub fn departures<'p, 's, 'a, T: Coefficient>(
    stay: &'p Stay<'s, 'a, T>,
    exit: &Exit<T>,
    span: Window,
    has_depth: bool,
) -> Result<(Passage<'p, 's, 'a, T>, Vec<Vec<Window>>)> {
    let mut passage = Passage::new(stay, gate_within(exit, span), has_depth);
    let stretches = passage.stretches(span, &exit.separators.borrow())?;
    Ok((passage, stretches))
}

pub fn gate_within<T>(exit: &Exit<T>, span: Window) -> &Rc<Gate<T>> {
    exit.late_gate.as_ref().filter(|_| span.end() > 0).unwrap_or(&exit.gate)
}

/// A node for each stretch of time within `span` in which states of the stay leave by the exit. The
/// stay's node has the position `parent`. The first bounds are `known`, and are not computed again.
pub fn successors<'a, T: Coefficient>(
    stay: &Stay<'_, 'a, T>,
    parent: usize,
    (exit, span): (&Rc<Exit<T>>, Window),
    known: &[Bound<T>],
) -> Result<Vec<Node<'a, T>>> {
    let (mut passage, stretches) = departures(stay, exit, span, false)?;
    let (target, mut nodes) = (stay.automaton.mode(exit.target), Vec::new());
    let (depth, is_loose) = (stay.node.depth + 1, stay.node.is_loose);
    'stretches: for stretch in stretches {
        let mut bounds = known.to_vec();
        for direction in &target.template.borrow()[known.len()..] {
            if direction.depth.is_some_and(|own| own != depth) {
                bounds.push(Bound::Infinite);
                continue;
            }
            let objective = direction.normal.after(&exit.outputs);
            let allowance = allowance(stay, &direction.normal, &objective);
            let suffices = |height: f64, loss: f64| loss <= allowance + 1e-9 * height.abs();
            let Some(support) = passage.support(&stretch, &objective, &suffices)? else {
                continue 'stretches;
            };
            bounds.push(support.optimum.bound);
        }
        // Opposite bounds that have crossed prove that no state passes, where a single program could not.
        if bounds.chunks(2).take(stay.ranges.len()).any(|pair| pair[0].height() < -pair[1].height()) {
            continue;
        }
        let elapsed = stay.elapsed_after(hull(&stretch));
        let origin = Some(Origin { parent, exit: exit.clone(), window: hull(&stretch) });
        let (mode, entry) = (target.clone(), exit.entry.clone());
        nodes.push(Node { mode, entry, bounds, origin, depth, growths: Vec::new(), is_loose, elapsed });
    }
    Ok(nodes)
}

/// The loss that the bound in a direction may have. The objective is that direction before the jump.
pub fn allowance<T: Coefficient>(stay: &Stay<T>, direction: &Form<T>, objective: &Form<T>) -> f64 {
    stay.mode.tolerance_for(direction) * direction.weigh(&stay.scales).max(objective.weigh(&stay.scales))
}

/// Rounds the bounds up to a grid, so that sets which converge become equal. Unlike a margin, this
/// adds nothing to a bound that comes back unchanged.
pub fn coarsen<T: Coefficient>(node: &mut Node<T>, source: &Mode<T>, scales: &[f64]) {
    let Some(origin) = &node.origin else { return };
    let scales: Vec<f64> =
        node.ranges().into_iter().zip(scales).map(|(own, all)| all.max(scale_of(own))).collect();
    let template = node.mode.template.borrow();
    for (number, (bound, direction)) in node.bounds.iter_mut().zip(template.iter()).enumerate() {
        let direction = &direction.normal;
        let (height, grid) = (bound.height(), grid(direction, source, &scales));
        // The near end of a range that runs away keeps its leading digits.
        let grid = if height.abs() > FAR { grid.min(power_of_two_above(height.abs() / 64.0)) } else { grid };
        *bound = Bound::of(((height / grid).ceil() * grid).max(height))
            .tighter(origin.exit.ceiling(number, direction));
    }
}

pub fn grid<T: Coefficient>(direction: &Form<T>, source: &Mode<T>, scales: &[f64]) -> f64 {
    power_of_two_above(0.5 * GRID_SHARE * source.tolerance_for(direction) * direction.weigh(scales))
}

fn hull(stretch: &[Window]) -> Window {
    let start = stretch[0].start;
    Window { start, length: stretch[stretch.len() - 1].end() - start }
}
