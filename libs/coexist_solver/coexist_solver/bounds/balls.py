"""The largest value of a convex quadratic on a ball: the trust-region subproblem.

For a channel H = Ĥ + Δ with ‖Δ‖ ≤ ϱ, every worst case in this library has the form

    max  hᴴΦh - 2 Re(d₀ᴴh),    h = vec H,    Φ ⪰ 0.

Let the slope be Φĥ - d₀. Each μ above ϱ² times the top eigenvalue of Φ gives the upper bound

    ĥᴴΦĥ - 2 Re(d₀ᴴĥ) + μ + slopeᴴ·resolvent·slope,    resolvent = (μ/ϱ²·I - Φ)⁻¹,

and the S-lemma says that the least of these bounds is the maximum. The worst error is then
resolvent·slope, and the secular equation for μ says that its length is ϱ (Moré and Sorensen 1983).

In the "hard case" the slope has no part along the top eigenvector, μ/ϱ² falls onto its eigenvalue,
and the maximum has a kink. Adding (smoothing·ϱ·λₖ)² to the squared slope along each eigenvector
rounds the kink off. That can only raise the bound, by a fraction of the order of the smoothing.
"""

from typing import NamedTuple

import numpy as np

from ..linalg import Array

#: Smoothing at which the bound is the maximum to about twelve digits.
EXACT = 1e-13
_TINY = 1e-60


class BallMaximum(NamedTuple):
    """The solution for a batch of balls. Vectors are in the eigenbasis of Φ."""

    value: Array  #: (...) upper bound on the maximum
    eigenvalues: Array  #: (..., n) of Φ, ascending
    eigenvectors: Array  #: (..., n, n)
    resolvent: Array  #: (..., n) 1 / (μ/ϱ² - λ)
    error: Array  #: (..., n) the worst error


def vec(matrices: Array) -> Array:
    """Stack the columns of each matrix."""
    *batch, rows, columns = matrices.shape
    return matrices.mT.reshape(*batch, rows * columns)


def unvec(vectors: Array, rows: int) -> Array:
    """Undo :func:`vec`."""
    return vectors.reshape(*vectors.shape[:-1], vectors.shape[-1] // rows, rows).mT


def distortion_mask(beta: Array, psi: float, upsilon: Array | float, N: int, M: int) -> Array:
    """The real array (..., NM, NM) that turns Qᵀ ⊗ CCᴴ into Φ, entry by entry.

    Φ = (βQ + ψ diag Q)ᵀ ⊗ CCᴴ + υ Qᵀ ⊗ diag CCᴴ.
    """
    column, row = np.divmod(np.arange(N * M), N)
    same_column, same_row = column[:, None] == column, row[:, None] == row
    return beta[..., None, None] + psi * same_column + np.multiply.outer(upsilon, same_row)


def masked_kronecker(Q: Array, CC: Array, mask: Array) -> Array:
    """Φ (..., NM, NM), from Q (..., M, M), CCᴴ (..., N, N) and a :func:`distortion_mask`."""
    product = Q.mT[..., :, None, :, None] * CC[..., None, :, None, :]
    return product.reshape(*product.shape[:-4], *mask.shape[-2:]) * mask


def term_curvature(Q: Array, CC: Array, beta: Array | float, psi: float, upsilon: float) -> Array:
    """Φ (..., NM, NM) of the term that one node adds to one link's weighted MSE, as hᴴΦh.

    Q (..., M, M) is the node's transmit covariance, and CC (..., N, N) is CCᴴ of the link.
    """
    mask = distortion_mask(np.asarray(beta), psi, upsilon, CC.shape[-1], Q.shape[-1])
    return masked_kronecker(Q, CC, mask)


def maximise(
    Phi: Array, d0: Array | float, centre: Array, radius: Array, smoothing: float = EXACT
) -> BallMaximum:
    """Maximise hᴴΦh - 2 Re(d₀ᴴh) over ‖h - centre‖ ≤ radius, for a whole batch at once."""
    eigenvalues, eigenvectors = np.linalg.eigh(Phi)
    slope = (Phi @ centre[..., None])[..., 0] - d0
    nominal = np.vecdot(centre, slope - d0).real
    slope = (slope.conj()[..., None, :] @ eigenvectors)[..., 0, :].conj()
    rise, resolvent = secular(eigenvalues, slope, radius, smoothing)
    return BallMaximum(nominal + rise, eigenvalues, eigenvectors, resolvent, slope * resolvent)


def secular(
    eigenvalues: Array, slope: Array, radius: Array, smoothing: float
) -> tuple[Array, Array]:
    """The least μ + slopeᴴ·resolvent·slope and its resolvent, for slopes (..., n) in Φ's basis."""
    # The secular equation is Σ (pull / (shift + gap))² = 1, where μ/ϱ² = top eigenvalue + shift.
    # These three are the book's divided by ϱ², and `pull` keeps only its size.
    pull = np.hypot(np.abs(slope) / np.maximum(radius, _TINY)[..., None], smoothing * eigenvalues)
    pull += _TINY
    top = eigenvalues.max(axis=-1, keepdims=True)
    gap = top - eigenvalues
    shift = (pull - gap).max(axis=-1, keepdims=True)
    # Every shift gives a bound, so the root need be no sharper than the smoothing calls for.
    enough = 1 + max(1e-10, 1e-3 * smoothing)
    for _ in range(60):
        # Newton's method on 1/‖Δ‖ climbs to the root from the left, and never overshoots.
        resolvent = 1 / (shift + gap)
        error = pull * resolvent
        total = np.vecdot(error, error)
        if not total.max() > enough:
            break
        shift += ((np.sqrt(total) - 1) * total / np.vecdot(error, error * resolvent))[..., None]
    else:
        resolvent = 1 / (shift + gap)
    return radius**2 * ((top + shift)[..., 0] + np.vecdot(pull, pull * resolvent)), resolvent


def smoothing_variance(eigenvalues: Array, resolvent: Array, blur: Array) -> Array:
    """In a gradient, smoothing acts as further errors of these variances along the eigenvectors.

    `blur` is the smoothing times the radius.
    """
    extra = blur * eigenvalues * resolvent
    return extra * (extra + 2 * blur)


def worst_point(maximum: BallMaximum, centre: Array, radius: Array) -> Array:
    """A point h (..., n) on the sphere where the maximum is reached."""
    error = on_sphere(maximum.error, maximum.eigenvalues, radius)
    return centre + (maximum.eigenvectors @ error[..., None])[..., 0]


def on_sphere(error: Array, eigenvalues: Array, radius: Array) -> Array:
    """The worst error in the eigenbasis of Φ, completed to its full length."""
    # The top eigenvector takes whatever length the others leave, which covers the hard case.
    top = np.arange(error.shape[-1]) == eigenvalues.argmax(axis=-1, keepdims=True)
    rest = np.linalg.norm(np.where(top, 0, error), axis=-1)
    length = np.sqrt(np.maximum(radius**2 - rest**2, 0))
    error = np.where(top, length[..., None] * np.exp(1j * np.angle(error)), error)
    return error * (radius / np.maximum(np.linalg.norm(error, axis=-1), _TINY**2))[..., None]
