#!/bin/sh
# usage: run_instance.sh v1 CATEGORY BENCHMARK INSTANCE [COLUMN...] RESULT_FILE
set -eu
. "$(dirname "$0")/common.sh"

[ $# -ge 5 ] || fail "expected v1, the category, the benchmark, the instance and the result file"
for result_file do :; done
name=$(instance_name "$3" "$4")
case $4 in *-discrete) discrete=--discrete ;; *) discrete= ;; esac

# The platform ends a run at its own limit, so the verifier must not give up sooner.
status=0
"$arch_run" verify "$name" --timeout 24h $discrete ${catalogue:+--catalogue "$catalogue"} || status=$?
case $status in
    0) result=verified ;;
    1) result=falsified ;;
    3) result=unknown ;;
    *) result=error ;;
esac
printf 'result\n%s\n' "$result" >"$result_file"
