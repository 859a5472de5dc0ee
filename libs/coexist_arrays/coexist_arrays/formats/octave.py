"""Octave's types, which have the same names in its text and its HDF5 files."""

import math
import re
import sys
from typing import Any

import numpy as np

from ..variables import Array, Matrix, Refused

STRUCTS = ("scalar struct", "struct")
RANGES = ("range", "double_range")
STRINGS = ("string", "sq_string", "null_string", "null_sq_string")

_NUMERIC = re.compile(
    r"(sparse )?(?P<numbers>(float )?(complex )?|bool |u?int(8|16|32|64) )"
    r"(scalar|(null_|diagonal |permutation )?matrix)"
)
# A logical array is numbers, as it is in a MATLAB file.
_DTYPES = {"": "f8", "float": "f4", "complex": "c16", "float complex": "c8", "bool": "u1"}
_RANGE_TOLERANCE = 3 * sys.float_info.epsilon


def dtype_of(kind: str) -> np.dtype[Any]:
    """The NumPy type for one of Octave's numeric types, such as "float complex matrix"."""
    if not (match := _NUMERIC.fullmatch("bool scalar" if kind == "bool" else kind)):
        raise Refused(
            f"has Octave's type {kind!r}, but must be a numeric array or a cell array of matrices"
        )
    numbers = match["numbers"].strip()
    return np.dtype(_DTYPES.get(numbers, numbers))


def range_of(base: float, limit: float, step: float) -> Matrix:
    """The row ``base:step:limit``. If the step is 0, Octave stores the length as the limit."""
    steps = (limit - base) / step if step else limit - 1
    if not math.isfinite(steps):
        raise Refused("is a range without an end")
    # A last step that passes the limit only by rounding counts, and stops at the limit.
    nearest = round(steps)
    reached = math.isclose(base + nearest * step, limit, rel_tol=_RANGE_TOLERANCE)
    last = nearest if reached else math.floor((steps + 1) * (1 + _RANGE_TOLERANCE)) - 1
    count = max(last + 1, 0) if steps >= 0 else 0

    def read() -> Array:
        with np.errstate(all="ignore"):
            row = base + step * np.arange(count, dtype=float)[None]
        return row.clip(min(base, limit), max(base, limit)) if step else row

    return Matrix((1, count), np.dtype(float), read)


def strings(rows: list[bytes]) -> Array:
    """A string for each row of characters, which Octave holds as UTF-8."""
    return np.array([row.decode(errors="replace") for row in rows] or "")
