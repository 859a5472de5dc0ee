"""The worst case of tr(W·H·Q·Hᴴ) over a ball, with its slopes in Q and in W.

Q is VVᴴ, or its diagonal for distortion, and W is CCᴴ or its diagonal. By Danskin's theorem the
slope in Q is HᴴWH with the worst H held still. The slope in W is the same with the ends swapped.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..common import Array, identity
from ..robust import products
from ..robust.products import Spectrum
from .layout import FEW_ANTENNAS, TINY


class End(NamedTuple):
    """XXᴴ and its diagonal, for precoders or receivers X."""

    whole: Spectrum
    diagonal: Spectrum

    @classmethod
    def of(cls, X: Array) -> End:
        """For X (..., antennas, streams)."""
        tall = X.shape[-2] > max(X.shape[-1], FEW_ANTENNAS)
        whole = Spectrum.of_gram(X) if tall else Spectrum.of(X @ X.conj().mT)
        return cls(whole, Spectrum.of_diagonal(X, 1))


class Term(NamedTuple):
    """A batch of maxima, seen from the end whose matrix is Q."""

    W: Spectrum
    Q: Spectrum
    centre: Array  #: (..., N, M)
    noise: Array  #: (..., 1, 1) the radius times the smoothing
    radius: Array  #: (...)
    worst: products.Maximum

    @classmethod
    def maximise(
        cls, W: Spectrum, Q: Spectrum, H: Array, radius: Array, L: Array | None, smoothing: float
    ) -> Term:
        """As in :func:`.products.maximise`."""
        worst = products.maximise(W, Q, H, radius, L, smoothing)
        return cls(W, Q, H, smoothing * radius[..., None, None], radius, worst)

    @classmethod
    def scaled(
        cls, H: Array, radius: Array, smoothing: float, *parts: tuple[float, Spectrum, Spectrum]
    ) -> Iterator[Term]:
        """The term factor·tr(W·H·Q·Hᴴ) for each of the `parts` (factor, W, Q), unless it is 0."""
        for factor, W, Q in parts:
            if size := factor**0.5:
                yield cls.maximise(W, Q, size * H, size * radius, None, smoothing)

    def swapped(self) -> Term:
        """The same maxima seen from the other end, as tr(Q·Hᴴ·W·H)."""
        value, eigenvalues, resolvent, error = self.worst
        worst = products.Maximum(value, eigenvalues.mT, resolvent.mT, error.conj().mT)
        return self._replace(W=self.Q, Q=self.W, centre=self.centre.conj().mT, worst=worst)

    def channels(self) -> Array:
        """The worst channels (..., N, M)."""
        return self.centre + products.from_eigenbases(self.W, self.Q, self.worst.error)

    def slope_times(self, V: Array, index: Array | slice = slice(None)) -> Array:
        """The slope in Q times V (..., M, d). `index` picks from the last axis of the batch."""
        w, U, error = self.W.values[..., None], self.Q.vectors, self.worst.error
        # Smoothing acts as further errors along the eigenvectors.
        extra = self.noise * self.worst.eigenvalues * self.worst.resolvent
        variance = (w * extra * (extra + 2 * self.noise)).sum(axis=-2)[..., None]
        if U is None:
            H = self._rows() + error
            diagonal = np.vecdot(H.mT, (w * H).mT).real[..., None] + variance
            return diagonal[..., index, :, :] * V
        adjoint = U.conj().mT
        H = self._rows() + error @ adjoint
        if V.shape[-2] <= FEW_ANTENNAS:
            return (H.conj().mT @ (w * H) + U @ (variance * adjoint))[..., index, :, :] @ V
        H, w, U, adjoint, variance = (
            x if x.shape[-3] == 1 else x[..., index, :, :] for x in (H, w, U, adjoint, variance)
        )
        return H.conj().mT @ (w * (H @ V)) + U @ (variance * (adjoint @ V))

    def stiffness(self) -> Array:
        """A matrix K (..., M, M) with which the maximum bends about as tr(VᴴKV) does.

        With the multiplier μ held still, the maximum weighs each part of the estimate by μ/(μ - λ).
        That is large at a kink, where a beam sits in a null.
        """
        eigenvalues, resolvent = self.worst.eigenvalues, self.worst.resolvent
        weights = self.W.values * (1 + (eigenvalues * resolvent).max(axis=-1))
        mu = eigenvalues[..., 0, 0] + 1 / resolvent[..., 0, 0]
        even = mu * self.radius**2 / (self.Q.values.max(axis=-1) + TINY)
        H, eye = self._rows(), identity(self.centre.shape[-1])
        if self.Q.vectors is None:
            diagonal = np.vecdot(H.mT, H.mT * weights[..., None, :]).real + even[..., None]
            return diagonal[..., None] * eye
        return H.conj().mT @ (weights[..., None] * H) + even[..., None, None] * eye

    def _rows(self) -> Array:
        U = self.W.vectors
        return self.centre if U is None else U.conj().mT @ self.centre
