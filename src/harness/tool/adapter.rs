//! The keys of `tool.toml`. `docs/adapters.md` explains each. Keys are only ever added.

use indexmap::IndexMap;
use serde::Deserialize;

use super::patterns::Patterns;
use super::quantity::{Size, Time};
use super::supports::Supports;
use super::template::Template;
use crate::format::export::Format;

pub type Table = IndexMap<String, Template>;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Adapter {
    pub schema: u32,
    pub name: String,
    pub description: Option<String>,
    pub version: Option<String>,
    pub language: Option<String>,
    /// Whether the adapter was run against the real tool, or only follows its documentation.
    pub tested: Option<bool>,

    pub command: Vec<Template>,
    pub prepare: Vec<Template>,
    pub stdin: Option<Template>,
    pub workdir: Option<Template>,
    pub env: Table,
    pub max_output: Option<Size>,
    /// Placeholders of the adapter's own, and their values for the instances that match a glob.
    pub settings: Table,
    pub settings_for: IndexMap<String, Table>,

    pub format: Format,
    /// Solver settings to write into the model's files.
    pub export: Table,
    pub supports: Supports,
    /// Without it, the tool writes JSON to `{result}`.
    pub outcome: Option<Patterns>,

    pub image: Option<Template>,
    pub build: Option<Build>,
    pub keep_entrypoint: bool,
    pub user: Option<Template>,
    pub network: Option<Template>,
    pub mac_address: Option<Template>,
    pub capabilities: Vec<String>,
    pub mounts: Vec<Mount>,

    pub supplied: IndexMap<String, Supplied>,
    pub package: Option<Package>,
    pub platform: Option<Platform>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Build {
    pub context: Option<Template>,
    pub dockerfile: Option<Template>,
    /// Passed as the build argument `BASE_IMAGE`.
    pub base: Option<Template>,
    pub args: Table,
    /// More for the context: the name there, and the path here.
    pub files: Table,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mount {
    pub source: Template,
    pub target: Template,
    /// The source is on the engine's machine, and is not copied.
    #[serde(default)]
    pub bind: bool,
    #[serde(default)]
    pub writable: bool,
}

/// Something that only the user has, such as a binary or a licence.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Supplied {
    /// The environment variable that holds it.
    pub variable: String,
    /// Completes the sentence "set VARIABLE to ...".
    pub help: String,
    #[serde(default)]
    pub kind: SuppliedKind,
    pub default: Option<String>,
    #[serde(default)]
    pub optional: bool,
    /// One of the group is needed, and of those that are given, the first by name is used.
    pub group: Option<String>,
    // These take effect only if it is given.
    #[serde(default)]
    pub env: Table,
    #[serde(default)]
    pub mounts: Vec<Mount>,
    pub network: Option<Template>,
    pub mac_address: Option<Template>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SuppliedKind {
    #[default]
    Text,
    /// A file or folder on this machine.
    Path,
    /// A path, or a name to look up in `PATH`.
    Program,
}

/// A competition package, which runs its whole suite at once.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Package {
    pub results: Vec<Template>,
    /// The tool whose names for instances the results use, if it is not the adapter's name.
    pub names: Option<String>,
    pub edition: Option<Template>,
    /// From `BENCHMARK/INSTANCE` in the results to the catalogue's name.
    #[serde(default)]
    pub aliases: IndexMap<String, String>,
    pub timeout: Option<Time>,
    /// The suite runs while the image is being built.
    #[serde(default)]
    pub runs_in_build: bool,
}

/// An entry to the evaluation platform, with its three scripts.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Platform {
    pub folder: Option<Template>,
    pub category: Option<String>,
    /// The category's benchmark repository, with its `instances.csv`.
    pub benchmarks: Option<Template>,
    /// The benchmark and instance in that file, by the catalogue's name.
    pub names: IndexMap<String, [String; 2]>,
}

impl Adapter {
    /// The texts that are filled in once, before anything runs.
    pub fn setup_templates(&self) -> Vec<&Template> {
        let mut all: Vec<&Template> = Vec::new();
        let mut mounts: Vec<&Mount> = self.mounts.iter().collect();
        all.extend([&self.image, &self.user, &self.network, &self.mac_address].into_iter().flatten());
        for supplied in self.supplied.values() {
            all.extend(supplied.network.iter().chain(&supplied.mac_address));
            mounts.extend(&supplied.mounts);
        }
        all.extend(mounts.into_iter().flat_map(|mount| [&mount.source, &mount.target]));
        if let Some(build) = &self.build {
            all.extend([&build.context, &build.dockerfile, &build.base].into_iter().flatten());
            all.extend(build.args.values().chain(build.files.values()));
        }
        all.extend(self.package.iter().flat_map(|package| &package.edition));
        all.extend(
            self.platform.iter().flat_map(|platform| platform.folder.iter().chain(&platform.benchmarks)),
        );
        all.extend(self.settings.values().chain(self.settings_for.values().flat_map(Table::values)));
        all
    }

    /// The texts that are filled in for each run.
    pub fn run_templates(&self) -> impl Iterator<Item = &Template> {
        let env = self.env.values().chain(self.supplied.values().flat_map(|supplied| supplied.env.values()));
        let results = self.package.iter().flat_map(|package| &package.results);
        let words = self.command.iter().chain(&self.prepare);
        words.chain(&self.stdin).chain(&self.workdir).chain(env).chain(self.export.values()).chain(results)
    }

    pub fn uses(&self, placeholder: &str) -> bool {
        self.run_templates().flat_map(Template::names).any(|name| name == placeholder)
    }
}
