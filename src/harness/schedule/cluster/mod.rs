//! Carries out a plan as Slurm job arrays, with a job for each task.
//!
//! Jobs need nothing of the process that submitted them, and only that process writes the records.
//! So they go on if it dies, and a resumed run takes them over.

mod batch;
mod job;
mod outcome;
mod submit;

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::time::{Duration, Instant};

use batch::{Batch, Order};
pub use job::work;

use super::Session;
use super::plan::Task;
use crate::diagnostic::{Diagnostic, Result};
use crate::harness::execute::Cancel;
use crate::harness::execute::slurm::{self, Listed};
use crate::harness::store::{Manifest, Record};
use crate::harness::tool::Site;

/// Looks at the queue load the controller, so they grow rarer as a run goes on.
const QUEUE_PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(30)];
/// Deliveries are looked for this many times as often.
const LOOKS_FOR_DELIVERIES: u32 = 10;
/// How long jobs get to leave the queue by themselves, and then once they are cancelled.
const LEAVING_TIMES: [Duration; 2] = [Duration::from_secs(5), Duration::from_secs(40)];

/// A task, and how often its job has been lost.
struct Ticket {
    task: Task,
    losses: u32,
}

struct Submitted {
    batch: Batch,
    /// The jobs that have yet to deliver, by index.
    open: BTreeMap<usize, Ticket>,
    /// When each was first seen to have ended.
    ended: HashMap<usize, Instant>,
    /// It is from before the run was resumed, and has not been seen in the queue since.
    is_inherited: bool,
}

pub(super) struct Dispatcher<'a> {
    session: &'a Session,
    manifest: &'a mut Manifest,
    records: &'a mut Vec<Record>,
    waiting: VecDeque<Ticket>,
    arrays: Vec<Submitted>,
    /// What is said only once.
    said: HashSet<String>,
}

impl<'a> Dispatcher<'a> {
    /// Takes over the jobs that were submitted for any of the tasks before the run was resumed.
    pub fn new(
        session: &'a Session,
        manifest: &'a mut Manifest,
        records: &'a mut Vec<Record>,
        tasks: Vec<Task>,
    ) -> Self {
        let batches = Batch::all_in(&session.paths.absolute(batch::FOLDER));
        let mut places = HashMap::new();
        for (array, batch) in batches.iter().enumerate() {
            for (index, order) in batch.orders.tasks.iter().enumerate() {
                places.entry(order.clone()).or_insert((array, index));
            }
        }
        let mut arrays: Vec<_> = batches.into_iter().map(|batch| Submitted::new(batch, true)).collect();
        let mut waiting = VecDeque::new();
        for task in tasks {
            let place = places.get(&session.order(&task));
            let ticket = Ticket { task, losses: 0 };
            match place {
                Some(&(array, index)) => drop(arrays[array].open.insert(index, ticket)),
                None => waiting.push_back(ticket),
            }
        }
        Self { session, manifest, records, waiting, arrays, said: HashSet::new() }
    }

    /// Returns when every task has its records, or on request. No job is left in either case.
    pub async fn run(mut self, mut cluster: slurm::Cluster, site: &mut Site, cancel: &Cancel) -> Result<()> {
        let followed = self.follow(&mut cluster, site, cancel).await;
        let is_clear = self.withdraw(followed.is_ok() && !cancel.is_requested()).await;
        let result = followed.and_then(|()| self.gather()).and_then(|()| self.note_interrupted());
        // Deliveries that could not be stored are kept.
        let is_stored =
            |array: &Submitted| array.batch.delivered().iter().all(|index| !array.open.contains_key(index));
        self.remove_files(is_clear && self.arrays.iter().all(is_stored));
        result
    }

    /// For a run that goes on without Slurm: keeps what jobs have delivered, and returns the other tasks.
    pub async fn take_back(mut self) -> Result<Vec<Task>> {
        let is_clear = self.withdraw(false).await;
        self.gather()?;
        self.remove_files(is_clear);
        let open = self.arrays.into_iter().flat_map(|array| array.open.into_values());
        Ok(open.chain(self.waiting).map(|ticket| ticket.task).collect())
    }

