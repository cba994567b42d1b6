"""`lithoray auto` on field surveys: how well it predicts a fifth of the picks that it has not seen.

Hengill's model is also compared with that of SIMULPS. A survey that is not among the data is passed over.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import griddata

from harness import DATA, Sandbox, check, note, settings

VELEST = "hengill/velest/CS_invertratio1_PS"
SURVEYS = {
    "Hengill": [f"{VELEST}.cnv", f"{VELEST}.sta", f"{VELEST}.mod"],
    "hengill-auto": [f"hengill-auto/{name}.dat" for name in ("traveltimes_p", "events", "stations")],
    "Redoubt": [
        "redoubt/redoubt_20080101_20100101_hypoddpha.txt",
        "redoubt/avo_station_list.csv",
        "redoubt/redoubt_vzmodel.txt",
    ],
    "Colima": [f"colima/{name}.dat" for name in ("rays", "stat_ft", "ref_start")],
    "TomoATT": ["tomoatt/src_rec_file_eg"],
    "St. Helens": ["st-helens/picks.csv"],
    "Koenigsee": ["koenigsee/koenigsee.sgt"],
    "GESP19LP1": ["refrapy/GESP19LP1.sgt"],
    "Hillslope L1": ["hillslope/L1.txt"],
    "Soda Lakes": ["soda-lakes/picks.pck"],
    "Arrenaes": ["arrenaes/AM13_data.eas"],
    "BhTomo": ["bhtomo/t0102_tt.dat"],
}


def correlation_with_simulps(run: Path, depth: int) -> float:
    """At the nodes of SIMULPS whose resolution exceeds 0.2; linear between ours."""
    plane = np.loadtxt(DATA / f"hengill/simulps/plane000{depth}.0.xyz")
    plane = plane[plane[:, 11] > 0.2]
    model = pd.read_csv(run / "model.csv")
    levels = np.unique(model.z)
    columns = model.velocity.to_numpy().reshape(len(levels), -1).T
    level = [np.interp(depth, levels, column) for column in columns]
    ours = griddata(model[["lon", "lat"]][: len(level)], np.array(level), plane[:, 2:4])
    return float(pd.Series(ours).corr(pd.Series(plane[:, 5])))


def invert(name: str, files: list[Path]) -> None:
    limit = {"data.max_distance": 40} if name == "Hengill" else {}
    with Sandbox() as sandbox:
        run = sandbox.run("auto", *files, *settings({"data.hold_out": 0.2, **limit}))
        fit, unit = run.summary["fit"], run.summary["units"]
        before, after = fit["median_held_out_before"], fit["median_held_out"]
        rms = f"{fit['rms_held_out_before']:.3g} to {fit['rms_held_out']:.3g}"
        note(f"{name} ({unit}): held-out median {before:.3g} to {after:.3g}, RMS {rms}, {run.seconds:.0f} s")
        speeds = pd.read_csv(run.folder / "model.csv").query("resolved == 1").velocity
        note(f"  in 1-D {fit['median_held_out_1d']:.3g}; Vp {speeds.min():.3g} to {speeds.max():.3g}")
        note(f"  time zero {fit['time_zero']}; significant {run.summary['significant']}")
        for warning in run.summary["warnings"]:
            note(f"  {warning}")
        check(after < before, "held-out picks are predicted better than at the start")
        if name == "Hengill":
            picks = pd.read_csv(run.folder / "residuals.csv").query("role == 'held-out' and phase == 'P'")
            found = ", ".join(f"{correlation_with_simulps(run.folder, depth):.2f}" for depth in (0, 2, 4))
            of_p = np.sqrt(np.mean(np.square(picks.observed - picks.predicted)))
            note(f"  held-out P {of_p:.4f} s; correlation with SIMULPS at 0, 2 and 4 km {found}")


def main() -> None:
    for name, files in SURVEYS.items():
        if all((DATA / file).exists() for file in files):
            invert(name, [DATA / file for file in files])


if __name__ == "__main__":
    main()
