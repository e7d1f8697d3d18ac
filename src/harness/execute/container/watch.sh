# The first process of every container. It needs only a POSIX shell. It starts the tool when the harness
# says so and reports the end on standard error, so that the container's own start-up is not measured.
# Arguments: the tool's standard input, the number of words that prepare, those words, the tool's words.

arch_run_cpu="cpu.stat cpuacct/cpuacct.usage"
arch_run_memory="memory.current memory.peak memory.events
    memory/memory.usage_in_bytes memory/memory.max_usage_in_bytes memory/memory.oom_control"

arch_run_say() { echo "@arch-run $*" >&2; }

arch_run_figures() {
    for arch_run_file do
        [ -r "/sys/fs/cgroup/$arch_run_file" ] || continue
        while read -r arch_run_line; do
            arch_run_say figure "${arch_run_file#*/} $arch_run_line"
        done <"/sys/fs/cgroup/$arch_run_file"
    done
}

# Runs the first $arch_run_count arguments.
arch_run_prepare() {
    arch_run_index=0
    for arch_run_word do
        [ "$arch_run_index" -eq 0 ] && set --
        [ "$arch_run_index" -lt "$arch_run_count" ] && set -- "$@" "$arch_run_word"
        arch_run_index=$((arch_run_index + 1))
    done
    exec "$@"
}

arch_run_input=$1
arch_run_count=$2
shift 2
ulimit -c 0
if [ "$arch_run_count" -gt 0 ]; then
    (arch_run_prepare "$@") </dev/null 2>&1 || { arch_run_say unprepared $?; exit; }
    shift "$arch_run_count"
fi
arch_run_figures $arch_run_memory

# The harness times a few round trips, and then says "go".
while arch_run_say ready; read -r arch_run_line || exit; [ "$arch_run_line" != go ]; do :; done

# Another line, or the harness's death, ends every process but this one.
exec 3<&0
{ read -r arch_run_line <&3; kill -9 -1; } 2>/dev/null &
arch_run_figures $arch_run_cpu
(exec "$@" <"$arch_run_input" 3<&-) 2>&1
arch_run_say end $?
kill -9 -1 2>/dev/null
arch_run_figures $arch_run_cpu $arch_run_memory
