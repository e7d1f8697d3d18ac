//! Arithmetic that encloses its own rounding errors.
//!
//! The processor stays in round-to-nearest. Scalars are [`Interval`]s. Vectors and matrices are
//! computed in plain `f64`, and an a priori bound from [`round`] is added afterwards.

mod ball;
mod cholesky;
mod kernel;
mod sparse;
pub mod decimal;
mod elementary;
mod interval;
pub mod lp;
mod matrix;
pub mod round;
pub mod vector;

pub use ball::BallMatrix;
pub use cholesky::Cholesky;
pub use kernel::Kernel;
pub use sparse::{SparseMatrix, Term};
pub use interval::Interval;
pub use matrix::Matrix;
