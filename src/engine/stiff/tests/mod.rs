mod arithmetic;
mod closed_forms;
mod random;
mod verdicts;

use std::time::{Duration, Instant};

use crate::engine::testing::observing;
use crate::engine::{Analysis, Budget, Finding, Goal};
use crate::model::Problem;

fn budget() -> Budget {
    Budget { deadline: Instant::now() + Duration::from_secs(120), cores: 1 }
}

#[track_caller]
fn analyse(problem: &Problem, goal: &Goal) -> Analysis {
    super::analyse(problem, goal, &budget()).unwrap()
}

#[track_caller]
fn enclose(problem: &Problem, texts: &[&str], accuracy: f64) -> Analysis {
    let analysis = analyse(problem, &observing(problem, texts, accuracy));
    assert_eq!(analysis.finding, Finding::Proved);
    analysis
}

fn statistic(analysis: &Analysis, name: &str) -> f64 {
    analysis.statistics.iter().find(|(key, _)| *key == name).unwrap().1
}
