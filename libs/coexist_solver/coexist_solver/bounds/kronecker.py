"""The worst case over a ball when A is one Kronecker product, without forming A.

The term tr(W·H·Q·Hᴴ) - 2 Re tr(LᴴH) is the quadratic of :mod:`.balls` with A = Qᵀ ⊗ W. Its
eigenvalues are the products of those of Q and W, so the work is M³ + N³ in place of (MN)³, and less
when Q and W have low rank. Errors outside their ranges do nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common import Array
from . import balls


class Spectrum(NamedTuple):
    """A batch of matrices ⪰ 0, as their eigenvalues and the eigenvectors of their ranges."""

    values: Array  #: (..., k)
    vectors: Array | None  #: (..., n, k), or None for diagonal matrices

    @classmethod
    def of(cls, matrices: Array) -> Spectrum:
        """That of Hermitian matrices (..., n, n)."""
        values, vectors = np.linalg.eigh(matrices)
        return cls(np.maximum(values, 0), vectors)

    @classmethod
    def of_gram(cls, X: Array) -> Spectrum:
        """That of XXᴴ, for X (..., n, columns)."""
        vectors, singular, _ = np.linalg.svd(X, full_matrices=False)
        return cls(singular**2, vectors)

    @classmethod
    def of_diagonal(cls, X: Array, factor: float) -> Spectrum:
        """That of factor·diag(XXᴴ)."""
        return cls(factor * np.vecdot(X, X).real, None)


class Maximum(NamedTuple):
    """The solution for a batch of balls. Matrices are in the eigenbases of W and Q."""

    value: Array  #: (...) upper bound on the maximum
    eigenvalues: Array  #: (..., k, l) of A
    resolvent: Array  #: (..., k, l) 1 / (μ - λ)
    error: Array  #: (..., k, l) the error (μI - A)⁻¹g


def to_eigenbases(W: Spectrum, Q: Spectrum, H: Array) -> Array:
    """Matrices (..., N, M) as (..., k, l)."""
    H = H if W.vectors is None else W.vectors.conj().mT @ H
    return H if Q.vectors is None else H @ Q.vectors


def from_eigenbases(W: Spectrum, Q: Spectrum, H: Array) -> Array:
    """Undo :func:`to_eigenbases`."""
    H = H if Q.vectors is None else H @ Q.vectors.conj().mT
    return H if W.vectors is None else W.vectors @ H


def maximise(
    W: Spectrum,
    Q: Spectrum,
    centre: Array,
    radius: Array,
    L: Array | None = None,
    smoothing: float = balls.EXACT,
) -> Maximum:
    """Maximise the term over ‖H - centre‖ ≤ radius. L must lie in the ranges of W and Q."""
    eigenvalues = W.values[..., :, None] * Q.values[..., None, :]
    centre, ell = to_eigenbases(W, Q, centre), 0 if L is None else to_eigenbases(W, Q, L)
    g = eigenvalues * centre - ell
    nominal = np.vecdot(centre, g - ell).real.sum(axis=-1)
    excess, resolvent = balls.secular(_flat(eigenvalues), _flat(g), radius, smoothing)
    resolvent = resolvent.reshape(g.shape)
    return Maximum(nominal + excess, eigenvalues, resolvent, g * resolvent)


def worst(
    W: Spectrum, Q: Spectrum, centre: Array, radius: Array, L: Array | None = None
) -> tuple[Array, Array]:
    """The maximum (...), and a channel (..., N, M) on the sphere that reaches it."""
    found = maximise(W, Q, centre, radius, L)
    error = balls.on_sphere(_flat(found.error), _flat(found.eigenvalues), radius)
    return found.value, centre + from_eigenbases(W, Q, error.reshape(found.error.shape))


def _flat(matrices: Array) -> Array:
    return matrices.reshape(*matrices.shape[:-2], -1)
