"""The type of an array, and small pieces of linear algebra that every folder uses."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: Any NumPy array. Docstrings give the shape and say whether it is complex.
Array = NDArray[Any]
#: Some rows of an array, or all of them.
Index = Array | slice
#: Guards a division or a logarithm against zero.
TINY = 1e-200


@cache
def identity(n: int) -> Array:
    """The identity matrix, made once and read-only. `np.eye` costs more than a small product."""
    matrix = np.eye(n)
    matrix.flags.writeable = False
    return matrix


@cache
def hermitian_basis(n: int) -> Array:
    """An orthonormal basis (n², n, n) in which a Hermitian X has the coordinates Re X + Im X."""
    unit = np.eye(n * n).reshape(-1, n, n)
    return (unit + unit.mT + 1j * (unit - unit.mT)) / 2


def squared_norms(matrices: Array) -> Array:
    """The squared Frobenius norm of each matrix."""
    return np.vecdot(matrices, matrices).real.sum(axis=-1)


def diagonal_blocks(matrices: Array, count: int) -> Array:
    """A writable view (..., count, m, m) of the equal blocks on the diagonal of each matrix."""
    m = matrices.shape[-1] // count
    return np.einsum("...iaib->...iab", matrices.reshape(*matrices.shape[:-2], count, m, count, m))
