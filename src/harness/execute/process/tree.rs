//! The descendants of this process. As it adopts orphans, neither `setsid` nor a double fork hides one.

use std::collections::HashMap;
use std::fs::{read_dir, read_to_string};
use std::path::Path;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

pub fn kill(process: i32) {
    if let Some(process) = Pid::from_raw(process.max(0)) {
        // It may have ended since it was listed.
        let _ = kill_process(process, Signal::KILL);
    }
}

/// Parents come before their children.
pub fn descendants() -> Vec<i32> {
    let scanned = (!Path::new("/proc/thread-self/children").exists()).then(children_by_parent);
    let mut found = vec![rustix::process::getpid().as_raw_pid()];
    let mut next = 0;
    while let Some(&parent) = found.get(next) {
        match &scanned {
            Some(children) => found.extend(children.get(&parent).into_iter().flatten()),
            None => found.extend(listed_children(parent)),
        }
        next += 1;
    }
    found.split_off(1)
}

fn listed_children(parent: i32) -> Vec<i32> {
    let threads = read_dir(format!("/proc/{parent}/task")).into_iter().flatten().flatten();
    let lists: String =
        threads.filter_map(|thread| read_to_string(thread.path().join("children")).ok()).collect();
    lists.split_whitespace().filter_map(|child| child.parse().ok()).collect()
}

/// The slow way, for kernels that list no children.
fn children_by_parent() -> HashMap<i32, Vec<i32>> {
    let mut children: HashMap<i32, Vec<i32>> = HashMap::new();
    let processes = read_dir("/proc").into_iter().flatten().flatten();
    for process in processes.filter_map(|entry| entry.file_name().to_str()?.parse().ok()) {
        if let Some(parent) = status_field(process, "status", "PPid:").and_then(|id| i32::try_from(id).ok()) {
            children.entry(parent).or_default().push(process);
        }
    }
    children
}

/// The greater of `peak` and the memory that the descendants hold now.
pub fn memory_peak(peak: u64) -> u64 {
    let processes = descendants();
    let resident = |process| status_field(process, "status", "VmRSS:").unwrap_or(0);
    let mut kibibytes: u64 = processes.iter().map(|process| resident(*process)).sum();
    // That sum counts shared pages many times. The exact one is costly, and never larger.
    if processes.len() > 1 && kibibytes * 1024 > peak {
        let share =
            |process| status_field(process, "smaps_rollup", "Pss:").unwrap_or_else(|| resident(process));
        kibibytes = processes.into_iter().map(share).sum();
    }
    peak.max(kibibytes * 1024)
}

fn status_field(process: i32, file: &str, key: &str) -> Option<u64> {
    let bytes = std::fs::read(format!("/proc/{process}/{file}")).ok()?;
    let text = String::from_utf8_lossy(&bytes);
    text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok())
}

/// The kernel's accounts of the children that have ended, with all that they waited for.
#[derive(Default)]
pub struct Reaped {
    pub cpu: Duration,
    /// Of the largest single process.
    pub peak_memory_bytes: u64,
}

impl Reaped {
    /// Collects each child that has ended, and tells `on_exit` its id and wait status. Returns
    /// whether any child is left.
    pub fn collect(&mut self, mut on_exit: impl FnMut(i32, i32)) -> bool {
        let duration = |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
        loop {
            let mut status = 0;
            // SAFETY: zeros are a valid `rusage`, and both pointers are to live locals.
            let (child, usage) = unsafe {
                let mut usage: libc::rusage = std::mem::zeroed();
                (libc::wait4(-1, &mut status, libc::WNOHANG | libc::__WALL, &mut usage), usage)
            };
            if child <= 0 {
                return child == 0;
            }
            self.cpu += duration(usage.ru_utime) + duration(usage.ru_stime);
            self.peak_memory_bytes = self.peak_memory_bytes.max(usage.ru_maxrss as u64 * 1024);
            on_exit(child, status);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_of_listing_find_a_child() {
        let mut child = std::process::Command::new("sleep").arg("60").spawn().unwrap();
        let id = child.id() as i32;
        let found = (descendants(), children_by_parent());
        child.kill().and_then(|()| child.wait()).unwrap();
        assert!(found.0.contains(&id));
        assert!(found.1[&(std::process::id() as i32)].contains(&id));
    }
}
