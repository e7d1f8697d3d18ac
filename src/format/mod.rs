//! The files that users write and other tools read.

pub mod control_loop;
mod explicit;
pub mod export;
pub mod expression;
mod identifiers;
#[cfg(test)]
pub mod mutation;
#[cfg(test)]
mod properties;
pub mod spaceex;
pub mod summary;
pub mod text;
pub mod witness;
