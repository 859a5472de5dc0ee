"""Users whose channels are blocked. They are left out, so that they do not hold the others back."""

import math
from typing import Any

import numpy as np

from coexist_solver import RATE_TOLERANCE

from ..channels import Channels
from ..common import Array
from ..scenario import Scenario
from . import report
from .verdict import status_fields

#: A channel that cannot reach this SNR, -60 dB, at full power carries under 1.5e-6 bit/s/Hz.
BLOCKED_SNR = 1e-6


def blocked_users(channels: Channels, scenario: Scenario) -> Array:
    """The places, among the K + J users, of those who ask a blocked channel for more than it has.

    That is a proof, since no link carries more nats per symbol than P‖Ĥ‖²/σ² on its estimate.
    """
    gains = [np.linalg.matrix_norm(H) ** 2 for H in (channels.uplink, channels.downlink)]
    uplink = gains[0] * scenario.uplink_power_w / scenario.bs_noise_w
    downlink = gains[1] * scenario.bs_power_w / scenario.user_noise_w
    rates = scenario.required_rates_bps(len(uplink), len(downlink))
    nats = rates / scenario.bandwidth_hz * math.log(2) * (1 - RATE_TOLERANCE)
    return np.flatnonzero(np.append(uplink, downlink) < np.minimum(nats, BLOCKED_SNR))


def without_blocked(blocked: Array, channels: Channels, scenario: Scenario) -> Scenario:
    """The scenario in which the `blocked` users ask for no rate."""
    if not len(blocked):
        return scenario
    K = len(channels.uplink)
    rates = scenario.required_rates_bps(K, len(channels.downlink))
    rates[blocked] = 0
    return scenario.replace(uplink_rate_bps=rates[:K], downlink_rate_bps=rates[K:])


def with_blocked(blocked: Array, channels: Channels, fields: dict[str, Any]) -> dict[str, Any]:
    """The `fields` of a design for :func:`without_blocked`, with the verdict for all the users."""
    if not len(blocked):
        return fields
    names = report.user_names(blocked, len(channels.uplink))
    cause = f"channel of {names} is" if len(blocked) == 1 else f"channels of {names} are"
    if not fields["feasible"]:
        others = f"The other users fall short too. {fields['message']}"
    elif fields["uplink_rates_bps"].any() or fields["downlink_rates_bps"].any():
        others = (
            "The other users' rates are met, and the radar receives at most "
            f"{fields['interference_w']:.3g} W."
        )
    else:
        others = "No other user asks for a rate, so the cell is silent."
    message = f"Proved infeasible: the {cause} blocked. {others}"
    return fields | status_fields(False, True, math.inf) | {"message": message}
