//! Simulated runs of random automata stay inside the enclosure.

use fastrand::Rng;

use super::*;
use crate::model::Number;
use crate::simulate::search::random_runs;
use crate::simulate::testing::{automaton, sampled};

const NAMES: [&str; 3] = ["x", "y", "z"];

struct Generator {
    rng: Rng,
    names: &'static [&'static str],
}

impl Generator {
    fn number(&mut self, size: f64) -> String {
        format!("({:.2})", size * (2.0 * self.rng.f64() - 1.0))
    }

    fn affine(&mut self, size: f64) -> String {
        self.names.iter().map(|name| format!("{}*{name} + ", self.number(size))).collect::<String>()
            + &self.number(size)
    }

    fn flow(&mut self, extra: &str) -> String {
        let each = self.names.iter().map(|name| {
            format!("{name}' == -0.4*{name} + {} + {}*{extra} & ", self.affine(1.2), self.number(0.2))
        });
        each.collect::<String>() + "c' == 1 & t' == 1"
    }

    /// What a way out of a location adds to its invariant, and its guard.
    fn exit(&mut self) -> (String, String) {
        let plane = self.affine(1.0);
        match self.rng.u8(..7) {
            0 => (format!("{plane} <= 0.5"), format!("{plane} >= 0.5")),
            1 => (format!("{plane} <= 0.5"), format!("{plane} == 0.5 & c >= 0.2")),
            2 => (format!("{plane} <= 0.7"), format!("{plane} > 0.5 & c >= 0.3")),
            3 => ("c <= 0.7".into(), "c >= 0.7".into()),
            4 => ("c <= 1".into(), "c >= 0.8".into()),
            5 => (format!("{plane} <= 1"), "c == 0.5".into()),
            _ => ("true".into(), format!("{plane} == 0.2 & c >= 0.5")),
        }
    }

    fn reset(&mut self) -> String {
        match self.rng.u8(..5) {
            0 => format!("c := 0 & x := {}", self.affine(0.7)),
            1 => "c := 0 & 0.5*y - 0.1 <= y' <= 0.5*y + 0.1".into(),
            2 => "c := 0 & x := -p*x".into(),
            _ => "c := 0".into(),
        }
    }
}

fn random_problem(seed: u64) -> (Problem, &'static [&'static str]) {
    let mut rng = Rng::with_seed(seed);
    let mut generator = Generator { names: &NAMES[..rng.usize(2..4)], rng: rng.fork() };
    let places = &["a", "b", "d"][..rng.usize(1..4)];
    let extra = ["u", "p*x", "p", "0"][rng.usize(..4)];
    let (mut locations, mut transitions) = (Vec::new(), Vec::new());
    for place in places {
        let mut invariant = "-1 <= u <= 0.5 & t <= 2.6".to_owned();
        for _ in 0..rng.usize(1..3) {
            let (wall, guard) = generator.exit();
            invariant += &format!(" & {wall}");
            transitions.push([
                place.to_string(),
                places[rng.usize(..places.len())].into(),
                guard,
                generator.reset(),
            ]);
        }
        locations.push([place.to_string(), invariant, generator.flow(extra)]);
    }
    let ranges =
        generator.names.iter().map(|name| format!("-0.1 <= {name} + {} <= 0.1 & ", generator.number(0.2)));
    let parameter = if extra.contains('p') { "0.6 <= p <= 0.8" } else { "p == 0.7" };
    let initially = ranges.collect::<String>() + "c == 0 & t == 0 & " + parameter;
    let locations: Vec<[&str; 3]> =
        locations.iter().map(|parts| parts.each_ref().map(String::as_str)).collect();
    let transitions: Vec<[&str; 4]> =
        transitions.iter().map(|parts| parts.each_ref().map(String::as_str)).collect();
    let problem =
        automaton(&(generator.names.join(" ") + " c t u const:p"), &locations, &transitions, &initially, 2.5);
    let problem = match rng.u8(..8) {
        0 | 1 => sampled(&problem, [0.1, 0.02][rng.usize(..2)]),
        2 => Problem { horizon: Horizon::PerStay(Number::integer(1)), ..problem },
        _ => problem,
    };
    (problem, generator.names)
}

