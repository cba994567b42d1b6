"""A DataFrame is read as its CSV file would be."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from obspy import UTCDateTime

import lithoray
from surveys import BLOCKS, succeed, wells


def invert(picks: pd.DataFrame | str, **options: object) -> lithoray.Result:
    return lithoray.run(picks=picks, settings=BLOCKS, stage="invert", **options)


def assert_same(result: lithoray.Result, other: lithoray.Result) -> None:
    pd.testing.assert_frame_equal(result.residuals, other.residuals, check_exact=True)
    pd.testing.assert_frame_equal(result.dropped, other.dropped)
    xr.testing.assert_equal(result.model, other.model)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_long_frame_gives_what_its_file_gives(threads: int) -> None:
    picks = wells(190).sample(frac=1, random_state=1)
    picks.loc[picks.index[[5, 20_000]], "time"] = np.nan
    picks.loc[picks.index[[6, 30_000]], "sigma"] = [-1, -12345]
    picks.loc[picks.index[7]] = None
    picks["valid"] = np.arange(len(picks)) % 1000 != 1
    picks = picks.astype({"station": "category", "valid": "boolean"})
    picks.loc[picks.index[7], "valid"] = None
    picks.to_csv("picks.csv", index=False)
    result = invert(picks, threads=threads)
    assert_same(result, invert("picks.csv", cache="other"))
    assert result.summary["data"]["dropped"] == {"no_time": 2, "rejected_in_file": 37}


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_names_stay_text(dtype: object) -> None:
    names = ["001", "NA", "1E5", "=A1", "'x", 'a,"b"', "#7", "Þ\n1"]
    picks = wells().assign(event=np.repeat(names, 8), station=np.tile(names[::-1], 8))
    result = invert(picks.astype({"event": dtype, "station": dtype}))
    assert result.residuals.event.tolist() == picks.event.tolist()
    assert result.residuals.station.tolist() == picks.station.tolist()


def test_numbers_as_names_keep_every_digit() -> None:
    ids = 2**62 + np.repeat(np.arange(8), 8)
    result = invert(wells().assign(event=ids, station=np.tile(np.arange(8.0), 8)))
    assert result.residuals.event.tolist() == [str(number) for number in ids]
    assert result.residuals.station.tolist()[:3] == ["0", "1", "2"]


def test_times_may_be_moments_or_durations() -> None:
    picks = wells()
    origins = pd.Timestamp("2020-02-29 23:59:58") + pd.to_timedelta(np.repeat(np.arange(8), 8), "D")
    durations = pd.to_timedelta((1e6 * picks.time).round().astype(int), "us")
    untimed, arrivals = picks.drop(columns="time"), origins + durations
    in_tokyo = arrivals.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    for frame in [
        untimed.assign(time=durations),
        untimed.assign(origin_time=origins, arrival_time=arrivals),
        untimed.assign(origin_time=origins.as_unit("s"), arrival_time=in_tokyo),
        untimed.assign(origin_time=origins, arrival_time=[UTCDateTime(ns=time.value) for time in arrivals]),
    ]:
        np.testing.assert_allclose(invert(frame).residuals.observed, picks.time.round(6), rtol=1e-15)


def test_events_stations_and_layers_may_be_frames_too() -> None:
    picks = wells()
    events = picks.groupby("event")[["source_x", "source_z"]].first()
    stations = picks.groupby("station")[["receiver_x", "receiver_z"]].first()
    layers = pd.DataFrame({"top": [0.0], "vp (m/s)": [2000]})
    apart = picks[["event", "station", "time", "sigma"]]
    settings = {key: value for key, value in BLOCKS.items() if key != "reference.velocity"}
    result = lithoray.run(
        picks=apart, events=events, reference=layers, settings=settings | {"data.stations": stations}, stage="invert"
    )
    assert_same(result, invert(picks))


def test_a_frame_without_titles_is_a_table_without_a_header() -> None:
    picks = wells().assign(y=0.0)[["source_x", "y", "source_z", "receiver_x", "y", "receiver_z", "time"]]
    with pytest.warns(lithoray.LithorayWarning, match="no header") as caught:
        result = invert(pd.DataFrame(picks.to_numpy()))
    assert caught[0].filename == __file__
    assert result.residuals.observed.tolist() == picks.time.tolist()


def test_the_folder_of_a_frame_repeats_its_run() -> None:
    result = invert(wells(), out="out")
    succeed("invert", "out/experiment.toml", "--out", "again", "--cache", "other")
    assert_same(result, lithoray.open("again"))


@pytest.mark.parametrize(
    ("title", "value", "cause"),
    [("time", "soon", "`soon`"), ("sigma", 0.0, "must be above 0")],
)
def test_a_bad_cell_is_named_with_its_row(title: str, value: object, cause: str) -> None:
    picks = wells(30).astype({title: type(value) if isinstance(value, float) else object}).rename(index="r{}".format)
    picks.loc["r700", title] = value
    for call in (invert, lithoray.auto):
        with pytest.raises(lithoray.InputError, match=f"(?s)^picks:702: the column `{title}`.*{cause}") as caught:
            call(picks)
        assert (caught.value.file, caught.value.line) == ("picks", 702)
        assert caught.value.__notes__ == ["That is the row with the index 'r700'."]


@pytest.mark.parametrize(
    ("picks", "cause"),
    [(wells()[:0], "has no rows"), (pd.DataFrame(), "has no rows"), (wells().drop(columns="time"), "no column `time`")],
)
def test_a_frame_without_picks_is_refused(picks: pd.DataFrame, cause: str) -> None:
    with pytest.raises(lithoray.InputError, match=f"^picks.*{cause}"):
        invert(picks)
    assert not Path("out").exists()


def test_frames_are_data_sets_and_their_result_needs_no_cache() -> None:
    picks = wells(8)
    sets = [{"picks": picks[:20]}, {"picks": picks[20:], "name": "late"}]
    result = lithoray.run(settings=BLOCKS | {"data": sets}, stage="invert", cache="own")
    assert list(result.residuals["set"][19:21]) == ["1", "late"]
    assert list(result.residuals["line"][19:21]) == [21, 2]
    shutil.rmtree("own")
    assert (pickle.loads(pickle.dumps(result)).matrix != result.matrix).nnz == 0
