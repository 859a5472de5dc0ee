"""The worst case over a ball when Φ is one Kronecker product, without forming Φ.

The term tr(CCᴴ·H·Q·Hᴴ) - 2 Re tr(D₀ᴴH) is the quadratic of :mod:`.balls` with Φ = Qᵀ ⊗ CCᴴ and
d₀ = vec D₀. The eigenvalues of Φ are the products of those of Q and CCᴴ, so the work is M³ + N³ in
place of (MN)³, and less when the two have low rank. Errors outside their ranges do nothing.
"""

from typing import NamedTuple

import numpy as np

from ..linalg import Array, Spectrum
from . import balls


class KroneckerMaximum(NamedTuple):
    """The solution for a batch of balls. Matrices are in the eigenbases of CCᴴ and Q."""

    value: Array  #: (...) upper bound on the maximum
    eigenvalues: Array  #: (..., k, l) of Φ
    resolvent: Array  #: (..., k, l) 1 / (μ/ϱ² - λ)
    error: Array  #: (..., k, l) the worst error


def to_eigenbases(CC: Spectrum, Q: Spectrum, H: Array) -> Array:
    """Matrices (..., N, M) as (..., k, l)."""
    H = H if CC.vectors is None else CC.vectors.conj().mT @ H
    return H if Q.vectors is None else H @ Q.vectors


def from_eigenbases(CC: Spectrum, Q: Spectrum, H: Array) -> Array:
    """Undo :func:`to_eigenbases`."""
    H = H if Q.vectors is None else H @ Q.vectors.conj().mT
    return H if CC.vectors is None else CC.vectors @ H


def maximise(
    CC: Spectrum,
    Q: Spectrum,
    centre: Array,
    radius: Array,
    D0: Array | None = None,
    smoothing: float = balls.EXACT,
) -> KroneckerMaximum:
    """Maximise the term over ‖H - centre‖ ≤ radius. D₀ must lie in the ranges of CCᴴ and Q."""
    eigenvalues = CC.values[..., :, None] * Q.values[..., None, :]
    centre, d0 = to_eigenbases(CC, Q, centre), 0 if D0 is None else to_eigenbases(CC, Q, D0)
    slope = eigenvalues * centre - d0
    nominal = np.vecdot(centre, slope - d0).real.sum(axis=-1)
    rise, resolvent = balls.secular(_flat(eigenvalues), _flat(slope), radius, smoothing)
    resolvent = resolvent.reshape(slope.shape)
    return KroneckerMaximum(nominal + rise, eigenvalues, resolvent, slope * resolvent)


def worst(
    CC: Spectrum, Q: Spectrum, centre: Array, radius: Array, D0: Array | None = None
) -> tuple[Array, Array]:
    """The maximum (...), and a channel (..., N, M) on the sphere that reaches it."""
    found = maximise(CC, Q, centre, radius, D0)
    error = balls.on_sphere(_flat(found.error), _flat(found.eigenvalues), radius)
    return found.value, centre + from_eigenbases(CC, Q, error.reshape(found.error.shape))


def _flat(matrices: Array) -> Array:
    return matrices.reshape(*matrices.shape[:-2], -1)
