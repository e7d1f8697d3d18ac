//! `tool.toml`, and the commands under `tool`.

use super::workspace::{SAFE, SAY_SAFE, UNSAFE, Workspace, assert_has, column};

#[test]
fn the_built_in_tools_are_ordinary_adapters() {
    let workspace = Workspace::new();
    std::fs::rename(workspace.path("benchmarks.toml"), workspace.path("mine.toml")).unwrap();
    for (option, semantics) in [("", "dense"), (" --discrete", "discrete")] {
        let records = workspace
            .measure(&format!("--catalogue mine.toml --tool arch-run --tool arch-run/support{option}"));
        assert_eq!(column(&records, "verdict"), ["safe", "safe", "unsafe", "unsafe"]);
        assert_eq!(column(&records, "judgement"), ["correct"; 4]);
        assert_eq!(column(&records, "semantics"), [semantics; 4]);
        let witness = records[2]["witness"].as_str().unwrap();
        workspace.run(&format!("replay {UNSAFE} --catalogue mine.toml{option} --witness out/{witness}"), 0);
    }
}

#[test]
fn a_new_adapter_works_as_it_is() {
    let workspace = Workspace::new();
    workspace.run("tool new mine", 0);
    assert_has(&workspace.run("tool check mine", 0), "mine works");
    assert_eq!(column(&workspace.measure("--tool mine"), "verdict"), ["safe", "unsafe"]);
    assert_has(&workspace.run("tool new mine", 2), "exists already");
    assert_has(&workspace.run("tool new ../out", 2), "name");
}

