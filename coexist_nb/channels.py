"""The eight channel arrays that a design is made for."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .common import Array, check

#: The axes of each field, in the letters of :class:`Channels`.
AXES: dict[str, tuple[str, ...]] = {
    "uplink": ("K", "N0", "M"),
    "downlink": ("J", "N", "M0"),
    "self_interference": ("N0", "M0"),
    "cross": ("J", "K", "N", "M"),
    "uplink_to_radar": ("K", "R", "M"),
    "bs_to_radar": ("R", "M0"),
    "radar_to_bs": ("N0", "R"),
    "radar_to_downlink": ("J", "N", "R"),
}
#: The letter for the antennas of each kind of user.
ANTENNAS_OF = {"K": "M", "J": "N"}
LARGEST_GAIN = 1e30


class _Origin:
    """Keeps `drawn` out of ``vars(channels)``, which readers use as the eight arrays."""

    __slots__ = ("_drawn",)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_drawn": getattr(self, "_drawn", ())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True, eq=False)
class Channels(_Origin):
    """Estimates of every channel, as complex amplitude gains with path loss included.

    There are K uplink users with M antennas and J downlink users with N antennas. Either count may
    be 0. The base station sends on M0 antennas and receives on N0, and the radar has R. A user with
    fewer antennas than the others has zeros for the last ones, in all of its arrays. The arrays are
    copied, and the copies are read-only.

    Attributes:
        uplink: (K, N0, M), from each uplink user to the base station.
        downlink: (J, N, M0), from the base station to each downlink user.
        self_interference: (N0, M0), from the base station to itself.
        cross: (J, K, N, M), from uplink to downlink users, before `Scenario.cci_factor`.
        uplink_to_radar: (K, R, M).
        bs_to_radar: (R, M0).
        radar_to_bs: (N0, R).
        radar_to_downlink: (J, N, R).
    """

    uplink: Array
    downlink: Array
    self_interference: Array
    cross: Array
    uplink_to_radar: Array
    bs_to_radar: Array
    radar_to_bs: Array
    radar_to_downlink: Array

    def __post_init__(self) -> None:
        arrays = {name: checked_gains(name, getattr(self, name)) for name in AXES}
        sizes_of(arrays)
        vars(self).update(arrays)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Channels) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in AXES
        )

    def __hash__(self) -> int:
        return hash(tuple((getattr(self, name) + 0).tobytes() for name in AXES))

    def __repr__(self) -> str:
        sizes = ", ".join(f"{axis}={size}" for axis, size in self.sizes.items())
        return f"Channels({sizes}{f', drawn={self.drawn}' if self.drawn else ''})"

    @property
    def drawn(self) -> tuple[str, ...]:
        """The arrays that were drawn at random to complete those that a reader brought."""
        return getattr(self, "_drawn", ())

    @property
    def sizes(self) -> dict[str, int]:
        """The numbers K, J, M0, N0, M, N and R, by letter."""
        (k, n0, m), (j, n, m0) = self.uplink.shape, self.downlink.shape
        return {"K": k, "J": j, "M0": m0, "N0": n0, "M": m, "N": n, "R": len(self.bs_to_radar)}

    @property
    def radar_to_cell(self) -> Array:
        """W, of shape (N0 + J·N, R): the radar's channels to all the cell's receivers, stacked."""
        return np.concatenate([self.radar_to_bs, *self.radar_to_downlink])

    def replace(self, **changes: Any) -> Channels:
        """A copy with some arrays changed."""
        return marked_as_drawn(dataclasses.replace(self, **changes), {*self.drawn} - {*changes})

    def with_gains_db(self, **gains_db: float) -> Channels:
        """A copy with some fields scaled in power, as in ``with_gains_db(cross=-20)``."""
        for name in gains_db.keys() - AXES.keys():
            raise ValueError(f"{name!r} is not a channel. Choose from {', '.join(AXES)}.")
        for name, db in gains_db.items():
            if not isinstance(db, Real) or not float(db) <= 600:
                raise ValueError(f"The gain for {name} must be a number up to 600 dB, got {db!r}.")
        scaled = {name: getattr(self, name) * 10 ** (db / 20) for name, db in gains_db.items()}
        return marked_as_drawn(self.replace(**scaled), self.drawn)


def marked_as_drawn(channels: Channels, names: Collection[str]) -> Channels:
    """Set `drawn` on channels that were just made."""
    object.__setattr__(channels, "_drawn", tuple(name for name in AXES if name in names))
    return channels


def listed_sets(sets: Any, most: int, error: type[Exception] = ValueError) -> list[Channels]:
    """The argument `channels` as a list, which must have from one to `most` sets."""
    listed = list(itertools.islice(sets, most + 1)) if isinstance(sets, Iterable) else [sets]
    for each in listed:
        if not isinstance(each, Channels):
            kind = type(sets).__name__ + (f" of {type(each).__name__}" if each is not sets else "")
            raise error(f"channels must be a Channels or a list of them, got a {kind}.")
    if not 0 < len(listed) <= most:
        got = "more" if listed else "none"
        raise ValueError(f"channels must hold from 1 to {most:,} sets, got {got}.")
    return listed


def sizes_of(arrays: Mapping[str, Array]) -> dict[str, int]:
    """The sizes, by letter, that some of the eight arrays have. They must agree."""
    seen: dict[str, tuple[int, str]] = {}
    for name, array in arrays.items():
        if array.ndim != len(AXES[name]):
            raise _wrong_shape(name, array)
        for axis, size in zip(AXES[name], array.shape, strict=True):
            known, source = seen.setdefault(axis, (size, name))
            if size != known:
                raise _wrong_shape(name, array, f", and {source} has {axis} = {known}")
            if size == 0 and axis not in ("K", "J"):
                raise _wrong_shape(name, array, f" with at least one antenna on {axis}")
    return {axis: size for axis, (size, _) in seen.items()}


def _wrong_shape(name: str, array: Array, detail: str = "") -> ValueError:
    axes = ", ".join(AXES[name])
    return ValueError(f"{name} has shape {array.shape}, but needs the axes ({axes}){detail}.")


def error_radius(estimate: Array, relative_error: float) -> Array:
    """Frobenius radius of the error ball around each matrix in `estimate` (..., rows, columns).

    It is `relative_error` (δ or θ) times the RMS entry of that matrix.
    """
    return relative_error * np.sqrt(np.mean(np.abs(estimate) ** 2, axis=(-2, -1)))


def present_antennas(arrays: Mapping[str, Array], users: str) -> Array:
    """True for each antenna that exists: (K, M) for the "K" users, or (J, N) for the "J" users.

    A user with fewer than the others is padded with zeros. So its last antennas are absent if they
    are zero in all of `arrays`, of which at least one must have these users.
    """
    used: Any = False
    for name in _with_users(arrays, users):
        used = used | arrays[name].any(axis=_other_axes(name, users))
    places = np.arange(used.shape[1])
    return places <= (used * places).max(axis=1, keepdims=True)


def present_entries(
    arrays: Mapping[str, Array], known: Mapping[str, Array] | None = None
) -> dict[str, Array]:
    """For each of `arrays`, one of its shape that is True between antennas that exist.

    The `known` arrays show which do. By default they are `arrays` themselves.
    """
    known = arrays if known is None else known
    present = {name: np.ones(arrays[name].shape, bool) for name in AXES if name in arrays}
    for users in ANTENNAS_OF:
        if _with_users(known, users):
            antennas = present_antennas(known, users)
            for name in _with_users(arrays, users):
                present[name] &= np.expand_dims(antennas, _other_axes(name, users))
    return present


def _with_users(arrays: Mapping[str, Array], users: str) -> list[str]:
    return [name for name, axes in AXES.items() if name in arrays and users in axes]


def _other_axes(name: str, users: str) -> tuple[int, ...]:
    """An array's axes, but for those of these users and of their antennas."""
    return tuple(i for i, axis in enumerate(AXES[name]) if axis not in (users, ANTENNAS_OF[users]))


def checked_gains(name: str, value: Any) -> Array:
    """A read-only complex copy of `value`, which must hold finite numbers."""
    array = check.complex_copy(name, value)
    good = np.abs(array) <= LARGEST_GAIN
    if not good.all():
        where = tuple(np.argwhere(~good)[0].tolist())
        raise ValueError(
            f"{name}{list(where)} is {array[where]}, but every gain must be finite (no NaN or "
            f"infinity) and at most {LARGEST_GAIN:g} in size."
        )
    array.flags.writeable = False
    return array
