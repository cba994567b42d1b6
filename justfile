# The usual work in a checkout. Flags after a recipe's arguments go to lithoray.

set positional-arguments

lithoray := "cargo run --release --quiet --"

# List the recipes
default:
    @just --list

# Run pipelines/NAME.toml, stage by stage
pipeline name *flags:
    #!/usr/bin/env sh
    set -eu
    file="pipelines/$1.toml"; shift
    for stage in import raytrace matrix-build invert resolution errors; do
        {{ lithoray }} "$stage" "$file" --brief "$@"
    done
    echo
    {{ lithoray }} report "$file" "$@"

# Run only the invert stage with a new λ, on the cached matrix
invert name lambda *flags:
    @file="pipelines/$1.toml"; lambda="$2"; shift 2; {{ lithoray }} invert "$file" --lambda "$lambda" "$@"

# Solve for many values of λ at once
sweep name *flags:
    @file="pipelines/$1.toml"; shift; {{ lithoray }} sweep "$file" "$@"

# Download a public data set, or the sets of a pipeline, into data/
fetch *names:
    @{{ lithoray }} fetch "$@"

# Check the formatting, lint, and run the tests
check:
    cargo fmt --all --check
    cargo clippy --workspace --all-targets -- -D warnings
    cargo test --workspace

# Time lithoray beside its peers: all benchmarks, or those named, such as `lsqr`
bench *names:
    #!/usr/bin/env sh
    set -eu
    cargo build --release
    peers="$(mktemp -d)"
    trap 'rm -r "$peers"' EXIT
    python3 -m venv "$peers"
    "$peers/bin/pip" install --quiet -r tests/peers/requirements.txt
    "$peers/bin/python" tests/peers/run.py "$@"