#[test]
fn check_explains_what_is_wrong() {
    let workspace = Workspace::new();
    for (script, explanation) in [
        (SAY_SAFE, "Expected `unsafe`"),
        ("echo cannot parse", "| cannot parse"),
        ("echo safe >\"$1\"", "not the JSON"),
        (r#"echo '{"verdict": "holds"}' >"$1""#, "`holds`"),
        (r#"echo '{"verdict": "safe", "measures": {"v": "1"}}' >"$1""#, "invalid type"),
        ("mkfifo \"$1\"", "nothing was written"),
    ] {
        workspace.script("mine", "", script);
        assert_has(&workspace.run("tool check mine", 1), explanation);
    }
}

#[test]
fn placeholders_fill_single_arguments_and_meet_no_shell() {
    let workspace = Workspace::new();
    let name = "a b;$(touch pwned){model}/../'x'";
    workspace
        .write("benchmarks.toml", workspace.read("benchmarks.toml").replace(SAFE, &format!("\"{name}\"")));
    let keys = "command = ['sh', 'run.sh', '{result}', '{instance}', '--dt={dt}', '{config}', '{task}']
        stdin = '{model}'
        env.LIMIT = '{timeout}'
        settings.dt = 0.5
        settings_for.'a *'.dt = 0.25
        settings_for.'a*'.dt = 1";
    workspace.adapter("echo", keys);
    workspace.write(
        "tools/echo/run.sh",
        format!("printf '%s\\n' \"$2\" \"$3\" $LIMIT; cat - \"$4\" \"$5\"; {SAY_SAFE}"),
    );
    let log = workspace.log(&workspace.measure("--tool echo --only a* --timeout 30s")[0]);
    assert!(log.starts_with(&format!("{name}\n--dt=0.25\n30\n<?xml")), "{log}");
    assert_has(&log, "x >= 2");
    assert_has(&log, "\"horizon\": 1.0");
    assert!(!workspace.path("tools/echo/pwned").exists());
}

#[test]
fn models_are_written_only_for_adapters_that_use_them() {
    let workspace = Workspace::new();
    workspace.script("plain", "", &format!("ls \"${{1%/*}}\"; {SAY_SAFE}"));
    assert_eq!(workspace.log(&workspace.measure(&format!("--tool plain --only {SAFE}"))[0]), "");
}

#[test]
fn the_model_comes_in_the_tools_format_or_not_at_all() {
    let workspace = Workspace::new();
    workspace.script("flow", "format = 'flowstar'\nstdin = '{model}'", &format!("cat; {SAY_SAFE}"));
    assert_has(&workspace.log(&workspace.measure(&format!("--tool flow --only {SAFE}"))[0]), "reachability");
    let records = workspace.measure("--tool flow --discrete");
    assert_eq!(column(&records, "status"), ["unsupported"; 2]);
    assert_has(column(&records, "reason")[0], "cannot export to Flow*");
}

#[test]
fn a_tool_that_gives_up_when_told_to_has_timed_out() {
    let workspace = Workspace::new();
    let script = r#"sleep $PATIENCE; echo '{"verdict": "unknown"}' >"$1""#;
    workspace.script("patient", "env.PATIENCE = '{soft_timeout}'", script);
    assert_eq!(
        workspace.measure(&format!("--tool patient --only {SAFE} --timeout 1"))[0]["status"],
        "timeout"
    );
}

#[test]
fn a_faulty_adapter_is_named_with_its_line() {
    let workspace = Workspace::new();
    for (keys, cause) in [
        ("comand = ['a']", "tool.toml:2: unknown key `comand`; did you mean `command`?"),
        (
            "\ncommand = ['a', '{modle}']",
            "tool.toml:3: there is no placeholder `{modle}`; did you mean `model`?",
        ),
        ("command = []", "no `command`"),
        ("command = 'sh run.sh'", "tool.toml:2:"),
        ("command = ['a']\nnetwork = 'bridge'", "tool.toml:3: `network` is for a container"),
        ("command = ['a']\nimage = 'x:{instance}'", "differs from run to run"),
        (
            "command = ['a']\n[[outcome.rule]]\nall = ['(']\nthen = 'safe'",
            "tool.toml:4: `(` is not a regular expression",
        ),
        ("command = ['a', '{model}']\npackage.results = ['r.csv']", "whole suite"),
        ("schema = 2\nnew_key = 1", "later version"),
    ] {
        workspace.adapter("bad", keys);
        assert_has(&workspace.run("measure_all --tool bad", 2), cause);
    }
    workspace.script("good", "", SAY_SAFE);
    let utf16 = format!("\u{feff}{}", workspace.read("tools/good/tool.toml").replace('\n', "\r\n"));
    workspace
        .write("tools/good/tool.toml", utf16.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(workspace.measure(&format!("--tool good --only {SAFE}"))[0]["verdict"], "safe");
}

#[test]
fn patterns_read_output_and_files() {
    let workspace = Workspace::new();
    let keys = r"
        outcome.time.pattern = 'took (\S+) s'
        outcome.bounds = { file = 'out.txt', pattern = '(\w+): \[(.*),(.*)\]' }
        outcome.rule = [{ all = ['^complete', '\bSAFE'], then = 'safe' }, { then = 'unknown', reason = 'incomplete' }]";
    let script = r#"[ $2 = TINY-SAFE ] && echo complete; echo SAFE, took 2.5 s; echo "x: [0,$(cat upper)]" >"${1%/*}/out.txt""#;
    workspace.script("talker", keys, script);
    workspace.write("tools/talker/upper", "1.2");
    let records = workspace.measure("--tool talker");
    assert_eq!(column(&records, "verdict"), ["safe", "unknown"]);
    assert_eq!((&records[0]["reported_s"], &records[0]["bounds"]["x"][1]), (&2.5.into(), &1.2.into()));
    workspace.write("tools/talker/upper", "0.8");
    assert_has(&workspace.run("measure_all --tool talker", 1), "UNSOUND");
}

#[test]
fn what_a_tool_does_not_support_is_not_run() {
    let workspace = Workspace::new();
    workspace.write("decay.xml", workspace.read("decay.xml").replace("-x", "-x*x"));
    for (keys, reason) in [
        ("semantics = ['discrete']", "--discrete"),
        ("suites = ['ivp']", "suite `linear`"),
        ("nonlinear = false", "nonlinear"),
        ("max_variables = 0", "at most 0"),
    ] {
        workspace.script("picky", &format!("[supports]\n{keys}"), "exit 1");
        let records = workspace.measure("--tool picky");
        assert_eq!(column(&records, "status"), ["unsupported"; 2]);
        assert_has(column(&records, "reason")[0], reason);
    }
    workspace.script(
        "picky",
        "supports = { hybrid = false, varying_inputs = false, unbounded_time = false }",
        SAY_SAFE,
    );
    assert_eq!(workspace.measure(&format!("--tool picky --only {SAFE}"))[0]["status"], "finished");
}

#[test]
fn what_the_user_must_supply_is_asked_for() {
    let mut workspace = Workspace::new();
    let keys = "tested = false
        supplied.server = { variable = 'T_SERVER', help = 'a server', group = 'licence', env.LICENCE = '@{server}' }
        supplied.file = { variable = 'T_FILE', help = 'a file', group = 'licence', kind = 'path', env.LICENCE = '{file}' }";
    workspace.script("licensed", keys, &format!("cat \"$LICENCE\"; {SAY_SAFE}"));
    let list = workspace.run("tool list", 0);
    assert_has(&list, "follows its documentation");
    assert_has(&list, "licensed: set T_FILE to a file, or T_SERVER to a server");
    let records = workspace.measure(&format!("--tool all --only {SAFE}"));
    assert!(
        !column(&records, "tool").contains(&"licensed")
            && column(&records, "tool").contains(&"arch-run/support")
    );

    workspace.env.push(("T_FILE", "my.lic".to_owned()));
    assert_has(&workspace.run("tool build licensed", 1), "does not exist");
    workspace.write("my.lic", "granted");
    assert_eq!(workspace.log(&workspace.measure(&format!("--tool licensed --only {SAFE}"))[0]), "granted");
}

#[test]
fn every_adapter_in_the_manual_is_valid() {
    let workspace = Workspace::new();
    let examples: Vec<_> = include_str!("../../../docs/adapters.md").split("```toml\n").skip(1).collect();
    assert!(examples.len() > 5);
    for example in examples.iter().map(|rest| rest.split("```").next().unwrap()) {
        let name = if example.starts_with("name") { "" } else { "name = 'example'\n" };
        let command = if example.contains("command") || example.contains("[platform]") {
            ""
        } else {
            "command = ['sh']\n"
        };
        workspace.write("tools/example/tool.toml", format!("{name}{command}{example}"));
        let list = workspace.run("tool list --docker-host unix:///absent", 0);
        assert!(!list.contains("warning"), "{example}{list}");
    }
}
