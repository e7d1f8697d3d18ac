//! `arch-run measure_all`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::value_parser;

use crate::diagnostic::{Diagnostic, Result};
use crate::harness::catalogue::{Catalogue, Instance};
use crate::harness::execute::{Cancel, cores};
use crate::harness::report;
use crate::harness::schedule::{self, Plan};
use crate::harness::store::{Manifest, Semantics, Slurm, Status};
use crate::harness::tool::quantity::{Size, Time};
use crate::harness::tool::{BUILT_IN, Conditions, Tool, Toolbox};

const RESULTS: &str = "results";
const REPORTS: &str = "reports";

#[derive(clap::Args)]
#[command(after_help = "Examples:
  arch-run measure_all --suite linear
  arch-run measure_all --tool arch-run --tool hylaa --discrete --only 'BLD*'
  arch-run measure_all --executor slurm --sbatch=--partition=short
  arch-run measure_all --resume --out my-run")]
pub struct Args {
    /// Only the instances of this suite
    #[arg(long, value_name = "SUITE")]
    suite: Vec<String>,
    /// Only the instances whose name matches, such as 'HEAT*'
    #[arg(long, value_name = "GLOB")]
    only: Vec<String>,
    /// A tool to run, or `all` for every available one [default: arch-run]
    #[arg(long)]
    tool: Vec<String>,
    /// Ask about the multiples of each instance's step, not about dense time
    #[arg(long)]
    discrete: bool,
    /// Include the instances tagged slow
    #[arg(long)]
    slow: bool,
    #[command(flatten)]
    limits: Limits,
    /// Runs side by side, on disjoint cores [default: 1, or with Slurm as many as it starts]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// How often each tool runs on each instance [default: 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    repeat: Option<u16>,
    /// The folder for results and report [default: results/<time> and reports/<time>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Finish the run in --out, or else the latest in results/, with the options that it began with
    #[arg(long)]
    resume: bool,
    /// The benchmarks [default: ./benchmarks.toml, or else the built-in ones]
    #[arg(long, value_name = "FILE")]
    catalogue: Option<PathBuf>,
    #[command(flatten)]
    places: super::tool::Places,
    /// Where the runs take place [default: local]
    #[arg(long, value_enum)]
    executor: Option<Executor>,
    /// An option for Slurm's sbatch, as in --sbatch=--partition=short
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true, value_parser = sbatch_option)]
    sbatch: Vec<String>,
    /// Do not compute the reachable sets for the report's figures
    #[arg(long)]
    no_figures: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Executor {
    /// This machine, and the Docker engine for tools with an image
    Local,
    /// A job for each run, on nodes that share this folder and this program
    Slurm,
}

#[derive(clap::Args)]
pub struct Limits {
    /// Wall time for each run [default: 60s]
    #[arg(long, value_name = "TIME")]
    timeout: Option<Time>,
    /// Memory for each run, with all its processes [default: 8GiB]
    #[arg(long, value_name = "SIZE", value_parser = memory)]
    memory: Option<u64>,
    /// Cores for each run [default: 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    cores: Option<u16>,
}

impl Limits {
    pub fn conditions(&self, semantics: Semantics) -> Conditions {
        Conditions {
            semantics,
            timeout: self.timeout.map_or(Duration::from_secs(60), |time| time.0),
            memory_bytes: self.memory.unwrap_or(8 << 30),
            cores: self.cores.map_or(1, usize::from),
        }
    }
}

/// A small number is most likely one whose unit was forgotten.
fn memory(text: &str) -> std::result::Result<u64, String> {
    let Size(bytes) = text.parse()?;
    if bytes < 1_000_000 {
        Err("no program runs in under 1 MB; give a unit, as in 8GiB".to_owned())
    } else {
        Ok(bytes)
    }
}

/// `sbatch` would take any other word for the script to run.
fn sbatch_option(text: &str) -> std::result::Result<String, &'static str> {
    let is_whole = text.starts_with('-') && text.len() > 2;
    is_whole
        .then(|| text.to_owned())
        .ok_or("give an option and its value as one word, such as --partition=short")
}

pub fn run(mut args: Args) -> Result<ExitCode> {
    let resumed = args.resumed_folder()?;
    let earlier = resumed.as_deref().map(Manifest::read).transpose()?.flatten();
    if let (Some(folder), Some(manifest)) = (&resumed, &earlier) {
        args.adopt(manifest).map_err(|cause| Diagnostic::in_file(folder, cause))?;
    }
    let plan = args.plan(earlier.as_ref())?;
    let mut site = args.places.site()?;
    let folder = match resumed.or(args.out.clone()) {
        Some(folder) => folder,
        None => schedule::new_run(Path::new(RESULTS))?,
    };
    let outcome = schedule::with_runtime(async |cancel| {
        schedule::carry_out(plan, folder.clone(), earlier, &mut site, &cancel).await
    });
    if outcome.is_err() && args.out.is_none() {
        // This fails if the run has left anything.
        let _ = std::fs::remove_dir(&folder);
    }
    let outcome = outcome?;

    let reports = args.out.unwrap_or_else(|| Path::new(REPORTS).join(folder.file_name().unwrap_or_default()));
    super::print(&report::write(Some(&outcome.manifest), &outcome.records, &folder, &reports)?)?;
    let mut closing =
        format!("results in {}, report in {}", folder.display(), reports.join("report.md").display());
    if outcome.interrupted {
        closing += "\ninterrupted; the same command with `--resume` finishes the run";
    } else if outcome.records.iter().any(|record| record.status == Status::Cancelled) {
        closing += "\nsome runs were cancelled; the same command with `--resume` runs them again";
    }
    let _ = writeln!(std::io::stderr(), "{closing}");
    Ok(match outcome.interrupted {
        true => Cancel::EXIT_CODE.into(),
        false => u8::from(outcome.records.iter().any(|record| record.judgement.is_fault())).into(),
    })
}

