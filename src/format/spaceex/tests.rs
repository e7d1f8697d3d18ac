use fastrand::Rng;

use super::testing::{bind, component, continuous, location, problem, transition, try_load};
use super::*;
use crate::format::export::{self, Format};
use crate::format::expression::Printer;
use crate::format::summary;
use crate::model::Number;

/// Two tanks in a nested network, with locals, labels, mapped numbers, an input and an output.
const MODEL: &str = r#"<?xml version="1.0" encoding="iso-8859-1"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="tank">
    <param name="h" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="u" type="real" local="true" controlled="false"/>
    <param name="top" type="real" dynamics="const"/>
    <param name="flush" type="label"/>
    <location id="f" name="filling" x="1.0">
      <invariant>h &lt;= top &amp; 0.9 &lt;= u &lt;= 1.1</invariant>
      <flow>h' == u <!-- a leak,
        not a drain -->
        - 0.1*h</flow>
    </location>
    <location id="2" name="empty"><flow>false</flow></location>
    <transition source="f" target="2" asap="false">
      <label>flush</label>
      <guard>h &gt;= top</guard>
      <assignment>h := 0</assignment>
    </transition>
    <transition source="2" target="f"><assignment>0 &lt;= h' &lt;= 1</assignment></transition>
  </component>
  <component id="pair">
    <param name="a"/><param name="b" local="true"/><param name="k" dynamics="const"/>
    <param name="flush" type="label" local="true"/>
    <bind component="tank" as="left">
      <map key="h">a<link type="line"/></map><map key="top">2*k</map><map key="flush">flush</map>
    </bind>
    <bind component="tank" as="right">
      <map key="h">b</map><map key="top">5</map><map key="flush">flush</map>
    </bind>
  </component>
  <component id="plant">
    <param name="level"/><param name="size" dynamics="const"/>
    <bind component="pair" as="in"><map key="a">level</map><map key="k">size</map></bind>
  </component>
</sspaceex>
"#;

const CONFIG: &str = r#"# Tanks
system = plant
initially = "level == 0 & 0 <= b <= 1 &
  # both are filling
  size == 3 & loc(left) == filling & loc(in.right) == filling" # at first
forbidden = level >= 7 | t > 30 & in.b < 1
time-horizon=20 # each stay
iter-max = -1
Scenario = stc
"#;

fn read(model: &str, config: &str) -> Result<Loaded> {
    let source = |path: &str, text: &str| Source { path: path.into(), text: text.into() };
    load_sources(&[source("model.xml", model)], Some(&source("model.cfg", config)), None)
}

/// The first error, or else the first warning, and whether it is an error.
fn first_fault(result: Result<Loaded>) -> (String, bool) {
    match result {
        Ok(loaded) => (loaded.warnings.first().map(ToString::to_string).unwrap_or_default(), false),
        Err(error) => (error.to_string().lines().next().unwrap().into(), true),
    }
}

#[test]
fn nested_networks_are_flattened() {
    let Loaded { problem, warnings } = read(MODEL, CONFIG).unwrap();
    assert_eq!(warnings, []);
    let network = problem.system.to_network();
    let names: Vec<&str> = network.variables.iter().map(|variable| variable.name.as_str()).collect();
    assert_eq!(names, ["level", "size", "in.b", "in.left.u", "in.right.u"]);
    let [left, right] = network.automata.as_slice() else { panic!() };
    let printer = Printer(&problem.system);
    assert_eq!(printer.constraint(&left.locations[0].invariant[0]), "level <= 2*size");
    assert_eq!(printer.constraint(&right.locations[0].flow[0]), "in.b' == in.right.u - 0.1*in.b");
    assert!(left.locations[1].urgent && left.alphabet == [0] && right.alphabet == [0]);
    assert_eq!(problem.initial[0].locations, [(0, 0), (1, 0)]);
    assert_eq!(problem.forbidden.unwrap().len(), 2);
    assert_eq!(problem.horizon, Horizon::PerStay(Number::integer(20)));
}

