"""A sweep of 32 λ on Dobróka's 60,000 rays, against a loop of SciPy's lsqr to the same tolerance.

SciPy is timed on its solves alone, with the matrix in memory; lithoray on its sweep stage, which also
finds each model's misfit and roughness, and stores the models.
"""

import numpy as np
import pandas as pd
import scipy.sparse as sparse
from numpy.typing import NDArray
from scipy.sparse.linalg import lsqr

from harness import Sandbox, check, compare, note, settings, timed
from objective import penalty_rows, weighted_system

SIDE = 100
TOLERANCE = 1e-6
SET_I = {"synthetic.outliers": 0, "invert.robust": "none", "invert.tolerance": TOLERANCE}


def race(
    sandbox: Sandbox, b: sparse.csr_array, t: NDArray[np.float64], smoothing: float, ends: tuple[float, float]
) -> None:
    work, damping, target = ("with smoothing", 0.2, 12) if smoothing else ("with damping alone", 1.0, 30)
    sweep = {"sweep.from": ends[0], "sweep.to": ends[1], "sweep.count": 32, "sweep.validation": "none"}
    flags = settings(SET_I | sweep | {"invert.damping": damping, "invert.smoothing": smoothing})
    lambdas, rough = np.geomspace(*ends, 32), penalty_rows(SIDE, SIDE)
    models: list[NDArray[np.float64]] = []
    iterations: list[int] = []

    def solve(a: sparse.csr_array, damp: float) -> None:
        data = np.pad(t, (0, a.shape[0] - len(t)))
        x, _, count, *_ = lsqr(a, data, damp=damp, atol=TOLERANCE, btol=TOLERANCE, conlim=0, iter_lim=2000)
        models.append(x)
        iterations.append(count)

    def theirs() -> float:
        seconds = 0.0
        for value in lambdas:
            a = sparse.vstack([b, value * smoothing * rough], format="csr") if smoothing else b
            seconds += timed(lambda a=a, value=value: solve(a, value * damping))
        return seconds

    def ours() -> float:
        sandbox.forget("sweep")
        return sandbox.run("sweep", "dobroka.toml", *flags, out="swept").stage_seconds("sweep")

    # SciPy's side is itself a sum of 32 timings, and takes half a minute.
    compare(f"32 λ {work}", "SciPy", theirs, lambda: float(np.median([ours() for _ in range(3)])), target, rounds=1)
    table, found = (pd.read_csv(sandbox.path / "swept" / name) for name in ("sweep.csv", "sweep_models.csv"))
    check(np.allclose(table["lambda"], lambdas) and (table["stop"] == "converged").all(), "all 32 solves converge")
    errors = [
        np.linalg.norm(found[name] - x) / np.linalg.norm(x) for name, x in zip(table["model"], models, strict=True)
    ]
    note(f"  SciPy takes {sum(iterations)} iterations in all; the models differ by {max(errors):.1e} at most")
    check(max(errors) < 1e-3, "the models agree")


def main() -> None:
    with Sandbox() as sandbox:
        sandbox.pipeline("dobroka")
        folder = sandbox.run("export", "dobroka.toml", *settings(SET_I), "--lambda", 1000).folder
        b, t = weighted_system(folder)
        # Each range spans two decades, and holds the λ that "auto" chooses.
        race(sandbox, b, t, 0.0, (30.0, 3000.0))
        race(sandbox, b, t, 1.0, (10.0, 1000.0))


if __name__ == "__main__":
    main()
