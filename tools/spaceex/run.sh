#!/bin/sh
spaceex=$1 model=$2 config=$3 task=$4 result=$5

says() { grep -qF "$1" spaceex.log; }
answer() {
    seconds=$(sed -n 's/.*Computing reachable states done after \([0-9][0-9.e+-]*\)s.*/\1/p' spaceex.log | tail -n 1)
    echo "{\"verdict\": \"$1\", \"time_s\": ${seconds:-null}${2:+, $2}}" >"$result"
    exit
}

# With a property the output holds only forbidden states. Without one, it can show the first
# measure of the form max(variable), as the second coordinate of each vertex.
measure= variable=
if ! grep -q '^forbidden' "$config"; then
    found=$(sed -n 's/^ *"\([A-Za-z0-9_]*\)": "max(\([A-Za-z0-9_.]*\))",\{0,1\}$/\1 \2/p' "$task" | head -n 1)
    measure=${found% *} variable=${found#* }
fi
sed "${variable:+s/^output-variables = \"*\\([^,\"]*\\).*/output-variables = \"\\1, $variable\"/}" "$config" >run.cfg

{ "$spaceex" -m "$model" -g run.cfg -o reach.gen -vl 2>&1 || echo "SpaceEx failed with exit code $?"; } | tee spaceex.log
says 'SpaceEx failed with exit code' && exit 1

if says 'Forbidden states are reachable.'; then
    answer unknown '"reason": "the over-approximation meets the forbidden set"'
elif ! says 'Found fixpoint after' || says 'without finding fixpoint'; then
    answer unknown '"reason": "SpaceEx found no fixpoint"'
elif says 'Forbidden states are not reachable.'; then
    answer safe
elif grep -q '^forbidden' "$config"; then
    answer unknown '"reason": "SpaceEx gave no verdict"'
fi

# The digits stay as printed, for the referee to allow for. A vertex that is no number voids the bound.
largest=$(awk 'NF == 0 { next }
    NF != 2 || $2 !~ /^-?[0-9]/ { broken = 1 }
    best == "" || $2 + 0 > best + 0 { best = $2 }
    END { if (!broken) print best }' reach.gen)
[ -n "$measure" ] && [ -n "$largest" ] && answer enclosed "\"measures\": {\"$measure\": $largest}"
answer enclosed
