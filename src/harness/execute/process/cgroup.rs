//! The cgroups that hold one run. Each is made here, below the process's own, and removed here.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use rustix::event::{EventfdFlags, eventfd};

use super::super::{cores, start_time};
use super::{Enforcement, tree};

/// A group's name is this, its owner's process id, a hyphen and a number.
const PREFIX: &str = "arch-run-";

pub enum Groups {
    V2(Group),
    V1 { memory: Group, cpuacct: Option<Group>, cpuset: Option<Group>, alarm: Option<OwnedFd> },
    None,
}

impl Groups {
    pub fn create(enforcement: &Enforcement, memory_bytes: u64) -> io::Result<Self> {
        let limit = memory_bytes.to_string();
        match enforcement {
            Enforcement::CgroupV2 { parent, memory, .. } => {
                let group = Group::create(parent, "cgroup.procs")?;
                if *memory {
                    group.write("memory.max", &limit)?;
                    // Kernels without swap accounting lack the first file, and old ones the second.
                    let _ = group.write("memory.swap.max", "0");
                    let _ = group.write("memory.oom.group", "1");
                }
                Ok(Self::V2(group))
            }
            Enforcement::CgroupV1 { memory: memory_parent, cpuacct, .. } => {
                // Moving one thread through `tasks` spares the wait for a kernel-wide lock.
                let memory = Group::create(memory_parent, "tasks")?;
                memory.write("memory.limit_in_bytes", &limit)?;
                if memory.write("memory.memsw.limit_in_bytes", &limit).is_err() {
                    memory.write("memory.swappiness", "0")?;
                }
                let cpuacct =
                    (cpuacct != memory_parent).then(|| Group::create(cpuacct, "tasks")).transpose()?;
                Ok(Self::V1 { alarm: memory.out_of_memory_alarm().ok(), memory, cpuacct, cpuset: None })
            }
            Enforcement::Fallback => Ok(Self::None),
        }
    }

