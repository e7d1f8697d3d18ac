#!/bin/sh
# usage: install_tool.sh v1
# Puts the executable into bin/ and downloads the benchmarks' third-party models.
# ARCH_RUN_BINARY names an executable to take; without it, this repository is built with Cargo.
set -eu
. "$(dirname "$0")/common.sh"

mkdir -p "$here/bin"
if [ -n "${ARCH_RUN_BINARY:-}" ]; then
    cp "$ARCH_RUN_BINARY" "$arch_run"
elif command -v cargo >/dev/null; then
    cargo build --release --locked --manifest-path "$here/../Cargo.toml" --target-dir "$here/../target"
    cp "$here/../target/release/arch-run" "$arch_run"
else
    fail "there is no cargo; submit a base image with Rust, such as rust:1.95, or set ARCH_RUN_BINARY"
fi
"$arch_run" --version
"$arch_run" data fetch || echo "the instances that need third-party models will fail; the others run" >&2
