//! What a job does on its node: one task, prepared, measured and judged as on any other machine.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::batch::{Batch, Delivery};
use crate::diagnostic::{Diagnostic, Result};
use crate::harness::catalogue::Catalogue;
use crate::harness::execute::process::Enforcement;
use crate::harness::execute::{Cancel, cores};
use crate::harness::schedule::paths::Paths;
use crate::harness::schedule::plan::Task;
use crate::harness::schedule::{Plan, Progress, Session, Slot, install};
use crate::harness::store::{Machine, Manifest, Semantics, Status};
use crate::harness::tool::{Ready, Site, Toolbox};

/// Slurm signals all processes of a job, so a tool may die of that before this process hears of it.
const SIGNAL_DELAY: Duration = Duration::from_secs(1);

/// Does the task at `index` of the batch in `folder`. Once cancelled, it delivers nothing.
pub async fn work(folder: &Path, index: usize, cancel: &Cancel) -> Result<()> {
    let batch = Batch::open(folder)?;
    let (orders, run) = (&batch.orders, folder.join("../.."));
    let missing = |what: &str| Diagnostic::in_file(folder, format!("there is no {what}"));
    let order = orders.tasks.get(index).ok_or_else(|| missing(&format!("task {index}")))?;
    let manifest = Manifest::read(&run)?.ok_or_else(|| missing("manifest of the run"))?;

    let catalogue = Catalogue::open(manifest.catalogue.as_deref().map(Path::new))?;
    let instances =
        order.instances.iter().map(|name| catalogue.instance(name)).collect::<Result<Vec<_>>>()?;
    let is_discrete = orders.conditions.semantics == Semantics::Discrete;
    let tool = Toolbox::open(manifest.tools_dir.as_deref().map(Path::new), catalogue.path(), is_discrete)?
        .get(&order.tool)?;
    let task = Task { tool: 0, instances: (0..instances.len()).collect(), repeat: order.repeat };
    let (cores, _reservation) = cores::reserve(orders.conditions.cores)?;
    let mut plan = Plan::on_slots(catalogue, instances, vec![tool], orders.conditions.clone(), vec![cores])?;
    plan.suite_size = orders.suite_size;
    plan.check_models(&manifest)?;

    // The node's own disk keeps the network out of the measured time.
    let scratch = tempfile::TempDir::with_prefix("arch-run-").or_else(|_| tempfile::TempDir::new_in(folder));
    let scratch =
        scratch.map_err(|error| Diagnostic::in_file(folder, format!("cannot create a folder: {error}")))?;
    let (paths, progress) = (Paths::with_scratch(&run, scratch.path())?, Progress::new());
    let mut site = Site::new(Enforcement::detect()?, orders.docker_host.clone());
    // What is installed on the host has been so by the submitter, but each node has its own images.
    let ready = match plan.tools[0].resolve() {
        Ok(ready) if ready.uses_container() => {
            install(&plan.tools[0], &mut site, &paths, &progress, cancel).await
        }
        resolved => resolved,
    };
    let tool = ready.as_ref().ok().map(Ready::info);
    let session = Arc::new(Session::new(plan, vec![ready], paths, progress, None));
    let mut slot = Slot::new(session, 0, site.enforcement.clone());
    let records = slot.attempt(task, cancel).await;
    slot.close().await;
    let records = records?;

    if records.iter().any(|record| record.status == Status::Failed) {
        let _ = tokio::time::timeout(SIGNAL_DELAY, cancel.requested()).await;
    }
    if cancel.is_requested() {
        return Ok(());
    }
    let host = || rustix::system::uname().nodename().to_string_lossy().into_owned();
    let delivery = Delivery {
        records,
        tool,
        node: std::env::var("SLURMD_NODENAME").unwrap_or_else(|_| host()),
        machine: Machine::this(cores::online()),
        enforcement: site.enforcement.to_string(),
    };
    batch.deliver(index, &delivery)
}
