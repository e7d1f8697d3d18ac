//! What a loop's file can say, and how its faults are explained.

use super::*;
use crate::model::Number;

const LOOP: &str = r#"period = 0.1
[parameters]
k = 1_000.000_000_000_000_000_1
gain = "-k / 4"
[plant]
A = [[0, 1], [0, 0]]
B = [0, 1]
C = [1, 0]
initial = [[-1, 1], 0]
[controller]
A = 0
B = "gain"
C = 1
[timing]
actuators = [0, "period / 2"]
sensors = [[-0.01, 0.01]]
"#;

fn changed(old: &str, new: &str) -> Result<ControlLoop> {
    assert!(LOOP.contains(old), "{old}");
    read(&Source { path: "loop.toml".into(), text: LOOP.replacen(old, new, 1) })
}

#[test]
fn decimals_stay_exact() {
    let model = changed("", "").unwrap();
    let exact = |text| Some(Number::parse(text).unwrap().exact());
    assert_eq!(model.bd[(0, 0)].constant(), exact("-250.000000000000000025"));
    assert_eq!(model.actuator_windows[0][1].constant(), exact("0.05"));
    assert_eq!(model.names(), ["xp1", "xp2", "xd1", "u1", "y1"]);
}

#[test]
fn other_spellings_give_the_same_loop() {
    for (old, new) in [
        ("A = [[0, 1], [0, 0]]", "Ap = \"[0 1; 0, 0]\""),
        ("A = [[0, 1], [0, 0]]", "a = '''[\n 0 1\n 0 0\n]'''"),
        ("B = [0, 1]", "B = [[0], [1]]"),
        ("C = [1, 0]", "C = [[1, 0]]"),
        ("A = 0", "Ad = [[0]]"),
        ("[[-1, 1], 0]", "[[-1, 1], [0, 0]]"),
        ("[[-0.01, 0.01]]", "[-0.01, 0.01]"),
        ("period = 0.1", "schema = 1\nperiod = \"0.1\""),
    ] {
        assert_eq!(changed(old, new), changed("", ""), "{new}");
    }
}

#[test]
fn faults_name_their_line_and_cause() {
    for (old, new, line, cause) in [
        ("period = 0.1", "perod = 0.1", 1, "did you mean `period`?"),
        ("period = 0.1", "period = 0", 1, "above 0"),
        ("period = 0.1", "period = \"pi\"", 1, "decimal or a fraction"),
        ("period = 0.1", "period = 0,1", 1, "decimal point"),
        ("period = 0.1", "schema = 2\nperiod = 1", 1, "only `schema = 1`"),
        ("-k / 4", "-k / 0", 4, "division by zero"),
        ("[[0, 1], [0, 0]]", "[[0, 1], [0]]", 6, "2 entries in row 1 and 1 in row 2"),
        ("[[0, 1], [0, 0]]", "[[0, 1]]", 6, "must be square"),
        ("[[0, 1], [0, 0]]", "\"[0,5 1; 0 0]\"", 6, "decimals with a point"),
        ("[[0, 1], [0, 0]]", "[[0, nan], [0, 0]]", 6, "finite"),
        ("B = [0, 1]", "B = [0, 1, 2]", 7, "a row for each state of the plant, which makes 2"),
        ("B = [0, 1]", "", 5, "`plant.B` is missing"),
        ("B = [0, 1]", "B = [0, 1]\nBp = [0, 1]", 8, "given twice"),
        ("B = [0, 1]", "B = [0, 1]\nG = [0, 1]", 5, "`plant.disturbance` is missing"),
        ("B = [0, 1]", "B = [0, 1]\ndisturbance = 1", 8, "`G`"),
        ("[[-1, 1], 0]", "[-1, 1]", 9, "one range or two values"),
        ("[[-1, 1], 0]", "[[1, -1], 0]", 9, "empty"),
        ("[[-1, 1], 0]", "[[-1, 1]]", 9, "makes 2 and not 1"),
        ("B = \"gain\"", "B = \"gian\"", 12, "did you mean `gain`?"),
        ("C = 1", "C = 1\nD = 1", 14, "no feedthrough"),
        ("period / 2", "period / 1.9", 15, "half a period"),
        ("sensors", "sensor", 16, "did you mean `sensors`?"),
    ] {
        let fault = changed(old, new).err().unwrap_or_else(|| panic!("`{new}` was accepted"));
        assert!(fault.line == Some(line) && fault.cause.contains(cause), "`{new}` gave {fault}");
    }
}

#[test]
fn parameters_that_double_are_refused_quickly() {
    let doubling: String = (1..60).map(|level| format!("p{level} = \"p{0} + p{0}\"\n", level - 1)).collect();
    let fault = changed("[plant]", &format!("p0 = 1\n{doubling}[plant]")).unwrap_err();
    assert!(fault.cause.contains("too long"), "{fault}");
}
