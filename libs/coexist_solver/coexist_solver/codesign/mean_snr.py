"""The radar's SNR on the estimated channels, averaged over a sector, in closed form.

Towards u = sin φ the SNR is in proportion to (aᵀXa*)·(aᴴYa), with X = FFᴴ and Y = χ̂⁻¹. For a line
of antennas each factor is a Fourier series in u, whose coefficients are the sums along the
diagonals of X or Y. So the mean of their product is a double sum, with a sinc as its kernel.
"""

from typing import NamedTuple

import numpy as np

from ..common import Array, identity
from ..robust.problem import Problem
from ..scenario import Scenario

_LEAST_GAIN = 1e-30  #: Below this the radar is blind, and rounding could make the gain negative.
_LOADING = 1e-15  #: Of tr χ̂, which keeps it invertible under any interference.


class Gain(NamedTuple):
    """The mean SNR over that of a radar alone, and the slopes of its logarithm."""

    value: Array  #: (...)
    by_signal: Array  #: (..., R, R) in FFᴴ
    by_covariance: Array  #: (..., R, R) in χ̂, over the radar's noise


class MeanSnr:
    """The mean over the angles between `sector_deg`, evenly in their sine. None is every angle."""

    def __init__(
        self, problem: Problem, scenario: Scenario, sector_deg: tuple[float, float] | None
    ) -> None:
        self.problem, (_, R, M) = problem, problem.radar.shape
        #: (T, R, M) the channels to the radar, over its noise.
        self.channels = problem.radar * np.sqrt(
            problem.interference_unit_w / scenario.radar_noise_w
        )
        self._real = np.arange(M) < problem.tx_antennas[:, None]

        low, high = np.sin(np.radians(sector_deg or (-90, 90)))
        lags = np.arange(2 * R - 1)
        turns = scenario.element_spacing_wavelengths * (lags[:, None] - lags)
        phase = scenario.steering_sign * np.pi * turns * (high + low)
        mean = np.exp(1j * phase) * np.sinc(turns * (high - low))
        self._kernel, self._lag = mean / R**2, R - 1 + lags[:R] - lags[:R, None]

    def gain(self, V: Array, F: Array) -> Gain:
        """For the cell's precoders V (..., S, M, d) and the radar's F (..., R, R)."""
        problem, G, R = self.problem, self.channels, F.shape[-1]
        streams = (V.mT @ G[problem.node].mT).reshape(*V.shape[:-3], -1, R)
        sent = (problem.sends @ np.vecdot(V, V).real)[..., self._real, None]
        rows = np.concatenate([streams, np.sqrt(problem.psi * sent) * G.mT[self._real]], axis=-2)
        cell = rows.mT @ rows.conj()
        noise = np.maximum(_LOADING * cell.trace(axis1=-2, axis2=-1).real, 1)[..., None, None]
        Y = np.linalg.inv(cell + noise * identity(R))

        x, y = _diagonal_sums(F @ F.conj().mT), _diagonal_sums(Y)
        by_x, by_y = y @ self._kernel.T, x @ self._kernel
        value = np.maximum((x * by_x).sum(axis=-1, keepdims=True).real, _LEAST_GAIN)
        by_x, by_y = (by_x / value)[..., self._lag], (by_y / value)[..., self._lag]
        return Gain(value[..., 0], by_x, -Y @ by_y @ Y)


def _diagonal_sums(X: Array) -> Array:
    """(..., 2R - 1): the sums of X[p, q] over each p - q, in rising order."""
    *batch, R, _ = X.shape
    # Read back with rows that are one entry shorter, each row is shifted one further.
    padded = np.concatenate([X[..., ::-1], np.zeros(X.shape)], axis=-1).reshape(*batch, -1)
    return padded[..., :-R].reshape(*batch, R, -1).sum(axis=-2)
