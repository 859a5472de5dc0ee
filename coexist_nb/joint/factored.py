"""The model for large arrays: the functions of `model`, with slopes but no second derivatives.

A channel's signal and its two kinds of distortion each get a worst error of their own, as in
:mod:`.products`, so no matrix has NM rows. Links are taken in groups with the same antennas, so a
large base station does not pad its users.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..common import Array, identity
from ..robust.problem import Problem
from ..robust.products import Spectrum
from .layout import Layout
from .terms import Term

#: Up to this many antennas, padding the groups into one is quicker than taking them in turn.
_FEW_ANTENNAS = 8
_ALL = slice(None)


class Slopes(NamedTuple):
    """Transceivers, with their values and the slopes of those."""

    z: Array  #: (starts, S, d, M + N)
    gamma: Array  #: (starts, S, d)
    values: Array  #: (starts, S + 1 + T): minus each rate, the interference, each power
    by_z: Array  #: (starts, S + 1 + T, S, d, M + N) half the gradient of each value
    by_gamma: Array  #: (starts, S, d) of each link's own value


class Stiffness(NamedTuple):
    """Matrices with which a weighted sum of the values bends in each stream's v and c alone."""

    v: Array  #: (starts, S, 1, M, M)
    c: Array  #: (starts, S, 1 or d, N, N)
    straight: Array  #: (starts, S, d, 1) the same for γ


class _Group(NamedTuple):
    """The uplink or the downlink, or both."""

    links: slice
    nodes: slice
    N: int
    M: int


class Ends(NamedTuple):
    """XXᴴ and its diagonal, for the precoders or the receivers X of a group."""

    whole: Spectrum
    diagonal: Spectrum

    @classmethod
    def of(cls, X: Array) -> "Ends":
        if X.shape[-2] > max(X.shape[-1], _FEW_ANTENNAS):
            return cls(Spectrum.of_gram(X), Spectrum.of_diagonal(X, 1))
        return cls(Spectrum.of(X @ X.conj().mT), Spectrum.of_diagonal(X, 1))


