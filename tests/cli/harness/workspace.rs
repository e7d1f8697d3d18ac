//! A folder with a tiny catalogue and some adapters, in which to run the binary.

use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub const SAFE: &str = "TINY-SAFE";
pub const UNSAFE: &str = "TINY-UNSAFE";
/// Ends a script that was given `{result}` as its first argument.
pub const SAY_SAFE: &str = r#"echo '{"verdict": "safe"}' >"$1""#;

pub struct Workspace {
    folder: TempDir,
    pub env: Vec<(&'static str, String)>,
}

impl Workspace {
    pub fn new() -> Self {
        let workspace = Self { folder: TempDir::with_prefix("work space ").unwrap(), env: Vec::new() };
        workspace.write("benchmarks.toml", include_str!("../../../src/harness/tool/samples/tiny.toml"));
        workspace.write("decay.xml", include_str!("../../../src/harness/tool/samples/decay.xml"));
        workspace
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.folder.path().join(relative)
    }

    /// A text that starts with `#!` becomes executable.
    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) {
        let path = self.path(relative);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, &content).unwrap();
        if content.as_ref().starts_with(b"#!") {
            std::fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
        }
    }

    pub fn read(&self, relative: &str) -> String {
        std::fs::read_to_string(self.path(relative)).unwrap_or_default()
    }

    pub fn adapter(&self, name: &str, keys: &str) {
        self.write(&format!("tools/{name}/tool.toml"), format!("name = '{name}'\n{keys}\n"));
    }

    /// A tool whose script gets `{result}`, `{instance}` and this workspace's path.
    pub fn script(&self, name: &str, keys: &str, script: &str) {
        let own = self.folder.path().display();
        self.adapter(
            name,
            &format!("command = ['sh', 'run.sh', '{{result}}', '{{instance}}', '{own}']\n{keys}"),
        );
        self.write(&format!("tools/{name}/run.sh"), script);
    }

    /// `line` is split at its spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_arch-run"));
        command
            .args(line.split(' '))
            .current_dir(&self.folder)
            .env("ARCH_RUN_OFFLINE", "1")
            .env("TMPDIR", self.path(""));
        command.envs(self.env.iter().cloned());
        command
    }

    /// Checks the exit code, and returns all that was printed.
    pub fn run(&self, line: &str, code: i32) -> String {
        let Output { status, stdout, stderr } = self.command(line).output().unwrap();
        let printed = String::from_utf8([stdout, stderr].concat()).unwrap();
        assert_eq!(status.code(), Some(code), "{line}\n{printed}");
        printed
    }

    /// A new run into `out` that finds nothing wrong.
    pub fn measure(&self, options: &str) -> Vec<Value> {
        let _ = std::fs::remove_dir_all(self.path("out"));
        self.run(&format!("measure_all --out out {options}"), 0);
        self.records()
    }

    /// Starts a run into `out`, in a process group of its own.
    pub fn start(&self, options: &str) -> Child {
        let mut command = self.command(&format!("measure_all --out out {options}"));
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    }

    pub fn records(&self) -> Vec<Value> {
        self.read("out/results.jsonl").lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn manifest(&self) -> Value {
        serde_json::from_str(&self.read("out/manifest.json")).unwrap()
    }

    pub fn log(&self, record: &Value) -> String {
        self.read(&format!("out/{}", record["log"].as_str().unwrap()))
    }
}

/// One text field of each record.
pub fn column<'a>(records: &'a [Value], field: &str) -> Vec<&'a str> {
    records.iter().map(|record| record[field].as_str().unwrap_or("-")).collect()
}

pub fn number(record: &Value, field: &str) -> f64 {
    record[field].as_f64().unwrap_or_else(|| panic!("no {field} in {record}"))
}

#[track_caller]
pub fn assert_has(text: &str, wanted: &str) {
    assert!(text.contains(wanted), "`{wanted}` is not in:\n{text}");
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "waited in vain");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Signals the run's whole process group, as a terminal does, and returns its exit code.
pub fn signal(mut run: Child, signal: rustix::process::Signal) -> Option<i32> {
    rustix::process::kill_process_group(rustix::process::Pid::from_child(&run), signal).unwrap();
    run.wait().unwrap().code()
}
