"""What a reader says about a channel file, checked before the file is opened."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple, Self

from coexist_arrays.axes.layouts import FIRST, LAST
from coexist_arrays.axes.letters import Order, Sizes, parse
from coexist_arrays.finding.names import Name

from ..channels import AXES
from ..common import check
from ..scenario import Scenario


class Request(NamedTuple):
    """The options of :func:`.load_channels`."""

    variables: dict[str, Name]
    orders: dict[str, Order]
    user_axis: str | None
    sizes: Sizes
    struct: str | None
    draw_missing: Scenario | None
    seed: int

    @classmethod
    def checked(
        cls,
        variables: Any,
        axes: Any,
        user_axis: Any,
        users: Any,
        struct: Any,
        draw_missing: Any,
        seed: Any,
    ) -> Self:
        """Refuse an option of the wrong kind, by name."""
        for option, value, good, allowed in (
            ("user_axis", user_axis, user_axis in (FIRST, LAST), "'first', 'last' or None"),
            ("users", users, _is_users(users), "two whole numbers (K, J), 0 or more"),
            ("struct", struct, isinstance(struct, str), "the name of a struct"),
            ("draw_missing", draw_missing, isinstance(draw_missing, Scenario), "a Scenario"),
        ):
            if value is not None and not good:
                raise ValueError(f"{option} must be {allowed}, got {value!r}.")
        axes = dict.fromkeys(AXES, axes) if isinstance(axes, str) else axes
        return cls(
            {key: _name(key, name) for key, name in _by_field("variables", variables).items()},
            {
                key: parse(key, text, users_last=user_axis == LAST)
                for key, text in _by_field("axes", axes).items()
            },
            user_axis,
            {} if users is None else {"K": int(users[0]), "J": int(users[1])},
            struct,
            draw_missing,
            check.whole("seed", seed, 0),
        )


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
