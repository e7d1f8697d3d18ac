//! Finds and reads the model that an instance names.

use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};
use indexmap::IndexMap;
use toml::Spanned;

use super::data::{DataFile, sha256};
use super::definition::statements;
use super::{Instance, LoadError};
use crate::diagnostic::{Diagnostic, Result};
use crate::format::spaceex::{Loaded, Source, load_sources};
use crate::format::text;
use crate::model::{Horizon, Problem, family};

static MODELS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/models");

enum ModelFile<'a> {
    Disk(PathBuf),
    BuiltIn(&'static include_dir::File<'static>),
    Data(&'a DataFile),
}

/// The files of an instance, each with its name in the catalogue.
#[derive(Default)]
struct Files<'a> {
    models: Vec<(String, ModelFile<'a>)>,
    config: Option<(String, ModelFile<'a>)>,
}

impl Instance {
    /// The SHA-256 of each file that the instance is made from, and of its `definition` in the
    /// catalogue. Missing data is downloaded, but no model is parsed.
    pub fn model_hashes(&self) -> std::result::Result<IndexMap<String, String>, LoadError> {
        let files = self.files()?;
        let hashes =
            files.models.into_iter().chain(files.config).map(|(name, file)| Ok((name, file.hash()?)));
        let lines =
            statements(self.scope(), &self.settings).into_iter().map(|(key, text)| format!("{key}={text}\n"));
        hashes.chain([Ok(("definition".into(), sha256(lines.collect::<String>().as_bytes())))]).collect()
    }

    /// The third-party files that the instance needs.
    pub fn data(&self) -> impl Iterator<Item = &DataFile> {
        let models = self.settings.model.iter().flat_map(|model| &model.get_ref().0);
        let names = models.chain(self.settings.config.iter().map(Spanned::get_ref));
        names.filter_map(|name| self.file.data.iter().find(|data| data.name == *name))
    }

    /// The problem as the model and its cfg, or the family, state it.
    pub(super) fn load_model(&self) -> std::result::Result<Loaded, LoadError> {
        if let Some(model) = self.control_loop()? {
            return Ok(Loaded { problem: model.to_problem(), warnings: Vec::new() });
        }
        if let Some(name) = &self.settings.family {
            let arguments = self.settings.arguments.iter();
            let arguments =
                arguments.map(|(key, value)| Ok((key.get_ref().clone(), self.scope().number(value)?)));
            let member = family::generate(name.get_ref(), &arguments.collect::<Result<_>>()?)
                .map_err(|cause| self.file.fault(&self.place, cause))?;
            let (system, initial) = (member.system, member.initial);
            let problem =
                Problem { system, initial, forbidden: None, horizon: Horizon::Unbounded, step: None };
            return Ok(Loaded { problem, warnings: Vec::new() });
        }
        let models = self.model_sources()?;
        let config = self.files()?.config.map(|(_, file)| file.source()).transpose()?;
        let system = self.settings.system.as_ref().map(|name| name.get_ref().as_str());
        Ok(load_sources(&models, config.as_ref(), system)?)
    }

    pub(super) fn model_sources(&self) -> std::result::Result<Vec<Source>, LoadError> {
        self.files()?.models.iter().map(|(_, file)| file.source()).collect()
    }

    fn files(&self) -> Result<Files<'_>> {
        let Some(model) = &self.settings.model else { return Ok(Files::default()) };
        let required = |name: &String, place| {
            self.find(name).map(|file| (name.clone(), file)).ok_or_else(|| {
                let cause = format!("there is no file `{name}`; paths start at the catalogue's folder");
                self.file.fault(&Spanned::new(place, ()), cause)
            })
        };
        let names = &model.get_ref().0;
        let models = names.iter().map(|name| required(name, model.span())).collect::<Result<Vec<_>>>()?;
        let config = match &self.settings.config {
            Some(name) => Some(required(name.get_ref(), name.span())?),
            None => {
                let name = Path::new(&names[0]).with_extension("cfg").to_string_lossy().into_owned();
                // A user's model must not pick up the cfg of a built-in one with the same path.
                let is_stray = |file: &ModelFile<'_>| {
                    matches!((&models[0].1, file), (ModelFile::Disk(_), ModelFile::BuiltIn(_)))
                };
                self.find(&name).filter(|file| !is_stray(file)).map(|file| (name, file))
            }
        };
        Ok(Files { models, config })
    }

    fn find(&self, name: &str) -> Option<ModelFile<'_>> {
        let data = self.file.data.iter().find(|data| data.name == name).map(ModelFile::Data);
        let on_disk = || Some(self.file.path()?.parent()?.join(name)).filter(|path| path.is_file());
        let built_in = || MODELS.get_file(name.strip_prefix("models/")?);
        data.or_else(|| on_disk().map(ModelFile::Disk)).or_else(|| built_in().map(ModelFile::BuiltIn))
    }
}

impl ModelFile<'_> {
    fn source(&self) -> std::result::Result<Source, LoadError> {
        let (text, path) = match self {
            Self::Disk(path) => (text::read(path)?, path.clone()),
            Self::BuiltIn(file) => {
                let path = Path::new("models").join(file.path());
                (text::decode(file.contents(), &path)?, path)
            }
            Self::Data(data) => {
                let copy = data.obtain().map_err(LoadError::Unavailable)?;
                (text::decode(&copy.bytes, &copy.path)?, copy.path)
            }
        };
        Ok(Source { path, text })
    }

    fn hash(&self) -> std::result::Result<String, LoadError> {
        match self {
            Self::Disk(path) => {
                Ok(sha256(&std::fs::read(path).map_err(|error| Diagnostic::in_file(path, error))?))
            }
            Self::BuiltIn(file) => Ok(sha256(file.contents())),
            Self::Data(data) => data.obtain().map(|_| data.sha256.clone()).map_err(LoadError::Unavailable),
        }
    }
}
