"""An object from Python is read as its file is."""

import shutil
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from obspy import read_events

import lithoray
from surveys import BLOCKS, network, wells

FAULTS = Path(__file__).parents[3] / "tests/faults/models"
GRID = {
    "grid.origin": {"lat": 46, "lon": 8},
    "grid.x": [-30, 0, 30],
    "grid.y": [-30, 0, 30],
    "grid.z": [-3, 5, 12],
    "invert.lambda": 100,
}
SURVEY = {"picks": FAULTS / "picks.pha", "stations": FAULTS / "station.dat", "stage": "invert"}
LEVELS = np.array([4.5, 5, 6, 6.5])[:, None, None] * np.ones((4, 2, 2))
PLAIN = xr.Dataset(
    {"vp": (("z", "latitude", "longitude"), LEVELS)},
    {"z": [-4, 1, 8.5, 20], "latitude": [45.5, 46.5], "longitude": [7.4, 8.6]},
)


def reference(model: object, settings: dict[str, object] = GRID) -> np.ndarray:
    return lithoray.run(reference=model, settings=settings, **SURVEY).model.reference_velocity.to_numpy()


@pytest.mark.parametrize(
    "model",
    [
        PLAIN,
        PLAIN.assign_coords(z=("z", -PLAIN.z.data, {"units": "km", "positive": "up"})),
        PLAIN.assign_coords(z=("z", -1e3 * PLAIN.z.data, {"units": "metres"})).rename(z="elevation"),
        PLAIN.assign(vp=(1e3 * PLAIN.vp).assign_attrs(units="m s**-1")).rename(vp="VPV").transpose(),
        PLAIN.assign(vp=PLAIN.vp.where(PLAIN.z < 20, 99.0).assign_attrs(missing_value=99.0)),
        PLAIN.expand_dims(time=[np.datetime64("2020-01-01", "ns")]).assign_attrs(title="Þórsmörk"),
    ],
)
def test_a_dataset_and_its_file_give_the_right_model(model: xr.Dataset) -> None:
    model.to_netcdf("model.nc", engine="scipy")
    for given in (model, next(iter(model.data_vars.values())), "model.nc"):
        np.testing.assert_allclose(reference(given)[:, 0, 0], [5, 6], rtol=1e-12)


@pytest.mark.parametrize("name", ["packed", "float", "degrees", "kilometer", "speed", "projected"])
def test_an_opened_file_is_that_file_however_xarray_has_decoded_it(name: str) -> None:
    file = FAULTS / f"{name}.nc"
    for options in ({}, {"mask_and_scale": False}, {"decode_coords": "all"}):
        model = xr.load_dataset(file, engine="scipy", **options)
        np.testing.assert_allclose(reference(model), reference(file), rtol=1e-12)


def test_a_rotated_result_is_its_own_reference_in_every_form() -> None:
    rotated = GRID | {"grid.rotation": 30}
    first = lithoray.run(reference=6.0, settings=rotated, **SURVEY)
    table = pd.read_csv(first.folder / "model.csv")
    for given in (first.model, first.model.velocity, table):
        np.testing.assert_allclose(reference(given, rotated), first.model.velocity, rtol=1e-12)


def test_an_array_without_units_is_in_those_of_the_experiment() -> None:
    model = xr.DataArray(np.full((2, 2), 2000.0), {"x": [0, 100], "z": [0, 100]})
    rays = lithoray.trace(model, [0, 10], [80, 70], settings={"data.units.length": "m"})
    assert rays.times.item() == pytest.approx(0.05)


@pytest.mark.parametrize(
    "call",
    [
        lambda gap: lithoray.solve(np.ones((2, 1)), gap),
        lambda gap: lithoray.solve(gap[:, None], [1, 1]),
        lambda gap: lithoray.solve(np.eye(2), [1, 1], x0=gap),
        lambda gap: lithoray.solve(np.eye(2), [1, 1], damping=gap),
        lambda gap: lithoray.trace(3, [gap], [0, 0]),
        lambda gap: lithoray.trace(gap[None], [1, 0], [0, 0]),
        lambda gap: lithoray.trace(gap[1], [1, 0], [0, 0]),
        lambda gap: lithoray.trace(3, np.eye(2), np.ones((3, 2)), pairs=gap[None].astype(int)),
        lambda gap: lithoray.run(picks=wells(), settings=BLOCKS | {"grid.x": gap}),
    ],
)
def test_a_masked_number_is_refused_like_nan(call: Callable[[np.ma.MaskedArray], object]) -> None:
    with pytest.raises(lithoray.InputError):
        call(np.ma.masked_equal([1.0, 2.0], 2.0))


@pytest.mark.parametrize("dtype", [object, "category"])
def test_timedeltas_are_travel_times_in_any_kind_of_column(dtype: object) -> None:
    picks = wells()
    picks["time"] = picks.time.round(6).mask(picks.index == 3)
    picks.to_csv("picks.csv", index=False)
    durations = [None if np.isnan(time) else pd.Timedelta(round(1e6 * time), "us") for time in picks.time]
    frame = picks.assign(time=pd.Series(durations, dtype=dtype))
    of_frame, of_file = (lithoray.run(picks=given, settings=BLOCKS, stage="invert") for given in (frame, "picks.csv"))
    pd.testing.assert_frame_equal(of_frame.residuals, of_file.residuals, rtol=1e-14)


def test_any_name_gives_a_valid_id_that_is_that_of_the_export() -> None:
    catalog, inventory, _ = network()
    rows = [
        (name, origin.latitude, origin.longitude, origin.depth, str(origin.time), station.code, str(pick.time))
        for name, event in zip(["2020-03-01 10:00", "a/b", "Þ#1"], catalog, strict=False)
        for origin in event.origins
        for station, pick in zip(inventory[0], event.picks[::2], strict=True)
    ]
    picks = pd.DataFrame(rows, columns=["event", "lat", "lon", "depth_m", "origin_time", "station", "arrival_time"])
    settings = GRID | {"invert.hypocentres": True}
    result = lithoray.run(picks=picks, stations=inventory, reference=5.0, settings=settings, stage="export")
    result.to_catalog().write("new.xml", format="QUAKEML", validate=True)
    new, exported = read_events("new.xml"), read_events(result.folder / "relocated.xml")
    for ours, theirs, name in zip(new, exported, picks.event.unique(), strict=True):
        assert ours.resource_id.id.split("/")[-1] == theirs.resource_id.id.split("/")[-1]
        assert (ours.event_descriptions[0].text, ours.origins[0].time) == (name, theirs.origins[0].time)
    assert [len(event.origins) for event in result.to_catalog(exported)] == [2, 2, 2]


def test_a_moved_project_still_gives_its_matrix(monkeypatch: pytest.MonkeyPatch) -> None:
    Path("project").mkdir()
    wells().to_csv("project/picks.csv", index=False)
    with monkeypatch.context() as inside:
        inside.chdir("project")
        matrix = lithoray.run(picks="picks.csv", settings=BLOCKS, stage="invert", out="out").matrix
    shutil.move("project", "moved")
    assert (lithoray.open("moved/out").matrix != matrix).nnz == 0
