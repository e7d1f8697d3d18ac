//! `--help` and `completions`.

use std::process::Command;

use crate::support::arch_run;

fn output(arguments: &[&str]) -> String {
    String::from_utf8(arch_run().args(arguments).assert().success().get_output().stdout.clone()).unwrap()
}

fn assert_examples(command: &[&str]) -> usize {
    let help = output(&[command, &["--help"]].concat());
    let examples = help.split_once("Examples:").unwrap_or_else(|| panic!("{help}")).1;
    assert!(examples.contains(&[&["arch-run"], command].concat().join(" ")), "{help}");
    let listed = help.split_once("Commands:\n").map_or("", |(_, rest)| rest.split("\n\n").next().unwrap());
    let names = listed
        .lines()
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    1 + names
        .filter(|name| *name != "help")
        .map(|name| assert_examples(&[command, &[name]].concat()))
        .sum::<usize>()
}

#[test]
fn every_commands_help_has_examples() {
    assert!(assert_examples(&[]) >= 18);
}

#[test]
fn bash_completes_commands_and_options() {
    for (line, completed) in
        [("compa", "compare"), ("report --pub", "--published"), ("measure_all --sui", "--suite")]
    {
        let script = format!(
            "{}\nCOMP_WORDS=(arch-run {line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            $(complete -p arch-run | grep -o '_arch[^ ]*') arch-run \"${{COMP_WORDS[-1]}}\" \"${{COMP_WORDS[-2]}}\"
            echo \"${{COMPREPLY[@]}}\"",
            output(&["completions", "bash"])
        );
        let found = Command::new("bash").args(["-c", &script]).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&found.stdout).trim(), completed);
    }
    assert!(output(&["completions", "zsh"]).starts_with("#compdef arch-run"));
}
