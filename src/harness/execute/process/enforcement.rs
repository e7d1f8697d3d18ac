//! Chooses how processes are limited and measured on this machine.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::cgroup::{self, Groups};
use crate::diagnostic::{Diagnostic, Result};

const VARIABLE: &str = "ARCH_RUN_ENFORCEMENT";

/// The paths are those of this process's own cgroups. Only groups made below them are written to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Enforcement {
    CgroupV2 {
        parent: PathBuf,
        memory: bool,
        cpuset: bool,
    },
    CgroupV1 {
        memory: PathBuf,
        cpuacct: PathBuf,
        cpuset: Option<PathBuf>,
    },
    /// Needs no rights: the kernel's accounts of ended children, and samples of the tree's memory.
    Fallback,
}

impl Enforcement {
    /// The best that works here, or the one that `ARCH_RUN_ENFORCEMENT` names.
    pub fn detect() -> Result<Self> {
        let read = |path| std::fs::read_to_string(path).unwrap_or_default();
        let own = OwnGroups { memberships: read("/proc/self/cgroup"), mounts: read("/proc/self/mountinfo") };
        let wanted = std::env::var(VARIABLE).unwrap_or_default();
        let mut candidates = match wanted.as_str() {
            "" | "auto" => vec![own.v2(), own.v1(), Some(Self::Fallback)],
            "cgroup-v2" => vec![own.v2()],
            "cgroup-v1" => vec![own.v1()],
            "fallback" => vec![Some(Self::Fallback)],
            _ => {
                return Err(Diagnostic::new(format!(
                    "{VARIABLE} is `{wanted}`, and must be `auto`, `cgroup-v2`, `cgroup-v1` or `fallback`"
                )));
            }
        };
        candidates.sort_by_key(|candidate| !candidate.as_ref().is_some_and(Self::limits_memory));
        let chosen = candidates.into_iter().flatten().find(Self::works).ok_or_else(|| {
            Diagnostic::new(format!("{VARIABLE} asks for {wanted}, which this process may not use here"))
        })?;
        chosen.remove_abandoned_groups();
        Ok(chosen)
    }

    /// Whether the kernel holds a run to its memory limit. Otherwise the supervisor samples.
    pub(super) fn limits_memory(&self) -> bool {
        matches!(self, Self::CgroupV2 { memory: true, .. } | Self::CgroupV1 { .. })
    }

    /// Ends and removes what a supervisor that was itself killed has left.
    pub(super) fn remove_abandoned_groups(&self) {
        let parents = match self {
            Self::CgroupV2 { parent, .. } => vec![parent],
            Self::CgroupV1 { memory, cpuacct, cpuset } => {
                [memory, cpuacct].into_iter().chain(cpuset).collect()
            }
            Self::Fallback => Vec::new(),
        };
        parents.into_iter().for_each(|parent| cgroup::remove_abandoned(parent));
    }

    fn works(&self) -> bool {
        Groups::create(self, 1 << 30).is_ok()
    }
}

impl fmt::Display for Enforcement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::CgroupV2 { memory: true, .. } => "cgroup-v2",
            Self::CgroupV2 { memory: false, .. } => "cgroup-v2 (memory sampled)",
            Self::CgroupV1 { .. } => "cgroup-v1",
            Self::Fallback => "fallback (rusage, memory sampled)",
        })
    }
}

/// The texts of `/proc/self/cgroup` and `/proc/self/mountinfo`.
struct OwnGroups {
    memberships: String,
    mounts: String,
}

impl OwnGroups {
    fn v2(&self) -> Option<Enforcement> {
        let parent = self.folder(None)?;
        // Moving a process takes the right to write here, though nothing is written.
        rustix::fs::access(parent.join("cgroup.procs"), rustix::fs::Access::WRITE_OK).ok()?;
        let controllers = std::fs::read_to_string(parent.join("cgroup.subtree_control")).ok()?;
        let has = |name| controllers.split_whitespace().any(|controller| controller == name);
        Some(Enforcement::CgroupV2 { memory: has("memory"), cpuset: has("cpuset"), parent })
    }

    fn v1(&self) -> Option<Enforcement> {
        let (memory, cpuacct) = (self.folder(Some("memory"))?, self.folder(Some("cpuacct"))?);
        let cpuset = self.folder(Some("cpuset")).filter(|cpuset| ![&memory, &cpuacct].contains(&cpuset));
        Some(Enforcement::CgroupV1 { memory, cpuacct, cpuset })
    }

    /// This process's cgroup for a v1 controller, or in the v2 hierarchy.
    fn folder(&self, controller: Option<&str>) -> Option<PathBuf> {
        let lists = |list: &str, name| list.split(',').any(|item| item == name);
        let group = self.memberships.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            lists(controllers, controller.unwrap_or("")).then_some(path)
        })?;
        self.mounts.lines().find_map(|line| {
            let (mount, source) = line.split_once(" - ")?;
            let fits = match (controller, &source.split(' ').collect::<Vec<_>>()[..]) {
                (None, ["cgroup2", ..]) => true,
                (Some(name), ["cgroup", _, options]) => lists(options, name),
                _ => false,
            };
            let mut fields = mount.split(' ').skip(3);
            let (root, point) = (fields.next()?, fields.next()?);
            let below_root = Path::new(group).strip_prefix(root).ok()?;
            (fits && !below_root.starts_with("..")).then(|| Path::new(point).join(below_root))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_its_groups_where_only_a_part_of_the_hierarchy_is_mounted() {
        let own = OwnGroups {
            memberships: "4:memory:/box/job\n3:cpu,cpuacct:/box\n2:cpuset:/other\n0::/user/a:b\n".into(),
            mounts: "1 0 0:1 /box /cg/memory rw shared:1 - cgroup cgroup rw,memory\n\
                     2 0 0:2 /box /cg/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n\
                     3 0 0:3 /box /cg/cpuset rw - cgroup cgroup rw,cpuset\n\
                     4 0 0:4 / /cg/unified rw - cgroup2 cgroup2 rw\n"
                .into(),
        };
        let expected = Enforcement::CgroupV1 {
            memory: "/cg/memory/job".into(),
            cpuacct: "/cg/cpu,cpuacct".into(),
            cpuset: None,
        };
        assert_eq!(own.v1(), Some(expected));
        assert_eq!(own.folder(None), Some("/cg/unified/user/a:b".into()));
    }
}
