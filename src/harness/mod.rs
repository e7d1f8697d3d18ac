//! Runs tools on the catalogue's instances, judges their claims and reports them.

pub mod catalogue;
pub mod execute;
pub mod import;
pub mod referee;
pub mod report;
pub mod schedule;
pub mod store;
pub mod tool;
