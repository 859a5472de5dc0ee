"""Every check that can refuse a sweep before any work is done."""

import inspect
import itertools
import os
from collections.abc import Iterable
from numbers import Integral
from typing import Any

from ..channels import Channels, listed_sets
from ..design.options import Options
from ..design.radar_side import WatchedAngles
from ..propagation import DRAWING_FIELDS, draw_channels
from ..scenario import Scenario
from .points import MAX_SOLVES, Point

DRAWS = 100  #: by default
_MOST_TRIED = 10


def check_kinds(scenario: Any, draws: Any, workers: Any, client: Any, cache: Any) -> None:
    """Refuse an argument of the wrong kind."""

    def counts(value: Any) -> bool:
        return isinstance(value, Integral) and not isinstance(value, bool) and int(value) > 0

    is_path = isinstance(cache, str | os.PathLike | None)
    for name, value, good, allowed in (
        ("scenario", scenario, isinstance(scenario, Scenario), "a Scenario"),
        ("draws", draws, counts(draws), "a whole number, 1 or more"),
        ("workers", workers, counts(workers) or workers == -1, "a whole number from 1, or -1"),
        ("client", client, client is None or hasattr(client, "scheduler_info"), "a Dask Client"),
        ("cache", cache, is_path, "the path of a folder, or None"),
    ):
        if not good:
            raise ValueError(f"{name} must be {allowed}, got {value!r}.")


def keyword_defaults(measure: Any) -> dict[str, Any]:
    """What `measure` takes by name after the channels and the scenario, with any defaults.

    The key "**" is there if it takes any name.
    """
    try:
        signature = inspect.signature(measure)
        taken = signature.bind_partial("channels", "scenario").arguments
    except TypeError as error:
        raise _cannot_call(measure, (), error) from None
    return {
        "**" if each.kind is each.VAR_KEYWORD else name: (
            None if each.default is each.empty else each.default
        )
        for name, each in signature.parameters.items()
        if name not in taken and each.kind not in (each.POSITIONAL_ONLY, each.VAR_POSITIONAL)
    }


def check_calls(measure: Any, points: list[Point]) -> None:
    """Refuse a function that cannot take the options of some point."""
    signature = inspect.signature(measure)
    seed = {"seed": 0} if "seed" in signature.parameters else {}
    for names in dict.fromkeys(tuple(point.options) for point in points):
        if "seed" in names:
            raise ValueError("seed cannot be set: every point uses the seeds 0 to draws - 1.")
        try:
            signature.bind("channels", "scenario", **dict.fromkeys(names), **seed)
        except TypeError as error:
            raise _cannot_call(measure, names, error) from None


def _cannot_call(measure: Any, names: Iterable[str], error: TypeError) -> ValueError:
    call = ", ".join(["channels", "scenario", *(f"{name}=..." for name in names)])
    return ValueError(
        f"sweep cannot call {getattr(measure, '__name__', 'measure')}({call}): {error}."
    )


def check_some_point_runs(points: list[Point], sets: list[Channels]) -> None:
    """Refuse any bad option, and raise the first point's refusal if no point can be designed."""
    checked = [(point.scenario, Options(**point.options)) for point in points]
    refusal = None
    # One set of each size, and a few more in case the refusal turns on a set's values.
    trials = [*{repr(each): each for each in reversed(sets)}.values(), *sets[1:_MOST_TRIED]]
    for (scenario, options), index in itertools.product(checked, range(len(trials) or 1)):
        try:
            channels = trials[index] if sets else draw_channels(scenario)
            options.scaled(channels, scenario)
            if options.objective == "detection":
                WatchedAngles(channels, scenario, options.sector_deg, options.radar_precoder)
            return
        except ValueError as error:
            refusal = refusal or error
    raise ValueError(str(refusal))


def checked_sets(channels: Any, draws: int) -> list[Channels]:
    """The reader's own channels, as a list."""
    sets = listed_sets(channels, MAX_SOLVES)
    if draws not in (DRAWS, len(sets)):
        raise ValueError(
            f"draws={draws} has no effect with channels, since each of the {len(sets):,} sets is "
            f"run. Leave it out, and pass channels=sets[:{draws}] to run fewer."
        )
    return sets


def check_fields_matter(fields: list[str]) -> None:
    """Refuse to sweep, over given channels, a field that only shapes a draw."""
    for field in sorted(DRAWING_FIELDS.intersection(fields)):
        raise ValueError(
            f"{field} matters only when channels are drawn, so sweeping it would give the same "
            "rows at every point. Change the sets themselves, as with Channels.with_gains_db."
        )
