//! Goals for the engines' tests.

use super::{Goal, Observation};
use crate::model::Problem;
use crate::simulate::testing::exprs;

/// Asks the accuracy of each range over all time, and at the horizon.
pub fn observing(problem: &Problem, texts: &[&str], accuracy: f64) -> Goal {
    let observation = |expr| Observation { expr, accuracy, over_time: true, at_horizon: true };
    Goal { observations: exprs(problem, texts).into_iter().map(observation).collect(), slices: None }
}

/// Asks it only of the ranges over all time.
pub fn observing_over_time(problem: &Problem, texts: &[&str], accuracy: f64) -> Goal {
    let mut goal = observing(problem, texts, accuracy);
    goal.observations.iter_mut().for_each(|observation| observation.at_horizon = false);
    goal
}
