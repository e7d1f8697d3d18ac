use super::oracle::{KINDS, Kind, RandomSystem};
use super::{ENGINES, try_analyse, verdict};
use crate::numeric::Interval;

/// The oracle's own rounding, as a share of the output's size.
const ORACLE_ERROR: f64 = 1e-8;

fn cases() -> impl Iterator<Item = (Kind, u64, Option<f64>)> {
    let count = crate::simulate::testing::seed_count(8);
    KINDS
        .into_iter()
        .flat_map(move |kind| (0..count).map(move |seed| (kind, seed, (seed % 4 == 3).then_some(0.125))))
}

#[test]
fn enclosures_hold_the_attained_range_and_little_more() {
    for (kind, seed, step) in cases() {
        let system = RandomSystem::new(kind, seed);
        let attained = system.attained(step);
        let (lo, hi) = attained.over_time;
        let noise = ORACLE_ERROR * lo.abs().max(hi.abs());
        for (name, engine) in ENGINES {
            let analysis = try_analyse(engine, &system.problem("", step), &[&system.output()]).unwrap();
            let enclosure = analysis.enclosures[0];
            let context = format!(
                "{name} on {kind:?} {seed}: {enclosure:?} against {attained:?}, {:?}",
                analysis.finding
            );
            let sliced =
                analysis.slices.iter().map(|slice| slice.values[0]).reduce(Interval::hull).expect(&context);
            for (range, (from, to)) in [
                (enclosure.over_time, (lo, hi)),
                (sliced, (lo, hi)),
                (enclosure.at_horizon, attained.at_horizon),
            ] {
                assert!(range.widen(noise).encloses(Interval::new(from, to)), "{context}");
                assert!(range.width() <= to - from + 3e-3 * (hi - lo), "{context}");
            }
        }
    }
}

#[test]
fn thresholds_half_a_percent_either_side_are_decided() {
    for (kind, seed, step) in cases() {
        let system = RandomSystem::new(kind, seed);
        let (lo, hi) = system.attained(step).over_time;
        let (relation, extreme) = if hi.abs() > lo.abs() { (">=", hi) } else { ("<=", lo) };
        for (factor, expected) in [(1.005, "safe"), (0.995, "unsafe")] {
            let problem =
                system.problem(&format!("{} {relation} {:?}", system.output(), factor * extreme), step);
            for (name, engine) in ENGINES {
                assert_eq!(verdict(engine, &problem), expected, "{name} on {kind:?} {seed}");
            }
        }
    }
}
