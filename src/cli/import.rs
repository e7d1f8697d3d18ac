//! `arch-run import`.

use std::path::PathBuf;
use std::process::ExitCode;

use indexmap::IndexMap;

use super::subject::CatalogueArg;
use crate::diagnostic::{Diagnostic, Result};
use crate::harness::import::{self, Imported, Writer};
use crate::harness::referee::Referee;
use crate::harness::report;
use crate::harness::store::{Journal, Manifest, Record, ToolInfo, replace_file};

/// Lists, beside the records, what of the file is not in them.
const LOG: &str = "import.log";

#[derive(clap::Args)]
#[command(after_help = "Examples:
  arch-run import results.csv --tool CORA --edition 2024 --out cora-2024
  arch-run import results.csv --tool mytool --alias 'Beam/small=CBC01' --out imported")]
pub struct Args {
    /// The results of a competition package
    #[arg(value_name = "FILE.csv")]
    file: PathBuf,
    /// The tool that wrote the file
    #[arg(long, value_name = "NAME", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    tool: String,
    /// The year of the competition, which decides what the file's names mean
    #[arg(long, value_name = "YEAR", value_parser = clap::value_parser!(u16).range(2017..3000))]
    edition: Option<u16>,
    /// The instance for a name in the file, such as 'Beam/small=CBC01'
    #[arg(long, value_name = "BENCHMARK/INSTANCE=NAME", value_parser = alias)]
    alias: Vec<(String, String)>,
    /// The folder for the records and the report
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    catalogue: CatalogueArg,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let catalogue = args.catalogue.open()?;
    let aliases: IndexMap<_, _> = args.alias.iter().cloned().collect();
    let writer = Writer { tool: &args.tool, edition: args.edition, aliases: &aliases };
    let Imported { rows, unknown, warnings } = import::read(&args.file, writer, &catalogue)?;
    super::warn(&warnings);
    super::warn(&unknown);
    if rows.is_empty() {
        let cause = match unknown.is_empty() {
            true => "there is no row such as `benchmark,instance,result,time`",
            false => "no row names an instance; check --tool and --edition, or give --alias",
        };
        return Err(Diagnostic::in_file(&args.file, cause));
    }

    let mut instances = catalogue.instances()?;
    let named: std::collections::HashSet<&str> = rows.iter().map(|row| row.instance.name.as_str()).collect();
    instances.retain(|instance| named.contains(instance.name.as_str()));
    let tool =
        ToolInfo { version: args.edition.map(|year| format!("of ARCH-COMP {year}")), ..ToolInfo::default() };
    let manifest = Manifest {
        tools: IndexMap::from([(args.tool.clone(), tool)]),
        instances: instances.iter().map(|instance| instance.name.clone()).collect(),
        catalogue: catalogue.path().map(|path| path.to_string_lossy().into_owned()),
        outline: catalogue.outline(&instances),
        ..Manifest::begin()
    };
    let referee = Referee::default();
    let judged = |row: &import::Row| Record { log: Some(LOG.into()), ..row.record(&args.tool, &referee) };
    // Judging comes first, so that an interruption leaves no half-made run in the way.
    let records: Vec<Record> = rows.iter().map(judged).collect();
    Journal::create(&args.out, &manifest)?.append(&records)?;

    let tally = format!("Rows imported: {}. Rows with an unknown name: {}.\n", rows.len(), unknown.len());
    let left_out: String = warnings.iter().chain(&unknown).map(|warning| format!("{warning}\n")).collect();
    replace_file(&args.out.join(LOG), (left_out + &tally).as_bytes())?;
    super::print(&(report::write(Some(&manifest), &records, &args.out, &args.out)? + &tally))?;
    Ok(ExitCode::from(u8::from(records.iter().any(|record| record.judgement.is_fault()))))
}

/// Splits at the last `=`, since packages write names such as `W=0.01`.
fn alias(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (written, name) = text.rsplit_once('=').ok_or("write it as BENCHMARK/INSTANCE=NAME")?;
    Ok((written.trim().into(), name.trim().into()))
}
