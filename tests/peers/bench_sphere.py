"""`lithoray auto` on teleseisms and surface waves, beside the held-out RMS of inversions tuned by hand."""

from harness import DATA, Sandbox, check, note, settings

SURVEYS = {
    "Tasmania": (["tasmania/residuals.csv"], 0.102),
    "Cascadia": (["cascadia/data_dT_PZ.dat", "cascadia/stations.dat"], 0.215),
    "Alps": (["alps/dataset_eastalps.dat"], 1.33),
    "Global Love waves": (["global-love/data_50"], 18.7),
}

if __name__ == "__main__":
    for name, (files, by_hand) in SURVEYS.items():
        if all((DATA / file).exists() for file in files):
            with Sandbox() as sandbox:
                run = sandbox.run("auto", *(DATA / file for file in files), *settings({"data.hold_out": 0.2}))
            before, after = (run.summary["fit"][key] for key in ("rms_held_out_before", "rms_held_out"))
            note(f"{name}: held-out RMS {before:.3g} to {after:.3g} s, by hand {by_hand}; {run.seconds:.0f} s")
            check(after < 1.05 * by_hand, "the fit is within 5 % of that tuned by hand")
