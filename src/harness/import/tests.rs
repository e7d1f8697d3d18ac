//! The layouts and habits of real packages, with invented numbers.

use fastrand::Rng;

use super::*;
use crate::format::mutation::mutated;

/// The names and measures of the competition. No test here loads a model.
const CATALOGUE: &str = r#"
[benchmark.Linear]
family = "beam"
expected = "safe"
[benchmark.Linear.instances]
HEAT01 = { measures.max_T_centre = "max(T)" }
CBC01 = { expected = "enclosed", measures.max_v = "max(v)" }
ISSF01-ISU01 = { expected = "unsafe" }
BLDC01-BDS01 = {}
PLAD01-BND42 = {}
GRBX01-MES01 = {}
SRNA01 = {}
SRA01 = {}
DTN01 = {}
BRKNP01 = {}
ROBE21-1 = { measures = { steps = "statistic(steps)", final_width_s = "final_width(s)" } }
CVDP20-MU1 = {}
CVDP22 = {}
CVDP23 = {}
LALO20-W01 = { measures.final_width_x4 = "final_width(x4)" }
LOVO21 = {}
SPRE21 = {}
SPRE22 = {}
"#;

fn import(tool: &str, edition: Option<u16>, bytes: impl AsRef<[u8]>) -> Imported {
    let folder = tempfile::tempdir().unwrap();
    let [catalogue, results] = ["benchmarks.toml", "results.csv"].map(|name| folder.path().join(name));
    std::fs::write(&catalogue, CATALOGUE).unwrap();
    std::fs::write(&results, bytes).unwrap();
    let aliases = IndexMap::from([("Mine/*".to_owned(), "HEAT0*".to_owned())]);
    read(&results, Writer { tool, edition, aliases: &aliases }, &Catalogue::open(Some(&catalogue)).unwrap())
        .unwrap()
}

/// Each row as `instance[ discrete][ #repeat] outcome[ seconds][ measure=value]...`.
fn rows(imported: &Imported) -> Vec<String> {
    let describe = |row: &Row| {
        let mut words = vec![row.instance.name.clone()];
        words.extend((row.semantics == Semantics::Discrete).then(|| "discrete".into()));
        words.extend((row.repeat > 0).then(|| format!("#{}", row.repeat)));
        let is_finished = row.status == crate::harness::store::Status::Finished;
        words.push(if is_finished { row.claim.verdict.to_string() } else { row.status.to_string() });
        words.extend(row.seconds.map(|seconds| seconds.to_string()));
        words.extend(row.claim.measures.iter().map(|(name, value)| format!("{name}={value}")));
        words.join(" ")
    };
    imported.rows.iter().map(describe).collect()
}

fn lines(diagnostics: &[Diagnostic]) -> Vec<usize> {
    diagnostics.iter().filter_map(|diagnostic| diagnostic.line).collect()
}

#[test]
fn reads_the_tool_first_layout_with_unnamed_columns() {
    let text = "JuliaReach, HEAT3D, HEAT01-continuous, 1, 0.5, 0.1037
JuliaReach, CLAMPED, CB21d-100-C-discrete, 1, 2, 71.70
JuliaReach, SPACECRAFT, NA01, 1, 1
JuliaReach, EMBRAKE, BRKNP01-D, 1, 9, 0.08
JuliaReach, ISS, ISSF01-ISU01, 0, 3
JuliaReach, CVDP21, μ=1.0, 1, 1.5
JuliaReach, ROBE21, 1, 1, 63, 3494, 3.8e-5
JuliaReach, LALO21, W=0.1, 1, 4, 0.03
JuliaReach, LOVO21, , 1, 4, 0.006, 0.2

";
    let imported = import("juliareach", Some(2021), text);
    let expected = [
        "HEAT01 safe 0.5 max_T_centre=0.1037",
        "CBC01 discrete enclosed 2 max_v=71.70",
        "SRNA01 safe 1",
        "BRKNP01 discrete safe 9 horizon_proved=0.08",
        "ISSF01-ISU01 unknown 3",
        "CVDP20-MU1 safe 1.5",
        "ROBE21-1 safe 63 steps=3494 final_width_s=3.8e-5",
        "LALO20-W01 safe 4 final_width_x4=0.03",
        "LOVO21 safe 4 final_area=0.006 extra_2=0.2",
    ];
    assert_eq!(rows(&imported), expected);
    assert_eq!((imported.unknown.len(), imported.warnings.len()), (0, 0));
}

