"""The worst case of tr(CCᴴ·H·Q·Hᴴ) over a ball of H, with its gradients in Q and in CCᴴ.

For distortion, Q or CCᴴ gives way to its diagonal. By Danskin's theorem the gradient in Q is
Hᴴ·CCᴴ·H, with the worst H held still. The gradient in CCᴴ is the same for the reversed channel Hᴴ.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..bounds import kronecker
from ..bounds.kronecker import KroneckerMaximum
from ..linalg import TINY, Array, Spectrum, identity
from ..problem import FEW_ANTENNAS


class Gram(NamedTuple):
    """XXᴴ and its diagonal, for precoders or receive filters X."""

    whole: Spectrum
    diagonal: Spectrum

    @classmethod
    def of(cls, X: Array) -> Gram:
        """For X (..., antennas, streams)."""
        tall = X.shape[-2] > max(X.shape[-1], FEW_ANTENNAS)
        whole = Spectrum.of_gram(X) if tall else Spectrum.of(X @ X.conj().mT)
        return cls(whole, Spectrum.of_diagonal(X, 1))


class Term(NamedTuple):
    """A batch of maxima, as functions of Q."""

    CC: Spectrum
    Q: Spectrum
    centre: Array  #: (..., N, M)
    noise: Array  #: (..., 1, 1) the radius times the smoothing
    radius: Array  #: (...)
    worst: KroneckerMaximum

    @classmethod
    def maximise(
        cls, CC: Spectrum, Q: Spectrum, H: Array, radius: Array, D0: Array | None, smoothing: float
    ) -> Term:
        """As in :func:`.kronecker.maximise`."""
        worst = kronecker.maximise(CC, Q, H, radius, D0, smoothing)
        return cls(CC, Q, H, smoothing * radius[..., None, None], radius, worst)

    @classmethod
    def scaled(
        cls, H: Array, radius: Array, smoothing: float, *parts: tuple[float, Spectrum, Spectrum]
    ) -> Iterator[Term]:
        """The term factor·tr(CCᴴ·H·Q·Hᴴ) for each of the `parts` (factor, CCᴴ, Q) that is not 0."""
        for factor, CC, Q in parts:
            if size := factor**0.5:
                yield cls.maximise(CC, Q, size * H, size * radius, None, smoothing)

    def reversed(self) -> Term:
        """The same maxima as functions of CCᴴ, since they equal tr(Q·Hᴴ·CCᴴ·H)."""
        value, eigenvalues, resolvent, error = self.worst
        worst = KroneckerMaximum(value, eigenvalues.mT, resolvent.mT, error.conj().mT)
        return self._replace(CC=self.Q, Q=self.CC, centre=self.centre.conj().mT, worst=worst)

    def channels(self) -> Array:
        """The worst channels (..., N, M)."""
        return self.centre + kronecker.from_eigenbases(self.CC, self.Q, self.worst.error)

    def gradient_times(self, V: Array, index: Array | slice = slice(None)) -> Array:
        """The gradient in Q times V (..., M, d). `index` picks from the last axis of the batch."""
        weights, axes, error = self.CC.values[..., None], self.Q.vectors, self.worst.error
        # Smoothing acts as further errors along the eigenvectors.
        extra = self.noise * self.worst.eigenvalues * self.worst.resolvent
        variance = (weights * extra * (extra + 2 * self.noise)).sum(axis=-2)[..., None]
        if axes is None:
            H = self._rows() + error
            diagonal = np.vecdot(H.mT, (weights * H).mT).real[..., None] + variance
            return diagonal[..., index, :, :] * V
        adjoint = axes.conj().mT
        H = self._rows() + error @ adjoint
        if V.shape[-2] <= FEW_ANTENNAS:
            return (H.conj().mT @ (weights * H) + axes @ (variance * adjoint))[..., index, :, :] @ V
        H, weights, axes, adjoint, variance = (
            X if X.shape[-3] == 1 else X[..., index, :, :]
            for X in (H, weights, axes, adjoint, variance)
        )
        return H.conj().mT @ (weights * (H @ V)) + axes @ (variance * (adjoint @ V))

    def curvature(self) -> Array:
        """A matrix X (..., M, M) for which tr(VᴴXV) has about the Hessian of the maximum in V.

        With its multiplier held still, the maximum weighs each part of the estimate by
        1 + λ·resolvent. That weight is large at a kink, where a beam sits in a null.
        """
        eigenvalues, resolvent = self.worst.eigenvalues, self.worst.resolvent
        weights = self.CC.values * (1 + (eigenvalues * resolvent).max(axis=-1))
        mu = (eigenvalues[..., 0, 0] + 1 / resolvent[..., 0, 0]) * self.radius**2
        even = mu / (self.Q.values.max(axis=-1) + TINY)
        H, eye = self._rows(), identity(self.centre.shape[-1])
        if self.Q.vectors is None:
            diagonal = np.vecdot(H.mT, H.mT * weights[..., None, :]).real + even[..., None]
            return diagonal[..., None] * eye
        return H.conj().mT @ (weights[..., None] * H) + even[..., None, None] * eye

    def _rows(self) -> Array:
        """The estimate, with its rows in the eigenbasis of CCᴴ."""
        axes = self.CC.vectors
        return self.centre if axes is None else axes.conj().mT @ self.centre
