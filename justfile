# The usual work in a checkout. Flags after a recipe's arguments go to lithoray.

set positional-arguments

# LITHORAY_BIN names a binary to use in place of the checkout's release build.
lithoray := env("LITHORAY_BIN", "cargo run --release --quiet --")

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
    tests/packages/unit-tests.sh
    cargo clippy --workspace --all-targets -- -D warnings
    cargo test --workspace

# Run the slow studies: all, or those whose names hold this word
studies *word:
    cargo test --workspace --tests -- --ignored --nocapture "$@"

# Lint the report's scripts, and test the report in Chromium, which must be on PATH
check-browser: browser-tools binary
    cd tests/browser && npm run lint && LITHORAY_BIN="${LITHORAY_BIN:-../../target/debug/lithoray}" npm test

# Lint the Python code, and test the package from a wheel in the dev profile
check-python: python-tools wheel
    #!/usr/bin/env sh
    set -eu
    export PATH="$PWD/target/python/bin:$PATH"
    ruff check crates/python tests/peers
    ruff format --check crates/python tests/peers
    pip uninstall --quiet --yes lithoray
    pip install --quiet --no-compile target/python/wheel/*.whl
    mypy
    python -m mypy.stubtest --mypy-config-file pyproject.toml lithoray._native
    pytest

[private]
browser-tools:
    cd tests/browser && npm ci

[private]
python-tools:
    python3 -m venv target/python
    target/python/bin/pip install --quiet 'pip>=25.1'
    target/python/bin/pip install --quiet --no-compile --group dev

# As part of the workspace, the binary reuses all that was compiled for the tests.
[private]
binary:
    cargo build --workspace --bin lithoray

[private]
wheel:
    rm -rf target/python/wheel
    PATH="$PWD/target/python/bin:$PATH" maturin build --locked --profile dev --out target/python/wheel

# Build the crates, the wheel, the source distribution and an archive of the binary, in dist/
dist:
    #!/usr/bin/env sh
    set -eu
    scratch="$(mktemp -d)"
    trap 'rm -r "$scratch"' EXIT
    python3 -m venv target/python
    export PATH="$PWD/target/python/bin:$PATH"
    pip install --quiet maturin
    rm -rf dist
    maturin sdist --out dist
    maturin build --locked --release --strip --out dist
    cargo package --locked --workspace --exclude lithoray-python --no-verify --allow-dirty --target-dir "$scratch"
    cp "$scratch"/package/*.crate dist
    # As part of the workspace, the binary reuses all that was compiled for the wheel.
    cargo build --locked --release --workspace --bin lithoray
    binary="${CARGO_TARGET_DIR:-target}/release/lithoray"
    name="$("$binary" --version | tr ' ' -)-$(rustc --print host-tuple)"
    mkdir "$scratch/$name"
    cp "$binary" README.md LICENSE-* crates/plot/assets/font/OFL.txt "$scratch/$name"
    cp crates/report/assets/coast/LICENSE "$scratch/$name/LICENSE-COASTLINES"
    tar -czf "dist/$name.tar.gz" -C "$scratch" "$name"
    ls dist

# Time lithoray beside its peers: all benchmarks, or those named, such as `lsqr`
bench *names:
    #!/usr/bin/env sh
    set -eu
    cargo build --release --workspace
    peers="$(mktemp -d)"
    trap 'rm -r "$peers"' EXIT
    python3 -m venv "$peers"
    "$peers/bin/pip" install --quiet -r tests/peers/requirements.txt .
    "$peers/bin/python" tests/peers/run.py "$@"
