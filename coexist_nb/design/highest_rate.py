"""The highest rate that the cell can guarantee."""

import math
from typing import cast

from numpy.typing import ArrayLike

from coexist_solver import Problem, minimise_interference, out_of_reach

from ..channels import Channels
from ..common.threads import ONE_THREAD
from ..scenario import Scenario
from .options import Options, check_inputs
from .scaling import ScaledCell
from .transceivers import design_transceivers

#: The result lies this far below the highest rate found, at which a design has no room to move.
_MARGIN = 2e-3
#: The most doublings, of the rate asked for and then of that margin. Each costs a search.
_DOUBLINGS = 8


def highest_common_rate(
    channels: Channels,
    scenario: Scenario,
    *,
    radar_precoder: ArrayLike | None = None,
    effort: float = 1,
) -> float:
    """The highest rate, in bit/s, for which a design was found that guarantees it to every user.

    :func:`design_transceivers` is feasible at this rate. The search is local, so a somewhat higher
    rate may be possible. The rates in `scenario` are ignored. The result is 0 if channel error can
    silence a link, and infinite if there are no users.

    `radar_precoder` and `effort` are as in that function, which needs the same ones at this rate.
    """
    check_inputs(channels, scenario)
    options = Options(radar_precoder=radar_precoder, effort=effort)
    if not len(channels.uplink) + len(channels.downlink):
        return math.inf

    def asking(rate_bps: float) -> Scenario:
        return scenario.replace(rate_bps=rate_bps, uplink_rate_bps=None, downlink_rate_bps=None)

    def problem_at(rate_bps: float) -> Problem:
        return cast(ScaledCell, options.scaled(channels, asking(rate_bps))).problem

    rate = min(2 * scenario.bandwidth_hz, 1e13)
    while out_of_reach(problem_at(rate)).any():
        rate /= 4
        if rate < 1e-12 * scenario.bandwidth_hz:
            return 0.0

    # Asked for too much, the solver lowers all the rates by a common factor until it meets them.
    for _ in range(_DOUBLINGS):
        with ONE_THREAD.held():
            found = minimise_interference(problem_at(rate), options.effort, give_up=False)
        if not found.certificate.feasible or 2 * rate > 1e15:
            break
        rate *= 2
    rate *= min(max(found.certificate.rate_fraction, 0.0), 1.0)

    for attempt in range(_DOUBLINGS):
        rate *= 1 - _MARGIN * 2**attempt
        at = asking(rate)
        if design_transceivers(channels, at, radar_precoder=radar_precoder, effort=effort).feasible:
            return rate
    return 0.0
