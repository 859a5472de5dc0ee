"""Every check that can refuse a sweep before any work is done."""

import inspect
import itertools
import os
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from ..channels import Channels, listed_sets
from ..design.options import Options
from ..design.radar_side import WatchedAngles
from ..propagation import DRAWING_FIELDS, draw_channels
from ..scenario import Scenario
from .points import MAX_SOLVES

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


def check_call(measure: Any, options: Mapping[str, Any]) -> bool:
    """Refuse a function that cannot take the arguments, and say whether it wants the seed."""
    if "seed" in options:
        raise ValueError("seed cannot be set: every point uses the seeds 0 to draws - 1.")
    try:
        signature = inspect.signature(measure)
        takes_seed = "seed" in signature.parameters
        signature.bind("channels", "scenario", **options, **({"seed": 0} if takes_seed else {}))
    except TypeError as error:
        call = ", ".join(["channels", "scenario", *(f"{name}=..." for name in options)])
        name = getattr(measure, "__name__", "measure")
        raise ValueError(f"sweep cannot call {name}({call}): {error}.") from None
    return takes_seed


def check_some_point_runs(
    scenarios: list[Scenario], sets: list[Channels], options: Options
) -> None:
    """Raise the first point's refusal if the method, its solver or the objective takes none."""
    refusal = None
    # One set of each size, and a few more in case the refusal turns on a set's values.
    trials = [*{repr(each): each for each in reversed(sets)}.values(), *sets[1:_MOST_TRIED]]
    for scenario, index in itertools.product(scenarios, range(len(trials) or 1)):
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
