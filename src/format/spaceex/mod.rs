//! The SpaceEx format: XML files of components, and a cfg file with the question.

mod component;
mod config;
mod faults;
mod flatten;
mod instance;
mod review;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod write;
mod xml;

use std::borrow::Cow;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub use review::left_out;
pub use write::{Files, write};

use super::expression::{parse_initial, parse_regions};
use super::text;
use crate::diagnostic::{Diagnostic, Result, suggestion};
use crate::model::{Horizon, Network, Problem, Region, System};
use component::{Component, Components};
use config::Config;
use faults::{Faults, File, Place};
use flatten::Flattener;

/// A file's decoded text, and the path by which messages call it.
#[derive(Clone, Debug)]
pub struct Source {
    pub path: PathBuf,
    pub text: String,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self { path: path.to_owned(), text: text::read(path)? })
    }
}

#[derive(Debug)]
pub struct Loaded {
    pub problem: Problem,
    pub warnings: Vec<Diagnostic>,
}

/// The cfg that goes with `models`: the one given, or else `MODEL.cfg` beside one of them.
pub fn find_config(models: &[PathBuf], given: Option<&Path>) -> Option<PathBuf> {
    let beside = || {
        models
            .iter()
            .map(|model| model.with_extension("cfg"))
            .find(|path| path.exists() && !models.contains(path))
    };
    given.map(Path::to_owned).or_else(beside)
}

/// Reads a model and its cfg. Without a cfg, every state is initial. Constants are not put in.
pub fn load(models: &[PathBuf], config: Option<&Path>) -> Result<Loaded> {
    let sources = models.iter().map(|path| Source::read(path)).collect::<Result<Vec<_>>>()?;
    let config = find_config(models, config).map(|path| Source::read(&path)).transpose()?;
    let mut loaded = load_sources(&sources, config.as_ref(), None)?;
    if let (None, Some(model)) = (config, models.first()) {
        let expected = model.with_extension("cfg");
        let cause = format!("there is no {} and no --config, so every state is initial", expected.display());
        loaded.warnings.push(Diagnostic::in_file(model, cause));
    }
    Ok(loaded)
}

/// As [`load`], from texts. A `system` overrides that of the cfg.
pub fn load_sources(models: &[Source], config: Option<&Source>, system: Option<&str>) -> Result<Loaded> {
    let mut faults = Faults::default();
    let file = config.map(File::new);
    let config = file.as_ref().map(|file| Config::read(file, &mut faults)).transpose()?.unwrap_or_default();
    if let (Some(file), None) = (&file, config.value("initially")) {
        faults.warn(Place { file, offset: 0 }.fault("there is no `initially`, so every state is initial"));
    }
    let horizon = faults.note(config.horizon()).unwrap_or(Horizon::Unbounded);
    let named = config.value("system").map(|text| (text.content.trim(), Some(text.start)));
    let top = system.map(|id| (id, None)).or(named);
    let mut model_faults = Faults::default();
    let system = System::Network(flatten(models, top, &mut model_faults)?);
    let is_whole = !model_faults.has_errors();
    faults.absorb(model_faults);

    let mut problem =
        Problem { system, initial: vec![Region::default()], forbidden: None, horizon, step: None };
    if is_whole {
        read_sets(&config, &mut problem, &mut faults);
    }
    Ok(Loaded { problem, warnings: faults.finish()? })
}

fn read_sets(config: &Config, problem: &mut Problem, faults: &mut Faults) {
    if let Some(text) = config.value("initially") {
        match parse_initial(&text.content, &problem.system) {
            Err(error) => faults.error(text.fault(error.offset, format!("in `initially`: {error}"))),
            Ok(regions) if regions.is_empty() => {
                faults.error(text.start.fault("no state satisfies `initially`"))
            }
            Ok(regions) => {
                let network = problem.system.to_network();
                let names = left_out(&network, &regions);
                if !names.is_empty() {
                    let names = text::listed(&names);
                    faults.warn(
                        text.start
                            .fault(format!("`initially` leaves out {names}, which may start at any value")),
                    );
                }
                problem.initial = regions;
            }
        }
    }
    if let Some(text) = config.value("forbidden") {
        let regions = parse_regions(&text.content, &problem.system);
        problem.forbidden = faults
            .note(regions.map_err(|error| text.fault(error.offset, format!("in `forbidden`: {error}"))));
        if problem.forbidden.as_ref().is_some_and(Vec::is_empty) {
            faults.warn(text.start.fault("no state satisfies `forbidden`"));
        }
    }
}

/// The network is complete only if `faults` gains no error.
fn flatten(sources: &[Source], top: Option<(&str, Option<Place>)>, faults: &mut Faults) -> Result<Network> {
    let sources: Vec<Cow<Source>> = sources.iter().map(xml::with_declaration_first).collect();
    let files: Vec<File> = sources.iter().map(|source| File::new(source)).collect();
    let documents = files.iter().map(xml::parse).collect::<Result<Vec<_>>>()?;
    let mut components = Components::new();
    for (file, document) in files.iter().zip(&documents) {
        component::collect(xml::Element { node: document.root_element(), file }, &mut components)?;
    }
    let first = sources.first().ok_or_else(|| Diagnostic::new("no model file was given"))?;
    let Some((_, last)) = components.last() else {
        return Err(Diagnostic::at(&first.path, 1, "the model has no `<component>`"));
    };
    let top = match top {
        None => default_top(&components, faults).unwrap_or(last),
        Some((id, place)) => components.get(id).ok_or_else(|| {
            let ids: Vec<&str> = components.keys().copied().collect();
            let (shown, known, hint) = (text::excerpt(id), text::listed(&ids), suggestion(id, &ids));
            let cause = format!("the system `{shown}` is none of the model's components, {known}{hint}");
            place.map_or_else(|| Diagnostic::in_file(&first.path, &cause), |place| place.fault(&cause))
        })?,
    };
    let mut flattener = Flattener::run(&components, top, true);
    if !flattener.faults.has_errors() {
        flattener.review();
    }
    faults.absorb(flattener.faults);
    for unused in components.values().filter(|component| !flattener.used.contains(component.id)) {
        faults.absorb_unused(Flattener::run(&components, unused, false).faults, unused.id);
    }
    Ok(flattener.network)
}

/// The last network that nothing binds, or else the last such base component.
fn default_top<'a>(components: &'a Components<'a>, faults: &mut Faults) -> Option<&'a Component<'a>> {
    let bound: HashSet<&str> =
        components.values().flat_map(|each| &each.binds).map(|bind| bind.component).collect();
    let mut roots: Vec<&Component> = components.values().filter(|each| !bound.contains(each.id)).collect();
    if roots.iter().any(|root| !root.binds.is_empty()) {
        roots.retain(|root| !root.binds.is_empty());
    }
    let top = roots.pop()?;
    if !roots.is_empty() {
        let others = text::listed(&roots.iter().map(|root| root.id).collect::<Vec<_>>());
        faults.warn(
            top.element
                .place()
                .fault(format!("no `system` is named, so `{}` is taken and not {others}", top.id)),
        );
    }
    Some(top)
}
