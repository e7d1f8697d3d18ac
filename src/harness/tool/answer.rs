//! What a tool said, read from what its run left behind.

use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::Value;

use super::patterns::Texts;
use super::placement::ResultFile;
use super::{Invocation, Ready, platform};
use crate::format::text;
use crate::harness::catalogue::LoadError;
use crate::harness::execute::{Ended, Ending, MAX_RESULT_BYTES};
use crate::harness::referee::Claim;
use crate::harness::store::Status;
use crate::verify::Verdict;

#[derive(Clone, Debug)]
pub struct Answer {
    pub claim: Claim,
    /// The tool's own account of its time.
    pub seconds: Option<f64>,
    pub engine: Option<String>,
    pub reason: Option<String>,
}

/// Why there is no answer.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub status: Status,
    pub reason: String,
}

impl Answer {
    pub fn new(verdict: Verdict) -> Self {
        Self { claim: Claim::new(verdict), seconds: None, engine: None, reason: None }
    }

    pub fn unknown(reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..Self::new(Verdict::Unknown) }
    }
}

impl Refusal {
    pub fn failed(reason: String) -> Self {
        Self { status: Status::Failed, reason }
    }

    pub fn timeout(limit: std::time::Duration) -> Self {
        Self { status: Status::Timeout, reason: format!("no answer within {} s", limit.as_secs_f64()) }
    }

    pub fn unsupported(reason: String) -> Self {
        Self { status: Status::Unsupported, reason }
    }

    pub fn unavailable(reason: String) -> Self {
        Self { status: Status::Unavailable, reason }
    }
}

impl From<LoadError> for Refusal {
    fn from(error: LoadError) -> Self {
        match error {
            LoadError::Unavailable(reason) => Self::unavailable(reason),
            LoadError::Unsupported(reason) => Self::unsupported(reason),
            LoadError::Fault(fault) => Self::unavailable(fault.to_string()),
        }
    }
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        Self::unavailable(format!("cannot prepare the run's files: {error}"))
    }
}

impl Invocation {
    /// The exit code of a run that came to its own end.
    pub fn exit_code(&self, ending: &Ending) -> Result<i32, Refusal> {
        let limits = self.job.limits;
        let (status, reason) = match ending {
            // A shell reports a child's crash as 128 plus the signal.
            Ending::Exited(code) if !(129..=192).contains(code) => return Ok(*code),
            Ending::Exited(_) | Ending::Signalled(_) => {
                (Status::Failed, self.with_last_words(ending.to_string()))
            }
            Ending::Broken(cause) => (Status::Failed, self.with_last_words(cause.clone())),
            Ending::Timeout => return Err(Refusal::timeout(limits.time)),
            Ending::OutOfMemory => {
                (Status::OutOfMemory, format!("needs more than {}", bytesize::ByteSize(limits.memory_bytes)))
            }
            Ending::Cancelled => (Status::Cancelled, ending.to_string()),
        };
        Err(Refusal { status, reason })
    }

    /// The content of each of a package's files of results, or why there is none.
    pub fn package_results(&self) -> Vec<Result<Vec<u8>, String>> {
        let read = |file: &ResultFile| match file.path.metadata() {
            Ok(found) if found.len() > MAX_RESULT_BYTES => Err(too_large(&file.name)),
            Ok(found) if found.is_file() && found.modified().ok() != file.modified => {
                std::fs::read(&file.path).map_err(|error| format!("cannot read {}: {error}", file.name))
            }
            _ => Err(format!("the package did not write {}", file.name)),
        };
        self.result_files.iter().map(read).collect()
    }

    /// Adds the last line of the output, which most often names the cause.
    pub fn with_last_words(&self, reason: String) -> String {
        let mut end = Vec::new();
        if let Ok(mut log) = std::fs::File::open(&self.job.log) {
            // A shorter log is read from its start.
            let _ = log.seek(SeekFrom::End(-4096));
            let _ = log.read_to_end(&mut end);
        }
        match String::from_utf8_lossy(&end).lines().map(str::trim).rfind(|line| !line.is_empty()) {
            Some(line) => format!("{reason}; its last words: {}", one_line(line)),
            None => reason,
        }
    }
}

