"""Runs the benchmarks and checks of this folder in turn: all, or those whose names are given."""

import os
import subprocess
import sys
from pathlib import Path

from harness import BINARY, DATA, THREADS, check, note

SETS = ["alps", "calaveras", "hengill", "hengill-auto", "koenigsee"]
# With its AVX-512 kernels and two threads, the OpenBLAS of SciPy 1.17 crashes in dpotrf at this size.
# Its idle threads would take the cores from those of MKL.
WORKAROUNDS = {"exact": {"OPENBLAS_CORETYPE": "Haswell"}, "converged": {"OPENBLAS_NUM_THREADS": "1"}}


def main(names: list[str]) -> None:
    folder = Path(__file__).parent
    scripts = {path.stem.split("_", 1)[1]: path for path in sorted(folder.glob("*_*.py"))}
    check(set(names) <= set(scripts), f"the names are {', '.join(scripts)}")
    if "LITHORAY_DATA_MIRROR" not in os.environ:
        subprocess.run([BINARY, "fetch", "--quiet", "--into", DATA, *SETS], check=True)
    # The peers get as many threads as lithoray, and the kernels that their libraries choose themselves.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
    environment |= {"OPENBLAS_NUM_THREADS": str(THREADS), "OMP_NUM_THREADS": str(THREADS)}
    failed = []
    for name in names or scripts:
        note(f"== {name}")
        variables = environment | WORKAROUNDS.get(name, {})
        if subprocess.run([sys.executable, scripts[name]], env=variables, check=False).returncode != 0:
            failed.append(name)
    check(not failed, ", ".join(failed))


if __name__ == "__main__":
    main(sys.argv[1:])
