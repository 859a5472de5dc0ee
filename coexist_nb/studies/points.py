"""From a grid or a list of points to checked scenarios, and options for the swept function."""

import dataclasses
import difflib
import itertools
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from ..scenario import Scenario

Points = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]

MAX_SOLVES = 10_000_000
_FIELDS = [field.name for field in dataclasses.fields(Scenario)]
#: The table's own columns, which a swept key would overwrite.
_COLUMNS = ("seed", "set", "drawn", "error")


class Point(NamedTuple):
    """What one point of a sweep sets."""

    scenario: Scenario
    options: dict[str, Any]  #: its keys that are no field of the scenario

    def value_of(self, key: str, defaults: Mapping[str, Any]) -> Any:
        """The value of a swept key. An option that this point leaves out has its default."""
        if key in _FIELDS:
            return getattr(self.scenario, key)
        return self.options.get(key, defaults.get(key))


def expand(
    scenario: Scenario,
    points: Points | None,
    draws: int,
    users: Collection[tuple[int, int]],
    keywords: Collection[str],
) -> tuple[list[str], list[Point]]:
    """The swept keys, and each point.

    Given channels bring their own `users`. `keywords` are the keys of `arguments.keyword_defaults`.
    """
    changes: Iterable[Mapping[str, Any]]
    if points is None or isinstance(points, Mapping):
        axes = {name: _listed(name, values) for name, values in (points or {}).items()}
        count, fields = math.prod(map(len, axes.values())), list(axes)
        changes = (dict(zip(axes, at, strict=True)) for at in itertools.product(*axes.values()))
    else:
        changes = listed = _listed("points", points)
        if wrong := [point for point in listed if not isinstance(point, Mapping)]:
            raise ValueError(f"points must hold dicts of Scenario fields, got {wrong[0]!r}.")
        count, fields = len(listed), list(dict.fromkeys(itertools.chain(*listed)))
    if count * draws > MAX_SOLVES:
        raise ValueError(
            f"{count:,} points of {draws:,} draws are more than the limit of {MAX_SOLVES:,} in all."
        )
    for key in fields:
        _check_key(key, keywords)
    expanded = [
        Point(
            scenario.replace(**{key: value for key, value in change.items() if key in _FIELDS}),
            {key: value for key, value in change.items() if key not in _FIELDS},
        )
        for change in changes
    ]
    for at, _ in expanded:
        for counts in users or [(at.uplink_users, at.downlink_users)]:
            at.required_rates_bps(*counts)
    return fields, expanded


def _check_key(key: Any, keywords: Collection[str]) -> None:
    if key in _COLUMNS:
        raise ValueError(f"{key!r} cannot be swept, since the table has its own column {key!r}.")
    known = [*_FIELDS, *(name for name in keywords if name not in ("**", *_COLUMNS))]
    if key not in known and not (isinstance(key, str) and "**" in keywords):
        choices = difflib.get_close_matches(str(key), known) or known
        raise ValueError(
            f"{key!r} is not a field of Scenario. Try {', '.join(choices)}. A key may also name a "
            "parameter of the function that is swept."
        )


def _listed(name: str, values: Any) -> list[Any]:
    single = isinstance(values, str | bytes) or getattr(values, "ndim", 1) == 0
    many = isinstance(values, Iterable) and not single
    if listed := list(itertools.islice(values, MAX_SOLVES + 1)) if many else []:
        return listed
    raise ValueError(f"{name} must be a list of at least one value to sweep, got {values!r}.")
