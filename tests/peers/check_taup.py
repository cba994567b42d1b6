"""Radial rays beside ObsPy's TauP: the time of every phase over its range, and the speed."""

import numpy as np
import pandas as pd
from obspy.taup import TauPyModel

from harness import Sandbox, check, compare, note, timed

PHASES = ["P", "S", "pP", "sP", "sS", "PP", "SS", "PcP", "ScP", "PcS", "ScS", "Pdiff", "SKS", "PKiKP", "PKIKP"]
DEPTHS = [0.5, 35, 130, 410, 555, 700]
HEADER = "event,station,phase,event_lat,event_lon,event_depth,station_lat,station_lon,station_elevation,time"
SETTINGS = """data = {{ picks = "picks.csv", phase = "{}" }}
reference.model = "{}"
grid = {{ lon = [-1, 1], lat = [-1, 1], z = [0, 100] }}
invert.lambda = 1
"""


def write(sandbox: Sandbox, model: str, cases: list[tuple[str, float, float, float]]) -> None:
    """On the equator, where geocentric and geographic latitudes are one."""
    rows = [f"E{n},S{n},{phase},0,{away},{depth},0,0,0,{time}" for n, (phase, depth, away, time) in enumerate(cases)]
    sandbox.write("picks.csv", "\n".join([HEADER, *rows]))
    sandbox.write("rays.toml", SETTINGS.format("PS" if any(case[0] == "S" for case in cases) else "P", model))


def check_times(model: str) -> None:
    taup, cases = TauPyModel(model), []
    distances = np.concatenate([np.arange(0.3, 32, 1.37), np.arange(33, 180, 6.1)])
    for depth in DEPTHS:
        for away in distances:
            first: dict[str, float] = {}
            for arrival in taup.get_travel_times(depth, away, [*PHASES, "p", "s"]):
                if arrival.purist_distance <= 180:
                    first.setdefault(arrival.name.upper() if len(arrival.name) == 1 else arrival.name, arrival.time)
            cases += [(phase, depth, away, time) for phase, time in first.items()]
    with Sandbox() as sandbox:
        write(sandbox, model, cases)
        run = sandbox.run("invert", "rays.toml")
        picks = pd.read_csv(run.folder / "residuals.csv")
    worst = (picks.observed - picks.reference).abs().groupby(picks.phase).max()
    note(f"{model}, {len(cases)} rays, worst in ms: " + ", ".join(f"{k} {1e3 * v:.0f}" for k, v in worst.items()))
    check(len(picks) == len(cases), f"every ray is found: {run.summary['data']['dropped']}")
    check(worst.max() < 0.02, "times agree within 0.02 s")


def check_speed() -> None:
    """TauP traces a fiftieth of the rays. Both sides give paths."""
    random, taup = np.random.default_rng(1), TauPyModel("ak135")
    cases = [("P", depth, away, 600.0) for depth in random.uniform(0, 700, 200) for away in random.uniform(30, 90, 50)]
    with Sandbox() as sandbox:
        write(sandbox, "ak135", cases)

        def theirs() -> float:
            return 50 * timed(lambda: [taup.get_ray_paths(depth, away, ["P"]) for _, depth, away, _ in cases[:200]])

        def ours() -> float:
            sandbox.forget()
            return sandbox.run("matrix-build", "rays.toml").stage_seconds("raytrace", "matrix-build")

        compare("10,000 teleseismic rays", "TauP", theirs, ours, 100, rounds=3)


if __name__ == "__main__":
    for name in ["ak135", "iasp91"]:
        check_times(name)
    check_speed()
