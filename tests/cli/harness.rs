//! `measure_all`.
