"""What every model of a problem shares: how the unknowns are laid out, and what they cost."""

import itertools
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from ..common import Array
from ..robust.problem import Problem, Transceivers
from .allowance import Allowance

TINY = 1e-200  #: Guards a division or a logarithm against zero.
#: Least error to the radar, over its channel. It keeps log I finite in a null, but overstates I.
_LEAST_RADAR_ERROR = 1e-6
#: Up to this many antennas, padding all links into one group is quicker than taking two in turn.
FEW_ANTENNAS = 8


class Group(NamedTuple):
    """Links that are taken together, so that a large base station does not pad its users."""

    links: slice
    nodes: slice  #: that send them
    N: int
    M: int
    node: Array  #: each link's place among `nodes`

    def cut(self, channels: Array, sends: "Group") -> Array:
        """Of `channels` (S, T, N, M), those to these links from the nodes of `sends`."""
        return channels[self.links, sends.nodes, : self.N, : sends.M]


def _groups(problem: Problem) -> list[Group]:
    """All the links, or else those of the last node (the base station) and the others."""
    node, S = problem.node, len(problem.node)
    last = int(np.searchsorted(node, node[-1])) * (max(problem.channels.shape[2:]) > FEW_ANTENNAS)
    return [
        Group(
            links=slice(a, b),
            nodes=slice(node[a], node[b - 1] + 1),
            N=int(problem.rx_antennas[a:b].max()),
            M=int(problem.tx_antennas[node[a:b]].max()),
            node=node[a:b] - node[a],
        )
        for a, b in itertools.pairwise(sorted({0, last, S}))
    ]


class Layout(ABC):
    """Transceivers with up to `d` streams per link, and receivers padded to `N` antennas or more.

    Rotating a link's streams changes nothing, so B can be taken diagonal. A stream is then a row
    z = [v, c] of its precoder and receiver, with one weight b = exp(γ).

    The interference is summed over one or more receivers at the radar, with the channels `radar`
    (receivers, T, antennas, M) and the error radii `radii` (receivers, T).
    """

    radar_noise = 0.0  #: Added to the interference, in its unit.

    def __init__(self, problem: Problem, d: int, radar: Array, radii: Array, N: int = 0) -> None:
        S, T, antennas, M = problem.channels.shape
        N = max(N, antennas)
        self.problem, self.S, self.T, self.M, self.N, self.d = problem, S, T, M, N, d
        self.groups, self.allowance = _groups(problem), Allowance()
        gains = np.abs(radar).max(axis=(0, 2, 3))
        weakest = gains[gains > 0].min(initial=1)
        self.radar_radii = np.maximum(radii, _LEAST_RADAR_ERROR * np.maximum(gains, weakest))
        errors = self.radar_radii[..., None, None] ** 2 * np.eye(M)
        #: (T, M, M): tr(leakage·Q) is about the interference that a node causes.
        self.leakage = (radar.conj().mT @ radar + errors).sum(axis=0)

        in_v = np.arange(2 * M) < 2 * problem.tx_antennas[problem.node, None]
        in_c = np.arange(2 * N) < 2 * problem.rx_antennas[:, None]
        used = np.concatenate([in_v, in_c, np.ones((S, 1), bool)], axis=1)
        #: (S, d, 2M + 2N + 1): which of a stream's unknowns (Re z₀, Im z₀, ..., γ) are not padding.
        self.used = used[:, None] & (np.arange(d) < problem.streams[:, None])[..., None]
        #: (S, 1, 1): the unit in which γ moves.
        self.straight_units = np.sqrt(np.minimum(problem.targets, 1))[:, None, None]

    @property
    @abstractmethod
    def cost(self) -> float:
        """The work of one step of one start, about 1 for 2 + 2 users who have 2 antennas."""

    @abstractmethod
    def evaluate(self, z: Array, gamma: Array, smoothing: float) -> Any:
        """A point, with z, gamma and `values`: minus each rate, the interference, each power.

        The values are safe: smoothing only lowers a rate and raises the interference.
        """

    def with_objective(self, radar: Array, radii: Array, noise: float) -> Self:
        """The same model with other receivers at the radar. The two share their allowance."""
        other = type(self)(self.problem, self.d, radar, radii)
        other.allowance, other.radar_noise = self.allowance, noise
        return other

    def transceivers(self, z: Array, gamma: Array) -> Transceivers:
        """One start's variables in the shapes of the problem."""
        d = self.problem.streams.max()
        pad = np.eye(self.d, d)
        z, gamma = z.mT @ pad, gamma @ pad
        C = z[:, self.M : self.M + self.problem.channels.shape[2]]
        return Transceivers(V=z[:, : self.M], C=C, B=np.exp(gamma)[:, None] * np.eye(d))
