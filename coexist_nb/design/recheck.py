"""The verdict on a design as it now stands, whatever verdict it has stored.

A reader may have replaced a design's precoders, or may bring other channels or another scenario.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..channels import Channels
from ..common import Array
from ..common.threads import ONE_THREAD
from ..radar import Radar
from ..robust.certificate import RATE_TOLERANCE, certify
from ..robust.floor import interference_floor, out_of_reach
from ..robust.guaranteed_snr import checked_sector
from ..robust.problem import Problem, check_inputs, radar_precoder_of
from ..scenario import Scenario
from ..together import MeanSnr
from . import report
from .blocked import blocked_users, without_blocked
from .result import Design

#: A precoder that was scaled to its power limit may exceed the limit by this share.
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
    rates_bps, interference_w, within_limits = np.zeros(K + J), 0.0, True
    if problem := _problem_of(sending, channels, scenario, F):
        certificate = certify(problem, report.transceivers_of(design, channels, problem))
        rates_bps[sending] = np.maximum(certificate.rates, 0) * scenario.bandwidth_hz / math.log(2)
        interference_w = certificate.interference * problem.interference_unit_w
        within_limits = all(certificate.powers <= problem.power_limits * (1 + _ROUNDING))
    rates_met = (rates_bps >= scenario.required_rates_bps(K, J) * (1 - RATE_TOLERANCE)).all()

    # A co-design may choose any F, so its floor and its proofs leave the radar out.
    heard = None if design.objective == "codesign" else F
    now = replace(
        design,
        uplink_rates_bps=rates_bps[:K],
        downlink_rates_bps=rates_bps[K:],
        interference_w=interference_w,
        **_status_and_floor(bool(rates_met and within_limits), channels, scenario, heard),
    )
    if design.mean_snr is None:
        return now
    return replace(now, mean_snr=_mean_snr(design, now, channels, scenario))


def _mean_snr(stored: Design, now: Design, channels: Channels, scenario: Scenario) -> float:
    """The radar's SNR under a co-design, averaged over the co-design's sector."""
    F, everyone = now.radar_precoder, np.ones(len(now.rates_bps), bool)
    problem = _problem_of(everyone, channels, scenario, None)
    if problem and F is not None and (sector := checked_sector(now.sector_deg)):
        V = report.transceivers_of(now, channels, problem).V
        gain = MeanSnr(problem, scenario, sector).gain(V, F).value
        return float(gain * Radar(scenario, np.eye(len(F))).snr(0))
    # Without its sector the mean cannot be taken again, and stands only if nothing else has moved.
    before, after = (np.append(each.rates_bps, each.interference_w) for each in (stored, now))
    return float(stored.mean_snr or 0) if np.allclose(before, after, 1e-6, 0) else math.nan


def _problem_of(
    users: Array, channels: Channels, scenario: Scenario, F: Array | None
) -> Problem | None:
    """A problem with a link for each of the K + J `users` that is True, or None if none is."""
    if not users.any():
        return None
    uplink, downlink = np.split(users.astype(float), [len(channels.uplink)])
    asking = scenario.replace(uplink_rate_bps=uplink, downlink_rate_bps=downlink)
    return Problem.build(channels, asking, F)


def _status_and_floor(
    feasible: bool, channels: Channels, scenario: Scenario, F: Array | None
) -> dict[str, Any]:
    served, floor_w = without_blocked(channels, scenario), 0.0
    proved = len(blocked_users(channels, scenario)) > 0
    if not proved and Problem.extent(channels, served)[0]:
        problem = Problem.build(channels, served, F)
        proved = not feasible and bool(out_of_reach(problem).any())
        floor_w = interference_floor(problem) * problem.interference_unit_w
    status = "feasible" if feasible else "proved infeasible" if proved else "no design found"
    return {
        "feasible": feasible,
        "status": status,
        "interference_floor_w": math.inf if proved else floor_w,
    }
