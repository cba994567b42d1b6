"""`lithoray auto` on invented surveys whose truth is known, beside a NumPy joint inversion.

The surveys, their generators, the scoring and the peer lie in `blind`, beside the public data.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd

from harness import DATA, Sandbox, check, note, timed

BLIND = DATA.parent / "blind"
NEW_SEED = 101
# The greatest error of Vp in percent, of Vp/Vs, and of the hypocentres in m.
LIMITS = {"rough": (3.0, 0.015, 115), "fault": (2.7, 0.015, 280), "volcano": (2.4, 0.015, 150), "line": (12.5,)}
ERRORS = ("vp_error_percent", "vp_vs_error", "mislocation_m")
COVERED = ("vp_covered_percent", "events_covered_percent")
Scores = dict[str, float]


def script(name: str, *words: object) -> str:
    command = [sys.executable, BLIND / name, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def score(survey: Path, run: Path) -> Scores:
    return {name: float(value) for name, value in map(str.split, script("score.py", survey, run).split(","))}


def show(work: str, scores: Scores, seconds: float, limits: tuple[float, ...] = ()) -> None:
    errors, covered = (" / ".join(f"{scores[n]:.4g}" for n in names if n in scores) for names in (ERRORS, COVERED))
    missed = any(scores[name] > limit for name, limit in zip(ERRORS, limits, strict=False))
    note(f"{work}: errors {errors}, covered {covered} %, {seconds:.0f} s{' MISSED' if missed else ''}")


def auto(work: str, survey: Path, limits: tuple[float, ...], layers: bool = True) -> Scores:
    names = ["line.sgt", "picks.csv", *(["layers.csv"] if layers else [])]
    with Sandbox() as sandbox:
        run = sandbox.run("auto", *(survey / name for name in names if (survey / name).exists()))
        scores = score(survey, run.folder)
    show(work, scores, run.seconds, limits)
    return scores | {"seconds": run.seconds}


def baseline(work: str, survey: Path) -> Scores:
    with Sandbox() as sandbox:
        seconds = timed(lambda: script("baseline.py", survey, sandbox.path, "estimate=1", "passes=8"))
        scores = score(survey, sandbox.path)
    show(f"{work}, NumPy", scores, seconds)
    return scores | {"seconds": seconds}


def scaled(survey: Path, factor: float, folder: Path) -> Path:
    """The survey with all its lengths and times multiplied, which leaves the velocities as they are."""
    shutil.copytree(survey, folder)
    for file in folder.glob("*.csv"):
        table = pd.read_csv(file)
        for name in table.columns:
            if name.split("_")[-1] in {"x", "y", "z", "time", "sigma", "top", "depth"}:
                table[name] *= factor
        file.unlink()
        table.to_csv(file, index=False)
    return folder


def main() -> None:
    if not BLIND.is_dir():
        note(f"Skipped: there are no surveys in {BLIND}.")
        return
    auto("line", BLIND / "line", LIMITS["line"])
    with Sandbox() as scratch:
        for kind in ("rough", "fault", "volcano"):
            given = auto(kind, BLIND / kind, LIMITS[kind])
            check(all(88 <= given[name] <= 98 for name in COVERED), "the errors cover the truth")
            ratio = baseline(kind, BLIND / kind)["seconds"] / given["seconds"]
            note(f"{kind}: {ratio:.1f} x as fast as NumPy (target 5){' MISSED' if ratio < 5 else ''}")
            auto(f"{kind} without layers", BLIND / kind, tuple(1.15 * limit for limit in LIMITS[kind]), layers=False)
            script("make_survey.py", kind, NEW_SEED, scratch.path / kind)
            theirs = baseline(f"{kind}, seed {NEW_SEED}", scratch.path / kind)
            auto(f"{kind}, seed {NEW_SEED}", scratch.path / kind, tuple(theirs[name] for name in ERRORS))
        for factor in (0.2, 5):
            vp, ratio, metres = LIMITS["rough"]
            survey = scaled(BLIND / "rough", factor, scratch.path / str(factor))
            auto(f"rough times {factor}", survey, (vp, ratio, factor * metres))


if __name__ == "__main__":
    main()
