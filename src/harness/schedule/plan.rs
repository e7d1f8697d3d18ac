//! Which tools run on which instances, under which limits.

use std::collections::{HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};

use crate::diagnostic::{Diagnostic, Result};
use crate::harness::catalogue::{Catalogue, Instance, LoadError};
use crate::harness::execute::cores;
use crate::harness::execute::process::Enforcement;
use crate::harness::store::{Limits, Machine, Manifest, Record, Semantics, Slurm};
use crate::harness::tool::{Conditions, Refusal, Tool};

pub struct Plan {
    pub(super) catalogue: Catalogue,
    pub(super) instances: Vec<Instance>,
    pub(super) tools: Vec<Tool>,
    pub(super) conditions: Conditions,
    /// The cores of each job slot.
    pub(super) slots: Vec<Vec<usize>>,
    /// How many instances a package's time is for. A job's plan has only those of its own task.
    pub(super) suite_size: usize,
    /// Present if the runs are Slurm jobs.
    pub slurm: Option<Slurm>,
    /// Whether the data of the instances' figures are computed after the runs.
    pub has_figures: bool,
    pub repeats: u32,
    /// The tools that are left out, not recorded as unavailable, if they cannot run here.
    pub if_available: HashSet<String>,
    pub tools_dir: Option<String>,
    /// By instance: the hashes of its files, or why no tool can run on it.
    models: HashMap<String, std::result::Result<IndexMap<String, String>, Refusal>>,
}

/// One run of a tool. Tools and instances are positions in the plan.
#[derive(Clone, Debug)]
pub struct Task {
    pub tool: usize,
    /// One, unless the tool is a package.
    pub instances: Vec<usize>,
    pub repeat: u32,
}

impl Plan {
    /// Finds the instances' data, which may download it.
    pub fn new(
        catalogue: Catalogue,
        instances: Vec<Instance>,
        tools: Vec<Tool>,
        conditions: Conditions,
        jobs: usize,
    ) -> Result<Self> {
        let slots = cores::share(&cores::available(), jobs, conditions.cores)?;
        Self::on_slots(catalogue, instances, tools, conditions, slots)
    }

    /// As [`Self::new`], with the cores chosen.
    pub fn on_slots(
        catalogue: Catalogue,
        instances: Vec<Instance>,
        tools: Vec<Tool>,
        conditions: Conditions,
        slots: Vec<Vec<usize>>,
    ) -> Result<Self> {
        let mut models = HashMap::new();
        for instance in &instances {
            let hashes = match instance.model_hashes() {
                Err(LoadError::Fault(fault)) => return Err(fault),
                hashes => hashes.map_err(Refusal::from),
            };
            models.insert(instance.name.clone(), hashes);
        }
        let if_available = HashSet::new();
        Ok(Self {
            catalogue,
            suite_size: instances.len(),
            instances,
            slurm: None,
            has_figures: false,
            tools,
            conditions,
            slots,
            repeats: 1,
            if_available,
            tools_dir: None,
            models,
        })
    }

    /// Why no tool can be given this instance.
    pub(super) fn obstacle(&self, instance: &Instance) -> Option<Refusal> {
        if self.conditions.semantics == Semantics::Discrete && instance.discrete_step.is_none() {
            return Some(Refusal::unsupported("the instance has no discrete-time version".to_owned()));
        }
        self.models[&instance.name].as_ref().err().cloned()
    }

    pub(super) fn covers(&self, record: &Record) -> bool {
        record.repeat < self.repeats
            && self.models.contains_key(&record.instance)
            && self.tools.iter().any(|tool| tool.name() == record.tool)
    }

    /// The tasks that have no record. Repeats are spread out, so that a slow spell of the machine
    /// does not fall on all repeats of one instance.
    pub(super) fn tasks(&self, records: &[Record]) -> Vec<Task> {
        let done: HashSet<(&str, &str, u32)> = records
            .iter()
            .filter(|record| record.semantics == self.conditions.semantics)
            .map(|record| (record.tool.as_str(), record.instance.as_str(), record.repeat))
            .collect();
        let (packages, others): (Vec<usize>, _) =
            (0..self.tools.len()).partition(|tool| self.tools[*tool].adapter.package.is_some());
        let mut tasks = Vec::new();
        for repeat in 0..self.repeats {
            let is_open = |tool: usize, instance: usize| {
                !done.contains(&(self.tools[tool].name(), self.instances[instance].name.as_str(), repeat))
            };
            for instance in 0..self.instances.len() {
                let open = others.iter().filter(|tool| is_open(**tool, instance));
                tasks.extend(open.map(|&tool| Task { tool, instances: vec![instance], repeat }));
            }
            for &tool in &packages {
                let instances: Vec<_> =
                    (0..self.instances.len()).filter(|instance| is_open(tool, *instance)).collect();
                tasks.extend((!instances.is_empty()).then_some(Task { tool, instances, repeat }));
            }
        }
        tasks
    }

    /// A new manifest, or the `earlier` one with what this plan adds to it.
    pub(super) fn manifest(&self, earlier: Option<Manifest>, enforcement: &Enforcement) -> Result<Manifest> {
        let mut manifest = earlier.unwrap_or_else(|| Manifest {
            machine: Some(Machine::this(cores::available().len())),
            limits: Some(Limits {
                timeout_s: self.conditions.timeout.as_secs_f64(),
                memory_bytes: self.conditions.memory_bytes,
                cores: self.conditions.cores,
                jobs: self.slots.len(),
                enforcement: String::new(),
            }),
            semantics: self.conditions.semantics,
            ..Manifest::begin()
        });
        if let Some(limits) = &mut manifest.limits {
            limits.jobs = limits.jobs.max(self.slots.len());
        }
        match &self.slurm {
            // The nodes will say how they measure.
            Some(Slurm { options, jobs, .. }) => {
                let slurm = manifest.slurm.get_or_insert_default();
                (slurm.options, slurm.jobs) = (options.clone(), *jobs);
            }
            None => manifest.note_enforcement(&enforcement.to_string()),
        }
        let absolute = self.catalogue.path().and_then(|path| std::path::absolute(path).ok());
        manifest.catalogue = absolute.map(|path| path.display().to_string());
        manifest.tools_dir.clone_from(&self.tools_dir);
        manifest.repeats = manifest.repeats.max(self.repeats);
        manifest.outline.complete(self.catalogue.outline(&self.instances));
        for tool in &self.tools {
            manifest.tools.entry(tool.name().to_owned()).or_insert_with(|| tool.adapter.info());
        }
        let names = self.instances.iter().map(|instance| instance.name.clone());
        manifest.instances =
            manifest.instances.drain(..).chain(names).collect::<IndexSet<_>>().into_iter().collect();
        self.check_models(&manifest)?;
        manifest.models.extend(self.hashes().map(|(name, hashes)| (name.clone(), hashes.clone())));
        Ok(manifest)
    }

    pub(super) fn check_models(&self, manifest: &Manifest) -> Result<()> {
        let mut hashes = self.hashes();
        match hashes
            .find(|(name, hashes)| manifest.models.get(*name).is_some_and(|earlier| earlier != *hashes))
        {
            Some((name, _)) => Err(Diagnostic::new(format!(
                "the model of {name} has changed since this run began; start a new run"
            ))),
            None => Ok(()),
        }
    }

    fn hashes(&self) -> impl Iterator<Item = (&String, &IndexMap<String, String>)> {
        self.instances
            .iter()
            .filter_map(|instance| Some((&instance.name, self.models[&instance.name].as_ref().ok()?)))
    }
}
