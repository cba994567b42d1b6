#!/usr/bin/env bash
# Packages the crates, unpacks them outside the checkout, and builds the command from them alone.
# It must then run a shipped pipeline. With --check they need only hold every file that the checkout's build read.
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
    (cd "$checkout" && cargo build --quiet --workspace --bin lithoray)
    # Cargo lists those files in make's syntax, which escapes spaces as `read` expects.
    read -a words <"$CARGO_TARGET_DIR/debug/lithoray.d"
    for file in "${words[@]:1}"; do
        file="$(realpath --no-symlinks --relative-to "$checkout" "$file")"
        crate="$(cut -d/ -f1,2 <<<"$file")"
        if [[ -f "$checkout/$crate/Cargo.toml" ]]; then
            packed=(lithoray-"${crate#crates/}"-[0-9]*/"${file#"$crate"/}")
        else
            packed=(lithoray-[0-9]*/"$file")
        fi
        [[ -f "${packed[0]}" ]] || { echo "No package holds $file" >&2; exit 1; }
    done
    exit
fi
cargo build "${package[@]}"
"$CARGO_TARGET_DIR/debug/lithoray" init --pipeline synthetic
"$CARGO_TARGET_DIR/debug/lithoray" run synthetic.toml --cache cache
test -s out/synthetic/report.html
