//! Runs jobs in containers, through the Docker API. Files travel through it too, so the engine may
//! be on another machine.

mod archive;
mod image;
mod owner;
mod run;
mod session;

use std::time::Duration;

pub use archive::Archive;
use bollard::Docker;
use bollard::errors::Error;
use bollard::models::SystemInfo;
use bollard::query_parameters::RemoveContainerOptions;
pub use image::{Image, Recipe};
pub use run::Sandbox;

use crate::harness::store::Machine;

const LOCAL_HOST: &str = "unix:///var/run/docker.sock";
const CONNECTION_PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub struct Engine {
    docker: Docker,
    info: Box<SystemInfo>,
}

impl Engine {
    /// Connects, and removes the containers that a killed harness has left. The error has the remedy.
    pub async fn connect(host: Option<&str>) -> Result<Self, String> {
        let host = host.filter(|host| !host.is_empty()).unwrap_or(LOCAL_HOST);
        let connect = async {
            let docker = Docker::connect_with_host(host)?.negotiate_version().await?;
            Ok(Self { info: Box::new(docker.info().await?), docker })
        };
        let engine = match tokio::time::timeout(CONNECTION_PATIENCE, connect).await {
            Ok(Err(Error::UnsupportedURISchemeError { .. })) => {
                return Err(format!(
                    "the Docker host `{host}` is neither unix://PATH nor tcp://HOST:PORT; reach a remote engine \
                     with `ssh -NL /tmp/box.sock:/var/run/docker.sock HOST` and `--docker-host unix:///tmp/box.sock`"
                ));
            }
            Ok(connected) => connected.map_err(describe),
            Err(_) => Err("no answer".to_owned()),
        };
        let engine = engine.map_err(|cause| {
            format!(
                "no Docker engine at {host} ({cause}); install and start Docker and join its group, or name \
                 an engine with `--docker-host`"
            )
        })?;
        if engine.info.memory_limit == Some(false) {
            return Err(format!("the Docker engine at {host} cannot limit memory; enable the memory cgroup"));
        }
        engine.remove_abandoned().await;
        Ok(engine)
    }

    /// The API does not tell the processor's model, only its architecture.
    pub fn machine(&self) -> Machine {
        let cores = self.info.ncpu.unwrap_or(0) as usize;
        if self.is_local() {
            return Machine::this(cores);
        }
        Machine {
            cpu: self.info.architecture.clone().unwrap_or_default(),
            cores,
            memory_bytes: self.info.mem_total.unwrap_or(0) as u64,
            kernel: format!("Linux {}", self.info.kernel_version.as_deref().unwrap_or_default()),
        }
    }

    /// The engine's cores for the job slot at `index`, which has `own` on this machine.
    pub fn cores(&self, index: usize, own: &[usize]) -> Vec<usize> {
        if self.is_local() { own.to_vec() } else { (index * own.len()..).take(own.len()).collect() }
    }

    fn is_local(&self) -> bool {
        self.info.name.as_deref() == rustix::system::uname().nodename().to_str().ok()
    }

    /// What cannot be removed now is removed at the next start.
    async fn remove(&self, container: &str) {
        let options = RemoveContainerOptions { force: true, v: true, ..Default::default() };
        let _ = self.docker.remove_container(container, Some(options)).await;
    }
}

/// The innermost cause, which is the one that a user can act on.
fn describe(error: Error) -> String {
    match error {
        Error::DockerResponseServerError { message, .. } | Error::DockerStreamError { error: message } => {
            message.trim().to_owned()
        }
        other => {
            let causes =
                std::iter::successors(Some(&other as &dyn std::error::Error), |error| error.source());
            causes.last().map(ToString::to_string).unwrap_or_default()
        }
    }
}

fn is_not_found(error: &Error) -> bool {
    matches!(error, Error::DockerResponseServerError { status_code: 404, .. })
}
