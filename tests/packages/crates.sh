#!/usr/bin/env bash
# Packages the crates, unpacks them outside the checkout, and builds the command from them alone.
# It must then run a shipped pipeline. With --check they are only compiled as far as `cargo check` goes.
set -euo pipefail
checkout="$(realpath "$(dirname "$0")/../..")"
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$checkout/target}"
scratch="$(mktemp -d)"
trap 'rm -r "$scratch"' EXIT

cd "$checkout"
cargo package --quiet --workspace --exclude lithoray-python --no-verify --allow-dirty --target-dir "$scratch/packed"
cd "$scratch"
echo "[patch.crates-io]" >patch.toml
for archive in packed/package/*.crate; do
    folder="$(basename "$archive" .crate)"
    # With the archive's own dates, cargo would take an earlier build for this one.
    tar --touch -xzf "$archive"
    [[ -s "$folder/LICENSE-MIT" && -s "$folder/LICENSE-APACHE" ]] || { echo "$folder has no licence" >&2; exit 1; }
    [[ "${folder%-*}" == lithoray ]] || echo "${folder%-*}.path = '$scratch/$folder'" >>patch.toml
done
package=(--config patch.toml --manifest-path lithoray-[0-9]*/Cargo.toml)
if [[ "${1:-}" == --check ]]; then
    cargo check "${package[@]}"
    exit
fi
cargo build "${package[@]}"
"$CARGO_TARGET_DIR/debug/lithoray" init --pipeline synthetic
"$CARGO_TARGET_DIR/debug/lithoray" run synthetic.toml --cache cache
test -s out/synthetic/report.html
