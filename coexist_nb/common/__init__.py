"""What every folder shares: checks of arguments, Gaussian vectors and the limit on threads."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: Any numpy array. Docstrings give the shape and say whether it is complex.
Array = NDArray[Any]
#: Some rows of an array, or all of them.
Index = Array | slice


@cache
def identity(n: int) -> Array:
    """The identity matrix, made once and read-only. `np.eye` costs more than a small product."""
    matrix = np.eye(n)
    matrix.flags.writeable = False
    return matrix
