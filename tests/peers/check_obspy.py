"""Checks the readers against ObsPy, on what it writes of Hengill and on its test files; and the exported QuakeML."""

import warnings
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from obspy.core.event import Arrival, Catalog, Event, Magnitude, Origin, OriginQuality, Pick, WaveformStreamID
from obspy.io.quakeml.core import _validate

from harness import DATA, Run, Sandbox, check, note, settings

FIRST_ARRIVALS = {wave + branch for wave in "PS" for branch in ("", "g", "n", "b")}


def hengill() -> Catalog:
    """VELEST's file, read without lithoray. ObsPy writes that format but does not read it."""
    catalogue = Catalog()
    text = (DATA / "hengill/velest/CS_invertratio1_PS.cnv").read_text(encoding="ascii")
    for line in (line.rstrip() for line in text.splitlines()):
        if "EVID" in line:
            year, *rest = (int(line[at : at + 2]) for at in (0, 2, 4, 7, 9))
            origin = Origin(
                time=obspy.UTCDateTime(2000 + year, *rest) + float(line[12:17]),
                latitude=float(line[18:25]),
                longitude=-float(line[27:35]),
                depth=1e3 * float(line[36:44]),
                quality=OriginQuality(standard_error=0.0),
            )
            # ObsPy's Nordic writer turns an origin's 57.09 s into 57.900 s. A later event has the same travel times.
            origin.time += 0.1 * (origin.time.microsecond < 100_000)
            event = Event(
                resource_id=f"smi:local/{len(catalogue) + 1}", origins=[origin], magnitudes=[Magnitude(mag=1)]
            )
            catalogue.append(event)
            continue
        for at in range(0, len(line) - 11, 12):
            station, phase, rank = line[at : at + 4].strip(), line[at + 4], int(line[at + 5])
            pick = Pick(
                time=origin.time + float(line[at + 6 : at + 12]),
                waveform_id=WaveformStreamID("", station, "", "HHZ"),
                phase_hint=phase,
                evaluation_mode="manual",
            )
            pick.extra = {
                "nordic_pick_weight": {"value": str(rank), "namespace": "https://seis.geus.net/software/seisan"}
            }
            event.picks.append(pick)
            origin.arrivals.append(Arrival(pick_id=pick.resource_id, phase=phase, time_weight=0.5**rank * (rank < 4)))
    return catalogue


def column(run: Run, file: str, name: str) -> np.ndarray:
    return pd.read_csv(run.folder / file, float_precision="round_trip")[name].to_numpy()


def check_hengill(sandbox: Sandbox) -> None:
    experiment, catalogue = sandbox.pipeline("hengill"), hengill()
    original = sandbox.run("invert", experiment, out="velest")
    for name, options in [
        ("QUAKEML", {}),
        ("NORDIC", {"nordic_format": "OLD"}),
        ("NORDIC", {"nordic_format": "NEW"}),
        ("HYPODDPHA", {}),
    ]:
        label = "-".join([name, *options.values()])
        catalogue.write(str(sandbox.path / label), format=name, **options)
        run = sandbox.run("invert", experiment, *settings({"data.picks": label}), out=f"out-{label}")
        check(run.summary["data"] == original.summary["data"], f"{label} gives the same counts")
        ours, theirs = (column(side, "model.csv", "ds") for side in (original, run))
        difference = np.linalg.norm(theirs - ours) / np.linalg.norm(ours)
        note(f"Hengill as {label}: {run.summary['data']['picks_used']} picks, the model differs by {difference:.1e}")
        check(difference < 1e-6, f"{label} gives the same model")


def check_export(sandbox: Sandbox) -> None:
    run = sandbox.run("export", sandbox.pipeline("hengill-joint"), out="relocated")
    file, events = str(run.folder / "relocated.xml"), pd.read_csv(run.folder / "events.csv")
    check(_validate(file), "relocated.xml meets the schema")
    catalogue, reloc = obspy.read_events(file), np.loadtxt(run.folder / "relocated.reloc")
    for event, row, line in zip(catalogue, events.itertuples(), reloc, strict=True):
        origin, time = event.preferred_origin(), obspy.UTCDateTime(row.origin_time)
        check(event.event_descriptions[0].text == row.event and origin.time == time, f"{row.event}: name and time")
        ours = [origin.latitude, origin.longitude, origin.depth / 1e3, origin.depth_errors.uncertainty / 1e3]
        check(np.allclose(ours, [row.lat, row.lon, row.z, row.z_error], rtol=1e-12), f"{row.event}: place and error")
        check(abs(obspy.UTCDateTime(*map(int, line[10:15])) + line[15] - time) <= 5e-4, f"{row.event}: hypoDD's time")
    note(f"ObsPy validates and reads {len(catalogue)} relocated events")


def check_sample(sandbox: Sandbox, path: Path) -> int:
    """Compares every first arrival, and its distance from a made-up station. Returns their number."""
    rows = []
    for event in obspy.read_events(str(path)):
        origin = event.preferred_origin() or event.origins[0]
        rows += [
            (origin.latitude, origin.longitude, origin.depth, pick.waveform_id.station_code, pick.time - origin.time)
            for pick in event.picks
            if pick.phase_hint in FIRST_ARRIVALS
            and pick.phase_hint[0] == "P"
            and origin.evaluation_status != "rejected"
        ]
    if not rows:
        return 0
    table = pd.DataFrame(rows, columns=["lat", "lon", "depth_m", "station", "time"])
    table.to_csv(sandbox.path / "obspy.csv", index=False)
    lat, lon = rows[0][:2]
    codes = enumerate(table.station.unique())
    sandbox.write("stations.txt", "".join(f"{code} {lat + 0.01 * n} {lon + 0.02 * (n % 3)} 100\n" for n, code in codes))
    experiment = sandbox.write(
        "sample.toml",
        "reference.velocity = 6\ninvert.lambda = 1e3\n[data]\nstations = 'stations.txt'\nrepeats = 'keep'",
    )
    runs = [
        sandbox.run("invert", experiment, *settings({"data.picks": str(picks)}), out=f"{path.name}-{side}")
        for side, picks in enumerate([path, "obspy.csv"])
    ]
    ours, theirs = (pd.read_csv(run.folder / "residuals.csv") for run in runs)
    # The table has no weights, so it keeps the picks that the file marks as unused.
    unused = runs[0].summary["data"]["dropped"].get("zero_weight", 0)
    ours, theirs = (
        {*zip(side.station, side.observed.round(6), side.reference.round(6), strict=True)} for side in (ours, theirs)
    )
    check(ours <= theirs and len(theirs - ours) <= unused, f"{path.name} gives ObsPy's picks")
    check(runs[0].summary["data"]["picks_read"] == len(rows), f"{path.name} gives as many picks")
    return len(rows)


def main() -> None:
    warnings.simplefilter("ignore")
    with Sandbox() as sandbox:
        check_hengill(sandbox)
        check_export(sandbox)
        samples = sorted(path for path in DATA.glob("format-samples/*/*") if path.parent.name != "stations")
        picks = sum(check_sample(sandbox, path) for path in samples)
        note(
            f"{len(samples)} of ObsPy's test files: {picks} P picks agree" if samples else "No format-samples: skipped"
        )


if __name__ == "__main__":
    main()
