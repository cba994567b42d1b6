"""ObsPy's catalogues, in and out."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from obspy import Catalog, Inventory, UTCDateTime, read_events
from obspy.core.event import Arrival, Event, Origin, Pick, WaveformStreamID
from obspy.core.inventory import Network, Station
from obspy.geodetics import gps2dist_azimuth

import lithoray
from surveys import network, succeed

COARSE = {"grid.x.step": 4, "grid.y.step": 4, "grid.z.step": 2, "report.figures": False, "report.page": False}


def degrees(text: str) -> float:
    return float(text[:-1]) * (-1 if text[-1] in "SW" else 1)


def read_velest(folder: Path) -> tuple[Catalog, Inventory]:
    """ObsPy cannot read VELEST's files. A pick's class halves its weight, and from 4 on it is not used."""
    catalog = Catalog()
    for block in next(folder.glob("*.cnv")).read_text().split("\n"):
        if "EVID:" in block:
            day = UTCDateTime(2000 + int(block[:2]), *(int(block[at : at + 2]) for at in (2, 4, 7, 9)))
            origin = Origin(time=day + float(block[12:17]), depth=1e3 * float(block[36:43]))
            origin.latitude, origin.longitude = degrees(block[18:26]), degrees(block[26:36])
            event = Event(resource_id=f"smi:local/{block.split()[-1]}", origins=[origin])
            catalog.append(event)
            continue
        for cell in (block[at : at + 12] for at in range(0, len(block.rstrip()) - 11, 12)):
            pick = Pick(time=origin.time + float(cell[6:]), waveform_id=WaveformStreamID("XX", cell[:4].strip()))
            weight = 0.5 ** int(cell[5]) if int(cell[5]) < 4 else 0.0
            event.picks.append(pick)
            origin.arrivals.append(Arrival(pick_id=pick.resource_id, phase=cell[4], time_weight=weight))
    lines = [line for line in next(folder.glob("*.sta")).read_text().splitlines()[1:] if line.strip()]
    stations = [Station(row[:4].strip(), degrees(row[4:12]), degrees(row[13:22]), float(row[23:28])) for row in lines]
    return catalog, Inventory([Network("XX", stations)])


@pytest.mark.skipif("LITHORAY_DATA_MIRROR" not in os.environ, reason="LITHORAY_DATA_MIRROR names no public data")
@pytest.mark.filterwarnings("ignore::lithoray.LithorayWarning")
def test_a_catalogue_of_hengill_gives_the_model_that_the_command_gives_for_its_files() -> None:
    folder = Path(os.environ["LITHORAY_DATA_MIRROR"]) / "hengill/velest"
    settings = COARSE | {"invert.passes": 2, "raytrace.spacing": 1.5}
    flags = [f"--set={key}={str(value).lower()}" for key, value in settings.items()]
    succeed("init", "--preset", "auto", *folder.iterdir())
    succeed("invert", "experiment.toml", *flags, "--out", "theirs", "--cache", "other")
    theirs = lithoray.open("theirs")
    ours = lithoray.auto(*read_velest(folder), *folder.glob("*.mod"), settings=settings, stage="invert")
    assert ours.summary["data"] == theirs.summary["data"] and ours.summary["data"]["picks_read"] == 5215
    # The same picks, but for the last bit of a depth in metres; the solver's tolerance is 1e-5.
    for name in ("velocity", "vs"):
        np.testing.assert_allclose(ours.model[name], theirs.model[name], rtol=1e-5)
    assert ours.events.event.tolist() == theirs.events.event.tolist()
    assert ours.events.origin_time.tolist() == theirs.events.origin_time.tolist()


def mislocation(origin: Origin, true: Origin) -> float:
    metres = gps2dist_azimuth(origin.latitude, origin.longitude, true.latitude, true.longitude)[0]
    return float(np.hypot(metres, origin.depth - true.depth))


def test_relocated_origins_go_back_into_a_copy_of_the_catalogue() -> None:
    catalog, inventory, truths = network()
    result = lithoray.auto(catalog, inventory, settings=COARSE, out="out")
    relocated = result.to_catalog()
    assert all(len(event.origins) == 1 for event in catalog)
    assert {"001", "NA"} < set(result.station_terms.station)

    before, after = (
        np.mean([mislocation(event.preferred_origin(), true) for event, true in zip(events, truths, strict=True)])
        for events in (catalog, relocated)
    )
    # Picks that are good to 5 ms place an event to tens of metres, and its origin time to hundredths of a second.
    assert before > 500 and after < 150
    for event, true, (_, row) in zip(relocated, truths, result.events.iterrows(), strict=True):
        old, new = event.origins
        assert event.preferred_origin() is new and abs(new.time - true.time) < 0.05
        assert new.time - old.time == pytest.approx(row.time_shift, abs=2e-6)
        assert new.depth_errors.uncertainty == pytest.approx(1e3 * row.z_error)
        north = gps2dist_azimuth(new.latitude, 0, new.latitude + new.latitude_errors.uncertainty, 0)[0]
        east = gps2dist_azimuth(new.latitude, 0, new.latitude, new.longitude_errors.uncertainty)[0]
        assert (east, north) == pytest.approx((1e3 * row.x_error, 1e3 * row.y_error), rel=0.01)
        assert [arrival.pick_id for arrival in new.arrivals] == [pick.resource_id for pick in event.picks]
        assert np.sqrt(np.mean([arrival.time_residual**2 for arrival in new.arrivals])) == pytest.approx(row.rms)

    relocated.write("relocated.xml", format="QUAKEML", validate=True)
    fresh = lithoray.open("out").to_catalog()
    for again in (read_events("relocated.xml"), fresh):
        assert [event.preferred_origin().time for event in again] == [event.origins[1].time for event in relocated]
    with pytest.warns(lithoray.LithorayWarning, match="15 of the 20 relocated events"):
        result.to_catalog(catalog[:5])
    with pytest.raises(lithoray.InputError, match="several events are named `000`"):
        result.to_catalog(catalog + Event(resource_id="smi:other/000"))

    # The model of a result predicts its picks.
    picks = result.residuals.query("station == 'NA' and phase == 'S'")
    term = result.station_terms.query("station == 'NA' and phase == 'S'")
    expected = picks.predicted.to_numpy() - result.events.time_shift - term.delay.item()
    for geographic in (False, True):
        rays = lithoray.trace(result, result.events, term, phase="S", geographic=geographic)
        np.testing.assert_allclose(rays.times[:, 0], expected, rtol=1e-4)


def test_a_catalogue_may_give_only_the_hypocentres() -> None:
    catalog, inventory, _ = network()
    event = catalog[0]
    rows = [("000", pick.waveform_id.station_code, pick.phase_hint, pick.time) for pick in event.picks]
    picks = pd.DataFrame(rows, columns=["event", "station", "phase", "arrival_time"])
    options = {"stations": inventory, "reference": 5, "stage": "invert", "settings": {"invert.lambda": 100}}
    apart, whole = lithoray.run(picks=picks, events=catalog, **options), lithoray.run(picks=catalog[:1], **options)
    columns = ["event", "station", "observed", "reference"]
    pd.testing.assert_frame_equal(apart.residuals[columns], whole.residuals[columns])


def test_differential_times_go_in_and_come_out_as_frames() -> None:
    catalog, inventory, _ = network()
    first, second = ([pick.time - event.origins[0].time for pick in event.picks] for event in catalog[0:3:2])
    stations = [pick.waveform_id.station_code for pick in catalog[0].picks]
    given = pd.DataFrame({"event_1": "000", "event_2": "002", "station": stations, "phase": ["P", "S"] * 16})
    given["dt"] = np.subtract(first, second)
    result = lithoray.auto(catalog, inventory, given, settings=COARSE, stage="invert")
    found = given.merge(result.differential, on=["event_1", "event_2", "station", "phase"], validate="1:1")
    assert len(found) == 32
    np.testing.assert_allclose(found.observed, found["dt"], atol=1e-6)


def test_a_missing_station_is_a_warning_and_a_bad_origin_an_error() -> None:
    catalog, inventory, _ = network()
    with pytest.warns(lithoray.LithorayWarning, match="S13"):
        result = lithoray.auto(catalog, inventory.remove(station="S13"), stage="import")
    assert result.summary["data"]["dropped"] == {"unknown_station": 40}
    catalog[3].origins[0].latitude = 146
    with pytest.raises(lithoray.InputError, match="^picks:.*latitude") as caught:
        lithoray.auto(catalog, inventory)
    assert str(catalog[3].origins[0].resource_id) in caught.value.__notes__[0]
