//! Arithmetic that encloses its own rounding errors.
//!
//! The processor stays in round-to-nearest. Scalars are [`Interval`]s. Vectors and matrices are
//! computed in plain `f64`, and an a priori bound from [`round`] is added afterwards.

mod ball;
mod cholesky;
pub mod decimal;
mod elementary;
mod horner;
mod interval;
mod kernel;
pub mod lp;
mod matrix;
pub mod round;
mod sparse;
pub mod vector;

pub use ball::BallMatrix;
pub use cholesky::Cholesky;
pub use horner::horner;
pub use interval::Interval;
pub use kernel::Kernel;
pub use matrix::Matrix;
pub use sparse::{SparseMatrix, Term};
