"""xarray's models as the netCDF files that would hold them, so that one reader knows what their attributes mean."""

import io
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.io import netcdf_file

from ._errors import InputError

# Attributes that xarray may have moved to `encoding`, and that name other variables.
_LINKS = ("grid_mapping", "bounds")


def netcdf(name: str, model: xr.Dataset | xr.DataArray) -> bytes:
    """A file with every variable and attribute of a model. A DataArray is its `vp`."""
    dataset = model.to_dataset(name="vp") if isinstance(model, xr.DataArray) else model
    content = io.BytesIO()
    with netcdf_file(content, "w", version=2) as file:
        for dimension, size in dataset.sizes.items():
            if size == 0:
                raise InputError(f"{name}: has no node along `{dimension}`", name)
            file.createDimension(_name(dimension), size)
        _describe(file, dataset.attrs)
        for key, variable in dataset.variables.items():
            values, attributes = _stored(variable)
            stored = file.createVariable(_name(key), "d", tuple(map(_name, variable.dims)))
            stored.data[...] = values
            _describe(stored, attributes)
        file.flush()
        return content.getvalue()


def _stored(variable: xr.Variable) -> tuple[NDArray[np.float64], dict[Hashable, Any]]:
    """Its numbers and attributes as they were before xarray unpacked them, since fill values are stated so."""
    encoding = variable.encoding
    attributes = {key: encoding[key] for key in _LINKS if key in encoding} | variable.attrs
    if variable.dtype.kind not in "fiu":
        return np.full(variable.shape, np.nan), attributes
    values = variable.to_numpy().astype(np.float64)
    kind = np.dtype(encoding.get("dtype", variable.dtype))
    if packing := {key: encoding[key] for key in ("scale_factor", "add_offset") if key in encoding}:
        values = (values - packing.get("add_offset", 0.0)) / packing.get("scale_factor", 1.0)
        if kind.kind in "iu":
            # Values that were changed since need not be whole.
            values = np.where(abs(values - values.round()) < 0.05, values.round(), values)
    if kind.kind in "iu" and kind.itemsize > 1 and "_FillValue" not in encoding:
        # netCDF's default fill goes with the type, which is not kept.
        attributes.setdefault("_FillValue", np.iinfo(kind).min + 1 if kind.kind == "i" else np.iinfo(kind).max)
    return values, attributes | packing


def _describe(owner: Any, attributes: dict[Hashable, Any]) -> None:
    for key, value in attributes.items():
        # As text, which the reader takes for numbers too.
        words = np.ravel(value).tolist() if isinstance(value, np.ndarray | np.generic | list | tuple) else [value]
        text = b" ".join(word if isinstance(word, bytes) else str(word).encode() for word in words)
        # Setting it on the owner would let a name such as `data` replace SciPy's own.
        owner._attributes[_name(key)] = text or b" "


def _name(name: Hashable) -> str:
    """SciPy writes each character as one byte, and netCDF's names are UTF-8."""
    return str(name).encode().decode("latin-1")
