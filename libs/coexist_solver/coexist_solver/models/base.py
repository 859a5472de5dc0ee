"""What every model of a problem shares: its unknowns, and the order of its functions.

Rotating a link's streams changes no rate and no interference, so B can be taken diagonal. A stream
is then a precoder v, a weighted filter c and one weight b. Two arrays hold all the unknowns:

    x      (starts, links, d, M + N)   complex: each stream's v and c, at `Model.columns`
    log_b  (starts, links, d)          real, so that b stays positive

The leading axis is for the starting points of a search, which all advance together.
"""

from abc import ABC, abstractmethod
from functools import cache
from typing import NamedTuple, Protocol, Self

import numpy as np

from ..linalg import Array
from ..problem import Problem, Transceivers
from .budget import WorkBudget

#: Least error to the radar, over its channel. It keeps log Γ finite in a null, but overstates Γ.
_LEAST_RADAR_ERROR = 1e-6


class Columns(NamedTuple):
    """Where a stream's unknowns lie on the last axis of x."""

    v: slice
    c: slice
    extra: slice  #: those that a model adds, as the co-design does for the radar


class Rows(NamedTuple):
    """Where each function lies on an axis of all the functions, as in `Point.values`."""

    rates: slice  #: one for each link
    objective: int  #: the worst-case interference Γ, or the radar's loss in a co-design
    powers: slice  #: one for each node


@cache
def rows_for(n_links: int) -> Rows:
    """The rows of a problem with this many links."""
    return Rows(slice(n_links), n_links, slice(n_links + 1, None))


class Point(Protocol):
    """Unknowns with their values. Each model's own kind of point adds what its derivatives need."""

    @property
    def x(self) -> Array: ...

    @property
    def log_b(self) -> Array: ...

    @property
    def values(self) -> Array:
        """(starts, functions): minus each guaranteed rate, the objective, and each power."""


class Model(ABC):
    """The functions of one problem, for transceivers with up to `d` streams per link.

    Args:
        problem: The links and their error balls.
        d: The streams that each link carries at most.
        outputs: (outputs, nodes, rows, M) the channels over which the interference is summed: to
            all the radar's antennas by default, or else to the outputs of some receive filters.
        radii: (outputs, nodes) of the errors in those channels.
    """

    radar_noise = 0.0  #: Added to the interference, in its unit.
    n_extra = 0  #: The complex unknowns of each stream beside v and c.

    def __init__(
        self, problem: Problem, d: int, outputs: Array | None = None, radii: Array | None = None
    ) -> None:
        self.problem, self.d, self.budget = problem, d, WorkBudget()
        self.n_links, self.n_nodes, _, self.M = problem.channels.shape
        M, N = self.M, self.padded_antennas(problem)
        self.N, self.rows = N, rows_for(self.n_links)
        self.n_functions = self.n_links + 1 + self.n_nodes
        self.columns = Columns(slice(M), slice(M, M + N), slice(M + N, None))

        self.outputs = problem.to_radar_qr[1][None] if outputs is None else outputs
        radii = problem.to_radar_radii[None] if radii is None else radii
        gains = np.abs(self.outputs).max(axis=(0, 2, 3))
        weakest = gains[gains > 0].min(initial=1)
        self.output_radii = np.maximum(radii, _LEAST_RADAR_ERROR * np.maximum(gains, weakest))
        errors = self.output_radii[..., None, None] ** 2 * np.eye(M)
        #: (nodes, M, M): tr(leakage·Q) is about the interference that a node causes.
        self.leakage = (self.outputs.conj().mT @ self.outputs + errors).sum(axis=0)

        in_v = np.arange(M) < problem.tx_antennas[problem.node, None]
        in_c = np.arange(N) < problem.rx_antennas[:, None]
        in_x = np.hstack([in_v, in_c, np.ones((self.n_links, self.n_extra), bool)])
        #: Which entries of log_b and of x are unknowns. The others are padding, and stay zero.
        self.used_streams = np.arange(d) < problem.streams[:, None]
        self.used_x = self.used_streams[..., None] & in_x[:, None]
        #: The same for a stream's real unknowns, in the order of :func:`as_reals`.
        self.used = np.dstack([self.used_x.repeat(2, axis=-1), self.used_streams])
        #: (links, 1, 1) the size of a typical step in log b, which is small at a low rate.
        self.log_b_unit = np.sqrt(np.minimum(problem.targets, 1))[:, None, None]

    @staticmethod
    def padded_antennas(problem: Problem) -> int:
        """N, the length to which each filter c is padded."""
        return int(problem.channels.shape[2])

    @property
    @abstractmethod
    def cost(self) -> float:
        """The work of one step of one start: about 1 for four links with two antennas a side."""

    @abstractmethod
    def evaluate(self, x: Array, log_b: Array, smoothing: float) -> Point:
        """The values, which are safe: smoothing only lowers a rate and raises the objective."""

    def with_objective(self, outputs: Array, radii: Array, noise: float) -> Self:
        """The same model for the interference and `noise` at other outputs, on the same budget."""
        other = type(self)(self.problem, self.d, outputs, radii)
        other.budget, other.radar_noise = self.budget, noise
        return other

    def precoders(self, x: Array) -> Array:
        """V (..., links, M, d), as a view of x."""
        return x[..., self.columns.v].mT

    def transceivers(self, x: Array, log_b: Array) -> Transceivers:
        """One start's unknowns in the shapes of the problem."""
        d, N = self.problem.streams.max(), self.problem.channels.shape[2]
        pad = np.eye(self.d, d)
        matrices, B = x.mT @ pad, np.exp(log_b @ pad)[:, None] * np.eye(d)
        return Transceivers(matrices[:, self.columns.v], matrices[:, self.columns.c][:, :N], B)


def as_reals(x: Array, log_b: Array) -> Array:
    """Each stream's unknowns as one real row: Re x₀, Im x₀, Re x₁, ..., log b."""
    return np.concatenate([x.view(float), log_b[..., None]], axis=-1)


def from_reals(reals: Array) -> tuple[Array, Array]:
    """Undo :func:`as_reals`."""
    return reals[..., :-1].copy().view(complex), reals[..., -1]
