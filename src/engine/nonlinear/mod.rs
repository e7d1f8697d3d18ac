//! What engines for nonlinear flows share: expressions as tapes, and a problem read into tapes.
//! It is no engine itself.
//!
//! Every tape of a mode reads the same *slots*: the states and uncertain constants, then the time,
//! then the mode's time-varying inputs.

mod algebraic;
mod builder;
mod conditions;
mod derivative;
mod dynamics;
mod exact;
mod narrow;
mod reading;
mod start;
mod tape;
#[cfg(test)]
mod tests;

pub use builder::enclose;
pub use conditions::Conditions;
pub use dynamics::Dynamics;
pub use exact::rational;
pub use reading::{Continuous, Reading};
pub use start::Start;
pub use tape::{DomainFault, Op, Tape};
