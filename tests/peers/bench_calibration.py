"""How often `lithoray auto` calls structure significant, names a suspect, and covers the truth.

It runs each preset on surveys without structure, sound and with defects, and then on the blind surveys.
LITHORAY_BENCH_PRESETS names some of the presets, and LITHORAY_BENCH_SEEDS gives the first seed and their number.
"""

import os

import numpy as np
import pandas as pd

from harness import DATA, Run, Sandbox, check, note, settings
from structureless import PRESETS, Survey

BLIND = DATA.parent / "blind"
FIRST_SEED, SEEDS = map(int, os.environ.get("LITHORAY_BENCH_SEEDS", "1001 20").split())
NO_PICTURES = settings({"report.figures": False, "report.page": False})


def judge(survey: Survey, run: Run) -> dict[str, float]:
    model = pd.read_csv(run.folder / "model.csv").query("resolved == 1")
    truth = survey.velocity(model) if survey.velocity else model.reference_velocity
    misses = abs(model.velocity - truth) / model.posterior_velocity_error
    names = pd.read_csv(run.folder / "suspects.csv", dtype=str).name
    is_culprit = names.map(lambda name: survey.culprit in {name, name.split()[0]}).to_numpy(bool)
    found = {
        "significant": any(run.summary["significant"].get(name) for name in ("velocity", "vp_vs", "change")),
        "named": is_culprit.any() if survey.culprit else np.nan,
        "accused": (~is_culprit).any(),
        "covered": np.mean(misses < 1.96) if len(misses) else np.nan,
        "worst": misses.max(),
        "events": np.nan,
    }
    if survey.events is not None:
        events = pd.read_csv(run.folder / "events.csv", index_col="event")
        off = abs(events[list("xyz")] - survey.events.loc[events.index]).to_numpy()
        found["events"] = np.mean(off < 1.96 * events[["x_error", "y_error", "z_error"]].to_numpy())
    return found


def trial(preset: str, seed: int, defect: str) -> dict[str, float]:
    survey = PRESETS[preset][0](np.random.default_rng(seed), defect)
    with Sandbox() as sandbox:
        survey.picks.to_csv(sandbox.path / "picks.csv", index=False)
        found = judge(survey, sandbox.run("auto", "picks.csv", *NO_PICTURES))
    is_odd = found["significant"] or found["accused"] or not found["named"]
    if is_odd or found["covered"] < 0.88 or found["events"] < 0.88 or found["worst"] > 5:
        note(f"  seed {seed}, {defect or 'sound'}: {', '.join(f'{name} {value:.3g}' for name, value in found.items())}")
    return found


def main() -> None:
    failed = []
    for preset in os.environ.get("LITHORAY_BENCH_PRESETS", " ".join(PRESETS)).split():
        for label, defects in (("sound", [""]), ("with a defect", PRESETS[preset][1])):
            seeds = range(FIRST_SEED, FIRST_SEED + SEEDS)
            runs = pd.DataFrame([trial(preset, seed, defects[seed % len(defects)]) for seed in seeds], dtype=float)
            note(
                f"{preset}, {label}: of {SEEDS}, {runs.significant.sum():.0f} significant and "
                f"{runs.accused.sum():.0f} with a false suspect; {runs.named.sum():.0f} of {runs.named.count()} "
                f"culprits named; nodes covered {100 * runs.covered.mean():.0f} %, at least "
                f"{100 * runs.covered.min():.0f} %, the worst {runs.worst.max():.1f} errors off"
                + (f"; hypocentres covered {100 * runs.events.mean():.0f} %" if runs.events.count() else "")
            )
            if max(runs.significant.mean(), runs.accused.mean()) > 0.1 or runs.covered.mean() < 0.88:
                failed.append(f"{preset}, {label}")
    is_whole = "LITHORAY_BENCH_PRESETS" not in os.environ
    for survey in sorted(path.parent for path in BLIND.glob("*/truth.csv") if is_whole):
        files = [survey / name for name in ("line.sgt", "picks.csv", "layers.csv") if (survey / name).exists()]
        if survey.name in {"rough", "fault", "volcano"} or (survey / "line.sgt").exists():
            with Sandbox() as sandbox:
                significant = sandbox.run("auto", *files, *NO_PICTURES).summary["significant"]
            note(f"{survey.name}: {significant}")
            failed += [] if all(significant.values()) else [survey.name]
    check(not failed, "; ".join(failed))


if __name__ == "__main__":
    main()
