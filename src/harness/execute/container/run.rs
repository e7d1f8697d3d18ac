//! The life of one container: created, filled, run, emptied and removed.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use bollard::errors::Error;
use bollard::models::ContainerCreateBody;
use bollard::query_parameters::{
    AttachContainerOptions, DownloadFromContainerOptions, EventsOptions, UploadToContainerOptions,
};
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt};
use serde_json::{Value, json};

use super::super::log::Log;
use super::super::{Cancel, Ended, Ending, Job, MAX_RESULT_BYTES, PREPARATION_TIME, Usage, cores};
use super::session::{self, Session};
use super::{Engine, archive, describe, is_not_found, owner};

/// What a job needs in a container besides its command.
#[derive(Default)]
pub struct Sandbox {
    pub image: String,
    pub user: Option<String>,
    /// `None` is no network at all.
    pub network: Option<String>,
    pub mac_address: Option<String>,
    pub capabilities: Vec<String>,
    /// Paths on the engine's machine, each as `source:target:mode`.
    pub binds: Vec<String>,
    /// An archive to unpack at the root.
    pub files: Bytes,
    /// Files to fetch afterwards if they exist: the path in the container, and the one here.
    pub wanted: Vec<(String, PathBuf)>,
}

impl Engine {
    pub async fn run(&self, job: &Job, sandbox: &Sandbox, cores: &[usize], cancel: &Cancel) -> Ended {
        let broken = |cause| Ended::unmeasured(Ending::Broken(cause));
        let cannot_log = |error| broken(format!("cannot write {}: {error}", job.log.display()));
        let mut log = match Log::create(&job.log, job.limits.output_bytes) {
            Ok(log) => log,
            Err(error) => return cannot_log(error),
        };
        // This is not cancelled halfway, or the container would be left without its id being known.
        let container = match self.create(self.configuration(job, sandbox, cores)).await {
            Ok(container) => container,
            Err(error) => return broken(format!("cannot create the container: {}", describe(error))),
        };
        let (ending, usage) = tokio::select! {
            ran = self.operate(&container, job, sandbox, &mut log) => {
                ran.unwrap_or_else(|cause| (Ending::Broken(cause), Usage::default()))
            }
            () = cancel.requested() => (Ending::Cancelled, Usage::default()),
        };
        self.remove(&container).await;
        log.finish().map_or_else(cannot_log, |output_cut| Ended { ending, usage, output_cut })
    }

    fn configuration(&self, job: &Job, sandbox: &Sandbox, cores: &[usize]) -> Value {
        let network = sandbox.network.as_deref().unwrap_or("none");
        let mut body = json!({
            "Image": sandbox.image,
            "Entrypoint": session::command(job),
            "Cmd": [],
            "Env": job.env.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>(),
            "WorkingDir": job.workdir,
            "User": sandbox.user,
            "Labels": owner::labels(job.limits.time + PREPARATION_TIME),
            "Healthcheck": { "Test": ["NONE"] },
            "AttachStdin": true,
            "OpenStdin": true,
            "StdinOnce": true,
            "HostConfig": {
                "Memory": job.limits.memory_bytes,
                "MemorySwap": job.limits.memory_bytes,
                "NetworkMode": network,
                "CapDrop": ["ALL"],
                "CapAdd": sandbox.capabilities,
                "SecurityOpt": ["no-new-privileges"],
                "Binds": sandbox.binds,
                // The script must be process 1, and see its own cgroup as the root.
                "Init": false,
                "CgroupnsMode": "private",
                // The engine would otherwise keep all output on its disk.
                "LogConfig": { "Type": "none" },
            },
        });
        if self.info.cpu_set == Some(false) {
            body["HostConfig"]["NanoCpus"] = json!(cores.len() as u64 * 1_000_000_000);
        } else {
            body["HostConfig"]["CpusetCpus"] = json!(cores::list(cores));
        }
        if let Some(address) = &sandbox.mac_address {
            // Engines before version 25 read the first, and those from 29 on only the second.
            body["MacAddress"] = json!(address);
            body["NetworkingConfig"] = json!({ "EndpointsConfig": { network: { "MacAddress": address } } });
        }
        body
    }

