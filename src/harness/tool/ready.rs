//! An adapter together with what the user has supplied for it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;

use super::adapter::{Adapter, Supplied, SuppliedKind};
use super::template::{Values, fill_optional};
use super::toolbox::unpack_shipped;
use super::{Origin, Tool, Toolbox, platform};
use crate::harness::execute::container::{Engine, Image};
use crate::harness::store::ToolInfo;

#[derive(Clone)]
pub struct Ready {
    /// With the keys of what was supplied merged in.
    pub adapter: Adapter,
    /// The adapter's folder. The built-in verifier has none.
    pub(super) folder: Option<PathBuf>,
    pub(super) values: Values,
    /// Both are set by [`super::Site::install`] if the tool runs in a container.
    pub engine: Option<Engine>,
    pub image: Option<Image>,
    _unpacked: Option<Arc<TempDir>>,
}

impl Tool {
    /// Finds what the tool needs on this machine, short of its image. The error has the remedy.
    pub fn resolve(&self) -> Result<Ready, String> {
        let (folder, unpacked) = match &self.origin {
            Origin::Verifier => (None, None),
            Origin::Folder(folder) => (Some(folder.clone()), None),
            Origin::Shipped(name) => {
                let root = TempDir::with_prefix("arch-run-")
                    .and_then(|root| unpack_shipped(root.path()).map(|()| root));
                let root = root
                    .map_err(|error| format!("cannot unpack the adapter into a temporary folder: {error}"))?;
                (Some(root.path().join(Toolbox::DEFAULT_FOLDER).join(name)), Some(Arc::new(root)))
            }
        };
        let program =
            std::env::current_exe().map_err(|error| format!("cannot find this program's file: {error}"))?;
        let mut values = Values::from([("arch_run".to_owned(), text(&program))]);
        values.extend(folder.as_deref().map(|folder| ("tool_dir".to_owned(), text(folder))));
        let adapter = self.adapter.clone();
        let mut ready = Ready { adapter, folder, values, engine: None, image: None, _unpacked: unpacked };
        ready.take_supplied()?;
        platform::adapt(&mut ready)?;
        if !ready.uses_container() {
            ready.check_supplied_programs(&self.adapter)?;
            ready.check_program()?;
        }
        Ok(ready)
    }
}

impl Ready {
    pub fn uses_container(&self) -> bool {
        self.adapter.build.is_some() || fill_optional(self.adapter.image.as_ref(), &self.values).is_some()
    }

    pub fn info(&self) -> ToolInfo {
        ToolInfo {
            image: self.image.as_ref().map(|image| image.name.clone()),
            image_digest: self.image.as_ref().map(|image| image.id.clone()),
            registry_digest: self.image.as_ref().and_then(|image| image.registry_digest.clone()),
            container_host: self.engine.as_ref().map(Engine::machine),
            ..self.adapter.info()
        }
    }

    /// The edition in which a package's results are to be read.
    pub fn edition(&self) -> Result<Option<u16>, String> {
        let edition = self.adapter.package.as_ref().and_then(|package| package.edition.as_ref());
        let parse = |year: String| year.parse().map_err(|_| format!("the edition `{year}` is not a year"));
        fill_optional(edition, &self.values).map(parse).transpose()
    }

    /// A path of the adapter's, on this machine.
    pub(super) fn path(&self, written: &str) -> PathBuf {
        self.folder.as_deref().unwrap_or(Path::new("")).join(written)
    }

