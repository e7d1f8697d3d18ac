//! The problem that a command is about: a catalogue instance or SpaceEx files.
