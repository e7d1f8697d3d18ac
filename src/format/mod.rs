//! The files that users write and other tools read.

pub mod witness;
