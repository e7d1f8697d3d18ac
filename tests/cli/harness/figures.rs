//! The figures of a run, and `verify --plot`.

use std::process::Command;

use super::workspace::{SAFE, UNSAFE, Workspace, assert_has};
use crate::support::skip;

const AWKWARD: &str = "a_b&c%<i>(μ)";

impl Workspace {
    /// The texts of an SVG file, which must be well formed.
    fn texts(&self, file: &str) -> Vec<String> {
        let svg = self.read(file);
        let document = roxmltree::Document::parse(&svg).unwrap_or_else(|error| panic!("{file}: {error}"));
        let texts = document.descendants().filter(|node| node.has_tag_name("text"));
        texts.filter_map(|node| node.text()).map(str::to_owned).collect()
    }

    #[track_caller]
    fn assert_shows(&self, file: &str, wanted: &[&str]) {
        let texts = self.texts(file);
        assert!(wanted.iter().all(|text| texts.iter().any(|found| found == text)), "{file}: {texts:?}");
    }

    fn with_figures(keys: &str) -> Self {
        let workspace = Self::new();
        let catalogue =
            workspace.read("benchmarks.toml").replace("horizon = 1", &format!("horizon = 1\n{keys}"));
        workspace.write("benchmarks.toml", catalogue.replace(UNSAFE, &format!("'{AWKWARD}'")));
        workspace
    }
}

#[test]
fn a_plot_shows_the_set_the_runs_and_a_witness() {
    let workspace = Workspace::new();
    workspace.run(&format!("verify {UNSAFE} --plot time,x unsafe.svg"), 1);
    workspace
        .assert_shows("unsafe.svg", &["time", "x", "reachable set", "sample runs", "forbidden", "witness"]);
    workspace.run(&format!("verify {SAFE} --plot -x,2*x safe.svg --plot-log y"), 0);
    workspace.assert_shows("safe.svg", &["-x", "2*x", "reachable set"]);
    assert!(!workspace.texts("safe.svg").contains(&"witness".to_owned()));
    assert_has(
        &workspace.run(&format!("verify {SAFE} --horizon inf --plot time,x open.svg"), 0),
        "ends at time 10",
    );
    workspace.assert_shows("open.svg", &["reachable set", "10"]);
}

#[test]
fn a_bad_plot_is_refused_before_the_analysis() {
    let workspace = Workspace::new();
    for (options, cause) in [
        ("x p.svg", "two expressions"),
        ("time,z p.svg", "cannot plot `z`"),
        ("time,x p.png", ".svg or .pdf"),
        ("time,x absent/p.svg", "no such folder"),
        ("time,x --json", "the file after the axes"),
    ] {
        let printed = workspace.run(&format!("verify {SAFE} --plot {options}"), 2);
        assert!(printed.contains(cause) && !printed.contains("safe"), "{printed}");
    }
}

#[test]
fn a_report_draws_again_from_what_the_run_has_stored() {
    let views =
        "{ x = 'time', y = 'x', overlay = true, y_range = [0, 3] }, { x = 'time', y = 'x', until = 0.01 }";
    let workspace =
        Workspace::with_figures(&format!("figures = [{views}]\nmeasures.width = 'final_width(x)'"));
    workspace.measure("--tool arch-run");
    workspace.assert_shows("out/figures/Decay.svg", &[SAFE, AWKWARD, "witness", "3.0"]);
    workspace.assert_shows(&format!("out/figures/{SAFE}.svg"), &["reachable set", "0.010"]);
    workspace.assert_shows("out/figures/cactus.svg", &["arch-run", "instances solved"]);
    workspace.assert_shows("out/figures/Decay-accuracy.svg", &["width", SAFE, AWKWARD]);

    std::fs::remove_file(workspace.path("decay.xml")).unwrap();
    workspace.run("report out --out again", 0);
    assert_eq!(workspace.read("again/figures/Decay.svg"), workspace.read("out/figures/Decay.svg"));
    workspace.write(&format!("out/reach/{SAFE}.json"), "{\"schema\": 1, \"sket");
    workspace.run("report out --out damaged", 0);
    assert!(!workspace.path(&format!("damaged/figures/{SAFE}.svg")).exists());

    match Command::new("pdftotext").arg(workspace.path("out/figures/Decay.pdf")).arg("-").output() {
        Ok(output) => {
            assert_eq!(String::from_utf8_lossy(&output.stderr), "");
            // The micro sign and the letter mu have one glyph.
            assert_has(&String::from_utf8_lossy(&output.stdout).replace('µ', "μ"), AWKWARD);
        }
        Err(_) => skip("pdftotext is not installed"),
    }
}

#[test]
fn a_faulty_figure_costs_no_result() {
    let workspace = Workspace::with_figures("figures = [{ x = 'time', y = 'z' }]");
    assert_has(
        &workspace.run(&format!("measure_all --only {SAFE} --out out"), 0),
        "has no figure: cannot plot `z`",
    );
    assert!(
        !workspace.run(&format!("measure_all --only {SAFE} --out other --no-figures"), 0).contains("figure")
    );
    let workspace = Workspace::with_figures("figures = [{ x = 'time', y = 'x', y_range = [1, 0] }]");
    assert_has(&workspace.run("measure_all", 2), "benchmarks.toml:7: the range of an axis");
}
