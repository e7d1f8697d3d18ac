#!/bin/sh
dreach=$1 model=$2 result=$3 precision=$4

says() { grep -qE "$1" dreach.log; }
answer() {
    echo "{\"verdict\": \"$1\"${2:+, \"reason\": \"$2\"}}" >"$result"
    exit
}

# dReach bounds the jumps. Prints the most that a path has, or nothing if there is a cycle.
jumps=$(awk '$1 == "{" && $2 == "mode" { mode = $3 + 0; modes++ }
    match($0, /==> @[0-9]+/) { source[++count] = mode; target[count] = substr($0, RSTART + 5, RLENGTH - 5) + 0 }
    END {
        for (round = 0; round < modes; round++)
            for (jump = 1; jump <= count; jump++)
                if (depth[target[jump]] <= depth[source[jump]]) {
                    depth[target[jump]] = depth[source[jump]] + 1
                    if (depth[target[jump]] > most) most = depth[target[jump]]
                }
        if (most < modes) print most + 0
    }' "$model")
# Its SAT holds only up to delta, so without a bound on the jumps neither answer would count.
if [ -z "$jumps" ]; then
    echo '{"verdict": "unknown", "unsupported": true, "reason": "dReach bounds the jumps, and the modes form a cycle"}' >"$result"
    exit
fi

{ "$dreach" -z -k "$jumps" "$model" --precision "$precision" 2>&1; echo "dReach's exit code is $?"; } | tee dreach.log

# A translator or solver that crashed still leads to "all of them are unsat".
says 'Uncaught exception|SMTException|syntax error' && exit 1
says '^For k = .* -- SAT' && answer unknown "the goal is reachable up to the error $precision, which is no counterexample"
says "^dReach's exit code is 52$" || exit 1
while [ "$jumps" -ge 0 ]; do
    says "^For k = $jumps, (dReach tried .* all of them are unsat|there is no feasible path)" ||
        answer unknown "dReach did not rule out runs of $jumps jumps"
    jumps=$((jumps - 1))
done
grep -q 'runs that leave the declared ones are not seen' "$model" &&
    answer unknown "the goal is not reachable within guessed ranges, which runs may leave"
answer safe
