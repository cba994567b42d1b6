"""An LSQR iteration beside SciPy's, the share of memory bandwidth that it reaches, and the cost of a new λ."""

import statistics
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse.linalg import lsqr

from harness import ROUNDS, THREADS, Run, Sandbox, check, compare, note, settings, timed
from objective import weighted_system

ITERATIONS = 100

NOLET = """
reference.velocity = 6.0
raytrace.method = "straight"
[grid]
x = { from = 0, to = 100, step = 1 }
y = { from = 0, to = 25, step = 1 }
z = { from = 0, to = 20, step = 1 }
[synthetic]
noise = 0.05
survey = { layout = "random", stations = 100, sources = 2000 }
bodies = [{ shape = "checkerboard", size = 10, dv_percent = 3 }]
"""


def plain(damping: float) -> list[str]:
    """The problem that SciPy solves fastest: damping alone, and a fixed number of iterations."""
    invert = {"lambda": damping, "damping": 1, "smoothing": 0, "iterations": ITERATIONS, "tolerance": 0}
    return ["--set", "invert=default", *settings({f"invert.{key}": value for key, value in invert.items()})]


def read_bandwidth() -> float:
    """Bytes per second that all threads together read from arrays far larger than any cache."""
    arrays = [np.ones(1 << 26, dtype=np.int64) for _ in range(THREADS)]
    with ThreadPoolExecutor(THREADS) as pool:
        seconds = min(timed(lambda: list(pool.map(np.max, arrays))) for _ in range(7))
    return sum(array.nbytes for array in arrays) / seconds


def race(sandbox: Sandbox, name: str, experiment: Path, flags: list[str], bandwidth: float) -> None:
    exported = sandbox.run("export", experiment, *flags)
    b, data = weighted_system(exported.folder)
    damping = exported.summary["invert"]["lambda"]
    model = pd.read_csv(exported.folder / "model.csv").ds.to_numpy()
    ours: list[float] = []

    def theirs() -> float:
        found: list[tuple] = []
        limits = {"atol": 0, "btol": 0, "conlim": 0, "iter_lim": ITERATIONS}
        seconds = timed(lambda: found.append(lsqr(b, data, damp=damping, **limits)))
        difference = np.linalg.norm(found[0][0] - model) / np.linalg.norm(model)
        check(difference < 1e-2, f"the models agree, but differ by {difference:.1e}")
        return seconds / found[0][2]

    def solve() -> float:
        sandbox.forget("solution")
        invert = sandbox.run("invert", experiment, *flags).summary["invert"]
        ours.append(invert["solve_seconds"] / invert["iterations"])
        return ours[-1]

    compare(f"LSQR iteration, {name}, {b.shape[0]} x {b.shape[1]}, {b.nnz} entries", "SciPy", theirs, solve, 4)
    size = exported.artifact_bytes("matrix-build")
    in_a_block = statistics.median(block_iteration(sandbox, experiment, flags) for _ in range(ROUNDS))
    for vectors, seconds in ("1 vector", statistics.median(ours)), ("8 vectors", in_a_block):
        rate = size / seconds
        note(
            f"  {vectors}: {1e3 * seconds:.2f} ms, reading the matrix at {rate / 1e9:.1f} GB/s, "
            f"{100 * rate / bandwidth:.0f} % of the memory's bandwidth"
        )


def block_iteration(sandbox: Sandbox, experiment: Path, flags: list[str]) -> float:
    """Seven folds and the whole make one block. Without a tolerance, it takes all its iterations."""
    sandbox.forget("errors")
    folds = settings({"errors.method": "jackknife", "errors.folds": 7})
    return sandbox.run("errors", experiment, *flags, *folds).stage_seconds("errors") / ITERATIONS


def new_lambda(sandbox: Sandbox, experiment: Path) -> None:
    def overhead(run: Run) -> float:
        return run.seconds / run.summary["invert"]["solve_seconds"] - 1

    fixed = ["--set", "invert=default", *settings({"invert.iterations": ITERATIONS, "invert.tolerance": 0})]
    runs = [sandbox.run("invert", experiment, *fixed, "--lambda", 50 + i, out=f"new{i}") for i in range(2 * ROUNDS + 1)]
    run = sorted(runs, key=overhead)[len(runs) // 2]
    note(f"A new λ: {run.seconds:.3f} s in all, {100 * overhead(run):.0f} % more than its solve (target 30)")


def main() -> None:
    bandwidth = read_bandwidth()
    note(f"Memory: {bandwidth / 1e9:.1f} GB/s read by {THREADS} threads")
    with Sandbox() as sandbox:
        dobroka = sandbox.pipeline("dobroka")
        race(sandbox, "Dobróka", dobroka, plain(50), bandwidth)
        new_lambda(sandbox, dobroka)
        race(sandbox, "Nolet's size", sandbox.write("nolet.toml", NOLET), plain(100), bandwidth)
        race(
            sandbox,
            "Hengill's automatic picks",
            sandbox.pipeline("hengill-auto"),
            [*plain(100), "--set", "data.hold_out=0"],
            bandwidth,
        )


if __name__ == "__main__":
    main()