impl Ready {
    pub fn read(&self, invocation: &Invocation, ended: &Ended) -> Result<Answer, Refusal> {
        let code = invocation.exit_code(&ended.ending)?;
        let scratch = invocation.scratch.path();
        let answer = if let Some(patterns) = &self.adapter.outcome {
            let output =
                std::fs::read(&invocation.job.log).map_err(|error| Refusal::failed(error.to_string()))?;
            let mut texts = Texts::from([(None, String::from_utf8_lossy(&output).into_owned())]);
            for name in patterns.files() {
                texts.extend(read_result(&scratch.join(name))?.map(|text| (Some(name), text)));
            }
            patterns.read(texts, code, ended.output_cut)?
        } else {
            let result = read_result(&scratch.join(self.result_name()))?.unwrap_or_default();
            if self.adapter.platform.is_some() {
                platform::read(&result, code, invocation.has_property == Some(true))?
            } else if result.trim().is_empty() {
                let reason = format!("exit code {code}, and nothing was written to {{result}}");
                return Err(Refusal::failed(invocation.with_last_words(reason)));
            } else {
                read_json(&result)?
            }
        };
        // A tool that was told when to give up, and did, has run out of time like any other.
        let gave_up = self.adapter.uses("soft_timeout") && ended.usage.wall >= Some(invocation.soft_timeout);
        if gave_up && answer.claim.verdict == Verdict::Unknown {
            return Err(Refusal::timeout(invocation.job.limits.time));
        }
        Ok(answer)
    }
}

/// `None` if the tool left no such file. A pipe in its place would be waited on for ever.
fn read_result(path: &Path) -> Result<Option<String>, Refusal> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    match path.metadata() {
        Ok(found) if found.len() > MAX_RESULT_BYTES => Err(Refusal::failed(too_large(&name))),
        Ok(found) if found.is_file() => {
            text::read(path).map(Some).map_err(|fault| Refusal::failed(format!("{name}: {}", fault.cause)))
        }
        _ => Ok(None),
    }
}

fn too_large(name: &str) -> String {
    format!("{name} is larger than {} MiB", MAX_RESULT_BYTES >> 20)
}

/// The JSON of `verify`. The numbers are read here only to refuse what the referee could not check.
#[derive(Deserialize)]
struct Reported {
    verdict: String,
    time_s: Option<f64>,
    engine: Option<String>,
    reason: Option<String>,
    unsupported: Option<bool>,
    #[serde(rename = "measures")]
    _measures: Option<IndexMap<String, Option<f64>>>,
    #[serde(rename = "bounds")]
    _bounds: Option<crate::harness::store::Bounds>,
    #[serde(rename = "final")]
    _final: Option<crate::harness::store::Bounds>,
    #[serde(rename = "final_of_measures")]
    _final_of_measures: Option<crate::harness::store::Bounds>,
}

fn read_json(text: &str) -> Result<Answer, Refusal> {
    let malformed = |error: serde_json::Error| {
        let hint = if text.contains("Infinity") || text.contains("NaN") {
            "; write null for an infinite end"
        } else {
            ""
        };
        Refusal::failed(format!(
            "{{result}} is not the JSON of `verify`: {}{hint}",
            one_line(&error.to_string())
        ))
    };
    let json: Value = serde_json::from_str(text).map_err(malformed)?;
    let reported: Reported = serde_json::from_str(text).map_err(malformed)?;
    let verdict = serde_json::from_value(reported.verdict.trim().to_lowercase().into()).map_err(malformed)?;
    let reason = reported.reason.as_deref().map(one_line);
    if verdict == Verdict::Unknown && reported.unsupported == Some(true) {
        return Err(Refusal::unsupported(reason.unwrap_or_else(|| "the tool says so".to_owned())));
    }
    let seconds = reported.time_s.filter(|seconds| *seconds >= 0.0);
    Ok(Answer {
        claim: Claim::from_json(verdict, &json),
        seconds,
        engine: reported.engine.as_deref().map(one_line),
        reason,
    })
}

/// A tool's words, fit for a table's cell and harmless to a terminal.
fn one_line(text: &str) -> String {
    text.chars().take(500).map(|c| if c.is_control() { ' ' } else { c }).collect()
}
