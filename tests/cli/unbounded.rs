//! `verify` without a horizon.

use crate::support::{arch_run, material, verify};

#[test]
fn the_interpolant_engine_decides_each_family_and_its_twins() {
    let folder = tempfile::tempdir().unwrap();
    let witness = folder.path().join("run.json");
    let witness = witness.to_str().unwrap();
    for instance in ["SPIRAL", "FOSC01", "FOSC04", "FOSC11", "ROD1", "ROD2", "ROD4"] {
        let answer = verify(&[instance, "--engine", "interpolant"]);
        assert_eq!(answer["verdict"], "safe", "{answer}");
        for measure in ["counterexamples", "directions", "mean_interval_width", "verification_s"] {
            assert!(answer["measures"][measure].is_number(), "{measure}: {answer}");
        }
        let twin = format!("{instance}-U");
        assert_eq!(
            verify(&[&twin, "--engine", "interpolant", "--witness", witness])["verdict"],
            "unsafe",
            "{twin}"
        );
        arch_run().args(["replay", &twin, "--witness", witness]).assert().success();
    }
}

#[test]
fn bounds_for_all_time_hold_the_attained_values_closely() {
    let cases = [
        ("FOSC02", "z", [-0.563368892, 0.622623178]),
        ("FOSC02", "y", [-0.477997773, 0.459100111]),
        ("ROD2", "x", [510.0, 550.0]),
        ("ROD2", "c2", [0.0, 92.161004]),
    ];
    for (instance, name, [least, most]) in cases {
        let answer = verify(&[instance, "--bound", name]);
        let [lo, hi] = [0, 1].map(|end| answer["bounds"][name][end].as_f64().unwrap());
        let allowed = 0.0..=0.011 * (most - least);
        assert!(allowed.contains(&(least - lo)) && allowed.contains(&(hi - most)), "{instance}: {answer}");
    }
}

#[test]
fn files_with_constant_rates_are_decided_to_the_last_digit() {
    let Some(folder) = material("corpus/spaceex") else { return };
    let verdict = |model: &str, more: &[&str]| {
        verify(&[&[folder.join(model).to_str().unwrap()], more].concat())["verdict"].clone()
    };
    let (railway, ethernet) = ("arch-comp/railway/DRNW01-BDS01.xml", "hyst/tte/tte5.xml");
    assert_eq!(verdict(railway, &[]), "safe");
    assert_eq!(verdict(ethernet, &[]), "safe");
    assert_eq!(verdict(ethernet, &["--forbidden", "SM1_x - SM2_x >= 2*max_drift"]), "unsafe");
}
