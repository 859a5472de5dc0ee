"""The certificate's verdict on what a method found, as the fields of a :class:`.Design`."""

import math
from typing import Any

import numpy as np

from ..channels import Channels
from ..common import Array
from ..common.threads import ONE_THREAD
from ..robust.certificate import certify, within_power_limits
from ..robust.floor import out_of_reach
from ..robust.problem import Problem, Run
from ..scenario import Scenario
from . import report
from .options import MOST_EFFORT


def nobody_fields(channels: Channels, scenario: Scenario, F: Array | None) -> dict[str, Any]:
    """The fields of the design when no user asks for a rate, and the radar's precoder is F."""
    return report.silent_fields(channels, scenario) | {
        "feasible": True,
        "status": "feasible",
        "message": "Feasible. No user asks for a rate, so the cell is silent.",
        "interference_w": 0.0,
        "interference_floor_w": 0.0,
        "detection_snr": None,
        "history_w": np.zeros(1),
        "stop_reason": "there is nothing to design",
        "radar_precoder": F,
    }


@ONE_THREAD.held()
def certified_fields(
    channels: Channels,
    scenario: Scenario,
    problem: Problem,
    run: Run,
    floor: float,
    effort: float | None,
    easier: Problem | None = None,
) -> dict[str, Any]:
    """The fields of the design, with the certificate's verdict on it.

    `effort` is None for a method that takes none. If the design was free to change its problem, a
    proof of infeasibility must hold for one that is `easier` than all it could choose.
    """
    found = run.transceivers._replace(V=within_power_limits(problem, run.transceivers.V))
    certificate = certify(problem, found)
    bps = scenario.bandwidth_hz / math.log(2)
    rates_bps = np.maximum(certificate.rates, 0) * bps
    interference_w = certificate.interference * problem.interference_unit_w
    if certificate.feasible:
        status = "feasible"
        message = (
            "Feasible. Every rate is guaranteed, and the radar receives at most "
            f"{interference_w:.3g} W."
        )
    else:
        lost, short = problem.users[out_of_reach(easier or problem)], certificate.short
        status, floor = ("proved infeasible", math.inf) if len(lost) else ("no design found", floor)
        message = report.verdict(
            status,
            problem.users[short],
            len(channels.uplink),
            rates_bps[short],
            problem.targets[short] * bps,
            lost,
        )
        if not len(lost) and effort is not None and effort < MOST_EFFORT:
            message += (
                " A higher effort tries more starts, and may find a design, unless the channel "
                "errors are too large for receivers that are fixed in advance."
            )
    history = np.array(run.history) * problem.interference_unit_w
    history[-1:] = interference_w
    return report.per_user_fields(channels, scenario, problem, found, rates_bps) | {
        "feasible": certificate.feasible,
        "status": status,
        "message": message,
        "interference_w": interference_w,
        "interference_floor_w": floor * problem.interference_unit_w,
        "detection_snr": None,
        "history_w": history,
        "stop_reason": run.stop_reason,
        "discarded_steps": run.discarded_steps,
        "radar_precoder": problem.radar_precoder,
    }
