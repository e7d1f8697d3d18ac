//! The files that users write and other tools read.

mod explicit;
pub mod export;
pub mod expression;
mod identifiers;
pub mod spaceex;
pub mod summary;
pub mod text;
pub mod witness;
