//! Holds a tool's claims against the known verdict, and against runs that it simulates itself.

#[cfg(test)]
mod benchmark_tests;
mod bounds;
mod claim;
mod control_loop;
mod evidence;
#[cfg(test)]
mod tests;
mod verdict;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

pub use claim::Claim;
use evidence::{Evidence, Inquiry};

use super::catalogue::Instance;
use super::store::{Judgement, Semantics};

/// Remembers its simulations, so that further tools and repeats cost nothing.
#[derive(Default)]
pub struct Referee {
    /// By instance, semantics and patience.
    evidence: Mutex<HashMap<(String, Semantics, bool), Shared>>,
}

type Shared = Arc<Mutex<Evidence>>;

#[derive(Clone, Debug, PartialEq)]
pub struct Ruling {
    pub judgement: Judgement,
    /// Why a claim is false, and which claims could not be checked.
    pub remarks: Vec<String>,
}

impl Referee {
    pub fn judge(&self, instance: &Instance, semantics: Semantics, claim: &Claim) -> Ruling {
        // Only a tool that has itself gone all the way is worth the wait.
        let is_patient = instance.is_slow() && claim.finals.values().flatten().any(Option::is_some);
        let shared = {
            let mut all = self.evidence.lock().unwrap_or_else(PoisonError::into_inner);
            let entry = all.entry((instance.name.clone(), semantics, is_patient));
            Arc::clone(entry.or_insert_with(|| Arc::new(Mutex::new(Evidence::new(is_patient)))))
        };
        let mut evidence = shared.lock().unwrap_or_else(PoisonError::into_inner);
        let mut inquiry = Inquiry::new(instance, semantics, &mut evidence);
        let mut ruling = verdict::judge(&mut inquiry, claim);
        control_loop::judge(&inquiry, claim, &mut ruling);
        bounds::judge(&mut inquiry, claim, &mut ruling);
        ruling
    }
}
