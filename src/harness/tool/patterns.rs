//! Reads an outcome from what a tool prints, by ordered rules.

use std::collections::HashMap;

use indexmap::IndexMap;
use regex_lite::{Regex, RegexBuilder};
use serde::Deserialize;

use super::answer::{Answer, Refusal};
use crate::harness::store::Status;
use crate::model::Number;
use crate::verify::Verdict;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Patterns {
    #[serde(rename = "rule")]
    rules: Vec<Rule>,
    time: Option<Figure>,
    #[serde(default)]
    measures: IndexMap<String, Figure>,
    bounds: Option<Ranges>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Rule {
    /// In `{scratch}`. Without it, the tool's output is searched.
    file: Option<String>,
    #[serde(default)]
    all: Vec<Pattern>,
    #[serde(default)]
    none: Vec<Pattern>,
    exit_codes: Option<Vec<i32>>,
    then: Conclusion,
    reason: Option<String>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Conclusion {
    Safe,
    Unsafe,
    Enclosed,
    Stable,
    Unstable,
    Unknown,
    Failed,
    Unsupported,
}

/// A number: the first group of the last match.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Figure {
    file: Option<String>,
    pattern: Groups<1>,
}

/// Each match has three groups: a name, its lower bound and its upper bound.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Ranges {
    file: Option<String>,
    pattern: Groups<3>,
}

type Pattern = Groups<0>;

/// A regular expression with at least `N` groups, in which `^` and `$` match at each line.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
struct Groups<const N: usize>(Regex);

impl<const N: usize> TryFrom<String> for Groups<N> {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match RegexBuilder::new(&text).multi_line(true).crlf(true).build() {
            Ok(regex) if regex.captures_len() > N => Ok(Self(regex)),
            Ok(_) => Err(format!("`{text}` needs {N} group(s) in parentheses")),
            Err(error) => Err(format!("`{text}` is not a regular expression: {error}")),
        }
    }
}

/// The output under `None`, and each file that the tool wrote under its name.
pub type Texts<'a> = HashMap<Option<&'a str>, String>;

impl Patterns {
    pub fn files(&self) -> impl Iterator<Item = &str> {
        let figures = self.time.iter().chain(self.measures.values()).map(|figure| &figure.file);
        let ranges = self.bounds.iter().map(|ranges| &ranges.file);
        self.rules.iter().map(|rule| &rule.file).chain(figures).chain(ranges).filter_map(Option::as_deref)
    }

    pub fn read(&self, mut texts: Texts<'_>, exit_code: i32, output_cut: bool) -> Result<Answer, Refusal> {
        let colour = Regex::new("\x1b\\[[0-9;?]*[A-Za-z]").expect("the pattern is valid");
        for text in texts.values_mut().filter(|text| text.contains('\x1b')) {
            *text = colour.replace_all(text, "").into_owned();
        }
        let Some(rule) = self.rules.iter().find(|rule| rule.applies(&texts, exit_code)) else {
            return Err(Refusal::failed(format!(
                "exit code {exit_code}, and no rule of the adapter fits the output"
            )));
        };
        let refusal = |status| Refusal { status, reason: rule.explain() };
        let mut answer = match rule.then.verdict() {
            // The part that is missing may be the one that says that the run was incomplete.
            Ok(verdict) if output_cut && verdict != Verdict::Unknown => {
                Answer::unknown("the output was too long to be read whole; raise the adapter's `max_output`")
            }
            Ok(Verdict::Unknown) => Answer::unknown(rule.explain()),
            Ok(verdict) => Answer::new(verdict),
            Err(status) => return Err(refusal(status)),
        };
        answer.seconds = self.time.as_ref().and_then(|time| time.find(&texts)).map(|time| time.nearest());
        // Figures from a run that proved nothing may cover only a part of the horizon.
        if answer.claim.verdict != Verdict::Unknown {
            let measures =
                self.measures.iter().filter_map(|(name, figure)| Some((name.clone(), figure.find(&texts)?)));
            answer.claim.measures = measures.collect();
            answer.claim.bounds = self.bounds.as_ref().map(|ranges| ranges.find(&texts)).unwrap_or_default();
        }
        Ok(answer)
    }
}

