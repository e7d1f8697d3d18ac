//! `arch-run report`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::subject::CatalogueArg;
use crate::diagnostic::{Diagnostic, Result};
use crate::harness::catalogue::Outline;
use crate::harness::report::{self, Destination, Format, Report, published};
use crate::harness::store::{self, Run};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  arch-run report results/RUN --published
  arch-run report results/RUN imported/CORA --out proceedings --copy-logs
  arch-run report results/RUN --format tex > results.tex")]
pub struct Args {
    /// A run's folder, its results.jsonl, or its name under results/
    #[arg(value_name = "RUN", required_unless_present = "published")]
    runs: Vec<PathBuf>,
    /// Write only this format, and print it in place of the summary
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Add what the papers report on the same instances; without a run, on all
    #[arg(long)]
    published: bool,
    /// Where the files go [default: where the run put them; for several runs, nowhere]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Copy the logs and witnesses that the page links to, so that DIR can be moved or sent
    #[arg(long, requires = "out")]
    copy_logs: bool,
    #[command(flatten)]
    catalogue: CatalogueArg,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let mut runs = args.runs.iter().map(|name| read(name)).collect::<Result<Vec<_>>>()?;
    report::merge(&mut runs);
    runs.iter().for_each(|run| super::warn(&run.warnings));
    let instances: HashSet<&str> =
        runs.iter().flat_map(|run| &run.records).map(|record| record.instance.as_str()).collect();
    if let Some(name) = args.runs.first().filter(|_| instances.is_empty()) {
        return Err(Diagnostic::in_file(name, "there are no records to report"));
    }
    let outline = outline(&runs, &args.catalogue)?;
    let published = match args.published {
        true => {
            published::judged(&args.catalogue.open()?, |name| runs.is_empty() || instances.contains(name))?
        }
        false => Vec::new(),
    };
    if args.published && published.is_empty() {
        super::warn(&[Diagnostic::new("the papers report on none of these instances")]);
    }

    let folders = match (args.out, runs.as_slice()) {
        (Some(folder), _) => Some((folder.clone(), folder)),
        (None, [run]) => Some((run.folder.clone(), report_folder(&run.folder))),
        (None, _) => None,
    };
    let destination = folders.as_ref().map(|(results, report)| Destination {
        results,
        report,
        copies_logs: args.copy_logs,
    });
    let report = Report::new(&runs, &outline, &published);
    super::print(&match args.format {
        Some(format) => report.text(format, destination)?,
        None => report.summary(),
    })?;
    if let Some(destination) = destination {
        for format in args.format.as_ref().map_or(&Format::ALL[..], std::slice::from_ref) {
            report.save(*format, destination)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

pub fn read(name: &Path) -> Result<Run> {
    let by_name = Path::new("results").join(name);
    store::read(if !name.exists() && by_name.exists() { &by_name } else { name })
}

/// What the runs stored of their catalogues. The present one stands in where they stored nothing.
pub fn outline(runs: &[Run], catalogue: &CatalogueArg) -> Result<Outline> {
    let stored = runs.iter().flat_map(|run| &run.manifest).map(|manifest| &manifest.outline);
    let stored: Vec<&Outline> = stored.filter(|outline| !outline.benchmarks.is_empty()).collect();
    let mut outline = Outline::default();
    stored.iter().for_each(|&own| outline.complete(own.clone()));
    if runs.is_empty() || stored.len() < runs.len() {
        let catalogue = catalogue.open()?;
        outline.complete(catalogue.outline(&catalogue.instances()?));
    }
    Ok(outline)
}

/// `reports/<run>` for `results/<run>`, unless `--out` had put the report beside the records.
fn report_folder(run: &Path) -> PathBuf {
    match (run.parent(), run.file_name()) {
        (Some(parent), Some(name)) if parent.ends_with("results") && !run.join("report.md").exists() => {
            parent.with_file_name("reports").join(name)
        }
        _ => run.to_owned(),
    }
}
