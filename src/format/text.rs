//! Reads a user's text file, whichever editor saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::diagnostic::{Diagnostic, Result};

const LARGEST_FILE: u64 = 256 << 20;

/// The content of a file, as [`decode`] gives it.
pub fn read(path: &Path) -> Result<String> {
    decode(&read_bytes(path, LARGEST_FILE)?, path)
}

/// The content of a file of at most `largest` bytes.
pub fn read_bytes(path: &Path, largest: u64) -> Result<Vec<u8>> {
    let unreadable = |error| Diagnostic::in_file(path, format!("cannot read the file: {error}"));
    let too_large = || Diagnostic::in_file(path, format!("the file is over {} MiB", largest >> 20));
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > largest {
        return Err(too_large());
    }
    // A pipe or a device has no size, so the limit applies to the reading as well.
    let mut bytes = Vec::with_capacity(size as usize + 1);
    file.take(largest + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > largest {
        return Err(too_large());
    }
    Ok(bytes)
}

/// Text in UTF-8, UTF-16 or Latin-1, without its byte-order mark and with `\n` ending each line.
pub fn decode(bytes: &[u8], path: &Path) -> Result<String> {
    let text = match (Encoding::for_bom(bytes).or_else(|| unmarked_utf16(bytes)), str::from_utf8(bytes)) {
        (Some((encoding, mark)), _) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or_else(|| Diagnostic::in_file(path, format!("the file is not valid {}", encoding.name())))?,
        (None, Ok(text)) => text.into(),
        (None, Err(_)) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    };
    if let Some(offset) = text.find('\0') {
        return Err(Diagnostic::at(
            path,
            line_at(&text, offset),
            "this is not a text file: it has a NUL byte",
        ));
    }
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into_owned() })
}

/// The line, counted from 1, that holds the byte at `offset`.
pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// The start of a user's text, short enough for a message and on one line.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut shown: String =
        text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LONGEST).is_some() {
        shown.push_str("...");
    }
    shown
}

/// The first few of some names, for a message.
pub fn listed(names: &[&str]) -> String {
    const MOST: usize = 8;
    let shown: Vec<String> = names.iter().take(MOST).map(|name| format!("`{}`", excerpt(name))).collect();
    let more = if names.len() > MOST { format!(" and {} more", names.len() - MOST) } else { String::new() };
    shown.join(", ") + &more
}

/// Advice, to append to a message, on a faulty line with a habit of prose or of spreadsheets.
pub fn slip(line: &str) -> String {
    let line = line.split('#').next().unwrap_or_default().trim_ascii();
    let is_decimal_comma = |three: &[u8]| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']);
    let advice = if line.contains(['“', '”', '„', '‘', '’']) {
        "; write straight quotes, not curly ones"
    } else if line.contains(['−', '–']) {
        "; write `-`, not a dash or a typeset minus"
    } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        "; the line has a no-break or other special space, so type its spaces again"
    } else if line.as_bytes().windows(3).any(is_decimal_comma) {
        "; write a decimal point in place of a decimal comma, and do not group thousands"
    } else if line.contains(';') {
        "; a semicolon neither separates nor ends anything here"
    } else {
        ""
    };
    advice.into()
}

/// Every format that is read starts with ASCII, of which UTF-16 makes every other byte zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    match bytes {
        [1..=127, 0, 1..=127, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=127, 0, 1..=127, ..] => Some((UTF_16BE, 0)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let files: [Vec<u8>; 6] = [
            "a = é\nb\n".into(),
            "\u{feff}a = é\r\nb\r\n".into(),
            b"a = \xe9\rb\r".into(),
            utf16("\u{feff}a = é\r\nb\n", u16::to_le_bytes),
            utf16("\u{feff}a = é\nb\n", u16::to_be_bytes),
            utf16("a = é\nb\n", u16::to_le_bytes),
        ];
        for bytes in files {
            assert_eq!(decode(&bytes, Path::new("f")).unwrap(), "a = é\nb\n");
        }
    }

    #[test]
    fn binary_files_are_refused() {
        assert_eq!(decode(b"ab\ncd\0", Path::new("f")).unwrap_err().line, Some(2));
    }
}
