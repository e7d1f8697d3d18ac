//! Where a run's files are: on this machine, or copied into a container and back.

use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::ready::text;
use super::template::fill_optional;
use super::{Invocation, Ready};
use crate::harness::execute::container::{Archive, Image, Sandbox};

/// Where `{tool_dir}` and `{scratch}` are in a container.
pub const TOOL_DIR: &str = "/arch-run/tool";
pub const SCRATCH: &str = "/arch-run/scratch";

/// A file in which a package leaves its results.
pub(super) struct ResultFile {
    /// As the adapter has it.
    pub name: String,
    /// On this machine.
    pub path: PathBuf,
    /// If it was there before the run. Unless it changes, its rows are those of an earlier run.
    pub modified: Option<SystemTime>,
}

impl ResultFile {
    fn new(name: &str, path: PathBuf) -> Self {
        Self {
            name: name.to_owned(),
            modified: path.metadata().and_then(|found| found.modified()).ok(),
            path,
        }
    }
}

impl Ready {
    pub(super) fn place_on_host(&self, invocation: &mut Invocation, results: &[String]) {
        let job = &mut invocation.job;
        let workdir = job.workdir.as_deref().map_or_else(|| self.path(""), |folder| self.path(folder));
        job.workdir = self.folder.as_ref().map(|_| text(&workdir));
        job.stdin = job.stdin.as_ref().map(|file| text(&workdir.join(file)));
        invocation.result_files =
            results.iter().map(|file| ResultFile::new(file, workdir.join(file))).collect();
    }

    pub(super) fn place_in_container(
        &self,
        invocation: &mut Invocation,
        image: &Image,
        results: &[String],
    ) -> io::Result<()> {
        let (adapter, job, scratch) = (&self.adapter, &mut invocation.job, invocation.scratch.path());
        if self.runs_in_build() {
            job.command = vec!["sh".to_owned(), "-c".to_owned(), ":".to_owned()];
        } else if job.command.is_empty() {
            job.command = [&image.entrypoint[..], &image.command].concat();
        } else if adapter.keep_entrypoint {
            job.command.splice(..0, image.entrypoint.iter().cloned());
        }
        let home = if adapter.package.is_some() { &image.workdir } else { TOOL_DIR };
        let workdir = Path::new(home).join(job.workdir.as_deref().unwrap_or_default());
        job.workdir = Some(text(&workdir.components().collect::<PathBuf>()));

        let mut archive = Archive::for_container();
        archive.add(scratch, SCRATCH)?;
        // The platform's scripts are in the image, together with what they installed.
        if let Some(folder) = self.folder.as_ref().filter(|_| adapter.platform.is_none()) {
            archive.add(folder, TOOL_DIR)?;
        }
        let mut binds = Vec::new();
        for mount in &adapter.mounts {
            let Some(source) = fill_optional(Some(&mount.source), &self.values) else { continue };
            let (source, target) = (self.path(&source), mount.target.fill(&self.values));
            if mount.bind {
                binds.push(format!(
                    "{}:{target}:{}",
                    source.display(),
                    if mount.writable { "rw" } else { "ro" }
                ));
            } else {
                archive.add(&source, &target)?;
            }
        }

        let names = adapter
            .outcome
            .as_ref()
            .map_or_else(|| vec![self.result_name()], |rules| rules.files().collect());
        let mut wanted: Vec<_> =
            names.iter().map(|name| (format!("{SCRATCH}/{name}"), scratch.join(name))).collect();
        for (index, file) in results.iter().enumerate() {
            let copy = scratch.join(format!("{index}.csv"));
            wanted.push((text(&workdir.join(file)), copy.clone()));
            invocation.result_files.push(ResultFile::new(file, copy));
        }
        wanted.sort();
        wanted.dedup();
        invocation.sandbox = Some(Sandbox {
            image: image.id.clone(),
            user: fill_optional(adapter.user.as_ref(), &self.values),
            network: fill_optional(adapter.network.as_ref(), &self.values),
            mac_address: fill_optional(adapter.mac_address.as_ref(), &self.values),
            capabilities: adapter.capabilities.clone(),
            binds,
            files: archive.finish()?,
            wanted,
        });
        Ok(())
    }
}
