//! The evaluation platform's interface `v1`: three scripts, and a result of one CSV row.

use std::path::{Path, PathBuf};

use super::ready::text;
use super::template::{Template, Values, fill_optional};
use super::{Answer, Ready, Refusal};
use crate::harness::catalogue::Instance;
use crate::model::Number;
use crate::verify::Verdict;

pub const INSTALL: [&str; 2] = ["./install_tool.sh", "v1"];
const PREPARE: [&str; 2] = ["./prepare_instance.sh", "v1"];
const RUN: [&str; 2] = ["./run_instance.sh", "v1"];
const BENCHMARKS_IN_CONTAINER: &str = "/arch-run/benchmarks";
const INSTANCES_FILE: &str = "instances.csv";

/// The folder of the three scripts, on this machine.
pub fn scripts(ready: &Ready) -> PathBuf {
    let folder = ready.adapter.platform.as_ref().and_then(|platform| platform.folder.as_ref());
    ready.path(&fill_optional(folder, &ready.values).unwrap_or_default())
}

/// Turns a `[platform]` into the ordinary keys, short of each instance's arguments.
pub fn adapt(ready: &mut Ready) -> Result<(), String> {
    let Some(platform) = ready.adapter.platform.clone() else { return Ok(()) };
    let folder = scripts(ready);
    if !ready.uses_container() {
        ready.adapter.workdir = Some(Template::literal(text(&folder)));
    }
    for [script, _] in [INSTALL, PREPARE, RUN] {
        let path = folder.join(script.trim_start_matches("./"));
        rustix::fs::access(&path, rustix::fs::Access::EXEC_OK)
            .map_err(|error| format!("the platform needs an executable {}: {error}", path.display()))?;
    }
    let benchmarks = match fill_optional(platform.benchmarks.as_ref(), &ready.values) {
        None => Template::parse("{scratch}"),
        Some(folder) if ready.uses_container() => {
            let target = Template::literal(BENCHMARKS_IN_CONTAINER);
            let source = Template::literal(folder);
            ready.adapter.mounts.push(super::adapter::Mount {
                source,
                target: target.clone(),
                bind: false,
                writable: false,
            });
            target
        }
        Some(folder) => Template::literal(text(&ready.path(&folder))),
    };
    ready.adapter.env.insert("BENCHMARKS_DIR".to_owned(), benchmarks);
    ready.adapter.prepare = PREPARE.map(Template::literal).to_vec();
    ready.adapter.command = RUN.map(Template::literal).to_vec();
    Ok(())
}

/// The category and the instance's row. Also writes the files that the scripts expect to find.
pub fn arguments(
    ready: &Ready,
    instance: &Instance,
    scratch: &Path,
    values: &Values,
) -> Result<Vec<String>, Refusal> {
    let platform = ready.adapter.platform.clone().unwrap_or_default();
    let names = platform.names.get(&instance.name);
    std::fs::write(scratch.join(ready.result_name()), "")?;
    let row = match fill_optional(platform.benchmarks.as_ref(), &ready.values) {
        Some(folder) => {
            let file = ready.path(&folder).join(INSTANCES_FILE);
            let table =
                crate::format::text::read(&file).map_err(|fault| Refusal::unavailable(fault.to_string()))?;
            find_row(&table, &instance.name, names)
                .map_err(|error| Refusal::unavailable(format!("{}: {error}", file.display())))?
                .ok_or_else(|| {
                    Refusal::unsupported(format!("{INSTANCES_FILE} has no such row; see `platform.names`"))
                })?
        }
        None => {
            let [benchmark, name] =
                names.cloned().unwrap_or([instance.benchmark.clone(), instance.name.clone()]);
            let row = vec![benchmark, name, values["timeout"].clone()];
            let mut table =
                csv::Writer::from_path(scratch.join(INSTANCES_FILE)).map_err(std::io::Error::from)?;
            table.write_record(["benchmark", "instance", "timeout"]).map_err(std::io::Error::from)?;
            table.write_record(&row).map_err(std::io::Error::from)?;
            table.flush()?;
            row
        }
    };
    let category = platform
        .category
        .unwrap_or_else(|| if instance.suite == "linear" { "AFF" } else { "NLN" }.to_owned());
    Ok([vec![category], row].concat())
}

fn find_row(table: &str, name: &str, names: Option<&[String; 2]>) -> csv::Result<Option<Vec<String>>> {
    let rows: Vec<csv::StringRecord> =
        csv::Reader::from_reader(table.as_bytes()).into_records().collect::<Result<_, _>>()?;
    let found = rows.into_iter().find(|row| {
        let [benchmark, instance] = [0, 1].map(|column| row.get(column).unwrap_or_default().trim());
        match names {
            Some(names) => *names == [benchmark, instance],
            None => [instance, format!("{benchmark}-{instance}").trim_end_matches('-')].contains(&name),
        }
    });
    Ok(found.map(|row| row.iter().map(str::to_owned).collect()))
}

/// As on the platform, a result in the file counts whatever the exit code.
pub fn read(result: &str, exit_code: i32, has_property: bool) -> Result<Answer, Refusal> {
    let mut table =
        csv::ReaderBuilder::new().flexible(true).trim(csv::Trim::All).from_reader(result.as_bytes());
    let header = table.headers().cloned().unwrap_or_default();
    let row = table.records().next().and_then(Result::ok).unwrap_or_default();
    let cells = || header.iter().zip(&row);
    let word = cells()
        .find(|(column, _)| column.eq_ignore_ascii_case("result"))
        .map(|(_, word)| word.to_lowercase());
    let mut answer = match word.as_deref().unwrap_or_default() {
        "verified" | "holds" | "unsat" | "safe" if has_property => Answer::new(Verdict::Safe),
        "verified" | "holds" | "unsat" | "safe" => Answer::new(Verdict::Enclosed),
        "falsified" | "violated" | "sat" | "unsafe" => Answer::new(Verdict::Unsafe),
        "error" => return Err(Refusal::failed("the tool's result is `error`".to_owned())),
        "" if exit_code != 0 => return Err(Refusal::failed(format!("exit code {exit_code}, and no result"))),
        "" => Answer::unknown("the tool wrote no result"),
        other => Answer::unknown(format!("the tool's result is `{}`", crate::format::text::excerpt(other))),
    };
    for (column, number) in cells().filter_map(|(column, cell)| Some((column, Number::parse(cell)?))) {
        match column.to_lowercase().as_str() {
            "time" => answer.seconds = Some(number.nearest()),
            "result" | "benchmark" | "instance" => {}
            _ => drop(answer.claim.measures.insert(column.to_owned(), number)),
        }
    }
    Ok(answer)
}