    async fn follow(&mut self, cluster: &mut slurm::Cluster, site: &mut Site, cancel: &Cancel) -> Result<()> {
        self.refuse_hopeless(site).await?;
        let (started, mut next_look) = (Instant::now(), Instant::now());
        while !cancel.is_requested() {
            let pause = (started.elapsed() / 20).clamp(QUEUE_PAUSES[0], QUEUE_PAUSES[1]);
            self.gather()?;
            if Instant::now() >= next_look {
                let has_answered = tokio::select! {
                    looked = self.look() => looked?,
                    () = cancel.requested() => break,
                };
                if has_answered {
                    self.submit(cluster, site, cancel).await?;
                }
                next_look = Instant::now() + pause;
            }
            if self.waiting.is_empty() && self.open_count() == 0 {
                break;
            }
            let _ = tokio::time::timeout(pause / LOOKS_FOR_DELIVERIES, cancel.requested()).await;
        }
        Ok(())
    }

    fn open_count(&self) -> usize {
        self.arrays.iter().map(|array| array.open.len()).sum()
    }

    async fn queue(&self) -> Result<Vec<Listed>> {
        let names: Vec<&str> = self.arrays.iter().map(|array| array.batch.orders.name.as_str()).collect();
        if names.is_empty() { Ok(Vec::new()) } else { slurm::list(&names).await }
    }

    /// Finds the jobs that have ended without a delivery. Returns whether the controller answered.
    async fn look(&mut self) -> Result<bool> {
        let queue = match self.queue().await {
            Ok(queue) => queue,
            // Jobs outlive their controller, and deliver without it.
            Err(fault) => {
                self.say_once(format!("warning: {fault}; still waiting for the jobs"));
                return Ok(false);
            }
        };
        if let Some(Listed { reason, .. }) = queue.iter().find(|job| job.can_never_start()) {
            return Err(Diagnostic::new(format!(
                "Slurm will never start these jobs ({reason}); change the limits, or the partition or `--time` with `--sbatch`"
            )));
        }
        for reason in queue.iter().filter_map(Listed::hindrance) {
            self.say_once(format!("Slurm holds jobs back: {reason}"));
        }
        let running = queue.iter().filter(|job| job.state == "RUNNING").count();
        self.session.progress.show(format!("{running} running"));
        if let Some(limits) = &mut self.manifest.limits {
            limits.jobs = limits.jobs.max(running);
        }
        // Whatever had ended by then has delivered before this.
        self.gather()?;
        let jobs: HashMap<_, _> = queue.iter().map(|job| ((job.array.as_str(), job.index), job)).collect();
        for array in 0..self.arrays.len() {
            for index in Vec::from_iter(self.arrays[array].open.keys().copied()) {
                let job = jobs.get(&(self.arrays[array].batch.orders.name.as_str(), index)).copied();
                if job.is_none_or(Listed::has_ended) {
                    self.account_for(array, index, job.map(|job| job.state.as_str()))?;
                }
            }
            self.arrays[array].is_inherited = false;
        }
        Ok(true)
    }

    /// Cancels the jobs that are left, and says whether they are known to be gone.
    async fn withdraw(&self, is_done: bool) -> bool {
        if is_done && self.is_clear_within(LEAVING_TIMES[0]).await {
            return true;
        }
        for name in self.arrays.iter().map(|array| &array.batch.orders.name) {
            if let Err(fault) = slurm::cancel(name).await {
                self.session.progress.say(&format!("warning: {fault}; jobs named arch-run-* may be left"));
                return false;
            }
        }
        self.is_clear_within(LEAVING_TIMES[1]).await
    }

    async fn is_clear_within(&self, time: Duration) -> bool {
        let (deadline, mut pause) = (Instant::now() + time, Duration::from_millis(100));
        loop {
            match self.queue().await {
                Ok(queue) if queue.iter().all(Listed::has_ended) => return true,
                Ok(_) if Instant::now() < deadline => tokio::time::sleep(pause).await,
                _ => return false,
            }
            pause = pause.mul_f64(1.3);
        }
    }

    /// While jobs may be left, their files stay for a resumed run to find them by.
    fn remove_files(&self, is_clear: bool) {
        if is_clear && !self.arrays.is_empty() {
            let _ = std::fs::remove_dir_all(self.session.paths.absolute(batch::FOLDER));
        }
    }

    fn say_once(&mut self, line: String) {
        if !self.said.contains(&line) {
            self.session.progress.say(&line);
            self.said.insert(line);
        }
    }
}

impl Submitted {
    fn new(batch: Batch, is_inherited: bool) -> Self {
        Self { batch, open: BTreeMap::new(), ended: HashMap::new(), is_inherited }
    }
}

impl Session {
    fn order(&self, task: &Task) -> Order {
        Order {
            tool: self.plan.tools[task.tool].name().to_owned(),
            instances: self.instances(task).map(|instance| instance.name.clone()).collect(),
            repeat: task.repeat,
        }
    }
}
