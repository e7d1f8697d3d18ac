//! Judgements on x' = -x + u, with x(0) in [1, 2] and u in [0, 3], whose runs are known in closed
//! form: x lies between e^-t and 3 - e^-t, so at t = 1 between 0.3678794 and 2.6321206.

use serde_json::{Value, json};

use super::*;
use crate::format::witness;
use crate::harness::catalogue::Catalogue;
use crate::harness::store::Judgement::{Correct, Unchecked, Undecided, Unsound, Wrong};
use crate::model::{Segment, Witness};
use crate::verify::Verdict::{self, Enclosed, Safe, Unknown, Unsafe};

const MODEL: &str = r#"<sspaceex><component id="lag">
  <param name="x" type="real" dynamics="any"/><param name="u" type="real" dynamics="any" controlled="false"/>
  <location id="1" name="on"><flow>x' == -x + u</flow></location></component></sspaceex>"#;
const CATALOGUE: &str = r#"
[benchmark.Lag]
model = "lag.xml"
initial.box.x = [1, 2]
inputs.u = [0, 3]
horizon = 1
measures = { top = "max(x)", spread = "final_width(x)", work = "statistic(steps)" }
[benchmark.Lag.instances]
SAFE = { forbidden = "x >= 2.7", expected = "safe" }
UNSAFE = { forbidden = "x >= 2.6", expected = "unsafe", discrete_step = 0.4, discrete_expected = "safe" }
OPEN-SAFE = { forbidden = "x < 0 | x >= 2.6321206" }
OPEN-UNSAFE = { forbidden = "x >= 2.6" }
"#;

struct Court {
    catalogue: Catalogue,
    referee: Referee,
    folder: tempfile::TempDir,
}

impl Court {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("lag.xml"), MODEL).unwrap();
        std::fs::write(folder.path().join("c.toml"), CATALOGUE).unwrap();
        let catalogue = Catalogue::open(Some(&folder.path().join("c.toml"))).unwrap();
        Self { catalogue, referee: Referee::default(), folder }
    }

    fn rule(&self, name: &str, semantics: Semantics, verdict: Verdict, rest: &Value) -> Ruling {
        self.referee.judge(
            &self.catalogue.instance(name).unwrap(),
            semantics,
            &Claim::from_json(verdict, rest),
        )
    }

    fn judge(&self, name: &str, verdict: Verdict, rest: &Value) -> Judgement {
        self.rule(name, Semantics::Dense, verdict, rest).judgement
    }

    /// A run from `start` with the highest input.
    fn witness(&self, start: f64) -> Value {
        let problem = self.catalogue.instance("UNSAFE").unwrap().problem(false).unwrap();
        let segments = vec![Segment { until: 1.0, inputs: vec![(1, 3.0)], ..Segment::default() }];
        let run = Witness { locations: vec![0], state: vec![(0, start)], segments };
        json!({"witness": witness::to_json(&run, &problem)})
    }
}

#[test]
fn verdicts_are_held_against_the_known_one_or_a_search() {
    let court = Court::new();
    for (name, verdict, judgement) in [
        ("SAFE", Safe, Correct),
        ("SAFE", Unsafe, Wrong),
        ("SAFE", Unknown, Undecided),
        ("SAFE", Enclosed, Undecided),
        ("UNSAFE", Safe, Wrong),
        ("OPEN-UNSAFE", Safe, Wrong),
        ("OPEN-UNSAFE", Unsafe, Unchecked),
        ("OPEN-SAFE", Safe, Unchecked),
    ] {
        assert_eq!(court.judge(name, verdict, &Value::Null), judgement, "{verdict} on {name}");
    }
}

#[test]
fn witnesses_are_replayed() {
    let court = Court::new();
    assert_eq!(court.judge("OPEN-UNSAFE", Unsafe, &court.witness(2.0)), Correct);
    assert_eq!(court.judge("UNSAFE", Unsafe, &court.witness(2.0)), Correct);
    // The first stays below the limit, and the second starts outside the initial set.
    assert_eq!(court.judge("UNSAFE", Unsafe, &court.witness(1.5)), Wrong);
    assert_eq!(court.judge("UNSAFE", Unsafe, &court.witness(2.5)), Wrong);
    let foreign = court.rule("UNSAFE", Semantics::Dense, Unsafe, &json!({"witness": "see trace.txt"}));
    assert!(foreign.judgement == Correct && foreign.remarks[0].contains("not checked"), "{foreign:?}");
}

#[test]
fn the_tightest_bounds_pass_and_slightly_tighter_ones_do_not() {
    let court = Court::new();
    let (lowest, highest) = ((-1f64).exp(), 3.0 - (-1f64).exp());
    let claims = |slack: f64| {
        [
            json!({"measures": {"top": highest + slack, "work": 0}}),
            json!({"measures": {"spread": highest - lowest + slack}}),
            json!({"bounds": {"x": [lowest - slack, null]}}),
            json!({"bounds": {"2 * x": [null, 2.0 * highest + slack]}}),
            json!({"final": {"x": [lowest - slack, 9]}}),
        ]
    };
    for claim in claims(0.0) {
        assert_eq!(
            court.rule("SAFE", Semantics::Dense, Safe, &claim),
            Ruling { judgement: Correct, remarks: vec![] }
        );
    }
    for claim in claims(-1e-4) {
        assert_eq!(court.judge("SAFE", Safe, &claim), Unsound, "{claim}");
        assert_eq!(court.judge("SAFE", Unknown, &claim), Unsound, "{claim}");
        assert_eq!(court.judge("SAFE", Unsafe, &claim), Wrong, "{claim}");
    }
}

#[test]
fn discrete_time_has_its_own_truth() {
    let court = Court::new();
    // The last sample is at t = 0.8, where x is at most 2.55067.
    let claim = json!({"measures": {"top": 2.551}});
    assert_eq!(
        court.rule("UNSAFE", Semantics::Discrete, Safe, &claim),
        Ruling { judgement: Correct, remarks: vec![] }
    );
    assert_eq!(court.judge("UNSAFE", Unsafe, &claim), Unsound);
    let without_step = court.rule("SAFE", Semantics::Discrete, Safe, &claim);
    assert!(without_step.judgement == Unchecked && without_step.remarks.len() == 2, "{without_step:?}");
}

#[test]
fn runs_are_kept_and_what_cannot_be_checked_is_recorded() {
    let court = Court::new();
    let too_low = json!({"measures": {"top": 2.501}});
    let ruling = court.rule(
        "SAFE",
        Semantics::Dense,
        Safe,
        &json!({"measures": {"top": 3, "t0p": 1}, "bounds": {"y": [0, 1]}}),
    );
    assert!(ruling.judgement == Correct && ruling.remarks.len() == 2, "{ruling:?}");

    std::fs::remove_file(court.folder.path().join("lag.xml")).unwrap();
    assert_eq!(court.judge("SAFE", Safe, &too_low), Unsound);
    let ruling = court.rule("UNSAFE", Semantics::Dense, Unsafe, &too_low);
    assert!(ruling.judgement == Correct && ruling.remarks[0].contains("top was not checked"), "{ruling:?}");
}
