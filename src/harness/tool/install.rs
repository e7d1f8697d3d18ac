//! Makes a tool ready to run: its image, or its installation on this machine. None of this is timed.

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use super::adapter::Build;
use super::invocation::DEFAULT_OUTPUT_BYTES;
use super::placement::TOOL_DIR;
use super::ready::text;
use super::template::fill_optional;
use super::{Ready, Tool, platform};
use crate::harness::execute::container::{Archive, Engine, Image, Recipe};
use crate::harness::execute::process::{Enforcement, Processes};
use crate::harness::execute::{Cancel, Ending, Job, Limits, cores};

const BASE_ARGUMENT: &str = "BASE_IMAGE";
/// The Dockerfile may lie outside the context, so it is always sent under this name.
const DOCKERFILE: &str = ".arch-run.Dockerfile";
const INSTALLATION_LIMITS: Limits =
    Limits { time: Duration::from_secs(4 * 3600), memory_bytes: 1 << 60, output_bytes: DEFAULT_OUTPUT_BYTES };

/// The machines that tools are installed on.
pub struct Site {
    pub enforcement: Enforcement,
    pub docker_host: Option<String>,
    /// Connected when the first tool needs it.
    engine: Option<Result<Engine, String>>,
}

impl Site {
    pub fn new(enforcement: Enforcement, docker_host: Option<String>) -> Self {
        Self { enforcement, docker_host, engine: None }
    }

    async fn engine(&mut self) -> Result<Engine, String> {
        if self.engine.is_none() {
            self.engine = Some(Engine::connect(self.docker_host.as_deref()).await);
        }
        self.engine.clone().expect("it was just set")
    }

    /// Says how the tool would run, or why it could not. Nothing is built or pulled.
    pub async fn inspect(&mut self, tool: &Tool) -> Result<String, String> {
        let ready = tool.resolve()?;
        if !ready.uses_container() {
            return Ok("on the host".to_owned());
        }
        let engine = self.engine().await?;
        Ok(match fill_optional(ready.adapter.image.as_ref(), &ready.values) {
            Some(name) if engine.find(&name).await?.is_none() => {
                format!("in a container, once {name} is pulled")
            }
            Some(_) => "in a container".to_owned(),
            None => "in a container, built on demand".to_owned(),
        })
    }

    /// `progress` gets what building and installing print. The error has the remedy.
    pub async fn install(
        &mut self,
        tool: &Tool,
        cancel: &Cancel,
        progress: impl FnMut(&str),
    ) -> Result<Ready, String> {
        let mut ready = tool.resolve()?;
        if ready.uses_container() {
            let work = async {
                let engine = ready.engine.insert(self.engine().await?).clone();
                if !ready.runs_in_build() {
                    ready.image = Some(ready.make_image(&engine, None, progress).await?);
                }
                Ok(())
            };
            tokio::select! {
                done = work => done,
                () = cancel.requested() => Err("interrupted".to_owned()),
            }?;
        } else if ready.adapter.platform.is_some() {
            self.install_on_host(&ready, cancel, progress).await?;
        }
        Ok(ready)
    }

    async fn install_on_host(
        &self,
        ready: &Ready,
        cancel: &Cancel,
        mut progress: impl FnMut(&str),
    ) -> Result<(), String> {
        let log = tempfile::NamedTempFile::new()
            .map_err(|error| format!("cannot create a temporary file: {error}"))?;
        let job = Job {
            command: platform::INSTALL.map(str::to_owned).to_vec(),
            prepare: Vec::new(),
            env: ready
                .adapter
                .env
                .iter()
                .map(|(name, value)| (name.clone(), value.fill(&ready.values)))
                .collect(),
            workdir: Some(text(&platform::scripts(ready))),
            stdin: None,
            log: log.path().to_owned(),
            limits: INSTALLATION_LIMITS,
        };
        let mut processes = Processes::new(self.enforcement.clone(), cores::available());
        let ending = processes.run(&job, cancel).await.ending;
        processes.close().await;
        progress(&String::from_utf8_lossy(&std::fs::read(log.path()).unwrap_or_default()));
        if ending == Ending::Exited(0) { Ok(()) } else { Err(format!("install_tool.sh failed: {ending}")) }
    }
}

