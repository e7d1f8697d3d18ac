//! Validated steps of a flow.
//!
//! Over a step, a run is p(ξ, τ) + Y(τ)·G·η + r. The polynomial p is the Taylor series in time of the
//! set's polynomials, and Y that of the linearisation about its centre. G·η is the set's error at the
//! start, and r lies in a box that [`remainder`] proves. The time τ is counted in a unit that is a
//! power of two.

mod error;
mod expansion;
mod field;
mod forcing;
mod linear;
mod pace;
mod remainder;
mod result;
mod stepper;
mod tilt;

pub use field::Field;
pub use result::Step;
pub use stepper::Stepper;
