//! Shows how far a run is, on standard error: a bar on a terminal, and plain lines anywhere.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::harness::store::{Judgement, Record, Status};

/// Drawing is rare, since it takes time from the cores that are being measured.
const DRAWS_PER_SECOND: u8 = 4;

pub struct Progress {
    /// Hidden without a terminal, where it only counts.
    bar: ProgressBar,
    running: Mutex<Vec<String>>,
}

impl Progress {
    pub(super) fn new() -> Self {
        let style = ProgressStyle::with_template("{elapsed_precise} {bar:24} {pos}/{len} {wide_msg}");
        Self {
            bar: ProgressBar::hidden().with_style(style.expect("the template is valid")),
            running: Mutex::default(),
        }
    }

    pub(super) fn begin(&self, tasks: usize, records_kept: usize) {
        if records_kept > 0 {
            self.say(&format!("resuming: {records_kept} results are kept, {tasks} runs are left"));
        }
        self.bar.set_length(tasks as u64);
        if std::io::stderr().is_terminal() {
            self.bar.set_draw_target(ProgressDrawTarget::stderr_with_hz(DRAWS_PER_SECOND));
            self.bar.enable_steady_tick(Duration::from_secs(1));
        }
    }

    pub(super) fn started(&self, label: &str) {
        self.update(|running| running.push(label.to_owned()));
    }

    pub(super) fn ended(&self, label: &str, records: &[Record]) {
        self.update(|running| {
            drop(running.iter().position(|other| other == label).map(|index| running.remove(index)))
        });
        self.bar.inc(1);
        let total = self.bar.length().unwrap_or(0).to_string();
        for record in records {
            self.say(&format!(
                "[{:1$}/{total}] {2}",
                self.bar.position(),
                total.len(),
                Self::describe(record)
            ));
        }
    }

    /// In place of the names of what is running.
    pub(super) fn show(&self, state: String) {
        self.bar.set_message(state);
    }

    pub(super) fn finish(&self) {
        self.bar.finish_and_clear();
    }

    pub(super) fn say(&self, line: &str) {
        // A closed terminal must not stop the measurements.
        let _ = self.bar.suspend(|| std::io::stderr().write_all(format!("{line}\n").as_bytes()));
    }

    /// One line: who ran on what, with which result, and why.
    pub fn describe(record: &Record) -> String {
        let mut line = format!("{} {}: ", record.tool, record.instance);
        line += &match (record.verdict, record.judgement) {
            (Some(verdict), Judgement::Undecided) if record.status == Status::Finished => verdict.to_string(),
            (Some(verdict), judgement) if judgement.is_fault() => {
                format!("{verdict}, {}", judgement.to_string().to_uppercase())
            }
            (Some(verdict), judgement) => format!("{verdict}, {judgement}"),
            (None, _) => record.status.to_string(),
        };
        match (record.wall_s, record.reported_s) {
            (Some(seconds), _) => line += &format!(", {seconds:.3} s"),
            (None, Some(seconds)) => line += &format!(", {seconds} s by its own account"),
            (None, None) => {}
        }
        let findings = record.findings.iter().filter(|_| record.judgement.is_fault());
        record.reason.iter().chain(findings).fold(line, |line, remark| format!("{line} ({remark})"))
    }

    fn update(&self, change: impl FnOnce(&mut Vec<String>)) {
        let mut running = self.running.lock().expect("no holder of the lock panics");
        change(&mut running);
        self.bar.set_message(running.join(", "));
    }
}
