#!/bin/sh
model=$1 config=$2 result=$3 seconds=$4 cores=$5 step=$6
exec /usr/local/bin/arch-run verify "$model" --config "$config" --output "$result" \
    --timeout "${seconds}s" --cores "$cores" ${step:+--step "$step"}
