//! Reads `tool.toml`, and refuses what could not work before anything has run.

use std::path::Path;

use super::adapter::Adapter;
use super::template::{INSTANCE_NAMES, RUN_NAMES, SETUP_NAMES, Template, is_name};
use crate::diagnostic::{Diagnostic, Result, suggestion};
use crate::format::export::Format;
use crate::format::text::line_at;
use crate::harness::catalogue::toml_cause;

const SCHEMA: u32 = 1;

/// A cause, and a piece of the line to blame.
type Fault = (String, String);

pub fn parse(text: &str, path: &Path) -> Result<Adapter> {
    // A later schema has keys that would be refused as unknown, so its number is looked at first.
    let schema = text.parse::<toml::Table>().ok().and_then(|table| table.get("schema")?.as_integer());
    if schema.is_some_and(|schema| schema > SCHEMA.into()) {
        return Err(Diagnostic::in_file(path, "this adapter is for a later version of arch-run"));
    }
    let adapter: Adapter = toml::from_str(text).map_err(|error| Diagnostic {
        line: error.span().map(|span| line_at(text, span.start)),
        ..Diagnostic::in_file(path, toml_cause(&error, text))
    })?;
    check_keys(&adapter).and_then(|()| check_placeholders(&adapter)).map_err(|(cause, blamed)| {
        let is_blamed = |line: &str| !line.trim_start().starts_with('#') && line.contains(&blamed);
        Diagnostic {
            line: text.lines().position(is_blamed).map(|index| index + 1),
            ..Diagnostic::in_file(path, cause)
        }
    })?;
    Ok(adapter)
}

/// A tool's name is also that of a folder, a file and a command-line argument.
pub fn check_name(name: &str) -> std::result::Result<(), String> {
    if name.trim().is_empty() {
        Err("a tool needs a `name`".to_owned())
    } else if ["all", super::BUILT_IN].contains(&name) {
        Err(format!("the name `{name}` is taken"))
    } else if name.starts_with(['-', '.']) || name.contains(|c: char| c == '/' || c.is_control()) {
        Err("a tool's name may not start with `-` or `.`, or hold `/` or a control character".to_owned())
    } else {
        Ok(())
    }
}

fn check_keys(adapter: &Adapter) -> std::result::Result<(), Fault> {
    check_name(&adapter.name).map_err(|cause| (cause, "name".to_owned()))?;
    let Adapter { package, platform, outcome, .. } = adapter;
    let has_image = adapter.image.is_some() || adapter.build.is_some();
    let container_keys = [
        ("keep_entrypoint", adapter.keep_entrypoint),
        ("user", adapter.user.is_some()),
        ("network", adapter.network.is_some()),
        ("mac_address", adapter.mac_address.is_some()),
        ("capabilities", !adapter.capabilities.is_empty()),
        ("mounts", !adapter.mounts.is_empty()),
    ];
    if let Some((key, _)) = container_keys.iter().find(|(_, given)| *given && !has_image) {
        return Err((
            format!("`{key}` is for a container, and there is no `image` or `[build]`"),
            (*key).to_owned(),
        ));
    }
    let own_command = !adapter.command.is_empty() || !adapter.prepare.is_empty();
    let faults = [
        (package.is_some() && platform.is_some(), "[platform]", "give `[package]` or `[platform]`, not both"),
        (
            outcome.is_some() && (package.is_some() || platform.is_some()),
            "[outcome",
            "`[outcome]` does not apply to a `[package]` or `[platform]`, whose results are CSV",
        ),
        (
            platform.is_some() && (own_command || adapter.build.is_some()),
            "[platform]",
            "`[platform]` runs its three scripts, so it takes no `command`, `prepare` or `[build]`",
        ),
        (
            adapter.command.is_empty() && platform.is_none() && !(package.is_some() && has_image),
            "command",
            "there is no `command`, such as [\"sh\", \"run.sh\", \"{model}\", \"{config}\", \"{result}\"]",
        ),
        (
            package.as_ref().is_some_and(|package| package.results.is_empty()),
            "results",
            "`results` names no file",
        ),
        (
            package.as_ref().is_some_and(|package| package.runs_in_build) && adapter.build.is_none(),
            "runs_in_build",
            "`runs_in_build` needs a `[build]`",
        ),
        (
            adapter.format != Format::Spaceex && adapter.uses("config"),
            "{config}",
            "only the format `spaceex` has a `{config}`",
        ),
    ];
    if let Some((_, blamed, cause)) = faults.into_iter().find(|(is_so, ..)| *is_so) {
        return Err((cause.to_owned(), blamed.to_owned()));
    }
    let mut variables =
        adapter.env.keys().chain(adapter.supplied.values().map(|supplied| &supplied.variable));
    match variables.find(|name| name.is_empty() || name.contains(['=', '\0'])) {
        Some(name) => Err((format!("`{name}` cannot be the name of an environment variable"), name.clone())),
        None => Ok(()),
    }
}

fn check_placeholders(adapter: &Adapter) -> std::result::Result<(), Fault> {
    let mut known: Vec<&str> = SETUP_NAMES.into_iter().chain(RUN_NAMES).chain(INSTANCE_NAMES).collect();
    for name in adapter.supplied.keys().chain(adapter.settings.keys()) {
        if !is_name(name) {
            return Err((
                format!("`{name}` names a placeholder, so use lower-case letters, digits and `_`"),
                name.clone(),
            ));
        } else if known.contains(&name.as_str()) {
            return Err((format!("there is a placeholder `{{{name}}}` already"), name.clone()));
        }
        known.push(name);
    }
    let mut changed = adapter.settings_for.values().flat_map(|table| table.keys());
    if let Some(name) = changed.find(|name| !adapter.settings.contains_key(*name)) {
        let hint = suggestion(name, adapter.settings.keys());
        return Err((format!("`{name}` has no default under `[settings]`{hint}"), name.clone()));
    }

    let at_setup = adapter.setup_templates().into_iter().flat_map(Template::names).map(|name| (name, true));
    for (name, at_setup) in
        at_setup.chain(adapter.run_templates().flat_map(Template::names).map(|name| (name, false)))
    {
        let cause = if !known.contains(&name) {
            let hint = suggestion(name, &known);
            let hint =
                if hint.is_empty() { format!("; write `{{{{{name}}}}}` for the text itself") } else { hint };
            format!("there is no placeholder `{{{name}}}`{hint}")
        } else if at_setup && !SETUP_NAMES.contains(&name) && !adapter.supplied.contains_key(name) {
            format!("`{{{name}}}` differs from run to run, and this key is needed before the first")
        } else if adapter.package.is_some() && INSTANCE_NAMES.contains(&name) {
            format!("a `[package]` runs its whole suite, so there is no `{{{name}}}`")
        } else {
            continue;
        };
        return Err((cause, format!("{{{name}}}")));
    }
    Ok(())
}
