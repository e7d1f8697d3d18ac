//! The conversation with `watch.sh` in a started container.

use std::collections::HashMap;
use std::time::Duration;

use bollard::container::{AttachContainerResults, LogOutput};
use futures_util::StreamExt;
use tokio::io::AsyncWriteExt;
use tokio::time::{Instant, timeout_at};

use super::super::log::Log;
use super::super::{Ending, Job, PREPARATION_TIME, Usage};

/// How long the script gets for a step of its own.
const PATIENCE: Duration = Duration::from_secs(10);
const ROUND_TRIPS: usize = 5;

/// The container's command, which runs the job's.
pub fn command(job: &Job) -> Vec<String> {
    let input = job.stdin.as_deref().unwrap_or("/dev/null");
    let start = ["sh", "-c", include_str!("watch.sh"), "arch-run", input, &job.prepare.len().to_string()];
    start.map(str::to_owned).into_iter().chain(job.prepare.iter().chain(&job.command).cloned()).collect()
}

pub struct Session<'a> {
    streams: AttachContainerResults,
    log: &'a mut Log,
    /// Standard error that has not been acted on yet.
    unread: Vec<u8>,
    /// Values from the container's cgroup by file and key: before the tool ran, and after.
    figures: HashMap<String, Vec<u64>>,
}

enum Event {
    Ready,
    Unprepared(Ending),
    End(Ending),
    Closed,
    Late,
}

impl<'a> Session<'a> {
    pub fn new(streams: AttachContainerResults, log: &'a mut Log) -> Self {
        Self { streams, log, unread: Vec::new(), figures: HashMap::new() }
    }

    /// Lets the tool run. `out_of_memory` completes when the engine reports a kill for that reason.
    pub async fn measure(
        mut self,
        time: Duration,
        out_of_memory: impl Future<Output = ()>,
    ) -> (Ending, Usage) {
        // The time until the end is reported includes one trip there and back, which is not the tool's.
        let started = match self.round_trip().await {
            Ok(round_trip) => Instant::now() + round_trip,
            Err(ending) => return (ending, Usage::default()),
        };
        self.send(b"go\n").await;
        let (mut ending, has_ended) = tokio::select! {
            event = self.next(started + time) => match event {
                Event::End(ending) => (ending, true),
                Event::Late => (Ending::Timeout, false),
                _ => (lost(), false),
            },
            () = out_of_memory => (Ending::OutOfMemory, false),
        };
        let wall = started.elapsed();
        if !has_ended {
            self.send(b"\n").await;
        }
        let deadline = Instant::now() + PATIENCE;
        while !matches!(self.next(deadline).await, Event::Closed | Event::Late) {}

        let growth = |from: &str, to: &str| {
            Some(self.figures.get(to)?.get(1)?.saturating_sub(self.figures.get(from)?[0]))
        };
        let cpu = growth("cpuacct.usage", "cpuacct.usage")
            .map(Duration::from_nanos)
            .or_else(|| growth("cpu.stat usage_usec", "cpu.stat usage_usec").map(Duration::from_micros));
        // What the container held before the tool began is not the tool's.
        let memory_bytes = growth("memory.usage_in_bytes", "memory.max_usage_in_bytes")
            .or_else(|| growth("memory.current", "memory.peak"));
        if ["memory.oom_control oom_kill", "memory.events oom_kill"]
            .iter()
            .any(|key| growth(key, key) > Some(0))
        {
            ending = Ending::OutOfMemory;
        }
        (ending, Usage { wall: Some(wall), cpu, memory_bytes })
    }

    /// Sits out the preparation. Returns the least time in which the script answers a line.
    async fn round_trip(&mut self) -> Result<Duration, Ending> {
        match self.next(Instant::now() + PREPARATION_TIME).await {
            Event::Ready => {}
            Event::Unprepared(ending) => {
                self.next(Instant::now() + PATIENCE).await;
                return Err(ending.of_preparation().unwrap_or_else(lost));
            }
            Event::Late => return Err(Ending::Timeout.of_preparation().unwrap_or_else(lost)),
            _ => return Err(lost()),
        }
        let mut least = Duration::MAX;
        for _ in 0..ROUND_TRIPS {
            let sent = Instant::now();
            self.send(b"\n").await;
            let Event::Ready = self.next(sent + PATIENCE).await else { return Err(lost()) };
            least = least.min(sent.elapsed());
        }
        Ok(least)
    }

    async fn send(&mut self, line: &[u8]) {
        // If the container has gone, the next read says so.
        let _ = self.streams.input.write_all(line).await;
        let _ = self.streams.input.flush().await;
    }

    /// Logs output and notes figures until the script reports a step.
    async fn next(&mut self, deadline: Instant) -> Event {
        loop {
            while let Some(end) = self.unread.iter().position(|byte| *byte == b'\n') {
                let line: Vec<u8> = self.unread.drain(..=end).collect();
                if let Some(event) = self.interpret(&line) {
                    return event;
                }
            }
            // A flood of output is always ready, and would keep the timer from being looked at.
            if Instant::now() >= deadline {
                return Event::Late;
            }
            match timeout_at(deadline, self.streams.output.next()).await {
                Ok(Some(Ok(LogOutput::StdErr { message }))) => self.unread.extend_from_slice(&message),
                Ok(Some(Ok(output))) => self.log.push(output.as_ref()),
                Ok(_) => return Event::Closed,
                Err(_) => return Event::Late,
            }
        }
    }

    fn interpret(&mut self, line: &[u8]) -> Option<Event> {
        let text = String::from_utf8_lossy(line);
        let Some(message) = text.trim_end().strip_prefix("@arch-run ") else {
            self.log.push(line);
            return None;
        };
        match message.split_once(' ').unwrap_or((message, "")) {
            ("ready", _) => Some(Event::Ready),
            ("unprepared", code) => Some(Event::Unprepared(shell_ending(code.parse().ok()?))),
            ("end", code) => Some(Event::End(shell_ending(code.parse().ok()?))),
            ("figure", figure) => {
                let (key, value) = figure.rsplit_once(' ')?;
                let value = value.parse().ok()?;
                self.figures.entry(key.to_owned()).or_default().push(value);
                None
            }
            _ => None,
        }
    }
}

fn shell_ending(code: i32) -> Ending {
    if (129..=192).contains(&code) { Ending::Signalled(code - 128) } else { Ending::Exited(code) }
}

fn lost() -> Ending {
    Ending::Broken("the container stopped, or the connection to its engine broke".to_owned())
}
