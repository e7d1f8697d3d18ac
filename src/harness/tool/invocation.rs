//! The job for one run of a tool, with the files that it reads. Making these is not timed.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::json;
use tempfile::TempDir;

use super::placement::{ResultFile, SCRATCH, TOOL_DIR};
use super::ready::text;
use super::template::{Template, Values, fill_optional};
use super::{Ready, Refusal, platform, supports};
use crate::format::export;
use crate::harness::catalogue::Instance;
use crate::harness::execute::container::Sandbox;
use crate::harness::execute::{Job, Limits};
use crate::harness::store::Semantics;
use crate::model::{Horizon, Problem};

pub const DEFAULT_OUTPUT_BYTES: u64 = 4 << 20;
/// The share of the time limit that `{soft_timeout}` is. The rest is for writing the answer.
const SOFT_SHARE: f64 = 0.95;

/// What is the same for every run of a plan.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Conditions {
    pub semantics: Semantics,
    pub timeout: Duration,
    pub memory_bytes: u64,
    pub cores: usize,
}

pub struct Invocation {
    pub job: Job,
    /// Present if the job runs in a container.
    pub sandbox: Option<Sandbox>,
    /// Where `{model}` means something slightly different from the instance.
    pub export_notes: Vec<String>,
    pub(super) result_files: Vec<ResultFile>,
    /// Removed with the invocation. Files that the tool writes there in a container are fetched into it.
    pub(super) scratch: TempDir,
    pub(super) soft_timeout: Duration,
    /// Whether the instance has a forbidden set, if its problem was read.
    pub(super) has_property: Option<bool>,
}

impl Ready {
    /// Prepares a run on `instance`, or on its whole suite if the tool is a package.
    pub fn invoke(
        &self,
        instance: Option<&Instance>,
        conditions: &Conditions,
        scratch_root: &Path,
        log: PathBuf,
    ) -> Result<Invocation, Refusal> {
        let adapter = &self.adapter;
        let problem =
            instance.map(|instance| self.admit(instance, conditions.semantics)).transpose()?.flatten();
        let scratch = TempDir::new_in(scratch_root)?;
        let soft_timeout = conditions.timeout.mul_f64(SOFT_SHARE);
        let mut values = self.run_values(conditions, scratch.path(), soft_timeout);
        let (mut arguments, mut export_notes) = (Vec::new(), Vec::new());
        if let Some(instance) = instance {
            export_notes = self.add_instance(instance, problem.as_ref(), scratch.path(), &mut values)?;
            if adapter.platform.is_some() {
                arguments = platform::arguments(self, instance, scratch.path(), &values)?;
            }
        }
        let words =
            |templates: &[Template]| templates.iter().map(|word| word.fill(&values)).collect::<Vec<_>>();
        let mut job = Job {
            command: words(&adapter.command),
            prepare: words(&adapter.prepare),
            env: adapter.env.iter().map(|(name, value)| (name.clone(), value.fill(&values))).collect(),
            workdir: fill_optional(adapter.workdir.as_ref(), &values),
            stdin: fill_optional(adapter.stdin.as_ref(), &values),
            log,
            limits: Limits {
                time: conditions.timeout,
                memory_bytes: conditions.memory_bytes,
                output_bytes: adapter.max_output.map_or(DEFAULT_OUTPUT_BYTES, |size| size.0),
            },
        };
        if adapter.platform.is_some() {
            job.prepare.extend(arguments.iter().cloned());
            job.command.extend(arguments.into_iter().chain([values["result"].clone()]));
        }
        let results = adapter.package.as_ref().map(|package| words(&package.results)).unwrap_or_default();
        let has_property = problem.map(|problem| problem.forbidden.is_some());
        let mut invocation = Invocation {
            job,
            sandbox: None,
            export_notes,
            result_files: Vec::new(),
            scratch,
            soft_timeout,
            has_property,
        };
        match &self.image {
            Some(image) => self.place_in_container(&mut invocation, image, &results)?,
            None => self.place_on_host(&mut invocation, &results),
        }
        Ok(invocation)
    }

