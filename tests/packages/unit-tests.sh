#!/usr/bin/env bash
# Refuses unit tests that would never run. An optimised crate sets `test = false` and is tested from
# its folder `tests`, so that it is compiled once.
set -euo pipefail
cd "$(dirname "$0")/../.."

for manifest in crates/*/Cargo.toml; do
    if grep -qx 'test = false' "$manifest" && grep -rnE 'cfg\(.*\btest\b|#\[test\]' "$(dirname "$manifest")/src"; then
        echo "These tests never run, for $manifest has test = false." >&2
        exit 1
    fi
done
