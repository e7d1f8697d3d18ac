//! Tools in containers.
