"""Seismic travel-time tomography, with the resolution and the error of every cell.

`auto` turns picks into a model, `run` runs an experiment, and `open` reads a finished run's folder.
`trace` gives times and rays in any model, and `solve` solves any sparse least-squares problem.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._errors import InputError, LithorayError, LithorayWarning
from ._native import VERSION

if TYPE_CHECKING:
    from ._rays import Rays, trace
    from ._result import Result, open
    from ._runs import auto, run
    from ._solvers import Solution, solve

__version__ = VERSION
__all__ = [
    "InputError",
    "LithorayError",
    "LithorayWarning",
    "Rays",
    "Result",
    "Solution",
    "auto",
    "open",
    "run",
    "solve",
    "trace",
]

# pandas, xarray and SciPy take a second to import, which the command must not wait for.
_HOMES = {
    "Rays": "_rays",
    "trace": "_rays",
    "Result": "_result",
    "open": "_result",
    "auto": "_runs",
    "run": "_runs",
    "Solution": "_solvers",
    "solve": "_solvers",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'lithoray' has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
