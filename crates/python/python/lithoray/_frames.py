"""DataFrames as lithoray's typed columns."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._errors import InputError
from ._native import Input, factorize

if TYPE_CHECKING:
    from ._native import _Column


def table(name: str, frame: pd.DataFrame) -> Input:
    """A frame with the named levels of its index. Columns that are only numbered have no header."""
    is_bare = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    titled: list[tuple[object, Any]] = [("" if is_bare else title, values) for title, values in frame.items()]
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    titled += [(level, frame.index.get_level_values(level).to_series()) for level in levels]  # type: ignore[arg-type]
    return Input.table(name, [_column(name, str(title), values) for title, values in titled])


def _column(name: str, title: str, values: "pd.Series[Any]") -> "_Column":
    if _holds_durations(values):
        values = pd.to_timedelta(values.astype(object))
    kind = values.dtype.kind
    if kind == "f":
        return title, "numbers", values.to_numpy(np.float64, na_value=np.nan), []
    if kind in "bi" and not values.hasnans:
        return title, "integers", values.to_numpy(np.int64), []
    if kind == "m":
        return f"{title} (s)", "numbers", values.dt.total_seconds().to_numpy(np.float64, na_value=np.nan), []
    if kind == "M":
        try:
            moments = pd.to_datetime(values, utc=True).dt.tz_localize(None).dt.as_unit("ns")
        except pd.errors.OutOfBoundsDatetime as error:
            raise InputError(f"{name}: the column `{title}` must lie between 1678 and 2261", name) from error
        return title, "moments", moments.to_numpy("datetime64[ns]").view(np.int64), []
    if values.dtype == object or getattr(values.dtype, "storage", None) == "python":
        # The buffer of an array of objects holds their ids.
        cells = np.ascontiguousarray(values, dtype=object)
        if found := factorize(cells, np.frombuffer(cells.data, np.uintp)):
            return title, "texts", np.frombuffer(found[0], np.uint32), found[1]
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:  # ObsPy's UTCDateTime has no hash.
        codes, distinct = pd.factorize(values.map(str, na_action="ignore"))
    # The -1 of a gap wraps round to beyond all texts, which is an empty cell.
    return title, "texts", codes.astype(np.uint32), [_text(value) for value in distinct.tolist()]


def _holds_durations(values: "pd.Series[Any]") -> bool:
    """Whether a column of objects or of categories holds nothing but timedeltas and gaps."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.cat.categories.to_series()
    elif values.dtype != object or isinstance(next(iter(values), ""), str):
        return False
    return pd.api.types.infer_dtype(values.dropna()) in ("timedelta", "timedelta64")


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
