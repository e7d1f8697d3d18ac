//! Starts a command inside its limits, and notes the moment at which the command itself begins.

use std::fs::File;
use std::io::{self, PipeReader, Read};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use rustix::process::{Resource, Rlimit, Signal};

use super::super::{Job, cores};
use super::cgroup::Groups;

pub struct Launched {
    pub id: i32,
    pub output: PipeReader,
    /// The value of [`now`] just before `exec`, after the slow work of joining the cgroups.
    pub started: Duration,
    /// CPU time spent before `exec`: in all, and since joining the last cgroup.
    pub setup_cpu: Duration,
    pub setup_cpu_in_group: Duration,
}

/// A clock that all processes share.
pub fn now() -> Duration {
    clock(libc::CLOCK_MONOTONIC)
}

fn clock(id: libc::clockid_t) -> Duration {
    // SAFETY: zeros are a valid `timespec`, and the pointer is to a live local.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(id, &mut time);
        time
    };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

pub fn launch(words: &[String], job: &Job, groups: &Groups, cores: &[usize]) -> io::Result<Launched> {
    let (program, arguments) = words.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    let (output, output_end) = io::pipe()?;
    let (mut stamps, stamps_end) = io::pipe()?;
    let mut command = Command::new(program);
    command
        .args(arguments)
        .envs(job.env.iter().map(|(name, value)| (name, value)))
        .stdin(job.stdin.as_ref().map_or(Ok(Stdio::null()), |path| File::open(path).map(Stdio::from))?)
        .stdout(output_end.try_clone()?)
        .stderr(output_end);
    if let Some(folder) = &job.workdir {
        command.current_dir(folder);
    }
    let entrances = groups.entrances().map(File::try_clone).collect::<io::Result<Vec<_>>>()?;
    let cores = cores::set(cores);
    let enter = move || {
        rustix::process::setsid()?;
        rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?;
        // Dumping the core of a large tool would take longer than its run, and fill the disk.
        rustix::process::setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) })?;
        unblock_signals();
        rustix::thread::sched_setaffinity(None, &cores)?;
        let mut joined = Duration::ZERO;
        for entrance in &entrances {
            joined = clock(libc::CLOCK_THREAD_CPUTIME_ID);
            rustix::io::write(entrance, b"0")?;
        }
        let times = [joined, clock(libc::CLOCK_THREAD_CPUTIME_ID), now()];
        rustix::io::write(
            &stamps_end,
            times.map(|time| (time.as_nanos() as u64).to_ne_bytes()).as_flattened(),
        )?;
        Ok(())
    };
    // SAFETY: `enter` makes only system calls, and allocates nothing.
    let child = unsafe { command.pre_exec(enter) }.spawn()?;
    drop(command);

    let mut times = [[0; 8]; 3];
    stamps.read_exact(times.as_flattened_mut()).or_else(|error| {
        // Only a kill, as under a tiny memory limit, ends the child this early. It is reaped as usual.
        times[2] = (now().as_nanos() as u64).to_ne_bytes();
        if error.kind() == io::ErrorKind::UnexpectedEof { Ok(()) } else { Err(error) }
    })?;
    let [joined, setup_cpu, started] = times.map(|bytes| Duration::from_nanos(u64::from_ne_bytes(bytes)));
    rustix::io::ioctl_fionbio(&output, true)?;
    Ok(Launched { id: child.id() as i32, output, started, setup_cpu, setup_cpu_in_group: setup_cpu - joined })
}

fn unblock_signals() {
    // SAFETY: the set is initialised before it is used.
    unsafe {
        let mut none = std::mem::zeroed();
        libc::sigemptyset(&mut none);
        libc::sigprocmask(libc::SIG_SETMASK, &none, std::ptr::null_mut());
    }
}
