//! `report.html`, in a browser.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{AWKWARD, read, record, report, stopped, store, write};
use crate::support::skip;

const MARKUP: &str = "</td><img src=x onerror=document.title=1>";
const LOG: &str = "logs/a b#?%.log";

fn run() -> TempDir {
    let slow = json!({"benchmark": "B", "wall_s": 10, "log": LOG, "witness": "witnesses/w.json", "verdict": "unsafe"});
    let folder = store(&[
        record("slow", "X", slow),
        record(MARKUP, "X", json!({"verdict": "unsafe", "wall_s": 9, "log": "../outside.log"})),
        record("stuck", "X", stopped("timeout")),
        record(
            "quick",
            "X",
            json!({"verdict": "unsafe", "wall_s": 0.000_25, "log": "logs/gone.log", "witness": "linked/w.json"}),
        ),
        record("quick", "=1+1", json!({"benchmark": AWKWARD, "measures": {MARKUP: 1}})),
    ]);
    std::os::unix::fs::symlink("witnesses", folder.path().join("linked")).unwrap();
    write(&folder, LOG, "the log");
    write(&folder, "witnesses/w.json", "the witness");
    folder
}

/// What `visit.js` finds on the page, or nothing without a browser.
fn visit(folder: &TempDir, page: &str) -> Option<Value> {
    let script = format!("<script>{}</script></body>", include_str!("visit.js"));
    write(folder, page, &read(folder, page).replace("</body>", &script));
    let output = Command::new("chromium")
        // The browser's sandbox does not start as root. No name resolves, so the page is offline.
        .args(["--headless", "--no-sandbox", "--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND"])
        .args(["--disable-background-networking", "--dump-dom"])
        .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
        .arg(format!("file://{}", folder.path().join(page).display()))
        .output();
    let Ok(output) = output else {
        skip("chromium is not installed");
        return None;
    };
    let text = String::from_utf8_lossy(&output.stdout)
        .replace("&lt;", "<")
        .replace("&gt;", ">")
        .replace("&amp;", "&");
    let found = text.split_once("<pre>").and_then(|(_, rest)| rest.split_once("</pre>"));
    let (found, _) = found.unwrap_or_else(|| panic!("{text}\n{}", String::from_utf8_lossy(&output.stderr)));
    Some(serde_json::from_str(found).unwrap())
}

#[test]
fn the_page_sorts_filters_and_links_and_names_stay_text() {
    let folder = run();
    report(&folder, &["--out", "else where/report"]);
    let Some(found) = visit(&folder, "else where/report/report.html") else { return };
    assert_eq!(found["first"], "Summary");
    assert_eq!(found["headings"], json!(["B", AWKWARD]));
    assert_eq!(found["foreign"], 0);
    assert_eq!(found["ascending"], json!(["quick", MARKUP, "slow", "stuck"]));
    assert_eq!(found["descending"], json!(["slow", MARKUP, "quick", "stuck"]));
    assert_eq!(found["restored"], json!(["slow", MARKUP, "stuck", "quick"]));
    assert_eq!(found["filtered"], json!({"tools": ["quick"], "shown": "2 of 5 results"}));
    assert_eq!(found["problems"], json!({"tools": ["stuck"], "shown": "1 of 5 results"}));
    let targets = found["links"]
        .as_array()
        .unwrap()
        .iter()
        .map(|path| std::fs::read_to_string(path.as_str().unwrap()).unwrap());
    assert_eq!(targets.collect::<Vec<_>>(), ["the log", "the witness"]);
}

#[test]
fn copied_logs_let_the_report_be_moved_and_no_path_of_the_machine_is_in_it() {
    let (folder, out) = (run(), tempfile::tempdir().unwrap());
    let page = report(&folder, &["--format", "html", "--copy-logs", "--out", out.path().to_str().unwrap()]);
    assert_eq!(page, read(&out, "report.html"));
    assert!(page.contains(r#"href="runs/1/logs/a%20b%23%3F%25.log""#) && !page.contains("../"));
    assert_eq!(read(&out, Path::new("runs/1").join(LOG).to_str().unwrap()), "the log");
    assert!(!page.contains(folder.path().file_name().unwrap().to_str().unwrap()));
}
