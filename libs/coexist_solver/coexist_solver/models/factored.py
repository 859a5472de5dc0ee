"""The functions of `exact` with gradients but no Hessian, for large problems and co-designs.

A channel's signal and its two kinds of distortion each get a worst error of their own, as in
:mod:`.kronecker`, so no matrix has NM rows. Where the certificate takes the three together, this
model understates a rate a little. The radar is one more sender, and one more receiver.
"""

import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..linalg import Array, Spectrum, identity
from ..problem import Group, Problem
from .base import Model
from .terms import Gram, Part, Term


class FactoredPoint(NamedTuple):
    """A `Point`, with the gradients of its values."""

    x: Array
    log_b: Array
    values: Array
    by_x: Array  #: (starts, functions, links, d, M + N) each value's derivative in x*
    by_log_b: Array  #: (starts, links, d) the derivative of each link's own value


class BlockCurvature(NamedTuple):
    """About half the Hessian of a weighted sum of the values, in each v, c or other unknown."""

    v: Array  #: (starts, links, 1, M, M)
    c: Array  #: (starts, links, 1 or d, N, N)
    others: Array  #: (starts, links, d, count) the diagonal for any extra real unknowns, and log b


class Grams(NamedTuple):
    """What all the terms at one point share. The lists have an entry for each group of links."""

    receivers: list[Gram]  #: CCᴴ, with the batch (starts, links, 1)
    senders: list[Gram]  #: Q, with the batch (starts, 1, nodes)
    smoothing: float


