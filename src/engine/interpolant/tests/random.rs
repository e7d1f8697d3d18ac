//! Runs of random automata, simulated with random timing, stay inside what is proved for all time.

use fastrand::Rng;

use super::*;
use crate::model::Number;
use crate::simulate::search::random_runs;

const NAMES: [&str; 2] = ["x", "y"];
const OBSERVED: [&str; 5] = ["x", "y", "x - y", "c", "x*y"];
const WORK: u64 = 60_000;

struct Generator {
    rng: Rng,
    has_constant_rates: bool,
}

impl Generator {
    fn number(&mut self, size: f64) -> String {
        format!("({:.1})", size * (2.0 * self.rng.f64() - 1.0))
    }

    fn affine(&mut self, size: f64) -> String {
        NAMES.map(|name| format!("{}*{name} + ", self.number(size))).concat() + &self.number(size)
    }

    fn flow(&mut self) -> String {
        let rates = NAMES.map(|name| {
            let rate = match self.has_constant_rates {
                true => self.number(1.0),
                false => format!("-0.8*{name} + {}", self.affine(1.0)),
            };
            match self.rng.u8(..6) {
                0 => format!("{rate} <= {name}' <= {rate} + 0.2 & "),
                1 => format!("{name}' == {rate} + 0.2*u & "),
                _ => format!("{name}' == {rate} & "),
            }
        });
        rates.concat() + "c' == 1"
    }

    /// What a way out of a location adds to its invariant, and its guard.
    fn exit(&mut self) -> (String, String) {
        let plane = self.affine(1.0);
        match self.rng.u8(..8) {
            0 => (format!("{plane} <= 0.5"), format!("{plane} >= 0.5")),
            1 => (format!("{plane} <= 0.5"), format!("{plane} == 0.5 & c >= 0.2")),
            2 => (format!("{plane} <= 0.7"), format!("{plane} > 0.5 & c >= 0.3")),
            3 => ("c <= 0.7".into(), "c >= 0.7".into()),
            4 => ("c <= 2".into(), "c >= 0.8".into()),
            5 => (format!("{plane} <= 1"), "c == 0.5".into()),
            6 => ("true".into(), format!("{plane} + 0.1*u >= 0.2 & c >= 1")),
            _ => ("true".into(), format!("{plane} == 0.2 & c >= 0.5")),
        }
    }

    fn reset(&mut self) -> String {
        match self.rng.u8(..6) {
            0 => format!("c := 0 & x := {}", self.affine(0.7)),
            1 => "c := 0 & 0.5*y - 0.1 <= y' <= 0.5*y + 0.1".into(),
            2 => "c := 0 & x := -0.5*x & y := 0.3".into(),
            3 => String::new(),
            _ => "c := 0".into(),
        }
    }
}

fn random_problem(seed: u64) -> Problem {
    let mut rng = Rng::with_seed(seed);
    let mut generator = Generator { rng: rng.fork(), has_constant_rates: seed.is_multiple_of(3) };
    let places = &["a", "b", "d"][..rng.usize(1..4)];
    let (mut locations, mut transitions) = (Vec::new(), Vec::new());
    for place in places {
        let mut invariant = "-1 <= u <= 0.5".to_owned();
        for _ in 0..rng.usize(1..3) {
            let ((wall, guard), target) = (generator.exit(), places[rng.usize(..places.len())]);
            invariant += &format!(" & {wall}");
            transitions.push([place.to_string(), target.into(), guard, generator.reset()]);
        }
        locations.push([place.to_string(), invariant, generator.flow()]);
    }
    let initially =
        NAMES.map(|name| format!("-0.1 <= {name} + {} <= 0.1 & ", generator.number(0.2))).concat();
    let locations: Vec<[&str; 3]> =
        locations.iter().map(|parts| parts.each_ref().map(String::as_str)).collect();
    let transitions: Vec<[&str; 4]> =
        transitions.iter().map(|parts| parts.each_ref().map(String::as_str)).collect();
    let problem = model("x y c u", &locations, &transitions, &(initially + "c == 0"));
    match rng.u8(..6) {
        0 => Problem { horizon: Horizon::Global(Number::integer(3)), ..problem },
        1 => Problem { horizon: Horizon::PerStay(Number::integer(1)), ..problem },
        _ => problem,
    }
}

/// `ARCH_RUN_TEST_SEEDS` asks for more.
fn seeds(first: u64) -> std::ops::Range<u64> {
    let count = crate::simulate::testing::seed_count(8);
    first..first + 3 * count
}

fn simulated(problem: &Problem) -> Problem {
    match problem.horizon {
        Horizon::Unbounded => Problem { horizon: Horizon::Global(Number::integer(25)), ..problem.clone() },
        _ => problem.clone(),
    }
}

/// Whether there were runs, and finite bounds to hold them against.
fn check_bounds(seed: u64) -> bool {
    let problem = random_problem(seed);
    let goal = Goal {
        slices: seed.is_multiple_of(2).then_some(50),
        ..observing_over_time(&problem, &OBSERVED, 0.05)
    };
    let analysis = analyse(&problem, &goal, WORK);
    let runs = random_runs(&simulated(&problem), &exprs(&problem, &OBSERVED), seed, 6).unwrap_or_default();
    let holds = |range: Interval, value: f64| range.widen(1e-7 * (1.0 + value.abs())).contains(value);
    for run in &runs {
        for (position, sample) in run.samples.iter().enumerate() {
            let holds_all =
                |ranges: &[Interval]| ranges.iter().zip(&sample.values).all(|(&range, &at)| holds(range, at));
            let is_final = run.reaches_horizon && position + 1 == run.samples.len();
            for (enclosure, &value) in analysis.enclosures.iter().zip(&sample.values) {
                assert!(holds(enclosure.over_time, value), "seed {seed}: {sample:?} against {enclosure:?}");
                assert!(
                    !is_final || holds(enclosure.at_horizon, value),
                    "seed {seed}: at the horizon, {sample:?}"
                );
            }
            let mut slices = analysis.slices.iter().filter(|slice| holds(slice.time, sample.time));
            let is_drawn = analysis.slices.is_empty() || slices.any(|slice| holds_all(&slice.values));
            assert!(is_drawn, "seed {seed}: no slice has {sample:?}");
        }
    }
    !runs.is_empty() && analysis.enclosures[0].over_time.is_finite()
}

/// Forbids a small box about the last state of a simulated run. Returns whether a witness was found.
fn check_verdict(seed: u64) -> bool {
    let problem = random_problem(seed);
    let runs = random_runs(&simulated(&problem), &exprs(&problem, &NAMES), seed, 1).unwrap_or_default();
    let Some(last) = runs.first().and_then(|run| run.samples.last()) else { return false };
    let sides =
        NAMES.iter().zip(&last.values).map(|(name, at)| format!("{} <= {name} <= {}", at - 0.01, at + 0.01));
    let finding = finding(&problem, &sides.collect::<Vec<_>>().join(" & "), WORK);
    assert_ne!(finding, Finding::Proved, "seed {seed}");
    matches!(finding, Finding::Violated(_))
}

#[test]
fn simulated_runs_stay_inside_bounds_and_slices() {
    let checked = seeds(0).filter(|&seed| check_bounds(seed)).count();
    assert!(checked >= 10, "only {checked} models were bounded");
}

#[test]
fn a_state_that_a_run_reaches_is_never_safe() {
    let violated = seeds(10_000).filter(|&seed| check_verdict(seed)).count();
    assert!(violated >= 8, "only {violated} witnesses were found");
}
