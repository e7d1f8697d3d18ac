//! Chooses an engine for a problem and turns its analysis into an outcome.

mod verdict;

pub use verdict::Verdict;

/// The engines, in the order in which the automatic choice tries them.
pub fn engine_names() -> Vec<&'static str> {
    vec!["krylov", "support"]
}
