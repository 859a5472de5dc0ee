"""The columns that a sweep records unless it is given a measurement of its own."""

import math
from typing import Any

from ..cellular import Cell
from ..channels import Channels
from ..design.recheck import rechecked
from ..design.result import Design
from ..radar import Radar, null_space_projector
from ..scenario import Scenario

_RADAR_COLUMNS = ("radar_snr", "detection_probability")
_NUMBERS = (
    "interference_w",
    "interference_floor_w",
    "least_rate_bps",
    "uplink_power_w",
    "downlink_power_w",
    "rounds",
    *_RADAR_COLUMNS,
)
#: The row of a draw that raised an error.
FAILED: dict[str, Any] = {"feasible": False, "status": "error"} | dict.fromkeys(_NUMBERS, math.nan)


def summarise(design: Design, channels: Channels, scenario: Scenario) -> dict[str, Any]:
    """One row of a table about a design. These are the default columns of :func:`sweep`.

    The design's stored verdict is not used. The certificate runs again on its precoders, receivers
    and weights, with these channels and this scenario. So a design whose precoders you replaced
    gets its own numbers, but with the old receivers, which guarantee less than your precoders
    deserve. :func:`.certify` finds the receivers that match.

    Returns:
        The values of these columns. Where `feasible` is False, they describe the closest attempt.

        - ``feasible``: whether every rate is guaranteed and every node keeps its power limit.
        - ``status``, ``interference_w``, ``interference_floor_w``: as in :class:`.Design`. A design
          that fails here has the status ``"no design found"``, or ``"not certified"`` if it came
          from :func:`.certify`, unless every design must fail.
        - ``least_rate_bps``: the lowest guaranteed rate of any user, or NaN with no users.
        - ``uplink_power_w``, ``downlink_power_w``: the power sent in each direction, in all.
        - ``rounds``: the length of the design's history.
        - ``radar_snr`` (linear) and ``detection_probability``: at the target's angle, with the
          cell's interference on the estimated channels. The radar sends through the design's
          `radar_precoder`. With none it projects, and they are NaN if it has no null space.
        - ``mean_snr``: as in :class:`.Design`, only for a design that has one. If the design has
          no `sector_deg`, it is the stored value, or NaN if the rates or the interference differ
          from those stored.

    Raises:
        ValueError: The design's matrices are not finite, or do not fit the channels.
    """
    return row_of(rechecked(design, channels, scenario), channels, scenario)


def row_of(design: Design, channels: Channels, scenario: Scenario) -> dict[str, Any]:
    """The same row for a design whose stored verdict is known to be for these arguments."""
    uplink_users = len(design.uplink_precoders)
    row = {
        "feasible": bool(design.feasible),
        "status": design.status,
        "interference_w": float(design.interference_w),
        "interference_floor_w": float(design.interference_floor_w),
        "least_rate_bps": float(min(design.rates_bps, default=math.nan)),
        "uplink_power_w": float(design.powers_w[:uplink_users].sum()),
        "downlink_power_w": float(design.powers_w[uplink_users:].sum()),
        "rounds": len(design.history_w),
    }
    if design.mean_snr is not None:
        row["mean_snr"] = float(design.mean_snr)
    F = design.radar_precoder
    try:
        F = null_space_projector(channels.radar_to_cell) if F is None else F
    except ValueError:
        return row | dict.fromkeys(_RADAR_COLUMNS, math.nan)
    radar = Radar(scenario, F, Cell.from_design(design, channels, scenario).radar_covariance())
    return row | {
        "radar_snr": float(radar.snr()),
        "detection_probability": float(radar.detection_probability()),
    }
