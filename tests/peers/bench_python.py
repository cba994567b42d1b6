"""The Python package: a million picks from a DataFrame beside the same from CSV, and `solve` beside SciPy."""

import warnings
from functools import partial

import lithoray
import numpy as np
import pandas as pd
import scipy.sparse
from scipy.sparse.linalg import lsqr

from bench_tables import PICKS, write_catalogue, write_rays
from harness import THREADS, Sandbox, check, compare, timed

ITERATIONS = 100


def race(sandbox: Sandbox, name: str) -> None:
    """Both sides are the whole stage import in an empty cache. The file is written and the frame is read beforehand."""
    file, cache = sandbox.path / "picks.csv", sandbox.path / "cache"
    frame, geometries = pd.read_csv(file), set()

    def load(picks: object) -> float:
        sandbox.forget()
        for copy in cache.glob("inputs/*"):
            copy.unlink()
        results = []
        seconds = timed(lambda: results.append(lithoray.run(picks=picks, stage="import", cache=cache, threads=THREADS)))
        check(results[0].summary["data"]["picks_used"] == PICKS, "all picks are used")
        geometries.update(path.name for path in cache.glob("geometry/*"))
        return seconds

    compare(
        f"a million picks from a DataFrame, {name}", "from CSV", partial(load, file), partial(load, frame), target=1
    )
    check(len(geometries) == 1, "the frame and the file give the same rays, to the bit")


def race_lsqr() -> None:
    random = np.random.default_rng(3)
    a = scipy.sparse.random_array((200_000, 20_000), density=2e-3, format="csr", rng=random)
    a = a @ scipy.sparse.diags_array(np.logspace(0, -3, a.shape[1]))
    a.sum_duplicates()
    b, found = random.normal(size=a.shape[0]), {}

    def theirs() -> None:
        found["theirs"] = lsqr(a, b, damp=2, atol=0, btol=0, conlim=0, iter_lim=ITERATIONS)

    def ours() -> None:
        found["ours"] = lithoray.solve(a, b, damping=2, tolerance=0, iterations=found["theirs"][2], threads=THREADS).x

    compare("LSQR on a SciPy matrix, with its conversion", "SciPy", partial(timed, theirs), partial(timed, ours), 1)
    check(np.allclose(found["ours"], found["theirs"][0], atol=1e-8), "both find the same model")


def main() -> None:
    warnings.simplefilter("ignore", lithoray.LithorayWarning)
    with Sandbox() as sandbox:
        path = sandbox.path / "picks.csv"
        write_catalogue(path, PICKS)
        race(sandbox, "of a network")
        sources, receivers = np.random.default_rng(2).uniform(0, 100, (2, PICKS, 3))
        write_rays(path, np.repeat(sources[:1000], 1000, axis=0), np.tile(receivers[:1000], (1000, 1)))
        race(sandbox, "of 1,000 sources at 1,000 receivers")
        write_rays(path, sources, receivers)
        race(sandbox, "no two with an end in common")
    race_lsqr()


if __name__ == "__main__":
    main()
