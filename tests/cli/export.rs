//! `arch-run export`.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Output;

use crate::check::{CONFIG, MODEL, files_in};
use crate::support::{arch_run, material};

fn export(subject: impl AsRef<OsStr>, format: &str, out: &Path, options: &[&str]) -> Output {
    arch_run()
        .arg("export")
        .arg(subject)
        .args(["--to", format, "--out"])
        .arg(out)
        .args(options)
        .output()
        .unwrap()
}

/// The first file that an export wrote.
fn written(output: Output) -> PathBuf {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().next().unwrap().into()
}

fn refusal(output: Output) -> String {
    assert_eq!(output.status.code(), Some(2));
    String::from_utf8(output.stderr).unwrap()
}

fn tank(folder: &Path) -> PathBuf {
    fs::write(folder.join("tank.cfg"), CONFIG).unwrap();
    fs::write(folder.join("tank.xml"), MODEL).unwrap();
    folder.join("tank.xml")
}

#[test]
fn options_and_settings_reach_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let (model, out) = (tank(folder.path()), folder.path().join("new/folder"));
    let options = ["--horizon", "7", "--forbidden", "h >= 3", "--set", "order=9"];
    let text = fs::read_to_string(written(export(&model, "flowstar", &out, &options))).unwrap();
    for part in ["continuous reachability", "time 7\n", "fixed orders 9\n", "h' = -0.5*h + [0.", "h >= 3\n"] {
        assert!(text.contains(part), "{part}: {text}");
    }
    assert!(
        refusal(export(&model, "flowstar", &out, &["--set", "oder=9"])).contains("did you mean `order`?")
    );
    assert!(
        refusal(export(&model, "spaceex", &out, &["--set", "forbidden=h>1"]))
            .contains("not a solver setting")
    );
}

#[test]
fn a_refusal_writes_nothing_and_only_exports_are_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let (model, out) = (tank(folder.path()), folder.path().join("out"));
    assert!(refusal(export(&model, "dreach", &out, &[])).contains("no time-varying inputs"));
    assert!(refusal(export("HEAT05", "spaceex", &out, &[])).contains("1000000 states"));
    assert!(!out.exists());
    assert!(refusal(export(&model, "spaceex", folder.path(), &[])).contains("not an earlier export"));
    assert_eq!(fs::read_to_string(&model).unwrap(), MODEL);
    for format in ["spaceex", "flowstar", "stateflow", "json"] {
        assert_eq!(written(export(&model, format, &out, &[])), written(export(&model, format, &out, &[])));
    }
}

#[test]
fn published_models_export_to_spaceex_that_exports_to_itself() {
    let Some(corpus) = material("corpus/spaceex") else { return };
    let folder = tempfile::tempdir().unwrap();
    let mut exported = 0;
    for model in files_in(&corpus, "xml") {
        if arch_run().arg("check").arg(&model).output().unwrap().status.success() {
            let first = written(export(&model, "spaceex", &folder.path().join("first"), &[]));
            let second = written(export(&first, "spaceex", &folder.path().join("second"), &[]));
            let [first, second] = [first, second].map(|path| fs::read_to_string(path).unwrap());
            assert!(first.is_ascii() && first == second, "{}", model.display());
            exported += 1;
        }
    }
    assert!(exported > 35);
}

#[test]
fn a_spaceex_export_reads_back_to_the_same_verdict_and_bounds() {
    let folder = tempfile::tempdir().unwrap();
    let model = tank(folder.path());
    let cases: [(&Path, &[&str], &str, &str); 5] = [
        (&model, &[], "litres", "safe"),
        (&model, &["--horizon", "2", "--forbidden", "h >= 1.2 & t <= 1"], "h", "safe"),
        (&model, &["--horizon", "2", "--forbidden", "h >= 1.2 & t <= 1.9"], "h", "unsafe"),
        (Path::new("HEAT01"), &[], "T_centre", "safe"),
        (Path::new("CBF01"), &["--horizon", "0.0005"], "v100", "enclosed"),
    ];
    for (subject, options, bound, verdict) in cases {
        let verify = |subject: &Path, options: &[&str]| -> serde_json::Value {
            let mut command = arch_run();
            command.arg("verify").arg(subject).args(options).args(["--bound", bound, "--json"]);
            serde_json::from_slice(&command.output().unwrap().stdout).unwrap()
        };
        let copy = written(export(subject, "spaceex", &folder.path().join("out"), options));
        let (original, copy) = (verify(subject, options), verify(&copy, &[]));
        assert!(original["verdict"] == verdict && copy["verdict"] == verdict, "{original}\n{copy}");
        let ends =
            |outcome: &serde_json::Value| [0, 1].map(|end| outcome["bounds"][bound][end].as_f64().unwrap());
        let ([lo, hi], [copy_lo, copy_hi]) = (ends(&original), ends(&copy));
        // Each end is within the default accuracy of the attained one.
        assert!((lo - copy_lo).abs().max((hi - copy_hi).abs()) <= 0.01 * (hi - lo), "{original}\n{copy}");
    }
}
