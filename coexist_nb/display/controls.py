"""What the reader can move in an explorer."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np


class Slider:
    """A slider over numbers.

    Args:
        label: The quantity's name.
        values: The positions that the built book precomputes.
        unit: Shown after the value.
        value: The starting position, one of `values`. By default the first.
        live: Further positions, offered only when a kernel is running.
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

        def options(numbers: Iterable[float]) -> dict[str, Any]:
            texts = {_number_text(v) + suffix: v for v in map(_tidy, numbers)}
            return dict(sorted(texts.items(), key=lambda option: option[1]))

        self.label = label
        self.options = options(values)
        self.live_options = options([*live, *self.options.values()])
        self.start = _start(label, self.options, None if value is None else _tidy(value))


class Choice:
    """A row of buttons, of which one is pressed.

    Args:
        label: What is being chosen.
        options: Names, or a mapping from names to the values that the view receives.
        value: The starting value. By default the first.
        live: Further options, offered only when a kernel is running.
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
        self.options = _named(options)
        self.live_options = self.options | _named(live)
        self.start = _start(label, self.options, value)


Control = Slider | Choice


def _named(options: Iterable[Any] | Mapping[str, Any]) -> dict[str, Any]:
    return dict(options) if isinstance(options, Mapping) else {str(v): v for v in options}


def _start(label: str, options: dict[str, Any], value: Any) -> str:
    """The name of the option that a control starts at."""
    if len(options) < 2:
        raise ValueError(f"{label!r} needs at least two values, got {list(options.values())}.")
    for name, option in options.items():
        if value is None or option == value:
            return name
    raise ValueError(f"{label!r} starts at {value!r}, but must be in {list(options.values())}.")


def _tidy(number: float) -> float:
    """A Python number, without the rounding noise of `arange` and `linspace`."""
    return int(number) if isinstance(number, int | np.integer) else float(f"{number:.12g}") + 0.0


def _number_text(number: float) -> str:
    digits, _, exponent = f"{number:.5g}".partition("e")
    if exponent:
        power = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        digits = f"10{power}" if digits == "1" else f"{digits}×10{power}"
    return digits.replace("-", "−")
