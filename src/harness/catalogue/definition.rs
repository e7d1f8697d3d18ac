//! An instance's settings as plain text, without their places in the file.

use toml::Spanned;

use super::parameters::Scope;
use super::schema::Settings;
use super::values::{Extent, Literal, Table, Text};

/// What is set, and the expression that it is set to, if it is one.
pub type Statement = (String, String);

/// Everything that shapes the problem or its measures.
pub fn statements(scope: Scope<'_>, settings: &Settings) -> Vec<Statement> {
    let value = |literal: &Spanned<Literal>| scope.text_of(literal);
    let range =
        |extent: &Spanned<Extent>| Extent::ends(extent).iter().map(value).collect::<Vec<_>>().join(" to ");
    let initial = settings.initial().unwrap_or_default();
    let names = |key: &str, names: &[Text]| -> Vec<Statement> {
        names.iter().map(|name| (format!("{key} {name}"), String::new())).collect()
    };
    let singles = [
        ("initial.where", initial.condition.as_ref().map(Text::to_string)),
        ("initial.scale", initial.scale.as_ref().map(value)),
        ("initial.others", initial.others.as_ref().map(range)),
        ("horizon", settings.horizon.as_ref().map(value)),
        ("discrete_step", settings.discrete_step.as_ref().map(value)),
        ("forbidden", settings.forbidden.as_ref().map(Text::to_string)),
    ];

    let mut all = [
        names("family", settings.family.as_slice()),
        names("system", settings.system.as_slice()),
        names("ignore", settings.ignore.as_deref().unwrap_or_default()),
        entries("parameters", &settings.parameters, value),
        entries("arguments", &settings.arguments, value),
        entries("constants", &settings.constants, range),
        entries("inputs", &settings.inputs, range),
        entries("initial.box", &initial.ranges, range),
        entries("initial.centre", &initial.centre, value),
    ]
    .concat();
    for (position, generator) in initial.generators.iter().flatten().enumerate() {
        all.extend(entries(&format!("initial.generators.{position}"), generator, value));
    }
    all.extend(settings.reachable.iter().flatten().map(|text| ("reachable".to_owned(), text.to_string())));
    all.extend(settings.measures.iter().flat_map(|measures| entries("measures", measures, Text::to_string)));
    all.extend(
        settings.input_kind.iter().map(|kind| (format!("input_kind {:?}", kind.get_ref()), String::new())),
    );
    all.extend(settings.continuous.iter().map(|key| (format!("continuous {key}"), String::new())));
    all.extend(singles.into_iter().filter_map(|(key, text)| Some((key.to_owned(), text?))));
    all
}

fn entries<T>(name: &str, table: &Table<T>, text_of: impl Fn(&T) -> String) -> Vec<Statement> {
    table.iter().map(|(key, value)| (format!("{name}.{key}"), text_of(value))).collect()
}
