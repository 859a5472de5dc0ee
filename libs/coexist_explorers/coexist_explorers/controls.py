"""What the reader can move in an explorer."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

#: Numbers that agree to this many digits differ only by the rounding noise of `arange`.
_TRUSTED_DIGITS = 14


class Slider:
    """A slider over numbers.

    Labels have five significant digits, or as many more as tell the positions apart. Floats that
    agree to 14 digits are one position.

    Args:
        label: The quantity's name.
        values: The positions that the built book precomputes.
        unit: Shown after the value.
        value: The starting position, one of `values`. By default the first.
        live: Further positions, offered wherever the view runs live.
    """

    def __init__(
        self,
        label: str,
        values: Iterable[float],
        *,
        unit: str = "",
        value: float | None = None,
        live: Iterable[float] = (),
    ) -> None:
        suffix = unit if unit in ("", "°") else f" {unit}"
        values, live = list(values), list(live)
        digits = _digits_to_keep(values + live)
        numbers, built = _positions(values + live, digits), set(_positions(values, digits))
        self.label = label
        self.live_options = {text + suffix: number for text, number in _labelled(numbers).items()}
        self.options = {text: v for text, v in self.live_options.items() if v in built}
        self.start = _start(label, self.options, None if value is None else _tidy(value, digits))


class Choice:
    """A row of buttons, of which one is pressed.

    Different values that have one name are numbered, as in "name" and "name (2)".

    Args:
        label: What is being chosen.
        options: Names, or a mapping from names to the values that the view receives.
        value: The starting value. By default the first.
        live: Further options, offered wherever the view runs live.
    """

    def __init__(
        self,
        label: str,
        options: Iterable[Any] | Mapping[str, Any],
        *,
        value: Any = None,
        live: Iterable[Any] | Mapping[str, Any] = (),
    ) -> None:
        self.label = label
        self.options = _extended({}, options)
        self.live_options = _extended(self.options, live)
        self.start = _start(label, self.options, value)


Control = Slider | Choice


def _extended(named: dict[str, Any], more: Iterable[Any] | Mapping[str, Any]) -> dict[str, Any]:
    """`named` and `more` together, with a name of its own for each different value."""
    named = dict(named)
    for name, value in more.items() if isinstance(more, Mapping) else ((str(v), v) for v in more):
        free, count = name, 1
        while free in named and not _same(named[free], value):
            count += 1
            free = f"{name} ({count})"
        named[free] = value
    return named


def _same(one: Any, other: Any) -> bool:
    try:
        return one is other or bool(one == other)
    except ValueError:  # Arrays, and whatever holds them, compare entry by entry.
        return np.array_equal(one, other)


def _start(label: str, options: dict[str, Any], value: Any) -> str:
    """The name of the option that a control starts at."""
    if len(options) < 2:
        raise ValueError(f"{label!r} needs at least two values, got {list(options.values())}.")
    for name, option in options.items():
        if value is None or _same(option, value):
            return name
    raise ValueError(f"{label!r} starts at {value!r}, but must be in {list(options.values())}.")


def _tidy(number: float, digits: int) -> float:
    """A Python number, without the rounding noise of `arange` and `linspace`."""
    whole = isinstance(number, int | np.integer)
    return int(number) if whole else float(f"{number:.{digits}g}") + 0.0


def _positions(numbers: list[float], digits: int) -> list[float]:
    return sorted({_tidy(number, digits) for number in numbers})


def _digits_to_keep(numbers: list[float]) -> int:
    """Twelve, which removes all the noise, unless that would merge different numbers."""
    merges = len(_positions(numbers, 12)) < len(_positions(numbers, _TRUSTED_DIGITS))
    return _TRUSTED_DIGITS if merges else 12


def _labelled(numbers: list[float]) -> dict[str, float]:
    """Each number by its label, with the fewest digits that give no two the same one."""
    for precision in range(5, _TRUSTED_DIGITS + 1):
        labelled = {_number_text(number, precision): number for number in numbers}
        if len(labelled) == len(numbers):
            return labelled
    return {str(number).replace("-", "−"): number for number in numbers}


def _number_text(number: float, precision: int) -> str:
    digits, _, exponent = f"{number:.{precision}g}".partition("e")
    if exponent:
        power = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        digits = f"10{power}" if digits == "1" else f"{digits}×10{power}"
    return digits.replace("-", "−")
