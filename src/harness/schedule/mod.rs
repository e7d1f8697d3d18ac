//! Plans the runs of tools on instances and carries them out.
//!
//! Each job slot takes tasks from one queue. It prepares a task, has an executor run it, and has the
//! answer judged and stored before it takes the next, so that none of this competes with its clock.

mod conclude;
mod paths;
mod plan;
mod progress;
mod slot;

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use paths::Paths;
pub use paths::{latest_run, new_run};
pub use plan::Plan;
pub use progress::Progress;
use slot::Slot;

use super::execute::Cancel;
use super::referee::Referee;
use super::store::{Journal, Manifest, Record, Status};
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
    journal: Mutex<Journal>,
    progress: Progress,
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
            Ok(ready) => note_tool(&mut manifest, ready, &progress),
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
    let referee = Referee::default();
    let session = Arc::new(Session { plan, tools, paths, referee, journal: Mutex::new(journal), progress });
    let (queue, stored) = (RefCell::new(tasks.into_iter()), RefCell::new(&mut records));
    let slots = (0..session.plan.slots.len()).map(async |index| {
        let mut slot = Slot::new(Arc::clone(&session), index, site.enforcement.clone());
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
    let results = futures_util::future::join_all(slots).await;
    session.progress.finish();
    session.paths.remove_scratch();
    results.into_iter().collect::<Result<()>>()?;
    Ok(Outcome { manifest, records, interrupted: cancel.is_requested(), _session: session })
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

fn note_tool(manifest: &mut Manifest, ready: &Ready, progress: &Progress) {
    let (name, info) = (&ready.adapter.name, ready.info());
    if let Some(earlier) = manifest.tools.insert(name.clone(), info.clone())
        && (earlier.version != info.version
            || earlier.image_digest.is_some_and(|id| Some(id) != info.image_digest))
    {
        progress.say(&format!("warning: {name} has another version or image than when this run began"));
    }
}
