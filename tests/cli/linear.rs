//! `verify` on continuous linear models.
