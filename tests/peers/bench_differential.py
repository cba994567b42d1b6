"""Differential times: Calaveras beside hypoDD's result, a blind survey with clusters, and five million of them.

The blind survey is timed by eikonalfm. Name `calaveras`, `blind` or `scale` to run only that.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import eikonalfm
import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter
from scipy.spatial import cKDTree

from harness import DATA, Sandbox, check, note, settings

STEP = 0.4
AXES = [STEP * np.arange(*ends) for ends in ((-45, 46), (-45, 46), (0, 36))]
RATIO = 1.74
# From this seed on, the rock has structure at all scales, down to that of the solver's nodes.
FIRST_ROUGH_SEED = 10
FREE = settings({"invert.velocities": True})
# The model of hypoDD's example, whose Vp/Vs is 1.73.
TOPS = [*np.linspace(0, 6, 11), *range(8, 27, 2)]
SPEEDS = [2.5, 3.16, 3.82, *np.r_[4.48, np.linspace(4.7428, 5.128, 7)], 5.342, 5.556, *np.linspace(5.77, 6.12, 7), 7.95]


@dataclass
class Truth:
    """What made a survey. `cluster` is -1 for an event that lies alone."""

    vp: np.ndarray
    events: np.ndarray
    cluster: np.ndarray
    skipped: np.ndarray


def make(folder: Path, seed: int, clusters: int, size: int, neighbours: int, station_count: int = 24) -> Truth:
    """Writes picks.csv and dt.cc: fault patches of `size` events, with 2 ms of noise and 5 % of cycle skips."""
    random = np.random.default_rng(seed)
    widths = [5] if seed < FIRST_ROUGH_SEED else [1, 2, 4, 8]
    parts = [gaussian_filter(random.normal(size=[len(axis) for axis in AXES]), (w, w, w / 2)) for w in widths]
    field = sum(part / part.std() * np.sqrt(w) for part, w in zip(parts, widths, strict=True))
    vp = (6.4 - 2.4 * np.exp(-AXES[2] / 4)) * np.exp(0.04 * field / field.std())
    nodes = np.c_[random.integers(5, 86, (station_count, 2)), np.zeros(station_count, int)]
    stations = np.c_[AXES[0][nodes[:, 0]], AXES[1][nodes[:, 1]], np.zeros(station_count)]
    turns = np.linalg.qr(random.normal(size=(clusters, 3, 3)))[0]
    patches = random.normal(size=(clusters, size, 3)).clip(-2.5, 2.5) * [0.5, 0.3, 0.02] @ turns
    events = (random.uniform([-9, -9, 3], [9, 9, 9], (clusters, 1, 3)) + patches).reshape(-1, 3)
    events = np.r_[events, random.uniform([-13, -13, 2], [13, 13, 11], (60, 3))]
    cluster = np.r_[np.repeat(np.arange(clusters), size), np.full(60, -1)]

    def from_station(node: np.ndarray, place: np.ndarray) -> np.ndarray:
        factor = eikonalfm.factored_fast_marching(vp, tuple(node), (STEP,) * 3, 2)
        return RegularGridInterpolator(AXES, factor)(events) * np.linalg.norm(events - place, axis=1)

    of_p = np.column_stack([from_station(*both) for both in zip(nodes, stations, strict=True)])
    slow = np.repeat([1.0, RATIO], station_count)
    times = np.tile(of_p, 2) * slow + np.tile(random.normal(0, 0.015, station_count), 2) * slow
    times -= random.normal(0, 0.05, (len(events), 1))
    names, phases = np.array([f"S{k}" for k in range(station_count)] * 2), np.repeat(["P", "S"], station_count)

    event, ray = np.nonzero(random.random(times.shape) < np.where(phases == "P", 0.8, 0.45))
    given = events + random.normal(size=events.shape) * [0.25, 0.25, 0.5]
    picks = pd.DataFrame({"event": event + 1, "station": names[ray], "phase": phases[ray]})
    picks[["source_x", "source_y", "source_z"]] = given[event]
    picks[["receiver_x", "receiver_y", "receiver_z"]] = stations[ray % station_count]
    picks["time"] = times[event, ray] + 0.02 * slow[ray] * random.normal(size=len(ray))
    picks.to_csv(folder / "picks.csv", index=False, float_format="%.4f")

    nearest = cKDTree(events[cluster >= 0]).query(events[cluster >= 0], neighbours + 1)[1]
    pairs = np.unique(np.sort(np.c_[nearest[:, :1].repeat(neighbours), nearest[:, 1:].ravel()]), axis=0)
    skipped = []
    with (folder / "dt.cc").open("w") as file:
        for first, second in pairs:
            rays = np.flatnonzero(random.random(len(slow)) < 0.6)
            skipped.append(random.random(len(rays)) < 0.05)
            errors = random.normal(0, 0.002, len(rays)) + skipped[-1] * random.choice([-0.08, 0.08], len(rays))
            rows = zip(names[rays], times[first, rays] - times[second, rays] + errors, phases[rays], strict=True)
            file.write(f"# {first + 1} {second + 1} 0.0\n" + "".join(f"{s} {t:.5f} 1.0 {p}\n" for s, t, p in rows))
    return Truth(vp, events, cluster, np.concatenate(skipped))


def score(truth: Truth, run: Path) -> dict[str, float]:
    events = pd.read_csv(run / "events.csv").set_index("event").reindex(1 + np.arange(len(truth.events)))
    misses, tied = events[list("xyz")].to_numpy() - truth.events, truth.cluster >= 0
    in_cluster = misses - pd.DataFrame(misses).groupby(truth.cluster).transform("mean").to_numpy()
    model = pd.read_csv(run / "model.csv")
    axes = [np.unique(model[name]) for name in "zyx"]
    cube = np.log(model.velocity.to_numpy()).reshape([len(axis) for axis in axes])
    near = truth.events[tied] + np.random.default_rng(0).uniform(-1.5, 1.5, (tied.sum(), 3))
    found = RegularGridInterpolator(axes, cube, bounds_error=False, fill_value=None)(near[:, ::-1])
    scores = {
        "relative m": 1e3 * np.nanmedian(np.linalg.norm(in_cluster[tied], axis=1)),
        "absolute m": 1e3 * np.nanmedian(np.linalg.norm(misses[tied], axis=1)),
        "Vp %": 100 * np.std(found - np.log(RegularGridInterpolator(AXES, truth.vp)(near)), mean=0.0),
    }
    if "x_error" in events:
        stated = events[[f"{axis}_error" for axis in "xyz"]].to_numpy()
        scores["absolute covered %"] = 100 * np.mean(abs(misses[tied]) < 1.96 * stated[tied])
    if "x_relative_error" in events:
        stated = events[[f"{axis}_relative_error" for axis in "xyz"]].to_numpy()[tied]
        scores["relative covered %"] = 100 * np.mean(abs(in_cluster[tied]) < 1.96 * stated)
        flagged = pd.read_csv(run / "differential.csv", usecols=["cycle_skip"]).cycle_skip.to_numpy() == 1
        scores["skips found %"] = 100 * np.mean(flagged[truth.skipped])
        scores["false skips %"] = 100 * np.mean(flagged[~truth.skipped])
    return scores


def show(work: str, scores: dict[str, float]) -> None:
    note(f"{work}: " + ", ".join(f"{name} {value:.4g}" for name, value in scores.items()))


def blind() -> None:
    covered = []
    for seed in (1, 3, 20, 21):
        with Sandbox() as sandbox:
            truth = make(sandbox.path, seed, clusters=5, size=50, neighbours=10)
            alone = score(truth, sandbox.run("auto", "picks.csv", out="picks").folder)
            (sandbox.path / "experiment.toml").unlink()
            joint = score(truth, sandbox.run("auto", "picks.csv", "dt.cc").folder)
        show(f"seed {seed}, picks alone", alone)
        show(f"seed {seed}, with differences", joint)
        check(5 * joint["relative m"] <= alone["relative m"], "relative places are five times as good")
        check(joint["Vp %"] <= alone["Vp %"], "Vp near the clusters is no worse")
        covered.append(joint["relative covered %"])
        if not 88 <= covered[-1] <= 98:
            note("  MISSED: the relative errors should cover 88 to 98 %")
    check(88 <= np.mean(covered) <= 98, "the relative errors cover the truth on average")


def beside_hypodd(run: Path) -> dict[str, float]:
    theirs = pd.read_csv(DATA / "calaveras/hypoDD.reloc", sep=r"\s+", header=None, index_col=0)[[1, 2, 3]]
    ours = pd.read_csv(run / "events.csv", index_col="event")[["lat", "lon", "z"]]
    metres = 1e3 * np.array([110.98, 88.68, 1.0])
    places, gaps = (ours - ours.mean()) * metres, (ours.loc[theirs.index] - theirs.to_numpy()) * metres
    times = pd.read_csv(run / "differential.csv").query("kind == 'cc'")
    return {
        "median cc residual ms": 1e3 * (times.observed - times.predicted).abs().median(),
        "from the plane m": np.linalg.svd(places, compute_uv=False)[-1] / np.sqrt(len(places)),
        "from hypoDD m": np.median(np.linalg.norm(gaps - gaps.mean(), axis=1)),
    }


def calaveras() -> None:
    files = [DATA / "calaveras" / name for name in ("Calaveras.pha", "station.dat", "dt.cc", "dt.ct")]
    for work, flags in (("untuned", []), ("in hypoDD's layers", ["layers.csv"]), ("with the velocities", FREE)):
        with Sandbox() as sandbox:
            layers = pd.DataFrame({"top": TOPS, "vp": SPEEDS}).eval("vs = vp / 1.73")
            layers.to_csv(sandbox.path / "layers.csv", index=False)
            run = sandbox.run("auto", *files, *flags)
            show(f"Calaveras, {work}", beside_hypodd(run.folder) | {"seconds": run.seconds})


def scale() -> None:
    for velocities in (False, True):
        runs = []
        for clusters in (4, 40):
            with Sandbox() as sandbox:
                truth = make(sandbox.path, 3, clusters, size=100, neighbours=72)
                runs.append(sandbox.run("auto", "picks.csv", "dt.cc", *settings({"invert.velocities": velocities})))
                costs = {"seconds": runs[-1].seconds, "GB": runs[-1].peak_bytes / 1e9}
                show(f"{len(truth.skipped)} differences, {velocities=}", costs | score(truth, runs[-1].folder))
        missed = "" if runs[1].peak_bytes < 2e9 else " MISSED: 2 GB"
        note(f"Ten times the differences take {runs[1].seconds / runs[0].seconds:.1f} times as long.{missed}")


if __name__ == "__main__":
    for part in (calaveras, blind, scale):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
