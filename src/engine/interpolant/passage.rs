//! The states of a stay that pass a gate. Windows of time are halved where a question needs it.

use std::cmp::Ordering;
use std::collections::{BTreeSet, BinaryHeap, HashMap};
use std::rc::Rc;

use super::Result;
use super::dynamics::Window;
use super::exit::Gate;
use super::lp::{Bound, Coefficient, Form, Optimum, Solver};
use super::stay::Stay;

/// Entries that the programs of one passage may hold, after which windows are no longer halved.
const MOST_ENTRIES: usize = 2_000_000;
/// A window of so few ticks has no error but rounding.
const SHORTEST: u64 = 256;

pub struct Passage<'p, 's, 'a, T: Coefficient> {
    pub stay: &'p Stay<'s, 'a, T>,
    gate: Rc<Gate<T>>,
    has_depth: bool,
    /// `None` for a window in which no state passes.
    pieces: HashMap<Window, Option<Piece<T>>>,
    entries: usize,
}

struct Piece<T: Coefficient> {
    solver: T::Solver,
    /// The columns of the gate, then the depth, then the time, in the columns of the program.
    values: Vec<Form<T>>,
    entries: usize,
}

/// The largest value of an objective, and the window that has it.
pub struct Support<T> {
    pub optimum: Optimum<T>,
    pub window: Window,
    /// About how much of it is due to the window's length.
    pub loss: f64,
}

/// Orders windows by a bound on the objective, and among equals prefers one that has been solved.
struct Candidate<T> {
    height: f64,
    window: Window,
    solved: Option<Support<T>>,
}

impl<'p, 's, 'a, T: Coefficient> Passage<'p, 's, 'a, T> {
    pub fn new(stay: &'p Stay<'s, 'a, T>, gate: &Rc<Gate<T>>, has_depth: bool) -> Self {
        Self { stay, gate: gate.clone(), has_depth, pieces: HashMap::new(), entries: 0 }
    }

    /// The objective for the room that the gate's aims have, if the passage has depth.
    pub fn depth(&self) -> Form<T> {
        Form::column(self.stay.ranges.len() + self.gate.extras.len())
    }

    /// The objective for the time since the stay began.
    pub fn dwell(&self) -> Form<T> {
        Form::column(self.stay.ranges.len() + self.gate.extras.len() + 1)
    }

    fn piece(&mut self, window: Window) -> Result<Option<&mut Piece<T>>> {
        if !self.pieces.contains_key(&window) {
            let mut piece = None;
            if !self.stay.misses(&self.gate, window)? {
                let mut step = self.stay.step(&self.gate, window, self.has_depth)?;
                let (entries, size) = (step.program.entries(), self.stay.ranges.len());
                let terms: usize = step.values.iter().map(|value| value.terms.len()).sum();
                step.values.extend([step.program.columns.len() - 1, size].map(Form::column));
                piece =
                    step.program.solver().ok().map(|solver| Piece { solver, values: step.values, entries });
                self.entries += if piece.is_some() { entries + 2 * terms + 200 } else { 10 };
            }
            self.pieces.insert(window, piece);
        }
        Ok(self.pieces.get_mut(&window).and_then(Option::as_mut))
    }

    fn may_halve(&self, window: Window) -> bool {
        self.stay.dynamics().is_some() && window.length > SHORTEST && self.entries < MOST_ENTRIES
    }

    /// False only if no state passes in the window. It looks for a part whose error is small.
    fn is_passed(&mut self, window: Window) -> Result<bool> {
        if self.piece(window)?.is_none() {
            return Ok(false);
        }
        let named = self.gate.rows.iter().flat_map(|row| &row.form.terms).map(|(column, _)| *column);
        let named = named.filter(|column| *column < self.stay.ranges.len());
        if !self.may_halve(window) || self.stay.is_sharp(window, self.stay.mode.tolerance(), named)? {
            return Ok(true);
        }
        let [first, second] = self.stay.halve(window);
        let is_passed = self.is_passed(first)? || self.is_passed(second)?;
        if !is_passed {
            self.pieces.insert(window, None);
        }
        Ok(is_passed)
    }

