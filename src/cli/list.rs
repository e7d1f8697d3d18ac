//! `arch-run list`.

use std::collections::HashSet;
use std::process::ExitCode;

use indexmap::IndexMap;
use serde_json::json;
use tabled::builder::Builder;
use tabled::settings::Style;

use super::subject::CatalogueArg;
use crate::diagnostic::Result;
use crate::harness::catalogue::Instance;
use crate::model::Number;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  arch-run list --suite linear
  arch-run list --only 'BLD*' --json")]
pub struct Args {
    /// Only the instances of this suite
    #[arg(long, value_name = "S")]
    suite: Vec<String>,
    /// Only the instances whose name matches, such as 'BLD*'
    #[arg(long, value_name = "GLOB")]
    only: Vec<String>,
    /// Print a JSON array with one object for each instance
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    catalogue: CatalogueArg,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let catalogue = args.catalogue.open()?;
    let instances = catalogue.select(&args.suite, &args.only, true)?;
    let missing: HashSet<&str> =
        catalogue.data().iter().filter(|file| file.find().is_none()).map(|file| file.name.as_str()).collect();
    let has_data = |instance: &Instance| instance.data().all(|file| !missing.contains(file.name.as_str()));
    let text = if args.json {
        let objects = instances.iter().map(|instance| object(instance, has_data(instance)));
        format!("{:#}\n", objects.collect::<serde_json::Value>())
    } else {
        table(&instances, has_data)
    };
    super::print(&text)?;
    Ok(ExitCode::SUCCESS)
}

fn object(instance: &Instance, has_data: bool) -> serde_json::Value {
    let measures: IndexMap<_, _> =
        instance.measures.iter().map(|measure| (&measure.name, &measure.formula)).collect();
    json!({
        "instance": instance.name,
        "benchmark": instance.benchmark,
        "suite": instance.suite,
        "expected": instance.expected,
        "discrete_step": instance.discrete_step.as_ref().map(Number::nearest),
        "measures": measures,
        "figures": instance.figures,
        "tags": instance.tags,
        "available": has_data,
    })
}

fn table(instances: &[Instance], has_data: impl Fn(&Instance) -> bool) -> String {
    let mut rows = Builder::new();
    rows.push_record(["instance", "benchmark", "suite", "expected", "measures", "notes"]);
    for instance in instances {
        let measures: Vec<&str> = instance.measures.iter().map(|measure| measure.name.as_str()).collect();
        let lack = (!has_data(instance)).then_some("needs `data fetch`");
        let notes: Vec<&str> = instance.tags.iter().map(String::as_str).chain(lack).collect();
        rows.push_record([
            instance.name.clone(),
            instance.benchmark.clone(),
            instance.suite.clone(),
            instance.expected.map_or_else(|| "not known".into(), |verdict| verdict.to_string()),
            measures.join(", "),
            notes.join(", "),
        ]);
    }
    let text = rows.build().with(Style::blank()).to_string();
    text.lines().flat_map(|line| [line.trim(), "\n"]).collect()
}