impl Args {
    fn resumed_folder(&self) -> Result<Option<PathBuf>> {
        if !self.resume {
            return Ok(None);
        }
        let folder = self.out.clone().or_else(|| schedule::latest_run(Path::new(RESULTS)));
        let none = || {
            Diagnostic::new(format!("there is no run in {RESULTS}/ to resume; name its folder with `--out`"))
        };
        folder.map(Some).ok_or_else(none)
    }

    /// Takes the options that were left out from the run's manifest. Results under different limits
    /// must not end up in one table.
    fn adopt(&mut self, manifest: &Manifest) -> std::result::Result<(), String> {
        let limits =
            manifest.limits.as_ref().ok_or("these results were imported, so there is nothing to resume")?;
        let timeout = limits.timeout_s.to_string().parse()?;
        let (Time(timeout), cores) = (timeout, u16::try_from(limits.cores).unwrap_or(1).max(1));
        let was_discrete = manifest.semantics == Semantics::Discrete;
        let differences = [
            (
                self.limits.timeout.get_or_insert(Time(timeout)).0 != timeout,
                format!("`--timeout {}s`", limits.timeout_s),
            ),
            (
                *self.limits.memory.get_or_insert(limits.memory_bytes) != limits.memory_bytes,
                format!("`--memory {}`", bytesize::ByteSize(limits.memory_bytes)),
            ),
            (*self.limits.cores.get_or_insert(cores) != cores, format!("`--cores {cores}`")),
            (self.discrete && !was_discrete, "dense time".to_owned()),
        ];
        if let Some((_, was)) = differences.into_iter().find(|(differs, _)| *differs) {
            return Err(format!("this run began with {was}; resume it like that, or start a new run"));
        }
        self.discrete = was_discrete;
        let jobs = match (&manifest.slurm, self.executor) {
            (Some(slurm), None | Some(Executor::Slurm)) => {
                self.executor = Some(Executor::Slurm);
                if self.sbatch.is_empty() {
                    self.sbatch.clone_from(&slurm.options);
                }
                slurm.jobs
            }
            (None, None | Some(Executor::Local)) => Some(limits.jobs),
            // What suited one executor says nothing about the other.
            _ => None,
        };
        self.jobs = self.jobs.or(jobs.map(|jobs| u16::try_from(jobs).unwrap_or(1).max(1)));
        self.repeat.get_or_insert(u16::try_from(manifest.repeats).unwrap_or(1));
        self.catalogue = self.catalogue.take().or(manifest.catalogue.clone().map(PathBuf::from));
        self.places.tools_dir =
            self.places.tools_dir.take().or(manifest.tools_dir.clone().map(PathBuf::from));
        if self.tool.is_empty() {
            self.tool = manifest.tools.keys().cloned().collect();
        }
        Ok(())
    }

    fn plan(&self, earlier: Option<&Manifest>) -> Result<Plan> {
        let catalogue = Catalogue::open(self.catalogue.as_deref())?;
        let instances: Vec<Instance> = match earlier {
            Some(manifest) if self.suite.is_empty() && self.only.is_empty() && !self.slow => {
                manifest.instances.iter().map(|name| catalogue.instance(name)).collect::<Result<_>>()?
            }
            _ => catalogue.select(&self.suite, &self.only, self.slow)?,
        };
        let toolbox = Toolbox::open(self.places.tools_dir.as_deref(), catalogue.path(), self.discrete)?;
        let tools = self.tools(&toolbox)?;
        let is_named = |tool: &Tool| self.tool.iter().any(|name| name.eq_ignore_ascii_case(tool.name()));
        let by_all = tools.iter().filter(|tool| self.wants_all() && !is_named(tool));
        let if_available = by_all.map(|tool| tool.name().to_owned()).collect();

        let conditions =
            self.limits.conditions(if self.discrete { Semantics::Discrete } else { Semantics::Dense });
        let jobs = self.jobs.map(usize::from);
        let mut plan = match self.executor {
            Some(Executor::Slurm) => {
                // This machine's cores serve only for the figures.
                let mut plan =
                    Plan::on_slots(catalogue, instances, tools, conditions, vec![cores::available()])?;
                plan.slurm = Some(Slurm { options: self.sbatch.clone(), jobs, ..Slurm::default() });
                plan
            }
            _ if self.sbatch.is_empty() => {
                Plan::new(catalogue, instances, tools, conditions, jobs.unwrap_or(1))?
            }
            _ => return Err(Diagnostic::new("`--sbatch` is for `--executor slurm`")),
        };
        plan.has_figures = !self.no_figures;
        plan.repeats = self.repeat.map_or(1, u32::from);
        plan.if_available = if_available;
        plan.tools_dir = toolbox.folder.map(|folder| folder.display().to_string());
        Ok(plan)
    }

    fn wants_all(&self) -> bool {
        self.tool.iter().any(|name| name == "all")
    }

    fn tools(&self, toolbox: &Toolbox) -> Result<Vec<Tool>> {
        let mut tools = indexmap::IndexMap::new();
        for name in self.tool.iter().map(String::as_str).chain(self.tool.is_empty().then_some(BUILT_IN)) {
            let named = if name == "all" { toolbox.tools.clone() } else { vec![toolbox.get(name)?] };
            tools.extend(named.into_iter().map(|tool| (tool.name().to_owned(), tool)));
        }
        if self.wants_all() {
            super::warn(&toolbox.faults());
        }
        Ok(tools.into_values().collect())
    }
}
