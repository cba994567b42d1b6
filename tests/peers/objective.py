"""The matrices of the objective that `invert` minimises, built with SciPy from an export."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import io, sparse


def weighted_system(folder: Path) -> tuple[sparse.csr_array, NDArray[np.float64]]:
    """W A and W t."""
    picks = pd.read_csv(folder / "residuals.csv")
    weights = ((picks.role == "used") / picks.sigma).to_numpy()
    a, t = sparse.csr_array(io.mmread(folder / "matrix.mtx")), np.ravel(io.mmread(folder / "rhs.mtx"))
    return sparse.csr_array(sparse.diags_array(weights) @ a), weights * t


def penalty_rows(nx: int, ny: int, layers: int = 1) -> sparse.csr_array:
    """F: in each layer, the second differences along x and y, with reflecting edges."""
    x, y = (sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n)) for n in (nx, ny))
    return sparse.csr_array(sparse.block_diag([sparse.kronsum(x.T @ x, y.T @ y)] * layers))