    /// Sends `body` as it is, since the client's own type has dropped fields that older engines need.
    async fn create(&self, body: Value) -> Result<String, Error> {
        let body = Bytes::from(body.to_string());
        let docker = self
            .docker
            .clone()
            .with_request_modifier(move |request| request.map(|_| bollard::body_full(body.clone())));
        Ok(docker.create_container(None, ContainerCreateBody::default()).await?.id)
    }

    async fn operate(
        &self,
        container: &str,
        job: &Job,
        sandbox: &Sandbox,
        log: &mut Log,
    ) -> Result<(Ending, Usage), String> {
        let failed =
            |step: &'static str| move |error| format!("cannot {step} the container: {}", describe(error));
        let root = UploadToContainerOptions { path: "/".to_owned(), ..Default::default() };
        let files = bollard::body_full(sandbox.files.clone());
        self.docker
            .upload_to_container(container, Some(root), files)
            .await
            .map_err(failed("copy files into"))?;
        let all = AttachContainerOptions {
            stream: true,
            stdin: true,
            stdout: true,
            stderr: true,
            ..Default::default()
        };
        let streams =
            self.docker.attach_container(container, Some(all)).await.map_err(failed("attach to"))?;
        self.docker.start_container(container, None).await.map_err(failed("start")).map_err(|cause| {
            let hint = if cause.contains("\"sh\"") { "; the image needs a POSIX shell, `sh`" } else { "" };
            cause + hint
        })?;

        let (mut ending, usage) =
            Session::new(streams, log).measure(job.limits.time, self.out_of_memory(container)).await;
        if !matches!(ending, Ending::Exited(_) | Ending::OutOfMemory) {
            // The kernel may have chosen the script itself, which then reported nothing.
            let inspected = self.docker.inspect_container(container, None).await;
            if inspected.is_ok_and(|found| found.state.is_some_and(|state| state.oom_killed == Some(true))) {
                ending = Ending::OutOfMemory;
            }
        }
        // Also after a timeout, since a package has finished some of its instances by then.
        if !matches!(ending, Ending::Broken(_)) {
            for (path, copy) in &sandbox.wanted {
                self.fetch(container, path, copy)
                    .await
                    .map_err(|cause| format!("cannot fetch {path}: {cause}"))?;
            }
        }
        Ok((ending, usage))
    }

    /// Completes when the kernel kills one of the container's processes, whose parent may wait for ever.
    async fn out_of_memory(&self, container: &str) {
        let filters = [("container", container), ("event", "oom")];
        let filters = HashMap::from(filters.map(|(key, value)| (key.to_owned(), vec![value.to_owned()])));
        let options =
            EventsOptions { since: Some("1".to_owned()), filters: Some(filters), ..Default::default() };
        if !matches!(self.docker.events(Some(options)).next().await, Some(Ok(_))) {
            std::future::pending().await
        }
    }

    async fn fetch(&self, container: &str, path: &str, copy: &Path) -> Result<(), String> {
        let options = DownloadFromContainerOptions { path: path.to_owned() };
        let mut chunks = self.docker.download_from_container(container, Some(options));
        let mut bytes = Vec::new();
        loop {
            match chunks.try_next().await {
                Ok(Some(_)) if bytes.len() as u64 > MAX_RESULT_BYTES => {
                    return Err(format!("it is larger than {} MiB", MAX_RESULT_BYTES >> 20));
                }
                Ok(Some(chunk)) => bytes.extend_from_slice(&chunk),
                Ok(None) => break,
                Err(error) if is_not_found(&error) => return Ok(()),
                Err(error) => return Err(describe(error)),
            }
        }
        std::fs::create_dir_all(copy.parent().unwrap_or(copy))
            .and_then(|()| archive::only_file(&bytes))
            .and_then(|content| content.map_or(Ok(()), |content| std::fs::write(copy, content)))
            .map_err(|error| error.to_string())
    }
}
