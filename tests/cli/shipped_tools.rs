//! The adapters under `tools/`.
