"""The worst case of tr(CCᴴ·H·Q·Hᴴ) over a ball of H, with its gradients in Q and in CCᴴ.

A channel's term is a sum of such *parts*: its signal, and the distortions, for which Q or CCᴴ gives
way to its diagonal. By Danskin's theorem a part's gradient in Q is Hᴴ·CCᴴ·H, with its worst H held
still. The gradient in CCᴴ is the same for the reversed channel Hᴴ.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..bounds import kronecker
from ..bounds.kronecker import KroneckerMaximum
from ..linalg import TINY, Array, Index, Spectrum, identity
from ..problem import FEW_ANTENNAS

#: Up to this many entries in a batch of channels, NumPy's calls take longer than their arithmetic.
#: The parts of a term are then solved as one batch, although that multiplies by identity matrices.
_FEW_ENTRIES = 1000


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


class Part(NamedTuple):
    """The function factor·tr(CCᴴ·H·Q·Hᴴ), on a batch of balls."""

    factor: float
    CC: Spectrum
    Q: Spectrum
    centre: Array  #: (..., N, M)
    radius: Array  #: (...)


class Term(NamedTuple):
    """The sum of the maxima of some parts, as a function of Q."""

    maxima: list[_Maxima]

    @classmethod
    def maximise(cls, parts: Sequence[Part], smoothing: float, D0: Array | None = None) -> Term:
        """Maximise each part on its own. The first also has -2 Re tr(D₀ᴴH), and a factor of 1."""
        parts = [part for part in parts if part.factor]
        starts = max(len(parts[0].CC.values), len(parts[0].Q.values))
        if starts * parts[0].centre.size <= _FEW_ENTRIES and all(map(_has_full_bases, parts)):
            return cls([_Maxima.of(parts, smoothing, D0)])
        return cls([_Maxima.of([x], smoothing, D0 if x is parts[0] else None) for x in parts])

    @property
    def value(self) -> Array:
        """(starts, receivers, senders)."""
        return _total([each.worst.value for each in self.maxima])

    def reversed(self) -> Term:
        """The same term as a function of CCᴴ, since each part equals tr(Q·Hᴴ·CCᴴ·H)."""
        return Term([each.reversed() for each in self.maxima])

    def worst_channels(self) -> Array:
        """(starts, receivers, senders, N, M) those of the first part."""
        first = self.maxima[0]
        return (first.centre + kronecker.from_eigenbases(first.CC, first.Q, first.worst.error))[0]

    def gradient_times(self, V: Array, index: Index = slice(None)) -> Array:
        """The gradient in Q times V (..., M, d). `index` picks a sender for each V."""
        return _total([each.gradient_times(V, index) for each in self.maxima])

    def curvature(self) -> Array:
        """A matrix X (..., M, M) for which tr(VᴴXV) has about the term's Hessian in V."""
        return _total([each.curvature() for each in self.maxima])


def _total(arrays: list[Array]) -> Array:
    """The sum of the arrays, each over its leading axis of parts."""
    return (arrays[0] if len(arrays) == 1 else np.concatenate(arrays)).sum(axis=0)


def _has_full_bases(part: Part) -> bool:
    return (part.CC.values.shape[-1], part.Q.values.shape[-1]) == part.centre.shape[-2:]


def _stacked(spectra: list[Spectrum]) -> tuple[Spectrum, Array | None]:
    """The spectra with a leading axis of parts, which has length 1 if they are all the same.

    Among others, a diagonal matrix gets the identity as its eigenvectors. Only the diagonal of a
    gradient in that matrix counts, so a mask (parts, 1, 1, 1, n, n) is returned to clear the rest.
    """
    values, vectors = first = spectra[0]
    if all(each is first for each in spectra):
        return Spectrum(values[None], None if vectors is None else vectors[None]), None
    n = values.shape[-1]
    bases = np.empty((len(spectra), *values.shape, n), complex)
    mask = np.ones((len(spectra), 1, 1, 1, n, n))
    for k, each in enumerate(spectra):
        if each.vectors is None:
            bases[k] = mask[k] = identity(n)
        else:
            bases[k] = each.vectors
    return Spectrum(np.array([each.values for each in spectra]), bases), mask


