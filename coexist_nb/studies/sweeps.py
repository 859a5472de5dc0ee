"""A measurement at many points and over many channel draws, as one table."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable, Iterable
from contextlib import closing
from typing import TYPE_CHECKING, Any

from ..channels import Channels
from ..design.codesign import codesign
from ..design.transceivers import design_transceivers
from ..scenario import Scenario
from . import arguments
from .cache import Cache
from .environment import edited_since_import
from .measurements import FAILED
from .points import Point, Points, expand

if TYPE_CHECKING:
    import pandas as pd

    from .draws import Outcome


def sweep(
    scenario: Scenario,
    points: Points | None = None,
    *,
    draws: int = arguments.DRAWS,
    channels: Channels | Iterable[Channels] | None = None,
    measure: Callable[..., Any] | None = None,
    workers: int = -1,
    cache: str | os.PathLike[str] | None = None,
    progress: bool = True,
    client: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Make a design, or any other measurement, for many scenarios and channel draws.

    Every point uses the seeds 0 to `draws` - 1, so points are compared on the same draws. The table
    is the same for any number of workers. A draw that fails is recorded, with a warning at the end,
    and the others go on.

    Args:
        scenario: Gives every field that is not swept.
        points: A dict of lists, such as ``{"rate_bps": [1e6, 1e7], "csi_error": [0, 0.1]}``, for
            every combination. Or a list of dicts, one for each point, for fields that move
            together. By default the only point is `scenario`. A key that is no field of
            :class:`.Scenario` goes to the function that is swept, in place of any option of that
            name. So ``{"method": ["joint", "sdp"]}`` compares two methods, and
            ``{"scheme": ["mine", "paper"]}`` suits a `measure` that takes `scheme`.
        draws: Channel draws at each point.
        channels: Sets of your own, such as those of :func:`.load_channel_sets`, in place of the
            draws. Each is designed on its own at every point. The fields that only shape a draw,
            such as `radar_distance_m`, then have no effect.
        measure: Replaces the default of a design and its :func:`summarise`. It is called as
            ``measure(channels, scenario, **options)``, with ``seed=`` too if it has a parameter of
            that name. It returns a dict from column names to real numbers, text or arrays of them,
            or a list of such dicts for several rows. A name that the table already has gains the
            prefix ``measured_``. It may also return a :class:`.Design`, which is summarised, so
            ``measure=codesign`` sweeps that. The function must keep no state between calls.
        workers: Processes to use. -1 means one for each core, and 1 runs in this process. Others
            get a copy of `measure` and of the variables that it names. For one that looks them up
            by text, as ``globals()`` and ``df.query("@x")`` do, use 1.
        cache: A folder that keeps every design that :func:`.design_transceivers` or
            :func:`.codesign` makes in a draw, inside `measure` too. So an interrupted sweep
            resumes, and sweeps share their designs wherever they have a point and a seed in common.
            A design is reused, with its first `seconds`, only if its arguments, this package's
            numerical code and the library versions are unchanged. The rest of `measure` runs every
            time. Processes may share the folder, and it can be deleted at any time.
        progress: Whether to show a progress bar.
        client: A ``dask.distributed.Client``, whose cluster then does the work in place of
            `workers`. It needs this package installed, and any module that `measure` imports
            when it is called, but no access to `cache`.
        **options: Passed on to :func:`.design_transceivers`, such as ``method="sdp"``, or to
            `measure` if there is one.

    Returns:
        A row for each point and draw, in that order. The columns are the swept keys, ``seed``,
        the measurements, and ``error``, which is missing (``isna()``) unless the draw failed.
        With `channels`, the column ``set`` gives each set's index, which serves as its seed too,
        and ``drawn`` names the arrays that were drawn to complete it, if any set has those.
        Save it with ``table.to_csv(path, index=False)``.

    Raises:
        ValueError: Before any work, for an unknown key, a bad value, a bad option, or a method
            that can take none of the points.
    """
    from tqdm import tqdm

    from .draws import Draw, Job
    from .workers import run

    arguments.check_kinds(scenario, draws, workers, client, cache)
    sets = [] if channels is None else arguments.checked_sets(channels, draws)
    draws = len(sets) or draws
    users = {(len(each.uplink), len(each.downlink)) for each in sets}
    function = design_transceivers if measure is None else measure
    defaults = arguments.keyword_defaults(function)
    keys, expanded = expand(scenario, points, draws, users, defaults)
    expanded = [Point(at, options | own) for at, own in expanded]
    if sets and function in (design_transceivers, codesign):
        arguments.check_fields_matter(keys)
    arguments.check_calls(function, expanded)
    if measure is None:
        arguments.check_some_point_runs(expanded, sets)
    job = Job(function, [point.options for point in expanded], "seed" in defaults)
    scenarios = [point.scenario for point in expanded]
    store = None if cache is None else _open_cache(cache)

    def load(draw: Draw) -> Draw:
        return draw._replace(
            designs=store.read(draw.scenario, draw.seed) if store else None,
            channels=sets[draw.seed] if sets else None,
        )

    todo = [Draw(point, seed, at) for seed in range(draws) for point, at in enumerate(scenarios)]
    outcomes, unsaved, unit = [], None, "set" if sets else "draw"
    with closing(run(job, todo, load, workers, client)) as finished:
        for outcome in tqdm(finished, total=len(todo), unit=unit, disable=not progress):
            try:
                if store:
                    store.write(scenarios[outcome.point], outcome.seed, outcome.designs)
            except OSError as error:
                unsaved = error
            outcomes.append(outcome._replace(designs={}))
    if unsaved:
        warnings.warn(f"Some designs were not cached: {unsaved}", stacklevel=2)
    if errors := [outcome.error for outcome in sorted(outcomes) if outcome.error]:
        warnings.warn(
            f"{len(errors)} of {len(todo)} {unit}s failed: see the column 'error'. "
            f"The first gave {errors[0]}",
            stacklevel=2,
        )
    swept = [{key: point.value_of(key, defaults) for key in keys} for point in expanded]
    return _table(swept, sets, sorted(outcomes), FAILED if measure is None else {})


def _open_cache(folder: str | os.PathLike[str]) -> Cache | None:
    if edited_since_import():
        warnings.warn(
            "The cache is not used, because coexist_nb was edited after it was imported. "
            "Restart Python to run the new code.",
            stacklevel=3,
        )
        return None
    return Cache(folder)


def _table(
    swept: list[dict[str, Any]],
    sets: list[Channels],
    outcomes: list[Outcome],
    failed: dict[str, Any],
) -> pd.DataFrame:
    import pandas as pd

    rows, errors, any_drawn = [], [], any(each.drawn for each in sets)
    for outcome in outcomes:
        names = ["set", "seed"] if sets else ["seed"]
        where = swept[outcome.point] | dict.fromkeys(names, outcome.seed)
        if any_drawn:
            where["drawn"] = " ".join(sets[outcome.seed].drawn)
        for measured in json.loads(outcome.rows) or [failed]:
            # A measurement that shares a name with one of our columns is kept beside it.
            taken = measured.keys() & {*where, "error"}
            rows.append(
                where | {f"measured_{k}" if k in taken else k: v for k, v in measured.items()}
            )
            errors.append(outcome.error)
    table = pd.DataFrame(rows)
    for name in table.columns[table.dtypes == "object"]:
        if pd.api.types.infer_dtype(table[name]) == "boolean":  # True and False, with gaps
            table[name] = table[name].astype("boolean")
    table["error"] = pd.Series(errors, dtype="string")
    return table
