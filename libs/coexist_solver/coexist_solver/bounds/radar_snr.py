"""The SNR that the radar is guaranteed, whatever the errors in the nodes' channels to it.

Let a be the steering vector, and χ̂ the covariance of noise and interference at the radar. For every
receive filter w, aᴴχ̂⁻¹a ≥ ∣wᴴa∣²/(wᴴχ̂w). The denominator is noise plus the interference at a radar
with one antenna, whose channels are wᴴG and whose radii are ‖w‖ times those of G. So any filter
proves an SNR, and the search for a good filter need not be trusted.
"""

from typing import NamedTuple

import numpy as np

from ..linalg import Array
from ..problem import Problem
from . import balls

# The search for a filter. Every round is valid, so more only tighten the guarantee, and take time.
_FILTER_ROUNDS = 30
_TOLERANCE, _ROUNDING = 1e-7, 1e-14  #: It ends at this fraction of the SNR that the links take.
_LARGEST_WEIGHT = 1e9  #: Keeps the weights finite in the hard case of `balls`.


class SnrGuarantee(NamedTuple):
    """What the radar can count on at each angle."""

    snr: Array  #: (angles,) linear
    rows: Array  #: (angles, nodes, 1, M) the channels wᴴG, for filters w of length 1
    interference_fraction: Array  #: (angles,) the part of `disturbance` that is not noise
    disturbance: Array  #: (angles,) the worst-case wᴴχ̂w


class WorstCaseSnr(NamedTuple):
    """A radar that watches some angles, each through a robust MVDR filter."""

    steering: Array  #: (angles, R) with entries of modulus 1
    quiet_snr: Array  #: (angles,) the SNR when no node sends
    noise: float  #: at each of the radar's antennas, in the unit of the problem's interference

    def guarantee(self, problem: Problem, V: Array) -> SnrGuarantee:
        """The guarantee under the precoders V (links, M, d), with each angle's best filter."""
        G, a, radii = problem.to_radar, self.steering, problem.to_radar_radii
        noise, R = self.noise, G.shape[1]
        Q = problem.covariances(V) * (1 + problem.psi * np.eye(V.shape[1]))
        powers, beams = np.linalg.eigh(Q)
        powers, spread = np.maximum(powers, 0), G @ beams
        # The nodes reach at most nodes·M directions. In all others the best filter is a itself.
        basis, small = np.linalg.qr(spread.transpose(1, 0, 2).reshape(R, -1))
        inside = a @ basis.conj()
        outside = a - inside @ basis.T

        weights, level = np.tile(powers, (len(a), 1, 1)), np.full(len(a), noise)
        level += radii**2 @ powers[:, -1]
        gain = np.zeros(len(a))
        for _ in range(_FILTER_ROUNDS):
            # For fixed multipliers of the S-lemma, the worst case is a quadratic form in w.
            form = (
                small * (weights.reshape(len(a), 1, -1) / level[:, None, None])
            ) @ small.conj().T
            values, vectors = np.linalg.eigh(form)
            parts = np.vecdot(vectors.mT, inside[:, None]) / (1 + np.maximum(values, 0))
            w = outside + (vectors @ parts[..., None])[..., 0] @ basis.T
            w /= np.linalg.norm(w, axis=1, keepdims=True)
            rows = w.conj()[:, None, None] @ G
            worst = balls.maximise(Q.mT, 0, rows[:, :, 0], radii)
            disturbance = noise + np.maximum(worst.value, 0).sum(axis=1)
            before, gain = gain, np.abs(np.vecdot(w, a)) ** 2 / R * noise / disturbance
            if (gain - before <= _TOLERANCE * (1 - gain) * gain + _ROUNDING).all():
                break
            multiplier = worst.eigenvalues[..., -1] + 1 / worst.resolvent[..., -1]
            weights = powers * np.minimum(multiplier[..., None] * worst.resolvent, _LARGEST_WEIGHT)
            level = noise + multiplier @ radii**2
        return SnrGuarantee(self.quiet_snr * gain, rows, 1 - noise / disturbance, disturbance)
