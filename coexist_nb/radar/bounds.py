"""Lemma 2: lower bounds on the radar's gain that see the cell only through its total power."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..common import Array, check
from .receiver import Radar


class GainBounds(NamedTuple):
    """Values in 1/W. Multiplied by `Radar.echo_power_w`, each becomes an output SNR."""

    exact: Array  #: tr(A P Pᴴ Aᴴ χ̂⁻¹)
    printed: Array  #: tr(PPᴴ)·R²/(I + Rσ²), as in the paper; it can exceed `exact`
    corrected: Array  #: R‖Pᴴa*‖²/(I + Rσ²), which the paper's own argument proves
    tight: Array  #: R‖Pᴴa*‖²/(I + σ²), which is exact when there is no interference


def gain_bounds(
    radar: Radar, angle_deg: ArrayLike | None = None, *, interference_w: float | None = None
) -> GainBounds:
    """The objective of (P1.A), beside Lemma 2 as printed and its two corrected forms.

    The exact value is at least tr(A P Pᴴ Aᴴ) = R‖Pᴴa*‖² over the largest eigenvalue of χ̂. That
    eigenvalue is at most I + σ², which in turn is at most tr χ̂ = I + Rσ². So
    ``corrected <= tight <= exact`` always holds.

    Args:
        radar: The radar, with its projector and the interference that it meets.
        angle_deg: One angle or an array. By default, that of the scenario's target.
        interference_w: I in the three bounds. By default it is the radar's own. With a design's
            worst-case value, the corrected bounds hold for every admissible channel.
    """
    R, noise = radar.antennas, radar.scenario.radar_noise_w
    total = radar.interference_w
    if interference_w is not None:
        total = check.real("interference_w", interference_w, 0, np.inf)
    numerator = R**2 * radar.beam_pattern(angle_deg)
    trace = (radar.singular_values**2).sum()
    return GainBounds(
        exact=radar.detection_gain(angle_deg),
        printed=np.ones_like(numerator) * trace * R**2 / (total + R * noise),
        corrected=numerator / (total + R * noise),
        tight=numerator / (total + noise),
    )