impl Ready {
    pub fn runs_in_build(&self) -> bool {
        self.adapter.package.as_ref().is_some_and(|package| package.runs_in_build)
    }

    /// With `cores`, the build is a run of the tool: it keeps to them, and uses no cache.
    pub async fn make_image(
        &self,
        engine: &Engine,
        cores: Option<&[usize]>,
        progress: impl FnMut(&str),
    ) -> Result<Image, String> {
        let named = fill_optional(self.adapter.image.as_ref(), &self.values);
        let (context, base, mut arguments) = match (named, &self.adapter.build) {
            (Some(base), _) if self.adapter.platform.is_some() => {
                (self.platform_context(), Some(base), BTreeMap::new())
            }
            (Some(name), _) if cores.is_none() => return engine.obtain(&name, progress).await,
            (_, Some(build)) => {
                let arguments =
                    build.args.iter().map(|(name, value)| (name.clone(), value.fill(&self.values)));
                (self.build_context(build), self.base_image(build), arguments.collect())
            }
            (_, None) => return Err("the adapter names no image".to_owned()),
        };
        arguments.extend(base.clone().map(|base| (BASE_ARGUMENT.to_owned(), base)));
        arguments.extend(std::env::vars_os().filter_map(|(name, value)| {
            Some((name.to_str()?.strip_prefix("ARCH_RUN_BUILD_ARG_")?.to_owned(), value.into_string().ok()?))
        }));
        let recipe = Recipe {
            repository: format!(
                "arch-run/{}",
                self.plain_name().to_lowercase().replace('_', "-").trim_matches('-')
            ),
            context: context.and_then(Archive::finish).map_err(|error| error.to_string())?,
            dockerfile: DOCKERFILE.to_owned(),
            arguments,
            network: variable("ARCH_RUN_BUILD_NETWORK"),
            afresh: cores.is_some(),
            cores: cores.map(cores::list),
        };
        engine.build(recipe, base.as_deref(), progress).await
    }

    fn base_image(&self, build: &Build) -> Option<String> {
        let own = fill_optional(build.base.as_ref(), &self.values)?;
        let for_this_tool = variable(&format!("ARCH_RUN_BASE_IMAGE_{}", self.plain_name().to_uppercase()));
        for_this_tool.or_else(|| variable("ARCH_RUN_BASE_IMAGE")).or(Some(own))
    }

    fn build_context(&self, build: &Build) -> io::Result<Archive> {
        let context = match build.context.as_ref().map(|folder| folder.fill(&self.values)) {
            Some(folder) if folder.is_empty() => {
                return Err(io::Error::other("the folder to build from was not supplied"));
            }
            folder => self.path(&folder.unwrap_or_default()),
        };
        let dockerfile = match fill_optional(build.dockerfile.as_ref(), &self.values) {
            Some(file) => self.path(&file),
            None => context.join("Dockerfile"),
        };
        let mut archive = Archive::for_build();
        archive.add(&dockerfile, DOCKERFILE)?;
        archive.add_context(&context, "")?;
        for (name, source) in &build.files {
            if let Some(source) = fill_optional(Some(source), &self.values) {
                archive.add(&self.path(&source), name)?;
            }
        }
        Ok(archive)
    }

    /// The platform installs a tool once for each worker, which here is once for each image.
    fn platform_context(&self) -> io::Result<Archive> {
        let install = platform::INSTALL.join(" ");
        let dockerfile = format!(
            "ARG {BASE_ARGUMENT}\nFROM ${BASE_ARGUMENT}\nCOPY tool {TOOL_DIR}\nWORKDIR {TOOL_DIR}\nRUN {install}\n"
        );
        let mut archive = Archive::for_container();
        archive.add_text(&dockerfile, DOCKERFILE)?;
        archive.add(&platform::scripts(self), "tool")?;
        Ok(archive)
    }

    /// The tool's name, fit for an environment variable or an image.
    fn plain_name(&self) -> String {
        let name = self.adapter.name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if name.trim_matches('_').is_empty() { "tool".to_owned() } else { name }
    }
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
