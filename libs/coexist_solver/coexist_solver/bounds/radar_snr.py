"""The SNR that the radar is guaranteed, whatever the errors in the cell's channels to it.

For every receive filter w, aᴴχ̂⁻¹a ≥ ∣wᴴa∣²/(wᴴχ̂w). The denominator is noise plus the interference
at a radar with one antenna, whose channels are wᴴG and whose radii are ‖w‖ times those of G. So any
filter proves an SNR, and the search for a good filter need not be trusted.
"""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..channels import Channels
from ..common import Array, check
from ..radar import Radar, null_space_projector, steering_vector
from ..scenario import Scenario
from . import balls
from .problem import Problem, radar_precoder_of

#: A sector is sampled this many times in each beamwidth.
_SAMPLES_PER_BEAM = 16
_MOST_ANGLES = 2049
# The search for a filter. Every round is valid, so more only tighten the guarantee, and take time.
_FILTER_ROUNDS = 30
_TOLERANCE, _ROUNDING = 1e-7, 1e-14  #: It ends at this share of the SNR that the cell takes away.
_LARGEST_WEIGHT = 1e9  #: Keeps the weights finite in the hard case of `balls`.


class SnrGuarantee(NamedTuple):
    """What the radar can count on at each angle."""

    snr: Array  #: (angles,) linear
    rows: Array  #: (angles, T, 1, M) the channels wᴴG, for filters w of length 1
    share: Array  #: (angles,) the part of the filter's disturbance that comes from the cell
    disturbance: Array  #: (angles,) worst-case wᴴχ̂w, in the problem's unit


class WatchedAngles:
    """The one angle or the sector that the radar watches, with its MVDR filters.

    The radar sends through `radar_precoder`, and by default it projects.

    Attributes:
        angles_deg: The angles that are watched.
        quiet_snr: The SNR at each of them when the cell is silent.
        noise_w: The noise at each of the radar's antennas.
    """

    def __init__(
        self,
        channels: Channels,
        scenario: Scenario,
        sector_deg: Any = None,
        radar_precoder: Any = None,
    ) -> None:
        F = radar_precoder_of(channels, scenario, radar_precoder)
        radar = Radar(scenario, null_space_projector(channels.radar_to_cell) if F is None else F)
        spacing, sign = scenario.element_spacing_wavelengths, scenario.steering_sign
        self.angles_deg = _angles(scenario, radar.antennas * spacing, sector_deg)
        self.quiet_snr = radar.snr(self.angles_deg)
        self._steering = steering_vector(self.angles_deg, radar.antennas, spacing, sign=sign)
        self.noise_w = scenario.radar_noise_w

    def guarantee(self, problem: Problem, V: Array) -> SnrGuarantee:
        """The guarantee under the precoders V (S, M, d), with the best filter for each angle."""
        G, a, radii = problem.radar, self._steering, problem.radar_radii
        noise, R = self.noise_w / problem.interference_unit_w, G.shape[1]
        Q = problem.covariances(V) * (1 + problem.psi * np.eye(V.shape[1]))
        powers, beams = np.linalg.eigh(Q)
        powers, spread = np.maximum(powers, 0), G @ beams
        # The cell reaches at most T·M directions. In all others the best filter is a itself.
        basis, small = np.linalg.qr(spread.transpose(1, 0, 2).reshape(R, -1))
        check.fits(f"A sector of {len(a)} angles", len(a) * small.size)
        inside = a @ basis.conj()
        outside = a - inside @ basis.T

        weights, level = np.tile(powers, (len(a), 1, 1)), np.full(len(a), noise)
        level += radii**2 @ powers[:, -1]
        gain = np.zeros(len(a))
        for _ in range(_FILTER_ROUNDS):
            # For fixed multipliers μ of the S-lemma, the worst case is a quadratic form in w.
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
            mu = worst.eigenvalues[..., -1] + 1 / worst.resolvent[..., -1]
            weights = powers * np.minimum(mu[..., None] * worst.resolvent, _LARGEST_WEIGHT)
            level = noise + mu @ radii**2
        return SnrGuarantee(self.quiet_snr * gain, rows, 1 - noise / disturbance, disturbance)


def checked_sector(sector_deg: Any) -> tuple[float, float] | None:
    """`sector_deg` as two floats, or None."""
    if sector_deg is None:
        return None
    with suppress(TypeError, ValueError):
        low, high = np.asarray(sector_deg).astype(float, casting="safe").tolist()
        if -90 <= low <= high <= 90:
            return low, high
    raise ValueError(
        f"sector_deg must be two angles (low, high) from -90 to 90, got {sector_deg!r}."
    )


def _angles(scenario: Scenario, aperture: float, sector_deg: Any) -> Array:
    """Angles that are evenly spaced in their sine, as the array resolves them."""
    if (sector := checked_sector(sector_deg)) is None:
        return np.array([scenario.target_angle_deg])
    sines = np.sin(np.radians(sector))
    count = 1 + math.ceil(np.ptp(sines) * aperture * _SAMPLES_PER_BEAM)
    if count > _MOST_ANGLES:
        raise ValueError(
            f"sector_deg={sector_deg!r} needs {count} angles for this array, and the most is "
            f"{_MOST_ANGLES}. Narrow the sector."
        )
    return np.degrees(np.arcsin(np.linspace(sines[0], sines[1], count)))
