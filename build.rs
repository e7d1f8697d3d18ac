//! Tells Cargo what the binary embeds, and how to link it.

use std::path::Path;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // Relocating a position-independent executable would take a fifth of the start-up.
    if std::env::var("TARGET").is_ok_and(|target| target == "x86_64-unknown-linux-gnu")
        && !std::env::var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|features| features.contains("crt-static"))
    {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
    // Cargo does not notice new files in these by itself.
    for folder in ["models", "tools", "docker"] {
        // A path that is absent would count as changed on every build.
        if Path::new(folder).exists() {
            println!("cargo::rerun-if-changed={folder}");
        }
    }
}
