//! The problem that a command is about: a catalogue instance, SpaceEx files or a control loop.

use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, Result};
use crate::format::control_loop::{self, is_loop_file};
use crate::format::expression::parse_regions;
use crate::format::spaceex::{self, Loaded, Source};
use crate::harness::catalogue::{BoundMeasures, Catalogue, Instance};
use crate::model::control_loop::ControlLoop;
use crate::model::{Horizon, Number, Problem};
use crate::verify::Claim;

#[derive(clap::Args)]
#[group(id = "subject")]
pub struct Args {
    /// An instance of the catalogue, the files of a SpaceEx model, or a control loop
    #[arg(value_name = "INSTANCE | MODEL.xml | LOOP.toml", required = true)]
    names: Vec<PathBuf>,
    /// The model's settings [default: MODEL.cfg]
    #[arg(long, value_name = "FILE.cfg")]
    config: Option<PathBuf>,
    #[command(flatten)]
    catalogue: CatalogueArg,
    /// The states that no run may enter, such as "x > 1 | y <= 0"
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    forbidden: Option<String>,
    /// How long runs last, in global time
    #[arg(long, value_name = "T|inf", value_parser = horizon, allow_negative_numbers = true)]
    horizon: Option<Horizon>,
    /// Discrete time: only multiples of DT count, and inputs are held in between
    #[arg(long, value_name = "DT", value_parser = step, allow_negative_numbers = true)]
    step: Option<Number>,
    /// Discrete time, with the instance's own step
    #[arg(long)]
    discrete: bool,
    /// The continuous approximation of a control loop, in place of the loop
    #[arg(long)]
    continuous: bool,
}

#[derive(clap::Args)]
pub struct CatalogueArg {
    /// The catalogue [default: benchmarks.toml in this folder, or else the built-in one]
    #[arg(long, value_name = "FILE")]
    catalogue: Option<PathBuf>,
}

pub struct Subject {
    pub problem: Problem,
    /// The loop whose network the problem is. An engine may still be reading it when the process ends.
    pub control_loop: Option<&'static ControlLoop>,
    pub measures: BoundMeasures,
    /// The instance's claims of existence, unless the arguments ask another question.
    pub claims: Vec<Claim>,
    /// A name for files about the subject: that of the instance, or of the first model.
    pub title: String,
    pub warnings: Vec<Diagnostic>,
}

impl CatalogueArg {
    pub fn open(&self) -> Result<Catalogue> {
        Catalogue::open(self.catalogue.as_deref())
    }
}

impl Args {
    /// The subject, with the values of its constants put into its expressions.
    pub fn load(&self) -> Result<Subject> {
        let mut subject = self.load_unfixed()?;
        subject.problem.fix_constants();
        Ok(subject)
    }

    pub fn load_unfixed(&self) -> Result<Subject> {
        let instance = self.instance()?;
        let needs_step = self.discrete && self.step.is_none();
        let control_loop = self.control_loop(instance.as_ref())?;
        let Loaded { mut problem, warnings } = match (&instance, &control_loop) {
            (Some(instance), _) if self.config.is_some() => {
                let cause = format!("--config is for model files, and {} is an instance", instance.name);
                return Err(Diagnostic::new(cause));
            }
            (Some(instance), None) => instance.load(needs_step)?,
            (Some(instance), Some(_)) if !self.continuous => instance.load(needs_step)?,
            (_, Some(model)) => Loaded { problem: model.to_problem(), warnings: Vec::new() },
            (None, None) if needs_step => {
                return Err(Diagnostic::new("a model file has no step of its own; use --step DT"));
            }
            (None, None) => spaceex::load(&self.names, self.config.as_deref())?,
        };
        if let Some(text) = &self.forbidden {
            let regions = (!text.trim().is_empty()).then(|| parse_regions(text, &problem.system)).transpose();
            problem.forbidden =
                regions.map_err(|error| Diagnostic::new(format!("--forbidden: {}", error.cause)))?;
        }
        if let Some(horizon) = &self.horizon {
            problem.horizon = horizon.clone();
        }
        problem.step = self.step.clone().or(problem.step);
        let measures =
            instance.as_ref().map(|instance| instance.bind_measures(&problem.system)).transpose()?;
        let is_own_question =
            self.forbidden.is_none() && self.horizon.is_none() && self.step.is_none() && !self.continuous;
        let claimant = instance.as_ref().filter(|_| is_own_question);
        let claims =
            claimant.map(|instance| instance.claims(&problem.system)).transpose()?.unwrap_or_default();

        let stem = || self.names[0].file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let title = instance.map_or_else(stem, |instance| instance.name);
        let control_loop = control_loop.map(|model| &*Box::leak(Box::new(model)));
        Ok(Subject { problem, control_loop, measures: measures.unwrap_or_default(), claims, title, warnings })
    }

    fn control_loop(&self, instance: Option<&Instance>) -> Result<Option<ControlLoop>> {
        let model = match instance {
            Some(instance) => instance.control_loop()?,
            None => read_loop(&self.names, self.config.as_deref())?,
        };
        match model {
            Some(_) if self.step.is_some() || (self.discrete && instance.is_none()) => {
                Err(Diagnostic::new("a control loop has no discrete-time version"))
            }
            None if self.continuous => Err(Diagnostic::new("--continuous is for a control loop")),
            _ => {
                Ok(model.map(|model| if self.continuous { model.continuous_approximation() } else { model }))
            }
        }
    }

    /// The instance that the arguments name, or `None` if they are files.
    fn instance(&self) -> Result<Option<Instance>> {
        let [path] = self.names.as_slice() else { return Ok(None) };
        let is_xml = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xml"));
        let Some(name) = path.to_str().filter(|_| !is_xml && !is_loop_file(path)) else { return Ok(None) };
        let catalogue = Catalogue::open_for(self.catalogue.catalogue.as_deref(), name)?;
        if !catalogue.contains(name) && (path.exists() || path.components().count() > 1) {
            return Ok(None);
        }
        catalogue.instance(name).map(Some)
    }
}

/// The control loop that the files hold, unless they are a SpaceEx model.
pub fn read_loop(paths: &[PathBuf], config: Option<&Path>) -> Result<Option<ControlLoop>> {
    match paths.iter().find(|path| is_loop_file(path)) {
        None => Ok(None),
        Some(path) if paths.len() > 1 || config.is_some() => Err(Diagnostic::in_file(
            path,
            "a control loop is all in one file, and takes no other file or --config",
        )),
        Some(path) => control_loop::read(&Source::read(path)?).map(Some),
    }
}

fn horizon(text: &str) -> std::result::Result<Horizon, &'static str> {
    if ["inf", "infinity"].iter().any(|word| text.eq_ignore_ascii_case(word)) {
        return Ok(Horizon::Unbounded);
    }
    let end = Number::parse(text).filter(|end| end.nearest() >= 0.0);
    end.map(Horizon::Global).ok_or("give a time of at least 0, such as 2.5, or `inf`")
}

fn step(text: &str) -> std::result::Result<Number, &'static str> {
    Number::parse(text).filter(|step| step.nearest() > 0.0).ok_or("give a time above 0, such as 0.01")
}
