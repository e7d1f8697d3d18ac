//! Names that another language accepts: ASCII, distinct, and none of its keywords.

use std::collections::HashSet;

/// MATLAB's limit is 63, and suffixes are added.
const LONGEST: usize = 48;

pub struct Identifiers {
    taken: HashSet<String>,
}

impl Identifiers {
    pub fn avoiding<'a>(keywords: impl IntoIterator<Item = &'a str>) -> Self {
        Self { taken: keywords.into_iter().map(String::from).collect() }
    }

    /// One identifier for each name. Those that need no change are served first.
    pub fn claim_all<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) -> Vec<String> {
        let kept: Vec<_> =
            names.into_iter().map(|name| (name, is_plain(name) && self.taken.insert(name.into()))).collect();
        kept.into_iter().map(|(name, kept)| if kept { name.into() } else { self.claim(name) }).collect()
    }

    /// `wanted`, or the nearest identifier that is still free.
    pub fn claim(&mut self, wanted: &str) -> String {
        let mut stem: String =
            wanted.chars().take(LONGEST).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
            stem.insert(0, 'v');
        }
        let (mut name, mut number) = (stem.clone(), 0);
        while !self.taken.insert(name.clone()) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        name
    }
}

fn is_plain(name: &str) -> bool {
    name.len() <= LONGEST
        && name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// A user's text as part of a one-line ASCII comment.
pub fn in_comment(text: &str) -> String {
    text.chars().map(|c| if c.is_ascii_alphanumeric() || " _.,:;`-".contains(c) { c } else { '?' }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn good_names_stay_and_the_others_become_distinct() {
        let names = Identifiers::avoiding(["in"]).claim_all(["a.x", "in", "a_x", "in_1", "θ", "1", "a_x"]);
        assert_eq!(names, ["a_x_1", "in_2", "a_x", "in_1", "v_", "v1", "a_x_2"]);
    }
}
