"""The verdict on a design as it now stands, whatever verdict it has stored.

A reader may have replaced a design's precoders, or may bring other channels or another scenario.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from coexist_solver import RATE_TOLERANCE, certify, interference_floor, out_of_reach

from ..channels import Channels
from ..common import Array
from ..common.threads import ONE_THREAD
from ..scenario import Scenario
from . import report
from .blocked import blocked_users, without_blocked
from .options import check_inputs
from .radar_side import checked_sector, linear_mean_snr, mean_snr_beside, radar_precoder_of
from .result import GIVEN, Design
from .scaling import extent, scale, scale_users
from .verdict import status_fields

#: A precoder that was scaled to its power limit may exceed the limit by this fraction.
_ROUNDING = 1e-9


@ONE_THREAD.held()
def rechecked(design: Design, channels: Channels, scenario: Scenario) -> Design:
    """The design with the verdict, rates, interference, floor and mean SNR that it has here.

    Its matrices stay as they are, so a node above its power limit makes the design infeasible.
    """
    check_inputs(channels, scenario)
    design = report.checked_design("design", design, channels)
    K, J = len(channels.uplink), len(channels.downlink)
    F = radar_precoder_of(channels, scenario, design.radar_precoder)

    # A user who sends disturbs the others, even if that user asks for no rate.
    sending = design.powers_w > 0
    rates_bps, interference_w = np.zeros(K + J), 0.0
    if sending.any():
        cell = scale_users(sending, channels, scenario, F)
        certificate = certify(cell.problem, report.transceivers_of(design, channels, cell))
        rates_bps[sending] = cell.rates_bps(certificate.rates)
        interference_w = certificate.interference * cell.interference_unit_w
    now = replace(
        design,
        uplink_rates_bps=rates_bps[:K],
        downlink_rates_bps=rates_bps[K:],
        interference_w=interference_w,
    )
    feasible = not (missed_rates(now, scenario).any() or powers_over_limits(now, scenario))

    # A co-design may choose any F, and given precoders any streams. The floor must allow for that.
    heard = None if design.objective == "codesign" else F
    given = design.method == GIVEN
    allowed = scenario.replace(streams=None) if given and scenario.streams else scenario
    verdict = _status_and_floor(feasible, channels, allowed, heard)
    if given and verdict["status"] == "no design found":
        verdict["status"] = "not certified"
    now = replace(now, **verdict)
    if design.mean_snr is None:
        return now
    return replace(now, mean_snr=_mean_snr(design, now, channels, scenario))


def missed_rates(design: Design, scenario: Scenario) -> Array:
    """(K + J,) True for each user whose guaranteed rate is below its target."""
    targets = scenario.required_rates_bps(
        len(design.uplink_precoders), len(design.downlink_precoders)
    )
    return ~(design.rates_bps >= targets * (1 - RATE_TOLERANCE))


def powers_over_limits(design: Design, scenario: Scenario) -> dict[int, tuple[float, float]]:
    """The power and the limit, in W, of each node over its limit. The base station is node K."""
    uplink, downlink = np.split(design.powers_w, [len(design.uplink_precoders)])
    nodes = [(power, scenario.uplink_power_w) for power in uplink]
    nodes += [(downlink.sum(), scenario.bs_power_w)]
    return {
        node: (power, limit)
        for node, (power, limit) in enumerate(nodes)
        if power > limit * (1 + _ROUNDING)
    }


def _mean_snr(stored: Design, now: Design, channels: Channels, scenario: Scenario) -> float:
    """The radar's SNR under a co-design, averaged over the co-design's sector."""
    F, sector = now.radar_precoder, checked_sector(now.sector_deg)
    if len(now.rates_bps) and F is not None and sector:
        cell = scale_users(True, channels, scenario)
        V = report.transceivers_of(now, channels, cell).V
        return linear_mean_snr(mean_snr_beside(cell, scenario, sector), V, F, scenario)
    # Without its sector the mean cannot be taken again, and stands only if nothing else has moved.
    before, after = (np.append(each.rates_bps, each.interference_w) for each in (stored, now))
    return float(stored.mean_snr or 0) if np.allclose(before, after, 1e-6, 0) else math.nan


def _status_and_floor(
    feasible: bool, channels: Channels, scenario: Scenario, F: Array | None
) -> dict[str, Any]:
    blocked = blocked_users(channels, scenario)
    served, floor_w = without_blocked(blocked, channels, scenario), 0.0
    proved = len(blocked) > 0
    if not proved and extent(channels, served)[0]:
        cell = scale(channels, served, F)
        proved = not feasible and bool(out_of_reach(cell.problem).any())
        floor_w = interference_floor(cell.problem) * cell.interference_unit_w
    return status_fields(feasible, proved, floor_w)
