//! Appends records to `results.jsonl`, so that a crash at any moment loses at most the line in hand.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use super::{MANIFEST_FILE, Manifest, RECORDS_FILE, Record, check_schema, replace_file};
use crate::diagnostic::{Diagnostic, Result};

/// The only writer of a run's folder. The lock ends with the process, however that ends.
pub struct Journal {
    path: PathBuf,
    file: File,
    _lock: File,
}

impl Journal {
    /// Begins a run in `folder` and writes its manifest. A run that is already there is left alone.
    pub fn create(folder: &Path, manifest: &Manifest) -> Result<Self> {
        std::fs::create_dir_all(folder)
            .map_err(|error| Diagnostic::in_file(folder, format!("cannot create the folder: {error}")))?;
        let lock = lock(folder)?;
        if Self::exists(folder) {
            return Err(Diagnostic::in_file(
                folder,
                "holds a run already; choose another folder with `--out`, or finish that run with \
                 `measure_all --resume`",
            ));
        }
        manifest.write(folder)?;
        Self::open(folder, lock)
    }

    /// Continues the run in `folder`. The records that `keep` refuses, and a torn last line, are removed.
    pub fn resume(folder: &Path, keep: impl Fn(&Record) -> bool) -> Result<(Self, Vec<Record>)> {
        let lock = lock(folder)?;
        let path = folder.join(RECORDS_FILE);
        let mut bytes = Vec::new();
        match File::open(&path).and_then(|mut file| file.read_to_end(&mut bytes)) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                return Err(Diagnostic::in_file(&path, format!("cannot read: {error}")));
            }
            _ => {}
        }
        let content = parse(&bytes, &path)?;
        let (mut records, mut kept) = (Vec::new(), Vec::new());
        for (record, line) in content.records.into_iter().zip(content.lines) {
            if keep(&record) {
                records.push(record);
                kept.extend_from_slice(line);
                kept.push(b'\n');
            }
        }
        if kept != bytes {
            replace_file(&path, &kept)?;
        }
        Ok((Self::open(folder, lock)?, records))
    }

    /// Whether `folder` holds a run, finished or not.
    pub fn exists(folder: &Path) -> bool {
        [MANIFEST_FILE, RECORDS_FILE].iter().any(|name| folder.join(name).exists())
    }

    /// Returns once the records are on the disk.
    pub fn append(&mut self, records: &[Record]) -> Result<()> {
        let mut lines = Vec::new();
        for record in records {
            serde_json::to_writer(&mut lines, record).expect("a record has only text keys");
            lines.push(b'\n');
        }
        self.write(&lines).map_err(|error| Diagnostic::in_file(&self.path, format!("cannot write: {error}")))
    }

    fn write(&mut self, lines: &[u8]) -> io::Result<()> {
        let length = self.file.metadata()?.len();
        self.file.write_all(lines).and_then(|()| self.file.sync_data()).inspect_err(|_| {
            // On a full disk, half a line must not stay in front of the next one.
            let _ = self.file.set_len(length);
        })
    }

    fn open(folder: &Path, lock: File) -> Result<Self> {
        let path = folder.join(RECORDS_FILE);
        let file = OpenOptions::new()
            .append(true)
            .create(true)
            .open(&path)
            .map_err(|error| Diagnostic::in_file(&path, format!("cannot write: {error}")))?;
        // Makes the new names durable. Some file systems cannot sync a folder.
        let _ = lock.sync_all();
        Ok(Self { path, file, _lock: lock })
    }
}

/// Locks the folder itself, since the files in it are replaced by renaming.
fn lock(folder: &Path) -> Result<File> {
    let handle =
        File::open(folder).map_err(|error| Diagnostic::in_file(folder, format!("cannot open: {error}")))?;
    match handle.try_lock() {
        Err(TryLockError::WouldBlock) => {
            Err(Diagnostic::in_file(folder, "another arch-run is writing this run; wait for it to end"))
        }
        // A file system without locks is no reason to refuse the run.
        Ok(()) | Err(TryLockError::Error(_)) => Ok(handle),
    }
}

pub(super) struct Content<'a> {
    pub records: Vec<Record>,
    /// The text of each record, which keeps the fields that this version does not know.
    lines: Vec<&'a [u8]>,
    pub torn_line: Option<usize>,
}

pub(super) fn parse<'a>(bytes: &'a [u8], path: &Path) -> Result<Content<'a>> {
    let mut content = Content { records: Vec::new(), lines: Vec::new(), torn_line: None };
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let mut lines = (1..)
        .zip(bytes.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii))
        .filter(|(_, line)| !line.is_empty())
        .peekable();
    while let Some((number, line)) = lines.next() {
        match serde_json::from_slice::<Record>(line) {
            Ok(record) => {
                check_schema(record.schema).map_err(|cause| Diagnostic::at(path, number, cause))?;
                content.records.push(record);
                content.lines.push(line);
            }
            // A crash leaves the start of a record, or zeros where the disk had not been written.
            Err(error) if lines.peek().is_none() && !error.is_data() && matches!(line[0], b'{' | 0) => {
                content.torn_line = Some(number);
            }
            Err(error) => {
                let cause = error.to_string();
                let cause = cause.split(" at line ").next().unwrap_or_default();
                return Err(Diagnostic::at(path, number, format!("not a record: {cause}")));
            }
        }
    }
    Ok(content)
}

#[cfg(test)]
mod tests {
    use super::super::{Semantics, Status};
    use super::*;

    fn record(instance: &str) -> Record {
        Record::new(instance, "tool", Semantics::Dense, Status::Finished)
    }

    #[test]
    fn a_file_cut_at_any_byte_resumes_with_its_whole_records() {
        let lines = ["A", "μ"].map(|name| serde_json::to_string(&record(name)).unwrap());
        let whole = format!("{}\n{}\n", lines[0], lines[1]);
        for length in 0..=whole.len() {
            let content = parse(&whole.as_bytes()[..length], Path::new("r")).unwrap();
            let expected = usize::from(length >= lines[0].len()) + usize::from(length >= whole.len() - 1);
            assert_eq!(content.records.len(), expected, "cut at {length}");
        }
    }

    #[test]
    fn damage_before_the_last_line_is_an_error() {
        let text = format!("{{\"schema\": 1\n{}\n", serde_json::to_string(&record("A")).unwrap());
        assert_eq!(parse(text.as_bytes(), Path::new("r")).err().unwrap().line, Some(1));
    }

    #[test]
    fn resuming_keeps_fields_of_later_versions() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(RECORDS_FILE);
        let line = serde_json::to_string(&record("A")).unwrap().replacen('{', "{\"energy_j\":3,", 1);
        std::fs::write(&path, format!("{line}\n{{\"sche")).unwrap();
        let (mut journal, records) = Journal::resume(folder.path(), |_| true).unwrap();
        journal.append(&[record("B")]).unwrap();
        assert_eq!(records, [record("A")]);
        let text = std::fs::read_to_string(&path).unwrap();
        assert_eq!(text, format!("{line}\n{}\n", serde_json::to_string(&record("B")).unwrap()));
    }
}
