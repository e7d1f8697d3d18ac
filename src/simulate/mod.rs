//! Single runs in plain floating point: replaying witnesses, and searching for extreme runs.
//!
//! Nothing here shares numerical code with the engines, so that each can check the other.

mod check;
mod compile;
pub mod control_loop;
mod curve;
mod flow;
mod formula;
mod meter;
mod piece;
mod replay;
pub mod search;
#[cfg(test)]
pub mod testing;
mod walker;

use meter::Halt;
pub use replay::{ReplayError, replay};
