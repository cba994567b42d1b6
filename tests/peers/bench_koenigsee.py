"""The Koenigsee refraction line beside pyGIMLi: the time of an inversion, and its fit to the same held-out fifth.

lithoray is timed as a whole process on an empty cache. pyGIMLi is timed from its mesh to its model, without its import.
`auto` has no setting, and also finds the errors and draws the report. The pipeline has λ and passes set by hand.
"""

import logging

import numpy as np
import pandas as pd
import pygimli as pg
from pygimli.physics import traveltime

from harness import DATA, Run, Sandbox, check, compare, note, timed

PICKS = DATA / "koenigsee/koenigsee.sgt"
# A mesh, an anisotropy and a starting gradient that suit this line.
PYGIMLI = {"secNodes": 3, "paraMaxCellSize": 5.0, "zWeight": 0.2, "vTop": 500, "vBottom": 5000}


class Peer:
    """pyGIMLi, fitted to the picks that lithoray fitted."""

    def __init__(self, residuals: pd.DataFrame) -> None:
        self.picks = traveltime.load(str(PICKS))
        check(np.allclose(self.picks["t"], residuals.observed), "both programs read the same picks, in one order")
        self.held = (residuals.role == "held-out").to_numpy()
        self.manager = traveltime.TravelTimeManager()

    def invert(self) -> float:
        fitted = traveltime.load(str(PICKS))
        fitted.remove(self.held)
        self.manager = traveltime.TravelTimeManager()
        return timed(lambda: self.manager.invert(fitted, verbose=False, **PYGIMLI))

    def rms(self) -> tuple[float, float]:
        """The RMS residuals of the fitted and of the held-out picks, by the forward operator of the inversion."""
        forward = traveltime.TravelTimeDijkstraModelling(secNodes=PYGIMLI["secNodes"])
        forward.setData(self.picks)
        forward.setMesh(self.manager.mesh)
        misses = np.array(self.picks["t"] - forward.response(1.0 / self.manager.inv.model))
        own = np.array(self.picks["t"])[~self.held] - np.array(self.manager.inv.response)
        check(np.allclose(misses[~self.held], own, atol=1e-6), "the prediction repeats pyGIMLi's own response")
        return float(np.sqrt(np.mean(own**2))), float(np.sqrt(np.mean(misses[self.held] ** 2)))


def main() -> None:
    pg.setLogLevel(logging.ERROR)
    with Sandbox() as sandbox:
        experiment = sandbox.pipeline("koenigsee")

        def invert() -> Run:
            sandbox.forget()
            return sandbox.run("invert", experiment)

        def auto() -> Run:
            sandbox.forget()
            return sandbox.run("auto", PICKS, "--set", "data.hold_out=0.2", out="auto")

        run = invert()
        peer = Peer(pd.read_csv(run.folder / "residuals.csv"))
        compare("Koenigsee, auto", "pyGIMLi", peer.invert, lambda: auto().seconds, target=8, rounds=3)
        compare("Koenigsee, the pipeline", "pyGIMLi", peer.invert, lambda: invert().seconds, target=30, rounds=3)
    theirs, ours = peer.rms(), (run.summary["fit"]["rms_after"], run.summary["fit"]["rms_held_out"])
    for picks, their_rms, our_rms in zip(("fitted", "held-out"), theirs, ours, strict=True):
        note(f"  RMS of the {picks} picks: pyGIMLi {1e3 * their_rms:.3f} ms, lithoray {1e3 * our_rms:.3f} ms")
    check(ours[1] <= theirs[1], "lithoray predicts the held-out picks at least as well")


if __name__ == "__main__":
    main()
