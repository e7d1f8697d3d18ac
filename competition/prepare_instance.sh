#!/bin/sh
# usage: prepare_instance.sh v1 CATEGORY BENCHMARK INSTANCE [COLUMN...]
# Only checks that the instance is known. All the work is left to the timed run.
set -eu
. "$(dirname "$0")/common.sh"

[ $# -ge 4 ] || fail "expected v1, the category, the benchmark and the instance"
[ -x "$arch_run" ] || fail "install_tool.sh has not run"
"$arch_run" list --only "$(instance_name "$3" "$4")" ${catalogue:+--catalogue "$catalogue"}
