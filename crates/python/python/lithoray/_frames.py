"""DataFrames as lithoray's typed columns, and xarray's models as DataFrames."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from ._errors import InputError
from ._native import Input, factorize

if TYPE_CHECKING:
    from ._native import _Column

_AXES = {"x": "x", "y": "y", "z": "z", "depth": "z", "lon": "lon", "longitude": "lon", "lat": "lat", "latitude": "lat"}


def table(name: str, frame: pd.DataFrame) -> Input:
    """A frame with the named levels of its index. Columns that are only numbered have no header."""
    is_bare = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    titled: list[tuple[object, Any]] = [("" if is_bare else title, values) for title, values in frame.items()]
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    titled += [(level, frame.index.get_level_values(level).to_series()) for level in levels]  # type: ignore[arg-type]
    return Input.table(name, [_column(name, str(title), values) for title, values in titled])


def _column(name: str, title: str, values: "pd.Series[Any]") -> "_Column":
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


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def nodes(name: str, model: xr.Dataset | xr.DataArray) -> pd.DataFrame:
    """A row for each node of a model, with the units of its attributes in the titles."""
    fields = {"vp": model} if isinstance(model, xr.DataArray) else _velocities(name, model)
    columns = {}
    for dimension in fields["vp"].dims:
        axis = _AXES.get(str(dimension).lower())
        if axis is None or dimension not in model.coords:
            raise InputError(
                f"{name}: the dimension `{dimension}` must have coordinates, and be one of {[*_AXES]}", name
            )
        if str(model[dimension].attrs.get("units")).startswith("degree"):
            axis = {"x": "lon", "y": "lat"}.get(axis, axis)
        columns[axis] = model[dimension]
    if not columns.keys() & {"x", "lon"}:
        raise InputError(f"{name}: has no dimension x or lon; give a 1-D model as layers", name)
    # A map holds at every depth.
    columns.setdefault("z", xr.DataArray([0.0, 1.0], dims="z"))
    columns |= fields
    arrays = xr.broadcast(*columns.values())
    return pd.DataFrame(
        {_title(name, key, columns[key]): array.to_numpy().ravel() for key, array in zip(columns, arrays, strict=True)}
    )


def _velocities(name: str, model: xr.Dataset) -> dict[str, xr.DataArray]:
    first = next((model[key] for key in ("vp", "velocity") if key in model), None)
    if first is None:
        raise InputError(f"{name}: has no variable `vp` or `velocity`", name)
    return {"vp": first} | ({"vs": model["vs"]} if "vs" in model else {})


def _title(name: str, key: str, array: xr.DataArray) -> str:
    unit = "" if key in ("lon", "lat") else re.sub(r"[ .](\w+)\^?-1$", r"/\1", str(array.attrs.get("units", "")))
    unit = re.sub(r"(kilo)?met(re|er)s?", lambda match: "km" if match[1] else "m", unit).replace("µ", "u")
    if unit and not re.fullmatch(r"k?m/[mun]?s" if key.startswith("v") else r"[kcm]?m|ft", unit):
        raise InputError(
            f"{name}: `{key}` has the units `{unit}`; give lengths as km or m, speeds as km/s or m/s", name
        )
    return f"{key} ({unit})" if unit else key
