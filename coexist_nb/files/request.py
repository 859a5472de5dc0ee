"""What a reader says about a channel file, checked before the file is opened."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from coexist_arrays import Name
from coexist_arrays.axes import Schema

from ..channels import AXES
from ..common import check
from ..scenario import Scenario

#: The downlink users receive, so their antennas are rows. Those of the uplink users are columns.
SCHEMA = Schema(AXES, down="J", across="K")


class Request:
    """The options of :func:`.load_channels`. One of the wrong kind is refused by name."""

    def __init__(
        self, names: Any, axes: Any, user_axis: Any, users: Any, struct: Any, draw: Any, seed: Any
    ) -> None:
        for option, value, good, allowed in (
            ("user_axis", user_axis, user_axis in ("first", "last"), "'first', 'last' or None"),
            ("users", users, _is_users(users), "two whole numbers (K, J), 0 or more"),
            ("struct", struct, isinstance(struct, str), "the name of a struct"),
            ("draw_missing", draw, isinstance(draw, Scenario), "a Scenario"),
        ):
            if value is not None and not good:
                raise ValueError(f"{option} must be {allowed}, got {value!r}.")
        self.variables = {k: _name(k, name) for k, name in _by_field("variables", names).items()}
        axes = _by_field("axes", dict.fromkeys(AXES, axes) if isinstance(axes, str) else axes)
        self.orders = {key: _order(key, text, user_axis == "last") for key, text in axes.items()}
        self.user_axis: str | None = user_axis
        self.sizes = {} if users is None else {"K": int(users[0]), "J": int(users[1])}
        self.struct: str | None = struct
        self.draw_missing: Scenario | None = draw
        self.seed = check.whole("seed", seed, 0)


def _is_users(users: Any) -> bool:
    pair = isinstance(users, tuple | list) and len(users) == 2
    return pair and all(isinstance(count, Integral) and int(count) >= 0 for count in users)


def _by_field(option: str, value: Any) -> Mapping[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise ValueError(f"{option} must be a dict whose keys are channels, got {value!r}.")
    for key in value or {}:
        if key not in AXES:
            raise ValueError(
                f"{option} has the key {key!r}, which is not a channel. Choose from "
                f"{', '.join(AXES)}."
            )
    return value or {}


def _name(key: str, name: Any) -> Name:
    def is_name(text: Any) -> bool:
        return isinstance(text, str) and bool(re.search(r"[^\W_]", text))

    if is_name(name):
        return name
    if isinstance(name, tuple | list) and len(name) == 2:
        if is_name(name[0]) and (name[1] is None or is_name(name[1])):
            return name[0], name[1]
    raise ValueError(
        f"variables[{key!r}] must be a variable's name, or the names of its real and its imaginary "
        f"part, got {name!r}."
    )


def _order(key: str, text: Any, users_last: bool) -> tuple[str, ...]:
    if isinstance(text, str) and (order := SCHEMA[key].parse(text, users_last)):
        return order
    raise ValueError(
        f"axes[{key!r}] must be letters with spaces between them, such as "
        f"{' '.join(AXES[key])!r}, got {text!r}. Use each of those at most once, S for sets, C "
        "for the real and imaginary parts, and 1 for an axis of length 1."
    )