    /// Refuses if the adapter lists none of these instances, so that a package need not be run.
    pub fn admit_any<'a>(
        &self,
        instances: impl IntoIterator<Item = &'a Instance>,
        conditions: &Conditions,
    ) -> Result<(), Refusal> {
        let checks = instances
            .into_iter()
            .map(|instance| self.adapter.supports.check_instance(instance, conditions.semantics));
        checks.reduce(Result::or).unwrap_or(Ok(())).map_err(Refusal::unsupported)
    }

    pub(super) fn result_name(&self) -> &'static str {
        if self.adapter.platform.is_some() || self.adapter.package.is_some() {
            "result.csv"
        } else {
            "result.json"
        }
    }

    /// Refuses what the tool does not support, and reads the problem only if the adapter needs it.
    fn admit(&self, instance: &Instance, semantics: Semantics) -> Result<Option<Problem>, Refusal> {
        let adapter = &self.adapter;
        adapter.supports.check_instance(instance, semantics).map_err(Refusal::unsupported)?;
        let is_needed = ["model", "config", "task", "horizon"].iter().any(|name| adapter.uses(name));
        if !(is_needed || adapter.supports.needs_problem() || adapter.platform.is_some()) {
            return Ok(None);
        }
        let mut problem = instance.problem(semantics == Semantics::Discrete)?;
        problem.fix_constants();
        adapter.supports.check_problem(&problem).map_err(Refusal::unsupported)?;
        Ok(Some(problem))
    }

    fn run_values(&self, conditions: &Conditions, scratch: &Path, soft_timeout: Duration) -> Values {
        let mut values = self.values.clone();
        let scratch = if self.image.is_some() { SCRATCH.to_owned() } else { text(scratch) };
        let own = [
            ("result", format!("{scratch}/{}", self.result_name())),
            ("scratch", scratch),
            ("semantics", conditions.semantics.to_string()),
            ("timeout", conditions.timeout.as_secs_f64().to_string()),
            ("soft_timeout", soft_timeout.as_secs_f64().to_string()),
            ("memory", conditions.memory_bytes.to_string()),
            ("cores", conditions.cores.to_string()),
        ];
        let tool_dir = self.image.as_ref().map(|_| ("tool_dir", TOOL_DIR.to_owned()));
        values.extend(own.into_iter().chain(tool_dir).map(|(name, value)| (name.to_owned(), value)));
        values.extend(
            self.adapter.settings.iter().map(|(name, value)| (name.clone(), value.fill(&self.values))),
        );
        values
    }

    /// Adds the instance's placeholders, writes their files, and returns the exporter's notes.
    fn add_instance(
        &self,
        instance: &Instance,
        problem: Option<&Problem>,
        scratch: &Path,
        values: &mut Values,
    ) -> Result<Vec<String>, Refusal> {
        let adapter = &self.adapter;
        let mut matching: Vec<_> =
            adapter.settings_for.iter().filter(|(glob, _)| supports::matches(glob, &instance.name)).collect();
        // The glob that spells out most of the name has the last word.
        matching.sort_by_key(|(glob, _)| (glob.replace(['*', '?'], "").len(), *glob));
        for (_, changes) in matching {
            values.extend(changes.iter().map(|(name, value)| (name.clone(), value.fill(&self.values))));
        }
        let horizon = problem.map(|problem| match &problem.horizon {
            Horizon::Global(end) | Horizon::PerStay(end) => end.to_string(),
            Horizon::Unbounded => "inf".to_owned(),
        });
        let step = instance
            .discrete_step
            .as_ref()
            .filter(|_| values["semantics"] == Semantics::Discrete.to_string());
        let own = [
            ("instance", instance.name.clone()),
            ("benchmark", instance.benchmark.clone()),
            ("horizon", horizon.unwrap_or_default()),
            ("step", step.map(ToString::to_string).unwrap_or_default()),
        ];
        values.extend(own.map(|(name, value)| (name.to_owned(), value)));

        let Some(problem) = problem else { return Ok(Vec::new()) };
        let (mut files, mut notes) = (Vec::new(), Vec::new());
        if adapter.uses("model") || adapter.uses("config") {
            let settings =
                adapter.export.iter().map(|(key, value)| (key.clone(), value.fill(values))).collect();
            let written = export::write(problem, adapter.format, "model", &settings)
                .map_err(|fault| Refusal::unsupported(fault.cause))?;
            files.extend(["model", "config"].into_iter().zip(written.files));
            notes = written.notes;
        }
        if adapter.uses("task") {
            files.push(("task", ("task.json".to_owned(), task(instance, problem, values))));
        }
        for (placeholder, (name, content)) in files {
            std::fs::write(scratch.join(&name), content)?;
            values.insert(placeholder.to_owned(), format!("{}/{name}", values["scratch"]));
        }
        Ok(notes)
    }
}

/// What a driver may want to know that a model file cannot say. It holds no expected answer.
fn task(instance: &Instance, problem: &Problem, values: &Values) -> String {
    let (horizon, per_location) = match &problem.horizon {
        Horizon::Global(end) => (Some(end.nearest()), false),
        Horizon::PerStay(end) => (Some(end.nearest()), true),
        Horizon::Unbounded => (None, false),
    };
    let measures = instance.measures.iter().map(|measure| (measure.name.clone(), json!(measure.formula)));
    let task = json!({
        "schema": 1,
        "instance": instance.name,
        "benchmark": instance.benchmark,
        "semantics": values["semantics"],
        "step": problem.step.as_ref().map(|step| step.nearest()),
        "horizon": horizon,
        "horizon_is_per_location": per_location,
        "has_property": problem.forbidden.is_some(),
        "measures": measures.collect::<serde_json::Map<_, _>>(),
    });
    format!("{task:#}\n")
}
