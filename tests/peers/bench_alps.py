"""The Alps map at 20 s from paths to model, beside SeisLib, with the same fifth of the paths held out.

SeisLib is timed on one solve, at the smoothing that is best for the held-out paths; finding that is not timed.
"""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from seislib.tomography import SeismicTomography

from harness import DATA, Sandbox, check, compare, note, timed

FILE = DATA / "alps/dataset_eastalps.dat"
CELL_DEGREES = 0.2
BLOCKS = """data = {{ picks = "{}", period = 20, hold_out = 0.2, sigma = 1 }}
grid = {{ lon = {{ from = 0, to = 24, step = 0.3 }}, lat = {{ from = 40, to = 53, step = 0.2 }} }}
invert.lambda = 300
"""


def tomography(lines: np.ndarray) -> tuple[SeismicTomography, np.ndarray]:
    """The paths on these lines of the file, with their matrix; and their lengths."""
    table = np.loadtxt(FILE)[lines - 5]
    lengths = SeismicTomography.gc_distance(*table[:, :4].T)
    found = SeismicTomography(CELL_DEGREES, latmin=40, latmax=53, lonmin=0, lonmax=24, verbose=False)
    found.add_data(np.c_[table[:, :4], lengths / table[:, 5]])
    found.compile_coefficients()
    return found, lengths


def main() -> None:
    with Sandbox() as sandbox:
        experiments = {"blocks at a given λ": sandbox.write("blocks.toml", BLOCKS.format(FILE))}
        experiments["the preset, which estimates its prior"] = sandbox.pipeline("alps")
        picks = pd.read_csv(sandbox.run("invert", "blocks.toml").folder / "residuals.csv")
        used, held_out = (picks.line[picks.role == role].to_numpy() for role in ("used", "held-out"))
        (fitted, _), (test, lengths) = tomography(used), tomography(held_out)
        misfits = {
            smoothing: np.std(lengths * (test.A @ fitted.solve(rdamp=smoothing) - 1 / test.velocity), mean=0.0)
            for smoothing in np.geomspace(3e-4, 0.03, 5)
        }
        best = min(misfits, key=misfits.get)
        note(f"SeisLib leaves {misfits[best]:.3f} s RMS, at rdamp = {best:.2g}")
        runs = []

        def ours(experiment: Path) -> float:
            sandbox.forget()
            runs.append(sandbox.run("invert", experiment))
            return runs[-1].seconds

        def theirs() -> float:
            return timed(lambda: tomography(used)[0].solve(rdamp=best))

        for name, experiment in experiments.items():
            compare(name, "SeisLib", theirs, partial(ours, experiment), 10, rounds=3)
            misfit = runs[-1].summary["fit"]["rms_held_out"]
            note(f"  lithoray leaves {misfit:.3f} s RMS")
            check(misfit < 1.02 * misfits[best], "the held-out fit is no worse")


if __name__ == "__main__":
    main()
