//! The solver settings that an exported file has to carry.

use indexmap::IndexMap;

use crate::diagnostic::suggestion;

#[derive(Clone, Copy)]
pub struct Settings<'a>(pub &'a IndexMap<String, String>);

impl Settings<'_> {
    pub fn allow_only(self, known: &[&str]) -> Result<(), String> {
        match self.0.keys().find(|key| !known.contains(&key.as_str())) {
            None => Ok(()),
            Some(key) if known.is_empty() => Err(format!("the format has no settings, but `{key}` is given")),
            Some(key) => Err(format!(
                "there is no setting `{key}`, only {}{}",
                known.join(", "),
                suggestion(key, known)
            )),
        }
    }

    pub fn positive(self, key: &str) -> Result<Option<f64>, String> {
        let read = |text: &String| {
            let value = text.trim().parse().ok().filter(|value: &f64| value.is_finite() && *value > 0.0);
            value.ok_or_else(|| format!("the setting `{key}` must be a number above 0, not `{text}`"))
        };
        self.0.get(key).map(read).transpose()
    }

    pub fn count(self, key: &str, default: u32) -> Result<u32, String> {
        let read = |text: &String| {
            let value = text.trim().parse().ok().filter(|&value| value > 0);
            value.ok_or_else(|| format!("the setting `{key}` must be a whole number above 0, not `{text}`"))
        };
        self.0.get(key).map_or(Ok(default), read)
    }
}
