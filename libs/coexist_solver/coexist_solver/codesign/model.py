"""The factored model, with the radar's notches among the unknowns and its loss to minimise.

Beside v and c, a stream's row of x has its notch's `offset`, and one complex entry whose real and
imaginary parts are the notch's opening and backoff. In place of the interference, the objective is
the radar's loss of mean SNR, in nats.
"""

from functools import cached_property

import numpy as np

from ..linalg import Array, identity
from ..models.factored import BlockCurvature, FactoredModel, FactoredPoint, Grams
from .mean_snr import Gain, MeanSnr
from .notches import Notches

#: Added to the loss, whose logarithm is minimised, so that no effort goes into a loss near zero.
_LEAST_LOSS = 0.01


class CodesignModel(FactoredModel):
    """The functions of the problem of `snr`, with at most `d` streams per link."""

    def __init__(self, snr: MeanSnr, d: int) -> None:
        self.snr, self.R = snr, snr.problem.to_radar.shape[1]
        self.n_extra = self.R + 1
        # The notches take the place of F, which counts only for the `cost`.
        super().__init__(snr.problem.with_radar_precoder(identity(self.R)), d)
        #: Where the extra unknowns lie in a row of x.
        self.offset = slice(self.columns.extra.start, self.columns.extra.start + self.R)
        self.opening_and_backoff = self.offset.stop
        # A filter that hears only noise has about the size `log_b_unit`, which is divided out.
        self._from_radar = snr.problem.from_radar / self.log_b_unit

    @cached_property
    def cost(self) -> float:
        """As in :class:`.Model`, with the radar's matrices."""
        rows = self.R + self.problem.rx_antennas.sum() + 2 * self.n_links**2 * self.d
        return float(super().cost + self.R**2 * rows / 40_000)

    def heard(self, x: Array) -> Array:
        """Wᴴc / `log_b_unit` (starts, links, d, R): along it each stream hears the radar."""
        return x[..., self.columns.c] @ self._from_radar.conj()

    def notches(self, x: Array) -> Notches:
        """The radar's side of each start."""
        heard, offset = (
            X.reshape(len(x), -1, self.R) for X in (self.heard(x), x[..., self.offset])
        )
        pair = x[..., self.opening_and_backoff].reshape(len(x), -1)
        return Notches(heard, offset, opening=pair.real, backoff=pair.imag)

    def _gain(self, x: Array, notches: Notches) -> tuple[Gain, Array]:
        """The radar's gain, and its loss's gradient (starts, links, M, M) in each link's VVᴴ."""
        gain, G = self.snr.gain(self.precoders(x), notches.precoder()), self.snr.channels
        by_q = -G.conj().mT @ gain.by_covariance[:, None] @ G
        return gain, (by_q * (1 + self.problem.psi * identity(self.M)))[:, self.problem.node]

    def add_radar(self, point: FactoredPoint, grams: Grams) -> None:
        """Add what the links hear of the radar, and the loss."""
        x, notches, objective = point.x, self.notches(point.x), self.rows.objective
        # The rates and the objective depend on FFᴴ. The powers, which come after them, do not.
        by_x = point.by_x[:, : objective + 1]
        by_signal = np.zeros((objective + 1, *notches.directions.shape), complex)
        by_log_level = np.zeros((objective + 1, len(x)))
        for group, term in self.from_radar(grams, self.problem.from_radar, notches.spectrum):
            self.add_to_rates(point, group, term)
            gradient = term.gradient_times(notches.directions[:, None, None])
            by_signal[group.links] += gradient[:, :, 0].swapaxes(0, 1)
            by_log_level[group.links] += term.value[..., 0].T

        gain, by_q = self._gain(x, notches)
        point.values[:, objective] = _LEAST_LOSS - np.log(gain.value)
        by_x[:, objective, ..., self.columns.v] = x[..., self.columns.v] @ by_q.mT
        by_signal[objective], by_log_level[objective] = -gain.by_signal @ notches.directions, -1

        by_heard, by_offset, by_opening, by_backoff = (
            X.swapaxes(0, 1).reshape(*by_x.shape[:-1], -1)
            for X in notches.chain_rule(by_signal, by_log_level)
        )
        by_x[..., self.columns.c] += by_heard @ self._from_radar.mT
        by_x[..., self.offset] = by_offset
        by_x[..., self.opening_and_backoff, None] = by_opening + 1j * by_backoff

    def add_radar_curvature(
        self, of_links: BlockCurvature, point: FactoredPoint, weights: Array, grams: Grams
    ) -> BlockCurvature:
        """The curvature `of_links`, plus a rough one for :meth:`add_radar`.

        It serves only as a preconditioner, so an error here costs steps and not accuracy. Each
        notch is taken as the only one. A small move of its axis then changes FFᴴ by about
        depth·passed times the square of the move. That change leaks into the
        link's rate (`of_leak`), and costs the radar SNR (`of_loss`). An array `in_x` is the
        curvature in x.
        """
        x, notches = point.x, self.notches(point.x)
        of_rates, of_objective = weights[:, self.rows.rates], weights[:, self.rows.objective]
        v = (
            of_links.v
            + of_objective[:, None, None, None, None] * self._gain(x, notches)[1][:, :, None]
        )
        heard_power = np.vecdot(notches.heard, notches.heard).real
        depth, passed, opening, heard_power = (
            X.reshape(x.shape[:-1])
            for X in (notches.depth, notches.passed, notches.opening, heard_power)
        )

        # The axis of a notch holds about 1/R of the radar's SNR.
        of_loss = of_objective[:, None, None] / self.R
        of_leak = of_rates[..., None] * self.log_b_unit[..., 0] ** 2 * notches.level[..., None]
        in_offset = (of_leak * heard_power + of_loss) * depth * passed
        in_heard = of_loss * depth * passed * np.cos(opening) ** 2
        c = in_heard[..., None, None] * (self._from_radar @ self._from_radar.conj().mT)[:, None]
        c, leaks = of_links.c + c, np.zeros(len(x))
        for group, term in self.from_radar(grams, self.problem.from_radar, notches.spectrum):
            weight = of_rates[:, group.links, None]
            # A notch turns with its filter, which scales this curvature by the square of `passed`.
            scale = (weight * passed[:, group.links] ** 2)[..., None, None]
            c[:, group.links, :, : group.N, : group.N] += term.reversed().curvature() * scale
            leaks += (weight * term.value).sum(axis=(1, 2))

        in_opening = in_offset * heard_power * depth * passed + of_loss
        in_backoff = of_objective + 2 * np.vecdot(notches.backoff, notches.backoff) * leaks
        others = (
            in_offset[..., None].repeat(2 * self.R, axis=-1),
            in_opening[..., None],
            np.broadcast_to(in_backoff[:, None, None, None], of_links.others.shape),
            of_links.others,
        )
        return BlockCurvature(v, c, np.concatenate(others, axis=-1))
