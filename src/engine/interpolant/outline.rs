//! Encloses exp(A·t)·x for all t in a window of length H, and all x in a box.
//!
//! A curve is off its chord by −θ(1 − θ)·H²/2 times a mean of its second derivative. That derivative
//! is exp(A·s) times its value at the start of the window, and |exp(A·s) − I| ≤ drift.

use std::rc::Rc;

use super::Result;
use super::dynamics::{Dynamics, Moment, Window};
use super::lp::Form;
use crate::engine::hybrid::affine::effort::Precision;
use crate::numeric::round::{UNIT, gamma};
use crate::numeric::{BallMatrix, Interval, vector};
use crate::set::{Zonotope, padded};

/// A coordinate beyond this size may be running away.
pub const FAR: f64 = 1e6;

/// A vector of intervals, ready to be multiplied by rows of ball matrices.
struct Operand {
    mid: Vec<f64>,
    /// At least γₙ·|mid| + rad, and |mid| + rad.
    slack: Vec<f64>,
    size: Vec<f64>,
}

impl Operand {
    fn new(entries: &[Interval]) -> Self {
        let rounding = gamma(entries.len() + 1);
        Self {
            mid: entries.iter().map(|entry| entry.mid()).collect(),
            slack: entries.iter().map(|entry| padded(rounding * entry.mag() + entry.rad(), 2)).collect(),
            size: entries.iter().map(|entry| entry.mag()).collect(),
        }
    }

    /// |m·v − fl(m̂·v̂)| ≤ |m̂|·slack + rad m·|v|.
    fn times(&self, mid: &[f64], rad: &[f64]) -> Interval {
        let error = vector::weighted_norm(mid, &self.slack) + vector::weighted_norm(rad, &self.size);
        Interval::around(vector::dot(mid, &self.mid), padded(error, 1))
    }

    fn row(&self, matrix: &BallMatrix, row: usize) -> Interval {
        self.times(matrix.mid.row(row), matrix.rad.row(row))
    }
}

/// The box about a polyhedron, and a point whose run the sections follow to second order.
pub struct Anchor {
    ranges: Vec<Interval>,
    /// The middle of the box with a 1 appended, and without. Unbounded coordinates are 0 in it.
    point: Operand,
    bare: Operand,
    radii: Vec<f64>,
    unbounded: Vec<usize>,
    /// A² times the point.
    bend: Operand,
}

impl Anchor {
    pub fn new(dynamics: &Dynamics, ranges: &[Interval]) -> Self {
        // Errors about the middle of a range that has all but run away would swamp its near end.
        let is_far = |range: &Interval| {
            !range.is_finite()
                || (range.mag() > FAR && range.mag() > FAR.sqrt() * range.mig() && range.mig() > 0.0)
        };
        let bounded = ranges.iter().map(|range| if is_far(range) { Interval::ZERO } else { *range });
        let point: Vec<Interval> =
            bounded.clone().map(|range| range.mid().into()).chain([Interval::ONE]).collect();
        Self {
            ranges: ranges.to_vec(),
            point: Operand::new(&point),
            bare: Operand::new(&point[..ranges.len()]),
            radii: bounded.map(Interval::rad).chain([0.0]).collect(),
            unbounded: (0..ranges.len()).filter(|&index| is_far(&ranges[index])).collect(),
            bend: Operand::new(&dynamics.velocity(&dynamics.velocity(&point))),
        }
    }
}

/// What is known of a section before its program is written.
pub struct Outline {
    /// A box about the section.
    pub ranges: Vec<Interval>,
    /// For each coordinate, about how far the section is from the real states, and how far it has come.
    pub blur: Vec<f64>,
    pub travel: Vec<f64>,
    pub time: Interval,
    window: Window,
    noise: Option<Rc<Zonotope>>,
    /// For each coordinate, the v and e of [`Self::section`].
    lines: Vec<(f64, Interval)>,
    /// For each unbounded coordinate, its column of exp(A·t) throughout the window.
    factors: Vec<Vec<Interval>>,
}

