//! Random runs, against which the engines' enclosures are tested.

use super::run::carry_out;
use super::space::Space;
use crate::model::{Expr, Problem, Witness};
use crate::simulate::compile::Simulator;
use crate::simulate::meter::{Halt, Meter};

/// A run that chatters is cut off after this work.
const WORK_PER_RUN: u64 = 20_000_000;
const PLACES: [f64; 6] = [0.0, 0.2, 0.4, 0.6, 0.8, 1.0];

#[derive(Clone, Debug)]
pub struct Run {
    pub witness: Witness,
    /// In the order of time, with both sides of each jump.
    pub samples: Vec<Sample>,
    pub reaches_horizon: bool,
}

#[derive(Clone, Debug)]
pub struct Sample {
    pub time: f64,
    pub locations: Vec<usize>,
    /// One for each expression.
    pub values: Vec<f64>,
}

/// Up to `count` runs, whose choices favour the ends of their ranges.
pub fn random_runs(problem: &Problem, exprs: &[Expr], seed: u64, count: usize) -> Result<Vec<Run>, String> {
    let simulator = Simulator::new(problem, exprs, Meter::new(u64::MAX, None)).without_property();
    let space = Space::new(&simulator).map_err(|halt| halt.to_string())?;
    for start in &space.starts {
        let mut state = simulator.layout.origin();
        start.place(&|_| 0.5, &mut state);
        space.held(&start.mode, &mut state).map_err(|halt| halt.to_string())?;
    }
    let (mut rng, mut runs) = (fastrand::Rng::with_seed(seed), Vec::new());
    for _ in 0..count {
        let (mut samples, mut reaches_horizon) = (Vec::new(), false);
        let see = &mut |sight: &super::run::Sight| {
            let piece = sight.piece;
            reaches_horizon |= sight.is_final;
            let mut places: Vec<(f64, f64)> = PLACES.iter().map(|&s| (piece.time(s), s)).collect();
            if let Some(grid) = space.grid() {
                places
                    .iter_mut()
                    .for_each(|place| *place = (grid.floor(place.0), piece.place(grid.floor(place.0))));
                places.retain(|place| place.0 >= grid.ceil(piece.start));
            }
            places.dedup_by_key(|place| place.0);
            samples.extend(places.into_iter().map(|(time, s)| Sample {
                time,
                locations: sight.mode.locations.clone(),
                values: sight.mode.observed.iter().map(|formula| formula.value(&piece.state(s))).collect(),
            }));
        };
        let trace =
            simulator.meter.within(WORK_PER_RUN, || carry_out(&space, space.random_plan(&mut rng), 1.0, see));
        match trace {
            Some(super::run::Trace { halt: Some(Halt::Unsupported(cause)), .. }) => return Err(cause),
            Some(trace) => runs.push(Run { witness: trace.witness, samples, reaches_horizon }),
            None => {}
        }
    }
    Ok(runs)
}
