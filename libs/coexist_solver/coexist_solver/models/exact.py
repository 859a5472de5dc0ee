"""The guaranteed rates, the interference and the powers, as smooth functions of the transceivers.

A stream has a precoder v, a receiver c and a weight b = exp(γ). Summing over streams,

    Qₜ = Σ vvᴴ at node t,    Wᵢ = Σ ccᴴ and ℓᵢ = Σ b·vec(cvᴴ) on link i.

With A(Q, W) from `balls.distortion_mask`, the certificate's weighted-MSE bound is

    rateᵢ = Σ (1 + 2γ - b²) - tr Wᵢ - Σₜ max [hᴴA(Qₜ, Wᵢ)h - 2 Re ℓᵢᴴh].

Each maximum is over the error ball of the channel h from node t, and only the link's own channel
has the term in ℓ. The interference is such a sum of maxima too, with W the identity and no ℓ.
A radar that is heard and an imperfect cancellation each lower a rate further: see `disturbances`.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common import Array
from ..robust import balls
from ..robust.problem import Problem
from .disturbances import ProductBall, Worst
from .layout import Layout


class Point(NamedTuple):
    """Transceivers, with their values and what the derivatives need from them."""

    z: Array  #: (starts, S, d, M + N)
    gamma: Array  #: (starts, S, d)
    values: Array  #: (starts, S + 1 + T): minus each rate, the interference, each power
    Q: Array  #: (starts, T, M, M)
    W: Array  #: (starts, receivers, N, N): the links' receivers, then the radar's
    worst: balls.Maximum  #: of the (starts, receivers, T) balls
    # The `disturbances`. Each is empty in a problem that does not have it.
    radar: Worst | tuple[()] = ()  #: (starts, S)
    top_w: Worst | tuple[()] = ()  #: (starts, S) λmax(W)
    top_q: Worst | tuple[()] = ()  #: (starts, 1) λmax(Q₀)


def _padded_antennas(problem: Problem) -> int:
    """N, which the links share with the receivers at the radar, whatever the objective."""
    return int(max(problem.channels.shape[2], min(problem.radar.shape[1:])))


def newton_cost(problem: Problem, d: int, at_radar: int = 1) -> float:
    """An empirical `Layout.cost`, with one term for the balls and one for the Newton system."""
    (S, T, _, M), N = problem.channels.shape, _padded_antennas(problem)
    count, unknowns = (S + at_radar) * T, S * d * (2 * (M + N) + 1)
    return float(max(count * (M * N / 4) ** 1.7 / 24 + (unknowns / 110) ** 2.2, 0.5))


class Model(Layout):
    """The functions of one problem. The arguments are those of :class:`.Layout`."""

    def __init__(self, problem: Problem, d: int, radar: Array, radii: Array) -> None:
        S, T, antennas, M = problem.channels.shape
        at_radar, _, radar_antennas, _ = radar.shape
        N = _padded_antennas(problem)
        super().__init__(problem, d, radar, radii, N)
        channels = np.zeros((S + at_radar, T, N, M), complex)
        channels[:S, :, :antennas], channels[S:, :, :radar_antennas] = problem.channels, radar
        self.centre = balls.vec(channels)
        self.radii = np.concatenate([problem.radii, self.radar_radii])
        self.kappa = np.concatenate([problem.kappa, np.ones((at_radar, T))])
        self.upsilon = np.repeat([problem.upsilon, 0], [S, at_radar])[:, None]
        self.mask = balls.distortion_mask(self.kappa, problem.psi, self.upsilon, N, M)
        self.radar_weight = np.diag(np.arange(N) < radar_antennas)
        self.radar_ball = ProductBall.of_radar(problem, N)
        #: λmax of W and of Q₀, if cancellation leaves a residual.
        self.tops = None
        if problem.residual_radii.any():
            self.tops = ProductBall.top_eigenvalue(N), ProductBall.top_eigenvalue(M)

    @cached_property
    def cost(self) -> float:
        """As in :class:`.Layout`."""
        return newton_cost(self.problem, self.d, len(self.centre) - self.S)

    def evaluate(self, z: Array, gamma: Array, smoothing: float) -> Point:
        """Values that are safe: smoothing only lowers a rate and raises the interference."""
        S, M, N, problem = self.S, self.M, self.N, self.problem
        starts, receivers = len(z), len(self.centre)
        outer = z.mT @ z.conj()
        Q = (problem.sends @ outer[..., :M, :M].reshape(starts, S, -1)).reshape(starts, -1, M, M)
        W = np.empty((starts, receivers, N, N), complex)
        W[:, :S], W[:, S:] = outer[..., M:, M:], self.radar_weight
        ell = np.zeros((starts, *self.centre.shape), complex)
        own = z[..., :M].conj().mT @ (z[..., M:] * np.exp(gamma)[..., None])
        ell[:, *problem.own] = own.reshape(starts, S, -1)
        A = balls.quadratic(Q[:, None], W[:, :, None], self.mask)
        worst = balls.maximise(A, ell, self.centre, self.radii, smoothing)

        values = np.empty((starts, S + 1 + self.T))
        maxima = worst.value.sum(axis=-1)
        noise = W[:, :S].trace(axis1=-2, axis2=-1).real
        values[:, :S] = maxima[:, :S] + noise + (np.expm1(2 * gamma) - 2 * gamma).sum(axis=-1)
        values[:, S] = maxima[:, S:].sum(axis=-1) + self.radar_noise
        values[:, S + 1 :] = Q.trace(axis1=-2, axis2=-1).real
        point = Point(z=z, gamma=gamma, values=values, Q=Q, W=W, worst=worst)
        if self.radar_ball:
            radar = self.radar_ball.maximise(W[:, :S], smoothing)
            values[:, :S] += radar.value
            point = point._replace(radar=radar)
        if self.tops:
            top_w = self.tops[0].maximise(W[:, :S], smoothing)
            top_q = self.tops[1].maximise(Q[:, -1:], smoothing)
            values[:, :S] += problem.residual_radii**2 * top_q.value * top_w.value
            point = point._replace(top_w=top_w, top_q=top_q)
        return point