impl Rule {
    fn applies(&self, texts: &Texts<'_>, exit_code: i32) -> bool {
        let code_fits = match &self.exit_codes {
            Some(codes) => codes.contains(&exit_code),
            None => exit_code == 0 || self.then.verdict().is_err(),
        };
        code_fits
            && texts.get(&self.file.as_deref()).is_some_and(|text| {
                self.all.iter().all(|pattern| pattern.0.is_match(text))
                    && !self.none.iter().any(|pattern| pattern.0.is_match(text))
            })
    }

    fn explain(&self) -> String {
        match (&self.reason, self.all.first()) {
            (Some(reason), _) => reason.clone(),
            (None, Some(pattern)) => format!("the output matches `{}`", pattern.0),
            (None, None) => "the tool gave no verdict".to_owned(),
        }
    }
}

impl Conclusion {
    fn verdict(self) -> Result<Verdict, Status> {
        Ok(match self {
            Self::Safe => Verdict::Safe,
            Self::Unsafe => Verdict::Unsafe,
            Self::Enclosed => Verdict::Enclosed,
            Self::Stable => Verdict::Stable,
            Self::Unstable => Verdict::Unstable,
            Self::Unknown => Verdict::Unknown,
            Self::Failed => return Err(Status::Failed),
            Self::Unsupported => return Err(Status::Unsupported),
        })
    }
}

impl Figure {
    fn find(&self, texts: &Texts<'_>) -> Option<Number> {
        let found = self.pattern.0.captures_iter(texts.get(&self.file.as_deref())?).last()?;
        Number::parse(found.get(1)?.as_str().trim())
    }
}

impl Ranges {
    /// A name's first match counts, as tools print the overall bounds before those by location.
    fn find(&self, texts: &Texts<'_>) -> IndexMap<String, [Option<Number>; 2]> {
        let mut bounds = IndexMap::new();
        let text = texts.get(&self.file.as_deref()).map_or("", String::as_str);
        for found in self.pattern.0.captures_iter(text) {
            let group = |index| found.get(index).map_or("", |group| group.as_str().trim());
            bounds.entry(group(1).to_owned()).or_insert_with(|| [2, 3].map(|end| Number::parse(group(end))));
        }
        bounds
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RULES: &str = r#"
        time.pattern = 'cost: (\S+) seconds'
        bounds = { file = "out.txt", pattern = '^(\w+): \[(.*),(.*)\]' }
        rule = [
            { all = ['^Error'], then = "failed" },
            { all = ['^completed', '\bSAFE$'], none = ['depth'], then = "safe" },
            { then = "unknown", reason = "incomplete" },
        ]"#;

    fn read(output: &str, exit_code: i32, cut: bool) -> Result<Answer, Refusal> {
        let texts =
            [(None, output.to_owned()), (Some("out.txt"), "x: [neg_infty,2.50]\nx: [0,1]".to_owned())];
        toml::from_str::<Patterns>(RULES).unwrap().read(texts.into(), exit_code, cut)
    }

    #[test]
    fn safe_needs_a_complete_run() {
        let verdict = |output, cut| read(output, 0, cut).unwrap().claim.verdict;
        assert_eq!(verdict("completed\r\nresult: \x1b[32mSAFE\x1b[0m\r\n", false), Verdict::Safe);
        for output in ["not completed\nSAFE", "completed\nUNSAFE", "completed\ndepth reached\nSAFE"] {
            assert_eq!(verdict(output, false), Verdict::Unknown, "{output}");
        }
        assert_eq!(verdict("completed\nSAFE", true), Verdict::Unknown);
        assert_eq!(read("completed\nSAFE", 1, false).err().unwrap().status, Status::Failed);
        assert_eq!(read("Error line 3\ncompleted\nSAFE", 0, false).err().unwrap().status, Status::Failed);
    }

    #[test]
    fn figures_keep_their_digits() {
        let answer = read("completed\nSAFE\ncost: 1.5 seconds", 0, false).unwrap();
        assert_eq!(answer.seconds, Some(1.5));
        assert_eq!(answer.claim.bounds["x"], [None, Number::parse("2.50")]);
    }
}