class FactoredModel(Model):
    """The model for quasi-Newton steps. The arguments are those of :class:`.Model`."""

    def __init__(
        self, problem: Problem, d: int, outputs: Array | None = None, radii: Array | None = None
    ) -> None:
        super().__init__(problem, d, outputs, radii)
        # Of a signal that is cancelled, only the error of the cancellation is left.
        self._uncancelled = problem.channels * problem.beta[..., None, None]
        self._uncancelled_radii = problem.radii * problem.beta
        self._uncancelled_radii[:, -1] += problem.residual_radii
        #: The radar's channels in the eigenbasis of FFᴴ, with that diagonal. None if it is unheard.
        self._heard = None
        if (signal := problem.radar_signal) is not None:
            diagonal = Spectrum(signal.values[None, None, None], None)
            self._heard = problem.from_radar @ signal.vectors, diagonal

    @cached_property
    def cost(self) -> float:
        """Empirical, for a round of steps: its calls, the balls, their entries and the Jacobian."""
        groups = self.problem.groups
        pairs = itertools.product(groups, repeat=2)
        entries = sum(to.channels_from(senders, self._uncancelled).size for to, senders in pairs)
        if self._heard:
            entries += sum(self._heard[0][group.links, : group.N].size for group in groups)
        jacobian = self.used.size * (self.n_links + self.n_nodes)
        return 40 + self.n_links * self.n_nodes / 30 + entries / 300 + jacobian / 1000

    def evaluate(self, x: Array, log_b: Array, smoothing: float) -> FactoredPoint:
        """As in :class:`.Model`."""
        point, grams = self._without_channels(x, log_b), self.grams(x, smoothing)
        for receivers, senders, term in self.between_links(grams, point.x, self._weighted(point)):
            self.add_to_rates(point, receivers, term)
            by_v = self._by_v(x, senders, term)
            point.by_x[:, receivers.links, senders.links, :, : senders.M] += by_v
            if receivers is senders:
                self._add_signal(point, receivers, term)
        self.add_radar(point, grams)
        return point

    def curvature(self, point: FactoredPoint, weights: Array, smoothing: float) -> BlockCurvature:
        """For the sum of the values with `weights` (starts, functions)."""
        grams, of_rates = self.grams(point.x, smoothing), weights[:, self.rows.rates, None, None]
        v = weights[:, self.rows.powers, None, None] * identity(self.M).astype(complex)
        c = of_rates * identity(self.N).astype(complex)
        for receivers, senders, term in self.between_links(grams, point.x, self._weighted(point)):
            weight = of_rates[:, receivers.links, None]
            v[:, senders.nodes, : senders.M, : senders.M] += (weight * term.curvature()).sum(axis=1)
            heard = weight * term.reversed().curvature()
            c[:, receivers.links, : receivers.N, : receivers.N] += heard.sum(axis=2)
        in_log_b = of_rates * np.exp(2 * point.log_b)[..., None]
        of_links = BlockCurvature(v[:, self.problem.node, None], c[:, :, None], in_log_b)
        return self.add_radar_curvature(of_links, point, weights, grams)

    # The radar's part. The co-design replaces the first two of these methods.

    def add_radar(self, point: FactoredPoint, grams: Grams) -> None:
        """Add what the links hear of the radar, and the objective."""
        for receivers, term in self.from_fixed_radar(grams):
            self.add_to_rates(point, receivers, term)
        objective = self.rows.objective
        point.values[:, objective] += self.radar_noise
        for senders, term in self._to_radar(grams):
            point.values[:, objective] += term.value.sum(axis=(1, 2))
            by_v = self._by_v(point.x, senders, term).sum(axis=1)
            point.by_x[:, objective, senders.links, :, : senders.M] += by_v

    def add_radar_curvature(
        self, of_links: BlockCurvature, point: FactoredPoint, weights: Array, grams: Grams
    ) -> BlockCurvature:
        """The curvature `of_links`, plus that of :meth:`add_radar`."""
        for receivers, term in self.from_fixed_radar(grams):
            in_c = weights[:, receivers.links, None, None, None] * term.reversed().curvature()
            of_links.c[:, receivers.links, :, : receivers.N, : receivers.N] += in_c
        for senders, term in self._to_radar(grams):
            in_v = weights[:, self.rows.objective, None, None, None] * term.curvature().sum(axis=1)
            of_links.v[:, senders.links, 0, : senders.M, : senders.M] += in_v[:, senders.node]
        return of_links

    def from_radar(self, grams: Grams, W: Array, signal: Spectrum) -> Iterator[tuple[Group, Term]]:
        """The terms of a radar that sends `signal` through the channels W (links, N, R)."""
        problem = self.problem
        for group, CC in zip(problem.groups, grams.receivers, strict=True):
            H, radii = W[group.links, None, : group.N], problem.from_radar_radii[group.links, None]
            parts = (
                Part(1, CC.whole, signal, H, radii),
                Part(problem.upsilon, CC.diagonal, signal, H, radii),
            )
            yield group, Term.maximise(parts, grams.smoothing)

    def from_fixed_radar(self, grams: Grams) -> Iterator[tuple[Group, Term]]:
        """Those terms for the problem's own radar precoder. There are none if it has none."""
        return self.from_radar(grams, *self._heard) if self._heard else iter(())

    def _to_radar(self, grams: Grams) -> Iterator[tuple[Group, Term]]:
        """The terms of the interference."""
        CC = Spectrum(np.ones((1, 1, 1, self.outputs.shape[2])), None)
        for group, Q in zip(self.problem.groups, grams.senders, strict=True):
            G, radii = self.outputs[:, group.nodes, :, : group.M], self.output_radii[:, group.nodes]
            parts = Part(1, CC, Q.whole, G, radii), Part(self.problem.psi, CC, Q.diagonal, G, radii)
            yield group, Term.maximise(parts, grams.smoothing)

    # The links' part.

    def add_to_rates(self, point: FactoredPoint, receivers: Group, term: Term) -> None:
        """Add a term to the values of the links that hear it, and to their gradients in c."""
        links, C = np.arange(self.n_links)[receivers.links], self._matrices(point.x, receivers)[1]
        point.values[:, receivers.links] += term.value.sum(axis=-1)
        by_c = term.reversed().gradient_times(C[:, :, None]).sum(axis=2).mT
        point.by_x[..., self.columns.c][:, links, links, :, : receivers.N] += by_c

    def _without_channels(self, x: Array, log_b: Array) -> FactoredPoint:
        """The noise, the weights and the powers."""
        (rates, _, powers), links = self.rows, np.arange(self.n_links)
        v, c = x[..., self.columns.v], x[..., self.columns.c]
        values = np.zeros((len(x), self.n_functions))
        # A row of `rates` holds minus the rate, so whatever lowers the rate is added to it.
        values[:, rates] = (np.vecdot(c, c).real + np.expm1(2 * log_b) - 2 * log_b).sum(axis=-1)
        values[:, powers] = np.vecdot(v, v).real.sum(axis=-1) @ self.problem.sends.T
        by_x = np.zeros((*values.shape, *x.shape[1:]), complex)
        by_x[:, links, links, :, self.columns.c] = c
        by_x[:, powers.start + self.problem.node, links, :, self.columns.v] = v
        return FactoredPoint(x, log_b, values, by_x, 2 * np.expm1(2 * log_b))

    def _weighted(self, point: FactoredPoint) -> Array:
        """CBᴴ (starts, links, N, d)."""
        return point.x[..., self.columns.c].mT * np.exp(point.log_b[:, :, None])

    def between_links(
        self, grams: Grams, x: Array, CB: Array
    ) -> Iterator[tuple[Group, Group, Term]]:
        """The term of each group of receivers from each group of senders. `CB` is CBᴴ."""
        problem = self.problem
        for receivers, CC in zip(problem.groups, grams.receivers, strict=True):
            for senders, Q in zip(problem.groups, grams.senders, strict=True):
                pairs, D0 = (receivers.links, senders.nodes), None
                H, radii = receivers.channels_from(senders, problem.channels), problem.radii[pairs]
                if receivers is senders:
                    V = self._matrices(x, receivers)[0]
                    wanted = CB[:, receivers.links, : receivers.N] @ V.conj().mT
                    D0 = np.zeros((len(V), *H.shape), complex)
                    D0[:, np.arange(len(H)), receivers.node] = wanted
                uncancelled = receivers.channels_from(senders, self._uncancelled)
                parts = (
                    Part(1, CC.whole, Q.whole, uncancelled, self._uncancelled_radii[pairs]),
                    Part(problem.psi, CC.whole, Q.diagonal, H, radii),
                    Part(problem.upsilon, CC.diagonal, Q.whole, H, radii),
                )
                yield receivers, senders, Term.maximise(parts, grams.smoothing, D0)

    def _add_signal(self, point: FactoredPoint, group: Group, term: Term) -> None:
        """Add the gradients of -2·Σ b·Re cᴴHv, at each link's worst channel."""
        links, (V, C) = np.arange(self.n_links)[group.links], self._matrices(point.x, group)
        H = term.worst_channels()[:, np.arange(len(links)), group.node]
        b = np.exp(point.log_b[:, group.links, None])
        signal = (H @ V * b).mT
        point.by_x[..., self.columns.v][:, links, links, :, : group.M] -= (H.conj().mT @ C * b).mT
        point.by_x[..., self.columns.c][:, links, links, :, : group.N] -= signal
        point.by_log_b[:, group.links] -= 2 * np.vecdot(C.mT, signal).real

    def _by_v(self, x: Array, senders: Group, term: Term) -> Array:
        """(starts, receivers, links, d, M) half the term's gradient in the group's precoders."""
        node = senders.node if senders.node[-1] else slice(None)  # A single node needs no copies.
        return term.gradient_times(self._matrices(x, senders)[0][:, None], node).mT

    def _matrices(self, x: Array, group: Group) -> tuple[Array, Array]:
        """The group's V (starts, links, M, d) and C (starts, links, N, d), without padding."""
        V, C = (x[:, group.links, :, part].mT for part in (self.columns.v, self.columns.c))
        return V[:, :, : group.M], C[:, :, : group.N]

    def grams(self, x: Array, smoothing: float) -> Grams:
        """The spectra of each CCᴴ and Q."""
        grams = Grams([], [], smoothing)
        for group in self.problem.groups:
            (V, C), node = self._matrices(x, group), group.node
            place = np.arange(len(node)) - np.searchsorted(node, node)
            beams = np.zeros((len(x), node[-1] + 1, place.max() + 1, self.d, group.M), complex)
            beams[:, node, place] = V.mT
            grams.receivers.append(Gram.of(C[:, :, None]))
            grams.senders.append(Gram.of(beams.reshape(len(x), 1, node[-1] + 1, -1, group.M).mT))
        return grams
