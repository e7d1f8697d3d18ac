//! What a catalogue can say, and how its faults are explained.

use num_rational::BigRational;

use super::*;
use crate::format::spaceex::Loaded;
use crate::model::{Horizon, Number, Problem, Relation, Symbol, System};

const MODEL: &str = r#"<sspaceex><component id="plant">
  <param name="x1" type="real" dynamics="any"/><param name="x2" type="real" dynamics="any"/>
  <param name="x3" type="real" dynamics="any"/><param name="u" type="real" dynamics="any" controlled="false"/>
  <param name="k" type="real" dynamics="const"/>
  <location id="1" name="on"><invariant>0 &lt;= u &amp; u &lt;= 1</invariant>
    <flow>x1' == x2 &amp; x2' == -k * x1 + u &amp; x3' == 1</flow></location>
</component></sspaceex>"#;
const CONFIG: &str = "system = plant\ninitially = \"x1 == 1 & x2 == 0 & x3 == 0 & k == 2\"
forbidden = \"x1 >= 9\"\ntime-horizon = 4\n";

/// The last instance of a catalogue whose benchmark, on lines 1 and 2, goes on with `rest`.
fn load(rest: &str) -> Result<(Instance, Problem)> {
    let folder = tempfile::tempdir().unwrap();
    let catalogue = format!("[benchmark.B]\nmodel = \"plant.xml\"\n{rest}");
    for (name, text) in [("plant.xml", MODEL), ("plant.cfg", CONFIG), ("c.toml", &catalogue)] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let instance = Catalogue::open(Some(&folder.path().join("c.toml")))?.instances()?.pop().unwrap();
    let Loaded { problem, warnings } = instance.load(false)?;
    if let Some(warning) = warnings.into_iter().next() {
        return Err(warning);
    }
    instance.bind_measures(&problem.system)?;
    Ok((instance, problem))
}

/// Whether the variables, in the model's order, may start with these values. The arithmetic is exact.
fn may_start(problem: &Problem, values: &str) -> bool {
    let values: Vec<BigRational> =
        values.split(' ').map(|text| Number::parse(text).unwrap().exact()).collect();
    let value_of =
        |symbol| if let Symbol::Var(variable) = symbol { values.get(variable).cloned() } else { None };
    problem.initial.iter().any(|region| {
        region.constraints.iter().all(|constraint| {
            let order = constraint.excess().evaluate(&value_of).unwrap().cmp(&BigRational::default());
            if constraint.relation == Relation::Equal { order.is_eq() } else { order.is_le() }
        })
    })
}

#[test]
fn a_model_and_its_cfg_make_an_instance() {
    let (instance, problem) = load("").unwrap();
    assert_eq!((instance.name.as_str(), instance.expected), ("B", None));
    assert!(may_start(&problem, "1 0 0 0 2") && problem.forbidden.is_some());
    assert_eq!(problem.horizon, Horizon::PerStay(Number::integer(4)));
    assert!(matches!(instance.problem(true), Err(LoadError::Unsupported(_))));
}

#[test]
fn an_instance_changes_only_what_it_states_and_decimals_stay_exact() {
    let (_, problem) = load(
        r#"parameters = { w = 1, end = "2 * w + 0.1" }
        horizon = "end"
        constants.k = 3
        initial = { box = { "x1..x2" = ["-w", "w"] }, others = 0 }
        instances.I = { parameters.w = 2, initial.box.x2 = [0.100_000_000_000_000_000_01, 1] }"#,
    )
    .unwrap();
    assert_eq!(problem.horizon, Horizon::Global(Number::parse("4.1").unwrap()));
    assert!(may_start(&problem, "-2 0.10000000000000000001 0 0 3"));
    for outside in ["-2 0.1 0 0 3", "2.1 1 0 0 3", "0 1 1 0 3", "0 1 0 0 2"] {
        assert!(!may_start(&problem, outside), "{outside}");
    }
}

#[test]
fn a_constant_replaces_its_value_in_the_cfg() {
    let (_, problem) = load("constants.k = [5, 6]").unwrap();
    assert!(may_start(&problem, "1 0 0 0 5.5") && !may_start(&problem, "1 0 0 0 2"));
}

#[test]
fn a_zonotope_is_not_its_bounding_box() {
    let text = "[benchmark.B.initial]\ncentre = { \"x*\" = 1 }\ngenerators = [{ x1 = 2, x2 = -4 }]\nscale = 0.5\nbox.k = 0";
    let (_, problem) = load(text).unwrap();
    assert!(may_start(&problem, "2 -1 1 0 0 0.5") && may_start(&problem, "0 3 1 0 0 -0.5"));
    assert!(!may_start(&problem, "2 3 1 0 0 0.5") && !may_start(&problem, "3 -3 1 0 0 1"));
}

#[test]
fn a_polytope_is_a_condition_and_a_constant_input_a_constant() {
    let text = "initial = \"x1 >= 0 & x2 >= 0 & x1 + x2 <= 1 & x3 == 0 & k == 0\"\ninputs.u = [2, 3]\ninput_kind = \"constant\"";
    let (_, problem) = load(text).unwrap();
    assert!(may_start(&problem, "0.5 0.5 0 2 0") && !may_start(&problem, "0.5 0.6 0 2 0"));
    assert!(matches!(&problem.system, System::Network(network) if network.variables[3].constant));
}

