//! Holds a tool's claims against what is known.

mod claim;
mod verdict;

pub use claim::Claim;

use super::catalogue::Instance;
use super::store::{Judgement, Semantics};

#[derive(Default)]
pub struct Referee {}

#[derive(Clone, Debug, PartialEq)]
pub struct Ruling {
    pub judgement: Judgement,
    /// Why a claim is false, and which claims could not be checked.
    pub remarks: Vec<String>,
}

impl Referee {
    pub fn judge(&self, instance: &Instance, semantics: Semantics, claim: &Claim) -> Ruling {
        verdict::against_known(instance, semantics, claim.verdict)
    }
}