/// Returns the number of runs.
fn assert_encloses(analysis: &Analysis, problem: &Problem, texts: &[&str], seed: u64) -> usize {
    let runs = random_runs(problem, &exprs(problem, texts), seed, 12).unwrap_or_default();
    let holds = |range: Interval, value: f64| range.widen(1e-7 * (1.0 + value.abs())).contains(value);
    for run in &runs {
        for sample in &run.samples {
            let holds_all = |ranges: &mut dyn Iterator<Item = Interval>| {
                ranges.zip(&sample.values).all(|(range, &value)| holds(range, value))
            };
            assert!(
                holds_all(&mut analysis.enclosures.iter().map(|each| each.over_time)),
                "seed {seed}: {sample:?}"
            );
            let mut slices = analysis.slices.iter().filter(|slice| holds(slice.time, sample.time));
            assert!(
                analysis.slices.is_empty()
                    || slices.any(|slice| holds_all(&mut slice.values.iter().copied())),
                "seed {seed}: no slice has {sample:?}"
            );
        }
        if let Some(last) = run.samples.last().filter(|_| run.reaches_horizon) {
            let mut pairs = analysis.enclosures.iter().zip(&last.values);
            assert!(
                pairs.all(|(each, &value)| holds(each.at_horizon, value)),
                "seed {seed}: at the horizon, {last:?}"
            );
        }
    }
    runs.len()
}

/// Returns whether there was an enclosure to check.
pub fn check_bounds(seed: u64, accuracy: f64, slices: Option<usize>, seconds: f64) -> bool {
    let (problem, names) = random_problem(seed);
    let texts = [names, &["x - y", "c"]].concat();
    let goal = Goal { slices, ..observing_over_time(&problem, &texts, accuracy) };
    let analysis = crate::engine::zonotope::analyse(&problem, &goal, &budget(seconds)).unwrap();
    analysis.finding == Finding::Proved && assert_encloses(&analysis, &problem, &texts, seed) > 0
}

/// Forbids a small box about the last state of a simulated run. Returns whether a witness was found.
pub fn check_verdict(seed: u64, seconds: f64) -> bool {
    let (problem, names) = random_problem(seed);
    let runs = random_runs(&problem, &exprs(&problem, names), seed, 1).unwrap_or_default();
    let Some(last) = runs.first().and_then(|run| run.samples.last()) else { return false };
    let sides = names
        .iter()
        .zip(&last.values)
        .map(|(name, value)| format!("{} <= {name} <= {}", value - 0.01, value + 0.01));
    let problem = forbidding(&problem, &sides.collect::<Vec<_>>().join(" & "));
    let finding =
        crate::engine::zonotope::analyse(&problem, &Goal::default(), &budget(seconds)).unwrap().finding;
    assert_ne!(finding, Finding::Proved, "seed {seed}");
    matches!(finding, Finding::Violated(_))
}

#[test]
fn simulated_runs_stay_inside_the_slices() {
    let checked = (0..25).filter(|&seed| check_bounds(seed, f64::INFINITY, Some(100), 2.0)).count();
    assert!(checked >= 5, "only {checked} models were enclosed");
}

#[test]
fn simulated_runs_stay_inside_refined_bounds() {
    let checked = (25..40).filter(|&seed| check_bounds(seed, 0.02, None, 1.0)).count();
    assert!(checked >= 3, "only {checked} models were enclosed");
}

#[test]
fn a_state_that_a_run_reaches_is_never_safe() {
    let violated = (40..60).filter(|&seed| check_verdict(seed, 1.0)).count();
    assert!(violated >= 3, "only {violated} witnesses were found");
}
