//! Proves a box for the part r of the error that arises during a step.
//!
//! The whole error e = Y·G·η + r obeys e′ = J·e + δ, where δ is the defect of the polynomial and J the
//! mean of the Jacobian on the segment from the polynomial to the run. So
//! r′ = J·r + (J − A)·Y·G·η + (A·Y − Y′)·G·η + δ. A box for r is assumed, J is bounded in the tube that
//! it gives, and a comparison system shows that r stays strictly inside. Then no run can be the first
//! to leave the box.
//!
//! A [tilt](super::tilt) T is one more term of e. It answers for the part of (J − A)·Y·G·η that is linear
//! in the parameters, and adds (J − A)·T and its own defect.

use super::Field;
use super::linear::Image;
use crate::engine::nonlinear::DomainFault;
use crate::engine::taylor::series::{Grid, LANES, Lanes, Series};
use crate::numeric::round::UNIT;

/// The tries for a box, and how much room each leaves.
const TRIES: usize = 4;
const ROOM: f64 = 1.25;
/// The rounds in which bounds within a lane must settle, and their room.
const ROUNDS: usize = 40;
const LANE_ROOM: f64 = 1.02;

pub(super) struct Remainder {
    /// Bounds on |r| for each coordinate.
    pub during: Vec<Lanes>,
    pub at_end: Vec<f64>,
}

pub(super) enum Failure {
    Domain(DomainFault),
    /// The step is too long for the error, or the error too large for any step.
    Unsettled,
}

impl From<DomainFault> for Failure {
    fn from(fault: DomainFault) -> Self {
        Self::Domain(fault)
    }
}

/// All rates are per unit of τ.
pub(super) struct Task<'a> {
    pub field: &'a Field,
    pub grid: &'a Grid,
    pub unit: f64,
    pub image: &'a Image,
    pub tilt: Option<&'a Image>,
    /// For each coordinate, a bound on δ and on the mismatch of the inputs.
    pub defect: &'a [Lanes],
    /// For each slot, how far the step's polynomial is from that at which the slopes were expanded.
    pub offsets: &'a [Lanes],
    /// For each input, how far it may be from its middle.
    pub input_radii: &'a [f64],
}

