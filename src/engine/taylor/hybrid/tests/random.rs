//! Simulated runs of random automata stay inside the enclosure.

use fastrand::Rng;

use super::*;
use crate::numeric::Interval;
use crate::simulate::search::random_runs;

const NAMES: [&str; 2] = ["x", "y"];
const TERMS: [&str; 7] =
    ["x*y", "x^2", "sin(2*y)", "cos(x + y)", "y/(2 + x^2)", "sqrt(1 + y^2)", "exp(-x^2)"];

struct Generator(Rng);

impl Generator {
    fn number(&mut self, size: f64) -> String {
        format!("({:.2})", size * (2.0 * self.0.f64() - 1.0))
    }

    fn curved(&mut self, size: f64) -> String {
        let term = TERMS[self.0.usize(..TERMS.len())];
        let [a, b, c, d] = [size, size, 0.3 * size, size].map(|size| self.number(size));
        format!("{a}*x + {b}*y + {c}*{term} + {d}")
    }

    fn flow(&mut self, extra: &str) -> String {
        let each = NAMES.map(|name| {
            format!("{name}' == -0.4*{name} + {} + {}*{extra}", self.curved(1.2), self.number(0.05))
        });
        format!("{} & c' == 1 & t' == 1", each.join(" & "))
    }

    /// What a way out of a location adds to its invariant, and its guard.
    fn exit(&mut self) -> (String, String) {
        let surface = self.curved(1.0);
        match self.0.u8(..8) {
            0 | 1 => (format!("{surface} <= 0.5"), format!("{surface} >= 0.5")),
            2 => (format!("{surface} <= 0.5"), format!("{surface} == 0.5 & c >= 0.2")),
            3 => (format!("{surface} <= 0.7"), format!("{surface} > 0.5 & c >= 0.3")),
            4 => ("c <= 0.7".into(), "c >= 0.7".into()),
            5 => ("c <= 1".into(), "c >= 0.8".into()),
            6 => (format!("{surface} <= 1"), "c == 0.5".into()),
            _ => ("true".into(), format!("{surface} == 0.2 & c >= 0.5")),
        }
    }

    fn reset(&mut self) -> String {
        match self.0.u8(..6) {
            0 | 1 => format!("c := 0 & x := {}", self.curved(0.7)),
            2 => "c := 0 & 0.5*y - 0.05 <= y' <= 0.5*y + 0.05".into(),
            3 => "c := 0 & x := -p*x".into(),
            _ => "c := 0".into(),
        }
    }
}

fn random_problem(seed: u64) -> Problem {
    let mut rng = Rng::with_seed(seed);
    let mut generator = Generator(rng.fork());
    let (places, extra) = (&["a", "b", "d"][..rng.usize(1..4)], ["u", "p*x", "0", "0"][rng.usize(..4)]);
    let (mut locations, mut transitions) = (Vec::new(), Vec::new());
    for place in places {
        let mut invariant = "-1 <= u <= 0.5 & t <= 2.1".to_owned();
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
    let radius = [0.05, 0.05, 0.4][rng.usize(..3)];
    let ranges = NAMES.map(|name| format!("-{radius} <= {name} + {} <= {radius}", generator.number(0.2)));
    let parameter = if extra.contains('p') { "0.6 <= p <= 0.8" } else { "p == 0.7" };
    let initially = format!("{} & c == 0 & t == 0 & {parameter}", ranges.join(" & "));
    let locations: Vec<[&str; 3]> =
        locations.iter().map(|parts| parts.each_ref().map(String::as_str)).collect();
    let transitions: Vec<[&str; 4]> =
        transitions.iter().map(|parts| parts.each_ref().map(String::as_str)).collect();
    let problem = automaton("x y c t u const:p", &locations, &transitions, &initially, 2.0);
    if rng.u8(..8) == 0 { with_horizon(&problem, Horizon::PerStay(Number::integer(1))) } else { problem }
}

/// The seeds from `first` on: by default `count`, and more on request.
fn seeds(first: u64, count: u64) -> std::ops::Range<u64> {
    first..first + count.max(crate::simulate::testing::seed_count(0))
}

/// Returns whether there was an enclosure to check.
fn check_bounds(seed: u64) -> bool {
    let (problem, texts) = (random_problem(seed), ["x", "y", "x*y - c", "c"]);
    let Ok(runs) = random_runs(&problem, &exprs(&problem, &texts), seed, 12) else { return false };
    if runs.is_empty() {
        return false;
    }
    let analysis =
        analyse(&problem, &Goal { slices: Some(40), ..observing(&problem, &texts, f64::INFINITY) }, 1.0);
    let holds = |range: Interval, value: f64| range.widen(1e-7 * (1.0 + value.abs())).contains(value);
    let holds_all = |ranges: &[Interval], values: &[f64]| {
        ranges.iter().zip(values).all(|(&range, &value)| holds(range, value))
    };
    let (over_time, at_horizon): (Vec<_>, Vec<_>) =
        analysis.enclosures.iter().map(|each| (each.over_time, each.at_horizon)).unzip();
    for run in &runs {
        for sample in &run.samples {
            assert!(holds_all(&over_time, &sample.values), "seed {seed}: {sample:?}");
            let mut slices = analysis.slices.iter().filter(|slice| holds(slice.time, sample.time));
            let is_drawn =
                analysis.slices.is_empty() || slices.any(|slice| holds_all(&slice.values, &sample.values));
            assert!(is_drawn, "seed {seed}: no slice has {sample:?}");
        }
        if let Some(last) = run.samples.last().filter(|_| run.reaches_horizon) {
            assert!(holds_all(&at_horizon, &last.values), "seed {seed}: at the horizon, {last:?}");
        }
    }
    println!("seed {seed}: {:?} {:?}", analysis.finding, analysis.statistics);
    analysis.finding == Finding::Proved
}

/// Forbids a small box about the last state of a simulated run. Returns whether a witness was found.
fn check_verdict(seed: u64) -> bool {
    let problem = random_problem(seed);
    let runs = random_runs(&problem, &exprs(&problem, &NAMES), seed, 1).unwrap_or_default();
    let Some(last) = runs.first().and_then(|run| run.samples.last()) else { return false };
    let sides = NAMES
        .iter()
        .zip(&last.values)
        .map(|(name, value)| format!("{} <= {name} <= {}", value - 0.01, value + 0.01));
    let finding =
        analyse(&forbidding(&problem, &sides.collect::<Vec<_>>().join(" & ")), &Goal::default(), 0.5).finding;
    assert_ne!(finding, Finding::Proved, "seed {seed}");
    println!("seed {seed}: {}", if let Finding::Undecided(reason) = &finding { reason } else { "violated" });
    matches!(finding, Finding::Violated(_))
}

#[test]
fn simulated_runs_stay_inside_bounds_and_slices() {
    let checked = seeds(0, 14).filter(|&seed| check_bounds(seed)).count();
    assert!(checked >= 3, "only {checked} models were enclosed");
}

#[test]
fn a_state_that_a_run_reaches_is_never_safe() {
    let violated = seeds(1000, 14).filter(|&seed| check_verdict(seed)).count();
    assert!(violated >= 3, "only {violated} witnesses were found");
}
