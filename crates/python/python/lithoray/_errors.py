"""Exceptions and warnings."""

import sys
import warnings
from types import FrameType


class LithorayError(Exception):
    """Any failure of lithoray, such as a full disk."""

    __module__ = "lithoray"


class InputError(LithorayError, ValueError):
    """A file, a table or a setting is at fault.

    Attributes:
        file: The path of that file, or the name of an input in memory, such as "picks". None if the fault is in none.
        line: The line, counted from 1. The first row of a DataFrame is line 2, as under a CSV file's header.
    """

    __module__ = "lithoray"

    def __init__(self, message: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(message)
        self.file = file
        self.line = line


class LithorayWarning(UserWarning):
    """A warning about a result, such as dropped picks or a likely mistake of units."""

    __module__ = "lithoray"


def warn(text: str) -> None:
    """Warns at the user's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") in ("lithoray", "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, LithorayWarning, stacklevel=level)
