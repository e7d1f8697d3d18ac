//! Judges what a tool claimed.
