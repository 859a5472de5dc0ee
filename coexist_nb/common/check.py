"""Checks of arguments, each of which names the argument, its value and what is allowed."""

import math
import reprlib
from numbers import Integral
from typing import Any

import numpy as np

from . import Array

#: The most complex numbers that one result may take (1 GiB).
MOST_NUMBERS = 2**26
#: About how many copies of its largest array a factorisation or a checked copy holds at once.
COPIES = 4
#: No entry of a radar's precoder may be larger. Those of a projector are at most 1.
_LARGEST_PRECODER_ENTRY = 1e6


def fits(what: str, numbers: int) -> None:
    """Refuse `what` before the memory for its complex `numbers` is taken."""
    if numbers > MOST_NUMBERS:
        raise ValueError(
            f"{what} would take {numbers / 2**26:,.1f} GiB of memory, and the limit is "
            f"{MOST_NUMBERS / 2**26:g} GiB. Use smaller sizes."
        )


def whole(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """`value` as an int from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        allowed = f"{low} or more" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be a whole number, {allowed}, got {value!r}.")
    return int(value)


def reals(name: str, value: Any, low: float, high: float) -> Array:
    """`value` as an array of floats from `low` to `high`."""
    array = _numbers(name, value, "iuf", "real numbers").astype(float)
    bad = array[~((low <= array) & (array <= high))]
    if bad.size:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, got {bad[0]}.")
    return array


def real(name: str, value: Any, low: float, high: float) -> float:
    """`value` as one float from `low` to `high`."""
    array = reals(name, value, low, high)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, got shape {array.shape}.")
    return float(array)


def complex_copy(name: str, value: Any) -> Array:
    """A complex copy of `value`, which must hold numbers."""
    array = _numbers(name, value, "iufc", "numbers")
    fits(f"{name}, of shape {array.shape},", array.size)
    return np.array(array, dtype=complex, order="C")


def matrices(name: str, value: Any, *shape: int | str) -> Array:
    """A finite complex copy of `value`.

    A word in `shape` allows any size on that axis, and a leading ``"..."`` allows more axes.
    """
    array = complex_copy(name, value)
    wanted = shape[1:] if shape[0] == "..." else shape
    found = array.shape[-len(wanted) :] if shape[0] == "..." else array.shape
    if len(found) != len(wanted) or any(
        not isinstance(want, str) and want != size for want, size in zip(wanted, found, strict=True)
    ):
        raise ValueError(
            f"{name} has shape {array.shape}, but needs ({', '.join(map(str, shape))})."
        )
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, got {array[~np.isfinite(array)][0]}.")
    return array


def radar_precoder(name: str, value: Any, antennas: int | None = None) -> Array:
    """A complex copy of the radar's precoder F (R, R), for any R unless `antennas` gives it."""
    F = matrices(name, value, antennas or "R", antennas or "R")
    if F.shape[0] != F.shape[1] or not F.size:
        raise ValueError(f"{name} has shape {F.shape}, but needs (R, R) with R at least 1.")
    if (largest := np.abs(F).max()) > _LARGEST_PRECODER_ENTRY:
        raise ValueError(
            f"{name} has an entry of size {largest:.3g}, and the most is "
            f"{_LARGEST_PRECODER_ENTRY:g}. Set the radar's power with radar_power_dbw."
        )
    return F


def count(name: str, value: Any, numbers_each: int) -> int:
    """A number of random draws that fits in memory, when each draw holds `numbers_each` numbers."""
    fits(f"Even one of the {name}", numbers_each)
    return whole(name, value, 1, MOST_NUMBERS // max(numbers_each, 1))


def generator(seed: Any) -> np.random.Generator:
    """The random generator for a seed."""
    return np.random.default_rng(whole("seed", seed, 0))


def _numbers(name: str, value: Any, kinds: str, what: str) -> Array:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(
            f"{name} must be a rectangular array, got {reprlib.repr(value)}."
        ) from None
    if array.dtype.kind not in kinds:
        raise ValueError(f"{name} must hold {what}, got {reprlib.repr(value)}.")
    return array
