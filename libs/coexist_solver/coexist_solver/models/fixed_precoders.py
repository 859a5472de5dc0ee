"""Each link's guaranteed rate as a function of its receiver alone, with the gradient.

With the precoders fixed, the links are independent, and each rate is concave in C and B. The
unknowns are a complex Y (N, d) and a Hermitian S (d, d), with

    B = E^(-1/2)·S,    C = U·B + (Σ + HVVᴴHᴴ)^(-1/2)·Y.

U is the MMSE filter and E its MSE matrix, with channel error counted as noise. At Y = 0 and S = I
the receiver is that filter, and without error the Hessian there is near 2·I at any SINR.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..bounds import balls
from ..linalg import Array, Spectrum, identity, squared_norms
from ..problem import Group, Problem, Transceivers
from ..receivers import noise_covariances
from .extra_terms import ColumnBall
from .factored import FactoredModel
from .terms import Term

#: Each receiver gets this fraction of all that it hears as further noise. The weights then stay
#: too small for the certificate's rounding errors to pass for rate.
_ROUNDING = 1e-12


class WorstTerms(NamedTuple):
    """The sum of the worst terms in each link's weighted MSE."""

    value: Array  #: (links,)
    by_c: Array  #: (links, N, d) its derivative through CCᴴ
    own_channels: Array  #: (links, N, M) the worst ones, which give its derivative through d₀


class ReceiverModel(ABC):
    """Minus the guaranteed rates under the precoders V (links, M, d), as functions of [Y; S].

    Attributes:
        start: (links, N + d, d) the unknowns of the MMSE receivers.
        mmse_rates: (links,) the rates of those receivers, if channel error were only noise.
    """

    def __init__(self, problem: Problem, V: Array) -> None:
        self.problem, self.V = problem, V
        (links, _, N, _), d = problem.channels.shape, V.shape[-1]
        signal, disturbance = problem.channels[problem.own] @ V, noise_covariances(problem, V)
        further = _ROUNDING * (np.linalg.trace(disturbance).real + squared_norms(signal))
        self._noise = 1 + further
        disturbance += further[:, None, None] * identity(N)
        filters = np.linalg.solve(disturbance, signal)
        sinr = Spectrum.of(signal.conj().mT @ filters)
        over_noise = Spectrum.of(disturbance + signal @ signal.conj().mT - identity(N))
        self.mmse_rates = np.log1p(sinr.values).sum(axis=1)

        # [C; B] = basis·[Y; S], since E⁻¹ = I + sinr and U = filters·E.
        self._basis = np.zeros((links, N + d, N + d), complex)
        self._basis[:, :N, :N] = _power_of_one_plus(over_noise, -0.5)
        self._basis[:, :N, N:] = filters @ _power_of_one_plus(sinr, -0.5)
        self._basis[:, N:, N:] = _power_of_one_plus(sinr, 0.5)
        self._basis[:, :N] *= (np.arange(N) < problem.rx_antennas[:, None])[..., None]
        self.start = np.zeros((links, N + d, d), complex)
        self.start[:, N:] = identity(d)

    def transceivers(self, unknowns: Array) -> Transceivers:
        """V, with the C and B of the `unknowns` (links, N + d, d)."""
        stacked, N = self._basis @ unknowns, self.problem.channels.shape[2]
        return Transceivers(self.V, stacked[:, :N], stacked[:, N:])

    def evaluate(self, unknowns: Array, smoothing: float) -> tuple[Array, Array]:
        """Minus each link's rate (links,), and its derivative in the conjugate of the unknowns."""
        V, C, B = self.transceivers(unknowns)
        terms = self.worst_terms(C, C @ B.conj().mT, smoothing)

        # ‖B‖² - d - 2 log|B|, from the eigenvalues of BᴴB - I, which keep its digits near B = I.
        above_one, axes = np.linalg.eigh(B.conj().mT @ B - identity(B.shape[-1]))
        above_one = np.maximum(above_one, _ROUNDING - 1)
        of_weights = (above_one - np.log1p(above_one)).sum(axis=1)
        by_b = B @ (axes * (above_one / (1 + above_one))[:, None]) @ axes.conj().mT

        signal = terms.own_channels @ V
        by_c = terms.by_c + self._noise[:, None, None] * C - signal @ B
        by_b -= signal.conj().mT @ C
        gradient = self._basis.conj().mT @ np.concatenate([by_c, by_b], axis=1)
        by_s = gradient[:, C.shape[1] :]
        by_s[:] = (by_s + by_s.conj().mT) / 2
        return terms.value + self._noise * squared_norms(C) + of_weights, gradient

    @abstractmethod
    def worst_terms(self, C: Array, CB: Array, smoothing: float) -> WorstTerms:
        """The terms from the nodes, the radar and the residual, for the filters C and CBᴴ."""


