//! Bounds for a system that switches too freely for its jumps to be followed.
//!
//! Guards and invariants are dropped, and every flow is written as x′ = Ā·x + B·u + w with the mean
//! matrix Ā. While each |wᵣ| ≤ Wᵣ, the response of Ā bounds every form, among them the rows of
//! (A − Ā)·x that make up w. If that bound is strictly below W, then w cannot be the first to
//! reach W, so it never does.

use std::rc::Rc;

use super::effort::{Precision, Stop};
use super::flow::{Flow, LONGEST, Timebase};
use super::initial::Start;
use super::mode::{Automaton, Mode};
use super::report::Bounds;
use super::span::{Point, Span};
use crate::engine::Slice;
use crate::numeric::{BallMatrix, Interval, Matrix, vector};
use crate::set::{Constrained, Form, LinearMap, Zonotope, padded};

const MOST_MODES: usize = 64;
const MOST_PIECES: usize = 4000;
/// The error of the quadrature, as a share of a response's peak.
const QUADRATURE: f64 = 2e-4;
/// Without a horizon, responses are followed until the mean flow has shrunk every state this much.
const DECAY: f64 = 1e-6;

/// Whether a run can switch to another mode and back at will, from the start.
pub fn is_unguarded(automaton: &Automaton, starts: &[Start]) -> Result<bool, Stop> {
    let free_targets = |locations: &[usize]| {
        let mode = automaton.mode(locations)?;
        let free =
            automaton.jumps(&mode)?.iter().filter(|jump| jump.guard.is_empty() && jump.target != locations);
        Ok::<Vec<Vec<usize>>, Stop>(free.map(|jump| jump.target.clone()).collect())
    };
    let Some(start) = starts.first() else { return Ok(false) };
    let targets = free_targets(&start.locations)?;
    Ok(targets.iter().any(|target| free_targets(target).is_ok_and(|back| back.contains(&start.locations))))
}

/// `None` if the method does not apply, or if `must_be_safe` and it does not prove the property.
pub fn bound(automaton: &Automaton, starts: &[Start], must_be_safe: bool) -> Result<Option<Bounds>, Stop> {
    match attempt(automaton, starts, must_be_safe) {
        // A mode that is only reachable without the guards may be anything.
        Err(Stop::Unsupported(_) | Stop::Imprecise(_)) => Ok(None),
        outcome => outcome,
    }
}

fn attempt(automaton: &Automaton, starts: &[Start], must_be_safe: bool) -> Result<Option<Bounds>, Stop> {
    let layout = automaton.layout;
    let Some((modes, kept)) = modes_and_coordinates(automaton, starts)? else { return Ok(None) };
    let Some(mut system) = Mean::new(automaton, &modes, &kept, starts)? else { return Ok(None) };
    let mut watch = |form: &Form| system.watch(form, &kept, layout.time());
    let observed: Vec<Vec<_>> =
        modes.iter().map(|mode| mode.observations.iter().map(&mut watch).collect()).collect();
    let regions = modes.iter().flat_map(|mode| &mode.forbidden).filter(|_| must_be_safe);
    let regions: Vec<Vec<_>> =
        regions.map(|region| region.iter().map(|condition| watch(&condition.form)).collect()).collect();
    let Some(pieces) = system.solve()? else { return Ok(None) };

    let value = |watched: &Option<Watched>, piece: &Piece| match watched {
        Some(watched) => piece.ranges[watched.form] + watched.time_factor * piece.time,
        None => Interval::ENTIRE,
    };
    let is_missed =
        |region: &Vec<_>| pieces.iter().all(|piece| region.iter().any(|each| value(each, piece).lo() > 0.0));
    if !regions.iter().all(is_missed) {
        return Ok(None);
    }
    let slice = |piece: &Piece| {
        let over_modes =
            |index: usize| observed.iter().map(|mode| value(&mode[index], piece)).reduce(Interval::hull);
        Slice {
            time: piece.time,
            values: (0..layout.goal.observations.len()).filter_map(over_modes).collect(),
        }
    };
    let slices: Vec<Slice> = pieces.iter().map(slice).collect();
    let ranges = (0..layout.goal.observations.len()).map(|index| {
        let over = |slices: &mut dyn Iterator<Item = &Slice>| {
            slices.map(|slice| slice.values[index]).reduce(Interval::hull)
        };
        let is_last = |slice: &&Slice| {
            layout.is_sampled() || layout.horizon.is_some_and(|end| slice.time.hi() >= end.enclosure().lo())
        };
        [over(&mut slices.iter()), over(&mut slices.iter().filter(is_last))]
    });
    Ok(Some(Bounds {
        ranges: ranges.collect(),
        slices: if layout.goal.slices.is_some() { slices } else { Vec::new() },
    }))
}

type Modes<'a> = Vec<Rc<Mode<'a>>>;

