"""The solvers, for any sparse matrix."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import real
from ._errors import InputError, warn
from ._session import Progress, Session, count


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` returns. With several problems, each attribute has a last axis that counts them.

    Attributes:
        x: The solution.
        iterations: The iterations, or the sweeps of SIRT and ART.
        converged: Whether the tolerance was met before the limit on iterations.
        residual_norm: |A x - b|.
    """

    x: NDArray[np.float64]
    iterations: Any
    converged: Any
    residual_norm: Any


def solve(
    matrix: "scipy.sparse.sparray[Any, Any] | scipy.sparse.spmatrix[Any] | ArrayLike",
    b: ArrayLike,
    *,
    damping: ArrayLike = 0.0,
    method: Literal["lsqr", "cgls", "lanczos", "sirt", "art"] = "lsqr",
    x0: ArrayLike | None = None,
    tolerance: float = 1e-8,
    iterations: int = 10_000,
    threads: int | None = None,
    progress: Progress = True,
) -> Solution:
    """Finds the x with the least |A x - b|² + damping² |x|².

    LSQR and CGLS advance eight problems for one reading of the matrix, so give them all in one call.

    Args:
        matrix: A, as any SciPy sparse matrix or a dense array.
        b: The right-hand side, or a column for each of several.
        damping: Tikhonov's λ, or one for each problem.
        method: Without damping, SIRT fits the rows scaled to unit norm, and ART needs a consistent system.
        x0: Where to begin. The damping still pulls toward 0.
        tolerance: The relative accuracy, as `atol` and `btol` of SciPy's LSQR. With 0, all iterations are run.
        iterations: The most iterations. Reaching them is a warning, unless the tolerance is 0.
        threads, progress: As for `run`.

    Raises:
        InputError: The shapes do not fit, or a value is masked or not finite.
    """
    if hasattr(matrix, "matvec"):
        raise TypeError("the solvers need the entries of the matrix, which a LinearOperator does not give")
    a = scipy.sparse.csr_array(matrix if scipy.sparse.issparse(matrix) else real("the matrix", matrix))  # type: ignore[arg-type]
    if not a.has_canonical_format:
        a = a.copy()
        a.sum_duplicates()
    data, dampings = real("b", b), real("damping", damping)
    if a.ndim != 2 or data.ndim not in (1, 2) or dampings.ndim > 1:
        raise InputError("the matrix needs two dimensions, b one or two, and the damping at most one")
    try:
        shape = np.broadcast_shapes(data.shape[1:], dampings.shape)
    except ValueError:
        raise InputError(f"b has {data.shape[1]} columns, but there are {len(dampings)} dampings") from None
    columns = np.broadcast_to(data.T, (np.prod(shape, dtype=int), len(data)))
    problems = list(zip(columns, np.broadcast_to(dampings, len(columns)).tolist(), strict=True))
    parts = (a.shape[1], a.indptr.astype(np.uintp), a.indices.astype(np.uint32), real("the matrix", a.data))
    start, limits = None if x0 is None else real("x0", x0).ravel(), (tolerance, count("iterations", iterations, 0))
    if not problems:
        raise InputError("b has no column, or there is no damping")
    with Session(None, threads, progress) as session:
        solutions = _native.solve(session, parts, problems, method, start, limits)
    models, *verdicts = zip(*solutions, strict=True)
    if tolerance > 0 and not all(verdicts[1]):
        warn(f"{method} stopped at the limit of {iterations} iterations, before it met the tolerance.")
    x = np.column_stack([np.frombuffer(model) for model in models]).reshape(-1, *shape)
    return Solution(x, *(np.array(values) if shape else values[0] for values in verdicts))
