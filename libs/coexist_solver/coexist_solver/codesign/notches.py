"""The radar's precoder, as one notch for each stream of the links.

A stream's filter c hears the radar along the direction Wᴴc. The best FFᴴ turns down no more
directions than there are streams, and they lie near those. So each stream gets a *notch*: a spatial
null of adjustable depth, which follows the stream's filter. With sums over the streams,

    FFᴴ = exp(-Σ backoff²)·(I + Σ axis·axisᴴ/sin²(opening))⁻¹,    axis = cos(opening)·Wᴴc + offset.

With no offset, one notch passes 1/(1 + ‖Wᴴc‖²·cot²(opening)) of the power along Wᴴc, so an
`opening` of 0 is a null, and π/2 is no notch. The `offset` lets the axis lean away from Wᴴc, since
the best null is only near it. The `backoff` is the stream's part in turning the whole radar down.
All their values give FFᴴ ⪯ I.

With F itself as the unknown, a filter could move only within its notch: a thousandth of a radian,
if the radar is 60 dB above the noise.
"""

import numpy as np

from ..linalg import Array, Spectrum

_LEAST_LEAK = 1e-6  #: Through the deepest notch, over the receiver's noise.


class Notches:
    """FFᴴ for each start.

    Args:
        heard: (starts, streams, R) Wᴴc, in any fixed unit.
        offset: (starts, streams, R)
        opening: (starts, streams)
        backoff: (starts, streams)
    """

    def __init__(self, heard: Array, offset: Array, opening: Array, backoff: Array) -> None:
        self.heard, self.opening, self.backoff = heard, opening, backoff
        self.depth = 1 / (np.sin(opening) ** 2 + _LEAST_LEAK)
        self.level = np.exp(-np.vecdot(backoff, backoff))[:, None]
        axis = np.cos(opening)[..., None] * heard + offset
        #: (starts, streams) the fraction of the power along its axis that each notch passes alone.
        self.passed = 1 / (1 + self.depth * np.vecdot(axis, axis).real)
        self._vectors, singular, _ = np.linalg.svd(axis.mT * np.sqrt(self.depth)[:, None])
        self._values = np.ones(self._vectors.shape[:-1])
        self._values[:, : singular.shape[1]] = 1 / (1 + singular**2)
        #: Of FFᴴ, with the batch (starts, 1, 1).
        self.spectrum = Spectrum(
            (self.level * self._values)[:, None, None], self._vectors[:, None, None]
        )
        #: (starts, R, streams): :meth:`chain_rule` needs a gradient in FFᴴ only along these.
        self.directions = self._through(axis.mT)

    def _through(self, columns: Array) -> Array:
        """The columns after the notches: FFᴴ/level times them."""
        return self._vectors @ (self._values[..., None] * (self._vectors.conj().mT @ columns))

    def precoder(self) -> Array:
        """F (starts, R, R), the Hermitian square root."""
        amplitudes = np.sqrt(self.level * self._values)
        return self._vectors * amplitudes[:, None] @ self._vectors.conj().mT

    def chain_rule(
        self, by_signal: Array, by_log_level: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Half the gradients of some functions in each of the four arguments of this class.

        Args:
            by_signal: (functions, starts, R, streams) their gradients in FFᴴ, times `directions`.
            by_log_level: (functions, starts) their derivatives in the logarithm of `level`.
        """
        sine, cosine = np.sin(self.opening), np.cos(self.opening)
        by_axis = -(self.level * self.depth)[..., None] * self._through(by_signal).mT
        by_depth = -self.level * np.vecdot(self.directions.mT, by_signal.mT).real
        along_heard = np.vecdot(self.heard, by_axis).real
        by_opening = -sine * (cosine * self.depth**2 * by_depth + along_heard)
        by_backoff = -by_log_level[..., None] * self.backoff
        return cosine[..., None] * by_axis, by_axis, by_opening, by_backoff
