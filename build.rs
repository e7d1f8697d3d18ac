//! The binary embeds these folders, and Cargo does not notice new files in them by itself.

use std::path::Path;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    for folder in ["models", "tools", "docker"] {
        // A path that is absent would count as changed on every build.
        if Path::new(folder).exists() {
            println!("cargo::rerun-if-changed={folder}");
        }
    }
}
