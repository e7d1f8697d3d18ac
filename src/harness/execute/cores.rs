//! Shares the processors out among the runs that go side by side.

use std::collections::HashMap;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

use crate::diagnostic::{Diagnostic, Result};

/// The logical processors that this process may use, the best to take first.
pub fn available() -> Vec<usize> {
    let mut cores = match sched_getaffinity(None) {
        Ok(set) => (0..CpuSet::MAX_CPU).filter(|core| set.is_set(*core)).collect(),
        Err(_) => vec![0],
    };
    // The kernel has just put this process on the core that it found least busy.
    let here = sched_getcpu();
    let start = cores.iter().position(|core| *core == here).unwrap_or(0);
    cores.rotate_left(start);
    siblings_last(cores, |core| {
        std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu{core}/topology/thread_siblings_list"))
            .ok()
    })
}

/// Two threads of one physical core slow each other down, so each core's second thread comes late.
fn siblings_last(cores: Vec<usize>, physical: impl Fn(usize) -> Option<String>) -> Vec<usize> {
    let mut seen = HashMap::new();
    let mut ranked: Vec<(usize, usize)> = cores
        .into_iter()
        .map(|core| {
            (physical(core).map_or(0, |id| *seen.entry(id).and_modify(|n| *n += 1).or_insert(0)), core)
        })
        .collect();
    ranked.sort_by_key(|(rank, _)| *rank);
    ranked.into_iter().map(|(_, core)| core).collect()
}

/// `jobs` disjoint sets of `each` cores.
pub fn share(cores: &[usize], jobs: usize, each: usize) -> Result<Vec<Vec<usize>>> {
    let wanted = jobs.saturating_mul(each);
    if wanted > cores.len() {
        return Err(Diagnostic::new(format!(
            "`--jobs {jobs}` with `--cores {each}` needs {wanted} cores, and only {} are available",
            cores.len()
        )));
    }
    Ok(cores[..wanted].chunks(each).map(<[usize]>::to_vec).collect())
}

/// The logical processors of the machine, whoever may use them.
pub fn online() -> usize {
    // SAFETY: the call only reads a setting.
    usize::try_from(unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) }).unwrap_or(1)
}

/// Cores that no other job on this machine has reserved, as far as there are any, and what keeps
/// them so. Slurm need not bind its jobs to cores, and two that chose the same would both be slowed.
pub fn reserve(count: usize) -> Result<(Vec<usize>, Vec<UnixDatagram>)> {
    // An abstract socket's name is a lock among all users that ends with the process.
    let lock = |core: usize| {
        UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(format!("arch-run/core/{core}")).ok()?).ok()
    };
    let all = available();
    let (mut cores, locks): (Vec<usize>, _) =
        all.iter().filter_map(|&core| Some((core, lock(core)?))).take(count).unzip();
    cores.extend(Vec::from_iter(all.into_iter().filter(|core| !cores.contains(core))));
    Ok((share(&cores, 1, count)?.concat(), locks))
}

/// The form that cgroups and container engines read, such as `0,2`.
pub fn list(cores: &[usize]) -> String {
    cores.iter().map(usize::to_string).collect::<Vec<_>>().join(",")
}

pub(super) fn set(cores: &[usize]) -> CpuSet {
    let mut set = CpuSet::new();
    cores.iter().for_each(|core| set.set(*core));
    set
}

/// Keeps the calling thread on `cores`, and so away from runs that are being timed elsewhere.
pub fn confine_thread(cores: &[usize]) {
    // If this fails the work is still right, and only another run's time is noisier.
    let _ = sched_setaffinity(None, &set(cores));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jobs_get_whole_physical_cores_while_there_are_any() {
        let order = siblings_last((0..6).collect(), |core| Some((core / 2).to_string()));
        assert_eq!(share(&order, 2, 2).unwrap(), [[0, 2], [4, 1]]);
        assert!(share(&order, 4, 2).unwrap_err().cause.contains("needs 8 cores"));
    }
}
