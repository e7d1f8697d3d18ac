//! What the tests share: the binary, third-party files, and skipping aloud.

use std::io::Write;
use std::path::{Path, PathBuf};

use assert_cmd::Command;

/// The binary, kept off the network.
pub fn arch_run() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_arch-run"));
    command.env("ARCH_RUN_OFFLINE", "1").env("ARCH_RUN_DATA", material_folder().join("data"));
    command
}

/// The answer of `verify`, with time to spare on a slow machine.
pub fn verify(arguments: &[&str]) -> serde_json::Value {
    let output = arch_run().args(["verify", "--json", "--timeout", "300s"]).args(arguments).output().unwrap();
    serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
}

/// A file or folder of the third-party test material. If it is absent, the test must return.
pub fn material(relative: &str) -> Option<PathBuf> {
    let path = material_folder().join(relative);
    if !path.exists() {
        skip(&format!("{} is absent", path.display()));
    }
    path.exists().then_some(path)
}

/// Says that the running test is skipped. With `ARCH_RUN_NO_SKIPS` set, as in CI, it fails.
pub fn skip(why: &str) {
    assert!(std::env::var_os("ARCH_RUN_NO_SKIPS").is_none(), "this test may not be skipped: {why}");
    // Unlike `eprintln!`, this is not captured by the test runner.
    let test = std::thread::current();
    let line = format!("SKIPPED {}: {why}\n", test.name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

fn material_folder() -> PathBuf {
    std::env::var_os("ARCH_RUN_TEST_MATERIAL")
        .map_or_else(|| Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared"), PathBuf::from)
}
