//! The problem that a command is about: a catalogue instance or SpaceEx files.

use std::path::PathBuf;

use crate::diagnostic::{Diagnostic, Result};
use crate::format::expression::parse_regions;
use crate::format::spaceex::{self, Loaded};
use crate::harness::catalogue::{BoundMeasures, Catalogue, Instance};
use crate::model::{Horizon, Number, Problem};

#[derive(clap::Args)]
#[group(id = "subject")]
pub struct Args {
    /// An instance of the catalogue, or the files of a SpaceEx model
    #[arg(value_name = "INSTANCE | MODEL.xml", required = true)]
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
}

#[derive(clap::Args)]
pub struct CatalogueArg {
    /// The catalogue [default: benchmarks.toml in this folder, or else the built-in one]
    #[arg(long, value_name = "FILE")]
    catalogue: Option<PathBuf>,
}

pub struct Subject {
    pub problem: Problem,
    pub measures: BoundMeasures,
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
        let Loaded { mut problem, warnings } = match &instance {
            Some(instance) if self.config.is_some() => {
                let cause = format!("--config is for model files, and {} is an instance", instance.name);
                return Err(Diagnostic::new(cause));
            }
            Some(instance) => instance.load(needs_step)?,
            None if needs_step => {
                return Err(Diagnostic::new("a model file has no step of its own; use --step DT"));
            }
            None => spaceex::load(&self.names, self.config.as_deref())?,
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

        let stem = || self.names[0].file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let title = instance.map_or_else(stem, |instance| instance.name);
        Ok(Subject { problem, measures: measures.unwrap_or_default(), title, warnings })
    }

    /// The instance that the arguments name, or `None` if they are files.
    fn instance(&self) -> Result<Option<Instance>> {
        let [path] = self.names.as_slice() else { return Ok(None) };
        let is_xml = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xml"));
        let Some(name) = path.to_str().filter(|_| !is_xml) else { return Ok(None) };
        let catalogue = Catalogue::open_for(self.catalogue.catalogue.as_deref(), name)?;
        if !catalogue.contains(name) && (path.exists() || path.components().count() > 1) {
            return Ok(None);
        }
        catalogue.instance(name).map(Some)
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
