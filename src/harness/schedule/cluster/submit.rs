//! Which tasks go into the next array, and what their jobs ask of Slurm.

use std::time::Duration;

use bytesize::ByteSize;

use super::batch::{self, Batch, Orders};
use super::{Dispatcher, Submitted, Ticket};
use crate::diagnostic::{Diagnostic, Result};
use crate::harness::execute::slurm::{self, Array, Cluster};
use crate::harness::execute::{Cancel, PREPARATION_TIME};
use crate::harness::schedule::plan::Task;
use crate::harness::tool::{Refusal, Site};

/// A job asks for more than the run's limits, so that the run meets those and not Slurm's. This is
/// for the harness, which also writes the model and judges the answer.
const EXTRA_MEMORY: u64 = 256 << 20;
const EXTRA_TIME: Duration = Duration::from_secs(120);
/// For a node that has yet to pull or build an image.
const IMAGE_TIME: Duration = Duration::from_secs(1800);
/// A submission under way at Ctrl-C gets this long to end, so that its jobs are there to cancel.
const SUBMITTING_TIME: Duration = Duration::from_secs(5);

impl Dispatcher<'_> {
    /// Concludes the tasks that no node could run.
    pub(super) async fn refuse_hopeless(&mut self, site: &mut Site) -> Result<()> {
        let (session, plan) = (self.session, &self.session.plan);
        let mut obstacles = Vec::new();
        for (tool, ready) in plan.tools.iter().zip(&session.tools) {
            obstacles.push(match ready {
                // Nodes may have a container engine where this machine has none.
                Err(_) if tool.resolve().is_ok() && site.inspect(tool).await.is_err() => None,
                ready => ready.as_ref().err().cloned().map(Refusal::unavailable),
            });
        }
        for ticket in std::mem::take(&mut self.waiting) {
            let task = &ticket.task;
            let of_instances =
                || session.tools[task.tool].as_ref().ok().and_then(|tool| session.admit(task, tool).err());
            match obstacles[task.tool].clone().or_else(of_instances) {
                Some(refusal) => self.refuse(task, refusal)?,
                None => self.waiting.push_back(ticket),
            }
        }
        Ok(())
    }

    /// Keeps about an array's worth of jobs in the queue. A limit on the jobs at once holds for one
    /// array only, so with one the arrays follow each other.
    pub(super) async fn submit(&mut self, cluster: &mut Cluster, site: &Site, cancel: &Cancel) -> Result<()> {
        let settings = self.manifest.slurm.clone().unwrap_or_default();
        while let Some(first) = self.waiting.front()
            && self.open_count() < settings.jobs.map_or(cluster.longest_array, |_| 1)
            && !cancel.is_requested()
        {
            let time = self.time_of(&first.task);
            let mut tickets = Vec::new();
            for ticket in std::mem::take(&mut self.waiting) {
                match tickets.len() < cluster.longest_array && self.time_of(&ticket.task) == time {
                    true => tickets.push(ticket),
                    false => self.waiting.push_back(ticket),
                }
            }
            let (memory_bytes, batch) = (self.memory(cluster), self.batch(&tickets, site)?);
            let unknown = |error| Diagnostic::new(format!("cannot find this program or its folder: {error}"));
            let (program, here) =
                (std::env::current_exe().map_err(unknown)?, std::env::current_dir().map_err(unknown)?);
            let script = batch.script();
            let array = Array {
                name: &batch.orders.name,
                length: tickets.len(),
                at_once: settings.jobs,
                folder: &batch.folder,
                command: &[script.as_ref(), here.as_ref(), program.as_ref(), batch.folder.as_ref()],
                cores: self.session.plan.conditions.cores,
                memory_bytes,
                time,
                options: &settings.options,
            };
            let submitted = tokio::select! {
                submitted = slurm::submit(&array) => Some(submitted),
                () = async { cancel.requested().await; tokio::time::sleep(SUBMITTING_TIME).await } => None,
            };
            // An array may exist although its submission failed, so it is kept to be cancelled.
            let mut array = Submitted::new(batch, false);
            let count = tickets.len();
            match submitted {
                Some(Ok(_)) => array.open.extend(tickets.into_iter().enumerate()),
                _ => tickets.into_iter().rev().for_each(|ticket| self.waiting.push_front(ticket)),
            }
            self.arrays.push(array);
            match submitted {
                Some(Ok(id)) => {
                    let jobs = if count == 1 { "1 job".to_owned() } else { format!("{count} jobs") };
                    self.session.progress.say(&format!("submitted {jobs} as Slurm array {id}"));
                }
                Some(Err(refusal)) if slurm::is_queue_full(&refusal) && count > 1 => {
                    cluster.longest_array = count / 2
                }
                Some(Err(refusal)) if self.open_count() == 0 => return Err(refusal),
                Some(Err(refusal)) => {
                    self.say_once(format!("warning: {refusal}; trying again as jobs end"));
                    break;
                }
                None => {}
            }
        }
        Ok(())
    }

    fn batch(&self, tickets: &[Ticket], site: &Site) -> Result<Batch> {
        let orders = Orders {
            name: format!("arch-run-{:012x}", fastrand::u64(..1 << 48)),
            conditions: self.session.plan.conditions.clone(),
            suite_size: self.session.plan.suite_size,
            docker_host: site.docker_host.clone(),
            tasks: tickets.iter().map(|ticket| self.session.order(&ticket.task)).collect(),
        };
        Batch::create(&self.session.paths.absolute(batch::FOLDER), orders)
    }

    fn time_of(&self, task: &Task) -> Duration {
        let limit = self.session.conditions(task).timeout;
        let more = match &self.session.tools[task.tool] {
            Ok(tool) if tool.runs_in_build() => limit,
            Ok(tool) if !tool.uses_container() => Duration::ZERO,
            _ => IMAGE_TIME,
        };
        let adapter = &self.session.plan.tools[task.tool].adapter;
        let prepares = !adapter.prepare.is_empty() || adapter.platform.is_some();
        limit.saturating_add(more).saturating_add(EXTRA_TIME + PREPARATION_TIME * u32::from(prepares))
    }

    /// As on one machine, a limit above all the memory that there is does not stop a run.
    fn memory(&mut self, cluster: &Cluster) -> u64 {
        let limit = self.session.plan.conditions.memory_bytes;
        let most = cluster.memory_bytes.unwrap_or(u64::MAX);
        if most < limit {
            let (limit, most) = (ByteSize(limit), ByteSize(most));
            self.say_once(format!("warning: no node has the {limit} of `--memory`; each job gets {most}"));
        }
        (limit + EXTRA_MEMORY).min(most)
    }
}
