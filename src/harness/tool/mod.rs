//! Adapters: the command for a task, and the outcome from its output.
//!
//! A [`Tool`] is an adapter as it was read. It becomes [`Ready`] once all that it needs on this
//! machine has been found or built, and then makes an [`Invocation`] for each run.

mod adapter;
mod answer;
mod install;
mod invocation;
mod parse;
mod patterns;
mod placement;
mod platform;
pub mod quantity;
mod ready;
pub mod samples;
mod supports;
mod template;
mod toolbox;

use std::path::{Path, PathBuf};

pub use adapter::Adapter;
pub use answer::{Answer, Refusal};
pub use install::Site;
pub use invocation::{Conditions, Invocation};
pub use ready::Ready;
use template::Template;
pub use toolbox::Toolbox;

/// The tool that is this program, with its automatic choice of engine.
pub const BUILT_IN: &str = "arch-run";

#[derive(Clone, Debug)]
pub struct Tool {
    pub adapter: Adapter,
    origin: Origin,
}

#[derive(Clone, Debug)]
enum Origin {
    Verifier,
    Folder(PathBuf),
    /// A folder of the copy of `tools/` inside this program.
    Shipped(&'static Path),
}

impl Tool {
    pub fn name(&self) -> &str {
        &self.adapter.name
    }

    /// This program's `verify`, as an adapter like any other.
    fn verifier(engine: Option<&str>, catalogue: Option<&Path>, discrete: bool) -> Self {
        let words = "{arch_run} verify {instance} --output {result} --timeout {soft_timeout} --cores {cores}";
        let mut command: Vec<Template> = words.split(' ').map(Template::parse).collect();
        command.extend(engine.map(|engine| Template::literal(format!("--engine={engine}"))));
        command.extend(catalogue.map(|path| Template::literal(format!("--catalogue={}", path.display()))));
        command.extend(discrete.then(|| Template::literal("--discrete")));
        let adapter = Adapter {
            name: engine.map_or_else(|| BUILT_IN.to_owned(), |engine| format!("{BUILT_IN}/{engine}")),
            description: Some(engine.map_or_else(
                || "The built-in verifier, choosing its engine".to_owned(),
                |engine| format!("The built-in verifier's engine `{engine}`"),
            )),
            version: Some(env!("CARGO_PKG_VERSION").to_owned()),
            language: Some("Rust".to_owned()),
            tested: Some(true),
            command,
            ..Adapter::default()
        };
        Self { adapter, origin: Origin::Verifier }
    }
}
