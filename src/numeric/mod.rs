//! Arithmetic that encloses its own rounding errors.
//!
//! The processor stays in round-to-nearest. Scalars are [`Interval`]s. Vectors and matrices are
//! computed in plain `f64`, and an a priori bound from [`round`] is added afterwards.

mod elementary;
mod interval;
pub mod round;

pub use interval::Interval;
