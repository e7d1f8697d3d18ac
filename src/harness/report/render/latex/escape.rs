//! Plain text as TeX.

use crate::harness::report::render::one_line;

pub fn escape(text: &str) -> String {
    let (mut escaped, mut previous) = (String::with_capacity(text.len()), ' ');
    for character in one_line(text).chars() {
        match character {
            '&' | '%' | '#' | '_' | '{' | '}' => escaped.extend(['\\', character]),
            // After `\\` the first two would be read as options, and pairs of the rest as ligatures.
            '[' | '*' | '`' => escaped.extend(['{', character, '}']),
            '-' | '\'' | ',' if previous == character => escaped.extend(['{', '}', character]),
            _ => match command(character) {
                Some(command) => escaped += command,
                None if character.is_ascii() || is_accented_latin(character) => escaped.push(character),
                None => escaped += &format!("{{[}}U+{:04X}]", u32::from(character)),
            },
        }
        previous = character;
    }
    escaped
}

fn command(character: char) -> Option<&'static str> {
    Some(match character {
        '\\' => r"\textbackslash{}",
        '~' => r"\textasciitilde{}",
        '^' => r"\textasciicircum{}",
        '<' => r"\textless{}",
        '>' => r"\textgreater{}",
        '|' => r"\textbar{}",
        '"' => r#"\texttt{"}"#,
        '/' => r"\slash{}",
        '$' => r"$\mathdollar$",
        '±' => r"$\pm$",
        '×' => r"$\times$",
        '·' => r"$\cdot$",
        '−' => "$-$",
        '²' => "$^2$",
        '³' => "$^3$",
        '§' => r"$^\mathsection$",
        '†' => r"$^\dagger$",
        '‡' => r"$^\ddagger$",
        'µ' | 'μ' => r"$\mu$",
        '≤' => r"$\le$",
        '≥' => r"$\ge$",
        '–' => "--",
        _ => return None,
    })
}

/// The letters beyond ASCII that pdflatex sets in every font encoding.
fn is_accented_latin(character: char) -> bool {
    ('À'..='ÿ').contains(&character) && !"ÐÞðþ×÷".contains(character)
}