#[test]
fn reads_rows_that_are_shorter_or_longer_than_their_header() {
    let text = "benchmark,instance,result,time\nRendezvous,A01-discrete,1,0.14\nBrake,BRKNP01,1,7,0.08
benchmark,instance,result,time,accuracy,number of time steps\nSPRE22, ,1,37.2, , \nROBE21,1,1,5,1e-9,40\nCVDP23,,1,2";
    let expected = [
        "SRA01 discrete safe 0.14",
        "BRKNP01 safe 7 horizon_proved=0.08",
        "SPRE22 safe 37.2",
        "ROBE21-1 safe 5 final_width_s=1e-9 steps=40",
        "CVDP23 safe 2",
    ];
    assert_eq!(rows(&import("JuliaReach", Some(2024), text)), expected);
}

#[test]
fn tells_the_layouts_apart_without_a_header() {
    let imported =
        import("new", None, "Beam,CBC01,1,1\nROBE21,1,1,1\nnew,ROBE21,1,1,2\nMine,1,0,3\nold,Mine,1,1,4");
    assert_eq!(
        rows(&imported),
        ["CBC01 enclosed 1", "ROBE21-1 safe 1", "ROBE21-1 #1 safe 2", "HEAT01 unknown 3"]
    );
    assert_eq!(lines(&imported.warnings), [5]);
}

#[test]
fn finds_the_platforms_columns_by_name() {
    let text = "benchmark,instance,max_v,prepare_time,result,time\r\nBeam,CBC01,72,9,verified,1.5\r
ISS,ISSF01-ISU01,,9,falsified,2\r\nHeat,HEAT01,,9,timeout,60\r\nGear,GRBX01-MES01,,9,prepare_failed,0\r\n";
    let expected = [
        "CBC01 enclosed 1.5 max_v=72",
        "ISSF01-ISU01 unsafe 2",
        "HEAT01 timeout 60",
        "GRBX01-MES01 failed 0",
    ];
    assert_eq!(rows(&import("any", None, text)), expected);
}

#[test]
fn joins_one_row_per_measure_and_counts_an_appended_run_as_a_repeat() {
    let run = "benchmark,instance,result,time,accuracy\nROBE21, 1, 1, 30, 10000\nROBE21, 1, 1, 30, 1e-5\nSPRE22, , 0, , 0\n";
    let expected = [
        "ROBE21-1 safe 30 final_width_s=1e-5 steps=10000",
        "SPRE22 unknown",
        "ROBE21-1 #1 safe 30 final_width_s=1e-5 steps=10000",
        "SPRE22 #1 unknown",
    ];
    assert_eq!(rows(&import("Ariadne", Some(2023), run.repeat(2))), expected);
}

#[test]
fn reads_times_in_words_under_a_header_that_lacks_a_column() {
    let text = "Tool,Benchmark,Verified,Runtime,Volume\r\nKaa,L0V021,,0,\"3 min, 2.5 sec\",0.47\r\nKaa,LAL020,W01,0,1,2\r\n";
    let expected = ["LOVO21 discrete unknown 182.5 extra_1=0.47", "LALO20-W01 discrete unknown 1 extra_1=2"];
    assert_eq!(rows(&import("Kaa", Some(2022), text)), expected);
}

#[test]
fn survives_any_character_in_place_of_the_steps_and_drops_copied_rows() {
    for stray in [&b"\""[..], b"7", b"\n", b"\r", b",", b"\x1a", b"\xe9", "\u{d48}".as_bytes()] {
        let start = b"benchmark,instance,result,time,accuracy,timesteps\nROBE21,1,1,22,3.4e-4,";
        let end =
            b"\nCVDP22, ,1,5, , \nCVDP22, ,1,5, , \nSpacestation,ISSF01_ISU01,0,1\nGearbox,GRBX01,1,2\n";
        let expected = [
            "ROBE21-1 safe 22 final_width_s=3.4e-4",
            "CVDP23 safe 5",
            "ISSF01-ISU01 unknown 1",
            "GRBX01-MES01 safe 2",
        ];
        assert_eq!(rows(&import("CORA", Some(2024), [start, stray, end].concat())), expected, "{stray:?}");
    }
}

#[test]
fn distrusts_a_result_that_was_not_cleared() {
    let text = "HyDRA,BLDC01,BLDS01_1sek,1,0.2\nHyDRA,BLDC01,BLDS01,1,0.2\nHyDRA,PLAD01,BND42,1,1.83\n";
    let imported = import("hydra", Some(2021), text);
    assert_eq!(rows(&imported), ["BLDC01-BDS01 unknown", "PLAD01-BND42 safe 1.83"]);
    assert_eq!(imported.rows[1].doubts.len(), 1);
    assert!(imported.unknown[0].cause.contains("plot"));
}

