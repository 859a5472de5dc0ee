"""The radar's SNR on the estimated channels, averaged over a sector, in closed form.

At the angle φ the SNR is in proportion to (aᵀFFᴴa*)·(aᴴχ̂⁻¹a), where a is the steering vector and χ̂
the covariance of noise and interference. For a line of antennas each factor is a Fourier series in
sin φ, whose coefficients are the sums along the diagonals of FFᴴ or χ̂⁻¹. So the mean of their
product is a double sum, with a sinc as its kernel.
"""

from typing import NamedTuple

import numpy as np

from ..linalg import Array, identity
from ..problem import Problem

_LEAST_GAIN = 1e-30  #: Below this the radar is blind, and rounding could make the gain negative.
_LOADING = 1e-15  #: Of tr χ̂, which keeps it invertible under any interference.


class Gain(NamedTuple):
    """The mean SNR over that of a radar alone, and the gradients of its logarithm."""

    value: Array  #: (...)
    by_signal: Array  #: (..., R, R) in FFᴴ
    by_covariance: Array  #: (..., R, R) in χ̂, over the radar's noise


class MeanSnr:
    """The mean SNR of a radar with a uniform linear array, beside the links of a problem.

    Args:
        problem: Gives the channels to the radar.
        noise: At each of the radar's antennas, in the unit of the problem's interference.
        spacing: Of the antennas, in wavelengths: entry k of a is exp(2πj·k·spacing·sin φ).
        sector_deg: The lowest and highest angle. The mean is even in the sine of the angle.
    """

    def __init__(
        self,
        problem: Problem,
        noise: float,
        spacing: float = 0.5,
        sector_deg: tuple[float, float] = (-90, 90),
    ) -> None:
        self.problem, (_, R, M) = problem, problem.to_radar.shape
        #: (nodes, R, M) the channels to the radar, over the amplitude of its noise.
        self.channels = problem.to_radar / np.sqrt(noise)
        self._unpadded = np.arange(M) < problem.tx_antennas[:, None]

        low, high = np.sin(np.radians(sector_deg))
        lags = np.arange(2 * R - 1)
        turns = spacing * (lags[:, None] - lags)
        mean = np.exp(1j * (np.pi * turns * (high + low))) * np.sinc(turns * (high - low))
        self._kernel, self._lag = mean / R**2, R - 1 + lags[:R] - lags[:R, None]

    def gain(self, V: Array, F: Array) -> Gain:
        """For the links' precoders V (..., links, M, d) and the radar's F (..., R, R)."""
        problem, G, R = self.problem, self.channels, F.shape[-1]
        streams = (V.mT @ G[problem.node].mT).reshape(*V.shape[:-3], -1, R)
        sent = (problem.sends @ np.vecdot(V, V).real)[..., self._unpadded, None]
        distortion = np.sqrt(problem.psi * sent) * G.mT[self._unpadded]
        rows = np.concatenate([streams, distortion], axis=-2)
        interference = rows.mT @ rows.conj()
        noise = np.maximum(_LOADING * interference.trace(axis1=-2, axis2=-1).real, 1)
        inverse = np.linalg.inv(interference + noise[..., None, None] * identity(R))

        # The Fourier coefficients of the transmit and the receive pattern.
        transmit, receive = _diagonal_sums(F @ F.conj().mT), _diagonal_sums(inverse)
        by_transmit, by_receive = receive @ self._kernel.T, transmit @ self._kernel
        value = np.maximum((transmit * by_transmit).sum(axis=-1, keepdims=True).real, _LEAST_GAIN)
        by_signal, by_inverse = ((x / value)[..., self._lag] for x in (by_transmit, by_receive))
        return Gain(value[..., 0], by_signal, -inverse @ by_inverse @ inverse)


def _diagonal_sums(X: Array) -> Array:
    """(..., 2R - 1): the sums of X[row, column] over each row - column, in rising order."""
    *batch, R, _ = X.shape
    # Read back with rows that are one entry shorter, each row is shifted one further.
    padded = np.concatenate([X[..., ::-1], np.zeros(X.shape)], axis=-1).reshape(*batch, -1)
    return padded[..., :-R].reshape(*batch, R, -1).sum(axis=-2)
