"""What a run has found, read from its folder."""

import datetime
import io
import json
import os
import re
import tempfile
import tomllib
import weakref
from functools import cached_property
from pathlib import Path
from shutil import rmtree
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy.sparse
import xarray as xr

from . import _display, _tables
from ._errors import InputError, LithorayError
from ._native import Experiment, Outcome
from ._session import PathLike, Session, absolute

if TYPE_CHECKING:
    from obspy import Catalog

_FILES = ("*.csv", "summary.json", "model.nc", "model.bin", "experiment*.toml", "figures/summary.png")
# How the settings of a run, or of its variant, name an input that came from memory.
_KEPT_INPUT = re.compile(r'"((?:\./|\.\./\.\./)?inputs/[0-9a-f]{64}\.[^"/\\]*)"')


class _Scratch:
    """A folder that lasts as long as any result in it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="lithoray-"))
        self.delete = weakref.finalize(self, rmtree, self.path, ignore_errors=True)


class Result:
    """The model, the tables and the figures of a run. `auto`, `run` and `open` return one.

    It holds its own copy of them, so a later run into the same folder does not change it. A table that the run
    does not have is empty.

    Attributes:
        folder: The run's folder, with report.html and figures/. Unless `out` named it, it is deleted with this result.
        summary: The content of summary.json.
        variants: The result of each variant, by its name.
    """

    def __init__(self, folder: Path, cache: Path | None) -> None:
        self.folder, self._home = folder, folder.resolve()
        paths = [path for pattern in _FILES for path in folder.glob(pattern)]
        # The user's own files may lie here too, and model.csv only repeats model.nc.
        unwanted = {"model.csv"} if (folder / "model.nc").exists() else set()
        paths = [path for path in paths if path.suffix != ".csv" or path.stem in _tables.OF_A_RUN]
        self._files = {path.name: path.read_bytes() for path in paths if path.name not in unwanted}
        self._settings = self._files.get("experiment.resolved.toml") or self._files.get("experiment.toml", b"")
        kept = _KEPT_INPUT.findall(self._settings.decode(errors="replace"))
        self._inputs = {name: (folder / name).read_bytes() for name in kept if (folder / name).is_file()}
        self.summary: dict[str, Any] = _summary(folder, self._files.get("summary.json"))
        homes = {name: folder / "variants" / name for name in self.summary.get("variants", ())}
        self.variants = {name: Result(home, cache) for name, home in homes.items() if home.is_dir()}
        self._cache = cache
        self._catalog: Catalog | None = None
        self._scratch: _Scratch | None = None
        self._solved: tuple[Outcome, str | None] | None = None

    @staticmethod
    def _of_run(
        experiment: Experiment, session: Session, stage: str, out: PathLike | None, catalog: "Catalog | None"
    ) -> "Result":
        scratch = _Scratch() if out is None else None
        folder = scratch.path if scratch else absolute(out or ".")
        try:
            outcome = experiment.run(session, stage, folder)
        except BaseException:
            # A notebook keeps the traceback, and with it the folder.
            if scratch:
                scratch.delete()
            raise
        result = Result(folder, session.cache)
        for name, each in [(None, result), *result.variants.items()]:
            each._catalog, each._scratch, each._solved = catalog, scratch, (outcome, name)
        return result

    def __getstate__(self) -> dict[str, Any]:
        """A copy in another process finds its matrix in the cache."""
        return self.__dict__ | {"_scratch": None, "_solved": None}

    def _file(self, name: str) -> bytes:
        if name not in self._files:
            raise LithorayError(f"this run has no {name}: it needs the stage invert, and rays")
        return self._files[name]

    @cached_property
    def model(self) -> xr.Dataset:
        """Every column of model.csv over (z, y, x), each with its `units`; over `cell` for a bare matrix."""
        if "model.csv" in self._files:
            return self.table("model").set_index("cell").to_xarray()
        # Without the last argument, what is in seconds would become a timedelta.
        return xr.load_dataset(io.BytesIO(self._file("model.nc")), engine="scipy", decode_timedelta=False)

    def table(self, name: str) -> pd.DataFrame:
        """Any table of the run by the name of its file, such as "passes" or "sweep". For the model, see `model`."""
        name = name.removesuffix(".csv")
        if f"{name}.csv" in self._files:
            return _tables.read(self._files[f"{name}.csv"])
        if name == "model" or name not in _tables.OF_A_RUN:
            known = ", ".join(table for table in _tables.OF_A_RUN if table != "model")
            raise InputError(f"there is no table `{name}`; a run may have {known}")
        return pd.DataFrame()

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """A row for each usable pick, with its observed and predicted time. `line - 2` is its row in a DataFrame."""
        return self.table("residuals")

    @cached_property
    def differential(self) -> pd.DataFrame:
        """A row for each differential time."""
        return self.table("differential")

    @cached_property
    def dropped(self) -> pd.DataFrame:
        """A row for each pick that was left out, with the reason."""
        return self.table("dropped")

    @cached_property
    def events(self) -> pd.DataFrame:
        """A row for each relocated event, with its errors."""
        return self.table("events")

    @cached_property
    def station_terms(self) -> pd.DataFrame:
        """A row for each station and phase, with its delay."""
        return self.table("station_terms")

    @cached_property
    def shot_terms(self) -> pd.DataFrame:
        """A row for each shot, with the delay of its trigger."""
        return self.table("shot_terms")

    @cached_property
    def suspects(self) -> pd.DataFrame:
        """A row for each station, shot or event that is at fault, and for each defect of the whole survey."""
        return self.table("suspects")

    @cached_property
    def profile(self) -> pd.DataFrame:
        """The 1-D model that a preset has fitted."""
        return self.table("profile")

    @cached_property
    def matrix(self) -> scipy.sparse.csr_array:
        """The unweighted Jacobian of the last pass, with the rows of `residuals`.

        Its columns are the cells of each phase, with x fastest; then the unknowns of each row of `events`, which for
        a local event are x, y, z and the origin time; then the rows of `station_terms`. For a folder that was opened
        it comes from the cache, and is built again if it has left that.
        """
        parts = self._solved[0].matrix(self._solved[1]) if self._solved else None
        if parts is None:
            return self._repeated().matrix
        (rows, columns), starts, indices, values = parts
        arrays = (np.frombuffer(values), np.frombuffer(indices, np.uint32), np.frombuffer(starts, np.intp))
        return scipy.sparse.csr_array(arrays, shape=(rows, columns))

    def _repeated(self) -> "Result":
        self._file("residuals.csv")
        settings = tomllib.loads((self._settings or self._file("experiment.toml")).decode())
        settings.pop("variants", None)
        with Session(self._cache, None, True) as session, tempfile.TemporaryDirectory() as scratch:
            # The folder may be gone, so nothing is sought by way of it.
            copies = {name: Path(scratch, Path(name).name) for name in self._inputs}
            for name, copy in copies.items():
                copy.write_bytes(self._inputs[name])
            experiment = Experiment.from_toml("")
            for key, value in settings.items():
                experiment = experiment.with_setting(key, _located(value, self._home, copies))
            again = Result._of_run(experiment, session, "invert", None, None)
        then, now = (result.residuals[["observed", "predicted"]].to_numpy() for result in (self, again))
        if then.shape != now.shape or not np.allclose(then, now, rtol=1e-6, atol=0):
            raise InputError(f"{self.folder}: its inputs have changed, so its matrix is lost", str(self.folder))
        return again

    def to_catalog(self, catalog: "Catalog | None" = None) -> "Catalog":
        """A copy of an ObsPy Catalog in which each relocated event has a new, preferred origin.

        That origin has its errors, and an arrival with the residual of each usable pick.

        Args:
            catalog: By default the Catalog that was inverted. If none was, the events are new, and have no picks.
        """
        from ._catalog import relocated

        catalog = self._catalog if catalog is None else catalog
        return relocated(self.events, self.residuals, self.summary.get("units", {}), catalog)

    def __repr__(self) -> str:
        return _display.text(self.summary)

    def _repr_html_(self) -> str:
        return _display.html(self.summary, self._files.get("summary.png"))


def open(folder: PathLike, *, cache: PathLike | None = None) -> Result:
    """Reads the folder of a finished run, whether of the command or of Python.

    Args:
        folder: Such as "out/experiment".
        cache: The cache, if it is not that of the command. Only `Result.matrix` needs it.

    Raises:
        InputError: The folder holds no finished run.
    """
    return Result(absolute(folder), None if cache is None else absolute(cache))


def _located(value: Any, home: Path, copies: dict[str, Path]) -> Any:
    """Resolved settings with absolute paths. Their relative ones begin with a dot, and count from `home`."""
    if isinstance(value, dict):
        return {key: _located(inner, home, copies) for key, inner in value.items()}
    if isinstance(value, list):
        return [_located(inner, home, copies) for inner in value]
    if isinstance(value, str) and (value in copies or value.startswith(("./", "../"))):
        return os.path.normpath(copies.get(value, home / value))
    return str(value) if isinstance(value, datetime.date) else value


def _summary(folder: Path, content: bytes | None) -> dict[str, Any]:
    file = folder / "summary.json"
    if content is None:
        raise InputError(f"{folder}: holds no finished run, for it has no summary.json", str(folder))
    try:
        summary = json.loads(content.decode(errors="replace"))
    except json.JSONDecodeError as error:
        raise InputError(f"{file}:{error.lineno}: is not valid JSON: {error.msg}", str(file), error.lineno) from None
    if not isinstance(summary, dict) or "fingerprint" not in summary:
        raise InputError(f"{file}: is not the summary of a run of lithoray", str(file))
    return summary
