"""The radar's precoder, as one notch for each of the cell's streams.

A receiver c listens to the radar along y = Wᴴc. The best FFᴴ turns down no more directions than
there are streams, and they lie near the y. So each stream gets a notch that follows its receiver,

    FFᴴ = exp(-Σβ²)·(I + Σ uuᴴ/sin²α)⁻¹,    u = cos α·y + e.

The unknowns are an offset e, a part β in turning the whole radar down, and α, which is 0 for a
null and π/2 for no notch. All their values give FFᴴ ⪯ I. With F itself as the unknown, a receiver
could move only within its notch: a thousandth of a radian, if the radar is 60 dB above the noise.
"""

import numpy as np

from ..common import Array
from ..robust.products import Spectrum

_LEAST_LEAK = 1e-6  #: Through the deepest notch, over the receiver's noise.


class Notches:
    """FFᴴ for each start, from y and e (starts, streams, R), and α and β (starts, streams)."""

    def __init__(self, y: Array, e: Array, alpha: Array, beta: Array) -> None:
        self.y, self.alpha, self.beta = y, alpha, beta
        self.depth = 1 / (np.sin(alpha) ** 2 + _LEAST_LEAK)
        self.level = np.exp(-np.vecdot(beta, beta))[:, None]
        u = np.cos(alpha)[..., None] * y + e
        #: (starts, streams) the share of its direction that each notch would pass alone.
        self.passed = 1 / (1 + self.depth * np.vecdot(u, u).real)
        self._axes, singular, _ = np.linalg.svd(u.mT * np.sqrt(self.depth)[:, None])
        self._shares = np.ones(self._axes.shape[:-1])
        self._shares[:, : singular.shape[1]] = 1 / (1 + singular**2)
        #: That of FFᴴ, with the batch (starts, 1, 1).
        self.spectrum = Spectrum(
            (self.level * self._shares)[:, None, None], self._axes[:, None, None]
        )
        #: (starts, R, streams): :meth:`slopes` needs a function's slope in FFᴴ only along these.
        self.probes = self._through(u.mT)

    def _through(self, columns: Array) -> Array:
        """(I + Σ uuᴴ/sin²α)⁻¹ times the columns."""
        return self._axes @ (self._shares[..., None] * (self._axes.conj().mT @ columns))

    def precoder(self) -> Array:
        """F (starts, R, R), the Hermitian square root."""
        return self._axes * np.sqrt(self.level * self._shares)[:, None] @ self._axes.conj().mT

    def slopes(self, probed: Array, along: Array) -> tuple[Array, Array, Array]:
        """Half the gradients of some functions in y, e and α + iβ.

        Args:
            probed: (functions, starts, R, streams) their slopes in FFᴴ, times `probes`.
            along: (functions, starts) their slopes in the logarithm of the radar's level.
        """
        sine, cosine = np.sin(self.alpha), np.cos(self.alpha)
        by_u = -(self.level * self.depth)[..., None] * self._through(probed).mT
        by_depth = -self.level * np.vecdot(self.probes.mT, probed.mT).real
        by_alpha = -sine * (cosine * self.depth**2 * by_depth + np.vecdot(self.y, by_u).real)
        return cosine[..., None] * by_u, by_u, by_alpha - 1j * along[..., None] * self.beta
