//! The benchmarks and instances of `benchmarks.toml`.
