#!/usr/bin/env bash
# Installs the Python package in a new virtual environment outside the checkout, and tests it there.
#
#   tests/packages/python.sh SOURCE [arguments of pytest]
#
# SOURCE is a wheel, a source distribution, or a URL such as git+file://$PWD.
set -euo pipefail
checkout="$(realpath "$(dirname "$0")/../..")"
scratch="$(mktemp -d)"
trap 'rm -r "$scratch"' EXIT

python3 -m venv "$scratch/python"
"$scratch/python/bin/pip" install --quiet --no-compile "$1" obspy pytest
cd "$scratch"
python/bin/pytest -p no:cacheprovider "$checkout/crates/python/tests" "${@:2}"
