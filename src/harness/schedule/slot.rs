//! A set of cores, on which one task runs at a time.

use std::sync::Arc;
use std::time::Instant;

use super::Session;
use super::conclude::Ran;
use super::paths::Paths;
use super::plan::Task;
use crate::diagnostic::Result;
use crate::harness::execute::container::Engine;
use crate::harness::execute::process::{Enforcement, Processes};
use crate::harness::execute::{Cancel, Ended, Ending, Usage, cores};
use crate::harness::store::{Record, Status};
use crate::harness::tool::{Conditions, Invocation, Ready, Refusal};

pub struct Slot {
    session: Arc<Session>,
    index: usize,
    processes: Processes,
}

impl Slot {
    pub fn new(session: Arc<Session>, index: usize, enforcement: Enforcement) -> Self {
        let processes = Processes::new(enforcement, session.plan.slots[index].clone());
        Self { session, index, processes }
    }

    /// Returns the task's records once they are stored. It fails only if they cannot be.
    pub async fn work(&mut self, task: Task, cancel: &Cancel) -> Result<Vec<Record>> {
        let label = self.session.label(&task);
        self.session.progress.started(&label);
        let records = self.attempt(task, cancel).await?;
        self.session.progress.ended(&label, &records);
        Ok(records)
    }

    /// As [`Self::work`], without a word of progress.
    pub async fn attempt(&mut self, task: Task, cancel: &Cancel) -> Result<Vec<Record>> {
        let ran = self.run(&task, cancel).await;
        self.aside(move |session| {
            let records = session.conclude(&task, ran)?;
            session.store(&records).map(|()| records)
        })
        .await
    }

    pub async fn close(mut self) {
        self.processes.close().await;
    }

    async fn run(&mut self, task: &Task, cancel: &Cancel) -> std::result::Result<Ran, Refusal> {
        let session = Arc::clone(&self.session);
        let tool =
            session.tools[task.tool].as_ref().map_err(|reason| Refusal::unavailable(reason.clone()))?;
        let (mut built, mut build_usage) = (None, None);
        if let Some(engine) = tool.engine.as_ref().filter(|_| tool.runs_in_build()) {
            let started = Instant::now();
            built = Some(self.run_build(task, tool, engine, cancel).await?);
            build_usage = Some(Usage { wall: Some(started.elapsed()), ..Usage::default() });
        }
        let invocation = {
            let task = task.clone();
            self.aside(move |session| session.invoke(&task, built.as_ref())).await?
        };
        let mut ended = match (&invocation.sandbox, &tool.engine) {
            _ if cancel.is_requested() => Ended::unmeasured(Ending::Cancelled),
            (Some(sandbox), Some(engine)) => {
                engine.run(&invocation.job, sandbox, &self.cores_of(engine), cancel).await
            }
            _ => self.processes.run(&invocation.job, cancel).await,
        };
        ended.usage = build_usage.unwrap_or(ended.usage);
        Ok(Ran { invocation, ended })
    }

    /// For a package whose suite runs while its image is built. Returns the tool with that image.
    async fn run_build(
        &self,
        task: &Task,
        tool: &Ready,
        engine: &Engine,
        cancel: &Cancel,
    ) -> std::result::Result<Ready, Refusal> {
        let (mut output, cores) = (String::new(), self.cores_of(engine));
        let time = self.session.conditions(task).timeout;
        let image = tokio::select! {
            image = tool.make_image(engine, Some(&cores), |text| output.push_str(text)) => image.map_err(Refusal::failed),
            () = tokio::time::sleep(time) => Err(Refusal::timeout(time)),
            () = cancel.requested() => Err(Refusal { status: Status::Cancelled, reason: Ending::Cancelled.to_string() }),
        };
        let log = format!("logs/{}.build.log", self.session.stem(task));
        self.session
            .paths
            .save(&log, output.as_bytes())
            .map_err(|fault| Refusal::failed(fault.to_string()))?;
        let mut built = tool.clone();
        built.image =
            Some(image.map_err(|refusal| Refusal {
                reason: format!("{}; see {log}", refusal.reason),
                ..refusal
            })?);
        Ok(built)
    }

    fn cores_of(&self, engine: &Engine) -> Vec<usize> {
        engine.cores(self.index, &self.session.plan.slots[self.index])
    }

    /// Does blocking work on this slot's cores, which are idle while no tool runs on them.
    async fn aside<T: Send + 'static>(&self, work: impl FnOnce(&Session) -> T + Send + 'static) -> T {
        let (session, index) = (Arc::clone(&self.session), self.index);
        let done = tokio::task::spawn_blocking(move || {
            if session.plan.slots.len() > 1 {
                cores::confine_thread(&session.plan.slots[index]);
            }
            work(&session)
        });
        done.await.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
    }
}

impl Session {
    pub(super) fn is_package(&self, task: &Task) -> bool {
        self.plan.tools[task.tool].adapter.package.is_some()
    }

    fn subject(&self, task: &Task) -> &str {
        if self.is_package(task) { "suite" } else { &self.plan.instances[task.instances[0]].name }
    }

    pub(super) fn label(&self, task: &Task) -> String {
        format!("{} {}", self.plan.tools[task.tool].name(), self.subject(task))
    }

    pub(super) fn stem(&self, task: &Task) -> String {
        Paths::stem(self.plan.tools[task.tool].name(), self.subject(task), task.repeat)
    }

    pub(super) fn log(&self, task: &Task) -> String {
        format!("logs/{}.log", self.stem(task))
    }

    /// A package gets the time of all the plan's instances together, unless it names its own.
    pub(super) fn conditions(&self, task: &Task) -> Conditions {
        let mut conditions = self.plan.conditions.clone();
        if let Some(package) = &self.plan.tools[task.tool].adapter.package {
            let together = conditions.timeout.saturating_mul(self.plan.suite_size as u32);
            conditions.timeout = package.timeout.map_or(together, |time| time.0);
        }
        conditions
    }

    /// Refuses what is known to be pointless without reading a model.
    pub(super) fn admit(&self, task: &Task, tool: &Ready) -> std::result::Result<(), Refusal> {
        if !self.is_package(task) {
            self.plan.obstacle(&self.plan.instances[task.instances[0]]).map_or(Ok(()), Err)?;
        }
        tool.admit_any(self.instances(task), &self.plan.conditions)
    }

    fn invoke(&self, task: &Task, built: Option<&Ready>) -> std::result::Result<Invocation, Refusal> {
        let tool = built.or(self.tools[task.tool].as_ref().ok()).expect("an unavailable tool is not invoked");
        self.admit(task, tool)?;
        let instance = (!self.is_package(task)).then(|| &self.plan.instances[task.instances[0]]);
        tool.invoke(
            instance,
            &self.conditions(task),
            self.paths.scratch(),
            self.paths.absolute(&self.log(task)),
        )
    }
}
