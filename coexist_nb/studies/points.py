"""From a grid or a list of points to checked scenarios."""

import dataclasses
import difflib
import itertools
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ..scenario import Scenario

Points = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]

MAX_SOLVES = 10_000_000


def expand(
    scenario: Scenario, points: Points | None, draws: int, users: Collection[tuple[int, int]] = ()
) -> tuple[list[str], list[Scenario]]:
    """The swept fields, and the scenario at each point. Given channels bring their own `users`."""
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
    known = [field.name for field in dataclasses.fields(Scenario)]
    if unknown := [name for name in fields if name not in known]:
        choices = difflib.get_close_matches(str(unknown[0]), known) or known
        raise ValueError(f"{unknown[0]!r} is not a field of Scenario. Try {', '.join(choices)}.")
    scenarios = [scenario.replace(**change) for change in changes]
    for point in scenarios:
        for counts in users or [(point.uplink_users, point.downlink_users)]:
            point.required_rates_bps(*counts)
    return fields, scenarios


def _listed(name: str, values: Any) -> list[Any]:
    single = isinstance(values, str | bytes) or getattr(values, "ndim", 1) == 0
    many = isinstance(values, Iterable) and not single
    if listed := list(itertools.islice(values, MAX_SOLVES + 1)) if many else []:
        return listed
    raise ValueError(f"{name} must be a list of at least one value to sweep, got {values!r}.")
