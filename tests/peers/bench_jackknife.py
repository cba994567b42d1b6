"""The 30-fold jackknife on Dobróka's 60,000 rays, against a loop of SciPy's lsqr.

SciPy is timed on its 30 solves alone, with each fold's matrix ready in memory; lithoray on its errors
stage, which also keeps the finished folds on disk. lithoray runs with its default tolerance, at which it
solves for each fold's shift to about three digits. SciPy gets the looser tolerance that does as much.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import lsqr

from harness import Sandbox, check, compare, note, settings, timed
from objective import penalty_rows, weighted_system

FOLDS = 30
LAMBDA = 100
DAMPING = 0.2
TOLERANCE = 1e-6
STOPPED = 40
FLAGS = settings(
    {
        "synthetic.outliers": 0,
        "invert.robust": "none",
        "invert.lambda": LAMBDA,
        "invert.damping": DAMPING,
        "errors.method": "jackknife",
        "errors.folds": FOLDS,
    }
)


def main() -> None:
    with Sandbox() as sandbox:
        experiment = sandbox.pipeline("dobroka")
        b, data = weighted_system(sandbox.run("export", experiment, *FLAGS).folder)
        rough = LAMBDA * penalty_rows(100, 100)
        fold_of = np.random.default_rng(1).permutation(len(data)) % FOLDS
        models: list[NDArray[np.float64]] = []

        def solve(kept: NDArray[np.bool_], tolerance: float = TOLERANCE, iterations: int | None = None) -> float:
            a, t = sparse.vstack([b[kept], rough], format="csr"), np.pad(data[kept], (0, rough.shape[0]))
            limits = {"atol": tolerance, "btol": tolerance, "conlim": 0, "iter_lim": iterations}
            return timed(lambda: models.append(lsqr(a, t, damp=LAMBDA * DAMPING, **limits)[0]))

        def theirs() -> float:
            return sum(solve(fold_of != fold) for fold in range(FOLDS))

        def ours(*flags: str) -> float:
            sandbox.forget("errors")
            return sandbox.run("errors", experiment, *FLAGS, *flags).stage_seconds("errors")

        compare(
            f"30-fold jackknife of {STOPPED} iterations",
            "SciPy",
            lambda: sum(solve(fold_of != fold, 0, STOPPED) for fold in range(FOLDS)),
            lambda: ours(*settings({"invert.iterations": STOPPED, "invert.tolerance": 0})),
            15,
            rounds=1,
        )
        models.clear()

        # SciPy's side is itself a sum of 30 timings.
        compare(
            "30-fold jackknife", "SciPy", theirs, lambda: float(np.median([ours() for _ in range(3)])), 15, rounds=1
        )
        found = pd.read_csv(sandbox.path / "out/model.csv")
        tight = sandbox.run("errors", experiment, *FLAGS, "--set", "invert.tolerance=1e-11", out="tight")
        shortfall = np.max(abs(found.std_error / pd.read_csv(tight.folder / "model.csv").std_error - 1))
        expected = np.sqrt(FOLDS - 1) * np.std(models, axis=0)
        solve(fold_of >= 0)

    # The two sides deal different folds, so the errors of a cell differ by about 1 / √29.
    difference = np.linalg.norm(models[-1] - found.ds) / np.linalg.norm(found.ds)
    ratios = np.log(found.std_error / expected)
    note(f"  models differ by {difference:.1e}; errors by {ratios.mean():.1%} on average, {ratios.std():.0%} in a cell")
    note(f"  a tolerance of 1e-11 changes no error by more than {shortfall:.2%}")
    check(shortfall < 0.01, "the folds have converged")
    check(difference < 1e-3, "the models agree")
    check(abs(ratios.mean()) < 0.03 and ratios.std() < 0.22, "the errors agree")


if __name__ == "__main__":
    main()