impl Task<'_> {
    pub fn solve(&self, slopes: &mut Series) -> Result<Remainder, Failure> {
        let (field, n) = (self.field, self.defect.len());
        let reach = |slot: usize| match self.image.reach.get(slot) {
            Some(&reach) => reach,
            None => Lanes::all(self.input_radii[slot - n]),
        };
        let tilt = |slot: usize| self.tilt.and_then(|tilt| tilt.reach.get(slot)).copied().unwrap_or_default();
        slopes.errors[..self.offsets.len()].copy_from_slice(self.offsets);
        slopes.propagate(false)?;
        let near: Vec<Lanes> = field.slopes.outputs.iter().map(|output| slopes.errors[output.1]).collect();
        let (mut assumed, mut gains) = (vec![Lanes::ZERO; n], vec![Lanes::ZERO; near.len()]);
        for _ in 0..TRIES {
            for (slot, &offset) in self.offsets.iter().enumerate() {
                slopes.errors[slot] =
                    (offset + reach(slot) + tilt(slot) + *assumed.get(slot).unwrap_or(&Lanes::ZERO)).padded();
            }
            slopes.propagate(false)?;
            let mut push: Vec<Lanes> =
                self.defect.iter().zip(&self.image.defect).map(|(&a, &b)| a + b).collect();
            push.iter_mut()
                .zip(self.tilt.iter().flat_map(|tilt| &tilt.defect))
                .for_each(|(sum, &more)| *sum += more);
            for (at, (&(row, column), &(factor, node))) in
                field.places.iter().zip(&field.slopes.outputs).enumerate()
            {
                let profile = &slopes.profiles[node];
                // The error is convex along the segment, so its mean is at most that of its ends.
                let error = (near[at] + slopes.errors[node]) * 0.5;
                let rounding = (factor.rad() + 3.0 * UNIT * factor.mag()) * profile.size;
                let spread_with =
                    |part: Lanes| (((part + error) * factor.mag() + rounding) * self.unit).padded();
                let spread = spread_with(profile.deviation);
                push[row] += match self.tilt {
                    Some(_) if column < n => {
                        spread_with(profile.beyond(1)) * reach(column) + spread * tilt(column)
                    }
                    _ => spread * reach(column),
                };
                let scale = self.unit * factor.mid();
                let centre = profile.lo.zip(profile.hi, |lo, hi| match row == column {
                    true => scale * if scale > 0.0 { hi } else { lo },
                    false => (scale * lo).abs().max((scale * hi).abs()),
                });
                gains[at] = centre + spread + (centre.map(f64::abs) + spread) * (4.0 * UNIT);
            }
            let found = self.compare(&gains, &push).ok_or(Failure::Unsettled)?;
            let is_inside = |(found, assumed): (&Lanes, &Lanes)| assumed.less(*found).is_positive();
            if found.during.iter().zip(&assumed).all(is_inside) {
                return Ok(found);
            }
            assumed = found.during.iter().map(|&bound| bound * ROOM).collect();
        }
        Err(Failure::Unsettled)
    }

    /// Bounds the solution of r′ ≤ gains·r + push from r = 0. A gain on the diagonal may be negative.
    fn compare(&self, gains: &[Lanes], push: &[Lanes]) -> Option<Remainder> {
        let (n, width) = (push.len(), self.grid.width);
        let mut found = Remainder { during: vec![Lanes::ZERO; n], at_end: vec![0.0; n] };
        let mut own = vec![Lanes::ZERO; n];
        let mut others = Vec::with_capacity(gains.len());
        for (&(row, column), &gain) in self.field.places.iter().zip(gains).filter(|(place, _)| place.1 < n) {
            if row == column { own[row] = gain } else { others.push((row, column, gain)) }
        }
        let (mut most, mut drive, mut growth) = (vec![0.0; n], vec![0.0; n], vec![(0.0, 0.0); n]);
        for lane in 0..LANES {
            for row in 0..n {
                growth[row] = growth_over(own[row].0[lane] * width)?;
            }
            let start = &found.at_end;
            let end = |row: usize, drive: f64| {
                Lanes::all(growth[row].0 * start[row] + growth[row].1 * width * drive).padded().last()
            };
            most.copy_from_slice(start);
            // Under a constant drive a coordinate is monotone, so it is largest at an end of the lane.
            (0..ROUNDS).find(|_| {
                drive.iter_mut().zip(push).for_each(|(drive, push)| *drive = push.0[lane]);
                others.iter().for_each(|&(row, column, gain)| drive[row] += gain.0[lane] * most[column]);
                let is_settled = (0..n).all(|row| end(row, drive[row]).max(start[row]) < most[row]);
                if !is_settled {
                    (0..n).for_each(|row| most[row] = LANE_ROOM * end(row, drive[row]).max(start[row]));
                }
                is_settled
            })?;
            found.at_end = (0..n).map(|row| end(row, drive[row])).collect();
            found.during.iter_mut().zip(&most).for_each(|(during, &most)| during.0[lane] = most);
        }
        Some(found)
    }
}

/// Upper bounds on exp x and on (exp x − 1)/x, up to rounding.
fn growth_over(x: f64) -> Option<(f64, f64)> {
    if (-1e3..=0.0).contains(&x) {
        Some((1.0 / (1.0 - x + 0.5 * x * x), 1.0 / (1.0 - 0.5 * x)))
    } else {
        let mean = 1.0 + 0.5 * x + 0.25 * x * x;
        (0.0..=1.0).contains(&x).then_some((1.0 + x * mean, mean))
    }
}