/// A row of M̂, the mean of the matrices at the ends of a window, without the column of the constant.
fn mean_row<'m>([first, last]: &'m [Rc<Moment>; 2], row: usize) -> impl Iterator<Item = f64> + 'm {
    let pairs = first.map.mid.row(row).iter().zip(last.map.mid.row(row));
    pairs.take(first.map.mid.rows() - 1).map(|(a, b)| 0.5 * (a + b))
}

impl Outline {
    /// With the anchor a, M(t)·x = M(t)·a + M̂·(x − a) + (M(t) − M̂)·(x − a). The first term is a chord
    /// plus its curvature, and the chord less v·τ lies between its values at the ends.
    pub fn new(
        dynamics: &Dynamics,
        anchor: &Anchor,
        window: Window,
        precision: Precision,
        scales: &[f64],
    ) -> Result<Self> {
        let (flow, size) = (&dynamics.flow, anchor.ranges.len());
        flow.meter.charge(5 * size * size + 200 * size)?;
        let moments = [dynamics.moment(window.start)?, dynamics.moment(window.end())?];
        let (first, last) = (&moments[0], &moments[1]);
        let times = [window.start, window.end()].map(|ticks| flow.duration(ticks));
        let (time, noise) = (times[0].hull(times[1]), flow.noise(window.end(), precision)?);
        let weight = flow.duration(window.length).square() * Interval::new(-0.125, 0.0);
        let step = if window.length > 0 { Some(flow.step(window.length)?) } else { None };
        // How far a row's second derivative may move, given the sizes of all of them at the start.
        let drift = |row: usize, sizes: &[f64]| {
            step.as_ref().map_or(0.0, |step| vector::weighted_norm(step.drift.row(row), sizes))
        };
        let bow = |row: usize, sizes: &[f64]| {
            weight * Interval::symmetric(padded(sizes[row] + drift(row, sizes), 1))
        };

        let bends: Vec<Interval> = (0..=size).map(|row| anchor.bend.row(&first.map, row)).collect();
        let bend_sizes: Vec<f64> = bends.iter().map(|bend| bend.mag()).collect();
        let spreads: Vec<f64> =
            (0..=size).map(|row| vector::weighted_norm(first.bend.row(row), &anchor.radii)).collect();
        let whole_column = |&column: &usize| {
            let sizes: Vec<f64> = (0..=size).map(|row| first.bend[(row, column)]).collect();
            let entry = |row: usize| {
                let chord = first.map.entry(row, column).hull(last.map.entry(row, column));
                let whole = if dynamics.links.exist(row, column) { chord + bow(row, &sizes) } else { chord };
                whole.intersect(dynamics.links.sign(row, column)).unwrap_or(whole)
            };
            (0..size).map(entry).collect()
        };
        let factors: Vec<Vec<Interval>> = anchor.unbounded.iter().map(whole_column).collect();

        let (mut ranges, mut blur) = (Vec::with_capacity(size), vec![0.0; size]);
        let (mut travel, mut lines) = (vec![0.0; size], vec![(0.0, Interval::ZERO); size]);
        let (mut mean, mut turn) = (Vec::with_capacity(size), Vec::with_capacity(size));
        for row in 0..size {
            if let Some(rate) = dynamics.steady[row] {
                ranges.push(anchor.ranges[row] + rate * time);
                travel[row] = rate.mag() * time.hi();
                continue;
            }
            mean.clear();
            mean.extend(mean_row(&moments, row));
            turn.clear();
            turn.extend(first.map.mid.row(row).iter().zip(last.map.mid.row(row)).map(|(a, b)| 0.5 * (a - b)));
            // On the chord, |M(t) − M̂| ≤ |M₀ − M₁|/2 + rad M₀ + rad M₁ + the rounding of M̂.
            let weigh = |entries: &[f64]| vector::weighted_norm(entries, &anchor.radii);
            let width = weigh(&mean);
            let turning = weigh(&turn) + weigh(first.map.rad.row(row)) + weigh(last.map.rad.row(row));
            let curvature = weight * bends[row].widen(drift(row, &bend_sizes)) + bow(row, &spreads);
            let mut rest = curvature.widen(padded(turning + 2.0 * UNIT * width, 6));
            let mut reach = Interval::symmetric(width);

            let ends = moments.each_ref().map(|end| anchor.point.row(&end.map, row));
            let slope = (ends[1].mid() - ends[0].mid()) / time.width();
            let slope = if window.length > 0 && slope.is_finite() { slope } else { 0.0 };
            // What the inputs add by the end of the window holds what they add earlier, as 0 is an input.
            if let Some(noise) = &noise {
                rest += Interval::around(noise.centre()[row], noise.radius()[row]);
                reach = reach.widen(noise.deviation(row));
                blur[row] = time.width() * vector::weighted_norm(&mean, &dynamics.pushes);
                travel[row] = noise.deviation(row);
            }
            for (&column, factors) in anchor.unbounded.iter().zip(&factors) {
                reach += factors[row] * anchor.ranges[column];
                let scale = scales[column].max(anchor.ranges[column].mid().abs());
                blur[row] += factors[row].rad() * scale;
                travel[row] += (factors[row].mid() - f64::from(row == column)).abs() * scale;
            }
            let chord = (ends[0] - times[0] * slope).hull(ends[1] - times[1] * slope);
            let error = chord + rest - anchor.bare.times(&mean, &[]);
            ranges.push(ends[0].hull(ends[1]) + rest + reach);
            blur[row] += (error.rad() - noise.as_ref().map_or(0.0, |noise| noise.radius()[row])).abs();
            travel[row] += (ends[1].mid() - anchor.point.mid[row]).abs() + width;
            lines[row] = (slope, error);
        }
        if window.start == 0 {
            keep_monotonic(&mut ranges, dynamics, anchor);
        }
        Ok(Self { ranges, blur, travel, time, window, noise, lines, factors })
    }

