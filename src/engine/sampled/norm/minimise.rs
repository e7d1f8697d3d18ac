//! The limited-memory method of Broyden, Fletcher, Goldfarb and Shanno.

use std::collections::VecDeque;

use crate::numeric::vector::{add_scaled, dot};

const MEMORY: usize = 12;
const MOST_CUTS: usize = 8;
/// No step is longer, since the function is only trusted nearby.
const LONGEST_STEP: f64 = 0.5;

/// The value and the gradient at a point, or `None` where there is none.
pub type Objective<'a> = &'a dyn Fn(&[f64]) -> Option<(f64, Vec<f64>)>;

/// A lower point than the origin, after at most `steps` steps or once three of them gain less than `enough`.
pub fn minimise(objective: Objective<'_>, size: usize, steps: usize, enough: f64) -> Vec<f64> {
    let mut point = vec![0.0; size];
    let Some((mut value, mut gradient)) = objective(&point) else { return point };
    let (mut history, mut idle) = (VecDeque::<(Vec<f64>, Vec<f64>)>::new(), 0);
    for _ in 0..steps {
        let direction = direction(&gradient, &history);
        let slope = dot(&direction, &gradient);
        let longest = (LONGEST_STEP / dot(&direction, &direction).sqrt()).min(1.0);
        let accepted = (0..MOST_CUTS as i32).find_map(|cuts| {
            let length = longest * 0.2f64.powi(cuts);
            let step: Vec<f64> = direction.iter().map(|entry| entry * length).collect();
            let next: Vec<f64> = point.iter().zip(&step).map(|(a, b)| a + b).collect();
            let (lower, gradient) =
                objective(&next).filter(|(lower, _)| *lower < value + 1e-4 * length * slope)?;
            Some((next, step, lower, gradient))
        });
        let Some((next, step, lower, next_gradient)) = accepted else { break };
        let turn: Vec<f64> = next_gradient.iter().zip(&gradient).map(|(a, b)| a - b).collect();
        if dot(&step, &turn) > 0.0 {
            history.push_front((step, turn));
            history.truncate(MEMORY);
        }
        idle = if value - lower < enough { idle + 1 } else { 0 };
        (point, value, gradient) = (next, lower, next_gradient);
        if idle == 3 {
            break;
        }
    }
    point
}

/// Minus the gradient, times the inverse Hessian that the latest steps and their turns of the gradient imply.
fn direction(gradient: &[f64], history: &VecDeque<(Vec<f64>, Vec<f64>)>) -> Vec<f64> {
    let mut direction: Vec<f64> = gradient.iter().map(|entry| -entry).collect();
    let mut shares = Vec::new();
    for (step, turn) in history {
        let share = dot(step, &direction) / dot(step, turn);
        add_scaled(&mut direction, -share, turn);
        shares.push(share);
    }
    let scale = history.front().map_or(1.0, |(step, turn)| dot(step, turn) / dot(turn, turn));
    direction.iter_mut().for_each(|entry| *entry *= scale);
    for ((step, turn), share) in history.iter().zip(shares).rev() {
        let back = dot(turn, &direction) / dot(step, turn);
        add_scaled(&mut direction, share - back, step);
    }
    direction
}