#[test]
fn faults_name_their_line_and_cause() {
    for (rest, line, cause) in [
        ("horzion = 3", 3, "unknown key `horzion`; did you mean `horizon`?"),
        ("\ninitial.bx = {}", 4, "did you mean `box`?"),
        ("expected = \"Safe\"", 3, "did you mean `safe`?"),
        ("expected = \"enclosed\"", 3, "has a forbidden set"),
        ("horizon = -1", 3, "negative"),
        ("horizon = nan", 3, "not a number"),
        ("horizon = \"1/3\"", 3, "decimal"),
        ("discrete_step = 0", 3, "above 0"),
        ("inputs.u = [2, 1]", 3, "empty"),
        ("inputs.u = [1, 2, 3]", 3, "two ends"),
        ("inputs.x1 = [1, 2]", 3, "is a state"),
        ("input_kind = \"constant\"", 3, "needs `inputs`"),
        ("initial.box = { \"x1..x4\" = 0 }", 3, "x4"),
        ("forbidden = \"y > 1\"", 3, "`y`"),
        ("measures.m = \"max(y)\"", 3, "`y`"),
        ("initial = \"x1 == 0 & x3 == 0 & k == 1\"", 1, "leave out"),
        ("ignore = [\"k\"]", 3, "invariants alone"),
        ("parameters.k = 3", 3, "use `constants`"),
        ("parameters = { a = \"b\", b = \"a\" }\nhorizon = \"a\"", 4, "defined by itself"),
        ("parameters.end = 1\nhorizon = \"end\"\ninstances.I.parameters.edn = 2", 5, "did you mean `end`?"),
        ("config = \"other.cfg\"", 3, "no file `other.cfg`"),
        ("family = \"beam\"", 3, "not both"),
        ("[benchmark.b]\nfamily = \"beam\"", 3, "line 1 already has"),
        ("[benchmark.C]\nfamily = \"beam\"\narguments.node = 3", 3, "did you mean `nodes`?"),
        ("[data.\"../x\"]\nurl = \"\"\nsha256 = \"\"", 3, "folder"),
    ] {
        let fault = load(rest).err().unwrap_or_else(|| panic!("`{rest}` was accepted"));
        assert!(fault.line == Some(line) && fault.cause.contains(cause), "`{rest}` gave {fault}");
    }
}

#[test]
fn a_habit_of_prose_or_spreadsheets_is_named() {
    for (line, cause) in [
        ("horizon = 1,5", "decimal comma"),
        ("horizon = \"1,5\"", "decimal comma"),
        ("inputs.u = [0,5, 1,5]", "decimal points"),
        ("horizon = 2;", "semicolon"),
        ("horizon\u{a0}= 2", "no-break"),
        ("suite = “mine”", "straight quotes"),
        ("My benchmarks", "title or comment"),
        ("Horizon = 2", "did you mean `horizon`"),
    ] {
        let fault = load(line).err().unwrap_or_else(|| panic!("`{line}` was accepted"));
        assert!(fault.line == Some(3) && fault.cause.contains(cause), "`{line}` gave {fault}");
    }
}

#[test]
fn the_hash_of_a_definition_follows_its_meaning_and_not_its_place() {
    let hash = |rest: &str| {
        let catalogue =
            Catalogue::parse(File::new(None, format!("[benchmark.B]\nfamily = \"beam\"\n{rest}"))).unwrap();
        catalogue.instance("B").unwrap().model_hashes().unwrap()
    };
    assert_eq!(hash("inputs.F = [1, 2.5]"), hash("# The load.\ntags = [\"new\"]\ninputs = { F = [1, 2.5] }"));
    assert_ne!(hash("inputs.F = [1, 2.5]"), hash("inputs.F = [1, 2.6]"));
}

#[test]
fn slow_instances_must_be_asked_for() {
    let text =
        "[benchmark.B]\nfamily = \"beam\"\ninstances = { Z1 = {}, A2.tags = [\"slow\"], A3.suite = \"s\" }";
    let catalogue = Catalogue::parse(File::new(None, text.into())).unwrap();
    let select = |suite: &str, glob: &str, slow| {
        let list = |text: &str| text.split_whitespace().map(String::from).collect::<Vec<_>>();
        let instances = catalogue.select(&list(suite), &list(glob), slow).map_err(|fault| fault.cause)?;
        Ok::<_, String>(instances.into_iter().map(|instance| instance.name).collect::<Vec<_>>().join(" "))
    };
    assert_eq!(select("", "", false).unwrap(), "Z1 A3");
    assert_eq!(select("", "a*", true).unwrap(), "A2 A3");
    assert_eq!(select("other", "a2 A3", false).unwrap(), "A2");
    assert!(select("", "*2", false).unwrap_err().contains("--slow"));
    assert!(select("", "Z2 A*", false).unwrap_err().contains("did you mean"));
}

#[test]
fn every_built_in_instance_loads_with_its_measures() {
    let catalogue = Catalogue::parse(File::new(None, BUILT_IN.into())).unwrap();
    let instances = catalogue.instances().unwrap();
    // The others would need a download. The tests of the command line have them.
    for instance in instances.iter().filter(|instance| instance.data().next().is_none()) {
        let problem = instance.problem(false).unwrap_or_else(|error| panic!("{}: {error}", instance.name));
        instance.bind_measures(&problem.system).unwrap();
        assert!(instance.expected.is_some(), "{}", instance.name);
    }
}

#[test]
fn a_built_in_instance_is_the_same_when_only_its_benchmark_is_parsed() {
    let parse = |text: String| Catalogue::parse(File::new(None, text)).unwrap();
    let whole = parse(BUILT_IN.into());
    let definition = |catalogue: &Catalogue, name| {
        let instance = catalogue.instance(name).unwrap();
        (
            definition::statements(instance.scope(), &instance.settings),
            instance.expected,
            instance.data().count(),
        )
    };
    for name in whole.names() {
        let part = parse(
            excerpt::about(BUILT_IN, name).expect("headers such as [benchmark.NAME] keep `verify` quick"),
        );
        assert!(part.entries.len() < whole.entries.len());
        assert_eq!(definition(&part, name), definition(&whole, name));
    }
}
