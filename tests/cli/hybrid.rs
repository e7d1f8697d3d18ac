//! `verify` on hybrid models.