    /// Where it can, keeps the tool from widening its own affinity.
    pub fn confine(&mut self, enforcement: &Enforcement, cores: &[usize]) -> io::Result<()> {
        match (self, enforcement) {
            (Self::V2(group), Enforcement::CgroupV2 { cpuset: true, .. }) => {
                group.write("cpuset.cpus", &cores::list(cores))
            }
            (Self::V1 { cpuset, .. }, Enforcement::CgroupV1 { cpuset: Some(parent), .. }) => {
                let group = Group::create(parent, "tasks")?;
                group.write("cpuset.mems", &std::fs::read_to_string(parent.join("cpuset.mems"))?)?;
                group.write("cpuset.cpus", &cores::list(cores))?;
                *cpuset = Some(group);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// A process joins by writing `0` to each of these.
    pub fn entrances(&self) -> impl Iterator<Item = &File> {
        let groups = match self {
            Self::V2(group) => vec![group],
            Self::V1 { memory, cpuacct, cpuset, .. } => {
                cpuset.iter().chain([memory]).chain(cpuacct).collect()
            }
            Self::None => Vec::new(),
        };
        groups.into_iter().map(|group| &group.entrance)
    }

    /// Becomes readable when memory runs out. In v2 the kernel ends the whole group by itself.
    pub fn alarm(&self) -> Option<&OwnedFd> {
        if let Self::V1 { alarm, .. } = self { alarm.as_ref() } else { None }
    }

    pub fn cpu(&self) -> Option<Duration> {
        match self {
            Self::V2(group) => group.field("cpu.stat", "usage_usec").map(Duration::from_micros),
            Self::V1 { memory, cpuacct, .. } => {
                cpuacct.as_ref().unwrap_or(memory).number("cpuacct.usage").map(Duration::from_nanos)
            }
            Self::None => None,
        }
    }

    pub fn peak_memory(&self) -> Option<u64> {
        match self {
            Self::V2(group) => group.number("memory.peak"),
            Self::V1 { memory, .. } => memory
                .number("memory.memsw.max_usage_in_bytes")
                .or_else(|| memory.number("memory.max_usage_in_bytes")),
            Self::None => None,
        }
    }

    /// Whether the kernel killed a member for want of memory.
    pub fn ran_out_of_memory(&self) -> bool {
        let kills = match self {
            Self::V2(group) => group.field("memory.events", "oom_kill"),
            Self::V1 { memory, .. } => memory.field("memory.oom_control", "oom_kill"),
            Self::None => None,
        };
        kills.is_some_and(|count| count > 0)
    }

    pub fn kill(&self) {
        if let Self::V2(group) | Self::V1 { memory: group, .. } = self {
            kill_members(&group.path);
        }
    }
}

pub struct Group {
    path: PathBuf,
    entrance: File,
    /// Shows that the owner lives, also to processes in other pid namespaces.
    _lock: File,
}

impl Group {
    fn create(parent: &Path, entrance: &str) -> io::Result<Self> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let path = loop {
            let path = parent.join(format!(
                "{PREFIX}{}-{}",
                std::process::id(),
                COUNT.fetch_add(1, Ordering::Relaxed)
            ));
            match std::fs::create_dir(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                made => break made.map(|()| path)?,
            }
        };
        let open = || {
            let lock = File::open(&path)?;
            lock.lock()?;
            let entrance = OpenOptions::new().write(true).open(path.join(entrance))?;
            Ok(Self { path: path.clone(), entrance, _lock: lock })
        };
        open().inspect_err(|_| drop(std::fs::remove_dir(&path)))
    }

    fn write(&self, file: &str, value: &str) -> io::Result<()> {
        write(&self.path.join(file), value)
    }

    fn number(&self, file: &str) -> Option<u64> {
        std::fs::read_to_string(self.path.join(file)).ok()?.trim().parse().ok()
    }

    fn field(&self, file: &str, key: &str) -> Option<u64> {
        let text = std::fs::read_to_string(self.path.join(file)).ok()?;
        text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(' ')?.parse().ok())
    }

    fn out_of_memory_alarm(&self) -> io::Result<OwnedFd> {
        let alarm = eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?;
        let control = File::open(self.path.join("memory.oom_control"))?;
        self.write("cgroup.event_control", &format!("{} {}", alarm.as_raw_fd(), control.as_raw_fd()))?;
        Ok(alarm)
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        remove(&self.path);
    }
}

/// Removes the groups below `parent` that this program made and whose owner is gone.
pub fn remove_abandoned(parent: &Path) {
    for entry in std::fs::read_dir(parent).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let Some((owner, number)) = name.to_str().and_then(|name| name.strip_prefix(PREFIX)?.split_once('-'))
        else {
            continue;
        };
        let is_ours = owner.parse::<u32>().is_ok() && number.parse::<u64>().is_ok();
        if is_ours
            && start_time(owner).is_none()
            && File::open(entry.path()).is_ok_and(|folder| folder.try_lock().is_ok())
        {
            remove(&entry.path());
        }
    }
}

fn remove(group: &Path) {
    // Killed members take a moment to leave. A group that stays is removed at the next start.
    for _ in 0..200 {
        match std::fs::remove_dir(group) {
            Err(error) if error.kind() == io::ErrorKind::ResourceBusy => {}
            _ => return,
        }
        kill_members(group);
        let inner = std::fs::read_dir(group).into_iter().flatten().flatten();
        inner.filter(|entry| entry.path().is_dir()).for_each(|entry| remove(&entry.path()));
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn kill_members(group: &Path) {
    if write(&group.join("cgroup.kill"), "1").is_err() {
        let members = std::fs::read_to_string(group.join("cgroup.procs")).unwrap_or_default();
        members.lines().filter_map(|line| line.parse().ok()).for_each(tree::kill);
    }
}

fn write(file: &Path, value: &str) -> io::Result<()> {
    OpenOptions::new().write(true).open(file)?.write_all(value.as_bytes())
}
