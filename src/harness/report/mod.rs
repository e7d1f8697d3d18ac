//! Tables of stored results.
