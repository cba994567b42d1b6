"""Times and rays in any model, without an inversion."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ._arrays import real
from ._errors import InputError, warn
from ._native import Arrivals, Experiment
from ._session import PathLike, Progress, Session
from ._setup import Model, Settings, Setup, sets


class Rays:
    """What `trace` returns.

    Attributes:
        times: The travel times, with a row for each source and a column for each receiver, or else one for each of
            `pairs`. NaN where the phase does not reach the receiver.
    """

    def __init__(self, arrivals: Arrivals, shape: tuple[int, ...], axes: list[int]) -> None:
        self._arrivals, self._axes = arrivals, axes
        self._numbers = np.arange(np.prod(shape)).reshape(shape)
        self.times: NDArray[np.float64] = np.frombuffer(arrivals.times()).reshape(shape)

    def path(self, *index: int) -> NDArray[np.float64]:
        """The vertices of the ray of `times[index]`, a row for each from source to receiver, in their coordinates."""
        if len(index) != self.times.ndim:
            raise IndexError(f"a ray has as many indices as `times`, whose shape is {self.times.shape}")
        return np.frombuffer(self._arrivals.path(int(self._numbers[index]))).reshape(-1, 3)[:, self._axes]

    def __repr__(self) -> str:
        return f"<lithoray.Rays of shape {self.times.shape}>"


def trace(
    model: Model,
    sources: ArrayLike | pd.DataFrame,
    receivers: ArrayLike | pd.DataFrame,
    *,
    pairs: ArrayLike | None = None,
    phase: str = "P",
    geographic: bool = False,
    settings: Settings | None = None,
    cache: PathLike | None = None,
    threads: int | None = None,
    progress: Progress = True,
) -> Rays:
    """Finds the travel times and the rays from sources to receivers, by the simplest method that suits the model.

    Args:
        model: A velocity; layers as rows of top and velocity; "ak135" or "iasp91"; velocities at nodes as an xarray
            DataArray, or a Dataset with `vp` and `vs`; a `Result`; or a file or DataFrame that `reference.file` takes.
        sources: A row for each point: x, y and depth, or x and depth in a section. A DataFrame needs such columns,
            of which depth may be called `z`.
        receivers: A row for each point, laid out as `sources`.
        pairs: A row for each ray, with the index of its source and of its receiver. By default all pairs.
        phase: "P", "S", or on a sphere a later one such as "PcP".
        geographic: Whether points and paths are longitude, latitude and depth. The columns are then `lon` and `lat`.
        settings: Keys of `[reference]` and `[raytrace]`, `data.units`, and `grid.origin`, `grid.earth`.
        cache, threads, progress: As for `run`.

    Raises:
        InputError: The model, a point or a setting is at fault.
    """
    ends = [_points("sources", sources, geographic), _points("receivers", receivers, geographic)]
    axes = [0, 2] if all(points.shape[1] == 2 for points in ends) else [0, 1, 2]
    first, second = (np.insert(points, 1, 0.0, axis=1) if points.shape[1] == 2 else points for points in ends)
    indices = np.moveaxis(np.indices((len(first), len(second))), 0, -1) if pairs is None else _indices(pairs)
    is_sound = indices.dtype.kind in "iu" and indices.ndim > 1 and indices.shape[-1] == 2
    if not is_sound or ((indices < 0) | (indices > np.iinfo(np.uint32).max)).any():
        raise InputError("pairs: needs a row for each ray, with the index of its source and of its receiver, from 0")
    if isinstance(model, xr.Dataset) and phase == "S" and not (_gives_vs(model) or sets(settings, "reference.vp_vs")):
        raise InputError("model: has no variable `vs`; add it, or set reference.vp_vs", "model")
    with Session(cache, threads, progress) as session, Setup() as setup:
        experiment = setup.with_settings(setup.with_model(Experiment.from_toml(""), "model", model), settings)
        arrivals = experiment.trace(session, (first, second), indices.astype(np.uint32), phase, geographic)
    for text in arrivals.warnings():
        warn(text)
    return Rays(arrivals, indices.shape[:-1], axes)


def _gives_vs(model: xr.Dataset) -> bool:
    names = [str(name).lower().replace("_", "") for name in model.data_vars]
    return model.attrs.get("model_subtype") == "S velocity" or any("vs" in name for name in names)


def _indices(pairs: ArrayLike) -> NDArray[Any]:
    if np.ma.is_masked(np.ma.asarray(pairs)):
        raise InputError("pairs: has a masked index")
    return np.asarray(pairs)


def _points(name: str, given: ArrayLike | pd.DataFrame, geographic: bool) -> NDArray[np.float64]:
    if isinstance(given, pd.DataFrame):
        titles = ["lon", "lat"] if geographic else ["x", "y"] if "y" in given else ["x"]
        titles.append("depth" if "depth" in given and "z" not in given else "z")
        if missing := [title for title in titles if title not in given]:
            raise InputError(f"{name}: has no column `{missing[0]}`", name)
        given = given[titles]
    points = np.atleast_2d(real(name, given))
    if points.ndim != 2 or points.shape[1] not in ((3,) if geographic else (2, 3)):
        row = "longitude, latitude and depth" if geographic else "x, y and depth, or of x and depth"
        raise InputError(f"{name}: needs rows of {row}, but has the shape {points.shape}", name)
    return points
