//! What only a control loop's claims have: witnesses of extremes and of growth, K, and a rate of decay.

use std::time::Instant;

use super::evidence::{Inquiry, LONGEST_REPLAY};
use super::{Claim, Ruling};
use crate::format::control_loop::witness;
use crate::harness::catalogue::Ranges;
use crate::harness::store::Judgement;
use crate::model::control_loop::{ControlLoop, LoopWitness};
use crate::model::{Expr, Horizon, Number, Problem};
use crate::simulate::ReplayError;
use crate::simulate::control_loop::{Simulator, replay};
use crate::verify::Verdict;

/// The cycles that are simulated for each expression in a small loop, and the share of a value that may be error.
const SEARCH_CYCLES: usize = 30_000;
const ERROR: f64 = 1e-9;
/// A loop of more variables gets fewer cycles.
const SMALL_LOOP: usize = 8;
const DECAY_RUNS: usize = 32;

pub fn judge(inquiry: &Inquiry<'_>, claim: &Claim, ruling: &mut Ruling) {
    let (Some(model), Ok(problem)) = (inquiry.control_loop(), inquiry.problem()) else { return };
    judge_witness(model, problem, claim, ruling);
    let measure = |name: &str| claim.measures.get(name).map(Number::nearest);
    if let Some(ratio) = measure("K").filter(|&ratio| ratio < 1.0) {
        ruling.unsound(format!("K, {ratio}, is unsound: below 1, a run exceeds its bound"));
    }
    if let Some((overshoot, rate)) = measure("C").zip(measure("lambda"))
        && let Some(time) =
            Simulator::new(model).exceeds_decay(model.ap.rows - model.absorbed, overshoot, rate, DECAY_RUNS)
    {
        ruling
            .unsound(format!("C and lambda are unsound: a simulated run is above their bound at t = {time}"));
    }
}

/// The witness of `unsafe` is a run of the network, and is judged as on any model.
fn judge_witness(model: &ControlLoop, problem: &Problem, claim: &Claim, ruling: &mut Ruling) {
    let Some(json) = claim.witness.as_ref().filter(|_| claim.verdict != Verdict::Unsafe) else { return };
    let read = witness::from_json(json, &problem.system)
        .unwrap_or_else(|| Err("it has no `growth` or `extremes`".into()));
    let judged = read.map_err(ReplayError::Inconclusive).and_then(|witness| {
        replay(model, problem, &witness, Some(Instant::now() + LONGEST_REPLAY))?;
        Ok(matches!(witness, LoopWitness::Growth(_)))
    });
    let remark = match (judged, claim.verdict, ruling.judgement) {
        (Err(ReplayError::Rejected(why)), ..) => {
            ruling.judgement = Judgement::Wrong;
            format!("its witness is rejected: {why}")
        }
        (Err(ReplayError::Inconclusive(why)), ..) => format!("its witness was not checked: {why}"),
        (Ok(true), Verdict::Unstable, Judgement::Unchecked) => return ruling.judgement = Judgement::Correct,
        (Ok(true), Verdict::Unstable, Judgement::Wrong) => {
            "its witness replays, so check the catalogue's verdict".into()
        }
        (Ok(false), Verdict::Unstable, _) => "its witness shows no growth".into(),
        (Ok(_), ..) => return,
    };
    ruling.remarks.push(remark);
}

/// Widens what a search of the network attained by the runs of the loop's own simulator.
pub fn widen(model: &ControlLoop, problem: &Problem, exprs: &[Expr], ranges: &mut [Ranges]) {
    let end = if let Horizon::Global(end) = &problem.horizon { end.nearest() } else { f64::INFINITY };
    let cycles = SEARCH_CYCLES * SMALL_LOOP.pow(2) / model.layout().clock().max(SMALL_LOOP).pow(2);
    let found = Simulator::new(model).attained(exprs, end, cycles * exprs.len().min(SMALL_LOOP));
    for (ranges, [min, max]) in ranges.iter_mut().zip(found).filter(|(_, [min, max])| min <= max) {
        let error = ERROR * min.abs().max(max.abs());
        let [lo, hi] = ranges.over_time.unwrap_or([f64::INFINITY, f64::NEG_INFINITY]);
        ranges.over_time = Some([lo.min(min + error), hi.max(max - error)]);
    }
}
