//! The files that users write and other tools read.

pub mod expression;
pub mod text;
pub mod witness;
