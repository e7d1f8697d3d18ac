//! What holds of the reader of results for every text. The tests and the fuzzer both call this.

use super::fields::{count, number, seconds, separator, split};
use super::layout::{Header, Layout};

/// Any field survives quoting, every layout fits every row, and numbers are finite.
pub fn table(text: &str) {
    let (separator, mut header) = (separator(text), None);
    for fields in text.lines().map(|line| split(line, separator)) {
        let quoted: Vec<String> =
            fields.iter().map(|field| format!("\"{}\"", field.replace('"', "\"\""))).collect();
        let again = split(&quoted.join(&separator.to_string()), separator);
        assert_eq!(again.len(), fields.len(), "{text}");
        assert!(fields.iter().zip(&again).all(|(field, read)| field.ends_with(read)), "{text}");

        if let Some(Header::Columns(layout)) = Layout::header(&fields) {
            header = Some(layout);
        }
        for layout in Layout::by_position(&fields).iter().chain(&header) {
            assert!(
                seconds(layout.cells(&fields).time).is_none_or(|time| time >= 0.0 && time.is_finite()),
                "{text}"
            );
        }
        let mut values = fields.iter().flat_map(|field| [number(field), count(field)]).flatten();
        assert!(values.all(|value| value.enclosure().contains(value.nearest())), "{text}");
    }
}
