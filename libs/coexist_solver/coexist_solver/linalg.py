"""Real coordinates for Hermitian matrices."""

from functools import cache

import numpy as np

from ..common import Array


@cache
def hermitian_basis(n: int) -> Array:
    """An orthonormal basis (n², n, n) in which X has the coordinates Re X + Im X."""
    unit = np.eye(n * n).reshape(-1, n, n)
    return (unit + unit.mT + 1j * (unit - unit.mT)) / 2
