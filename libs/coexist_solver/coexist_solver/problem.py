"""The robust design problem as plain arrays, and its unknowns."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .linalg import Array, Index, Spectrum

#: Up to this many antennas, padding all links to one size is quicker than taking two sizes in turn.
FEW_ANTENNAS = 8


class Transceivers(NamedTuple):
    """The unknowns of a :class:`Problem`, padded with zeros (and B with ones on its diagonal)."""

    V: Array  #: (links, M, d) precoders
    C: Array  #: (links, N, d) weighted receive filters U·B
    B: Array  #: (links, d, d) weights of the MSE


class Group(NamedTuple):
    """Links that are computed as one batch, so that a large array does not pad the small ones."""

    links: slice
    nodes: slice  #: that send them
    N: int
    M: int
    node: Array  #: each link's place among `nodes`

    def channels_from(self, senders: Group, channels: Array) -> Array:
        """Of `channels` (links, nodes, N, M), those to this group from the nodes of `senders`."""
        return channels[self.links, senders.nodes, : self.N, : senders.M]


@dataclass(frozen=True, eq=False)
class Problem:
    """Least worst-case interference, subject to a guaranteed rate on each link and to power limits.

    :func:`.make_problem` builds one, and gives the model and the meaning of each field.
    """

    channels: Array  #: (links, nodes, N, M)
    node: Array  #: (links,)
    targets: Array  #: (links,)
    power_limits: Array  #: (nodes,)
    to_radar: Array  #: (nodes, R, M)
    radii: Array  #: (links, nodes)
    to_radar_radii: Array  #: (nodes,)
    beta: Array  #: (links, nodes)
    residual_radii: Array  #: (links,)
    from_radar: Array  #: (links, N, R)
    from_radar_radii: Array  #: (links,)
    radar_precoder: Array | None  #: F (R, R)
    rx_antennas: Array  #: (links,)
    tx_antennas: Array  #: (nodes,)
    streams: Array  #: (links,)
    psi: float
    upsilon: float

    def with_links(self, links: Index) -> Problem:
        """The problem of only these links. The nodes and the padding stay as they are."""
        names = (
            "channels node targets radii beta residual_radii from_radar from_radar_radii "
            "rx_antennas streams"
        )
        return replace(self, **{name: getattr(self, name)[links] for name in names.split()})

    def with_radar_precoder(self, F: Array | None) -> Problem:
        """The same problem beside a radar that sends through F, or is not heard if F is None."""
        return replace(self, radar_precoder=F)

    def covariances(self, V: Array) -> Array:
        """The transmit covariance Q (nodes, M, M) of each node: the sum of VVᴴ over its links."""
        return np.tensordot(self.sends, V @ V.conj().mT, axes=1)

    def within_power_limits(self, V: Array) -> Array:
        """Precoders V (..., links, M, d), scaled down at each node that is over its limit."""
        powers = (np.abs(V) ** 2).sum(axis=(-2, -1)) @ self.sends.T
        allowed = self.power_limits * (1 - 1e-12)
        return V * np.sqrt(allowed / np.maximum(powers, allowed))[..., self.node, None, None]

    @cached_property
    def own(self) -> tuple[Array, Array]:
        """Index of each link's own channel in any (links, nodes, ...) array."""
        return np.arange(len(self.node)), self.node

    @cached_property
    def sends(self) -> Array:
        """(nodes, links): 1 where the node sends on the link, else 0."""
        return (np.arange(len(self.power_limits))[:, None] == self.node).astype(float)

    @cached_property
    def to_radar_qr(self) -> tuple[Array, Array]:
        """QR factors of `to_radar`. The second, (nodes, min(R, M), M), has the same worst case."""
        basis, triangle = np.linalg.qr(self.to_radar)
        return basis, triangle

    @cached_property
    def radar_signal(self) -> Spectrum | None:
        """The eigenvalues and eigenvectors of FFᴴ, or None if the radar is not heard."""
        return None if self.radar_precoder is None else Spectrum.of_gram(self.radar_precoder)

    @cached_property
    def groups(self) -> list[Group]:
        """One group of all links, or with large arrays two: the last node's links, and the rest."""
        node, large = self.node, max(self.channels.shape[2:]) > FEW_ANTENNAS
        split = int(np.searchsorted(node, node[-1])) if large else 0
        return [
            Group(
                links=slice(first, stop),
                nodes=slice(node[first], node[stop - 1] + 1),
                N=int(self.rx_antennas[first:stop].max()),
                M=int(self.tx_antennas[node[first:stop]].max()),
                node=node[first:stop] - node[first],
            )
            for first, stop in itertools.pairwise(sorted({0, split, len(node)}))
        ]