class _Maxima(NamedTuple):
    """The maxima of some parts of one shape. The batch is (parts, starts, receivers, senders)."""

    CC: Spectrum
    Q: Spectrum
    centre: Array  #: (..., N, M)
    blur: Array  #: (..., 1, 1) the radius times the smoothing
    radius: Array  #: (...)
    worst: KroneckerMaximum
    cc_mask: Array | None  #: from `_stacked`
    q_mask: Array | None

    @classmethod
    def of(cls, parts: Sequence[Part], smoothing: float, D0: Array | None) -> _Maxima:
        CC, cc_mask = _stacked([part.CC for part in parts])
        Q, q_mask = _stacked([part.Q for part in parts])
        centre = np.array([part.factor**0.5 * part.centre for part in parts])[:, None]
        radius = np.array([part.factor**0.5 * part.radius for part in parts])[:, None]
        if D0 is not None:
            D0 = D0 * identity(len(parts))[0, :, None, None, None, None, None]
        worst = kronecker.maximise(CC, Q, centre, radius, D0, smoothing)
        blur = smoothing * radius[..., None, None]
        return cls(CC, Q, centre, blur, radius, worst, cc_mask, q_mask)

    def reversed(self) -> _Maxima:
        value, eigenvalues, resolvent, error = self.worst
        worst = KroneckerMaximum(value, eigenvalues.mT, resolvent.mT, error.conj().mT)
        centre, masks = self.centre.conj().mT, (self.q_mask, self.cc_mask)
        return _Maxima(self.Q, self.CC, centre, self.blur, self.radius, worst, *masks)

    def gradient_times(self, V: Array, index: Index) -> Array:
        weights, axes, error = self.CC.values[..., None], self.Q.vectors, self.worst.error
        # Smoothing acts as further errors along the eigenvectors.
        extra = self.blur * self.worst.eigenvalues * self.worst.resolvent
        variance = (weights * extra * (extra + 2 * self.blur)).sum(axis=-2)[..., None]
        if axes is None:
            H = self._rows() + error
            diagonal = np.vecdot(H.mT, (weights * H).mT).real[..., None] + variance
            return diagonal[..., index, :, :] * V
        adjoint = axes.conj().mT
        H = self._rows() + error @ adjoint
        if V.shape[-2] <= FEW_ANTENNAS or self.q_mask is not None:
            gradient = self._masked(H.conj().mT @ (weights * H) + axes @ (variance * adjoint))
            return gradient.sum(axis=0, keepdims=True)[..., index, :, :] @ V
        H, weights, axes, adjoint, variance = (
            X if X.shape[-3] == 1 else X[..., index, :, :]
            for X in (H, weights, axes, adjoint, variance)
        )
        return H.conj().mT @ (weights * (H @ V)) + axes @ (variance * (adjoint @ V))

    def curvature(self) -> Array:
        # With its multiplier held still, a maximum weighs each row of the estimate by
        # 1 + λ·resolvent. That weight is large at a kink, where a beam sits in a null.
        eigenvalues, resolvent = self.worst.eigenvalues, self.worst.resolvent
        weights = self.CC.values * (1 + (eigenvalues * resolvent).max(axis=-1))
        mu = (eigenvalues[..., 0, 0] + 1 / resolvent[..., 0, 0]) * self.radius**2
        even = mu / (self.Q.values.max(axis=-1) + TINY)
        H, eye = self._rows(), identity(self.centre.shape[-1])
        if self.Q.vectors is None:
            diagonal = np.vecdot(H.mT, H.mT * weights[..., None, :]).real + even[..., None]
            return diagonal[..., None] * eye
        return self._masked(H.conj().mT @ (weights[..., None] * H)) + even[..., None, None] * eye

    def _masked(self, matrices: Array) -> Array:
        return matrices if self.q_mask is None else matrices * self.q_mask

    def _rows(self) -> Array:
        """The estimate, with its rows in the eigenbasis of CCᴴ."""
        axes = self.CC.vectors
        return self.centre if axes is None else axes.conj().mT @ self.centre