/// All modes that jumps lead to, and the coordinates that matter, if no jump changes them.
fn modes_and_coordinates<'a>(
    automaton: &Automaton<'a>,
    starts: &[Start],
) -> Result<Option<(Modes<'a>, Vec<usize>)>, Stop> {
    let layout = automaton.layout;
    let mut waiting: Vec<Vec<usize>> = starts.iter().map(|start| start.locations.clone()).collect();
    let (mut modes, mut is_smooth): (Modes, _) = (Vec::new(), vec![true; layout.size()]);
    while let Some(locations) = waiting.pop() {
        if modes.iter().all(|mode| mode.scope.locations != locations) {
            let mode = automaton.mode(&locations)?;
            for jump in automaton.jumps(&mode)? {
                is_smooth
                    .iter_mut()
                    .zip(jump.reset.copied())
                    .for_each(|(is_smooth, is_copied)| *is_smooth &= is_copied);
                waiting.push(jump.target.clone());
            }
            modes.push(mode);
        }
        if modes.len() > MOST_MODES {
            return Ok(None);
        }
    }
    let asked = modes
        .iter()
        .flat_map(|mode| mode.forbidden.iter().flatten().map(|each| &each.form).chain(&mode.observations));
    let is_state = |index: &usize| is_smooth[*index] && *index != layout.time();
    let mut needed: Vec<usize> =
        asked.flat_map(|form| &form.terms).map(|term| term.0).filter(is_state).collect();
    let mut kept = Vec::new();
    while let Some(index) = needed.pop() {
        if !is_state(&index) {
            return Ok(None);
        }
        if !kept.contains(&index) {
            kept.push(index);
            needed.extend(modes.iter().flat_map(|mode| &mode.rates[index].terms).map(|term| term.0));
        }
    }
    kept.sort_unstable();
    Ok((!kept.is_empty()).then_some((modes, kept)))
}

/// A form of the states, by its place among the watched ones, plus a multiple of the time.
struct Watched {
    form: usize,
    time_factor: Interval,
}

/// The forms over a stretch of time.
struct Piece {
    time: Interval,
    /// With the inputs, and at first without the disturbances.
    ranges: Vec<Interval>,
    /// For each form and each disturbance, the most that a disturbance of size 1 has added by the end.
    gains: Matrix,
}

/// The mean system, over the kept coordinates and the constant 1.
struct Mean<'a> {
    flow: Flow<'a>,
    initial: Zonotope,
    /// A column for each input, then one for each disturbance.
    columns: BallMatrix,
    /// For each disturbance, the forms whose magnitudes bound it.
    disturbances: Vec<Vec<usize>>,
    forms: Vec<Form>,
    horizon: Option<f64>,
}

impl<'a> Mean<'a> {
    fn new(
        automaton: &Automaton<'a>,
        modes: &Modes,
        kept: &[usize],
        starts: &[Start],
    ) -> Result<Option<Self>, Stop> {
        let layout = automaton.layout;
        let all: Vec<usize> = kept.iter().copied().chain([layout.unit()]).collect();
        let (size, unit) = (all.len(), kept.len());
        let flows: Vec<&Flow> =
            modes.iter().filter(|mode| !mode.scope.mode.urgent).map(|mode| &mode.flow).collect();
        let Some(first) = flows.first() else { return Ok(None) };
        let matrices: Vec<BallMatrix> = flows.iter().map(|flow| flow.matrix.enclosure()).collect();
        let mean = Matrix::from_fn(size, size, |row, column| {
            let each = matrices.iter().map(|matrix| matrix.mid[(all[row], all[column])].into());
            each.reduce(Interval::hull).map_or(0.0, Interval::mid)
        });

        let hull_of = |index: &usize| {
            starts.iter().map(|start| start.set.coordinates[*index].range()).reduce(Interval::hull)
        };
        let initial = match starts {
            [only] => Zonotope::from_rows(
                &all.iter().map(|&index| only.set.coordinates[index].clone()).collect::<Vec<_>>(),
            ),
            _ => Constrained::from_box(&all.iter().filter_map(hull_of).collect::<Vec<_>>()).hull(),
        };
        // Inputs that differ between the modes count as disturbances.
        let has_same_inputs =
            flows.iter().all(|flow| flow.inputs == first.inputs) && layout.parameters.is_empty();
        let shared = first.inputs.as_ref().filter(|_| has_same_inputs);
        let count = shared.map_or(0, |inputs| inputs.mid.columns());
        let columns =
            BallMatrix::from_fn(size, count + unit, |row, column| match shared.filter(|_| column < count) {
                Some(inputs) if row < unit => inputs.entry(all[row], column),
                _ => f64::from(count + row == column).into(),
            });
        let (mut forms, mut disturbances) = (Vec::new(), Vec::new());
        for row in 0..unit {
            let first_form = forms.len();
            for (flow, matrix) in flows.iter().zip(&matrices) {
                let difference = |column: usize| matrix.entry(all[row], all[column]) - mean[(row, column)];
                let mut form = Form {
                    terms: (0..unit).map(|column| (column, difference(column))).collect(),
                    constant: difference(unit),
                };
                if let Some(inputs) = flow.inputs.as_ref().filter(|_| !has_same_inputs) {
                    form.constant += (0..inputs.mid.columns())
                        .map(|input| inputs.entry(all[row], input) * Interval::UNIT_BALL)
                        .sum::<Interval>();
                }
                forms.push(form);
            }
            disturbances.push((first_form..forms.len()).collect());
        }
        let horizon = layout.horizon.map(|_| layout.last_time());
        let is_still = (0..size).map(|row| row == unit).collect();
        let matrix = LinearMap::new(mean.into(), Vec::new(), Rc::default());
        let flow = Flow::new(matrix, is_still, None, Timebase::Dense, horizon, automaton.meter);
        Ok(Some(Self { flow, initial, columns, disturbances, forms, horizon }))
    }

