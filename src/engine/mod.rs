//! The algorithms, a folder each. An engine sees a problem, a goal and a budget, and nothing else.

mod contract;
mod hybrid;
pub mod interpolant;
pub mod krylov;
mod linear;
mod nonlinear;
pub mod sampled;
pub mod stiff;
pub mod support;
pub mod taylor;
#[cfg(test)]
pub mod testing;
pub mod zonotope;

pub use contract::{Analysis, Budget, Enclosure, Finding, Goal, Observation, Slice, Unsupported};
