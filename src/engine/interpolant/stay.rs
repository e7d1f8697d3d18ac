//! The flowpipe of one node: a first partition of its time, up to where it ends or is paused.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::automaton::{Automaton, Behaviour, Mode};
use super::dynamics::{Dynamics, Window};
use super::exit::Gate;
use super::lp::{Bound, Coefficient, Column, Form, Program};
use super::motion::Motion;
use super::node::Node;
use super::outline::{Anchor, Outline};
use super::section::Section;
use super::{Result, Stop};
use crate::engine::hybrid::affine::flow::LONGEST;
use crate::numeric::Interval;

/// At level 0, a stay is paused after this many paces of its flow, or this many windows.
const PACES: u64 = 16;
const MOST_WINDOWS: usize = 2048;
/// Entries of the outlines or sections that one stay keeps.
const CACHE_ENTRIES: usize = 500_000;

pub struct Stay<'s, 'a, T> {
    pub automaton: &'s Automaton<'a, T>,
    pub node: &'s Node<'a, T>,
    pub mode: &'s Mode<'a, T>,
    pub behaviour: &'s Behaviour<'a, T>,
    pub polyhedron: Program<T>,
    pub ranges: Vec<Interval>,
    /// For each coordinate, the size against which errors are measured.
    pub scales: Vec<f64>,
    /// In order and without gaps. No run stays longer, unless there is a `pause` at their end.
    pub windows: Vec<Window>,
    pub pause: Option<u64>,
    curve: Option<(&'s Dynamics<'a>, Anchor)>,
    /// Bounds on the time in the stay, and on its negative.
    longest: Bound<T>,
    shortest: Bound<T>,
    /// The windows that questions have cut in two.
    pub halved: RefCell<HashSet<Window>>,
    outlines: RefCell<HashMap<Window, Rc<Outline>>>,
    sections: RefCell<HashMap<Window, Rc<Section<T>>>>,
}

/// The program of the states that pass a gate within a window.
pub struct Step<T> {
    pub program: Program<T>,
    /// The columns of the gate, in those of the program.
    pub values: Vec<Form<T>>,
}

impl<'s, 'a, T: Coefficient> Stay<'s, 'a, T> {
    /// `scales` are those of the sets so far.
    pub fn new(automaton: &'s Automaton<'a, T>, node: &'s Node<'a, T>, scales: &[f64]) -> Result<Self> {
        let (mode, ranges) = (&*node.mode, node.ranges());
        let behaviour = automaton.behaviour(mode)?;
        let longest = match automaton.layout.setting.longest_stay {
            _ if mode.product.urgent => Bound::AtMost(T::ZERO),
            Some(limit) => {
                Bound::above(&mode.scope().required::<T>(&limit.clone().into(), "the horizon")?.constant)
            }
            None => Bound::Infinite,
        };
        let curve = match &behaviour.motion {
            Motion::Curved(dynamics) => Some((&**dynamics, Anchor::new(dynamics, &ranges))),
            Motion::Straight(_) => None,
        };
        let (halved, outlines, sections) = Default::default();
        let mut stay = Self {
            automaton,
            node,
            mode,
            behaviour,
            polyhedron: node.polyhedron(),
            scales: ranges.iter().zip(scales).map(|(&range, &scale)| scale.max(scale_of(range))).collect(),
            ranges,
            windows: Vec::new(),
            pause: None,
            curve,
            longest,
            shortest: Bound::AtMost(T::ZERO),
            halved,
            outlines,
            sections,
        };
        match stay.dynamics() {
            Some(_) if node.entry.delay > 0 => {
                stay.windows.push(Window::instant(node.entry.delay));
                stay.pause = Some(node.entry.delay);
            }
            Some(dynamics) => {
                stay.guess_scales(dynamics)?;
                stay.partition(dynamics)?;
            }
            None => stay.windows.push(Window::WHOLE),
        }
        Ok(stay)
    }

    /// For constant rates, the part of the stay within these times.
    pub fn during(mut self, times: Interval) -> Self {
        let [longest, shortest] = Bound::column(times);
        (self.longest, self.shortest) = (self.longest.tighter(longest), self.shortest.tighter(shortest));
        self
    }

    /// About the time that flows have taken by the end of a window. Only a guide.
    pub fn elapsed_after(&self, window: Window) -> f64 {
        self.node.elapsed + self.dynamics().map_or(0.0, |dynamics| dynamics.flow.duration(window.end()).mid())
    }

