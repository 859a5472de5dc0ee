"""The model for large problems: the functions of `model`, with slopes but no second derivatives.

A channel's signal and its two kinds of distortion each get a worst error of their own, as in
:mod:`.products`, so no matrix has NM rows. Where the certificate takes the three together, this
model understates a rate a little. The radar is one more sender, and one more receiver.
"""

import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common import Array, identity
from ..robust.problem import Problem
from ..robust.products import Spectrum
from .layout import Group, Layout
from .terms import End, Term


class Slopes(NamedTuple):
    """Transceivers, with their values and the slopes of those."""

    z: Array  #: (starts, S, d, M + N)
    gamma: Array  #: (starts, S, d)
    values: Array  #: (starts, S + 1 + T): minus each rate, the interference, each power
    by_z: Array  #: (starts, S + 1 + T, S, d, M + N) half the gradient of each value
    by_gamma: Array  #: (starts, S, d) the gradient of each link's own value


class Stiffness(NamedTuple):
    """Matrices with which a weighted sum of the values bends in each stream's v or c alone."""

    v: Array  #: (starts, S, 1, M, M)
    c: Array  #: (starts, S, 1 or d, N, N)
    straight: Array  #: (starts, S, d, 1) the same for γ


class Ends(NamedTuple):
    """What all the terms at one point share. The lists have an entry for each group."""

    hearing: list[End]  #: with the batch (starts, links, 1)
    sending: list[End]  #: with the batch (starts, 1, nodes)
    smoothing: float


