//! Modes and jumps of a network, composed on demand.