    /// The parts of the stay's windows within `span` in which states may pass, grouped into stretches
    /// without a gap or a separator.
    pub fn stretches(&mut self, span: Window, separators: &BTreeSet<u64>) -> Result<Vec<Vec<Window>>> {
        if span.length == 0 {
            return Ok(vec![vec![span]]);
        }
        let mut stretches: Vec<Vec<Window>> = Vec::new();
        let mut open: Vec<Window> = self.stay.windows.iter().rev().copied().collect();
        while let Some(window) = open.pop() {
            if window.end() <= span.start || span.end() <= window.start || self.piece(window)?.is_none() {
                continue;
            }
            let is_cut = separators.range(window.start + 1..).next().is_some_and(|cut| *cut < window.end());
            if (is_cut || window.start < span.start || span.end() < window.end()) && self.may_halve(window) {
                open.extend(self.stay.halve(window).into_iter().rev());
            } else if self.is_passed(window)? {
                let goes_on = |stretch: &&mut Vec<Window>| {
                    stretch.last().is_some_and(|last| last.end() == window.start)
                        && !separators.contains(&window.start)
                };
                match stretches.last_mut().filter(goes_on) {
                    Some(stretch) => stretch.push(window),
                    None => stretches.push(vec![window]),
                }
            }
        }
        Ok(stretches)
    }

    /// The objective is in the columns of the gate. `None` if no state passes in the window.
    pub fn solve(&mut self, window: Window, objective: &Form<T>) -> Result<Option<Support<T>>> {
        let (stay, size) = (self.stay, self.stay.ranges.len());
        let Some(piece) = self.piece(window)? else { return Ok(None) };
        let weight = if T::IS_EXACT { 60 } else { 5 };
        stay.automaton.charge(weight * (piece.entries + objective.terms.len() * size))?;
        let optimum = piece.solver.maximise(&objective.after(&piece.values));
        let loss = stay.outline(window)?.filter(|_| window.length > 0).map_or(0.0, |outline| {
            let errors = optimum.residual[size + 1..]
                .iter()
                .zip(&outline.blur)
                .filter(|(weight, _)| !weight.is_zero());
            errors.map(|(weight, blur)| weight.estimate().abs() * blur).sum()
        });
        Ok(Some(Support { optimum, window, loss }))
    }

    /// Bounds the objective over all the windows. The window with the highest bound is halved until
    /// `suffices` accepts that bound and its loss.
    pub fn support(
        &mut self,
        windows: &[Window],
        objective: &Form<T>,
        suffices: &dyn Fn(f64, f64) -> bool,
    ) -> Result<Option<Support<T>>> {
        if self.entries > MOST_ENTRIES / 2 {
            self.pieces.retain(|_, piece| piece.is_none());
            self.entries = 0;
        }
        let mut open = BinaryHeap::new();
        for &window in windows {
            open.push(self.candidate(window, objective, f64::INFINITY)?);
        }
        while let Some(Candidate { height, window, solved }) = open.pop() {
            match solved {
                None => open.extend(self.solve(window, objective)?.map(|support| {
                    let height = support.optimum.bound.height().min(height);
                    Candidate { height, window, solved: Some(support) }
                })),
                Some(mut support) => {
                    if !self.may_halve(window) || height == f64::INFINITY || suffices(height, support.loss) {
                        if !T::IS_EXACT {
                            support.optimum.bound = Bound::of(height);
                        }
                        return Ok(Some(support));
                    }
                    for half in self.stay.halve(window) {
                        open.push(self.candidate(half, objective, height)?);
                    }
                }
            }
        }
        Ok(None)
    }

    /// `known` is a bound on the objective in the window.
    fn candidate(&self, window: Window, objective: &Form<T>, known: f64) -> Result<Candidate<T>> {
        let boxed = self.stay.outline(window)?.map_or(known, |outline| objective.over(&outline.ranges).hi());
        Ok(Candidate { height: boxed.min(known), window, solved: None })
    }

    /// Whether the window can be halved, and is too long for the tolerance of some coordinate.
    pub fn is_blurred(&self, window: Window) -> Result<bool> {
        let all = 0..self.stay.ranges.len();
        Ok(self.may_halve(window) && !self.stay.is_sharp(window, self.stay.mode.tolerance(), all)?)
    }

    /// The stay's windows, halved until none is blurred or longer than `longest`.
    pub fn leaves(&mut self, longest: u64) -> Result<Vec<Window>> {
        let (mut leaves, mut open) = (Vec::new(), self.stay.windows.clone());
        while let Some(window) = open.pop() {
            if self.piece(window)?.is_none() {
                continue;
            } else if (window.length > longest && self.may_halve(window)) || self.is_blurred(window)? {
                open.extend(self.stay.halve(window));
            } else {
                leaves.push(window);
            }
        }
        Ok(leaves)
    }
}

impl<T> Ord for Candidate<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.height.total_cmp(&other.height))
            .then(self.solved.is_some().cmp(&other.solved.is_some()))
            .then(other.window.length.cmp(&self.window.length))
    }
}

impl<T> PartialOrd for Candidate<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Candidate<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Candidate<T> {}