    /// `None` if the form has a coordinate that is not kept.
    fn watch(&mut self, form: &Form, kept: &[usize], time: usize) -> Option<Watched> {
        let states = form.terms.iter().filter(|(index, _)| *index != time);
        let terms = states
            .map(|(index, factor)| Some((kept.binary_search(index).ok()?, *factor)))
            .collect::<Option<_>>()?;
        let own = Form { terms, constant: form.constant };
        let place = self.forms.iter().position(|known| *known == own).unwrap_or_else(|| {
            self.forms.push(own);
            self.forms.len() - 1
        });
        let time_factor = form.terms.iter().filter(|(index, _)| *index == time).map(|term| term.1).sum();
        Some(Watched { form: place, time_factor })
    }

    /// The ranges of the forms over all time, if the disturbances can be bounded.
    fn solve(mut self) -> Result<Option<Vec<Piece>>, Stop> {
        let states = self.flow.size() - 1;
        let (ticks, decay) = match self.horizon {
            Some(end) => ((Interval::point(end) / self.flow.tick).hi().ceil() as u64, 0.0),
            None => match self.settling_time()? {
                Some(found) => found,
                None => return Ok(None),
            },
        };
        let first_coordinate = self.forms.len();
        self.forms.extend((0..states).map(Form::coordinate));
        let coefficient = |form: usize, index: usize| {
            self.forms[form].terms.iter().filter(|term| term.0 == index).map(|term| term.1).sum()
        };
        let mut sums = Sums {
            linear: BallMatrix::from_fn(self.forms.len(), states + 1, coefficient),
            pieces: Vec::new(),
            totals: Matrix::zeros(self.forms.len(), self.columns.mid.columns()),
            peaks: Matrix::zeros(states + 1, self.columns.mid.columns()),
            free_peaks: vec![0.0; states],
            longest: ticks / 128,
        };
        self.integrate(&self.responses(self.initial.clone(), self.columns.clone()), 0, ticks, &mut sums)?;
        let mut pieces = sums.pieces;

        // After T, x(t) = exp(Ā·T)·(x(t − T) − x(0)) + a state of the last piece. So all of it lies in
        // that piece, widened by 2·decay times a bound on the states, which is one more disturbance.
        self.disturbances.push((first_coordinate..self.forms.len()).collect());
        let ones = vec![1.0; states];
        for piece in &mut pieces {
            for (index, form) in self.forms.iter().enumerate() {
                piece.gains[(index, states)] = padded(2.0 * decay * form.weigh(&ones), 2);
            }
        }
        if let Some(last) = pieces.last_mut().filter(|_| self.horizon.is_none()) {
            last.time = Interval::new(last.time.lo(), f64::INFINITY);
        }
        let range = |piece: &Piece, form: usize, sizes: &[f64]| {
            piece.ranges[form].widen(vector::weighted_norm(piece.gains.row(form), sizes))
        };
        let mut sizes = vec![0.0; self.disturbances.len()];
        for _ in 0..200 {
            self.flow.meter.charge(10 * pieces.len() * self.forms.len() * sizes.len())?;
            let largest = |forms: &Vec<usize>| {
                vector::largest(
                    pieces
                        .iter()
                        .flat_map(|piece| forms.iter().map(|&form| range(piece, form, &sizes).mag())),
                )
            };
            let needed: Vec<f64> = self.disturbances.iter().map(largest).collect();
            if needed.iter().zip(&sizes).all(|(needed, assumed)| needed < assumed) {
                for piece in &mut pieces {
                    piece.ranges = (0..self.forms.len()).map(|form| range(piece, form, &sizes)).collect();
                }
                return Ok(Some(pieces));
            }
            sizes = needed.iter().map(|needed| needed * 1.0002 + 1e-100).collect();
        }
        Ok(None)
    }

