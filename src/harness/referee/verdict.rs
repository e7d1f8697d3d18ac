//! Holds a verdict against the known one.

use super::Ruling;
use crate::harness::catalogue::Instance;
use crate::harness::store::{Judgement, Semantics};
use crate::verify::Verdict::{self, Enclosed, Safe, Stable, Unknown, Unsafe, Unstable};

pub fn against_known(instance: &Instance, semantics: Semantics, claimed: Verdict) -> Ruling {
    let known = match semantics {
        Semantics::Dense => instance.expected,
        Semantics::Discrete => instance.discrete_expected,
    };
    let (judgement, remark) = match (claimed, known) {
        (Unknown, _) => (Judgement::Undecided, None),
        (_, None) => (Judgement::Unchecked, None),
        (_, Some(known)) if claimed == known => (Judgement::Correct, None),
        // Many tools say `safe` when nothing is forbidden.
        (Safe, Some(Enclosed)) => (Judgement::Correct, None),
        (Safe, Some(known @ Unsafe))
        | (Unsafe, Some(known @ (Safe | Enclosed)))
        | (Stable, Some(known @ Unstable))
        | (Unstable, Some(known @ Stable)) => {
            (Judgement::Wrong, Some(format!("`{claimed}` is wrong: the known verdict is `{known}`")))
        }
        (_, Some(known)) => (
            Judgement::Undecided,
            Some(format!("`{claimed}` does not say whether the instance is `{known}`")),
        ),
    };
    Ruling { judgement, remarks: remark.into_iter().collect() }
}
