//! The response of the mean flow to the initial set, the inputs and the disturbances.

use std::rc::Rc;

use super::Modes;
use crate::engine::zonotope::effort::{Precision, Stop};
use crate::engine::zonotope::flow::{Flow, LONGEST, Timebase};
use crate::engine::zonotope::initial::Start;
use crate::engine::zonotope::mode::Automaton;
use crate::engine::zonotope::span::{Point, Span};
use crate::numeric::{BallMatrix, Interval, Matrix, vector};
use crate::set::{Constrained, Form, LinearMap, Zonotope, padded};

const MOST_PIECES: usize = 4000;
/// The error of the quadrature, as a share of a response's peak.
const QUADRATURE: f64 = 2e-4;
/// Without a horizon, responses are followed until the mean flow has shrunk every state this much.
const DECAY: f64 = 1e-6;

/// A form of the states, by its place among the watched ones, plus a multiple of the time.
pub struct Watched {
    pub form: usize,
    pub time_factor: Interval,
}

/// The forms over a stretch of time.
pub struct Piece {
    pub time: Interval,
    /// With the inputs, and at first without the disturbances.
    pub ranges: Vec<Interval>,
    /// For each form and each disturbance, the most that a disturbance of size 1 has added by the end.
    gains: Matrix,
}

/// The mean system, over the kept coordinates and the constant 1.
pub struct Mean<'a> {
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
    pub fn new(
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
    pub fn watch(&mut self, form: &Form, kept: &[usize], time: usize) -> Option<Watched> {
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
    pub fn solve(mut self) -> Result<Option<Vec<Piece>>, Stop> {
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
