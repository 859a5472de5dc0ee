"""From channels and a scenario to a certified :class:`.Design`."""

from __future__ import annotations

import importlib
import time
from typing import Any

import numpy as np

from .._types import Array
from ..channels import Channels
from ..scenario import Scenario
from .certificate import certify, within_power_limits
from .problem import Problem, Transceivers
from .result import Design

METHODS = ("joint", "sdp", "printed")


def design_transceivers(
    channels: Channels, scenario: Scenario, method: str = "joint", *, solver: str | None = None
) -> Design:
    """Design the transceivers that least disturb the radar while guaranteeing every rate."""
    started = time.perf_counter()
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, got {method!r}.")
    problem = Problem.build(channels, scenario)
    module = importlib.import_module(f"{__package__}.{method}")
    run = module.solve(problem) if method == "joint" else module.solve(problem, solver)
    found = run.transceivers._replace(V=within_power_limits(problem, run.transceivers.V))
    certificate = certify(problem, found)
    rates = np.maximum(certificate.rates, 0) * scenario.bandwidth_hz / np.log(2)
    status = "feasible" if certificate.feasible else "no design found"
    return Design(
        feasible=certificate.feasible,
        status=status,
        message=status,
        **_per_user(channels, scenario, problem, found, rates),
        interference_w=certificate.interference * problem.interference_unit_w,
        interference_floor_w=0.0,
        detection_snr=None,
        history_w=np.array(run.history) * problem.interference_unit_w,
        stop_reason=run.stop_reason,
        method=method,
        objective="interference",
        seconds=time.perf_counter() - started,
    )


def _per_user(
    channels: Channels, scenario: Scenario, problem: Problem, found: Transceivers, rates: Array
) -> dict[str, Any]:
    K, J, M0, N0, M, N, _ = channels.sizes.values()
    fields = {}
    U = found.C @ np.linalg.inv(found.B) / np.sqrt(problem.noise_w)[:, None, None]
    for side, first, count, rx, tx in (("uplink", 0, K, N0, M), ("downlink", K, J, N, M0)):
        d = min(rx, tx, scenario.streams or rx)
        V_out, U_out = np.zeros((count, tx, d), complex), np.zeros((count, rx, d), complex)
        B_out, rates_out = np.tile(np.eye(d, dtype=complex), (count, 1, 1)), np.zeros(count)
        for i, user in enumerate(problem.users - first):
            if 0 <= user < count:
                V_out[user], U_out[user] = found.V[i, :tx, :d], U[i, :rx, :d]
                B_out[user], rates_out[user] = found.B[i, :d, :d], rates[i]
        for name, value in zip(
            ("precoders", "receivers", "weights", "rates_bps"),
            (V_out, U_out, B_out, rates_out),
            strict=True,
        ):
            fields[f"{side}_{name}"] = value
    return fields