class ExactReceivers(ReceiverModel):
    """Each channel has one worst error, as in :mod:`.exact`."""

    def __init__(self, problem: Problem, V: Array) -> None:
        super().__init__(problem, V)
        N, M = problem.channels.shape[2:]
        self._Q, self._centre = problem.covariances(V), balls.vec(problem.channels)
        self._mask = balls.distortion_mask(problem.beta, problem.psi, problem.upsilon, N, M)
        self._extra_balls = [radar] if (radar := ColumnBall.of_radar(problem, N)) else []
        if problem.residual_radii.any():
            strongest = np.linalg.eigvalsh(self._Q[-1])[-1:]
            self._extra_balls += [ColumnBall(strongest, np.zeros((N, 1)), problem.residual_radii)]

    def worst_terms(self, C: Array, CB: Array, smoothing: float) -> WorstTerms:
        """As in :class:`ReceiverModel`."""
        problem, CC = self.problem, C @ C.conj().mT
        links, nodes, N, M = problem.channels.shape
        d0 = np.zeros_like(self._centre)
        d0[problem.own] = balls.vec(CB @ self.V.conj().mT)
        Phi = balls.masked_kronecker(self._Q, CC[:, None], self._mask)
        worst = balls.maximise(Phi, d0, self._centre, problem.radii, smoothing)

        # By Danskin's theorem, the gradient in CCᴴ is the covariance that the worst channels bring.
        axes, blur = worst.eigenvectors, smoothing * problem.radii[..., None]
        h = self._centre + (axes @ worst.error[..., None])[..., 0]
        variance = balls.smoothing_variance(worst.eigenvalues, worst.resolvent, blur)
        outer = h[..., None] * h.conj()[..., None, :]
        outer += (axes * variance[..., None, :]) @ axes.conj().mT
        outer = (outer * self._mask).reshape(links, nodes, M, N, M, N)
        value, by_cc = worst.value.sum(axis=1), np.einsum("itanbm,tab->inm", outer, self._Q)
        for ball in self._extra_balls:
            maximum = ball.maximise(CC, smoothing)
            value, by_cc = value + maximum.value, by_cc + ball.gradient(maximum, smoothing)
        return WorstTerms(value, by_cc @ C, balls.unvec(h[problem.own], N))


class FactoredReceivers(ReceiverModel):
    """A channel's signal and distortions each have a worst error, as in :mod:`.factored`."""

    @cached_property
    def _model(self) -> FactoredModel:
        return FactoredModel(self.problem, self.V.shape[-1])

    def worst_terms(self, C: Array, CB: Array, smoothing: float) -> WorstTerms:
        """As in :class:`ReceiverModel`. The factored model gets these as its only start."""
        x = np.concatenate([self.V, C], axis=1).mT[None]
        grams = self._model.grams(x, smoothing)
        own = np.zeros_like(self.problem.channels[:, 0])
        total = WorstTerms(np.zeros(len(C)), np.zeros_like(C), own)

        def add(group: Group, term: Term) -> None:
            by_c = term.reversed().gradient_times(C[None, group.links, None, : group.N])
            total.value[group.links] += term.value[0].sum(axis=1)
            total.by_c[group.links, : group.N] += by_c[0].sum(axis=1)

        for receivers, senders, term in self._model.between_links(grams, x, CB[None]):
            add(receivers, term)
            if receivers is senders:
                worst = term.worst_channels()[0, np.arange(len(senders.node)), senders.node]
                own[senders.links, : senders.N, : senders.M] = worst
        for receivers, term in self._model.from_fixed_radar(grams):
            add(receivers, term)
        return total


def _power_of_one_plus(spectrum: Spectrum, exponent: float) -> Array:
    """(I + X) to this power, from the whole spectrum of X."""
    axes = np.asarray(spectrum.vectors)
    return (axes * ((1 + spectrum.values) ** exponent)[:, None]) @ axes.conj().mT
