//! The TeX files, through pdflatex.

use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use super::{assert_in_order, mixed_run, read, record, report, store, write};
use crate::support::skip;

/// Fails on an error, and on anything that sticks out of its line or page.
fn compile(folder: &TempDir, file: &str) {
    let arguments = ["-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", file];
    let Ok(output) = Command::new("pdflatex").current_dir(folder).args(arguments).output() else {
        return skip("pdflatex is not installed");
    };
    let log = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && folder.path().join(file).with_extension("pdf").exists(), "{log}");
    assert!(!log.contains("Overfull") && !log.contains("too large"), "{log}");
}

#[test]
fn the_report_compiles_whatever_the_names() {
    let folder = mixed_run();
    let printed = report(&folder, &["--format", "tex"]);
    assert!(read(&folder, "report.tex").contains(r"\input{tables/ISS.tex}"));
    assert!(!folder.path().join("report.md").exists());
    let table = [
        r"\multicolumn{2}{c}{ISSF01}",
        r"\cmidrule(lr){2-3}",
        "{ISS01}",
        r"12.3\rlap{$^{\dagger}$}",
        "self-reported",
    ];
    assert_in_order(&read(&folder, "tables/ISS.tex"), &table);
    compile(&folder, "report.tex");

    let elsewhere = tempfile::tempdir().unwrap();
    write(&elsewhere, "printed.tex", &printed);
    compile(&elsewhere, "printed.tex");
}

#[test]
fn a_wide_and_long_table_fits_the_pages_of_another_paper() {
    let mut records = Vec::new();
    for (tool, instance, repeat) in
        (0..8).flat_map(|t| (0..50).flat_map(move |i| (0..2).map(move |r| (t, i, r))))
    {
        let seconds = 10f64.powi(instance % 7 - 4) * (1.234 + f64::from(repeat));
        let changes = json!({"benchmark": "Big", "wall_s": seconds, "measures": {"width": -seconds / 7.0}});
        records.push(record(&format!("tool{tool}"), &format!("I{instance}"), changes));
    }
    let folder = store(&records);
    report(&folder, &["--format", "tex"]);
    let table = read(&folder, "tables/Big.tex");
    let last_rows = table.lines().filter(|line| line.starts_with("I49 &"));
    assert_eq!(last_rows.map(|row| row.matches(r"\pm").count()).sum::<usize>(), 8);
    let paper = r"\documentclass{article}\usepackage{booktabs,dcolumn,graphicx}
        \begin{document}\input{tables/summary}\input{tables/Big}\end{document}";
    write(&folder, "paper.tex", paper);
    compile(&folder, "paper.tex");
}
