"""From the padded arrays of the solver to the fields of a :class:`.Design`, and back."""

from dataclasses import replace
from typing import Any

import numpy as np

from coexist_solver import Transceivers

from ..channels import Channels
from ..common import Array, check
from ..scenario import Scenario
from .result import Design
from .scaling import ScaledCell

_FIELDS = ("precoders", "receivers", "weights", "rates_bps")


def silent_fields(
    channels: Channels, scenario: Scenario, streams: tuple[int, int] | None = None
) -> dict[str, Any]:
    """The per-user fields of a design in which nobody sends.

    `streams` are those of the uplink and the downlink. By default each has the most that it may.
    """
    K, J, M0, N0, M, N, _ = channels.sizes.values()
    fields: dict[str, Any] = {}
    for k, (side, count, rx, tx) in enumerate((("uplink", K, N0, M), ("downlink", J, N, M0))):
        d = streams[k] if streams else min(rx, tx, scenario.streams or rx)
        fields[f"{side}_precoders"] = np.zeros((count, tx, d), complex)
        fields[f"{side}_receivers"] = np.zeros((count, rx, d), complex)
        fields[f"{side}_weights"] = np.tile(np.eye(d, dtype=complex), (count, 1, 1))
        fields[f"{side}_rates_bps"] = np.zeros(count)
    return fields


def per_user_fields(
    channels: Channels,
    scenario: Scenario,
    cell: ScaledCell,
    found: Transceivers,
    rates_bps: Array,
    streams: tuple[int, int] | None = None,
) -> dict[str, Any]:
    """The per-user fields of a design, in the shapes of the channels and in physical units."""
    fields = silent_fields(channels, scenario, streams)
    U = found.C @ np.linalg.inv(found.B) / np.sqrt(cell.noise_w)[:, None, None]
    for link, user in enumerate(cell.users):
        side, index = _place(user, len(channels.uplink))
        fields[f"{side}_rates_bps"][index] = rates_bps[link]
        for name, values in zip(_FIELDS, (found.V, U, found.B), strict=False):
            copy_corner(values[link], fields[f"{side}_{name}"][index])
    return fields


def copy_corner(source: Array, target: Array) -> None:
    """Copy the entries that two arrays share, when each has its own padding."""
    shared = tuple(map(slice, np.minimum(source.shape, target.shape)))
    target[shared] = source[shared]


def checked_design(name: str, design: Any, channels: Channels) -> Design:
    """The design with its matrices as arrays, which must be finite and fit the channels.

    The matrices may differ in their numbers of streams, as when a reader replaces the precoders.
    """
    if not isinstance(design, Design):
        raise ValueError(f"{name} must be a Design, got a {type(design).__name__}.")
    K, J, M0, N0, M, N, _ = channels.sizes.values()
    arrays: dict[str, Any] = {}
    for side, count, rx, tx in (("uplink", K, N0, M), ("downlink", J, N, M0)):
        for kind, rows in zip(_FIELDS, (tx, rx, None), strict=False):
            field, shape = f"{side}_{kind}", (count, rows or "streams", "streams")
            arrays[field] = check.matrices(f"{name}.{field}", getattr(design, field), *shape)
    return replace(design, **arrays)


def transceivers_of(design: Design, channels: Channels, cell: ScaledCell) -> Transceivers:
    """Undo :func:`per_user_fields`. What a design has on antennas that do not exist is dropped."""
    problem = cell.problem
    links, _, N, M = problem.channels.shape
    fields = [f"{side}_{name}" for side in ("uplink", "downlink") for name in _FIELDS[:3]]
    d = max(getattr(design, field).shape[-1] for field in fields)
    V, U = np.zeros((links, M, d), complex), np.zeros((links, N, d), complex)
    B = np.tile(np.eye(d, dtype=complex), (links, 1, 1))
    for link, user in enumerate(cell.users):
        side, index = _place(user, len(channels.uplink))
        rows = problem.tx_antennas[problem.node[link]], problem.rx_antennas[link], d
        for name, out, count in zip(_FIELDS, (V, U, B), rows, strict=False):
            copy_corner(getattr(design, f"{side}_{name}")[index], out[link, :count])
    return Transceivers(V, U @ B * np.sqrt(cell.noise_w)[:, None, None], B)


def verdict(
    status: str,
    users: Array,
    uplink_users: int,
    rates_bps: Array,
    targets_bps: Array,
    impossible: Array,
) -> str:
    """Why a design fails, given the `users` who fall short and those with `impossible` rates."""
    short = shortfalls(users, uplink_users, rates_bps, targets_bps)
    if len(impossible):
        names = user_names(impossible, uplink_users)
        reason = f"the target is out of reach for {names}, even with no interference between users"
        return f"{status.capitalize()}: {reason}. The closest attempt guarantees {short}."
    return f"{status.capitalize()}. The closest attempt guarantees {short}."


def feasible_message(interference_w: float) -> str:
    """The verdict on a design that passes."""
    return (
        "Feasible. Every rate is guaranteed, and the radar receives at most "
        f"{interference_w:.3g} W."
    )


def shortfalls(
    users: Array, uplink_users: int, rates_bps: Array, targets_bps: Array, verb: str = ""
) -> str:
    """The `users` with their rates, as in "uplink user 1 gets 3 Mbit/s of 5 Mbit/s"."""
    return _listing(
        [
            f"{_name(user, uplink_users)}{verb} {_rate(rate)} of {_rate(target)}"
            for user, rate, target in zip(users, rates_bps, targets_bps, strict=True)
        ]
    )


def user_names(users: Array, uplink_users: int) -> str:
    """The `users` in words, as in "uplink user 1 and downlink user 2"."""
    return _listing([_name(user, uplink_users) for user in users])


def _place(user: int, uplink_users: int) -> tuple[str, int]:
    return ("uplink", user) if user < uplink_users else ("downlink", user - uplink_users)


def _name(user: int, uplink_users: int) -> str:
    side, index = _place(user, uplink_users)
    return f"{side} user {index + 1}"


def _rate(bps: float) -> str:
    step = int(np.clip(np.log10(max(bps, 1)) // 3, 0, 3))
    return f"{bps / 1e3**step:.4g} {('', 'k', 'M', 'G')[step]}bit/s"


def _listing(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
