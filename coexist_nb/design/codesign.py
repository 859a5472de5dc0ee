"""From channels and a scenario to a certified design of the radar's precoder and the cell."""

import time
from dataclasses import dataclass
from functools import partial

import numpy as np

from coexist_solver import maximise_mean_snr

from ..channels import Channels
from ..common import Array
from ..common.threads import ONE_THREAD
from ..radar import Radar
from ..scenario import Scenario
from .blocked import blocked_users, with_blocked, without_blocked
from .options import Options, check_inputs
from .radar_side import (
    EVERY_ANGLE,
    checked_sector,
    linear_mean_snr,
    mean_snr_beside,
    projector_if_any,
    radar_precoder_of,
)
from .result import Design
from .scaling import extent
from .transceivers import RECALL
from .verdict import certified_fields, nobody_fields

#: A co-design runs several searches, so its limits on size are lower than those of one design.
MOST_USERS, MOST_RADAR_ANTENNAS, MOST_LOAD = 40, 256, 4096


@dataclass
class _Arguments:
    sector_deg: tuple[float, float]
    effort: float


def codesign(
    channels: Channels,
    scenario: Scenario,
    sector_deg: tuple[float, float] | None = None,
    *,
    effort: float = 1,
) -> Design:
    """Design the radar's precoder and the cell's transceivers together.

    The aim is the radar's highest mean SNR over the watched angles, on the estimated channels,
    with every rate certified as in :func:`design_transceivers`. The radar may turn directions down
    but not up, so FFᴴ ⪯ I. The result is never worse than that function's design for a radar that
    projects, or for one that does not. The search is local. The same inputs give the same design.

    Args:
        channels: The estimates, of up to 40 users. The radar needs no null space, and may have up
            to 256 antennas.
        scenario: The rates, error radii, distortion, noise and power limits.
        sector_deg: The lowest and highest angle to watch, or None for every angle. The mean is
            even in the sine of the angle.
        effort: Up to 100. Rounded up, it is the number of searches over F. It also multiplies the
            restarts beside a fixed radar, as in :func:`design_transceivers`.

    Returns:
        The design, with F as its `radar_precoder` and the result as its `mean_snr`. A target that
        cannot be met even with the radar off gives ``feasible=False``, and no exception.
        `feasible` speaks for the rates alone: they may leave the radar almost no SNR. Users whose
        channels are blocked are named and left out, as in :func:`design_transceivers`.

    Raises:
        ValueError: For a bad argument, or a problem that is too large.
    """
    check_inputs(channels, scenario)
    arguments = _Arguments(checked_sector(sector_deg) or EVERY_ANGLE, Options(effort=effort).effort)
    antennas, blocked = channels.sizes["R"], blocked_users(channels, scenario)
    users = extent(channels, without_blocked(blocked, channels, scenario))[0]
    if users > MOST_USERS or antennas > MOST_RADAR_ANTENNAS or users * antennas > MOST_LOAD:
        raise ValueError(
            f"codesign takes up to {MOST_USERS} users and {MOST_RADAR_ANTENNAS} antennas at the "
            f"radar, with their product at most {MOST_LOAD:,}. These channels have {users} users "
            f"with a rate to meet and R = {antennas:,}. Use fewer, or design_transceivers, which "
            "takes more with a fixed radar_precoder."
        )
    make = partial(_codesign, channels, scenario, arguments, blocked)
    recall = RECALL.get()
    return recall(channels, scenario, arguments, make) if recall else make()


@ONE_THREAD.held()
def _codesign(
    channels: Channels, scenario: Scenario, arguments: _Arguments, blocked: Array
) -> Design:
    started, eye = time.perf_counter(), np.eye(channels.sizes["R"], dtype=complex)
    served = without_blocked(blocked, channels, scenario)
    if cell := Options(radar_precoder=eye).scaled(channels, served):
        snr = mean_snr_beside(cell, scenario, arguments.sector_deg)
        projector = projector_if_any(channels)
        leaks = projector is not None and radar_precoder_of(channels, scenario, None) is not None
        best = maximise_mean_snr(snr, projector, leaks, arguments.effort)
        # A proof of infeasibility must hold for every F, so it leaves the radar out.
        unheard = cell.problem.with_radar_precoder(None)
        fields = certified_fields(
            channels, scenario, cell, best, effort=arguments.effort, relaxed=unheard
        )
        mean_snr = linear_mean_snr(snr, best.transceivers.V, fields["radar_precoder"], scenario)
    else:
        fields = nobody_fields(channels, scenario, eye)
        mean_snr = float(Radar(scenario, eye).snr(0))
    fields = with_blocked(blocked, channels, fields)
    if not fields["radar_precoder"].any():
        fields["message"] += " The radar is silent here, as no design was found that lets it send."
    return Design(
        **fields,
        mean_snr=mean_snr,
        sector_deg=np.array(arguments.sector_deg),
        method="joint",
        objective="codesign",
        seconds=time.perf_counter() - started,
    )
