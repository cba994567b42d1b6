"""A table of a million picks: the whole `lithoray import`, beside `pandas.read_csv` alone."""

from pathlib import Path

import numpy as np
import pandas as pd

from harness import Run, Sandbox, check, compare, note, timed

PICKS = 1_000_000
MOST_BYTES = 300e6
STATIONS = 100
HEADER = (
    "event,event_lat,event_lon,event_depth_km,station,station_lat,station_lon,station_elevation_m,phase,time,sigma\n"
)


def write_catalogue(path: Path, picks: int) -> None:
    """A regional network, whose events are each seen by half of its stations."""
    random = np.random.default_rng(1)
    stations = random.uniform([63.5, -22, 0], [64.5, -20, 1500], (STATIONS, 3))
    ends = [f"S{n:03},{lat:.5f},{lon:.5f},{height:.0f},P," for n, (lat, lon, height) in enumerate(stations)]
    with path.open("w", encoding="ascii") as file:
        file.write(HEADER)
        for event in range(2 * picks // STATIONS):
            lat, lon, depth = random.uniform([63.5, -22, 1], [64.5, -20, 15])
            seen = random.permutation(STATIONS)[: STATIONS // 2]
            times = np.linalg.norm((stations[seen] - [lat, lon, -1e3 * depth]) * [111, 49, 1e-3], axis=1) / 6
            start = f"ev{event:07},{lat:.5f},{lon:.5f},{depth:.3f},"
            file.writelines(
                f"{start}{ends[n]}{time:.4f},0.05\n" for n, time in zip(seen.tolist(), times.tolist(), strict=True)
            )


def write_rays(path: Path, sources: np.ndarray, receivers: np.ndarray) -> None:
    """Seven columns of numbers."""
    rows = np.column_stack([sources, receivers, np.linalg.norm(sources - receivers, axis=1) / 6]).tolist()
    with path.open("w", encoding="ascii") as file:
        file.write("source_x,source_y,source_z,receiver_x,receiver_y,receiver_z,time\n")
        file.writelines("{:.4f},{:.4f},{:.4f},{:.4f},{:.4f},{:.4f},{:.4f}\n".format(*row) for row in rows)


def load(sandbox: Sandbox, picks: int) -> Run:
    sandbox.forget()
    run = sandbox.run("import", sandbox.write("table.toml", "data.picks = 'picks.csv'"))
    check(run.summary["data"]["picks_used"] == picks, f"all {picks} picks are used")
    return run


def race(sandbox: Sandbox, name: str) -> Run:
    def theirs() -> float:
        return timed(lambda: pd.read_csv(sandbox.path / "picks.csv"))

    compare(f"a million picks, {name}", "pandas", theirs, lambda: load(sandbox, PICKS).seconds, target=1)
    run = load(sandbox, PICKS)
    note(f"  at most {run.peak_bytes / 1e6:.0f} MB of memory")
    check(run.peak_bytes < MOST_BYTES, "a million picks load in under 300 MB")
    return run


def main() -> None:
    with Sandbox() as sandbox:
        path = sandbox.path / "picks.csv"
        sources, receivers = np.random.default_rng(2).uniform(0, 100, (2, PICKS, 3))
        write_rays(path, sources, receivers)
        race(sandbox, "no two with an end in common")
        write_rays(path, np.repeat(sources[:1000], 1000, axis=0), np.tile(receivers[:1000], (1000, 1)))
        race(sandbox, "of 1,000 sources at 1,000 receivers")
        write_catalogue(path, PICKS)
        small = race(sandbox, "of a network")
        write_catalogue(path, 10 * PICKS)
        large = load(sandbox, 10 * PICKS)
        time, memory = large.seconds / small.seconds, large.peak_bytes / small.peak_bytes
        note(f"ten million picks of a network: {time:.1f} x the time, {memory:.1f} x the memory")


if __name__ == "__main__":
    main()