    fn take_supplied(&mut self) -> Result<(), String> {
        let mut all = std::mem::take(&mut self.adapter.supplied);
        all.sort_keys();
        let mut groups_served = Vec::new();
        for (name, supplied) in &all {
            if supplied.group.as_ref().is_some_and(|group| groups_served.contains(&group)) {
                continue;
            }
            let Some(value) = supplied.value()? else { continue };
            groups_served.extend(&supplied.group);
            self.values.insert(name.clone(), value);
            let adapter = &mut self.adapter;
            adapter.env.extend(supplied.env.clone());
            adapter.mounts.extend(supplied.mounts.clone());
            adapter.network = supplied.network.clone().or(adapter.network.take());
            adapter.mac_address = supplied.mac_address.clone().or(adapter.mac_address.take());
        }
        let missing = all.iter().find(|(name, supplied)| {
            let is_served = supplied.group.as_ref().is_some_and(|group| groups_served.contains(&group));
            !(supplied.optional || is_served || self.values.contains_key(*name))
        });
        let Some((name, wanted)) = missing else { return self.edition().map(drop) };
        let choices =
            all.iter().filter(|(other, it)| *other == name || it.group.is_some() && it.group == wanted.group);
        let choices: Vec<String> = choices.map(|(_, it)| format!("{} to {}", it.variable, it.help)).collect();
        Err(format!("set {}", choices.join(", or ")))
    }

    /// A missing program is a matter of this machine, not a failure of the tool.
    fn check_program(&self) -> Result<(), String> {
        let Some(template) = self.adapter.command.first() else {
            return Err("the package has no `command`, so it needs its image".to_owned());
        };
        let may_appear_later = !self.adapter.prepare.is_empty() || self.adapter.env.contains_key("PATH");
        if may_appear_later || template.names().any(|name| !self.values.contains_key(name)) {
            return Ok(());
        }
        self.find_program(&template.fill(&self.values))
    }

    /// A driver script would hide that the program it is given is missing.
    fn check_supplied_programs(&self, written: &Adapter) -> Result<(), String> {
        if self.adapter.env.contains_key("PATH") {
            return Ok(());
        }
        for (name, supplied) in &written.supplied {
            if let (SuppliedKind::Program, Some(program)) = (&supplied.kind, self.values.get(name)) {
                let remedy = |cause| format!("{cause}, or set {} to {}", supplied.variable, supplied.help);
                self.find_program(program).map_err(remedy)?;
            }
        }
        Ok(())
    }

    fn find_program(&self, program: &str) -> Result<(), String> {
        let is_executable =
            |path: PathBuf| path.is_file() && rustix::fs::access(&path, rustix::fs::Access::EXEC_OK).is_ok();
        if !program.contains('/') {
            let folders = std::env::var_os("PATH").unwrap_or_else(|| "/bin:/usr/bin".into());
            if std::env::split_paths(&folders).any(|folder| is_executable(folder.join(program))) {
                return Ok(());
            }
            let remedy = if self.path(program).is_file() {
                format!("write `./{program}`")
            } else {
                "install it".into()
            };
            return Err(format!("the program `{program}` is not in PATH; {remedy}"));
        }
        let path = self.path(program);
        if is_executable(path.clone()) || self.adapter.workdir.is_some() && Path::new(program).is_relative() {
            Ok(())
        } else if path.is_file() {
            Err(format!("{} is not executable; `chmod +x` it", path.display()))
        } else {
            Err(format!("there is no program {}", path.display()))
        }
    }
}

impl Adapter {
    /// What the manifest can say before the tool is ready.
    pub fn info(&self) -> ToolInfo {
        ToolInfo { version: self.version.clone(), language: self.language.clone(), ..ToolInfo::default() }
    }
}

impl Supplied {
    fn value(&self) -> Result<Option<String>, String> {
        let Some(value) = std::env::var(&self.variable).ok().filter(|value| !value.is_empty()) else {
            return Ok(self.default.clone());
        };
        // The tool has another working directory than the user who typed the path.
        let absolute =
            || std::path::absolute(&value).ok().filter(|path| path.exists()).map(|path| text(&path));
        match self.kind {
            SuppliedKind::Path => absolute().map(Some).ok_or_else(|| {
                format!("{} is `{value}`, which does not exist; set it to {}", self.variable, self.help)
            }),
            SuppliedKind::Program if value.contains('/') => Ok(absolute().or(Some(value))),
            _ => Ok(Some(value)),
        }
    }
}

pub(super) fn text(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}
