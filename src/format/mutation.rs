//! Damages texts at random, for the tests of the readers.

use fastrand::Rng;

const PIECES: [&str; 30] = [
    "<", ">", "\"", "'", "&amp;", "&", "|", "(", ")", "=", "\n", "#", "é", "\u{a0}", "0", "1e308", "1e-999",
    "-", "false", "/", "^", ".", ",", ";", "\t", "*", "loc(", "min", "</", "<!--",
];

/// `text` with a few stretches cut out, repeated, or replaced by pieces of syntax.
pub fn mutated(text: &str, rng: &mut Rng) -> String {
    let mut chars: Vec<char> = text.chars().collect();
    for _ in 0..rng.usize(1..4) {
        let start = rng.usize(..=chars.len());
        let stretch = start..chars.len().min(start + [0, 1, 3, 30][rng.usize(..4)]);
        let replacement = match rng.u8(..4) {
            0 => Vec::new(),
            1 => chars[stretch.clone()].repeat(2),
            _ => PIECES[rng.usize(..PIECES.len())].chars().collect(),
        };
        chars.splice(stretch, replacement);
    }
    chars.into_iter().collect()
}
