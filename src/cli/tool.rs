//! `arch-run tool`.

mod check;
mod list;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::diagnostic::{Diagnostic, Result};
use crate::harness::execute::Cancel;
use crate::harness::execute::process::{self, Enforcement};
use crate::harness::schedule;
use crate::harness::tool::{Site, Toolbox, samples};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  arch-run tool list
  arch-run tool new mytool
  arch-run tool check mytool")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    places: Places,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show each tool, whether it can run here, and whether its adapter was tried on the real tool
    #[command(after_help = "Examples:
  arch-run tool list
  arch-run tool list --json --tools-dir adapters")]
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Write a working, commented adapter
    #[command(after_help = "Examples:
  arch-run tool new mytool")]
    New { name: String },
    /// Try a tool on a tiny safe and a tiny unsafe model, and explain what is wrong
    #[command(after_help = "Examples:
  arch-run tool check mytool --timeout 5m")]
    Check {
        name: String,
        #[command(flatten)]
        limits: super::measure_all::Limits,
    },
    /// Build or pull a tool's image now, not when it first runs
    #[command(after_help = "Examples:
  arch-run tool build hylaa")]
    Build { name: String },
    /// The harness starts this itself, to hold the processes of its runs
    #[command(hide = true)]
    Supervise,
}

/// Where tools are found, and where their containers run.
#[derive(clap::Args)]
pub struct Places {
    /// The adapters, a folder each [default: ./tools, or else the built-in ones]
    #[arg(long, value_name = "DIR", global = true)]
    pub tools_dir: Option<PathBuf>,
    /// The Docker engine, as unix://PATH or tcp://HOST:PORT [default: the local one]
    #[arg(long, value_name = "URL", env = "DOCKER_HOST", global = true)]
    docker_host: Option<String>,
}

impl Places {
    pub fn site(&self) -> Result<Site> {
        Ok(Site::new(Enforcement::detect()?, self.docker_host.clone()))
    }

    fn toolbox(&self) -> Result<Toolbox> {
        Toolbox::open(self.tools_dir.as_deref(), None, false)
    }
}

pub fn run(Args { action, places }: Args) -> Result<ExitCode> {
    match action {
        Action::List { json } => list::run(&places, json),
        Action::New { name } => new(&name, &places),
        Action::Check { name, limits } => check::run(&name, &limits, &places),
        Action::Build { name } => build(&name, &places),
        Action::Supervise => {
            process::serve().map_err(|error| Diagnostic::new(format!("cannot supervise: {error}")))?;
            Ok(ExitCode::SUCCESS)
        }
    }
}

fn new(name: &str, places: &Places) -> Result<ExitCode> {
    let tools = places.tools_dir.as_deref();
    let folder = samples::new_adapter(tools.unwrap_or(Path::new(Toolbox::DEFAULT_FOLDER)), name)?;
    let option = tools.map(|tools| format!(" --tools-dir {}", tools.display())).unwrap_or_default();
    super::print(&format!(
        "Wrote tool.toml and run.sh in {}. Put your tool into run.sh, then:\n  \
         arch-run tool check {name}{option}\n  arch-run measure_all --tool {name}{option}\n",
        folder.display()
    ))?;
    Ok(ExitCode::SUCCESS)
}

fn build(name: &str, places: &Places) -> Result<ExitCode> {
    let (tool, mut site) = (places.toolbox()?.get(name)?, places.site()?);
    schedule::with_runtime(async |cancel| {
        let show = |text: &str| drop(std::io::stderr().write_all(text.as_bytes()));
        let ready = match site.install(&tool, &cancel, show).await {
            Ok(ready) => ready,
            Err(_) if cancel.is_requested() => return Ok(Cancel::EXIT_CODE.into()),
            Err(reason) => {
                show(&format!("error: {} is unavailable: {reason}\n", tool.name()));
                return Ok(ExitCode::FAILURE);
            }
        };
        super::print(&match &ready.image {
            Some(image) => format!("{} {}\n", image.name, image.id),
            None if ready.runs_in_build() => {
                format!("{name} runs its suite in its build, so `measure_all` builds it\n")
            }
            None => format!("{name} runs on this machine, and is ready\n"),
        })?;
        Ok(ExitCode::SUCCESS)
    })
}
