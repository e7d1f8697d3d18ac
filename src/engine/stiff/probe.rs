//! Tells stiff problems from others, by what limits the steps of an explicit method.

use crate::engine::nonlinear::Dynamics;
use crate::numeric::{Interval, vector};

const TOLERANCE: f64 = 1e-3;
const MOST_STEPS: usize = 12_000;
/// With this many steps at the limit of stability, an implicit method is the quicker.
const MANY_STEPS: usize = 1000;
/// The method is stable for steps of up to 2.5 over the largest eigenvalue.
const NEAR_LIMIT: f64 = 1.5;

/// Follows the middle of `initial` with the method of Bogacki and Shampine, for a bounded time.
pub fn is_stiff(dynamics: &Dynamics, initial: &[Interval], horizon: f64) -> bool {
    let mut slots: Vec<f64> = initial.iter().chain([&Interval::ZERO]).map(|range| range.mid()).collect();
    slots.extend(dynamics.inputs.iter().map(|input| input.range.mid()));
    let size = initial.len();
    let moved = |from: &[f64], step: f64, slopes: &[(f64, &[f64])]| {
        let mut to = from.to_vec();
        slopes.iter().for_each(|(weight, slope)| vector::add_scaled(&mut to[..=size], step * weight, slope));
        to
    };
    let rates = |slots: &[f64]| {
        let mut rates = Vec::with_capacity(dynamics.rates.ops.len() + size + 1);
        dynamics.rates.approximate(slots, &mut rates);
        rates.push(1.0);
        rates
    };
    let (mut step, mut limited, mut first) = (horizon / 100.0, 0, rates(&slots));
    let mut direction: Vec<f64> =
        (0..=size).map(|k| if k < size { 1.0 / (1.0 + k as f64) } else { 0.0 }).collect();
    for _ in 0..MOST_STEPS {
        let second = rates(&moved(&slots, step, &[(0.5, &first)]));
        let third = rates(&moved(&slots, step, &[(0.75, &second)]));
        let next = moved(&slots, step, &[(2.0 / 9.0, &first), (1.0 / 3.0, &second), (4.0 / 9.0, &third)]);
        let last = rates(&next);
        let largest = vector::largest(next[..size].iter().map(|value| value.abs())) + 1e-300;
        let excess = vector::largest((0..size).map(|k| {
            let error = -5.0 / 72.0 * first[k] + second[k] / 12.0 + third[k] / 9.0 - last[k] / 8.0;
            (step * error).abs() / (TOLERANCE * (slots[k].abs() + next[k].abs() + 1e-12 * largest))
        }));
        if excess <= 1.0 {
            // One step of the power method, with a difference for the Jacobian.
            let nudge = 1e-8 * largest / vector::norm(&direction);
            let change: Vec<f64> = rates(&moved(&next, nudge, &[(1.0, &direction)]))
                .iter()
                .zip(&last)
                .map(|(a, b)| a - b)
                .collect();
            let rate = vector::norm(&change) / (1e-8 * largest);
            limited += usize::from(step * rate > NEAR_LIMIT && rate.is_finite());
            if rate.is_finite() && change.iter().any(|&entry| entry != 0.0) {
                direction = change;
            }
            (slots, first) = (next, last);
        }
        if limited >= MANY_STEPS || slots[size] >= horizon {
            break;
        }
        step *= (0.8 * excess.powf(-1.0 / 3.0)).clamp(0.1, 2.0);
    }
    limited >= MANY_STEPS
}
