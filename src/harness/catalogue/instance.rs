//! One instance: its benchmark's settings with its own changes.

use std::collections::HashSet;
use std::sync::Arc;

use super::definition::statements;
use super::file::File;
use super::measure::{BoundMeasures, Measure};
use super::names::words;
use super::parameters::Scope;
use super::schema::Settings;
use super::values::{Table, Text};
use crate::diagnostic::{Diagnostic, Result, suggestion};
use crate::figure::View;
use crate::model::{Horizon, Number, System};
use crate::verify::Verdict;

#[derive(Clone)]
pub struct Instance {
    pub name: String,
    pub benchmark: String,
    /// The benchmark's heading in reports.
    pub title: String,
    pub suite: String,
    pub tags: Vec<String>,
    /// The true verdict in dense time, if it is known.
    pub expected: Option<Verdict>,
    /// The true verdict at the multiples of `discrete_step`, if it is known.
    pub discrete_expected: Option<Verdict>,
    pub discrete_step: Option<Number>,
    pub measures: Vec<Measure>,
    pub figures: Vec<View>,
    /// `None` leaves it to the model's cfg.
    pub(super) horizon: Option<Horizon>,
    /// The instance's name in the file.
    pub(super) place: Text,
    pub(super) settings: Arc<Settings>,
    pub(super) file: Arc<File>,
}

/// Why an instance has no problem to offer.
#[derive(Clone, Debug, thiserror::Error)]
pub enum LoadError {
    /// Third-party data is missing. The text has the remedy.
    #[error("{0}")]
    Unavailable(String),
    /// Discrete time was asked of an instance without a step.
    #[error("{0}")]
    Unsupported(String),
    #[error(transparent)]
    Fault(#[from] Diagnostic),
}

impl From<LoadError> for Diagnostic {
    fn from(error: LoadError) -> Self {
        match error {
            LoadError::Unavailable(cause) | LoadError::Unsupported(cause) => Self::new(cause),
            LoadError::Fault(diagnostic) => diagnostic,
        }
    }
}

impl Instance {
    pub(super) fn new(
        file: &Arc<File>,
        benchmark: &str,
        base: &Settings,
        name: &Text,
        changes: Option<&Settings>,
    ) -> Result<Self> {
        let settings = changes.map_or_else(|| base.clone(), |changes| base.merged(changes));
        check_model_keys(file, name, &settings)?;
        if let Some(changes) = changes {
            check_changes(file, name, changes, &settings)?;
        }
        let scope = Scope { file, parameters: &settings.parameters };
        let measures = settings.measures.iter().flat_map(Table::iter).map(|(name, formula)| {
            Measure::parse(name.get_ref(), &scope.expand(formula)?)
                .map_err(|cause| file.fault(formula, cause))
        });
        let known = |verdict: Option<&toml::Spanned<Verdict>>| {
            verdict.map(|verdict| *verdict.get_ref()).filter(|&verdict| verdict != Verdict::Unknown)
        };
        // Without a step, nothing says at which times a discrete-time result looked.
        let inherited = settings.discrete_step.as_ref().and(settings.expected.as_ref());
        Ok(Self {
            name: name.get_ref().clone(),
            benchmark: benchmark.into(),
            title: settings.title.as_ref().map_or(benchmark, |title| title.get_ref()).into(),
            suite: settings.suite.clone().unwrap_or_else(|| "other".into()),
            tags: settings.tags.clone().unwrap_or_default(),
            expected: known(settings.expected.as_ref()),
            discrete_expected: known(settings.discrete_expected.as_ref().or(inherited)),
            discrete_step: discrete_step(scope, &settings)?,
            measures: measures.collect::<Result<_>>()?,
            figures: settings.figures.clone().unwrap_or_default(),
            horizon: horizon(scope, &settings)?,
            place: name.clone(),
            settings: Arc::new(settings),
            file: Arc::clone(file),
        })
    }

    pub fn is_slow(&self) -> bool {
        self.tags.iter().any(|tag| tag == "slow")
    }

    /// The measures in terms of the variables of `system`, which is this instance's.
    pub fn bind_measures(&self, system: &System) -> Result<BoundMeasures> {
        let formulas = self.settings.measures.iter().flat_map(Table::iter);
        let mut bound = BoundMeasures::default();
        for (measure, (_, formula)) in self.measures.iter().zip(formulas) {
            bound.push(measure, system).map_err(|cause| self.file.fault(formula, cause))?;
        }
        Ok(bound)
    }

    pub(super) fn scope(&self) -> Scope<'_> {
        Scope { file: &self.file, parameters: &self.settings.parameters }
    }
}

fn horizon(scope: Scope<'_>, settings: &Settings) -> Result<Option<Horizon>> {
    let Some(literal) = &settings.horizon else { return Ok(None) };
    if scope.text_of(literal).eq_ignore_ascii_case("inf") {
        return Ok(Some(Horizon::Unbounded));
    }
    match scope.number(literal)? {
        end if end.nearest() < 0.0 => Err(scope.file.fault(literal, "the horizon may not be negative")),
        end => Ok(Some(Horizon::Global(end))),
    }
}

fn discrete_step(scope: Scope<'_>, settings: &Settings) -> Result<Option<Number>> {
    let Some(literal) = &settings.discrete_step else { return Ok(None) };
    match scope.number(literal)? {
        step if step.nearest() > 0.0 => Ok(Some(step)),
        _ => Err(scope.file.fault(literal, "the step must be above 0")),
    }
}

fn check_model_keys(file: &File, name: &Text, settings: &Settings) -> Result<()> {
    let stray_argument = settings.arguments.iter().next().map(|(key, _)| key);
    match (&settings.model, &settings.family, stray_argument) {
        (None, None, _) => Err(file.fault(name, format!("`{name}` needs a `model` or a `family`"))),
        (Some(_), Some(family), _) => Err(file.fault(family, "give a `model` or a `family`, not both")),
        (Some(model), None, _) if model.get_ref().0.is_empty() => {
            Err(file.fault(model, "`model` names no file"))
        }
        (Some(_), None, Some(key)) => {
            Err(file.fault(key, "`arguments` are for a `family`; a model's values go under `constants`"))
        }
        (None, Some(_), _) => match settings.config.as_ref().or(settings.system.as_ref()) {
            Some(key) => Err(file.fault(key, "`config` and `system` are for a `model`, not a `family`")),
            None => Ok(()),
        },
        _ => Ok(()),
    }
}

/// Refuses what would otherwise have no effect, such as a misspelt parameter.
fn check_changes(file: &File, name: &Text, changes: &Settings, merged: &Settings) -> Result<()> {
    if changes.title.is_some() || changes.instances.is_some() {
        return Err(file.fault(name, "`title` and `instances` are keys of a benchmark, not of an instance"));
    }
    if changes.parameters.is_empty() {
        return Ok(());
    }
    let expressions = statements(Scope { file, parameters: &merged.parameters }, merged);
    let used: HashSet<&str> =
        expressions.iter().flat_map(|(_, text)| words(text)).map(|(_, word)| word).collect();
    let Some((unused, _)) = changes.parameters.iter().find(|(key, _)| !used.contains(key.get_ref().as_str()))
    else {
        return Ok(());
    };
    let hint = suggestion(
        unused.get_ref(),
        expressions.iter().flat_map(|(_, text)| words(text)).map(|(_, word)| word),
    );
    Err(file.fault(unused, format!("no expression of `{name}` uses the parameter `{unused}`{hint}")))
}
