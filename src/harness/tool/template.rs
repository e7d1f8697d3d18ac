//! Text with placeholders such as `{model}`. What is filled in is never looked at again.

use std::collections::HashMap;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer, Visitor};

pub type Values = HashMap<String, String>;

/// Known as soon as the adapter is read.
pub const SETUP_NAMES: [&str; 2] = ["tool_dir", "arch_run"];
/// Known for each run, also of a whole suite.
pub const RUN_NAMES: [&str; 7] =
    ["scratch", "result", "semantics", "timeout", "soft_timeout", "memory", "cores"];
/// Known for each run on one instance.
pub const INSTANCE_NAMES: [&str; 7] = ["instance", "benchmark", "model", "config", "task", "horizon", "step"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Template(Vec<Part>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Part {
    Text(String),
    Name(String),
}

impl Template {
    /// Braces matter only around a name, so JSON stays as it is. So does `${name}`, and `{{name}}` gives `{name}`.
    pub fn parse(text: &str) -> Self {
        let (mut parts, mut done) = (Vec::new(), 0);
        for (open, _) in text.match_indices('{') {
            let Some((name, after)) = text[open + 1..].split_once('}').filter(|(name, _)| is_name(name))
            else {
                continue;
            };
            let (before, end) = (&text[done..open], text.len() - after.len());
            if before.ends_with('{') && after.starts_with('}') {
                parts.push(Part::Text(format!("{before}{name}}}")));
                done = end + 1;
            } else if !before.ends_with('$') {
                parts.extend([Part::Text(before.to_owned()), Part::Name(name.to_owned())]);
                done = end;
            }
        }
        parts.push(Part::Text(text[done..].to_owned()));
        Self(parts)
    }

    pub fn literal(text: impl Into<String>) -> Self {
        Self(vec![Part::Text(text.into())])
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|part| if let Part::Name(name) = part { Some(name.as_str()) } else { None })
    }

    /// A name without a value, such as an optional one that was not supplied, gives nothing.
    pub fn fill(&self, values: &Values) -> String {
        let parts = self.0.iter().map(|part| match part {
            Part::Text(text) => text.as_str(),
            Part::Name(name) => values.get(name).map_or("", String::as_str),
        });
        parts.collect()
    }
}

/// The filled text of an optional key, unless that is empty.
pub fn fill_optional(template: Option<&Template>, values: &Values) -> Option<String> {
    template.map(|template| template.fill(values)).filter(|text| !text.is_empty())
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_lowercase())
        && text.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_')
}

impl<'de> Deserialize<'de> for Template {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TextOrNumber)
    }
}

struct TextOrNumber;

impl Visitor<'_> for TextOrNumber {
    type Value = Template;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a text or a number")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Template, E> {
        if text.contains('\0') {
            Err(E::custom("a NUL character cannot be passed on"))
        } else {
            Ok(Template::parse(text))
        }
    }

    fn visit_i64<E>(self, number: i64) -> Result<Template, E> {
        Ok(Template::literal(number.to_string()))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Template, E> {
        Ok(Template::literal(number.to_string()))
    }

    fn visit_bool<E>(self, value: bool) -> Result<Template, E> {
        Ok(Template::literal(value.to_string()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fills_names_and_leaves_other_braces() {
        let values = Values::from([("a".into(), "{b} $(x)".into()), ("b".into(), "2".into())]);
        for (text, expected) in [
            ("--in={a},{b}", "--in={b} $(x),2"),
            (r#"{"m": {"v": {b}}}"#, r#"{"m": {"v": 2}}"#),
            ("${a} {{a}}{b} {A} {} {", "${a} {a}2 {A} {} {"),
            ("μ{b}{{b}", "μ2{2"),
        ] {
            assert_eq!(Template::parse(text).fill(&values), expected);
        }
    }
}
