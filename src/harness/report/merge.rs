//! Makes several runs fit for one report.

use std::collections::HashMap;

use crate::diagnostic::Diagnostic;
use crate::harness::store::{Record, Run, Status};

/// Where two runs tried the same tool on the same instance, keeps the records of the later one, which
/// gets a warning. Taking them for repeats would give a median over different machines or versions.
pub fn merge(runs: &mut [Run]) {
    if runs.len() < 2 {
        return;
    }
    let key = |record: &Record| (record.instance.clone(), record.tool.clone(), record.semantics);
    let mut owners = HashMap::new();
    for (position, run) in runs.iter().enumerate() {
        for record in &run.records {
            let owner = owners.entry(key(record)).or_insert(position);
            if !matches!(record.status, Status::Unavailable | Status::Cancelled) {
                *owner = position;
            }
        }
    }
    let mut replaced = vec![0; runs.len()];
    for (position, run) in runs.iter_mut().enumerate() {
        run.records.retain(|record| {
            let owner = owners[&key(record)];
            replaced[owner] += usize::from(owner > position);
            owner == position
        });
    }
    for (run, count) in runs.iter_mut().zip(replaced).filter(|(_, count)| *count > 0) {
        let cause = format!("takes the place of {count} of the records in the runs named before it");
        run.warnings.push(Diagnostic::in_file(&run.folder, cause));
    }
}
