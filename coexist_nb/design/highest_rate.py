"""The highest rate that the cell can guarantee."""

import math
from collections.abc import Callable
from typing import cast

from numpy.typing import ArrayLike

from coexist_solver import Problem, minimise_interference, out_of_reach

from ..channels import Channels
from ..common import check
from ..common.threads import ONE_THREAD
from ..scenario import Scenario
from .options import Options, check_inputs
from .scaling import ScaledCell
from .transceivers import design_transceivers

#: The result lies this far below the highest rate found, at which a design has no room to move.
_MARGIN = 2e-3
#: The most doublings, of the rate asked for and then of that margin. Each costs a search.
_DOUBLINGS = 8
_LEAST_RATE = 1e-12  #: In bit/s/Hz. A lower rate counts as 0.


def highest_common_rate(
    channels: Channels,
    scenario: Scenario,
    *,
    radar_precoder: ArrayLike | None = None,
    effort: float = 1,
    max_interference_w: float = math.inf,
) -> float:
    """The highest rate, in bit/s, for which a design was found that guarantees it to every user.

    :func:`design_transceivers` is feasible at this rate. The search is local, so a somewhat higher
    rate may be possible. The rates in `scenario` are ignored. The result is 0 if channel error can
    silence a link, and infinite if there are no users.

    `radar_precoder` and `effort` are as in that function, which needs the same ones at this rate.
    With `max_interference_w`, that design's `interference_w` is also at most this cap. The cap is
    in watts, on the worst case summed over the radar's antennas. The result is 0 if no rate meets
    it.
    """
    check_inputs(channels, scenario)
    options = Options(radar_precoder=radar_precoder, effort=effort)
    cap_w = check.real("max_interference_w (in watts, not dBm)", max_interference_w, 0, math.inf)
    if not len(channels.uplink) + len(channels.downlink):
        return math.inf

    def asking(rate_bps: float) -> Scenario:
        return scenario.replace(rate_bps=rate_bps, uplink_rate_bps=None, downlink_rate_bps=None)

    def problem_at(rate_bps: float) -> Problem:
        return cast(ScaledCell, options.scaled(channels, asking(rate_bps))).problem

    def interference_at(rate_bps: float) -> float:
        """That of the design at this rate, or NaN if the design is not feasible."""
        at = asking(rate_bps)
        design = design_transceivers(channels, at, radar_precoder=radar_precoder, effort=effort)
        return design.interference_w if design.feasible else math.nan

    least_bps, rate = _LEAST_RATE * scenario.bandwidth_hz, min(2 * scenario.bandwidth_hz, 1e13)
    while out_of_reach(problem_at(rate)).any():
        rate /= 4
        if rate < least_bps:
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
        if (interference_w := interference_at(rate)) <= cap_w:
            return rate
        if interference_w > cap_w:
            return _under_cap(interference_at, cap_w, rate, interference_w, least_bps)
    return 0.0


def _under_cap(
    interference_at: Callable[[float], float],
    cap_w: float,
    high: float,
    interference_w: float,
    least_bps: float,
) -> float:
    """The highest rate that meets the cap, given a `high` one whose `interference_w` does not."""
    # Interference grows at least about in proportion to the rate, so this is nearly always enough.
    low = max(high * cap_w / interference_w, least_bps)
    while not interference_at(low) <= cap_w:
        if low == least_bps:
            return 0.0
        low, high = max(low / 4, least_bps), low
    while high > low * (1 + _MARGIN):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if interference_at(middle) <= cap_w else (low, middle)
    return low
