# Read by the platform's three scripts, with their arguments.

fail() {
    echo "${0##*/}: $1" >&2
    exit 2
}

[ "${1:-}" = v1 ] || fail "this entry knows the interface v1, not '${1:-}'"
here=$(cd "$(dirname "$0")" && pwd)
arch_run=$here/bin/arch-run

# A benchmark repository may bring a catalogue of its own.
catalogue=${BENCHMARKS_DIR:+$BENCHMARKS_DIR/benchmarks.toml}
[ -f "$catalogue" ] || catalogue=

# The catalogue's name for a benchmark and an instance, as the competition's entries spell them.
instance_name() {
    benchmark=$(printf %s "$1" | tr -d ' ' | tr 'a-z_' 'A-Z-')
    instance=$(printf %s "${2%-discrete}" | tr -d ' ' | tr 'a-z_' 'A-Z-')
    case $instance in
        '') echo "$benchmark" ;;
        NA0[0-9] | [AU]0[0-9]) echo "SR$instance" ;;
        BRKP01) echo BRKNP01 ;;
        GRBX0[0-9]) echo "$instance-MES01" ;;
        "$benchmark"*) echo "$instance" ;;
        # A benchmark such as PLAD01 or LALO20 is the first half of the name.
        *) case $benchmark in *[A-Z][0-9][0-9]) echo "$benchmark-$instance" ;; *) echo "$instance" ;; esac ;;
    esac
}