#[test]
fn reads_semicolons_file_names_and_decimal_commas() {
    let imported = import("HyDRA", None, "Results of 2021\nHyDRA;aff/GRBX01_MES01.model;;1;1,25\r\n");
    assert_eq!(rows(&imported), ["GRBX01-MES01 safe 1.25"]);
    assert_eq!(lines(&imported.warnings), [1]);
    let grouped = "benchmark;instance;result;time;accuracy;timesteps\nBeam;CBC01;1;1.234,5;71,700;10.000";
    assert_eq!(rows(&import("any", None, grouped)), ["CBC01 enclosed 1234.5 max_v=71.700 steps=10000"]);
}

#[test]
fn an_alias_holds_for_one_tool_and_edition() {
    let meaning = |tool, edition, name: &str| {
        let imported = import(tool, edition, format!("{name},,1,2"));
        assert_eq!(imported.rows.len() + imported.unknown.len(), 1);
        imported.rows.first().map(|row| row.instance.name.clone())
    };
    assert_eq!(meaning("Ariadne", Some(2021), "SPRE20").unwrap(), "SPRE21");
    assert_eq!(meaning("Ariadne", Some(2025), "SPRE20"), None);
    assert_eq!(meaning("Ariadne", None, "SPRE20"), None);
    assert_eq!(meaning("CORA", Some(2021), "SPRE20"), None);
    assert_eq!(meaning("CORA", Some(2022), "CVDP22").unwrap(), "CVDP22");
    assert_eq!(meaning("cora-nln", Some(2024), "CVDP22").unwrap(), "CVDP23");
    assert_eq!(meaning("CORA", None, "CVDP22"), None);
}

#[test]
fn a_result_on_another_model_is_not_judged() {
    let imported = import("JuliaReach", Some(2024), "Powertrain,DTN01,1,2");
    let record = imported.rows[0].record("JuliaReach", &crate::harness::referee::Referee::default());
    assert_eq!(record.judgement, crate::harness::store::Judgement::Unchecked);
    assert_eq!((record.wall_s, record.reported_s), (None, Some(2.0)));
}

const TABLE: &str = "benchmark,instance,result,time,accuracy,timesteps
Heat3D,HEAT01,verified,0.5,0.1037,12
Beam,CBC01-discrete,1,1234.25,71.70,
ISS,ISSF01-ISU01,falsified,3,,
ROBE21,1,1,63,3.8e-5,3494
";

#[test]
fn a_table_reads_the_same_however_it_is_saved() {
    let (expected, mut rng) = (rows(&import("new", None, TABLE)), Rng::with_seed(1));
    assert_eq!(expected.len(), 4);
    for _ in 0..60 {
        let (separator, point) = [(",", "."), (";", ","), (";", "."), ("\t", ",")][rng.usize(..4)];
        let (quote, space) = (["", "\""][rng.usize(..2)], ["", " "][rng.usize(..2)]);
        let ending = ["\n", "\r\n", "\r", "\n\n"][rng.usize(..4)];
        let mut text = ["", "Résultats\n", "\n"][rng.usize(..3)].to_owned();
        for line in TABLE.lines() {
            let fields =
                line.split(',').map(|field| format!("{space}{quote}{}{quote}", field.replace('.', point)));
            text += &(fields.collect::<Vec<_>>().join(separator) + ending);
        }
        let text = if rng.bool() { text.to_uppercase().replace("E-5", "e-5") } else { text };
        let bytes: Vec<u8> = match rng.u8(..4) {
            0 => text.clone().into(),
            1 => format!("\u{feff}{text}").into(),
            2 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => text.chars().map(|c| c as u8).collect(),
        };
        assert_eq!(rows(&import("new", None, bytes)), expected, "{text}");
    }
}

#[test]
fn a_damaged_table_gives_rows_or_warnings_with_a_line() {
    let (mut rng, mut read) = (Rng::with_seed(2), 0);
    for _ in 0..300 {
        let text = mutated(TABLE, &mut rng);
        properties::table(&text);
        let imported = import(["CORA", "JuliaReach", "HyDRA"][rng.usize(..3)], None, &text);
        assert!(
            imported.unknown.iter().chain(&imported.warnings).all(|fault| fault.line.is_some()),
            "{text}"
        );
        read += imported.rows.len();
    }
    assert!((300..1200).contains(&read), "{read}");
}
