//! Problems from inline text, for tests. Each function panics on a fault.

use super::{Loaded, Source, load_sources};
use crate::diagnostic::Result;
use crate::model::{Expr, Function, Problem};

/// Reads `model.xml` and `model.cfg`. The root element may be left out, and `<` and `&` need no
/// escaping where a space or `=` follows them.
pub fn try_load(model: &str, config: &str) -> Result<Loaded> {
    let model =
        model.replace("& ", "&amp; ").replace("&\n", "&amp;\n").replace("<=", "&lt;=").replace("< ", "&lt; ");
    let text = if model.contains("<sspaceex") { model } else { format!("<sspaceex>{model}</sspaceex>") };
    let config = Source { path: "model.cfg".into(), text: config.into() };
    load_sources(&[Source { path: "model.xml".into(), text }], Some(&config), None)
}

/// The problem of [`try_load`], with its constants put in.
pub fn problem(model: &str, config: &str) -> Problem {
    let mut problem = try_load(model, config).unwrap_or_else(|fault| panic!("{fault}")).problem;
    problem.fix_constants();
    problem
}

/// A base component. `params` is like `"x v const:g label:hop"`; `body` has locations and transitions.
pub fn component(id: &str, params: &str, body: &str) -> String {
    let param = |word: &str| match word.split_once(':') {
        Some(("const", name)) => format!(r#"<param name="{name}" dynamics="const"/>"#),
        Some(("label", name)) => format!(r#"<param name="{name}" type="label"/>"#),
        Some(("local", name)) => format!(r#"<param name="{name}" local="true"/>"#),
        _ => format!(r#"<param name="{word}"/>"#),
    };
    format!(
        r#"<component id="{id}">{}{body}</component>"#,
        params.split_whitespace().map(param).collect::<String>()
    )
}

pub fn location(name: &str, invariant: &str, flow: &str) -> String {
    format!(r#"<location id="{name}"><invariant>{invariant}</invariant><flow>{flow}</flow></location>"#)
}

pub fn transition(source: &str, target: &str, label: &str, guard: &str, assignment: &str) -> String {
    let parts = format!("<label>{label}</label><guard>{guard}</guard><assignment>{assignment}</assignment>");
    format!(r#"<transition source="{source}" target="{target}">{parts}</transition>"#)
}

/// A bind. `maps` is like `"x k=2"`, where `x` is short for `x=x`.
pub fn bind(component: &str, name: &str, maps: &str) -> String {
    let map = |word: &str| {
        let (key, value) = word.split_once('=').unwrap_or((word, word));
        format!(r#"<map key="{key}">{value}</map>"#)
    };
    format!(
        r#"<bind component="{component}" as="{name}">{}</bind>"#,
        maps.split_whitespace().map(map).collect::<String>()
    )
}

/// A system with one location, such as `continuous("x u", "0 <= u <= 1", "x' == u", "initially = x == 0")`.
pub fn continuous(params: &str, invariant: &str, flow: &str, config: &str) -> Problem {
    problem(&component("plant", params, &location("run", invariant, flow)), config)
}

/// An expression over the first three variables, with every kind of node.
pub fn random_expr(rng: &mut fastrand::Rng, depth: usize) -> Expr {
    let kind = if depth == 0 { rng.usize(..2) } else { rng.usize(..9) };
    let (pick, function) = (rng.usize(..6), Function::ALL[rng.usize(..Function::ALL.len())]);
    let constant = Expr::decimal(["2", "-3", ".5", "-1.5", "7.", "1E-1"][pick]);
    let mut part = || random_expr(rng, depth - 1);
    match kind {
        0 => constant,
        1 => Expr::var(pick % 3),
        2 => -part(),
        3 => part() + part(),
        4 => part() - part(),
        5 => part() * part(),
        6 => part() / part(),
        7 => Expr::Pow(Box::new(part()), Box::new(if pick == 5 { part() } else { constant })),
        _ => Expr::Call(function, Box::new(part())),
    }
}
