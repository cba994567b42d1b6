"""An experiment from Python's objects: paths, tables, ObsPy's catalogues, models and settings."""

import datetime
import io
import numbers
import os
import re
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from . import _frames, _grids
from ._errors import InputError
from ._native import Experiment, Input
from ._result import Result
from ._session import PathLike, absolute

if TYPE_CHECKING:
    from obspy import Catalog, Inventory

    from ._native import _Setting

Data: TypeAlias = "PathLike | pd.DataFrame | Catalog | Inventory"
Model: TypeAlias = "float | PathLike | ArrayLike | pd.DataFrame | xr.Dataset | xr.DataArray | Result"
Settings: TypeAlias = Mapping[str, Any]

_EARTH_MODELS = ("ak135", "iasp91")


def is_obspy(value: object, *kinds: str) -> bool:
    """ObsPy is optional, and whoever holds one of its objects has imported it."""
    obspy = sys.modules.get("obspy")
    return obspy is not None and isinstance(value, tuple(getattr(obspy, kind) for kind in kinds))


def sets(settings: Settings | None, key: str) -> bool:
    """Whether they give the key of a section, dotted or nested."""
    section, _, name = key.partition(".")
    return settings is not None and (name in (settings.get(section) or ()) or any(s.startswith(key) for s in settings))


def _is_in_memory(value: object) -> bool:
    return isinstance(value, pd.DataFrame | xr.Dataset | xr.DataArray | Result) or is_obspy(
        value, "Catalog", "Inventory"
    )


class Setup:
    """Converts the arguments of one call. An InputError in its `with` block learns the row or the object at fault."""

    def __init__(self) -> None:
        self.catalog: Catalog | None = None
        self._given: dict[str, pd.DataFrame | bytes] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if not isinstance(error, InputError) or error.file is None or error.line is None:
            return
        given = self._given.get(error.file)
        if isinstance(given, pd.DataFrame) and 0 <= error.line - 2 < len(given):
            (label,) = given.index[[error.line - 2]].tolist()
            error.add_note(f"That is the row with the index {label!r}.")
        elif isinstance(given, bytes):
            above = b"\n".join(given.split(b"\n", error.line)[: error.line]).decode()
            for kind, name in re.findall(r'<(\w+)[^>]* (?:publicID|code)="([^"]*)"', above)[-1:]:
                error.add_note(f"That line of its XML follows the {kind} {name}.")

    def input(self, name: str, value: object) -> Input:
        """A file or what stands for one. Errors call it by `name`."""
        if isinstance(value, str | os.PathLike):
            return Input.file(absolute(value))
        if isinstance(value, Result):
            return Input.content(f"{name}.bin", value._file("model.bin"))
        if isinstance(value, xr.Dataset | xr.DataArray):
            return Input.content(name, _grids.netcdf(name, value))
        if isinstance(value, pd.DataFrame):
            self._given[name] = value
            return _frames.table(name, value)
        if is_obspy(value, "Catalog") and name.endswith("events"):
            from ._catalog import hypocentres

            self.catalog = value
            return self.input(name, hypocentres(value))
        if is_obspy(value, "Catalog", "Inventory"):
            return self._xml(name, value)
        raise TypeError(f"{name} must be a path, a DataFrame, or ObsPy's Catalog or Inventory, not {type(value)}")

    def _xml(self, name: str, value: "Catalog | Inventory") -> Input:
        """The readers of QuakeML and StationXML know the rules for origins, arrivals and epochs."""
        is_catalog, file = is_obspy(value, "Catalog"), io.BytesIO()
        value.write(file, format="QUAKEML" if is_catalog else "STATIONXML")
        if is_catalog:
            self.catalog = value if self.catalog is None else self.catalog + value
        self._given[name] = content = file.getvalue()
        return Input.content(name, content)

    def with_model(self, experiment: Experiment, name: str, model: "Model | None") -> Experiment:
        """The experiment with this reference in place of its own."""
        if model is None:
            return experiment
        for key in ("file", "layers", "model", "velocity", "gradient"):
            experiment = experiment.with_setting(f"reference.{key}", "default")
        if isinstance(model, str) and model in _EARTH_MODELS:
            return experiment.with_setting("reference.model", model)
        if isinstance(model, str | os.PathLike) or _is_in_memory(model):
            return experiment.with_input("reference.file", self.input(name, model))
        if np.ndim(model) > 0 and np.shape(model)[1:] != (2,):  # type: ignore[arg-type]
            raise InputError(f"{name}: layers are rows of a top and a velocity; give a grid as an xarray DataArray")
        key = "reference.velocity" if np.ndim(model) == 0 else "reference.layers"  # type: ignore[arg-type]
        return experiment.with_setting(key, _plain(key, model))

    def with_settings(self, experiment: Experiment, settings: Settings | None, within: str = "") -> Experiment:
        """The experiment with these changes. Keys may be dotted, or nested."""
        for name, value in (settings or {}).items():
            key = f"{within}{name}"
            if _is_in_memory(value):
                experiment = experiment.with_input(key, self.input(key, value))
            elif key == "data" and isinstance(value, list | tuple):
                experiment = experiment.with_setting(key, [{} for _ in value])
                experiment = self.with_settings(experiment, {str(n): part for n, part in enumerate(value, 1)}, "data.")
            elif isinstance(value, Mapping) and value and (not within or re.fullmatch(r"data\.\d+", key)):
                experiment = self.with_settings(experiment, value, f"{key}.")
            else:
                experiment = experiment.with_setting(key, _plain(key, value))
        return experiment


def _plain(key: str, value: object) -> "_Setting":
    """A value as an experiment file would hold it."""
    if value is None:
        return "default"
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[us]"))
    if isinstance(value, datetime.date) or is_obspy(value, "UTCDateTime"):
        return str(value)
    if np.ma.is_masked(value):
        raise InputError(f"{key}: has a masked value")
    if isinstance(value, np.generic | np.ndarray):
        return _plain(key, value.tolist())
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, os.PathLike):
        return str(absolute(value))
    if isinstance(value, Mapping):
        return {str(name): _plain(f"{key}.{name}", inner) for name, inner in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, bytes) and not _is_in_memory(value):
        return [_plain(key, inner) for inner in value]
    raise TypeError(f"{key} cannot hold a {type(value)}")
