//! The process that runs a slot's jobs. It sleeps in one `poll`, which a child's exit ends at once.

use std::io::{self, BufRead, Read, Write};
use std::os::fd::{AsFd, FromRawFd, OwnedFd};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::super::log::Log;
use super::super::{Ended, Ending, Job, PREPARATION_TIME, Usage};
use super::Setup;
use super::cgroup::Groups;
use super::launch::{Launched, launch, now};
use super::tree::{self, Reaped};

/// The least time between two samples of memory, where no cgroup limits it.
const SAMPLE_INTERVAL: Duration = Duration::from_millis(20);
/// How long killed processes get to disappear. One that is stuck in the kernel is left behind.
const KILL_PATIENCE: Duration = Duration::from_secs(30);

/// Answers the jobs on standard input until that closes.
pub fn serve() -> io::Result<()> {
    rustix::process::set_child_subreaper(Some(rustix::process::getpid()))?;
    let signals = take_signals()?;
    let mut requests = io::stdin().lock().lines();
    let Some(first) = requests.next() else { return Ok(()) };
    let supervisor = Supervisor { setup: serde_json::from_str(&first?)?, signals };
    for request in requests {
        let ended = supervisor
            .run(&serde_json::from_str(&request?)?)
            .unwrap_or_else(|error| Ended::unmeasured(Ending::Broken(error.to_string())));
        if writeln!(io::stdout(), "{}", serde_json::to_string(&ended)?).is_err() {
            break;
        }
    }
    Ok(())
}

/// A descriptor that a child's exit makes readable. Requests to stop are blocked: they reach the
/// harness too, and the supervisor must outlive it.
fn take_signals() -> io::Result<OwnedFd> {
    // SAFETY: the set is initialised before it is used, and the new descriptor has no other owner.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, libc::SIGCHLD);
        libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        let descriptor = libc::signalfd(-1, &set, libc::SFD_CLOEXEC | libc::SFD_NONBLOCK);
        if descriptor < 0 {
            return Err(io::Error::last_os_error());
        }
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
            libc::sigaddset(&mut set, signal);
        }
        libc::sigprocmask(libc::SIG_BLOCK, &set, std::ptr::null_mut());
        Ok(OwnedFd::from_raw_fd(descriptor))
    }
}

struct Supervisor {
    setup: Setup,
    signals: OwnedFd,
}

impl Supervisor {
    fn run(&self, job: &Job) -> io::Result<Ended> {
        let cannot_log = |error| io::Error::other(format!("cannot write {}: {error}", job.log.display()));
        let mut log = Log::create(&job.log, job.limits.output_bytes).map_err(cannot_log)?;
        let mut stopped = None;
        if !job.prepare.is_empty() {
            stopped = self.measure(&job.prepare, PREPARATION_TIME, job, &mut log)?.0.of_preparation();
        }
        let (ending, usage) = match stopped {
            Some(ending) => (ending, Usage::default()),
            None => self.measure(&job.command, job.limits.time, job, &mut log)?,
        };
        Ok(Ended { ending, usage, output_cut: log.finish().map_err(cannot_log)? })
    }

    fn measure(
        &self,
        words: &[String],
        time: Duration,
        job: &Job,
        log: &mut Log,
    ) -> io::Result<(Ending, Usage)> {
        let Setup { enforcement, cores } = &self.setup;
        let mut groups = Groups::create(enforcement, job.limits.memory_bytes)
            .map_err(|error| io::Error::other(format!("cannot create a cgroup: {error}")))?;
        // Without a cpuset, the affinity that the tool inherits is the limit.
        let _ = groups.confine(enforcement, cores);
        let child = launch(words, job, &groups, cores)
            .map_err(|error| io::Error::other(format!("cannot start `{}`: {error}", words[0])))?;
        let mut run = Running {
            signals: &self.signals,
            child,
            groups,
            log,
            buffer: vec![0; 1 << 16],
            output_open: true,
            reaped: Reaped::default(),
            sampled_peak: 0,
        };
        let sampled_limit = (!enforcement.limits_memory()).then_some(job.limits.memory_bytes);
        let watched = run.watch(time, sampled_limit);
        run.end_all();
        let (ending, wall) = watched?;

        let cpu = match run.groups.cpu() {
            Some(cpu) => cpu.saturating_sub(run.child.setup_cpu_in_group),
            None => run.reaped.cpu.saturating_sub(run.child.setup_cpu),
        };
        let memory = run.groups.peak_memory().unwrap_or(run.sampled_peak.max(run.reaped.peak_memory_bytes));
        let ending = match ending {
            Ending::Cancelled => ending,
            _ if run.groups.ran_out_of_memory() || sampled_limit.is_some_and(|limit| memory > limit) => {
                Ending::OutOfMemory
            }
            _ => ending,
        };
        Ok((ending, Usage { wall: Some(wall), cpu: Some(cpu), memory_bytes: Some(memory) }))
    }
}

