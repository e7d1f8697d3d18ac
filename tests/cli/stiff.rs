//! `verify` on the stiff benchmarks.

use crate::support::{arch_run, material, verify};

/// Each with its measure of width, and the most that it may be.
const INSTANCES: [(&str, &str, f64); 10] = [
    ("ROBE21-1", "final_width_sum", 5e-12),
    ("ROBE21-2", "final_width_sum", 5e-12),
    ("ROBE21-3", "final_width_sum", 5e-12),
    ("IVP-HIRES", "final_relative_width", 3e-8),
    ("IVP-OREGO", "final_relative_width", 1e-8),
    ("IVP-E5", "final_relative_width", 1e-8),
    ("IVP-AKZO", "final_relative_width", 1e-8),
    ("IVP-POLLU", "final_relative_width", 1e-8),
    ("IVP-ROBER", "final_relative_width", 1e-8),
    ("IVP-VDPOL", "final_relative_width", 1e-6),
];

#[test]
fn the_enclosures_are_narrow_and_hold_the_reference_values() {
    let tables = ["reference/nonlinear.csv", "reference/ivp.csv"].map(material);
    let reference: String =
        tables.iter().flatten().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    for (instance, measure, limit) in INSTANCES {
        let answer = verify(&[instance]);
        assert_eq!(
            (&answer["verdict"], &answer["engine"]),
            (&"enclosed".into(), &"stiff".into()),
            "{answer}"
        );
        assert!(answer["measures"][measure].as_f64().unwrap() <= limit, "{instance}: {answer}");

        let (prefix, mut checked) = (format!("{instance},final_"), 0);
        for row in reference.lines().filter_map(|line| line.strip_prefix(&prefix)) {
            let fields: Vec<&str> = row.split(',').collect();
            if let Some(range) = answer["final_of_measures"][fields[0]].as_array() {
                let ([lo, hi], value) =
                    ([0, 1].map(|end| range[end].as_f64().unwrap()), fields[1].parse().unwrap());
                assert!(lo <= value && value <= hi, "{instance}: {row} is outside {range:?}");
                checked += 1;
            }
        }
        assert!(checked >= 2 || tables.contains(&None), "{instance}: {answer}");
    }
}

#[test]
fn a_violation_in_a_brief_transient_has_a_witness_that_replays() {
    // y2 peaks at 3.6487e-5 near t = 0.0046, in a run of length 1e11.
    assert_eq!(verify(&["IVP-ROBER", "--forbidden", "y2 >= 3.649e-5"])["verdict"], "safe");
    let folder = tempfile::tempdir().unwrap();
    let witness = folder.path().join("run.json");
    let arguments = ["IVP-ROBER", "--forbidden", "y2 >= 3.648e-5", "--witness", witness.to_str().unwrap()];
    assert_eq!(verify(&arguments)["verdict"], "unsafe");
    arch_run().arg("replay").args(arguments).assert().success();
}
