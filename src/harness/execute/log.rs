//! A log of bounded size that keeps the start and the end of a tool's output.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

pub struct Log {
    file: File,
    /// What may still go straight to the file, where it can be read while the tool runs.
    head_room: usize,
    tail: VecDeque<u8>,
    tail_capacity: usize,
    dropped: u64,
    error: Option<io::Error>,
}

impl Log {
    pub fn create(path: &Path, limit_bytes: u64) -> io::Result<Self> {
        let half = usize::try_from(limit_bytes / 2).unwrap_or(usize::MAX);
        let file = File::create(path)?;
        Ok(Self {
            file,
            head_room: half,
            tail: VecDeque::new(),
            tail_capacity: half,
            dropped: 0,
            error: None,
        })
    }

    /// Never fails, since the tool must not be held up. [`Self::finish`] reports what went wrong.
    pub fn push(&mut self, bytes: &[u8]) {
        let (head, rest) = bytes.split_at(bytes.len().min(self.head_room));
        self.head_room -= head.len();
        if self.error.is_none() {
            self.error = self.file.write_all(head).err();
        }
        self.tail.extend(rest);
        let excess = self.tail.len().saturating_sub(self.tail_capacity);
        self.tail.drain(..excess);
        self.dropped += excess as u64;
    }

    /// Completes the file, and says whether output was left out.
    pub fn finish(mut self) -> io::Result<bool> {
        if let Some(error) = self.error {
            return Err(error);
        }
        if self.dropped > 0 {
            writeln!(self.file, "\n[arch-run: output truncated, {} bytes left out]", self.dropped)?;
        }
        self.file.write_all(self.tail.make_contiguous())?;
        Ok(self.dropped > 0)
    }
}