    pub fn entries(&self) -> usize {
        self.lines.len() * (3 + self.factors.len() + self.noise.as_ref().map_or(0, |noise| noise.width() / 2))
    }

    /// The state is M̂·x + v·τ + e + G·ξ, where the further columns are τ, e and the symbols ξ of what the
    /// inputs add. An unbounded coordinate of x has its intervals of factors in place of M̂.
    pub fn section(
        &self,
        dynamics: &Dynamics,
        anchor: &Anchor,
    ) -> Result<(Vec<Interval>, Vec<Form<Interval>>)> {
        let size = self.lines.len();
        let moments = [dynamics.moment(self.window.start)?, dynamics.moment(self.window.end())?];
        let noise = &self.noise;
        let mut columns = vec![self.time];
        columns.extend(self.lines.iter().map(|(_, error)| error));
        columns.extend(noise.iter().flat_map(|noise| vec![Interval::UNIT_BALL; noise.width()]));
        let coordinate = |row: usize| {
            let mut terms = Vec::new();
            if let Some(rate) = dynamics.steady[row] {
                terms.extend([(row, Interval::ONE), (size, rate)]);
            } else {
                terms.reserve(size + 2);
                terms.extend(mean_row(&moments, row).map(Interval::point).enumerate());
                anchor
                    .unbounded
                    .iter()
                    .zip(&self.factors)
                    .for_each(|(&column, all)| terms[column].1 = all[row]);
                terms.extend([(size, self.lines[row].0.into()), (size + 1 + row, Interval::ONE)]);
                let pushes = noise.iter().flat_map(|noise| noise.generators().row(row));
                terms.extend((2 * size + 1..).zip(pushes.map(|&push| Interval::point(push))));
            }
            terms.retain(|(_, factor)| !factor.is_zero());
            Form { terms, constant: Interval::ZERO }
        };
        Ok((columns, (0..size).map(coordinate).collect()))
    }
}

/// In a first window, a coordinate whose rate keeps its sign does not go back behind where it started.
fn keep_monotonic(ranges: &mut [Interval], dynamics: &Dynamics, anchor: &Anchor) {
    for (row, start) in anchor.ranges.iter().enumerate() {
        let rate = dynamics.rates[row].over(ranges);
        let lo = if rate.lo() >= 0.0 { start.lo() } else { f64::NEG_INFINITY };
        let hi = if rate.hi() <= 0.0 { start.hi() } else { f64::INFINITY };
        ranges[row] = ranges[row].intersect(Interval::new(lo, hi)).unwrap_or(ranges[row]);
    }
}
