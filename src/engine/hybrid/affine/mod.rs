//! What the engines for affine flows share: the solution operator of a mode, the count of work, and
//! the validation of a run.

pub mod effort;
pub mod flow;
mod setting;
pub mod span;
pub mod witness;

pub use setting::Setting;

/// Matrices are dense, and one product of this size takes a noticeable part of a second.
pub const MOST_COORDINATES: usize = 400;
