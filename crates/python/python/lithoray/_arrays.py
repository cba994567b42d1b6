"""Arrays of numbers, as the extension takes them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError


def real(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """A masked value is NaN, like an empty cell, and never the number that lies under the mask."""
    if np.iscomplexobj(values):
        raise InputError(f"{name} must be real, not complex")
    return np.asarray(np.ma.asarray(values, dtype=np.float64).filled(np.nan))
