//! The files of a run: its manifest and its records.
