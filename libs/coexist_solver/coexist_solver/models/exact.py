"""The guaranteed rates, the interference and the powers, with each worst case solved exactly.

Summing over streams, node t has Qₜ = Σ vvᴴ, and link i has CCᴴ = Σ ccᴴ and d₀ = Σ b·vec(cvᴴ). With
Φ from `balls.distortion_mask`, the certificate's bound on the link's rate is

    rate = Σ (1 + 2 log b - b²) - tr CCᴴ - Σₜ max [hᴴΦ(Qₜ, CCᴴ)h - 2 Re d₀ᴴh].

Each maximum is over the error ball of the channel h from node t, and only the link's own channel
has the term in d₀. The interference Γ is such a sum of maxima too, with C = I and no d₀. A radar
that is heard and an imperfect cancellation each lower a rate further: see `extra_terms`.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..bounds import balls
from ..linalg import Array
from ..problem import Problem
from .base import Model
from .extra_terms import ColumnBall, ColumnMaximum

#: Beyond this cost of a start, many quasi-Newton steps are far quicker than a few of Newton's.
MOST_NEWTON_COST = 150


class ExactPoint(NamedTuple):
    """A `Point`, with what `hessian` needs. The receivers are the links', and then the radar's."""

    x: Array
    log_b: Array
    values: Array
    Q: Array  #: (starts, nodes, M, M)
    CC: Array  #: (starts, receivers, N, N) CCᴴ
    worst: balls.BallMaximum  #: of the (starts, receivers, nodes) balls
    # The `extra_terms`. Each is empty in a problem that does not have it.
    radar: ColumnMaximum | tuple[()] = ()  #: (starts, links)
    top_cc: ColumnMaximum | tuple[()] = ()  #: (starts, links) λmax(CCᴴ)
    top_q: ColumnMaximum | tuple[()] = ()  #: (starts, 1) λmax(Q₀)


def newton_cost(problem: Problem, d: int, outputs: int = 1) -> float:
    """An empirical `Model.cost`, with one term for the balls and one for the Newton system."""
    (links, nodes, _, M), N = problem.channels.shape, ExactModel.padded_antennas(problem)
    count, unknowns = (links + outputs) * nodes, links * d * (2 * (M + N) + 1)
    return float(max(count * (M * N / 4) ** 1.7 / 24 + (unknowns / 110) ** 2.2, 0.5))


class ExactModel(Model):
    """The model for Newton's method. The arguments are those of :class:`.Model`."""

    def __init__(
        self, problem: Problem, d: int, outputs: Array | None = None, radii: Array | None = None
    ) -> None:
        super().__init__(problem, d, outputs, radii)
        links, nodes, antennas, M = problem.channels.shape
        N, (n_outputs, _, output_rows, _) = self.N, self.outputs.shape
        # The radar's outputs join the links' receivers, so that one batch holds all the balls.
        channels = np.zeros((links + n_outputs, nodes, N, M), complex)
        channels[:links, :, :antennas] = problem.channels
        channels[links:, :, :output_rows] = self.outputs
        self.centre = balls.vec(channels)
        self.radii = np.concatenate([problem.radii, self.output_radii])
        self.beta = np.concatenate([problem.beta, np.ones((n_outputs, nodes))])
        self.upsilon = np.repeat([problem.upsilon, 0], [links, n_outputs])[:, None]
        self.mask = balls.distortion_mask(self.beta, problem.psi, self.upsilon, N, M)
        self._output_cc = np.diag(np.arange(N) < output_rows)
        self.radar_ball = ColumnBall.of_radar(problem, N)
        #: λmax of CCᴴ and of Q₀, if cancellation leaves a residual.
        self.top_eigenvalues = None
        if problem.residual_radii.any():
            self.top_eigenvalues = ColumnBall.top_eigenvalue(N), ColumnBall.top_eigenvalue(M)

    @staticmethod
    def padded_antennas(problem: Problem) -> int:
        """N, which must hold the radar's outputs too, whatever the objective."""
        return int(max(problem.channels.shape[2], min(problem.to_radar.shape[1:])))

    @cached_property
    def cost(self) -> float:
        """As in :class:`.Model`."""
        return newton_cost(self.problem, self.d, len(self.outputs))

    def evaluate(self, x: Array, log_b: Array, smoothing: float) -> ExactPoint:
        """As in :class:`.Model`."""
        problem, starts, links, M, N = self.problem, len(x), self.n_links, self.M, self.N
        (v, c, _), (rates, objective, powers) = self.columns, self.rows
        outer = x.mT @ x.conj()
        Q = (problem.sends @ outer[..., v, v].reshape(starts, links, -1)).reshape(starts, -1, M, M)
        CC = np.empty((starts, len(self.centre), N, N), complex)
        CC[:, :links], CC[:, links:] = outer[..., c, c], self._output_cc
        d0 = np.zeros((starts, *self.centre.shape), complex)
        wanted = x[..., v].conj().mT @ (x[..., c] * np.exp(log_b)[..., None])
        d0[:, *problem.own] = wanted.reshape(starts, links, -1)
        Phi = balls.masked_kronecker(Q[:, None], CC[:, :, None], self.mask)
        worst = balls.maximise(Phi, d0, self.centre, self.radii, smoothing)

        values, terms = np.empty((starts, self.n_functions)), worst.value.sum(axis=-1)
        noise = CC[:, :links].trace(axis1=-2, axis2=-1).real
        # A row of `rates` holds minus the rate, so whatever lowers the rate is added to it.
        values[:, rates] = terms[:, :links] + noise + (np.expm1(2 * log_b) - 2 * log_b).sum(axis=-1)
        values[:, objective] = terms[:, links:].sum(axis=-1) + self.radar_noise
        values[:, powers] = Q.trace(axis1=-2, axis2=-1).real
        point = ExactPoint(x=x, log_b=log_b, values=values, Q=Q, CC=CC, worst=worst)
        if self.radar_ball:
            radar = self.radar_ball.maximise(CC[:, :links], smoothing)
            values[:, rates] += radar.value
            point = point._replace(radar=radar)
        if self.top_eigenvalues:
            top_cc = self.top_eigenvalues[0].maximise(CC[:, :links], smoothing)
            top_q = self.top_eigenvalues[1].maximise(Q[:, -1:], smoothing)
            values[:, rates] += problem.residual_radii**2 * top_q.value * top_cc.value
            point = point._replace(top_cc=top_cc, top_q=top_q)
        return point
