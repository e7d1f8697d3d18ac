#!/bin/sh
instance=$1 model=$2 config=$3 result=$4
echo "analysing $instance"

# Replace this line with your tool. It must write JSON to "$result", of which only the verdict is needed:
#   {"verdict": "safe", "time_s": 0.25, "measures": {"max_v": 71.61}}
# Say "safe" only for a proof, "unsafe" only for a real run into the forbidden set, "enclosed" if there
# is no property and your bounds hold, and "unknown" otherwise.
exec "$ARCH_RUN" verify "$model" --config "$config" ${STEP:+--step "$STEP"} --output "$result"
