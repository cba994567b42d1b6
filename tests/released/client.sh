#!/usr/bin/env bash
# Compiles the command of release 5d690ca, which uses the stages' public items, against today's crates.
set -euo pipefail
checkout="$(realpath "$(dirname "$0")/../..")"
client="$checkout/target/released-client"
rm -rf "$client"
mkdir -p "$client"
tar -xzf "$checkout/tests/released/5d690ca/client.tar.gz" -C "$client"
cp "$checkout/Cargo.lock" "$client"
sed -i -e "/package = \"lithoray-/s|path = \"crates/|path = \"$checkout/crates/|" \
    -e '/^members = /d' -e '/^\[\[test\]\]/,/^$/d' -e '/^\[profile\./,$d' "$client/Cargo.toml"
sed -n '/^\[profile\./,$p' "$checkout/Cargo.toml" | grep -v '^lithoray-\(pipeline\|nonlinear\)' >>"$client/Cargo.toml"
cargo check --manifest-path "$client/Cargo.toml" --target-dir "$checkout/target"
