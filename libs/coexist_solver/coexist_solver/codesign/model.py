"""The joint method's model, with the radar's notches among the unknowns and its loss to minimise.

A stream's row is z = [v, c, e, α + iβ]. In place of the interference, the objective is the radar's
loss of mean SNR, in nats.
"""

from functools import cached_property

import numpy as np

from ..common import Array, identity
from ..joint.factored import Ends, FactoredModel, Slopes, Stiffness
from .mean_snr import Gain, MeanSnr
from .notches import Notches

#: Added to the loss, whose logarithm is minimised, so that no effort goes into a loss near zero.
_LEAST_LOSS = 0.01


class BothSides(FactoredModel):
    """The functions of the problem of `snr`, with at most `d` streams per link."""

    def __init__(self, snr: MeanSnr, d: int) -> None:
        problem = snr.problem
        super().__init__(problem, d, problem.radar_qr[1][None], problem.radar_radii[None])
        self.snr, self.R = snr, problem.radar.shape[1]
        # y is in the unit of γ, which is about the size of a receiver that hears only noise.
        self._unit = self.straight_units
        self._listening = problem.from_radar / self._unit
        self.straight_units = np.dstack([np.ones((self.S, 1, 2 * self.R + 2)), self._unit])
        self.used = np.dstack([self.used, self.used[..., -1:].repeat(2 * self.R + 2, axis=-1)])

    @cached_property
    def cost(self) -> float:
        """As in :class:`.Layout`, with the radar's matrices."""
        rows = self.R + self.problem.rx_antennas.sum() + 2 * self.S**2 * self.d
        return float(super().cost + self.R**2 * rows / 40_000)

    def heard(self, z: Array) -> Array:
        """y (starts, S, d, R) of each stream."""
        return z[..., self.M : self.M + self.N] @ self._listening.conj()

    def notches(self, z: Array) -> Notches:
        """The radar's side of each start."""
        y, e = (x.reshape(len(z), -1, self.R) for x in (self.heard(z), z[..., -1 - self.R : -1]))
        last = z[..., -1].reshape(len(z), -1)
        return Notches(y, e, last.real, last.imag)

    def _gain(self, z: Array, notches: Notches) -> tuple[Gain, Array]:
        """The radar's gain, and the slope (starts, S, M, M) of its loss in each link's VVᴴ."""
        gain, G = self.snr.gain(z[..., : self.M].mT, notches.precoder()), self.snr.channels
        by_q = -G.conj().mT @ gain.by_covariance[:, None] @ G
        return gain, (by_q * (1 + self.problem.psi * identity(self.M)))[:, self.problem.node]

    def add_radar(self, point: Slopes, ends: Ends) -> None:
        """Add what the cell hears of the radar, and the loss."""
        S, M, N, z = self.S, self.M, self.N, point.z
        notches = self.notches(z)
        probed, along = np.zeros((S + 1, *notches.probes.shape), complex), np.zeros((S + 1, len(z)))
        for hears, term in self.from_radar(ends, self.problem.from_radar, notches.spectrum):
            self.add_heard(point, hears, term)
            slope = term.slope_times(notches.probes[:, None, None])
            probed[hears.links] += slope[:, :, 0].swapaxes(0, 1)
            along[hears.links] += term.worst.value[..., 0].T

        gain, by_q = self._gain(z, notches)
        point.values[:, S] = _LEAST_LOSS - np.log(gain.value)
        point.by_z[:, S, ..., :M] = z[..., :M] @ by_q.mT
        probed[S], along[S] = -gain.by_signal @ notches.probes, -1

        by_z = point.by_z[:, : S + 1]
        by_y, by_e, by_last = (
            x.swapaxes(0, 1).reshape(*by_z.shape[:-1], -1) for x in notches.slopes(probed, along)
        )
        by_z[..., M : M + N] += by_y @ self._listening.mT
        by_z[..., M + N : -1], by_z[..., -1:] = by_e, by_last

    def with_radar(self, cell: Stiffness, point: Slopes, weights: Array, ends: Ends) -> Stiffness:
        """With the stiffness of :meth:`add_radar`, as if each notch were the only one."""
        S, z, notches = self.S, point.z, self.notches(point.z)
        v = cell.v + weights[:, S, None, None, None, None] * self._gain(z, notches)[1][:, :, None]
        depth, passed, alpha, loudness = (
            x.reshape(z.shape[:-1])
            for x in (
                notches.depth,
                notches.passed,
                notches.alpha,
                np.vecdot(notches.y, notches.y).real,
            )
        )

        # The direction of a notch holds about 1/R of the radar's SNR.
        of_loss = weights[:, S, None, None] / self.R
        of_leak = weights[:, :S, None] * self._unit[..., 0] ** 2 * notches.level[..., None]
        of_notch = (of_leak * loudness + of_loss) * depth * passed
        turning = of_loss * depth * passed * np.cos(alpha) ** 2
        c = (
            cell.c
            + turning[..., None, None] * (self._listening @ self._listening.conj().mT)[:, None]
        )
        leaks = np.zeros(len(z))
        for hears, term in self.from_radar(ends, self.problem.from_radar, notches.spectrum):
            own = weights[:, hears.links, None]
            # A receiver takes its notch along, and so does not feel the walls of it.
            K = term.swapped().stiffness() * (own * passed[:, hears.links] ** 2)[..., None, None]
            c[:, hears.links, :, : hears.N, : hears.N] += K
            leaks += (own * term.worst.value).sum(axis=(1, 2))

        by_alpha = of_notch * loudness * depth * passed + of_loss
        by_beta = weights[:, S] + 2 * np.vecdot(notches.beta, notches.beta) * leaks
        straight = np.empty((*z.shape[:-1], 2 * self.R + 3))
        straight[..., :-3], straight[..., -3] = of_notch[..., None], by_alpha
        straight[..., -2], straight[..., -1:] = by_beta[:, None, None], cell.straight
        return Stiffness(v, c, straight)