    pub fn halve(&self, window: Window) -> [Window; 2] {
        self.halved.borrow_mut().insert(window);
        window.halves()
    }

    pub fn dynamics(&self) -> Option<&'s Dynamics<'a>> {
        self.curve.as_ref().map(|(dynamics, _)| *dynamics)
    }

    /// A coordinate that has hardly moved so far will move as far as those that drive it.
    fn guess_scales(&mut self, dynamics: &Dynamics) -> Result<()> {
        let soon = (self.longest.height() / dynamics.flow.tick.mid()).min(dynamics.flow.pace as f64);
        let moved = self.outline(Window::instant((soon as u64).next_power_of_two()))?;
        let travels = moved.iter().flat_map(|outline| &outline.travel).filter(|travel| !travel.is_nan());
        self.scales
            .iter_mut()
            .zip(travels)
            .for_each(|(scale, travel)| *scale = scale.max(0.5 * travel).min(1e300));
        let known = self.scales.clone();
        let mut guesses = known.clone();
        for row in (0..known.len()).chain((0..known.len()).rev()) {
            let drives =
                dynamics.rates[row].terms.iter().map(|(column, factor)| factor.mag() * guesses[*column]);
            guesses[row] = guesses[row].max(drives.fold(0.0, f64::max) / dynamics.frequency);
        }
        self.scales = known.iter().zip(guesses).map(|(own, guess)| own.max(0.25 * guess)).collect();
        Ok(())
    }

    /// Windows double while their sections stay near the real states.
    fn partition(&mut self, dynamics: &Dynamics) -> Result<()> {
        let (flow, level) = (&dynamics.flow, self.automaton.level.get());
        let last = (Interval::point(self.longest.height().min(1e300)) / flow.tick).hi();
        let wait = (PACES * flow.pace).max(4 * dynamics.settling_time().unwrap_or(0));
        let mut pause = wait.saturating_mul(1 << level).min(LONGEST / 2);
        if last < (LONGEST / 4) as f64 {
            pause = LONGEST / 2;
        }
        let mut window = Window { start: 0, length: flow.pace };
        loop {
            let has_overflowed =
                self.outline(window)?.is_some_and(|outline| outline.blur.contains(&f64::INFINITY));
            let is_blurred = !self.is_sharp(window, self.mode.tolerance().sqrt(), 0..self.ranges.len())?;
            if is_blurred && window.length > if has_overflowed { flow.pace } else { flow.pace >> 10 }.max(1) {
                window.length /= 2;
                continue;
            }
            self.windows.push(window);
            let end = window.end();
            if end as f64 >= last.next_up() || self.is_over_at(end)? {
                return Ok(());
            } else if end == pause {
                pause = self.later_end(pause)?.unwrap_or(pause);
            }
            if end >= pause || has_overflowed || self.windows.len() >= MOST_WINDOWS << level.min(3) {
                self.pause = Some(end);
                return Ok(());
            }
            let is_aligned = end.is_multiple_of(2 * window.length);
            window = Window { start: end, length: window.length << u32::from(is_aligned) };
        }
    }

    /// Every run that stays longer is in the invariant at this time.
    fn is_over_at(&self, ticks: u64) -> Result<bool> {
        let (window, inside) = (Window::instant(ticks), &self.mode.inside);
        if self.misses(inside, window)? {
            return Ok(true);
        }
        let is_inside =
            |outline: Rc<Outline>| inside.rows.iter().all(|row| row.form.over(&outline.ranges).hi() <= 0.0);
        Ok(!self.outline(window)?.is_some_and(is_inside)
            && self.step(inside, window, false)?.program.solver().is_err())
    }

    fn later_end(&self, ticks: u64) -> Result<Option<u64>> {
        let later = std::iter::successors(Some(2 * ticks), |ticks| Some(2 * ticks));
        for ticks in later.take_while(|ticks| *ticks <= LONGEST / 2 && !self.mode.inside.rows.is_empty()) {
            if self.misses(&self.mode.inside, Window::instant(ticks))? {
                return Ok(Some(ticks));
            }
        }
        Ok(None)
    }

    /// A quick test, which is true only if no state of the window passes the gate.
    pub fn misses(&self, gate: &Gate<T>, window: Window) -> Result<bool> {
        Ok(self
            .outline(window)?
            .is_some_and(|outline| gate.rows.iter().any(|row| row.excludes(&outline.ranges))))
    }

