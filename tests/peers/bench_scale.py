"""1.7 million layered rays in a million cells, from picks to report; a tenth of that; and a cap on memory."""

import filecmp
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

from harness import BINARY, Run, Sandbox, check, note, settings

LAYERS = [[0, 4.8], [2, 5.4], [4, 6.0], [6, 6.3], [9, 6.5], [12, 6.65], [16, 6.75], [20, 6.85]]
WIDTH, DEPTH = 100, 25
PICKS_PER_EVENT = 34
GIGABYTE = 1e9
CAP_MEGABYTES = 700
# To compare the sizes, both do the same work for each ray.
FIXED_WORK = settings({"invert.iterations": 10, "invert.tolerance": 0, "resolution.probes": 8, "errors.folds": 8})


def write_survey(sandbox: Sandbox, length: int, reach: float = 40) -> Path:
    """A strip of 1 km cells with 1.7 rays to a cell, each event seen by stations within `reach` km along it.

    The picks are the layered times of a first run, with a smooth pattern and noise added.
    """
    random = np.random.default_rng(1)
    events = random.uniform([0, 0, 0.5], [length, WIDTH, DEPTH - 1], (length * WIDTH * DEPTH // 20, 3))
    stations = random.uniform([0, 0, 0], [length, WIDTH, 0], (2 * length, 3))
    near = (np.flatnonzero(abs(stations[:, 0] - x) < reach) for x in events[:, 0])
    station = np.concatenate([random.choice(seen, PICKS_PER_EVENT, replace=False) for seen in near])
    event = np.repeat(np.arange(len(events)), PICKS_PER_EVENT)
    source, receiver = events[event], stations[station]
    columns = [f"{end}_{axis}" for end in ("source", "receiver") for axis in "xyz"]
    picks = pd.DataFrame(np.hstack([source, receiver]), columns=columns)
    distance = np.linalg.norm(source - receiver, axis=1)
    picks.assign(time=distance / 6).to_csv(sandbox.path / "picks.csv", index=False, float_format="%.4f")
    axes = zip("xyz", (length, WIDTH, DEPTH), strict=True)
    grid = "\n".join(f"grid.{axis} = {{ from = 0, to = {end}, step = 1 }}" for axis, end in axes)
    text = f'data = {{ picks = "picks.csv", sigma = 0.05 }}\nreference.layers = {LAYERS}\n{grid}\ninvert.lambda = 100'
    experiment = sandbox.write("strip.toml", text)

    first = sandbox.run("invert", experiment, "--set", "invert.iterations=1", out="first")
    times = pd.read_csv(first.folder / "residuals.csv", usecols=["reference"]).reference.to_numpy()
    middle = (source + receiver) / 2
    times = times * (1 + 0.01 * np.sin(middle[:, 0] / 8) * np.sin(middle[:, 1] / 8))
    times = abs(times + random.normal(0, 0.05, len(times))) + 1e-3
    picks.assign(time=times).to_csv(sandbox.path / "picks.csv", index=False, float_format="%.4f")
    sandbox.forget()
    return experiment


def matrix_bytes(run: Run) -> int:
    return run.artifact_bytes("matrix-build")


def whole_run(sandbox: Sandbox, experiment: Path, flags: list[str]) -> Run:
    sandbox.forget()
    run = sandbox.run("run", experiment, *flags)
    shape, size = run.summary["matrix"], matrix_bytes(run) / GIGABYTE
    note(
        f"{shape['rows']} rays, {shape['columns']} cells, a matrix of {size:.2f} GB: {run.seconds:.1f} s, "
        f"{run.peak_bytes / GIGABYTE:.2f} GB (target {1.5 * size + 1:.2f})"
    )
    note("  " + ", ".join(f"{name} {stage['seconds']:.1f} s" for name, stage in run.summary["stages"].items()))
    invert = run.summary["invert"]
    each = invert["solve_seconds"] / invert["iterations"]
    note(f"  a product has {' and '.join(map(str, shape['tasks']))} tasks, for one vector and for eight")
    note(f"  each of {invert['iterations']} iterations takes {1e3 * each:.0f} ms, at {size / each:.1f} GB/s")
    return run


def beside_the_release(sandbox: Sandbox, experiment: Path, ours: Run) -> None:
    """LITHORAY_RELEASE_BIN names the binary of an earlier release."""
    if "LITHORAY_RELEASE_BIN" not in os.environ:
        return note("  The release is not compared, since LITHORAY_RELEASE_BIN is not set.")
    sandbox.forget()
    theirs = sandbox.run("run", experiment, out="release", binary=Path(os.environ["LITHORAY_RELEASE_BIN"]))
    note(f"  the release: {theirs.seconds:.0f} s, {theirs.seconds / ours.seconds:.1f} x as long")
    new, old = (pd.read_csv(run.folder / "model.csv") for run in (ours, theirs))
    for name, bound in ("ds", 1e-4), ("resolution", 0.05), ("std_error", 0.05):
        difference = np.linalg.norm((new[name] - old[name]).dropna()) / np.linalg.norm(old[name].dropna())
        note(f"  {name} differs by {difference:.1e}")
        check(difference < bound, "both give the same answer")


def under_a_cap(sandbox: Sandbox, experiment: Path) -> None:
    """The kernel refuses the process more data than the cap, so the run fails unless it streams."""
    cap = ("prlimit", f"--data={CAP_MEGABYTES << 20}", "--core=0")
    short = ["invert", str(experiment), *settings({"invert.iterations": 10})]
    free = sandbox.run(*short, out="free")
    check(matrix_bytes(free) > CAP_MEGABYTES << 20, "the matrix is larger than the cap")
    command = [*cap, BINARY, *short, "--cache", "cache", "--out", "failed"]
    unstreamed = subprocess.run(command, cwd=sandbox.path, capture_output=True, check=False)
    check(unstreamed.returncode != 0, "the cap stops a run that holds the matrix")
    sandbox.forget()
    capped = sandbox.run(*short, "--memory", f"{CAP_MEGABYTES}M", out="capped", launcher=cap)
    check(filecmp.cmp(free.folder / "model.csv", capped.folder / "model.csv", False), "streaming changes no byte")
    slower = capped.summary["invert"]["solve_seconds"] / free.summary["invert"]["solve_seconds"]
    note(
        f"Under a cap of {CAP_MEGABYTES} MiB: {capped.peak_bytes >> 20} MiB, the same bytes, "
        f"and a solve {slower:.1f} times as long"
    )


def main() -> None:
    with Sandbox() as sandbox:
        small = whole_run(sandbox, write_survey(sandbox, 40), FIXED_WORK)
        experiment = write_survey(sandbox, 400)
        large = whole_run(sandbox, experiment, FIXED_WORK)
        shares = small.seconds / large.seconds, small.peak_bytes / large.peak_bytes
        note("A tenth of the size takes {:.2f} of the time and {:.2f} of the memory".format(*shares))
        note("With the default settings:")
        beside_the_release(sandbox, experiment, whole_run(sandbox, experiment, []))
        under_a_cap(sandbox, experiment)


if __name__ == "__main__":
    main()