struct Running<'a> {
    signals: &'a OwnedFd,
    child: Launched,
    groups: Groups,
    log: &'a mut Log,
    buffer: Vec<u8>,
    output_open: bool,
    reaped: Reaped,
    sampled_peak: u64,
}

impl Running<'_> {
    /// Returns, with the wall time, when the first process ends or a limit is reached.
    fn watch(&mut self, time: Duration, sampled_limit: Option<u64>) -> io::Result<(Ending, Duration)> {
        let mut next_sample = sampled_limit.map_or(Duration::MAX, |_| SAMPLE_INTERVAL);
        loop {
            let wait = time.min(next_sample).saturating_sub(now() - self.child.started);
            let [signalled, harness_gone, has_output, alarmed] = self.wait(wait)?;
            let wall = now() - self.child.started;
            if signalled && let Some(status) = self.reap().0 {
                let ending = if wall > time {
                    Ending::Timeout
                } else if libc::WIFSIGNALED(status) {
                    Ending::Signalled(libc::WTERMSIG(status))
                } else {
                    Ending::Exited(libc::WEXITSTATUS(status))
                };
                return Ok((ending, wall));
            }
            if wall >= next_sample {
                self.sampled_peak = tree::memory_peak(self.sampled_peak);
                // Sampling takes at most a twentieth of the time.
                let cost = now() - self.child.started - wall;
                next_sample = wall + SAMPLE_INTERVAL.max(20 * cost);
            }
            if harness_gone {
                return Ok((Ending::Cancelled, wall));
            } else if alarmed || sampled_limit.is_some_and(|limit| self.sampled_peak > limit) {
                return Ok((Ending::OutOfMemory, wall));
            } else if wall >= time {
                return Ok((Ending::Timeout, wall));
            } else if has_output {
                self.copy_output();
            }
        }
    }

    /// Sleeps until a child has ended, the harness has gone, there is output or memory has run out.
    fn wait(&self, longest: Duration) -> io::Result<[bool; 4]> {
        let requests = io::stdin();
        let sources = [
            Some(self.signals.as_fd()),
            Some(requests.as_fd()),
            self.output_open.then(|| self.child.output.as_fd()),
            self.groups.alarm().map(AsFd::as_fd),
        ];
        let mut polled: Vec<_> =
            sources.iter().flatten().map(|source| PollFd::new(source, PollFlags::IN)).collect();
        // The kernel may overshoot by a thousandth of the wait, so a long one is taken in parts.
        let timeout = Timespec::try_from(longest.min(Duration::from_secs(1))).map_err(io::Error::other)?;
        rustix::io::retry_on_intr(|| poll(&mut polled, Some(&timeout)))?;
        let mut ready = polled.iter().map(|source| !source.revents().is_empty());
        Ok(sources.map(|source| source.is_some() && ready.next() == Some(true)))
    }

    /// The first process's wait status if it has just ended, and whether any descendant is left.
    fn reap(&mut self) -> (Option<i32>, bool) {
        let _ = rustix::io::read(self.signals, &mut self.buffer[..]);
        let (first, mut first_status) = (self.child.id, None);
        let any_left = self.reaped.collect(|child, status| {
            if child == first {
                first_status = Some(status);
            }
        });
        (first_status, any_left)
    }

    /// Returns whether there was any.
    fn copy_output(&mut self) -> bool {
        let read = self.child.output.read(&mut self.buffer);
        self.output_open &= !matches!(read, Ok(0));
        let length = read.unwrap_or(0);
        self.log.push(&self.buffer[..length]);
        length > 0
    }

    fn end_all(&mut self) {
        let give_up = now() + KILL_PATIENCE;
        while self.reap().1 && now() < give_up {
            self.groups.kill();
            tree::descendants().into_iter().for_each(tree::kill);
            let pause = Timespec { tv_sec: 0, tv_nsec: 2_000_000 };
            let _ = poll(&mut [PollFd::new(self.signals, PollFlags::IN)], Some(&pause));
        }
        while self.copy_output() && now() < give_up {}
    }
}
