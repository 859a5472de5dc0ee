"""The certificate's verdict on what a method found, as the fields of a :class:`.Design`."""

import math
from typing import Any

import numpy as np

from coexist_solver import Problem, Solution, out_of_reach

from ..channels import Channels
from ..common import Array
from ..scenario import Scenario
from . import report
from .options import MOST_EFFORT
from .scaling import ScaledCell


def status_fields(feasible: bool, proved_infeasible: bool, floor_w: float) -> dict[str, Any]:
    """The fields `feasible`, `status` and `interference_floor_w`."""
    if proved_infeasible:
        return {"feasible": False, "status": "proved infeasible", "interference_floor_w": math.inf}
    status = "feasible" if feasible else "no design found"
    return {"feasible": feasible, "status": status, "interference_floor_w": floor_w}


def nobody_fields(channels: Channels, scenario: Scenario, F: Array | None) -> dict[str, Any]:
    """The fields of the design when no user asks for a rate, and the radar's precoder is F."""
    return report.silent_fields(channels, scenario) | {
        **status_fields(True, False, 0.0),
        "message": "Feasible. No user asks for a rate, so the cell is silent.",
        "interference_w": 0.0,
        "detection_snr": None,
        "history_w": np.zeros(1),
        "stop_reason": "there is nothing to design",
        "radar_precoder": F,
    }


def certified_fields(
    channels: Channels,
    scenario: Scenario,
    cell: ScaledCell,
    solution: Solution,
    *,
    effort: float | None,
    relaxed: Problem | None = None,
) -> dict[str, Any]:
    """The fields of the design, with the certificate's verdict on it.

    `effort` is None for a method that takes none. If the method was free to change its problem, a
    proof of infeasibility must hold for a `relaxed` problem, easier than all it could choose.
    """
    problem, certificate, unit_w = solution.problem, solution.certificate, cell.interference_unit_w
    rates_bps, interference_w = cell.rates_bps(certificate.rates), certificate.interference * unit_w
    impossible = (
        cell.users[:0] if certificate.feasible else cell.users[out_of_reach(relaxed or problem)]
    )
    status = status_fields(certificate.feasible, len(impossible) > 0, solution.floor * unit_w)
    if certificate.feasible:
        message = report.feasible_message(interference_w)
    else:
        short = certificate.short
        message = report.verdict(
            status["status"],
            cell.users[short],
            len(channels.uplink),
            rates_bps[short],
            cell.rates_bps(problem.targets[short]),
            impossible,
        )
        if not len(impossible) and effort is not None and effort < MOST_EFFORT:
            message += (
                " A higher effort tries more starts, and may find a design, unless the channel "
                "errors are too large for receivers that are fixed in advance."
            )
    return report.per_user_fields(channels, scenario, cell, solution.transceivers, rates_bps) | {
        **status,
        "message": message,
        "interference_w": interference_w,
        "detection_snr": None,
        "history_w": np.array(solution.history) * unit_w,
        "stop_reason": solution.stop_reason,
        "radar_precoder": problem.radar_precoder,
    }
