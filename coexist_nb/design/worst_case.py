"""The certificate for a finished design, on any channels and error radii."""

import math
from dataclasses import dataclass

import numpy as np

from coexist_solver import Certificate, certify

from ..channels import AXES, Channels, present_entries
from ..common import Array, check
from ..scenario import Scenario
from .options import check_inputs
from .radar_side import WatchedAngles, radar_precoder_of
from .report import checked_design, copy_corner, transceivers_of
from .result import Design
from .scaling import ScaledCell, scale_users


@dataclass(frozen=True, eq=False)
class WorstCase:
    """What :func:`~coexist_nb.worst_case` returns.

    Attributes:
        rates_bps: (K + J,) guaranteed rates, uplink first.
        interference_w: The most interference that the radar can receive.
        channels: For each user, the admissible channels that are worst for that user's guarantee.
            In all of them, the channels to the radar are those that cause `interference_w`. With
            large arrays the guarantee is a little lower than what these channels give.
        residuals: (K + J, N0, M0), the error of cancellation that is worst for each user. It is the
            `residual` of a :class:`.Cell`, and is zero for a downlink user.
        radar_precoder: The F through which the cell heard the radar, or None. It is the design's.
            If that has none, it is the projector for the estimates, provided that this leaks.
    """

    rates_bps: Array
    interference_w: float
    channels: tuple[Channels, ...]
    residuals: Array
    radar_precoder: Array | None


def worst_case(design: Design, channels: Channels, scenario: Scenario) -> WorstCase:
    """Run the certificate on a design's precoders, receivers and weights.

    The channels and the scenario need not be those that the design was made for. So this can check
    a loaded design, or show what a design for perfect CSI guarantees under channel error.
    """
    check_inputs(channels, scenario)
    design = checked_design("design", design, channels)
    users = len(channels.uplink) + len(channels.downlink)
    N0, M0 = channels.self_interference.shape
    residuals = np.zeros((users, N0, M0), complex)
    if not users:
        return WorstCase(np.zeros(0), 0.0, (), residuals, design.radar_precoder)
    entries = sum(array.size for array in vars(channels).values())
    check.fits(f"The worst channels for each of {users} users", users * entries)
    F = radar_precoder_of(channels, scenario, design.radar_precoder)
    cell = scale_users(True, channels, scenario, F)
    certificate = certify(cell.problem, transceivers_of(design, channels, cell))
    if cell.problem.residual_radii.any():
        residuals = certificate.worst_residual[:, :N0, :M0] * math.sqrt(scenario.bs_noise_w)
    present = present_entries(vars(channels))
    each = (_worst_for(user, channels, scenario, cell, certificate) for user in cell.users)
    return WorstCase(
        cell.rates_bps(certificate.rates),
        certificate.interference * cell.interference_unit_w,
        tuple(channels.replace(**{n: worst[n] * present[n] for n in AXES}) for worst in each),
        residuals,
        F,
    )


def worst_case_snr(
    design: Design,
    channels: Channels,
    scenario: Scenario,
    sector_deg: tuple[float, float] | None = None,
) -> float:
    """The linear output SNR that the radar is guaranteed under a design.

    It holds for every channel to the radar within the error balls, even if the radar keeps one
    receive filter for them all. The radar sends through the design's `radar_precoder`, and projects
    if there is none.

    Args:
        design: Any design, whatever its objective.
        channels: The estimates.
        scenario: Gives θ, the radar and the target.
        sector_deg: The lowest and highest angle. The result is then the least SNR on a grid with
            16 angles to a beamwidth. By default the only angle is `target_angle_deg`.
    """
    check_inputs(channels, scenario)
    design = checked_design("design", design, channels)
    users = len(channels.uplink) + len(channels.downlink)
    watched = WatchedAngles(channels, scenario, sector_deg, design.radar_precoder)
    if not users:
        return float(watched.quiet_snr.min())
    cell = scale_users(True, channels, scenario)
    return watched.least_snr(cell, transceivers_of(design, channels, cell).V)


def _worst_for(
    user: int, channels: Channels, scenario: Scenario, cell: ScaledCell, certificate: Certificate
) -> dict[str, Array]:
    """The eight arrays that are worst for one user. Their padding may hold errors too."""
    K, J = len(channels.uplink), len(channels.downlink)
    H = certificate.worst_channels[user] * np.sqrt(cell.noise_w[user])
    G = certificate.worst_radar * np.sqrt(cell.interference_unit_w)
    worst = {name: getattr(channels, name).copy() for name in AXES}
    copy_corner(G[:K], worst["uplink_to_radar"])
    if J:
        copy_corner(G[K], worst["bs_to_radar"])
    if user < K:
        copy_corner(H[:K], worst["uplink"])
        if J:
            copy_corner(H[K], worst["self_interference"])
    else:
        copy_corner(H[K], worst["downlink"][user - K])
        if scenario.cci_factor:
            copy_corner(H[:K] / np.sqrt(scenario.cci_factor), worst["cross"][user - K])
    if scenario.radar_to_cell_error:
        scale = np.sqrt(cell.noise_w[user] / scenario.radar_power_w)
        heard = worst["radar_to_bs"] if user < K else worst["radar_to_downlink"][user - K]
        copy_corner(certificate.worst_from_radar[user] * scale, heard)
    return worst
