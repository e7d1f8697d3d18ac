//! Adapters: the command for a task, and the outcome from its output.
