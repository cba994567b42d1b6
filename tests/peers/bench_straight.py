"""From the ends of 60,000 straight rays to their matrix in 100 x 100 cells, beside ttcrpy.

lithoray's time is that of its stages raytrace and matrix-build, which also sum the coverage and store the matrix.
"""

from itertools import combinations

import numpy as np
import pandas as pd
import scipy.io
from numpy.typing import NDArray
from ttcrpy import rgrid

from harness import Sandbox, check, compare, note, timed

CELLS = 100
EXPERIMENT = f"""
[data]
picks = "picks.csv"
[reference]
velocity = 4.0
[grid]
x = {{ from = 0, to = {CELLS}, step = 1 }}
z = {{ from = 0, to = {CELLS}, step = 1 }}
[raytrace]
method = "straight"
[invert]
lambda = 1000
"""


def ends() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A point in the middle of each cell's outer face, joined to all points of the other sides."""
    along = np.arange(CELLS) + 0.5
    sides = [np.c_[np.full(CELLS, level), along][:, order] for order in ([0, 1], [1, 0]) for level in (0, CELLS)]
    pairs = [(np.repeat(a, CELLS, axis=0), np.tile(b, (CELLS, 1))) for a, b in combinations(sides, 2)]
    return np.concatenate([a for a, _ in pairs]), np.concatenate([b for _, b in pairs])


def main() -> None:
    sources, receivers = ends()
    edges = np.arange(CELLS + 1.0)
    table = np.c_[sources, receivers, np.linalg.norm(sources - receivers, axis=1) / 4.0]
    picks = pd.DataFrame(table, columns=["source_x", "source_z", "receiver_x", "receiver_z", "time"])

    def kernel() -> scipy.sparse.csr_array:
        return rgrid.Grid2d_d.data_kernel_straight_rays(sources, receivers, edges, edges)

    with Sandbox() as sandbox:
        sandbox.write("picks.csv", picks.to_csv(index=False))
        experiment = sandbox.write("sides.toml", EXPERIMENT)

        def ours() -> float:
            sandbox.forget()
            return sandbox.run("matrix-build", experiment).stage_seconds("raytrace", "matrix-build")

        compare("Straight rays to matrix", "ttcrpy", lambda: timed(kernel), ours, target=15)
        matrix = scipy.io.mmread(sandbox.run("export", experiment).folder / "matrix.mtx").tocsr()
    # ttcrpy numbers its cells with z fastest.
    difference = abs(kernel()[:, np.arange(CELLS**2).reshape(CELLS, CELLS).T.ravel()] - matrix).max()
    note(f"  {matrix.nnz} entries, which differ by {difference:.1e} of a cell's side at most")
    check(difference < 1e-6, "both give the same matrix")


if __name__ == "__main__":
    main()