    /// A number of ticks T, and a bound on ‖exp(Ā·T)‖ that is small.
    fn settling_time(&self) -> Result<Option<(u64, f64)>, Stop> {
        let states = self.flow.size() - 1;
        for ticks in std::iter::successors(Some(self.flow.pace), |ticks| Some(2 * ticks))
            .take_while(|ticks| *ticks < LONGEST)
        {
            let whole = self.flow.step(ticks)?.map.enclosure();
            let norm = BallMatrix::from_fn(states, states, |row, column| whole.entry(row, column)).row_norm();
            if norm <= DECAY {
                return Ok(Some((ticks, norm)));
            }
        }
        Ok(None)
    }

    fn responses(&self, free: Zonotope, columns: BallMatrix) -> Responses {
        Responses {
            free: free.into(),
            second: self.flow.square.enclosure().product(&columns).magnitudes(),
            columns,
        }
    }

    fn integrate(&self, start: &Responses, from: u64, ticks: u64, sums: &mut Sums) -> Result<(), Stop> {
        if sums.pieces.len() > MOST_PIECES {
            return Err(Stop::Imprecise(String::new()));
        }
        let (flow, size) = (&self.flow, self.flow.size());
        let (span, step, duration) =
            (Span::new(flow, &start.free, ticks, Precision(0))?, flow.step(ticks)?, flow.duration(ticks));
        // A response is off its chord by at most H²/8·(I + drift)·|A²·column|.
        let eighth = (duration.square() * 0.125).hi();
        let curvature =
            step.drift.product(&start.second).zip(&start.second, |a, b| padded(eighth * (a + b), size + 3));
        if !sums.is_smooth(start, &span, &curvature) && ticks > flow.pace >> 6 && ticks > 1
            || ticks > sums.longest.max(1)
        {
            let half = ticks.next_power_of_two() / 2;
            self.integrate(start, from, half, sums)?;
            let columns = flow.step(half)?.map.enclosure().product(&start.columns);
            let middle = self.responses(flow.advance(&start.free.set, half, Precision(0))?, columns);
            return self.integrate(&middle, from + half, ticks - half, sums);
        }
        // The magnitude of a chord is convex, so the trapezoid is above its integral.
        let [first, last] = [&start.columns, &step.map.enclosure().product(&start.columns)]
            .map(|end| sums.linear.product(end).magnitudes());
        let heights = first
            .zip(&last, |a, b| 0.5 * (a + b))
            .zip(&sums.linear.magnitudes().product(&curvature), |a, b| a + b);
        sums.totals =
            sums.totals.zip(&heights, |total, height| padded(total + duration.hi() * height, size + 5));

        let inputs = start.columns.mid.columns() - self.disturbances.len();
        let range = |(index, form)| {
            sums.totals.row(index)[..inputs].iter().fold(span.range(form), |range, &total| range.widen(total))
        };
        let gain =
            |form: usize, column: usize| sums.totals.row(form).get(inputs + column).copied().unwrap_or(0.0);
        let gains = Matrix::from_fn(self.forms.len(), self.disturbances.len() + 1, gain);
        let time = flow.duration(from).hull(flow.duration(from + ticks));
        sums.pieces.push(Piece { time, ranges: self.forms.iter().enumerate().map(range).collect(), gains });
        Ok(())
    }
}

/// Where the mean flow has taken the initial set and the columns.
struct Responses {
    free: Point,
    columns: BallMatrix,
    /// The magnitudes of the columns' second derivatives.
    second: Matrix,
}

struct Sums {
    /// The forms without their constants.
    linear: BallMatrix,
    pieces: Vec<Piece>,
    /// For each form and column, the integral so far of the magnitude of its response.
    totals: Matrix,
    /// The largest magnitudes so far, of the columns and of the initial set.
    peaks: Matrix,
    free_peaks: Vec<f64>,
    longest: u64,
}

impl Sums {
    /// Updates the peaks, and says whether the curvatures are small against them.
    fn is_smooth(&mut self, start: &Responses, free: &Span, curvature: &Matrix) -> bool {
        let is_small = |curvature: f64, peak: f64| curvature <= QUADRATURE * peak + 1e-60;
        self.peaks = self.peaks.zip(&start.columns.mid, |peak, entry| peak.max(entry.abs()));
        for (index, peak) in self.free_peaks.iter_mut().enumerate() {
            *peak = peak.max(free.start.coordinate_range(index).mag());
        }
        curvature
            .entries()
            .iter()
            .zip(self.peaks.entries())
            .all(|(&curvature, &peak)| is_small(curvature, peak))
            && self
                .free_peaks
                .iter()
                .enumerate()
                .all(|(index, &peak)| is_small(free.curvature(&Form::coordinate(index)), peak))
    }
}
