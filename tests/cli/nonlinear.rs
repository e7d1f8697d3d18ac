//! `verify` on the nonlinear benchmarks that start from sets, and on a model that blows up.

use crate::support::{arch_run, material, verify};

#[test]
fn the_instances_are_decided_within_their_widths() {
    for (instance, width) in [("LALO20-W001", 0.0027), ("LALO20-W005", 0.0139), ("LALO20-W01", 0.0281)] {
        let answer = verify(&[instance]);
        assert_eq!(answer["verdict"], "safe", "{answer}");
        assert!(answer["measures"]["final_width_x4"].as_f64().unwrap() <= width, "{answer}");
    }
    for instance in ["CVDP20-MU1", "CVDP20-MU2", "CVDP23"] {
        assert_eq!(verify(&[instance, "--cores", "2"])["verdict"], "safe", "{instance}");
    }
    let folder = tempfile::tempdir().unwrap();
    let witness = folder.path().join("run.json");
    let arguments = ["CVDP22", "--witness", witness.to_str().unwrap()];
    assert_eq!(verify(&arguments)["verdict"], "unsafe");
    arch_run().arg("replay").args(arguments).assert().success();
}

#[test]
fn bounds_hold_the_reference_values() {
    let Some(table) = material("reference/nonlinear.csv") else { return };
    let table = std::fs::read_to_string(table).unwrap();
    for (instance, variable) in
        [("CVDP20-MU1", "y1"), ("CVDP23", "y2"), ("LALO20-W005", "x4"), ("LOVO21", "y")]
    {
        let answer = verify(&[instance, "--bound", variable, "--accuracy", "0.05"]);
        let mut checked = 0;
        for (quantity, key) in [("max", "bounds"), ("final_min", "final"), ("final_max", "final")] {
            let prefix = format!("{instance},{quantity}_{variable},");
            let Some(row) = table.lines().find_map(|line| line.strip_prefix(&prefix)) else { continue };
            let [value, tolerance] = [0, 2].map(|at| row.split(',').nth(at).unwrap().parse::<f64>().unwrap());
            let [lo, hi] = [0, 1].map(|end| answer[key][variable][end].as_f64().unwrap());
            assert!(lo - tolerance <= value && value <= hi + tolerance, "{prefix}{row}: {answer}");
            checked += 1;
        }
        assert!(checked > 0, "{instance}");
    }
}

#[test]
fn a_run_that_blows_up_is_not_enclosed_even_if_nothing_is_asked() {
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("square.xml");
    let component = r#"<param name="x"/><location id="1" name="run"><flow>x' == x^2</flow></location>"#;
    std::fs::write(&model, format!(r#"<sspaceex><component id="s">{component}</component></sspaceex>"#))
        .unwrap();
    std::fs::write(model.with_extension("cfg"), "initially = 1 <= x <= 1.1").unwrap();
    let until = |horizon| verify(&[model.to_str().unwrap(), "--horizon", horizon]);
    assert_eq!(until("0.5")["verdict"], "enclosed");
    let answer = until("2");
    assert_eq!(answer["verdict"], "unknown");
    assert!(answer["reason"].as_str().unwrap().contains("blows up near t = 0.9"), "{answer}");
}
