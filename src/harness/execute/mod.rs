//! Runs one command under limits and measures it.
