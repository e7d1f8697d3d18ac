//! `data fetch`, against a server on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tempfile::TempDir;

use crate::support::arch_run;

const CONTENT: &str = "abc";
const SHA256: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

/// A catalogue whose one data file is on a server that always gives the same answer.
struct Site {
    folder: TempDir,
    requests: Arc<AtomicUsize>,
}

impl Site {
    fn answering(status: &str, promised_length: usize, body: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/m.xml", listener.local_addr().unwrap());
        let answer = format!(
            "HTTP/1.1 {status}\r\nContent-Length: {promised_length}\r\nConnection: close\r\n\r\n{body}"
        );
        let requests = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&requests);
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
                counter.fetch_add(1, Ordering::SeqCst);
                stream.write_all(answer.as_bytes()).unwrap();
            }
        });
        let folder = tempfile::tempdir().unwrap();
        let catalogue = format!(
            "[data.\"m.xml\"]\nurl = \"{url}\"\nsha256 = \"{SHA256}\"\n[benchmark.B]\nmodel = \"m.xml\"\n"
        );
        std::fs::write(folder.path().join("loopback.toml"), catalogue).unwrap();
        Self { folder, requests }
    }

    /// The exit code and everything printed.
    fn fetch(&self, offline: &str) -> (i32, String) {
        let output = arch_run()
            .current_dir(&self.folder)
            .env("ARCH_RUN_OFFLINE", offline)
            .env("ARCH_RUN_DATA", self.folder.path())
            .env("XDG_CACHE_HOME", self.folder.path().join("cache"))
            .env("NO_PROXY", "127.0.0.1")
            .args(["data", "fetch", "--catalogue", "loopback.toml"])
            .output()
            .unwrap();
        (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    }

    fn cached(&self) -> PathBuf {
        self.folder.path().join(format!("cache/arch-run/data/{SHA256}/m.xml"))
    }

    fn requests(&self) -> usize {
        self.requests.load(Ordering::SeqCst)
    }
}

#[test]
fn a_download_is_cached_and_a_damaged_copy_replaced() {
    let site = Site::answering("200 OK", 3, CONTENT);
    assert_eq!((site.fetch("0").0, site.fetch("0").0, site.fetch("1").0, site.requests()), (0, 0, 0, 1));
    std::fs::write(site.cached(), "damaged").unwrap();
    assert_eq!((site.fetch("0").0, site.requests()), (0, 2));
    assert_eq!(std::fs::read_to_string(site.cached()).unwrap(), CONTENT);
}

#[test]
fn a_bad_download_is_explained_and_not_kept() {
    for (status, length, body, cause) in [
        ("200 OK", 3, "abd", "has the SHA-256"),
        ("200 OK", 3, "ab", "cut off"),
        ("404 Not Found", 3, CONTENT, "404"),
    ] {
        let site = Site::answering(status, length, body);
        let (code, text) = site.fetch("0");
        assert!(code == 2 && text.contains(cause) && text.contains("ARCH_RUN_DATA"), "{text}");
        assert!(!site.folder.path().join("cache").exists());
    }
}

#[test]
fn a_supplied_copy_comes_first_and_offline_means_no_request() {
    let site = Site::answering("200 OK", 3, CONTENT);
    let (code, text) = site.fetch("1");
    assert!(code == 2 && text.contains("ARCH_RUN_OFFLINE"), "{text}");
    std::fs::write(site.folder.path().join("m.xml"), "abd").unwrap();
    assert!(site.fetch("1").1.contains("does not have the catalogue's SHA-256"));
    std::fs::write(site.folder.path().join("m.xml"), CONTENT).unwrap();
    assert_eq!((site.fetch("0").0, site.requests()), (0, 0));
}
