import os
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, final

from numpy.typing import NDArray

from ._session import Session

__all__ = ["VERSION", "Arrivals", "Experiment", "Input", "Outcome", "command", "event_name", "factorize", "solve"]
__all__ += ["quakeml_identifier"]

_Path: TypeAlias = str | os.PathLike[str]
_Array: TypeAlias = NDArray[Any]
_Setting: TypeAlias = bool | int | float | str | dict[str, _Setting] | list[_Setting]
_Column: TypeAlias = tuple[str, Literal["numbers", "integers", "moments", "texts"], _Array, list[str]]

VERSION: str

@final
class Input:
    @staticmethod
    def file(path: _Path) -> Input: ...
    @staticmethod
    def content(name: str, content: bytes) -> Input: ...
    @staticmethod
    def table(name: str, columns: Sequence[_Column]) -> Input: ...

@final
class Experiment:
    @staticmethod
    def from_toml(text: str) -> Experiment: ...
    @staticmethod
    def from_file(path: _Path) -> Experiment: ...
    @staticmethod
    def auto(session: Session, inputs: Sequence[Input], preset: str) -> tuple[Experiment, list[str]]: ...
    def with_setting(self, key: str, value: _Setting) -> Experiment: ...
    def with_input(self, key: str, input: Input) -> Experiment: ...
    def run(self, session: Session, command: str, out: _Path) -> Outcome: ...
    def trace(
        self, session: Session, ends: tuple[_Array, _Array], pairs: _Array, phase: str, geographic: bool
    ) -> Arrivals: ...

@final
class Outcome:
    def matrix(self, variant: str | None) -> tuple[list[int], bytearray, bytearray, bytearray] | None: ...

@final
class Arrivals:
    def times(self) -> bytearray: ...
    def path(self, pair: int) -> bytearray: ...
    def warnings(self) -> list[str]: ...

def solve(
    session: Session,
    matrix: tuple[int, _Array, _Array, _Array],
    problems: Sequence[tuple[_Array, float]],
    method: str,
    start: _Array | None,
    limits: tuple[float, int],
) -> list[tuple[bytearray, int, bool, float]]: ...
def command(arguments: Sequence[str]) -> int: ...
def factorize(cells: _Array, ids: _Array) -> tuple[bytearray, list[str]] | None: ...
def event_name(id: str) -> str: ...
def quakeml_identifier(name: str) -> str: ...
