//! Computes the data of the catalogue's figures, once nothing is being timed any more.

use std::cell::RefCell;
use std::time::Duration;

use super::Session;
use super::paths::{file_name, sketch_file};
use crate::figure::reach::allowance;
use crate::harness::catalogue::Instance;
use crate::harness::execute::process::{Enforcement, Processes};
use crate::harness::execute::{Cancel, Ending, Job, Limits};
use crate::harness::store::{Record, Semantics, Status};
use crate::harness::tool::BUILT_IN;
use crate::verify::Verdict;

/// For what the engines' time does not cover: reading the model, simulating and outlining.
const EXTRA_TIME: Duration = Duration::from_secs(10);

impl Session {
    /// For each instance with figures that the built-in verifier has run on. A failure costs only those.
    pub(super) async fn sketch(&self, records: &[Record], enforcement: &Enforcement, cancel: &Cancel) {
        let open = self.plan.instances.iter().filter(|instance| {
            !instance.figures.is_empty() && !self.paths.absolute(&sketch_file(&instance.name)).exists()
        });
        let jobs: Vec<_> =
            open.filter_map(|instance| Some((instance, self.sketch_job(instance, records)?))).collect();
        if jobs.is_empty() || cancel.is_requested() {
            return;
        }
        self.progress.say("computing the figures");
        let queue = RefCell::new(jobs.into_iter());
        let slots = self.plan.slots.iter().map(async |cores| {
            let mut processes = Processes::new(enforcement.clone(), cores.clone());
            while !cancel.is_requested() {
                let Some((instance, job)) = queue.borrow_mut().next() else { break };
                let ending = processes.run(&job, cancel).await.ending;
                let printed = std::fs::read_to_string(&job.log).unwrap_or_default();
                match ending {
                    Ending::Cancelled => {}
                    Ending::Exited(0) => printed.lines().for_each(|line| self.progress.say(line)),
                    _ => {
                        let cause = printed.lines().last().map_or(ending.to_string(), str::to_owned);
                        let cause = cause.trim_start_matches("error: ");
                        self.progress.say(&format!("warning: {} has no figure: {cause}", instance.name));
                    }
                }
            }
            processes.close().await;
        });
        futures_util::future::join_all(slots).await;
    }

    fn sketch_job(&self, instance: &Instance, records: &[Record]) -> Option<Job> {
        let engine_of = |record: &Record| match record.tool.split_once('/') {
            Some((BUILT_IN, engine)) => Some(engine.to_owned()),
            _ => (record.tool == BUILT_IN).then(|| "auto".to_owned()),
        };
        let has_run = |record: &Record| {
            matches!(record.status, Status::Finished | Status::Timeout | Status::OutOfMemory)
        };
        let is_decided = |record: &Record| record.verdict.is_some_and(|verdict| verdict != Verdict::Unknown);
        let own = records.iter().filter(|record| record.instance == instance.name && has_run(record));
        let (record, engine) = own
            .filter_map(|record| Some((record, engine_of(record)?)))
            .min_by_key(|(record, _)| !is_decided(record))?;

        let conditions = &self.plan.conditions;
        let measured = Duration::try_from_secs_f64(record.wall_s.unwrap_or(0.0)).unwrap_or_default();
        let time = allowance(measured).min(conditions.timeout);
        let path = |relative: &str| self.paths.absolute(relative).display().to_string();
        let mut command = vec![
            std::env::current_exe().ok()?.display().to_string(),
            "sketch".into(),
            instance.name.clone(),
            format!("--views={}", serde_json::to_string(&instance.figures).ok()?),
            format!("--output={}", path(&sketch_file(&instance.name))),
            format!("--timeout={}", time.as_secs_f64()),
            format!("--cores={}", conditions.cores),
        ];
        command.extend(self.plan.catalogue.path().map(|path| format!("--catalogue={}", path.display())));
        command.extend((conditions.semantics == Semantics::Discrete).then(|| "--discrete".into()));
        // An analysis that has just failed would only fail again.
        command.extend(is_decided(record).then(|| format!("--engine={engine}")));
        command.extend((record.verdict == Some(Verdict::Safe)).then(|| "--safe".into()));
        command.extend(record.witness.as_deref().map(|file| format!("--witness={}", path(file))));
        Some(Job {
            command,
            prepare: Vec::new(),
            env: Vec::new(),
            workdir: None,
            stdin: None,
            log: self.paths.scratch().join(format!("{}.sketch.log", file_name(&instance.name))),
            limits: Limits {
                time: (time + EXTRA_TIME).saturating_mul(instance.figures.len() as u32),
                memory_bytes: conditions.memory_bytes,
                output_bytes: 1 << 16,
            },
        })
    }
}
