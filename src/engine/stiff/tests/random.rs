//! Random stiff systems against the simulator, which shares no numerics with the engine.

use super::{analyse, observing, statistic};
use crate::engine::{Finding, Goal};
use crate::model::Problem;
use crate::numeric::Interval;
use crate::simulate::search::random_runs;
use crate::simulate::testing::{exprs, system};

const NAMES: [&str; 4] = ["a", "b", "c", "d"];
const OBSERVED: [&str; 5] = ["a", "b", "c", "d", "a*b - cos(c)"];

fn seeds() -> u64 {
    crate::simulate::testing::seed_count(8)
}

fn start(rng: &mut fastrand::Rng, spread: f64) -> String {
    let range = |(position, name): (usize, &&str)| {
        let value = 0.2 + rng.f64();
        format!("{value} <= {name} <= {}", value + if position < 2 { spread } else { 0.0 })
    };
    NAMES.iter().enumerate().map(range).collect::<Vec<_>>().join(" & ")
}

/// Reactions that conserve the mass, with rate constants over eight decades.
fn reactions(rng: &mut fastrand::Rng, spread: f64) -> Problem {
    let mut rates = NAMES.map(|name| format!("{name}' == 0"));
    for _ in 0..6 {
        let (from, constant) = (rng.usize(0..4), 10f64.powf(rng.f64().powi(2) * 8.0 - 1.0));
        let rate = format!(
            "{constant:.3}*{}*{}",
            NAMES[from],
            ["1", "(0.5 + a)", "b", "1/(1 + c)"][rng.usize(0..4)]
        );
        rates[from] += &format!(" - {rate}");
        rates[(from + rng.usize(1..4)) % 4] += &format!(" + {rate}");
    }
    system("a b c d", "", &rates.join(" & "), &start(rng, spread), 3.0)
}

/// Each state relaxes, at a rate of its own, to a bounded function of the others and the time.
fn relaxations(rng: &mut fastrand::Rng, spread: f64) -> Problem {
    let forms =
        ["sin(X + t)", "exp(-X^2)", "log(2 + X*X)/2", "X/sqrt(1 + X^2)", "tan(cos(X))/3", "(1 + X^2)^(-0.7)"];
    let flows = NAMES.map(|name| {
        let mut part = || {
            format!("{:.2}*{}", rng.f64() - 0.5, forms[rng.usize(0..6)].replace('X', NAMES[rng.usize(0..4)]))
        };
        format!("{name}' == ({} + {} - {name})*{:.2}", part(), part(), 10f64.powf(rng.f64().powi(2) * 7.0))
    });
    system(
        "a b c d t",
        "",
        &format!("{} & t' == 1", flows.join(" & ")),
        &format!("{} & t == 0", start(rng, spread)),
        2.0,
    )
}

/// A relaxation oscillator, whose runs jump at different times, and two states that it drives.
fn oscillations(rng: &mut fastrand::Rng, spread: f64) -> Problem {
    let (rate, offset) = (100.0 + 900.0 * rng.f64(), rng.f64() - 0.5);
    let flow = format!(
        "a' == {rate:.0}*(a - a^3/3 - b) & b' == a + {offset:.2} & c' == a - c & d' == 0.1*sin(t)*a & t' == 1"
    );
    let start = format!("a == 2 & 0 <= b <= {} & c == 0 & d == 0 & t == 0", spread / 2.0);
    system("a b c d t", "", &flow, &start, 1.0 + rng.f64())
}

/// Returns the number of rephased pieces.
fn assert_runs_are_enclosed(generate: fn(&mut fastrand::Rng, f64) -> Problem) -> f64 {
    let mut rephased = 0.0;
    for seed in 0..seeds() {
        let is_point = seed % 2 == 0;
        let problem = generate(&mut fastrand::Rng::with_seed(seed), if is_point { 0.0 } else { 0.05 });
        let mut goal = Goal { slices: Some(300), ..observing(&problem, &OBSERVED, 0.3) };
        goal.observations.iter_mut().for_each(|observation| observation.at_horizon = false);
        let analysis = analyse(&problem, &goal);
        assert_eq!(analysis.finding, Finding::Proved, "seed {seed}");
        rephased += statistic(&analysis, "rephased");
        let holds = |range: Interval, value: f64| range.widen(1e-9).contains(value);
        for run in
            random_runs(&problem, &exprs(&problem, &OBSERVED), seed, if is_point { 1 } else { 4 }).unwrap()
        {
            assert!(run.reaches_horizon, "seed {seed}");
            for sample in &run.samples {
                let mut slices =
                    analysis.slices.iter().filter(|slice| slice.time.widen(1e-15).contains(sample.time));
                let covers = |ranges: &[Interval]| {
                    ranges.iter().zip(&sample.values).all(|(&range, &value)| holds(range, value))
                };
                assert!(slices.any(|slice| covers(&slice.values)), "seed {seed} at {}", sample.time);
                assert!(
                    covers(&analysis.enclosures.iter().map(|own| own.over_time).collect::<Vec<_>>()),
                    "seed {seed}"
                );
            }
            for (enclosure, &value) in analysis.enclosures.iter().zip(&run.samples.last().unwrap().values) {
                let range = enclosure.at_horizon;
                assert!(
                    holds(range, value) && (!is_point || range.width() < 1e-7),
                    "seed {seed}: {range:?} for {value}"
                );
            }
        }
    }
    rephased
}

#[test]
fn runs_of_oscillations_are_enclosed_by_rephasing() {
    assert!(assert_runs_are_enclosed(oscillations) > 0.0);
}

#[test]
fn runs_of_reactions_are_enclosed() {
    assert_runs_are_enclosed(reactions);
}

#[test]
fn runs_of_relaxations_are_enclosed() {
    assert_runs_are_enclosed(relaxations);
}
