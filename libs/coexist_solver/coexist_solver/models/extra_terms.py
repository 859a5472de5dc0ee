"""Two more terms in a link's error: the radar, and what cancellation leaves of the base station.

    radar       max tr[(W + υ diag W)·H·FFᴴ·Hᴴ] over the ball of the radar's channel H
    residual    r²·λmax(Q₀)·λmax(W), where Q₀ is what the base station sends

Both are made of one function of a matrix X, the maximum of tr(X·H·diag(s)·Hᴴ) over a ball. For the
radar, s holds the eigenvalues of FFᴴ. With s = 1 and the unit ball around zero, it is λmax(X).
Its A is one Kronecker product, so the work grows only in proportion to the radar's antennas.
"""

from typing import NamedTuple

import numpy as np

from ..common import Array, identity
from ..robust import products
from ..robust.problem import Problem
from ..robust.products import Spectrum
from .hermitian import hermitian_basis

#: These balls often sit in the hard case, where smoothing overstates them most, so they get only
#: this share of it. Less is more accurate, and leaves sharper corners for Newton's method.
_SMOOTHING_SHARE = 0.1
_TINY = 1e-200


class Worst(NamedTuple):
    """The maxima of a batch of :class:`ProductBall`. Matrices are in the eigenbasis of X."""

    value: Array  #: (...)
    axes: Array  #: (..., n, n) that eigenbasis
    eigenvalues: Array  #: (..., n, columns) of A
    resolvent: Array  #: (..., n, columns)
    error: Array  #: (..., n, columns)


class ProductBall:
    """The smoothed maximum of tr[(X + υ diag X)·H·diag(s)·Hᴴ] over ‖H - centre‖ ≤ radius."""

    def __init__(self, s: Array, centre: Array, radius: Array, upsilon: float = 0) -> None:
        self.sent, self.centre, self.radius = Spectrum(s, None), centre, radius
        self.mask = 1 + upsilon * identity(centre.shape[-2])
        # Every column is smoothed, and together they should count as one.
        self.share = _SMOOTHING_SHARE / max(float(np.linalg.norm(s) / (s.max() + _TINY)), 1)

    @classmethod
    def of_radar(cls, problem: Problem, N: int) -> "ProductBall | None":
        """The radar's term as a function of each W (S, N, N), or None if it is not heard."""
        if (signal := problem.radar_signal) is None:
            return None
        S, antennas, _ = problem.from_radar.shape
        centre = np.zeros((S, N, len(signal.values)), complex)
        centre[:, :antennas] = problem.from_radar @ signal.vectors
        return cls(signal.values, centre, problem.from_radar_radii, problem.upsilon)

    @classmethod
    def top_eigenvalue(cls, n: int) -> "ProductBall":
        """λmax of an n × n matrix."""
        return cls(np.ones(1), np.zeros((n, 1)), np.ones(()))

    def maximise(self, X: Array, smoothing: float) -> Worst:
        """The maxima for Hermitian matrices X (..., n, n) ⪰ 0."""
        values, axes = np.linalg.eigh(X * self.mask)
        weights = Spectrum(np.maximum(values, 0), axes)
        found = products.maximise(
            weights, self.sent, self.centre, self.radius, smoothing=self.share * smoothing
        )
        return Worst(found.value, axes, found.eigenvalues, found.resolvent, found.error)

    def derivatives(self, worst: Worst, smoothing: float) -> tuple[Array, Array]:
        """The gradient (..., n²) and the Hessian, in the coordinates of `hermitian_basis`.

        The formulas are those of :mod:`.derivatives`, with ∂A·h = ∂X·H·diag(s). The sums over the
        columns of H are taken first, which leaves only arrays of the size of X.
        """
        s, U, error = self.sent.values, worst.axes, worst.error
        *batch, n, _ = U.shape
        H, twice = U.conj().mT @ self.centre + error, 2 * worst.resolvent
        adjoint, eye = H.conj().mT, identity(n)
        change = U.conj().mT[..., None, :, :] @ (hermitian_basis(n) * self.mask)
        change = change @ U[..., None, :, :]  # (..., n², n, n): ∂X for each coordinate
        flat = change.reshape(*batch, n * n, -1)

        def paired(matrix: Array, diagonal: Array) -> Array:
            """Re tr[∂X·(matrix + diag(diagonal))]."""
            return np.vecdot((matrix + diagonal[..., None] * eye).reshape(*batch, 1, -1), flat).real

        # Smoothing acts as a further error in each entry of H.
        noise = self.share * smoothing * self.radius[..., None, None]
        extra = noise * worst.eigenvalues * worst.resolvent
        spread = extra + noise
        gradient = paired((H * s) @ adjoint, (extra * (spread + noise)) @ s)

        # ⟨u, u'⟩ has one quadratic form (n, n) for each row of ∂X.
        weights = twice * s**2
        forms = (H[..., None, :, :] * weights[..., None, :]) @ adjoint[..., None, :, :]
        forms += (weights @ (spread**2).mT)[..., None] * eye
        rows = (change.swapaxes(-2, -3) @ forms).swapaxes(-2, -3).reshape(flat.shape)
        hessian = (rows @ flat.conj().mT).real

        # The error stays on its sphere.
        along = paired((twice * error * s) @ adjoint, (twice * extra * spread) @ s)
        length = (twice * (np.abs(error) ** 2 + extra**2)).sum(axis=(-2, -1))
        along /= np.sqrt(length + _TINY)[..., None]
        return gradient, hessian - along[..., None] * along[..., None, :]


def background(problem: Problem) -> Array | None:
    """The covariance (S, N, N) that the radar adds at each receiver, or None if it is not heard.

    It counts the error of the radar's channel as white noise, and serves only for first guesses.
    """
    if (signal := problem.radar_signal) is None:
        return None
    heard, eye = problem.from_radar @ problem.radar_precoder, identity(problem.channels.shape[2])
    error = problem.from_radar_radii**2 * signal.values.max()
    return heard @ heard.conj().mT * (1 + problem.upsilon * eye) + error[:, None, None] * eye


def whitened_channels(problem: Problem, radar: Array | None) -> Array:
    """Each link's own channel (S, N, M) behind a filter that whitens the noise and the `radar`."""
    own = problem.channels[problem.own]
    if radar is None:
        return own
    powers, axes = np.linalg.eigh(radar)
    return axes.conj().mT @ own / np.sqrt(1 + np.maximum(powers, 0))[..., None]
