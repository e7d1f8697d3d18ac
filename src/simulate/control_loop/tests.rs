//! The loop's simulator against the exported network, and its judgement of witnesses.

use fastrand::Rng;
use indexmap::IndexMap;

use super::{Simulator, replay};
use crate::format::control_loop::read;
use crate::format::export::{self, Format};
use crate::format::expression::parse_regions;
use crate::format::spaceex::{Source, load_sources};
use crate::format::witness;
use crate::model::Expr;
use crate::model::control_loop::{ControlLoop, Cycle, Extreme, LoopRun, LoopWitness};
use crate::simulate::ReplayError;

type Change = fn(&mut Extreme);

fn shipped(name: &str) -> ControlLoop {
    let path = format!("{}/models/io-timing/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    read(&Source::read(path.as_ref()).unwrap()).unwrap()
}

fn repeating(timings: &[(f64, f64)]) -> LoopRun {
    let cycle =
        |&(a, s): &(f64, f64)| Cycle { actuators: vec![Some(a)], sensors: vec![Some(s)], ..Cycle::default() };
    LoopRun {
        start: vec![1.0],
        cycles: [Cycle::default()].into_iter().chain(timings.iter().map(cycle)).collect(),
        until: 0.5,
    }
}

#[test]
fn the_exported_network_has_the_same_runs() {
    let mut rng = Rng::with_seed(5);
    for model in
        [shipped("a3"), shipped("a6"), shipped("b2"), shipped("d2"), shipped("a6").continuous_approximation()]
    {
        let files =
            export::write(&model.to_problem(), Format::Spaceex, "loop", &IndexMap::new()).unwrap().files;
        let [xml, config] =
            [0, 1].map(|file| Source { path: files[file].0.clone().into(), text: files[file].1.clone() });
        let mut exported = load_sources(&[xml], Some(&config), None).unwrap().problem;
        exported.fix_constants();
        let simulator = Simulator::new(&model);
        for _ in 0..3 {
            let (run, mut end) = (simulator.random_run(&mut rng, 8), (0.0, Vec::new()));
            simulator.follow(&run, 1, &mut |moment| {
                end = (moment.time, moment.state[model.layout().states()].to_vec())
            });
            let json = witness::to_json(&model.to_network_run(&run), &model.to_problem());
            let on_network = witness::from_json(&json, &exported).unwrap();
            for (shift, agrees) in [(0.0, true), (1e-6, false)] {
                let near = model.names().into_iter().zip(&end.1).map(|(name, value)| {
                    format!("{:e} <= {name} <= {:e}", value + shift - 1e-8, value + shift + 1e-8)
                });
                let text = format!("t >= {} & {}", end.0 - 1e-7, near.collect::<Vec<_>>().join(" & "));
                exported.forbidden = Some(parse_regions(&text, &exported.system).unwrap());
                let outcome = crate::simulate::replay(&exported, &on_network, None);
                assert_eq!(outcome.is_ok(), agrees, "{text}: {outcome:?}");
            }
        }
    }
}

#[test]
fn only_a_pattern_that_grows_is_confirmed() {
    let model = shipped("a4-u");
    let judged = |timings: &[(f64, f64)]| {
        replay(&model, &model.to_problem(), &LoopWitness::Growth(repeating(timings)), None)
    };
    assert!(judged(&[(0.4, -0.1), (0.4, -0.1), (0.4, 0.4), (-0.1, -0.1)]).is_ok());
    assert!(
        matches!(judged(&[(0.4, -0.1)]), Err(ReplayError::Rejected(cause)) if cause.contains("keep growing"))
    );
}

#[test]
fn an_extreme_must_be_a_run_and_reach_its_value() {
    let (model, peak) = (shipped("a3"), f64::exp(0.05 * 2.1));
    let judged = |change: Change| {
        let run = LoopRun { until: 0.1, ..repeating(&[(0.0, 0.0), (0.1, 0.0)]) };
        let mut extreme = Extreme { expr: Expr::var(0), value: peak, run };
        change(&mut extreme);
        replay(&model, &model.to_problem(), &LoopWitness::Extremes(vec![extreme]), None)
    };
    assert!(judged(|_| {}).is_ok());
    let faults: [(Change, &str); 7] = [
        (|each| each.value += 1e-6, "it ends with xp1"),
        (|each| each.run.start[0] = 1.01, "outside [-1, 1]"),
        (|each| each.run.start.push(0.0), "1 values, not 2"),
        (|each| each.run.cycles[1].actuators[0] = Some(0.2), "actuator 1 fires at 0.2"),
        (|each| each.run.cycles[1].sensors[0] = None, "sensor 1 must fire"),
        (|each| each.run.cycles[2].sensors[0] = Some(0.3), "after the end"),
        (|each| each.run.cycles[0].sensors.push(Some(0.0)), "0 times of sensors"),
    ];
    for (change, cause) in faults {
        assert!(
            matches!(judged(change), Err(ReplayError::Rejected(found)) if found.contains(cause)),
            "{cause}"
        );
    }
}
