"""The radar as a design sees it: the precoder that the cell hears, and the angles it watches."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from coexist_solver import MeanSnr, WorstCaseSnr

from ..channels import Channels
from ..common import Array, check
from ..radar import Radar, null_space_projector, steering_vector
from ..radar.precision import rounded_rows
from ..radar.projection import MOST_ROUNDING
from ..scenario import Scenario
from .scaling import ScaledCell

#: A leak of this fraction of the noise takes at most as much of a rate, a tenth of its tolerance.
_NEGLIGIBLE_LEAK = 1e-5
#: A sector is sampled this many times in each beamwidth.
_SAMPLES_PER_BEAM = 16
_MOST_ANGLES = 2049
EVERY_ANGLE = (-90.0, 90.0)


def radar_precoder_of(channels: Channels, scenario: Scenario, given: Any) -> Array | None:
    """The F through which the cell hears the radar, or None if it does not.

    Unless one is `given`, the radar projects. It then leaks only if its channels are uncertain, or
    if they are in single precision and so loud that their rounding is heard.
    """
    if given is not None:
        return check.radar_precoder("radar_precoder", given, channels.sizes["R"])
    W = channels.radar_to_cell
    if scenario.radar_to_cell_error:
        return null_space_projector(W)
    quietest_w = min(scenario.bs_noise_w, scenario.user_noise_w)
    negligible = math.sqrt(_NEGLIGIBLE_LEAK * quietest_w / scenario.radar_power_w)
    if MOST_ROUNDING * np.linalg.norm(W) <= negligible or not rounded_rows(W).any():
        return None
    P = projector_if_any(channels)
    return P if P is not None and np.linalg.norm(W @ P) > negligible else None


def projector_if_any(channels: Channels) -> Array | None:
    """The projector onto the null space of the radar's channels to the cell, if there is one."""
    try:
        return null_space_projector(channels.radar_to_cell)
    except ValueError:
        return None


class WatchedAngles:
    """The one angle or the sector that the radar watches.

    The radar sends through `radar_precoder`, and by default it projects.

    Attributes:
        quiet_snr: The SNR at each watched angle when the cell is silent.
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
        angles_deg = _angles(scenario, radar.antennas * spacing, sector_deg)
        self.quiet_snr = radar.snr(angles_deg)
        self._steering = steering_vector(angles_deg, radar.antennas, spacing, sign=sign)
        self._noise_w = scenario.radar_noise_w

    def beside(self, cell: ScaledCell) -> WorstCaseSnr:
        """The same radar in the units of the solver."""
        nodes, R, M = cell.problem.to_radar.shape
        angles = len(self._steering)
        check.fits(f"A sector of {angles} angles", angles * min(R, nodes * M) * nodes * M)
        return WorstCaseSnr(
            self._steering, self.quiet_snr, self._noise_w / cell.interference_unit_w
        )

    def least_snr(self, cell: ScaledCell, V: Array) -> float:
        """The SNR that is guaranteed at every watched angle, under the solver's precoders V."""
        return float(self.beside(cell).guarantee(cell.problem, V).snr.min())


def mean_snr_beside(cell: ScaledCell, scenario: Scenario, sector: tuple[float, float]) -> MeanSnr:
    """The radar's mean SNR over a sector, in the units of the solver."""
    spacing = scenario.steering_sign * scenario.element_spacing_wavelengths
    return MeanSnr(cell.problem, scenario.radar_noise_w / cell.interference_unit_w, spacing, sector)


def linear_mean_snr(snr: MeanSnr, V: Array, F: Array, scenario: Scenario) -> float:
    """The mean SNR itself, of which the solver gives the fraction that sharing leaves."""
    return float(snr.gain(V, F).value * Radar(scenario, np.eye(len(F))).snr(0))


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
