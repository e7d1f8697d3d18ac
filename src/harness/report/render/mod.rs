//! The renderers. Each writes a [`super::table::Document`] in one format, and decides nothing.

mod latex;
mod markdown;
mod terminal;

pub use latex::latex;
pub use markdown::markdown;
pub use terminal::terminal;

const TITLE: &str = "Verification results";

/// A tool's words may hold line breaks and terminal codes.
fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}
