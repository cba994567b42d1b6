"""Small surveys with known answers, and the command that the package installs."""

import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import Catalog, Inventory, UTCDateTime
from obspy.core.event import Arrival, Event, Origin, Pick, QuantityError, WaveformStreamID
from obspy.core.inventory import Network, Station
from obspy.geodetics import gps2dist_azimuth

COMMAND = Path(sysconfig.get_path("scripts")) / "lithoray"
BLOCKS = {
    "reference.velocity": 2.0,
    "grid.x": [0, 2, 4, 6, 8],
    "grid.z": [0, 2, 4, 6, 8],
    "invert.lambda": 5,
}


def command(*words: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run([COMMAND, *map(str, words)], capture_output=True, text=True, check=False)


def succeed(*words: object) -> None:
    done = command(*words)
    assert done.returncode == 0, done.stderr


def wells(count: int = 8) -> pd.DataFrame:
    """Straight rays between two wells 8 km apart. The slowness rises linearly with depth."""
    shots, phones = (index.ravel() for index in np.indices((count, count)))
    a, b = (8 * (index + 0.5) / count for index in (shots, phones))
    return pd.DataFrame(
        {
            "event": [f"E{shot}" for shot in shots],
            "source_x": 0.0,
            "source_z": a,
            "station": [f"R{phone}" for phone in phones],
            "receiver_x": 8.0,
            "receiver_z": b,
            "time": np.hypot(8, a - b) * (0.48 + 0.005 * (a + b) / 2),
            "sigma": 0.01,
        }
    )


def network() -> tuple[Catalog, Inventory, list[Origin]]:
    """Earthquakes in rock of 5 and 2.9 km/s, each catalogued about 0.6 km and 0.1 s off; and their true origins."""
    random = np.random.default_rng(1)
    codes = ["001", "NA", *(f"S{number}" for number in range(14))]
    stations = [
        Station(code, 46 + 0.05 * (index // 4), 8 + 0.07 * (index % 4), 0.0) for index, code in enumerate(codes)
    ]
    catalog, truths = Catalog(), []
    for number in range(20):
        lat, lon, depth = random.uniform([46.03, 8.04, 3e3], [46.12, 8.17, 8e3])
        true = Origin(time=UTCDateTime(2021, 3, 1) + 3600 * number, latitude=lat, longitude=lon, depth=depth)
        north, east, down, late = random.normal(0, [0.003, 0.005, 400, 0.1])
        given = Origin(time=true.time + late, latitude=lat + north, longitude=lon + east, depth=depth + down)
        name = [f"smi:local/event/{number:03}", f"smi:local/query?eventid=q{number}&format=xml"][number % 2]
        event = Event(resource_id=name, origins=[given], preferred_origin_id=given.resource_id)
        for station in stations:
            metres = np.hypot(gps2dist_azimuth(lat, lon, station.latitude, station.longitude)[0], depth)
            for phase, speed in [("P", 5000), ("S", 2900)]:
                pick = Pick(
                    time=true.time + metres / speed + random.normal(0, 0.005),
                    time_errors=QuantityError(0.005),
                    waveform_id=WaveformStreamID("XX", station.code),
                    phase_hint=phase,
                )
                event.picks.append(pick)
                given.arrivals.append(Arrival(pick_id=pick.resource_id, phase=phase))
        catalog.append(event)
        truths.append(true)
    return catalog, Inventory([Network("XX", stations)]), truths
