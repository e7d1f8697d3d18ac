//! Witnesses as JSON.
