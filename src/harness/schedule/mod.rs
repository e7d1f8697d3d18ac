//! Plans the runs of tools on instances and carries them out.
//!
//! Each job slot takes tasks from one queue. It prepares a task, has an executor run it, and has the
//! answer judged and stored before it takes the next, so that none of this competes with its clock.

pub mod cluster;
mod conclude;
mod paths;
mod plan;
mod progress;
mod sketch;
mod slot;

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use cluster::Dispatcher;
use paths::Paths;
pub use paths::{file_name, latest_run, new_run, sketch_file};
pub use plan::Plan;
use plan::Task;
pub use progress::Progress;
use slot::Slot;

use super::execute::Cancel;
use super::execute::process::Enforcement;
use super::execute::slurm::Cluster;
use super::referee::Referee;
use super::store::{Journal, Manifest, Record, Status, ToolInfo};
use super::tool::{Ready, Site};
use crate::diagnostic::{Diagnostic, Result};

pub struct Outcome {
    pub manifest: Manifest,
    /// With those from before the run was resumed.
    pub records: Vec<Record>,
    pub interrupted: bool,
    /// Keeps other writers out while the report is written.
    _session: Arc<Session>,
}

/// What all slots share.
struct Session {
    plan: Plan,
    /// One for each of the plan's tools: ready, or why it is unavailable.
    tools: Vec<std::result::Result<Ready, String>>,
    paths: Paths,
    referee: Referee,
    /// A Slurm job has none, and leaves its records to the process that has.
    journal: Option<Mutex<Journal>>,
    progress: Progress,
}

impl Session {
    fn new(
        plan: Plan,
        tools: Vec<std::result::Result<Ready, String>>,
        paths: Paths,
        progress: Progress,
        journal: Option<Journal>,
    ) -> Self {
        Self { plan, tools, paths, referee: Referee::default(), journal: journal.map(Mutex::new), progress }
    }

    fn store(&self, records: &[Record]) -> Result<()> {
        let Some(journal) = &self.journal else { return Ok(()) };
        journal.lock().expect("no holder of the lock panics").append(records)
    }
}

/// Does `work` with a handle that Ctrl-C cancels.
pub fn with_runtime<T>(work: impl AsyncFnOnce(Cancel) -> Result<T>) -> Result<T> {
    let failed = |error| Diagnostic::new(format!("cannot start the scheduler: {error}"));
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
    runtime.block_on(async { work(Cancel::on_signals().map_err(failed)?).await })
}

/// Carries out the plan in `folder`. With `earlier`, that folder's manifest, only what is still missing.
pub async fn carry_out(
    plan: Plan,
    folder: PathBuf,
    earlier: Option<Manifest>,
    site: &mut Site,
    cancel: &Cancel,
) -> Result<Outcome> {
    let cluster = match plan.slurm {
        Some(_) => Some(Cluster::inspect().await?),
        None => None,
    };
    let progress = Progress::new();
    let is_resumed = earlier.is_some();
    let mut manifest = plan.manifest(earlier, &site.enforcement)?;
    let (journal, mut records) = if is_resumed {
        // Neither of these ran to an end, and the cause may have been removed since.
        Journal::resume(&folder, |record| {
            !(matches!(record.status, Status::Cancelled | Status::Unavailable) && plan.covers(record))
        })?
    } else {
        (Journal::create(&folder, &manifest)?, Vec::new())
    };
    let paths = Paths::create(&folder)?;
    let mut tasks = plan.tasks(&records);

    let mut tools = Vec::new();
    for (index, tool) in plan.tools.iter().enumerate() {
        let has_tasks = tasks.iter().any(|task| task.tool == index);
        let installed = match has_tasks && !cancel.is_requested() {
            true => install(tool, site, &paths, &progress, cancel).await,
            false => Err(String::new()),
        };
        match &installed {
            Ok(ready) => {
                note_tool(&mut manifest, tool.name(), ready.info()).iter().for_each(|line| progress.say(line))
            }
            Err(_) if !has_tasks || cancel.is_requested() => {}
            Err(reason) if plan.if_available.contains(tool.name()) => {
                progress.say(&format!("leaving out {}: {reason}", tool.name()));
                tasks.retain(|task| task.tool != index);
                if !records.iter().any(|record| record.tool == tool.name()) {
                    manifest.tools.shift_remove(tool.name());
                }
            }
            Err(_) => {}
        }
        tools.push(installed);
    }
    manifest.write(&folder)?;

    progress.begin(tasks.len(), records.len());
    let session = Arc::new(Session::new(plan, tools, paths, progress, Some(journal)));
    let dispatcher = Dispatcher::new(&session, &mut manifest, &mut records, tasks);
    let result = match cluster {
        Some(cluster) => dispatcher.run(cluster, site, cancel).await,
        None => match dispatcher.take_back().await {
            Ok(tasks) => run_here(&session, tasks, &mut records, &site.enforcement, cancel).await,
            Err(fault) => Err(fault),
        },
    };
    session.progress.finish();
    if result.is_ok() && session.plan.has_figures {
        session.sketch(&records, &site.enforcement, cancel).await;
    }
    session.paths.remove_scratch();
    if result.is_err() && !is_resumed && records.is_empty() {
        session.paths.remove_run();
    }
    result.map(|()| Outcome { manifest, records, interrupted: cancel.is_requested(), _session: session })
}

async fn run_here(
    session: &Arc<Session>,
    tasks: Vec<Task>,
    records: &mut Vec<Record>,
    enforcement: &Enforcement,
    cancel: &Cancel,
) -> Result<()> {
    let (queue, stored) = (RefCell::new(tasks.into_iter()), RefCell::new(records));
    let slots = (0..session.plan.slots.len()).map(async |index| {
        let mut slot = Slot::new(Arc::clone(session), index, enforcement.clone());
        let mut result = Ok(());
        while !cancel.is_requested() {
            let Some(task) = queue.borrow_mut().next() else { break };
            result = slot.work(task, cancel).await.map(|records| stored.borrow_mut().extend(records));
            if result.is_err() {
                // Results that cannot be stored are not worth the time.
                cancel.request();
            }
        }
        slot.close().await;
        result
    });
    futures_util::future::join_all(slots).await.into_iter().collect()
}

async fn install(
    tool: &super::tool::Tool,
    site: &mut Site,
    paths: &Paths,
    progress: &Progress,
    cancel: &Cancel,
) -> std::result::Result<Ready, String> {
    let mut output = String::new();
    let installed = site
        .install(tool, cancel, |text| {
            if output.is_empty() {
                progress.say(&format!("installing {}", tool.name()));
            }
            output.push_str(text);
        })
        .await;
    let log =
        (!output.is_empty()).then(|| paths.save(&Paths::installation_log(tool.name()), output.as_bytes()));
    installed.map_err(|reason| {
        match log.as_ref().and_then(|saved| saved.as_deref().ok()).map(Path::display) {
            Some(log) => format!("{reason}; see {log}"),
            None => reason,
        }
    })
}

/// Returns a warning if the manifest knew the tool as another.
fn note_tool(manifest: &mut Manifest, name: &str, info: ToolInfo) -> Option<String> {
    let earlier = manifest.tools.insert(name.to_owned(), info.clone())?;
    let differs = earlier.version != info.version
        || earlier.image_digest.is_some_and(|id| Some(id) != info.image_digest);
    differs.then(|| format!("warning: {name} has another version or image than when this run began"))
}
