"""LSQR to the default tolerance under the default smoothing, beside SciPy's, on its own products and on MKL's.

Each side's error is that of its model from one solved to 1e-13. The peers' matrices are ready in memory.
"""

import ctypes
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, lsqr

from bench_lsqr import NOLET
from harness import Sandbox, check, compare, note, settings, timed
from objective import penalty_rows, weighted_system

TOLERANCE, DAMPING = 1e-8, 0.2
MKL = ctypes.CDLL(str(next(Path(sys.prefix, "lib").glob("libmkl_rt.so*"))))
NO_TRANSPOSE, GENERAL = 10, 20


class Description(ctypes.Structure):
    _fields_ = tuple((name, ctypes.c_int) for name in ("type", "mode", "diag"))


class MklProduct:
    """A matrix that MKL has inspected and tuned for many products."""

    def __init__(self, a: sparse.csr_array) -> None:
        starts = a.indptr.astype(np.int32)
        self.arrays, self.rows = (starts[:-1], starts[1:], a.indices.astype(np.int32), a.data), a.shape[0]
        self.handle, self.kind = ctypes.c_void_p(), Description(GENERAL)
        failures = [
            MKL.mkl_sparse_d_create_csr(ctypes.byref(self.handle), 0, *a.shape, *(v.ctypes for v in self.arrays)),
            MKL.mkl_sparse_set_mv_hint(self.handle, NO_TRANSPOSE, self.kind, 1000),
            MKL.mkl_sparse_optimize(self.handle),
        ]
        check(not any(failures), "MKL takes the matrix")

    def __call__(self, x: np.ndarray) -> np.ndarray:
        x, y = np.ascontiguousarray(x), np.empty(self.rows)
        one, zero = ctypes.c_double(1), ctypes.c_double(0)
        MKL.mkl_sparse_d_mv(NO_TRANSPOSE, one, self.handle, self.kind, x.ctypes, zero, y.ctypes)
        return y


def race(sandbox: Sandbox, name: str, experiment: Path, lam: float) -> None:
    flags = ["--set", "invert=default", *settings({"invert.lambda": lam, "data.hold_out": 0})]
    exported = sandbox.run("export", experiment, *flags, *settings({"invert.tolerance": 1e-13})).folder
    (b, data), exact = weighted_system(exported), pd.read_csv(exported / "model.csv")
    rough = lam * penalty_rows(*exact[list("xyz")].nunique())
    a, t = sparse.vstack([b, rough], format="csr"), np.pad(data, (0, rough.shape[0]))
    threaded = LinearOperator(a.shape, MklProduct(a), MklProduct(a.T.tocsr()), dtype=float)
    found = {}

    def theirs(operator: object) -> None:
        model, _, count, *_ = lsqr(operator, t, damp=lam * DAMPING, atol=TOLERANCE, btol=TOLERANCE, conlim=0)
        found["peer"] = model, count

    def ours() -> float:
        sandbox.forget("solution")
        run = sandbox.run("invert", experiment, *flags)
        found["lithoray"] = pd.read_csv(run.folder / "model.csv").ds, run.summary["invert"]["iterations"]
        return run.summary["invert"]["solve_seconds"]

    for peer, operator, target in ("SciPy", a, 8), ("MKL", threaded, 1):
        compare(name, peer, partial(timed, partial(theirs, operator)), ours, target, rounds=3)
    for side, (model, count) in found.items():
        error = np.linalg.norm(model - exact.ds) / np.linalg.norm(exact.ds)
        note(f"  {side}: {count} iterations, error {error:.1e}")
        check(error < 1e-4, "both reach the minimiser")


if __name__ == "__main__":
    with Sandbox() as scratch:
        race(scratch, "Dobróka", scratch.pipeline("dobroka"), 50)
        race(scratch, "Nolet's size", scratch.write("nolet.toml", NOLET), 100)
        race(scratch, "Hengill's automatic picks", scratch.pipeline("hengill-auto"), 100)
