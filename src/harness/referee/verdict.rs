//! Holds a verdict against the known one, its witness, or a search for a violation.

use super::evidence::{Inquiry, Replay};
use super::{Claim, Ruling};
use crate::harness::store::Judgement::{self, Correct, Unchecked, Undecided, Wrong};
use crate::harness::store::Semantics;
use crate::verify::Verdict::{self, Enclosed, Safe, Stable, Unknown, Unsafe, Unstable};

type Decision = (Judgement, Option<String>);

pub fn judge(inquiry: &mut Inquiry<'_>, claim: &Claim) -> Ruling {
    let known = match inquiry.semantics {
        Semantics::Dense => inquiry.instance.expected,
        Semantics::Discrete => inquiry.instance.discrete_expected,
    };
    let (first, remark) = against_known(claim.verdict, known);
    let (judgement, second_remark) = match (claim.verdict, &claim.witness) {
        (Unsafe, Some(witness)) => with_witness(first, inquiry.replay(witness)),
        (Safe, _) if known.is_none() => match inquiry.violation() {
            Ok(Some(time)) => (
                Wrong,
                Some(format!("it claims safe, but a simulated run is in the forbidden set at t = {time}")),
            ),
            Ok(None) => (Unchecked, None),
            Err(why) => (Unchecked, Some(format!("the verdict was not checked: {why}"))),
        },
        _ => (first, None),
    };
    Ruling { judgement, remarks: remark.into_iter().chain(second_remark).collect() }
}

fn against_known(claimed: Verdict, known: Option<Verdict>) -> Decision {
    match (claimed, known) {
        (Unknown, _) => (Undecided, None),
        (_, None) => (Unchecked, None),
        (_, Some(known)) if claimed == known => (Correct, None),
        // Many tools say `safe` when nothing is forbidden.
        (Safe, Some(Enclosed)) => (Correct, None),
        (Safe, Some(known @ Unsafe))
        | (Unsafe, Some(known @ (Safe | Enclosed)))
        | (Stable, Some(known @ Unstable))
        | (Unstable, Some(known @ Stable)) => {
            (Wrong, Some(format!("it claims {claimed}, but the instance is known to be {known}")))
        }
        (_, Some(known)) => (
            Undecided,
            Some(format!("it claims {claimed}, which does not say whether the instance is {known}")),
        ),
    }
}

fn with_witness(so_far: Judgement, replay: Replay) -> Decision {
    match replay {
        Replay::Confirmed if so_far == Wrong => {
            (Wrong, Some("its witness replays, so check the catalogue's verdict".into()))
        }
        Replay::Confirmed if so_far == Unchecked => (Correct, None),
        Replay::Confirmed => (so_far, None),
        Replay::Rejected(why) => (Wrong, Some(format!("its witness is rejected: {why}"))),
        Replay::NotChecked(why) => (so_far, Some(format!("its witness was not checked: {why}"))),
    }
}
