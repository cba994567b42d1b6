"""First arrivals from 32 sources in v = 4 + 0.1 z km/s, on 101³ nodes at 0.5 km, beside eikonalfm.

eikonalfm has one thread, so its sources are dealt to as many processes as lithoray has threads. It gives the fields
alone. lithoray also finds and stores a ray to each receiver. Both are held to the closed form at the receivers.
"""

from concurrent.futures import ProcessPoolExecutor

import eikonalfm
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harness import THREADS, Sandbox, check, compare, note, timed

NODES, SPACING, VELOCITY, GRADIENT = 101, 0.5, 4.0, 0.1
SOURCES, RECEIVERS = 32, 100
EXPERIMENT = f"""
[data]
picks = "picks.csv"
[reference]
velocity = {VELOCITY}
gradient = {GRADIENT}
[grid]
x = {{ from = 0, to = 50, step = 5 }}
y = {{ from = 0, to = 50, step = 5 }}
z = {{ from = 0, to = 50, step = 5 }}
[raytrace]
method = "eikonal"
spacing = {SPACING}
[invert]
lambda = 1000
"""

RANDOM = np.random.default_rng(1)
# Node numbers. No ray between these turns below the grid, where the closed form would not hold.
SOURCE_NODES, RECEIVER_NODES = (RANDOM.integers(0, [NODES, NODES, 81], (count, 3)) for count in (SOURCES, RECEIVERS))


def exact_times(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
    speeds = (VELOCITY + GRADIENT * a[:, 2]) * (VELOCITY + GRADIENT * b[:, 2])
    return np.arccosh(1 + GRADIENT**2 * ((a - b) ** 2).sum(axis=1) / (2 * speeds)) / GRADIENT


def peer_times(source: NDArray[np.int64]) -> NDArray[np.float64]:
    velocity = np.tile(VELOCITY + GRADIENT * SPACING * np.arange(NODES), (NODES, NODES, 1))
    factor = eikonalfm.factored_fast_marching(velocity, tuple(source), (SPACING,) * 3, 2)
    return factor[tuple(RECEIVER_NODES.T)] * SPACING * np.linalg.norm(RECEIVER_NODES - source, axis=1)


def main() -> None:
    sources = SPACING * np.repeat(SOURCE_NODES, RECEIVERS, axis=0)
    receivers = SPACING * np.tile(RECEIVER_NODES, (SOURCES, 1))
    exact = exact_times(sources, receivers)
    names = [f"{end}_{axis}" for end in ("source", "receiver") for axis in "xyz"] + ["time"]
    found: list[NDArray[np.float64]] = []
    with Sandbox() as sandbox, ProcessPoolExecutor(THREADS) as pool:
        sandbox.write("picks.csv", pd.DataFrame(np.c_[sources, receivers, exact], columns=names).to_csv(index=False))
        experiment = sandbox.write("gradient.toml", EXPERIMENT)

        def theirs() -> float:
            found.clear()
            return timed(lambda: found.extend(pool.map(peer_times, SOURCE_NODES)))

        def ours() -> float:
            sandbox.forget()
            return sandbox.run("raytrace", experiment).seconds

        compare("Eikonal, 32 sources", f"eikonalfm in {THREADS} processes", theirs, ours, target=8, rounds=3)
        run = sandbox.run("invert", experiment)
        times = pd.read_csv(run.folder / "residuals.csv").reference.to_numpy()
    check(any("101 x 101 x 101 nodes" in line for line in run.summary["notes"]), "both solve on the same nodes")
    their_error, our_error = (1e3 * np.sqrt(np.mean((side - exact) ** 2)) for side in (np.concatenate(found), times))
    note(f"  RMS error: eikonalfm {their_error:.3f} ms, lithoray {our_error:.3f} ms")
    check(our_error <= their_error, "lithoray is at least as accurate")


if __name__ == "__main__":
    main()
