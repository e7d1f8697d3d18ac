//! Helvetica and Symbol, which every PDF reader has: the widths of characters, and their codes.

use encoding_rs::WINDOWS_1252;

/// The code that a figure's Helvetica has for the minus sign, which its usual encoding lacks.
pub const MINUS_CODE: u8 = 127;
/// Symbol's codes for α to ω. Those for capitals are these in upper case.
const GREEK: &[u8; 25] = b"abgdezhqiklmnxoprVstufcyw";
/// Helvetica's widths from the space to the tilde, in thousandths of its size.
const WIDTHS: [u16; 95] = [
    278, 278, 355, 556, 556, 889, 667, 191, 333, 333, 389, 584, 278, 333, 278, 278, 556, 556, 556, 556, 556,
    556, 556, 556, 556, 556, 278, 278, 584, 584, 584, 556, 1015, 667, 667, 722, 722, 667, 611, 778, 722, 278,
    500, 667, 556, 833, 722, 778, 667, 778, 722, 667, 611, 722, 667, 944, 667, 667, 611, 278, 278, 278, 469,
    556, 333, 556, 556, 500, 556, 556, 278, 556, 556, 222, 222, 500, 222, 833, 556, 556, 556, 556, 333, 500,
    278, 556, 500, 722, 500, 500, 500, 334, 260, 334, 584,
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Font {
    Helvetica,
    Symbol,
}

/// As a multiple of the text's size. It is an estimate beyond ASCII.
pub fn width(text: &str) -> f64 {
    let of = |c: char| match c {
        ' '..='~' => WIDTHS[c as usize - 32],
        '−' | '×' => 584,
        '…' | '\u{2e80}'.. => 1000,
        _ => 620,
    };
    text.chars().map(|c| f64::from(of(c))).sum::<f64>() / 1000.0
}

/// A character that neither font has becomes a question mark.
pub fn code(c: char) -> (Font, u8) {
    match c {
        '−' => (Font::Helvetica, MINUS_CODE),
        'α'..='ω' => (Font::Symbol, GREEK[c as usize - 'α' as usize]),
        'Α'..='Ω' => (Font::Symbol, GREEK[c as usize - 'Α' as usize].to_ascii_uppercase()),
        '≤' => (Font::Symbol, 0xa3),
        '≥' => (Font::Symbol, 0xb3),
        _ => match *WINDOWS_1252.encode(c.encode_utf8(&mut [0; 4])).0 {
            [code] => (Font::Helvetica, code),
            _ => (Font::Helvetica, b'?'),
        },
    }
}
