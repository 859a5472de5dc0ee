"""The type of an array, and small pieces of linear algebra that every folder uses."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

#: Any NumPy array. Docstrings give the shape and say whether it is complex.
Array = NDArray[Any]
#: Some rows of an array, or all of them.
Index = Array | slice
#: Guards a division or a logarithm against zero.
TINY = 1e-200


class Spectrum(NamedTuple):
    """A batch of matrices ⪰ 0, as their eigenvalues and the eigenvectors of their ranges."""

    values: Array  #: (..., k)
    vectors: Array | None  #: (..., n, k), or None for diagonal matrices

    @classmethod
    def of(cls, matrices: Array) -> Spectrum:
        """The spectrum of Hermitian matrices (..., n, n)."""
        values, vectors = np.linalg.eigh(matrices)
        return cls(np.maximum(values, 0), vectors)

    @classmethod
    def of_gram(cls, X: Array) -> Spectrum:
        """The spectrum of XXᴴ, for X (..., n, columns)."""
        vectors, singular, _ = np.linalg.svd(X, full_matrices=False)
        return cls(singular**2, vectors)

    @classmethod
    def of_diagonal(cls, X: Array, factor: float) -> Spectrum:
        """The spectrum of factor·diag(XXᴴ)."""
        return cls(factor * np.vecdot(X, X).real, None)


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