#[test]
fn faults_in_the_model_have_their_line_and_cause() {
    let cases = [
        ("- 0.1*h", "- 0.1*g", "model.xml:12: `g` is not declared", true),
        ("- 0.1*h", "- 0.1*h &amp;\n h' == 1", "model.xml:13: `level` has a second, different flow", true),
        ("- 0.1*h", "&amp; h == 1", "model.xml:12: this part of the flow has no rate", true),
        ("- 0.1*h", "| h' == 1", "model.xml:12: `|` and", true),
        ("h &gt;= top", "h' &gt;= top", "model.xml:17: `h'` can stand only", true),
        ("h &gt;= top", "h <= top", "model.xml:17: this is not well-formed XML", true),
        ("h := 0", "h &gt;= 0", "model.xml:18: this assigns nothing", true),
        ("h := 0", "top := 0", "model.xml:18: `top` is mapped to an expression", true),
        (
            r#"<param name="a"/>"#,
            r#"<param name="a" dynamics="const"/>"#,
            "model.xml:10: `level` is declared with",
            true,
        ),
        ("<guard>h &gt;= top</guard>", "<gaurd/>", "model.xml:17: `<gaurd>` does not belong", true),
        ("<guard>h &gt;= top</guard>", "<guard/><guard/>", "model.xml:17: a second `<guard>`", true),
        ("<guard>h &gt;= top</guard>", "h == 1", "model.xml:15: the text in this `<transition>`", true),
        (r#"asap="false""#, r#"asap="true""#, "model.xml:15: `asap=\"true\"` is not supported", true),
        (r#"d1="1""#, r#"d1="3""#, "model.xml:4: `d1=\"3\"`", true),
        (r#"target="2""#, r#"target="9""#, "model.xml:15: the transition's target is 9", true),
        (r#""tank" as="left""#, r#""tanks" as="left""#, "model.xml:25: there is no component `tanks`", true),
        (r#""tank" as="left""#, r#""plant" as="left""#, "model.xml:25: `plant` binds itself", true),
        (r#"as="right""#, r#"as="left""#, "model.xml:28: a second instance", true),
        (r#"key="top">5"#, r#"key="tip">5"#, "model.xml:29: the map's key `tip`", true),
        (r#"key="h">b"#, r#"key="h">c"#, "model.xml:29: in the map of `h`: `c` is not declared", true),
        (r#"key="h">b"#, r#"key="h">4"#, "model.xml:10: this flow changes a param", true),
        ("</sspaceex>", "", "model.xml:35: this is not well-formed XML", true),
        (r#"<map key="top">5</map>"#, "", "model.xml:28: the param `top` of `tank` is not mapped", false),
        ("<label>flush", "<label>flash", "model.xml:16: the label `flash` is not declared", false),
        ("<flow>false</flow>", "", "model.xml:14: `level` has a flow in other locations", false),
        (" &amp; 0.9 &lt;= u &lt;= 1.1", "", "model.xml:5: `in.left.u` has no flow and no bound", false),
        (
            "</sspaceex>",
            r#"<component id="spare"/></sspaceex>"#,
            "model.xml:36: the component `spare` must",
            false,
        ),
    ];
    for (from, to, start, is_error) in cases {
        let fault = first_fault(read(&MODEL.replacen(from, to, 1), CONFIG));
        assert!(fault.0.starts_with(start) && fault.1 == is_error, "{to}: {fault:?}");
    }
}

#[test]
fn faults_in_the_cfg_have_their_line_and_cause() {
    let cases = [
        ("size == 3", "sise == 3", "model.cfg:5: in `initially`: the model has no variable `sise`", true),
        ("loc(left)", "loc(middle)", "model.cfg:5: in `initially`: the model has no instance `middle`", true),
        ("size == 3", "false", "model.cfg:3: no state satisfies", true),
        ("= plant", "= plan", "model.cfg:2: the system `plan`", true),
        ("filling\" #", "filling #", "model.cfg:3: the quote", true),
        ("# at first", "& level > 0", "model.cfg:5: `& level > 0` follows", true),
        ("in.b < 1", "in.b < 1\n level == 2", "model.cfg:7: expected `key = value`", true),
        (
            "=20",
            "=2,5",
            "model.cfg:7: `time-horizon` must be a number of 0 or more, not `2,5`; write a",
            true,
        ),
        ("# Tanks", "Two tanks", "model.cfg:1: `Two tanks` is taken as a title", false),
        ("# Tanks", "forbiden false", "model.cfg:1: expected `key = value`", true),
        ("=20", "=soon", "model.cfg:7: `time-horizon` must be", true),
        ("iter-max = -1", "forbidden = level > 1", "model.cfg:8: the key `forbidden` is repeated", true),
        ("iter-max = -1", "system = plant", "model.cfg:8: the key `system` is repeated", false),
        ("forbidden", "forbiden", "model.cfg:6: the unknown key `forbiden` is ignored; did you mean", false),
        ("level == 0 & ", "", "model.cfg:3: `initially` leaves out `level`", false),
    ];
    for (from, to, start, is_error) in cases {
        let fault = first_fault(read(MODEL, &CONFIG.replacen(from, to, 1)));
        assert!(fault.0.starts_with(start) && fault.1 == is_error, "{to}: {fault:?}");
    }
}

#[test]
fn blank_lines_before_a_model_count_as_lines_and_a_mistyped_attribute_is_refused() {
    let spaced = format!("\n \n{MODEL}");
    assert_eq!(read(&spaced, CONFIG).unwrap().problem, read(MODEL, CONFIG).unwrap().problem);
    let fault = read(&spaced.replacen("dynamics=\"const", "dynamic=\"const", 1), CONFIG).unwrap_err();
    assert!(
        fault.to_string().contains(":8: there is no attribute `dynamic`; did you mean `dynamics`?"),
        "{fault}"
    );
}

#[test]
fn every_spelling_of_an_assignment_means_the_same() {
    let with = |assignment| {
        let body = location("a", "", "x' = 1") + &transition("a", "a", "", "x < 0 || x > 1", assignment);
        problem(&component("c", "x", &body), "")
    };
    assert_eq!(with("x := -x").system.to_network().automata[0].transitions.len(), 2);
    for spelling in ["x = -x", "x == -x", "x' == -x", "x' := -x", "true & x'=-x"] {
        assert_eq!(with(spelling), with("x := -x"), "{spelling}");
    }
}

#[test]
fn deep_and_exponential_files_are_refused() {
    let level = |i: usize| {
        let inner = format!("n{}", i - 1);
        component(&format!("n{i}"), "", &(bind(&inner, "a", "") + &bind(&inner, "b", "")))
    };
    let doubling = component("n0", "", &location("a", "", "")) + &(1..40).map(level).collect::<String>();
    assert!(try_load(&doubling, "").unwrap_err().cause.contains("too large"));
    assert!(try_load(&"<note>".repeat(100_000), "").unwrap_err().cause.contains("nested"));
}

#[test]
fn written_files_read_back_to_the_same_network() {
    let body = location("a", "y == 2*x & 0 <= u <= 1", "x' == -x^2 + u & 1 <= c' <= 2")
        + &location("b", "", "false")
        + &transition("a", "b", "go", "x > 1", "x := c & c' >= x");
    let model = component("part", "x y u local:c label:go", &body)
        + &component("top", "x y u label:go", &bind("part", "p", "x y u go"));
    let original = problem(
        &model,
        "initially = x == 0 & p.c == 0 & loc(p) == a\nforbidden = y >= 3 | loc(p) == b\ntime-horizon = 2",
    );
    let files = write(&original, &Default::default()).unwrap();
    let copy = read(&files.model, &files.config).unwrap();
    assert_eq!((copy.problem, copy.warnings), (original, vec![]));
}

#[test]
fn a_global_horizon_and_time_become_a_clock() {
    let mut original = continuous("t", "", "t' == -t", "initially = t == 1\nforbidden = time >= 1 & t > 0.5");
    original.horizon = Horizon::Global(Number::integer(3));
    let files = write(&original, &Default::default()).unwrap();
    let config =
        "initially = t == 1 & time == 0 & loc() == run\nforbidden = time >= 1 & t > 0.5\ntime-horizon = 3";
    assert_eq!(
        read(&files.model, &files.config).unwrap().problem,
        continuous("t time", "time <= 3", "t' == -t & time' == 1", config)
    );
}

#[test]
fn mutated_files_are_read_or_refused_with_a_line() {
    let pieces = [
        "<", ">", "\"", "'", "&amp;", "|", "(", ")", "=", "\n", "#", "é", "0", "h", "top", "false", "/", "^",
        ".",
    ];
    let mut rng = Rng::with_seed(4);
    let mut accepted = 0;
    for _ in 0..4000 {
        let mut texts = [MODEL.to_owned(), CONFIG.to_owned()];
        let text = &mut texts[usize::from(rng.u8(..4) == 0)];
        let mut lines: Vec<&str> = text.lines().collect();
        let (line, other) = (rng.usize(..lines.len()), rng.usize(..lines.len()));
        match rng.u8(..6) {
            0 => drop(lines.remove(line)),
            1 => lines.insert(line, lines[other]),
            _ => {}
        }
        *text = lines.join("\n");
        let start = rng.usize(..text.len());
        text.replace_range(
            start..text.len().min(start + rng.usize(..4)),
            pieces.get(rng.usize(..30)).unwrap_or(&""),
        );
        match read(&texts[0], &texts[1]) {
            Err(error) => assert!(error.file.is_some() && error.line.is_some(), "{error}"),
            Ok(Loaded { mut problem, .. }) => {
                accepted += 1;
                problem.fix_constants();
                summary::describe(&problem);
                let files = write(&problem, &Default::default()).unwrap();
                read(&files.model, &files.config)
                    .unwrap_or_else(|error| panic!("{error}\n{}{}", texts[0], texts[1]));
                for format in [Format::Flowstar, Format::Dreach, Format::Stateflow, Format::Json] {
                    let _ = export::write(&problem, format, "m", &Default::default());
                }
            }
        }
    }
    assert!(accepted > 200, "{accepted}");
}
