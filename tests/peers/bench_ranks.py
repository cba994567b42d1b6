"""The memory and the traffic of each MPI rank, on 1.7 million rays. Builds with `--features mpi`."""

import json
import os
import shutil
import subprocess

import numpy as np
import pandas as pd

from bench_scale import GIGABYTE, write_survey
from harness import CHECKOUT, Sandbox, check, note

MPIRUN = ["mpirun", "--oversubscribe", "--bind-to", "none", "--mca", "btl", "self,vader"]
AS_ANY_USER = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def build(sandbox: Sandbox) -> str:
    """A binary with MPI, beside the usual one and not in its place."""
    if "LITHORAY_MPI_BIN" in os.environ:
        return os.environ["LITHORAY_MPI_BIN"]
    options = ["--quiet", "--locked", "--features", "mpi", "--target-dir", CHECKOUT / "target/mpi"]
    subprocess.run(["cargo", "install", *options, "--path", CHECKOUT, "--root", sandbox.path], check=True)
    return str(sandbox.path / "bin/lithoray")


def main() -> None:
    if shutil.which("mpirun") is None:
        return note("skipped: mpirun is not installed")
    with Sandbox() as sandbox:
        binary, experiment, models = build(sandbox), write_survey(sandbox, 400), []
        for ranks in (1, 2, 4):
            sandbox.forget()
            peaks = sandbox.write("peaks", "")
            each = ["time", "-a", "-o", peaks, "-f", "%M", binary, "invert", experiment, "--threads", "1", "--quiet"]
            command = [*MPIRUN, "-n", str(ranks), *each, "--set", "invert.iterations=5", "--cache", "cache"]
            environment = os.environ | AS_ANY_USER
            subprocess.run(
                [*command, "--out", "out"], cwd=sandbox.path, env=environment, check=True, capture_output=True
            )
            sizes = ", ".join(
                f"{int(size) * 1024 / GIGABYTE:.2f}" for size in sorted(peaks.read_text().split(), key=int)
            )
            solve = json.loads((sandbox.path / "out/summary.json").read_text())["invert"]
            note(f"{ranks} ranks of one thread: {sizes} GB; {solve['exchanged_bytes'] / 1e6:.0f} MB in 5 iterations")
            models.append(pd.read_csv(sandbox.path / "out/model.csv", usecols=["ds"]).ds.to_numpy())
            check(np.linalg.norm(models[-1] - models[0]) < 1e-8 * np.linalg.norm(models[0]), "the models agree")


if __name__ == "__main__":
    main()
