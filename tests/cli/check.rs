//! `arch-run check`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{arch_run, material};

pub const MODEL: &str = r#"<?xml version="1.0" encoding="iso-8859-1"?>
<sspaceex>
  <component id="tank">
    <param name="h"/><param name="u"/><param name="litres"/><param name="leak" dynamics="const"/>
    <location id="1" name="filling">
      <!-- débit -->
      <invariant>0.9 &lt;= u &lt;= 1.1 &amp; litres == 1000*h</invariant>
      <flow>h' == u
        - leak*h</flow>
    </location>
  </component>
</sspaceex>
"#;

pub const CONFIG: &str =
    "system = tank\ninitially = \"h == 0 & leak == 0.5\"\nforbidden = litres >= 2500\ntime-horizon = 4\n";

/// The exit code, standard output and standard error.
fn check(models: &[PathBuf], config: Option<&Path>) -> (i32, String, String) {
    let mut command = arch_run();
    command.arg("check").args(models).args(config.iter().flat_map(|path| [Path::new("--config"), path]));
    let output = command.output().unwrap();
    let [out, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), out, errors)
}

/// The files with an extension, in a folder and below.
pub fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = entries.flat_map(|path| if path.is_dir() { files_in(&path, extension) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|found| found == extension)).collect()
}

#[test]
fn describes_a_model_in_any_encoding() {
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("tank.xml");
    fs::write(model.with_extension("cfg"), format!("\u{feff}{}", CONFIG.replace('\n', "\r\n"))).unwrap();
    let latin1 = MODEL.chars().map(|c| c as u8).collect();
    let utf16 = format!("\u{feff}{MODEL}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let encodings: [Vec<u8>; 3] = [MODEL.into(), latin1, utf16];
    for bytes in encodings {
        fs::write(&model, bytes).unwrap();
        let (code, out, errors) = check(std::slice::from_ref(&model), None);
        assert_eq!((code, errors.as_str()), (0, ""));
        assert_eq!(
            out.split_once('\n').unwrap().1,
            "model      4 variables, 1 automaton, 1 location, 0 transitions\n\
             dynamics   affine\n\
             states     1: h\n\
             inputs     1: u in [0.9, 1.1]\n\
             outputs    1: litres\n\
             constants  1: leak = 0.5\n\
             locations  tank: filling\n\
             initial    h == 0 & leak == 0.5\n\
             forbidden  litres >= 2500\n\
             horizon    4 for each stay in a location\n"
        );
    }
    fs::remove_file(model.with_extension("cfg")).unwrap();
    assert!(check(&[model], None).1.contains("nonlinear, polynomial of degree 2"));
}

#[test]
fn bad_files_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("tank.xml");
    let cases = [
        (
            MODEL.replace("leak*h", "leek*h"),
            "tank.xml:9: `leek` is not declared in the component `tank`; did you mean `leak`?",
        ),
        (String::new(), "tank.xml:1: the file is empty"),
        (CONFIG.into(), "a SpaceEx model starts with"),
        ("<html/>".into(), "tank.xml:1: this is no SpaceEx model"),
    ];
    for (text, message) in cases {
        fs::write(&model, text).unwrap();
        let (code, out, errors) = check(std::slice::from_ref(&model), None);
        assert!(code == 2 && out.is_empty() && errors.contains(message), "{errors}");
    }
    for unreadable in [folder.path().to_owned(), folder.path().join("absent.xml")] {
        let (code, _, errors) = check(&[unreadable], None);
        assert!(code == 2 && errors.contains("cannot read the file"), "{errors}");
    }
}

#[test]
fn published_models_are_accepted_unless_faulty() {
    let Some(corpus) = material("corpus/spaceex") else { return };
    let faulty = [
        ("acc_lnr_3_u.xml", 2, "acc_lnr_3_u.cfg:4: the key `forbidden` is repeated"),
        ("fisher_ring_2.xml", 2, "fisher_ring_2.xml:132: the transition's source is 23"),
        ("cora/bball.xml", 2, "bball.cfg:4: in `initially`: the model has no variable `x1`"),
        ("deepPHA.xml", 2, "deepPHA.xml:19: `xTs_11` is not declared"),
        ("rendezvous_nonlinear_passive_4d.xml", 2, "4d.xml:29: `t` is not declared"),
        ("bad_init_comp.xml", 2, "bad_init_comp.cfg:2: in `initially`: the model has no instance `apple`"),
        ("lut_table.xml", 2, "lut_table.xml:7: `lut(...)` is an extension"),
        ("base_heater.xml", 2, "base_heater.xml:46: there is no component `ControllerTemplate`"),
        ("comp_in_out_mismatch/sys.xml", 0, "sys.xml:10: `x` has a flow in other locations"),
    ];
    let models = files_in(&corpus, "xml");
    assert!(models.len() > 40);
    for model in models {
        let (_, expected, message) =
            faulty.iter().find(|(name, ..)| model.ends_with(name)).unwrap_or(&("", 0, ""));
        let (code, _, errors) = check(std::slice::from_ref(&model), None);
        assert!(code == *expected && errors.contains(message), "{}: {errors}", model.display());
    }
    let named_apart = [
        ("hyst/merge", "base_heater.xml controller.xml", "controller_heater.cfg"),
        ("hyst/merge", "controller.xml base_heater.xml", "controller_heater.cfg"),
        ("arch-comp/building", "BLDF01.xml", "BLDF01-BDU02.cfg"),
        ("arch-comp/building", "BLDC01.xml", "BLDC01-BDS01.cfg"),
        ("arch-comp/platoon", "PLAD01-BND.xml", "PLAD01-BND42.cfg"),
        ("arch-comp/platoon", "PLAN01-UNB.xml", "PLAN01-UNB50.cfg"),
    ];
    for (folder, models, config) in named_apart {
        let folder = corpus.join(folder);
        let models: Vec<PathBuf> = models.split(' ').map(|name| folder.join(name)).collect();
        let (code, _, errors) = check(&models, Some(&folder.join(config)));
        assert_eq!((code, errors.as_str()), (0, ""), "{config}");
    }
}