class FactoredModel(Layout):
    """The functions of one problem. The arguments are those of :class:`.Layout`."""

    def __init__(self, problem: Problem, d: int, radar: Array, radii: Array) -> None:
        super().__init__(problem, d, radar, radii)
        self._radar = radar
        # Of the base station's own signal, only the error of its cancellation is left.
        self._signal = problem.channels * problem.kappa[..., None, None]
        self._signal_radii = problem.radii * problem.kappa
        self._signal_radii[:, -1] += problem.residual_radii
        #: The radar's channels in the eigenbasis of FFᴴ, with that diagonal. None if it is unheard.
        self._heard = None
        if (signal := problem.radar_signal) is not None:
            diagonal = Spectrum(signal.values[None, None, None], None)
            self._heard = problem.from_radar @ signal.vectors, diagonal

    @cached_property
    def cost(self) -> float:
        """Empirical, for a round of steps: its calls, the balls, their entries and the Jacobian."""
        pairs = itertools.product(self.groups, repeat=2)
        entries = sum(hears.cut(self._signal, sends).size for hears, sends in pairs)
        if self._heard:
            entries += sum(self._heard[0][group.links, : group.N].size for group in self.groups)
        jacobian = self.used.size * (self.S + self.T)
        return 40 + self.S * self.T / 30 + entries / 300 + jacobian / 1000

    def _matrices(self, z: Array, group: Group) -> tuple[Array, Array]:
        """The group's V (starts, links, M, d) and C (starts, links, N, d)."""
        z = z[:, group.links].mT
        return z[:, :, : group.M], z[:, :, self.M : self.M + group.N]

    def _ends(self, z: Array, smoothing: float) -> Ends:
        ends = Ends([], [], smoothing)
        for group in self.groups:
            (V, C), node = self._matrices(z, group), group.node
            place = np.arange(len(node)) - np.searchsorted(node, node)
            beams = np.zeros((len(z), node[-1] + 1, place.max() + 1, self.d, group.M), complex)
            beams[:, node, place] = V.mT
            ends.hearing.append(End.of(C[:, :, None]))
            ends.sending.append(End.of(beams.reshape(len(z), 1, node[-1] + 1, -1, group.M).mT))
        return ends

    def _within_cell(self, point: Slopes, ends: Ends) -> Iterator[tuple[Group, Group, Term, bool]]:
        """Each term, the groups that hear and send it, and whether it has their wanted signals."""
        problem = self.problem
        for hears, W in zip(self.groups, ends.hearing, strict=True):
            for sends, Q in zip(self.groups, ends.sending, strict=True):
                pairs, H, L = (hears.links, sends.nodes), hears.cut(self._signal, sends), None
                if hears is sends:
                    V, C = self._matrices(point.z, hears)
                    wanted = C * np.exp(point.gamma[:, hears.links, None]) @ V.conj().mT
                    L = np.zeros((len(V), *H.shape), complex)
                    L[:, np.arange(len(H)), hears.node] = wanted
                ball = H, self._signal_radii[pairs], L, ends.smoothing
                yield hears, sends, Term.maximise(W.whole, Q.whole, *ball), hears is sends
                H, radii = hears.cut(problem.channels, sends), problem.radii[pairs]
                parts = (problem.psi, W.whole, Q.diagonal), (problem.upsilon, W.diagonal, Q.whole)
                for term in Term.scaled(H, radii, ends.smoothing, *parts):
                    yield hears, sends, term, False

    def from_radar(self, ends: Ends, H: Array, signal: Spectrum) -> Iterator[tuple[Group, Term]]:
        """The terms of a radar that sends `signal` through the channels H (S, N, R)."""
        for hears, W in zip(self.groups, ends.hearing, strict=True):
            ball = H[hears.links, None, : hears.N], self.problem.from_radar_radii[hears.links, None]
            parts = (1, W.whole, signal), (self.problem.upsilon, W.diagonal, signal)
            for term in Term.scaled(*ball, ends.smoothing, *parts):
                yield hears, term

    def _to_radar(self, ends: Ends) -> Iterator[tuple[Group, Term]]:
        W = Spectrum(np.ones((1, 1, 1, self._radar.shape[2])), None)
        for sends, Q in zip(self.groups, ends.sending, strict=True):
            ball = self._radar[:, sends.nodes, :, : sends.M], self.radar_radii[:, sends.nodes]
            parts = (1, W, Q.whole), (self.problem.psi, W, Q.diagonal)
            for term in Term.scaled(*ball, ends.smoothing, *parts):
                yield sends, term

    def _by_v(self, z: Array, sends: Group, term: Term) -> Array:
        """(starts, receivers, links, d, M) half the term's gradient in the group's precoders."""
        node = sends.node if sends.node[-1] else slice(None)  # A single node needs no copies.
        return term.slope_times(self._matrices(z, sends)[0][:, None], node).mT

    def add_heard(self, point: Slopes, hears: Group, term: Term) -> None:
        """Add a term to the values of the links that hear it, and to their slopes in c."""
        links = np.arange(self.S)[hears.links]
        point.values[:, hears.links] += term.worst.value.sum(axis=-1)
        slope = term.swapped().slope_times(self._matrices(point.z, hears)[1][:, :, None])
        point.by_z[:, links, links, :, self.M : self.M + hears.N] += slope.sum(axis=2).mT

    def _add_wanted(self, point: Slopes, group: Group, term: Term) -> None:
        """Add the slopes of -2·Σ b·Re cᴴHv, at each link's worst channel."""
        links, (V, C) = np.arange(self.S)[group.links], self._matrices(point.z, group)
        H = term.channels()[:, np.arange(len(links)), group.node]
        b = np.exp(point.gamma[:, group.links, None])
        signal = (H @ V * b).mT
        point.by_z[:, links, links, :, : group.M] -= (H.conj().mT @ C * b).mT
        point.by_z[:, links, links, :, self.M : self.M + group.N] -= signal
        point.by_gamma[:, group.links] -= 2 * np.vecdot(C.mT, signal).real

    def _without_channels(self, z: Array, gamma: Array) -> Slopes:
        """The noise, the weights and the powers."""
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
        point, ends = self._without_channels(z, gamma), self._ends(z, smoothing)
        for hears, sends, term, wanted in self._within_cell(point, ends):
            self.add_heard(point, hears, term)
            point.by_z[:, hears.links, sends.links, :, : sends.M] += self._by_v(z, sends, term)
            if wanted:
                self._add_wanted(point, hears, term)
        self.add_radar(point, ends)
        return point

    def add_radar(self, point: Slopes, ends: Ends) -> None:
        """Add what the cell hears of the radar, and the objective."""
        for hears, term in self.from_radar(ends, *self._heard) if self._heard else ():
            self.add_heard(point, hears, term)
        point.values[:, self.S] += self.radar_noise
        for sends, term in self._to_radar(ends):
            point.values[:, self.S] += term.worst.value.sum(axis=(1, 2))
            slope = self._by_v(point.z, sends, term).sum(axis=1)
            point.by_z[:, self.S, sends.links, :, : sends.M] += slope

    def stiffness(self, point: Slopes, weights: Array, smoothing: float) -> Stiffness:
        """For the sum of the values with `weights` (starts, S + 1 + T)."""
        S, ends, own = self.S, self._ends(point.z, smoothing), weights[:, : self.S, None, None]
        v = weights[:, S + 1 :, None, None] * identity(self.M).astype(complex)
        c = own * identity(self.N).astype(complex)
        for hears, sends, term, _ in self._within_cell(point, ends):
            weight = own[:, hears.links, None]
            v[:, sends.nodes, : sends.M, : sends.M] += (weight * term.stiffness()).sum(axis=1)
            heard = weight * term.swapped().stiffness()
            c[:, hears.links, : hears.N, : hears.N] += heard.sum(axis=2)
        straight = own * np.exp(2 * point.gamma)[..., None]
        cell = Stiffness(v[:, self.problem.node, None], c[:, :, None], straight)
        return self.with_radar(cell, point, weights, ends)

    def with_radar(self, cell: Stiffness, point: Slopes, weights: Array, ends: Ends) -> Stiffness:
        """The stiffness of the `cell`, with that of :meth:`add_radar`."""
        for hears, term in self.from_radar(ends, *self._heard) if self._heard else ():
            K = weights[:, hears.links, None, None, None] * term.swapped().stiffness()
            cell.c[:, hears.links, :, : hears.N, : hears.N] += K
        for sends, term in self._to_radar(ends):
            K = weights[:, self.S, None, None, None] * term.stiffness().sum(axis=1)
            cell.v[:, sends.links, 0, : sends.M, : sends.M] += K[:, sends.node]
        return cell
