"""Two more terms in a link's weighted MSE: the radar, and what cancellation leaves of a signal.

    radar       max tr[(CCᴴ + υ diag CCᴴ)·W·FFᴴ·Wᴴ] over the ball of the radar's channel W
    residual    ϱ²·λmax(Q₀)·λmax(CCᴴ), where Q₀ is what the last node sends (a cell's base station)

Both are made of one function of a matrix X: the maximum of tr(X·H·diag(powers)·Hᴴ) over a ball of
H. For the radar, the powers are the eigenvalues of FFᴴ. With one column of power 1 and the unit
ball around zero, the function is λmax(X). Its Φ is one Kronecker product, so the work grows only in
proportion to the radar's antennas.
"""

from typing import NamedTuple

import numpy as np

from ..bounds import kronecker
from ..bounds.balls import smoothing_variance
from ..linalg import TINY, Array, Spectrum, hermitian_basis, identity
from ..problem import Problem

#: These balls often sit in the hard case, where smoothing overstates them most, so they get only
#: this fraction of it. Less is more accurate, and leaves sharper corners for Newton's method.
_SMOOTHING_FRACTION = 0.1


class ColumnMaximum(NamedTuple):
    """The maxima of a batch of :class:`ColumnBall`. Matrices are in the eigenbasis of X."""

    value: Array  #: (...)
    axes: Array  #: (..., n, n) that eigenbasis
    eigenvalues: Array  #: (..., n, columns) of Φ
    resolvent: Array  #: (..., n, columns)
    error: Array  #: (..., n, columns)


class ColumnBall:
    """The smoothed maximum of tr[(X + υ diag X)·H·diag(powers)·Hᴴ] over ‖H - centre‖ ≤ radius."""

    def __init__(self, powers: Array, centre: Array, radius: Array, upsilon: float = 0) -> None:
        self.sent, self.centre, self.radius = Spectrum(powers, None), centre, radius
        self.mask = 1 + upsilon * identity(centre.shape[-2])
        # Every column is smoothed, and together they should count as one.
        columns = max(float(np.linalg.norm(powers) / (powers.max() + TINY)), 1)
        self.smoothing_fraction = _SMOOTHING_FRACTION / columns

    @classmethod
    def of_radar(cls, problem: Problem, N: int) -> "ColumnBall | None":
        """The radar's term as a function of each CCᴴ (links, N, N), or None if it is not heard."""
        if (signal := problem.radar_signal) is None:
            return None
        links, antennas, _ = problem.from_radar.shape
        centre = np.zeros((links, N, len(signal.values)), complex)
        centre[:, :antennas] = problem.from_radar @ signal.vectors
        return cls(signal.values, centre, problem.from_radar_radii, problem.upsilon)

    @classmethod
    def top_eigenvalue(cls, n: int) -> "ColumnBall":
        """λmax of an n × n matrix."""
        return cls(np.ones(1), np.zeros((n, 1)), np.ones(()))

    def maximise(self, X: Array, smoothing: float) -> ColumnMaximum:
        """The maxima for Hermitian matrices X (..., n, n) ⪰ 0."""
        values, axes = np.linalg.eigh(X * self.mask)
        weights, smoothing = (
            Spectrum(np.maximum(values, 0), axes),
            self.smoothing_fraction * smoothing,
        )
        found = kronecker.maximise(weights, self.sent, self.centre, self.radius, None, smoothing)
        return ColumnMaximum(found.value, axes, found.eigenvalues, found.resolvent, found.error)

    def gradient(self, worst: ColumnMaximum, smoothing: float) -> Array:
        """The gradient in X alone, as matrices (..., n, n)."""
        powers, axes = self.sent.values, worst.axes
        H = self.centre + axes @ worst.error
        radius = self.smoothing_fraction * self.radius[..., None, None]
        variance = smoothing_variance(worst.eigenvalues, worst.resolvent, smoothing * radius)
        further = (axes * (variance @ powers)[..., None, :]) @ axes.conj().mT
        return ((H * powers) @ H.conj().mT + further) * self.mask

    def derivatives(self, worst: ColumnMaximum, smoothing: float) -> tuple[Array, Array]:
        """The gradient (..., n²) and the Hessian in X, in the coordinates of `hermitian_basis`.

        The formulas are those of :mod:`.hessian`, with ∂Φ·h = ∂X·H·diag(powers). The sums over the
        columns of H are taken first, which leaves only arrays of the size of X.
        """
        powers, axes, error = self.sent.values, worst.axes, worst.error
        *batch, n, _ = axes.shape
        H, twice = axes.conj().mT @ self.centre + error, 2 * worst.resolvent
        adjoint, eye = H.conj().mT, identity(n)
        change = axes.conj().mT[..., None, :, :] @ (hermitian_basis(n) * self.mask)
        change = change @ axes[..., None, :, :]  # (..., n², n, n): ∂X for each coordinate
        flat = change.reshape(*batch, n * n, -1)

        def paired(matrix: Array, diagonal: Array) -> Array:
            """Re tr[∂X·(matrix + diag(diagonal))]."""
            return np.vecdot((matrix + diagonal[..., None] * eye).reshape(*batch, 1, -1), flat).real

        # Smoothing acts as a further error in each entry of H.
        blur = self.smoothing_fraction * smoothing * self.radius[..., None, None]
        extra = blur * worst.eigenvalues * worst.resolvent
        spread = extra + blur
        gradient = paired((H * powers) @ adjoint, (extra * (spread + blur)) @ powers)

        # The inner product of two responses has one quadratic form (n, n) for each row of ∂X.
        weights = twice * powers**2
        forms = (H[..., None, :, :] * weights[..., None, :]) @ adjoint[..., None, :, :]
        forms += (weights @ (spread**2).mT)[..., None] * eye
        rows = (change.swapaxes(-2, -3) @ forms).swapaxes(-2, -3).reshape(flat.shape)
        hessian = (rows @ flat.conj().mT).real

        # The error stays on its sphere.
        along = paired((twice * error * powers) @ adjoint, (twice * extra * spread) @ powers)
        length = (twice * (np.abs(error) ** 2 + extra**2)).sum(axis=(-2, -1))
        along /= np.sqrt(length + TINY)[..., None]
        return gradient, hessian - along[..., None] * along[..., None, :]