    /// Whether the section's error in these coordinates is within a share of their scales.
    pub fn is_sharp(
        &self,
        window: Window,
        share: f64,
        mut coordinates: impl Iterator<Item = usize>,
    ) -> Result<bool> {
        let Some(outline) = self.outline(window)? else { return Ok(true) };
        Ok(coordinates.all(|index| {
            let blur = outline.blur[index];
            blur <= share * self.scales[index].max(outline.travel[index]) + 1e-100 && blur.is_finite()
        }))
    }

    /// `None` for constant rates, whose section is exact.
    pub fn outline(&self, window: Window) -> Result<Option<Rc<Outline>>> {
        let Some((dynamics, anchor)) = &self.curve else { return Ok(None) };
        let make = || Outline::new(dynamics, anchor, window, self.mode.precision(), &self.scales);
        cached(&self.outlines, window, |outline| outline.entries(), make).map(Some)
    }

    fn section(&self, window: Window) -> Result<Section<T>> {
        let size = self.ranges.len();
        match (&self.behaviour.motion, &self.curve, self.outline(window)?) {
            (Motion::Straight(cone), ..) => {
                Ok(Section::straight(cone, [self.longest.clone(), self.shortest.clone()]))
            }
            (_, Some((dynamics, anchor)), Some(outline)) if window.end() > 0 => {
                let (columns, state) = outline.section(dynamics, anchor)?;
                let state = state.into_iter().map(T::adopt).collect::<Option<_>>();
                Ok(Section {
                    columns: columns.into_iter().map(Bound::column).collect(),
                    rows: self.longest.on(&Form::column(size)).into_iter().collect(),
                    state: state.ok_or_else(|| Stop::Unsupported("a flow has no exact solution".into()))?,
                })
            }
            _ => Ok(Section::at_once(size)),
        }
    }

    /// The rows of the polyhedron come first. With `depth`, a last column says how much room all the
    /// gate's aims have.
    pub fn step(&self, gate: &Gate<T>, window: Window, depth: bool) -> Result<Step<T>> {
        let section = cached(&self.sections, window, Section::entries, || self.section(window))?;
        let mut columns: Vec<Column<T>> = [&self.polyhedron.columns[..], &section.columns].concat();
        let mut values = section.state.clone();
        values.extend((0..gate.extras.len()).map(|extra| Form::column(columns.len() + extra)));
        columns.extend(gate.extras.iter().map(|_| Bound::FREE));
        let mut rows = [&self.polyhedron.rows[..], &section.rows].concat();
        rows.extend(
            self.node.entry.rows.iter().filter(|_| self.node.entry.is_lasting).map(|row| row.after(&values)),
        );
        let first = rows.len();
        rows.extend(gate.rows.iter().map(|row| row.after(&values)));
        if depth {
            for &aim in &gate.aims {
                let size = gate.rows[aim].form.terms.iter().map(|(_, factor)| factor.estimate().abs()).sum();
                rows[first + aim].form.terms.extend(T::of(size).map(|size| (columns.len(), size)));
            }
            columns.push(if gate.aims.is_empty() {
                Bound::column(Interval::ZERO)
            } else {
                Bound::NOT_NEGATIVE
            });
        }
        let program = Program { columns, rows };
        self.automaton.charge(program.entries() * if T::IS_EXACT { 100 } else { 20 })?;
        Ok(Step { program, values })
    }
}

/// The size that a range suggests for its coordinate.
pub fn scale_of(range: Interval) -> f64 {
    if range.is_finite() { range.width().max(1e-6 * range.mag()) } else { range.mid().abs().max(1.0) }
}

/// Forgets everything when values of this size would have too many entries.
fn cached<V>(
    cache: &RefCell<HashMap<Window, Rc<V>>>,
    window: Window,
    entries: fn(&V) -> usize,
    make: impl FnOnce() -> Result<V>,
) -> Result<Rc<V>> {
    if let Some(known) = cache.borrow().get(&window) {
        return Ok(known.clone());
    }
    let (value, mut cache) = (Rc::new(make()?), cache.borrow_mut());
    if cache.len() * (entries(&value) + 30) > CACHE_ENTRIES {
        cache.clear();
    }
    cache.insert(window, value.clone());
    Ok(value)
}
