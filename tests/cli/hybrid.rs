//! `verify` on the hybrid benchmarks.

use std::path::Path;

use crate::support::{arch_run, material, verify};

#[track_caller]
fn assert_verdict(arguments: &[&str], verdict: &str) {
    let answer = verify(arguments);
    assert_eq!(answer["verdict"], verdict, "{arguments:?}: {}", answer["reason"]);
}

/// The witness must also be confirmed by the simulator, which shares no code with the validator.
#[track_caller]
fn assert_violated(question: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    let witness = folder.path().join("run.json");
    let arguments = [question, &["--witness", witness.to_str().unwrap()]].concat();
    assert_verdict(&arguments, "unsafe");
    arch_run().arg("replay").args(arguments).assert().success();
}

#[test]
fn the_safe_instances_are_proved() {
    let rendezvous = ["SRNA01", "SRA01", "SRA02", "SRA03", "SRA04", "SRA05", "SRA06", "SRA07", "SRA08"];
    let powertrain = ["DTN01", "DTN02", "DTN03", "DTN04", "DTN05", "DTN06"];
    let platoon = ["PLAA01-BND50", "PLAA01-BND42", "PLAD01-BND42", "PLAD01-BND30", "PLAN01-UNB50"];
    let others = ["GRBX01-MES01", "GRBX02-MES01", "BRKDC01", "BRKNC01"];
    for instance in [&rendezvous[..], &powertrain, &platoon, &others].concat() {
        assert_verdict(&[instance], "safe");
    }
    let brake = verify(&["BRKNP01"]);
    assert_eq!((&brake["verdict"], &brake["measures"]["horizon_proved"]), (&"safe".into(), &0.1.into()));
}

#[test]
fn a_late_abort_hits_the_target() {
    assert_violated(&["SRU01"]);
    assert_violated(&["SRU02"]);
    assert_violated(&["SRU02", "--discrete"]);
}

#[test]
fn each_family_is_proved_in_discrete_time() {
    for instance in ["SRA08", "PLAD01-BND30", "GRBX01-MES01", "BRKNC01"] {
        assert_verdict(&[instance, "--discrete"], "safe");
    }
}

#[test]
fn a_threshold_just_inside_the_attained_extreme_is_violated() {
    let questions = [
        ("SRNA01", "loc(craft) == attempt & vx >= 2.971"),
        ("SRA08", "loc(craft) == abort & -0.281 <= x <= 0.281 & -0.281 <= y <= 0.281"),
        ("DTN03", "x1 >= 0.1289"),
        ("PLAD01-BND30", "x1 <= -26.8"),
        ("PLAA01-BND42", "x1 <= -27"),
        ("PLAN01-UNB50", "x1 <= -27"),
        ("GRBX01-MES01", "I >= 16.96"),
        ("GRBX02-MES01", "loc(sleeve) == free & t >= 0.15"),
        ("BRKDC01", "x >= 0.0489047"),
    ];
    for (instance, forbidden) in questions {
        assert_violated(&[instance, "--forbidden", forbidden]);
    }
}

#[test]
fn bounds_hold_the_attained_values_closely() {
    let cases = [
        ("DTN03", "x3", "final", [46.2, 86.2]),
        ("DTN03", "x1", "final", [0.120289433, 0.128824513]),
        ("GRBX02-MES01", "I", "final", [16.642448, 16.9974166]),
        ("PLAD01-BND30", "x1", "bounds", [-26.8465, 2.98]),
    ];
    for (instance, name, field, [least, most]) in cases {
        let answer = verify(&[instance, "--bound", name]);
        let [lo, hi] = [0, 1].map(|end| answer[field][name][end].as_f64().unwrap());
        let allowed = 0.0..=0.011 * (most - least);
        assert!(allowed.contains(&(least - lo)) && allowed.contains(&(hi - most)), "{instance}: {answer}");
    }
}

#[test]
fn the_competitions_own_files_verify() {
    let Some(folder) = material("corpus/spaceex/arch-comp") else { return };
    let path = |relative: &str| Path::new(&folder).join(relative).to_str().unwrap().to_owned();
    assert_verdict(&[&path("gearbox/GRBX01-MES01.xml")], "safe");
    for (model, config, gap) in [("PLAD01-BND", "PLAD01-BND42", 30), ("PLAN01-UNB", "PLAN01-UNB50", 50)] {
        let [model, config] =
            [format!("platoon/{model}.xml"), format!("platoon/{config}.cfg")].map(|file| path(&file));
        let forbidden = format!("e1 <= -{gap} | e2 <= -{gap} | e3 <= -{gap}");
        assert_verdict(&[&model, "--config", &config, "--forbidden", &forbidden], "safe");
        assert_violated(&[&model, "--config", &config, "--forbidden", "e1 <= -25"]);
    }
    let (model, config) = (path("building/BLDC01.xml"), path("building/BLDC01-BDS01.cfg"));
    assert_verdict(&[&model, "--config", &config, "--engine", "zonotope"], "safe");
}

#[test]
fn orbits_cross_the_circle_twice_or_four_times() {
    let answer = verify(&["LOVO21"]);
    assert_eq!(answer["verdict"], "safe", "{}", answer["reason"]);
    let area = answer["measures"]["final_area"].as_f64().unwrap();
    assert!((1.769737e-5..2.2e-5).contains(&area), "{area}");
    assert_eq!(answer["notes"].to_string().matches("a validated run reaches").count(), 2);
    assert_violated(&["LOVO21", "--forbidden", "crossings == 4 & time >= 3.64"]);
}

#[test]
fn a_claim_that_no_run_bears_out_leaves_the_verdict_open() {
    let answer = verify(&["LOVO21", "--reachable", "crossings >= 5"]);
    assert_eq!(answer["verdict"], "unknown");
    assert!(answer["reason"].as_str().unwrap().contains("`crossings >= 5` is false"), "{answer}");
    assert_verdict(&["SRNA01", "--reachable", "loc(craft) == attempt"], "safe");
    arch_run().args(["verify", "LOVO21", "--reachable", "z > 1"]).assert().code(2);
}

/// Runs reach the speed 3.14679, and come within 4.1526 of the target's centre.
#[test]
fn the_spacecraft_keeps_to_its_cone_and_speed() {
    assert_verdict(&["SPRE22"], "safe");
    assert_violated(&["SPRE21", "--forbidden", "loc() == attempt & sqrt(vx^2 + vy^2) > 3.14"]);
    assert_violated(&["SPRE21", "--forbidden", "loc() == aborting & -4.2 <= x <= 4.2 & -4.2 <= y <= 4.2"]);
}

#[test]
fn a_refusal_names_what_the_model_lacks() {
    let Some(model) = material("corpus/spaceex/hyst/comp_in_out_mismatch/sys.xml") else { return };
    let answer = verify(&[model.to_str().unwrap()]);
    assert!(answer["reason"].as_str().unwrap().contains("`x` has no flow and no bounds"), "{answer}");
}