class FactoredModel(Layout):
    """The functions of one problem. The arguments are those of :class:`.Layout`."""

    def __init__(self, problem: Problem, d: int, radar: Array, radii: Array) -> None:
        super().__init__(problem, d, radar, radii)
        self.radar, node = radar, problem.node
        # Each link's place among those of its node.
        self.place = np.arange(self.S) - np.searchsorted(node, node)
        first_down = int(np.searchsorted(node, node[-1]))
        cuts = [0, self.S] if max(self.M, self.N) <= _FEW_ANTENNAS else [0, first_down, self.S]
        self.groups = [
            _Group(
                links=slice(a, b),
                nodes=slice(node[a], node[b - 1] + 1),
                N=int(problem.rx_antennas[a:b].max()),
                M=int(problem.tx_antennas[node[a:b]].max()),
            )
            for a, b in zip(cuts, cuts[1:], strict=False)
            if a < b
        ]
        # Of the base station's own signal, only the error of its cancellation is left.
        self.signal = problem.channels * problem.kappa[..., None, None]
        self.signal_radii = problem.radii * problem.kappa
        self.signal_radii[:, -1] += problem.residual_radii

    @property
    def cost(self) -> float:
        """Empirical, for a round of steps: its calls, the channels, and the Jacobian."""
        entries = sum(
            self.problem.channels[a.links, b.nodes, : a.N, : b.M].size
            for a in self.groups
            for b in self.groups
        )
        return 40 + entries / 300 + self.used.size * (self.S + self.T) / 1000

    def receivers(self, z: Array) -> list[Ends]:
        """For each group, with the batch (starts, links, 1)."""
        return [Ends.of(z[:, g.links, None, :, self.M : self.M + g.N].mT) for g in self.groups]

    def _senders(self, z: Array) -> list[Ends]:
        """For each group, with the batch (starts, 1, nodes)."""
        ends = []
        for links, nodes, _, M in self.groups:
            place = self.place[links]
            V = np.zeros((len(z), nodes.stop - nodes.start, place.max() + 1, self.d, M), complex)
            V[:, self.problem.node[links] - nodes.start, place] = z[:, links, :, :M]
            ends.append(Ends.of(V.reshape(len(z), 1, V.shape[1], -1, M).mT))
        return ends

    def _within_cell(
        self, z: Array, b: Array, at: list[Ends], sent: list[Ends], smoothing: float
    ) -> Iterator[tuple[_Group, _Group, Term, bool]]:
        """Each term with the groups that hear and send it, and whether it has their signals."""
        problem = self.problem
        psi, upsilon = np.sqrt([problem.psi, problem.upsilon])
        for hears, W in zip(self.groups, at, strict=True):
            for sends, Q in zip(self.groups, sent, strict=True):
                pairs, L = (hears.links, sends.nodes), None
                block = *pairs, slice(hears.N), slice(sends.M)
                H, radii = problem.channels[block], problem.radii[pairs]
                if hears is sends:
                    v, c = self._ends_of(z, hears)
                    L = np.zeros((len(z), *H.shape), complex)
                    L[:, *self._own(hears)] = c * b[:, hears.links, None] @ v.conj().mT
                signal = self.signal[block], self.signal_radii[pairs], L, smoothing
                yield hears, sends, Term.maximise(W.whole, Q.whole, *signal), hears is sends
                for size, *ends in ((psi, W.whole, Q.diagonal), (upsilon, W.diagonal, Q.whole)):
                    if size:
                        term = Term.maximise(*ends, size * H, size * radii, None, smoothing)
                        yield hears, sends, term, False

    def from_radar(
        self, at: list[Ends], signal: Spectrum, smoothing: float
    ) -> Iterator[tuple[_Group, Term]]:
        """The terms of a radar that sends FFᴴ = `signal`, with the batch (starts, links, 1)."""
        problem = self.problem
        for hears, W in zip(self.groups, at, strict=True):
            H = problem.from_radar[hears.links, None, : hears.N]
            radii = problem.from_radar_radii[hears.links, None]
            for size, end in ((1, W.whole), (np.sqrt(problem.upsilon), W.diagonal)):
                if size:
                    yield hears, Term.maximise(end, signal, size * H, size * radii, None, smoothing)

    def _to_radar(self, sent: list[Ends], smoothing: float) -> Iterator[tuple[_Group, Term]]:
        W = Spectrum(np.ones((1, 1, 1, self.radar.shape[2])), None)
        for sends, Q in zip(self.groups, sent, strict=True):
            G, radii = self.radar[:, sends.nodes, :, : sends.M], self.radar_radii[:, sends.nodes]
            for size, end in ((1, Q.whole), (np.sqrt(self.problem.psi), Q.diagonal)):
                if size:
                    yield sends, Term.maximise(W, end, size * G, size * radii, None, smoothing)

    def _ends_of(self, z: Array, group: _Group) -> tuple[Array, Array]:
        """The group's V (starts, links, M, d) and C (starts, links, N, d)."""
        z = z[:, group.links].mT
        return z[:, :, : group.M], z[:, :, self.M : self.M + group.N]

    def _own(self, group: _Group) -> tuple[Array, Array]:
        """Where each link's own channel is, among those within the group."""
        node = self.problem.node[group.links] - group.nodes.start
        return np.arange(len(node)), node

    def _by_v(self, z: Array, sends: _Group, term: Term) -> Array:
        """(starts, receivers, links, d, M)"""
        node = self._own(sends)[1] if sends.nodes.stop - sends.nodes.start > 1 else _ALL
        return term.slope_times(self._ends_of(z, sends)[0][:, None], node).mT

    def add_heard(self, point: Slopes, hears: _Group, term: Term) -> None:
        """Add a term to the values of the links that hear it, and to their slopes in c."""
        links = np.arange(self.S)[hears.links]
        point.values[:, hears.links] += term.worst.value.sum(axis=-1)
        slope = term.swapped().slope_times(self._ends_of(point.z, hears)[1][:, :, None])
        point.by_z[:, links, links, :, self.M : self.M + hears.N] += slope.sum(axis=2).mT

    def _alone(self, z: Array, gamma: Array) -> Slopes:
        """The parts that need no channel: the noise, the weights and the powers."""
        S, M, N, links = self.S, self.M, self.N, np.arange(self.S)
        v, c = z[..., :M], z[..., M : M + N]
        values = np.zeros((len(z), S + 1 + self.T))
        values[:, :S] = (np.vecdot(c, c).real + np.expm1(2 * gamma) - 2 * gamma).sum(axis=-1)
        values[:, S + 1 :] = np.vecdot(v, v).real.sum(axis=-1) @ self.problem.sends.T
        by_z = np.zeros((*values.shape, *z.shape[1:]), complex)
        by_z[:, links, links, :, M : M + N] = c
        by_z[:, S + 1 + self.problem.node, links, :, :M] = v
        return Slopes(z, gamma, values, by_z, 2 * np.expm1(2 * gamma))

    def evaluate(self, z: Array, gamma: Array, smoothing: float) -> Slopes:
        """As in :class:`.Layout`."""
        M, point, b = self.M, self._alone(z, gamma), np.exp(gamma)
        at, sent = self.receivers(z), self._senders(z)
        for hears, sends, term, own in self._within_cell(z, b, at, sent, smoothing):
            self.add_heard(point, hears, term)
            point.by_z[:, hears.links, sends.links, :, : sends.M] += self._by_v(z, sends, term)
            if own:  # The slopes of -2·Σ b·Re cᴴHv.
                links, (v, c) = np.arange(self.S)[hears.links], self._ends_of(z, hears)
                H, weights = term.channels()[:, *self._own(hears)], b[:, hears.links, None]
                signal = H @ v * weights
                point.by_z[:, links, links, :, : sends.M] -= (H.conj().mT @ c * weights).mT
                point.by_z[:, links, links, :, M : M + hears.N] -= signal.mT
                point.by_gamma[:, hears.links] -= 2 * np.vecdot(c, signal, axis=-2).real
        self.add_radar(point, at, sent, smoothing)
        return point

    def add_radar(self, point: Slopes, at: list[Ends], sent: list[Ends], eps: float) -> None:
        """Add what the cell hears of the radar, and the objective."""
        if self.problem.radar_signal is not None:
            for hears, term in self.from_radar(at, _batched(self.problem.radar_signal), eps):
                self.add_heard(point, hears, term)
        for sends, term in self._to_radar(sent, eps):
            point.values[:, self.S] += term.worst.value.sum(axis=(1, 2))
            slope = self._by_v(point.z, sends, term).sum(axis=1)
            point.by_z[:, self.S, sends.links, :, : sends.M] += slope

    def stiffness(self, point: Slopes, weights: Array, smoothing: float) -> Stiffness:
        """For the sum of the values with `weights` (starts, S + 1 + T)."""
        S, z, b = self.S, point.z, np.exp(point.gamma)
        at, sent = self.receivers(z), self._senders(z)
        v = weights[:, S + 1 :, None, None] * identity(self.M).astype(complex)
        c = np.tile(identity(self.N).astype(complex), (len(z), S, 1, 1))
        for hears, sends, term, _ in self._within_cell(z, b, at, sent, smoothing):
            heard = weights[:, hears.links, None, None, None] * term.stiffness()
            v[:, sends.nodes, : sends.M, : sends.M] += heard.sum(axis=1)
            c[:, hears.links, : hears.N, : hears.N] += term.swapped().stiffness().sum(axis=2)
        own = weights[:, :S, None, None]
        c = (c * own)[:, :, None]
        found = Stiffness(v[:, self.problem.node, None], c, b[..., None] ** 2 * own)
        return self.with_radar(found, point, weights, at, sent, smoothing)

    def with_radar(
        self,
        found: Stiffness,
        point: Slopes,
        weights: Array,
        at: list[Ends],
        sent: list[Ends],
        eps: float,
    ) -> Stiffness:
        """Add the stiffness of :meth:`add_radar`."""
        if self.problem.radar_signal is not None:
            for hears, term in self.from_radar(at, _batched(self.problem.radar_signal), eps):
                K = weights[:, hears.links, None, None, None] * term.swapped().stiffness()
                found.c[:, hears.links, :, : hears.N, : hears.N] += K
        for sends, term in self._to_radar(sent, eps):
            K = weights[:, self.S, None, None, None] * term.stiffness().sum(axis=1)
            found.v[:, sends.links, 0, : sends.M, : sends.M] += K[:, self._own(sends)[1]]
        return found


def _batched(signal: Spectrum) -> Spectrum:
    return Spectrum(signal.values[None, None, None], signal.vectors[None, None, None])
