//! The readers of arch-run and what they need, taken from its sources so that its API stays closed.

#[path = "../../src/diagnostic.rs"]
pub mod diagnostic;
#[path = "../../src/model/mod.rs"]
pub mod model;

#[path = "../../src/numeric"]
pub mod numeric {
    mod elementary;
    mod interval;
    pub mod round;

    pub use interval::Interval;
}

#[path = "../../src/format"]
pub mod format {
    pub mod explicit;
    pub mod expression;
    pub mod identifiers;
    pub mod properties;
    pub mod spaceex;
    pub mod text;
}

#[path = "../../src/harness/import"]
pub mod import {
    pub mod fields;
    pub mod layout;
    pub mod properties;
}

/// The bytes as a file's text, unless they are refused as such.
pub fn text(bytes: &[u8]) -> Option<String> {
    format::text::decode(bytes, "input".as_ref()).ok()
}
