#!/bin/sh
# Finds the error of a small example in both data models, and replays each suite on a plain build.
set -eu
top=$(cd "$(dirname "$0")" && pwd)
output=$(mktemp -d)
trap 'rm -rf "$output"' EXIT

"$top/bin/seltzer" --version
# The example is our own, so any kernel will do.
for model in ILP32 LP64; do
    set -- "$top/examples/lift.yml" --property error --data-model "$model" --contained
    "$top/bin/seltzer" run "$@" --time-limit 30s --output "$output"
    "$top/bin/seltzer" validate "$@" "$output/test-suite.zip" | grep '^Error: *reached'
done
echo "The smoke test passed."
