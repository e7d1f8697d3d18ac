//! The keys of `benchmarks.toml`, and how an instance's keys combine with its benchmark's.

use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::values::{Extent, Literal, OneOrMore, Table, Text, TextOr};
use crate::figure::View;
use crate::verify::Verdict;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Document {
    pub schema: Option<Spanned<u32>>,
    pub reference_machine: Option<ReferenceMachine>,
    pub data: Table<DataEntry>,
    pub benchmark: Table<Box<Settings>>,
}

/// The machine on which the competition measures.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ReferenceMachine {
    pub name: String,
    pub cores: usize,
    pub memory: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DataEntry {
    pub url: Text,
    pub sha256: Text,
    pub credit: Option<String>,
}

/// The keys of a benchmark, which are also those of an instance.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table such as [benchmark.NAME]")]
pub struct Settings {
    pub title: Option<Text>,
    pub instances: Option<Table<Box<Settings>>>,
    pub suite: Option<String>,
    pub tags: Option<Vec<String>>,
    pub parameters: Table<Spanned<Literal>>,

    pub model: Option<Spanned<OneOrMore>>,
    pub config: Option<Text>,
    pub system: Option<Text>,
    pub family: Option<Text>,
    pub arguments: Table<Spanned<Literal>>,
    pub ignore: Option<Vec<Text>>,
    pub continuous: Option<Spanned<bool>>,

    pub constants: Table<Spanned<Extent>>,
    pub initial: Option<Spanned<TextOr<Initial>>>,
    pub inputs: Table<Spanned<Extent>>,
    pub input_kind: Option<Spanned<InputKind>>,
    pub horizon: Option<Spanned<Literal>>,
    pub discrete_step: Option<Spanned<Literal>>,

    pub forbidden: Option<Text>,
    pub reachable: Option<Vec<Text>>,
    pub expected: Option<Spanned<Verdict>>,
    pub discrete_expected: Option<Spanned<Verdict>>,
    pub measures: Option<Table<Text>>,
    pub figures: Option<Vec<View>>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum InputKind {
    Constant,
    Varying,
}

/// The initial states are those that meet every part.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Initial {
    #[serde(rename = "where")]
    pub condition: Option<Text>,
    #[serde(rename = "box")]
    pub ranges: Table<Spanned<Extent>>,
    #[serde(alias = "center")]
    pub centre: Table<Spanned<Literal>>,
    pub generators: Option<Vec<Table<Spanned<Literal>>>>,
    /// The factor of each generator lies between minus this and this.
    pub scale: Option<Spanned<Literal>>,
    /// For the states that no other part mentions.
    pub others: Option<Spanned<Extent>>,
}

fn latest<T: Clone>(base: &Option<T>, change: &Option<T>) -> Option<T> {
    change.as_ref().or(base.as_ref()).cloned()
}

impl Settings {
    /// These settings as an instance changes them. Tables of values merge by key.
    pub fn merged(&self, changes: &Self) -> Self {
        // An instance that names a model of the other kind inherits nothing of the first.
        let nothing = Self::default();
        let files = if changes.family.is_some() { &nothing } else { self };
        let generated = if changes.model.is_some() { &nothing } else { self };
        let initial = match (self.initial(), changes.initial(), &changes.initial) {
            (Some(base), Some(change), Some(place)) => {
                Some(Spanned::new(place.span(), TextOr::Table(base.merged(&change))))
            }
            _ => latest(&self.initial, &changes.initial),
        };
        Self {
            title: self.title.clone(),
            instances: None,
            suite: latest(&self.suite, &changes.suite),
            tags: latest(&self.tags, &changes.tags),
            parameters: self.parameters.merged(&changes.parameters),
            model: latest(&files.model, &changes.model),
            config: latest(&files.config, &changes.config),
            system: latest(&files.system, &changes.system),
            family: latest(&generated.family, &changes.family),
            arguments: generated.arguments.merged(&changes.arguments),
            ignore: latest(&self.ignore, &changes.ignore),
            continuous: latest(&self.continuous, &changes.continuous),
            constants: self.constants.merged(&changes.constants),
            initial,
            inputs: self.inputs.merged(&changes.inputs),
            input_kind: latest(&self.input_kind, &changes.input_kind),
            horizon: latest(&self.horizon, &changes.horizon),
            discrete_step: latest(&self.discrete_step, &changes.discrete_step),
            forbidden: latest(&self.forbidden, &changes.forbidden),
            reachable: latest(&self.reachable, &changes.reachable),
            expected: latest(&self.expected, &changes.expected),
            discrete_expected: latest(&self.discrete_expected, &changes.discrete_expected),
            measures: latest(&self.measures, &changes.measures),
            figures: latest(&self.figures, &changes.figures),
        }
    }

    /// `initial` in its long form.
    pub fn initial(&self) -> Option<Initial> {
        let initial = self.initial.as_ref()?;
        Some(match initial.get_ref() {
            TextOr::Table(table) => table.clone(),
            TextOr::Text(text) => {
                Initial { condition: Some(Spanned::new(initial.span(), text.clone())), ..Initial::default() }
            }
        })
    }
}

impl Initial {
    fn merged(&self, changes: &Self) -> Self {
        Self {
            condition: latest(&self.condition, &changes.condition),
            ranges: self.ranges.merged(&changes.ranges),
            centre: self.centre.merged(&changes.centre),
            generators: latest(&self.generators, &changes.generators),
            scale: latest(&self.scale, &changes.scale),
            others: latest(&self.others, &changes.others),
        }
    }
}
