//! `arch-run report`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::subject::CatalogueArg;
use crate::diagnostic::{Diagnostic, Result};
use crate::harness::catalogue::Outline;
use crate::harness::report::{Format, Report};
use crate::harness::store::{self, Record, Run, Status};

#[derive(clap::Args)]
pub struct Args {
    /// A run's folder, its results.jsonl, or its name under results/
    #[arg(value_name = "RUN", required = true)]
    runs: Vec<PathBuf>,
    /// Write only this format, and print it in place of the summary
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Where the files go [default: where the run put them; for several runs, nowhere]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    catalogue: CatalogueArg,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let mut runs = args.runs.iter().map(|name| read(name)).collect::<Result<Vec<_>>>()?;
    let records = merge(&mut runs);
    runs.iter().for_each(|run| super::warn(&run.warnings));
    if records.is_empty() {
        return Err(Diagnostic::in_file(&args.runs[0], "there are no records to report"));
    }
    let manifests: Vec<_> = runs.iter().filter_map(|run| run.manifest.as_ref()).collect();
    let mut outline = Outline::default();
    manifests.iter().for_each(|manifest| outline.complete(manifest.outline.clone()));
    if runs
        .iter()
        .any(|run| run.manifest.as_ref().is_none_or(|manifest| manifest.outline.benchmarks.is_empty()))
    {
        let catalogue = args.catalogue.open()?;
        outline.complete(catalogue.outline(&catalogue.instances()?));
    }

    let report = Report::new(&manifests, &outline, &records);
    super::print(&args.format.map_or_else(|| report.summary(), |format| report.text(format)))?;
    for format in Format::ALL.into_iter().filter(|&format| args.format.is_none_or(|only| only == format)) {
        match (&args.out, runs.as_slice()) {
            (Some(folder), _) => report.save(format, folder)?,
            (None, [run]) if format == Format::Csv => report.save(format, &run.folder)?,
            (None, [run]) => report.save(format, &report_folder(&run.folder))?,
            (None, _) => {}
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn read(name: &Path) -> Result<Run> {
    let by_name = Path::new("results").join(name);
    store::read(if !name.exists() && by_name.exists() { &by_name } else { name })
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

/// Where two runs tried the same tool on the same instance, the one named last counts. Taking them
/// for repeats would give a median over different machines or versions.
fn merge(runs: &mut [Run]) -> Vec<Record> {
    let key = |record: &Record| (record.instance.clone(), record.tool.clone(), record.semantics);
    let was_tried = |record: &Record| !matches!(record.status, Status::Unavailable | Status::Cancelled);
    let mut merged: Vec<Record> = Vec::new();
    for run in runs {
        let tried: HashSet<_> = run.records.iter().filter(|record| was_tried(record)).map(key).collect();
        let replaced = merged.extract_if(.., |record| tried.contains(&key(record))).count();
        if replaced > 0 {
            let cause = format!("takes the place of {replaced} of the records in the runs named before it");
            run.warnings.push(Diagnostic::in_file(&run.folder, cause));
        }
        let earlier: HashSet<_> = merged.iter().map(key).collect();
        merged.extend(run.records.drain(..).filter(|record| !earlier.contains(&key(record))));
    }
    merged
}
