"""Where one call works, and how it shows its progress."""

import operator
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self, TypeAlias

from ._errors import InputError, warn

PathLike: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = bool | Callable[[str, int, int], object]

_BAR_WIDTH = 24
_SECONDS_BETWEEN_BARS = 0.2
_SECONDS_BETWEEN_LINES = 10.0


def absolute(path: PathLike) -> Path:
    """A path that still holds after the working folder has changed."""
    return Path(path).expanduser().absolute()


def count(name: str, value: int, least: int, most: int = sys.maxsize) -> int:
    """The value of an argument that must be a whole number."""
    if not least <= operator.index(value) <= most:
        raise InputError(f"{name}: must be from {least} to {most}, not {value}")
    return int(value)


class Monitor:
    """Shows a bar on a terminal or in a notebook, and elsewhere a line now and then."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._redraws = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._shown_at = time.monotonic()
        self._width = 0

    def advance(self, task: str, done: int, steps: int) -> None:
        if callable(self._progress):
            self._progress(task, done, steps)
            return
        period = _SECONDS_BETWEEN_BARS if self._redraws else _SECONDS_BETWEEN_LINES
        if not self._progress or time.monotonic() - self._shown_at < period:
            return
        self._shown_at = time.monotonic()
        if self._redraws:
            bar = "#" * (_BAR_WIDTH * done // max(steps, 1))
            line = f"{task:32.32} [{bar:{_BAR_WIDTH}}] {done}/{steps}".ljust(self._width)
            self._width = len(line)
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        else:
            print(f"{task}: {done} of {steps}", file=sys.stderr, flush=True)

    def notice(self, text: str) -> None:
        self.clear()
        warn(text)

    def announce(self, text: str) -> None:
        if self._progress is True:
            self.clear()
            print(text, file=sys.stderr)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0


class Session:
    """What the extension needs of any call. The bar is cleared at the end of a `with` block."""

    def __init__(
        self, cache: PathLike | None, threads: int | None, progress: Progress, memory: int | None = None
    ) -> None:
        self.cache = None if cache is None else absolute(cache)
        self.threads = 0 if threads is None else count("threads", threads, 1, 4096)
        self.memory = None if memory is None else count("memory", memory, 0)
        self.monitor = Monitor(progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.monitor.clear()
