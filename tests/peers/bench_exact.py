"""The exact resolution and errors of 16,000 cells, beside LAPACK's dpotrf and dpotri; and probing beside both.

LAPACK is timed on those two calls alone. lithoray is timed on the stages resolution and errors, which
also form the normal matrix, and find every cell's spread and every pick's leverage.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack

from harness import Run, Sandbox, check, compare, note, settings, timed
from objective import penalty_rows, weighted_system

SHAPE = (40, 40, 10)
DAMPING = 0.2
GIGABYTE = 1e9


def invert_in_place(h: NDArray[np.float64]) -> None:
    """Leaves the lower half of the inverse."""
    for routine in (lambda: lapack.dpotrf(h, 1, 0, 1), lambda: lapack.dpotri(h, 1, 1)):
        result, status = routine()
        check(status == 0 and np.shares_memory(result, h), "LAPACK inverts the matrix in place")


def check_exact(found: pd.DataFrame, inverse: NDArray[np.float64], b: sparse.csr_array) -> None:
    def column(j: int) -> NDArray[np.float64]:
        return np.concatenate([inverse[j, :j], inverse[j:, j]])

    # With h = H⁻¹ e, the resolution is (B h)·(B e) and the variance |B h|².
    by_column, resolution, error = b.T.tocsr(), [], []
    for first in range(0, len(found), 200):
        images = b @ np.column_stack([column(j) for j in range(first, first + 200)])
        resolution.extend(by_column[first : first + 200].multiply(images.T).sum(axis=1))
        error.extend(np.linalg.norm(images, axis=0))
    expected = {"resolution": resolution, "std_error": error, "posterior_error": np.sqrt(inverse.diagonal())}
    for name, values in expected.items():
        difference = np.max(abs(found[name] - values)) / np.max(values)
        note(f"  {name} differs by at most {difference:.1e} of its largest value")
        check(difference < 1e-6, f"{name} agrees")


def check_probing(run: Run, exact: pd.DataFrame) -> None:
    probed, covered = pd.read_csv(run.folder / "model.csv"), exact.hits > 0
    miss, own = (
        np.sqrt(np.mean(x[covered] ** 2)) for x in (probed.resolution - exact.resolution, probed.resolution_error)
    )
    note(
        f"  stochastic: {run.stage_seconds('resolution'):.1f} s, and within {miss:.4f} RMS over the {covered.sum()} "
        f"covered cells (target 0.03; its own estimate {own:.4f})"
    )
    check(miss < 0.03, "probing is within 0.03 RMS")


def main() -> None:
    with Sandbox() as sandbox:
        experiment = sandbox.pipeline("st-helens-synthetic")
        exported = sandbox.run("export", experiment)
        b, rough = weighted_system(exported.folder)[0], penalty_rows(*SHAPE)
        penalty = DAMPING**2 * sparse.eye_array(b.shape[1]) + rough.T @ rough
        h = (b.T @ b + exported.summary["invert"]["lambda"] ** 2 * penalty).toarray(order="F")
        flags = ["--set", "errors=default", *settings({"resolution.methods": ["exact"], "errors.method": "covariance"})]
        runs: list[Run] = []

        def ours() -> float:
            runs.extend(sandbox.run(stage, experiment, *flags) for stage in ("resolution", "errors"))
            return runs[0].stage_seconds("resolution") + runs[1].stage_seconds("errors")

        work = f"Exact resolution and errors, {len(h)} cells"
        compare(work, "dpotrf and dpotri", lambda: timed(lambda: invert_in_place(h)), ours, 0.5, rounds=1)
        peak = max(run.peak_bytes for run in runs) / GIGABYTE
        note(f"  {peak:.2f} GB of memory (target 6)")
        check(peak < 6, "exact takes under 6 GB")
        exact = pd.read_csv(runs[1].folder / "model.csv")
        check_exact(exact, h, b)
        probing = settings({"resolution.methods": ["stochastic"]})
        check_probing(sandbox.run("resolution", experiment, *probing, out="probed"), exact)


if __name__ == "__main__":
    main()
