//! What becomes of a job: it delivers, or it is cancelled or lost.

use std::time::{Duration, Instant};

use super::batch::Delivery;
use super::{Dispatcher, Ticket};
use crate::diagnostic::Result;
use crate::format::text::excerpt;
use crate::harness::execute::Ending;
use crate::harness::schedule::note_tool;
use crate::harness::schedule::plan::Task;
use crate::harness::store::{Record, Status};
use crate::harness::tool::Refusal;

/// How often a lost job is submitted again.
const RETRIES: u32 = 1;
/// How long after a job has completed its delivery may appear. NFS caches a folder for a minute.
const FILE_SYSTEM_LAG: Duration = Duration::from_secs(90);

impl Dispatcher<'_> {
    /// Stores what has been delivered.
    pub(super) fn gather(&mut self) -> Result<()> {
        for array in 0..self.arrays.len() {
            if self.arrays[array].open.is_empty() {
                continue;
            }
            let mut delivered = Vec::from_iter(self.arrays[array].batch.delivered());
            delivered.sort_unstable();
            for index in delivered {
                let submitted = &mut self.arrays[array];
                // One that cannot be read yet is tried again, until its job counts as lost.
                let Ok(delivery) = submitted.batch.delivery(index) else { continue };
                let Some(ticket) = submitted.open.remove(&index) else { continue };
                submitted
                    .batch
                    .output(index)
                    .unwrap_or_default()
                    .lines()
                    .for_each(|line| self.session.progress.say(line));
                self.note_node(&ticket.task, &delivery)?;
                self.store(&ticket.task, delivery.records)?;
                self.arrays[array].batch.discard(index);
            }
        }
        Ok(())
    }

    /// For a job that has ended without a delivery. It has no state once Slurm has forgotten it.
    pub(super) fn account_for(&mut self, array: usize, index: usize, state: Option<&str>) -> Result<()> {
        let submitted = &mut self.arrays[array];
        let output = submitted.batch.output(index);
        let may_be_late = state.map_or(output.is_some(), |state| state == "COMPLETED");
        let since = submitted.ended.entry(index).or_insert_with(Instant::now).elapsed();
        if may_be_late && since < FILE_SYSTEM_LAG && !submitted.is_inherited {
            return Ok(());
        }
        let Some(Ticket { task, losses }) = submitted.open.remove(&index) else { return Ok(()) };
        if submitted.is_inherited {
            self.waiting.push_back(Ticket { task, losses });
            return Ok(());
        }
        let (status, reason) = match (state, output) {
            // Slurm keeps no trace of a job that is cancelled while it waits in an array.
            (Some("CANCELLED"), _) | (None, None) => {
                (Status::Cancelled, "its Slurm job was cancelled".to_owned())
            }
            (Some("OUT_OF_MEMORY"), _) => {
                (Status::OutOfMemory, "Slurm ended its job for want of memory".to_owned())
            }
            (state, output) => {
                let words = match output.as_deref().map(|output| output.trim().lines().last()) {
                    Some(Some(line)) => format!(": {}", line.chars().take(300).collect::<String>()),
                    Some(None) => String::new(),
                    None => ": it left no output; can the nodes write to the run's folder?".to_owned(),
                };
                let reason =
                    format!("its Slurm job was lost ({}){words}", excerpt(state.unwrap_or("forgotten")));
                if losses < RETRIES {
                    self.session
                        .progress
                        .say(&format!("{}: {reason}; submitting it again", self.session.label(&task)));
                    self.waiting.push_back(Ticket { task, losses: losses + 1 });
                    return Ok(());
                }
                // This says nothing about the tool, and a resumed run tries again.
                (Status::Cancelled, reason)
            }
        };
        self.refuse(&task, Refusal { status, reason })
    }

    /// As on one machine, only the runs that had begun get a record.
    pub(super) fn note_interrupted(&mut self) -> Result<()> {
        for array in 0..self.arrays.len() {
            for (index, ticket) in std::mem::take(&mut self.arrays[array].open) {
                if self.arrays[array].batch.output(index).is_some() {
                    let reason = Ending::Cancelled.to_string();
                    self.refuse(&ticket.task, Refusal { status: Status::Cancelled, reason })?;
                }
            }
        }
        self.manifest.write(self.session.paths.folder())
    }

    pub(super) fn refuse(&mut self, task: &Task, refusal: Refusal) -> Result<()> {
        self.store(task, self.session.conclude(task, Err(refusal))?)
    }

    fn store(&mut self, task: &Task, records: Vec<Record>) -> Result<()> {
        self.session.store(&records)?;
        self.session.progress.ended(&self.session.label(task), &records);
        self.records.extend(records);
        Ok(())
    }

    /// The manifest describes the machines that measured, not the one that submitted.
    fn note_node(&mut self, task: &Task, delivery: &Delivery) -> Result<()> {
        let before = self.manifest.clone();
        self.manifest.note_enforcement(&format!("{} under Slurm", delivery.enforcement));
        if let Some(info) = &delivery.tool {
            let name = self.session.plan.tools[task.tool].name();
            if let Some(warning) = note_tool(self.manifest, name, info.clone()) {
                self.say_once(warning);
            }
        }
        if let Some(slurm) = &mut self.manifest.slurm {
            slurm.nodes.insert(delivery.node.clone(), delivery.machine.clone());
        }
        let has_measured = self.records.iter().any(|record| record.log.is_some());
        match &mut self.manifest.machine {
            Some(machine) if has_measured && machine.cpu.contains(&delivery.machine.cpu) => {}
            Some(machine) if has_measured => {
                machine.cpu += &format!(" and {}", delivery.machine.cpu);
                self.say_once(
                    "warning: the runs are on different processors; `--sbatch=--constraint=...` picks one"
                        .into(),
                );
            }
            machine => *machine = Some(delivery.machine.clone()),
        }
        if *self.manifest == before { Ok(()) } else { self.manifest.write(self.session.paths.folder()) }
    }
}
