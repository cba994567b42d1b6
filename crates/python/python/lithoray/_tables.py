"""The CSV files of a run, as DataFrames."""

import io
import warnings

import pandas as pd

OF_A_RUN = (
    *("model", "residuals", "differential", "dropped", "events", "station_terms", "profile", "history", "passes"),
    *("lambda", "spectrum", "kernels", "kernel_values", "trade_off", "sweep", "sweep_models", "differential_dropped"),
    *("shot_terms", "suspects"),
)
_NAMES = ("event", "station", "event_1", "event_2", "set", "shot", "name")
_DATES = ("origin_time", "epoch")


def read(content: bytes) -> pd.DataFrame:
    """A table in which names are text as the user gave it, dates are dates, and numbers have all their digits."""
    titles = content[: content.index(b"\n")].decode().split(",")
    with warnings.catch_warnings():
        # Older pandas loses the last digit without `float_precision`, and newer pandas deprecates it.
        warnings.filterwarnings("ignore", ".*float_precision")
        table = pd.read_csv(
            io.BytesIO(content),
            dtype=dict.fromkeys(_NAMES, str),
            keep_default_na=False,
            na_values={title: [""] for title in titles if title not in _NAMES},
            float_precision="round_trip",
        )
    for title in table.columns.intersection(list(_NAMES)):
        # A name that a spreadsheet would run as a formula is written behind an apostrophe.
        table[title] = table[title].str.removeprefix("'")
    for title in table.columns.intersection(list(_DATES)):
        # In suspects.csv, a step may begin at an event's name.
        if not pd.api.types.is_numeric_dtype(table[title]) and "finding" not in titles:
            table[title] = pd.to_datetime(table[title], format="ISO8601", utc=title == "origin_time")
    return table
