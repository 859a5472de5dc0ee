"""The largest value of a convex quadratic on a ball: the trust-region subproblem.

For a channel H = Ĥ + Δ with ‖Δ‖ ≤ r, every worst case in this package has the form

    max  hᴴAh - 2 Re(ℓᴴh),    h = vec H,    A ⪰ 0.

With g = Aĥ - ℓ, each μ above the top eigenvalue of A gives the upper bound

    ĥᴴAĥ - 2 Re(ℓᴴĥ) + μr² + gᴴ(μI - A)⁻¹g,

and the S-lemma says that the least of these bounds is the maximum. In the "hard case" g has no
part along the top eigenvector, μ falls onto its eigenvalue, and the maximum has a kink. Adding
(s·r·λₖ)² to each ∣gₖ∣² rounds the kink off. This *smoothing* s can only raise the bound, by a share
of order s.

The book writes Φ, d, d₀ and ϱ for A, g, ℓ and r.
"""

from typing import NamedTuple

import numpy as np

from ..common import Array

#: Smoothing at which the bound is the maximum to about twelve digits.
EXACT = 1e-13
_TINY = 1e-60


class Maximum(NamedTuple):
    """The solution for a batch of balls. Vectors are in the eigenbasis of A."""

    value: Array  #: (...) upper bound on the maximum
    eigenvalues: Array  #: (..., n) of A, ascending
    eigenvectors: Array  #: (..., n, n)
    resolvent: Array  #: (..., n) 1 / (μ - λ)
    error: Array  #: (..., n) the error (μI - A)⁻¹g


def vec(matrices: Array) -> Array:
    """Stack the columns of each matrix."""
    *batch, rows, columns = matrices.shape
    return matrices.mT.reshape(*batch, rows * columns)


def unvec(vectors: Array, rows: int) -> Array:
    """Undo :func:`vec`."""
    return vectors.reshape(*vectors.shape[:-1], vectors.shape[-1] // rows, rows).mT


def squared_norms(matrices: Array) -> Array:
    """The sum of each matrix's squared magnitudes."""
    return np.vecdot(matrices, matrices).real.sum(axis=-1)


def distortion_mask(kappa: Array, psi: float, upsilon: Array | float, N: int, M: int) -> Array:
    """The real array (..., NM, NM) that turns Qᵀ ⊗ W into A, entry by entry.

    A = (κQ + ψ diag Q)ᵀ ⊗ W + υ Qᵀ ⊗ diag W.
    """
    column, row = np.divmod(np.arange(N * M), N)
    same_column, same_row = column[:, None] == column, row[:, None] == row
    return kappa[..., None, None] + psi * same_column + np.multiply.outer(upsilon, same_row)


def quadratic(Q: Array, W: Array, mask: Array) -> Array:
    """A (..., NM, NM), from transmit covariances Q (..., M, M) and weights W (..., N, N)."""
    product = Q.mT[..., :, None, :, None] * W[..., None, :, None, :]
    return product.reshape(*product.shape[:-4], *mask.shape[-2:]) * mask


def maximise(
    A: Array, ell: Array | float, centre: Array, radius: Array, smoothing: float = EXACT
) -> Maximum:
    """Maximise hᴴAh - 2 Re(ℓᴴh) over ‖h - centre‖ ≤ radius, for a whole batch at once."""
    eigenvalues, eigenvectors = np.linalg.eigh(A)
    g = (A @ centre[..., None])[..., 0] - ell
    nominal = np.vecdot(centre, g - ell).real
    g = (g.conj()[..., None, :] @ eigenvectors)[..., 0, :].conj()
    excess, resolvent = secular(eigenvalues, g, radius, smoothing)
    return Maximum(nominal + excess, eigenvalues, eigenvectors, resolvent, g * resolvent)


def secular(eigenvalues: Array, g: Array, radius: Array, smoothing: float) -> tuple[Array, Array]:
    """The least μr² + gᴴ(μI - A)⁻¹g, and 1/(μ - λ) there, for g (..., n) in the eigenbasis of A."""
    # The secular equation is Σ (pull / (shift + gap))² = 1, where μ = top eigenvalue + shift.
    r = np.maximum(radius, _TINY)
    pull = np.hypot(np.abs(g) / r[..., None], smoothing * eigenvalues)
    pull += _TINY
    top = eigenvalues.max(axis=-1, keepdims=True)
    gap = top - eigenvalues
    shift = (pull - gap).max(axis=-1, keepdims=True)
    # Every shift gives a bound, so the root need be no sharper than the smoothing calls for.
    enough = 1 + max(1e-10, 1e-3 * smoothing)
    for _ in range(60):
        # Newton's method on 1/‖Δ‖ climbs to the root from the left, and never overshoots.
        resolvent = 1 / (shift + gap)
        share = (pull * resolvent) ** 2
        total = share.sum(axis=-1)
        if not total.max() > enough:
            break
        shift += ((np.sqrt(total) - 1) * total / np.vecdot(share, resolvent))[..., None]
    else:
        resolvent = 1 / (shift + gap)
    return radius**2 * (top[..., 0] + shift[..., 0] + np.vecdot(pull, pull * resolvent)), resolvent


def worst_point(maximum: Maximum, centre: Array, radius: Array) -> Array:
    """A point h (..., n) on the sphere where the maximum is reached."""
    error = on_sphere(maximum.error, maximum.eigenvalues, radius)
    return centre + (maximum.eigenvectors @ error[..., None])[..., 0]


def on_sphere(error: Array, eigenvalues: Array, radius: Array) -> Array:
    """The error (μI - A)⁻¹g in the eigenbasis of A, completed to its full length."""
    # The top eigenvector takes whatever length the others leave, which covers the hard case.
    top = np.arange(error.shape[-1]) == eigenvalues.argmax(axis=-1, keepdims=True)
    rest = np.linalg.norm(np.where(top, 0, error), axis=-1)
    length = np.sqrt(np.maximum(radius**2 - rest**2, 0))
    error = np.where(top, length[..., None] * np.exp(1j * np.angle(error)), error)
    return error * (radius / np.maximum(np.linalg.norm(error, axis=-1), _TINY**2))[..., None]
