//! `report --published`.

use serde_json::json;

use super::{assert_in_order, read, record, report, store};
use crate::support::arch_run;

#[test]
fn published_results_stand_apart_and_are_judged() {
    let folder = store(&[
        record("CORA", "CBC01", json!({"verdict": "enclosed", "measures": {"max_v": 71.61}})),
        record("CORA", "DTN01", json!({})),
    ]);
    let markdown = report(&folder, &["--published", "--format", "md"]);
    let in_order = [
        "CORA: 2 of 2 correct",
        "| CORA | 2/2 | 1 |\n\n",
        "Published for CORA on CBC01: max_v, 70.11, is unsound",
        "| CORA | 0.5 | 71.61 |",
        "| *published, on other hardware* |",
        "**70.11 (unsound)**",
        "| SpaceEx | 312.78§ | 71.7 | C++ |",
        "| *published, discrete-time tools* |",
        "Table 2 of the ARCH-COMP21 report on linear dynamics, measured on an AWS",
        "| CORA | 5.6 | MATLAB |\n| JuliaReach | 0.2\\* | Julia |",
        "JuliaReach on DTN01: the public package runs 1 to 6 extra masses",
    ];
    assert_in_order(&markdown, &in_order);
    assert!(!markdown.contains("HEAT"));
}

#[test]
fn published_results_stay_out_of_the_competitions_csv() {
    let folder = store(&[record("mine", "DTN01", json!({}))]);
    report(&folder, &["--published", "--format", "csv"]);
    assert!(read(&folder, "results.csv").ends_with("timesteps\nPowertrain,DTN01,1,0.5,,\n"));
    assert!(
        read(&folder, "tables/Powertrain.csv").contains("CORA,5.6,MATLAB,\"published, on other hardware\"")
    );
}

#[test]
fn a_published_verdict_is_held_against_the_catalogue_in_use() {
    let folder = tempfile::tempdir().unwrap();
    let catalogue = "[benchmark.DTN01]\nfamily = 'powertrain'\nexpected = 'unsafe'\n";
    super::write(&folder, "benchmarks.toml", catalogue);
    let output = arch_run().current_dir(&folder).args(["report", "--published"]).output().unwrap();
    assert_in_order(&String::from_utf8(output.stdout).unwrap(), &["safe 5.6 (wrong)", "0.2*"]);
}
