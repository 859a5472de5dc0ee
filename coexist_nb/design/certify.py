"""From anyone's precoders to a certified :class:`.Design`."""

import math
import reprlib
import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coexist_solver import best_receivers

from ..channels import Channels, present_antennas
from ..common import Array, check
from ..common.threads import ONE_THREAD
from ..scenario import Scenario
from . import report
from .options import check_inputs
from .radar_side import radar_precoder_of
from .recheck import missed_rates, powers_over_limits, rechecked
from .result import GIVEN, Design
from .scaling import scale_users
from .verdict import nobody_fields

_LARGEST_ENTRY = 1e12  #: In √W. It is a hundred times the root of the highest power limit.
#: About how many copies of the filters and weights the search for them holds.
_COPIES = 64
#: If no rate reaches this fraction of its target, the message asks about units.
_SUSPICIOUS_FRACTION = 0.1
_UNITS = "Precoders are in √W, so a user who sends p watts needs a precoder of norm √p."


@ONE_THREAD.held()
def certify(
    channels: Channels,
    scenario: Scenario,
    uplink_precoders: ArrayLike,
    downlink_precoders: ArrayLike,
    radar_precoder: ArrayLike | None = None,
) -> Design:
    """Judge precoders of your own by the certificate that judges this package's designs.

    The precoders stay as they are. Each link gets the receive filter and the weight that guarantee
    it the highest rate, to about 0.001%, for every channel in the error balls.

    The certificate is a sufficient condition, so "not certified" does not prove that a rate is
    violated. To look for a violation, compute the true rates on the channels that
    :func:`worst_case` returns.

    Args:
        channels: The estimates.
        scenario: The rates, error radii, distortion, noise and power limits. Its `streams` does
            not limit the precoders.
        uplink_precoders: (K, M, d) in √W, or a list of K matrices, each with a row for each of the
            user's antennas and a column for each of its streams. A zero precoder has the rate 0.
        downlink_precoders: (J, M0, d) in √W, or a list of J matrices.
        radar_precoder: F (R, R), as in :func:`design_transceivers`. Only the cell has power limits,
            so F may have any scale. The message says if it radiates more than the identity.

    Returns:
        The design, with the guaranteed rates, the worst-case interference and the floor. If a rate
        or a power limit is missed, `feasible` is False and `message` says which.

    Raises:
        ValueError: If a precoder has the wrong shape or is not finite.
    """
    started = time.perf_counter()
    check_inputs(channels, scenario)
    K, J, M0, N0, M, N, _ = channels.sizes.values()
    user_antennas = present_antennas(vars(channels), "K").sum(axis=1)
    uplink = _stacked("uplink_precoders", uplink_precoders, user_antennas, M)
    downlink = _stacked("downlink_precoders", downlink_precoders, np.full(J, M0), M0)
    streams = uplink.shape[-1], downlink.shape[-1]
    d = max(streams)
    check.fits(f"Receivers for {d:,} streams", _COPIES * (K + J) * (max(N0, N) + d) * d)

    F = radar_precoder_of(channels, scenario, radar_precoder)
    precoders: dict[str, Any] = {"uplink_precoders": uplink, "downlink_precoders": downlink}
    fields = nobody_fields(channels, scenario, F)
    fields |= report.silent_fields(channels, scenario, streams) | precoders
    fields["stop_reason"] = "the precoders were given"
    design = Design(**fields, method=GIVEN, objective="none", seconds=math.nan)
    if (sending := design.powers_w > 0).any():
        cell = scale_users(sending, channels, scenario, F)
        found = best_receivers(cell.problem, report.transceivers_of(design, channels, cell).V)
        rates = np.zeros(sending.sum())
        fields = report.per_user_fields(channels, scenario, cell, found, rates, streams)
        design = replace(design, **fields | precoders)

    # The verdict comes from the matrices that the reader gets, and not from the search.
    design = rechecked(design, channels, scenario)
    return replace(
        design,
        message=_message(design, scenario) + _radar_remark(F),
        history_w=np.array([design.interference_w]),
        seconds=time.perf_counter() - started,
    )


def _stacked(name: str, value: Any, antennas: Array, rows: int) -> Array:
    """The users' matrices as one array (users, rows, d), padded with zeros.

    A matrix has `rows` rows, or one for each of its own user's `antennas`.
    """
    users, wanted = len(antennas), f"a matrix of shape ({rows}, streams)"
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0:
        raise ValueError(f"{name} must hold {wanted} for each user, got {reprlib.repr(value)}.")
    matrices = [check.complex_copy(f"{name}[{k}]", each) for k, each in enumerate(value)]
    if any(V.ndim == 1 for V in matrices):
        raise ValueError(
            f"{name} must hold {wanted} for each user, but holds vectors. If each vector is one "
            f"user's beam, pass beams[:, :, None]. If each column is, pass beams.T[:, :, None]."
        )
    if len(matrices) != users:
        raise ValueError(
            f"{name} has {len(matrices)} matrices, but the channels have {users} users."
        )
    for k, V in enumerate(matrices):
        own = antennas[k] if V.shape[:1] == (antennas[k],) else rows
        check.matrices(f"{name}[{k}]", V, int(own), "streams")
        if (largest := np.abs(V).max(initial=0)) > _LARGEST_ENTRY:
            raise ValueError(f"{name}[{k}] has an entry of size {largest:.3g}. {_UNITS}")
    stacked = np.zeros((users, rows, max([1, *(V.shape[1] for V in matrices)])), complex)
    for V, padded in zip(matrices, stacked, strict=True):
        report.copy_corner(V, padded)
    return stacked


def _message(design: Design, scenario: Scenario) -> str:
    """The verdict in words, with each power limit and each rate that is missed."""
    if design.feasible:
        return report.feasible_message(design.interference_w)
    K, sentences = len(design.uplink_precoders), ["Not certified."]
    over = powers_over_limits(design, scenario)
    for node, (power_w, limit_w) in over.items():
        sender = report.user_names(np.array([node]), K) if node < K else "the base station"
        sentences += [
            f"{sender.capitalize()} sends {power_w:.4g} W, which is "
            f"{10 * math.log10(power_w / limit_w):.3g} dB above its power limit of {limit_w:.4g} W."
        ]
    targets = scenario.required_rates_bps(K, len(design.downlink_precoders))
    if len(short := np.flatnonzero(missed_rates(design, scenario))):
        listed = report.shortfalls(short, K, design.rates_bps[short], targets[short], " gets")
        sentences += [f"A rate is missed: by the certificate, {listed}."]
        if design.status == "proved infeasible":
            sentences += ["No precoders within the power limits can meet these targets."]
        elif design.powers_w[short].all():
            sentences += ["That alone does not prove that the true rate falls short."]
    asking = (design.powers_w > 0) & (targets > 0)
    if over or (asking.any() and all((design.rates_bps < _SUSPICIOUS_FRACTION * targets)[asking])):
        sentences += [_UNITS]
    return " ".join(sentences)


def _radar_remark(F: Array | None) -> str:
    """A sentence for a radar that radiates more than with F = I, as when F is given in √W."""
    if F is None or (ratio := np.linalg.norm(F) ** 2 / len(F)) < 1.001:
        return ""
    return (
        f" The radar radiates {ratio:.4g} times as much as with F = I. F has no unit, since "
        "radar_power_dbw gives the power."
    )
