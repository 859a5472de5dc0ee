"""A measurement at many points and over many channel draws, as one table."""

from __future__ import annotations

import inspect
import json
import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from numbers import Integral
from typing import TYPE_CHECKING, Any

from ..design.options import Options
from ..design.transceivers import design_transceivers
from ..propagation import draw_channels
from ..robust.guaranteed_snr import WatchedAngles
from ..scenario import Scenario
from .cache import Cache
from .environment import edited_since_import
from .measurements import FAILED
from .points import Points, expand

if TYPE_CHECKING:
    import pandas as pd

    from .draws import Outcome


def sweep(
    scenario: Scenario,
    points: Points | None = None,
    *,
    draws: int = 100,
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
            together. By default the only point is `scenario`.
        draws: Channel draws at each point.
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
        A row for each point and draw, in that order. The columns are the swept fields, ``seed``,
        the measurements, and ``error``, which is missing (``isna()``) unless the draw failed.
        Save it with ``table.to_csv(path, index=False)``.

    Raises:
        ValueError: Before any work, for an unknown field, a bad value, a bad option, or a method
            that can take none of the points.
    """
    from tqdm import tqdm

    from .draws import Draw, Job
    from .workers import run

    _check(scenario, draws, workers, client, cache)
    fields, scenarios = expand(scenario, points, draws)
    takes_seed = _check_call(design_transceivers if measure is None else measure, options)
    if measure is None:
        _check_some_point_runs(scenarios, Options(**options))
    job = Job(measure or design_transceivers, options, takes_seed)
    store = None if cache is None else _open_cache(cache)

    def load(draw: Draw) -> Draw:
        return draw._replace(designs=store.read(draw.scenario, draw.seed)) if store else draw

    todo = [Draw(point, seed, at) for seed in range(draws) for point, at in enumerate(scenarios)]
    outcomes, unsaved = [], None
    with closing(run(job, todo, load, workers, client)) as finished:
        for outcome in tqdm(finished, total=len(todo), unit="draw", disable=not progress):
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
            f"{len(errors)} of {len(todo)} draws failed: see the column 'error'. "
            f"The first gave {errors[0]}",
            stacklevel=2,
        )
    return _table(fields, scenarios, sorted(outcomes), FAILED if measure is None else {})


def _check(scenario: Any, draws: Any, workers: Any, client: Any, cache: Any) -> None:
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


def _check_call(measure: Any, options: Mapping[str, Any]) -> bool:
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


def _check_some_point_runs(scenarios: list[Scenario], options: Options) -> None:
    """Raise the first point's refusal if the method, its solver or the objective takes none."""
    refusal = None
    for scenario in scenarios:
        try:
            channels = draw_channels(scenario)
            options.problem(channels, scenario)
            if options.objective == "detection":
                WatchedAngles(channels, scenario, options.sector_deg, options.radar_precoder)
            return
        except ValueError as error:
            refusal = refusal or error
    raise ValueError(str(refusal))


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
    fields: list[str], scenarios: list[Scenario], outcomes: list[Outcome], failed: dict[str, Any]
) -> pd.DataFrame:
    import pandas as pd

    rows, errors = [], []
    for outcome in outcomes:
        swept = {field: getattr(scenarios[outcome.point], field) for field in fields}
        where = swept | {"seed": outcome.seed}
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
