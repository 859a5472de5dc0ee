"""From a file's contents to sets of channels: find the arrays, then settle their axes."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..channels import AXES, LARGEST_GAIN, Channels, checked_gains, marked_as_drawn
from ..common import Array
from ..propagation import draw_rest, sizes_in
from ..scenario import MOST_RADAR_ANTENNAS
from .axes.cells import stack
from .axes.doubts import about_misfit, about_rivals, about_sharing
from .axes.letters import PARTS, SETS
from .axes.readings import Reading, Shapes
from .finding.contents import Contents
from .finding.selection import MOST_ENTRIES_TOGETHER, Selection
from .request import Request

MOST_SETS = 100_000
SETS_VERSION = 4
DRAWN_NAME = "coexist_nb_drawn"

_EXPECTED = f" Expected the variables {', '.join(AXES)}, anywhere in the file."
_HOW_TO_FIND = (
    " If the file has other names, give them as in variables={'uplink': 'H_UL'}. To draw what it "
    "lacks, pass draw_missing=scenario."
)
_AXIS_OF_PARTS = (
    "The numbers are real, so an axis of length 2 may hold their real and imaginary parts. If so, "
    "call it C, as in axes='... C', and otherwise S."
)


def read_sets(
    contents: Contents, request: Request, only_one: bool
) -> tuple[list[Channels], list[str]]:
    """The sets, and any doubts about how they were read."""
    selection = Selection(contents, [*AXES, DRAWN_NAME], AXES, request.variables, request.struct)
    some = bool(selection.sources.keys() & AXES.keys())
    required = request.variables if some and request.draw_missing else AXES
    selection.require(required, _EXPECTED * some + _HOW_TO_FIND)

    readings = _readings(selection, request, only_one)
    best = readings[0]
    _check_size(best.sets, {n: [best.sizes.get(a, 1) for a in AXES[n]] for n in best.letters})

    values = selection.arrays()
    stored = {name: stack(name, values[name]) for name in AXES if name in values}
    doubts = (
        []
        if selection.version
        else about_rivals(readings, stored, request.orders, bool(request.user_axis))
    )
    doubts += about_sharing(best, request.orders)
    doubts += _about_variables(selection, values, request)
    if _may_hold_parts(best, selection, request) and not selection.version:
        doubts.append(f"the file was read as {best.sets:,} sets. {_AXIS_OF_PARTS}")
    drawn = " ".join(map(str, values.get(DRAWN_NAME, np.array("")).flat[:1])).split()

    if request.draw_missing:
        best = best._replace(sizes=sizes_in(request.draw_missing) | best.sizes)
    arrays = {name: _finite(name, best.array(name, stored[name])) for name in stored}
    if request.draw_missing:
        # The draw needs to know only which antennas are there, and any set may show that.
        present = {name: np.asarray(array.any(axis=0)) for name, array in arrays.items()}
        rest = draw_rest(present, request.draw_missing, request.seed)
        arrays, drawn = arrays | {name: H[None] for name, H in rest.items()}, [*drawn, *rest]
        _check_size(best.sets, {name: array.shape[1:] for name, array in arrays.items()})
    sets = (
        Channels(**{name: H[s % len(H)] for name, H in arrays.items()}) for s in range(best.sets)
    )
    return [marked_as_drawn(channels, drawn) for channels in sets], doubts


def _readings(selection: Selection, request: Request, only_one: bool) -> list[Reading]:
    """What the headers allow, the best first."""
    outlines = selection.outlines()
    stored = {name: stack(name, outlines[name]) for name in AXES if name in outlines}
    saved = {name: (SETS, *AXES[name]) for name in stored if selection.version >= SETS_VERSION}
    shapes = Shapes(stored, saved | request.orders, request.user_axis)
    for name in stored:
        if PARTS in request.orders.get(name, ()) and not selection.stores_reals(name):
            raise ValueError(f"{name} is complex already, so it can have no axis C of parts.")
    if not (readings := shapes.readings(request.sizes)):
        raise ValueError(about_misfit(shapes, request.sizes))
    if (antennas := readings[0].sizes.get("R", 1)) > MOST_RADAR_ANTENNAS and not selection.version:
        raise ValueError(
            f"the shapes give R = {antennas:,} radar antennas, and the limit is "
            f"{MOST_RADAR_ANTENNAS:,}, because the radar works with R × R matrices."
        )
    if only_one and (best := readings[0]).sets > 1:
        name = next(name for name, letters in best.letters.items() if SETS in letters)
        raise ValueError(
            f"{name} has {stored[name]}, which as ({', '.join(best.letters[name])}) is "
            f"{best.sets:,} sets, and load_channels reads one realisation. Use load_channel_sets."
            + f" {_AXIS_OF_PARTS}"
            * _may_hold_parts(best, selection, request)
        )
    return readings


def _check_size(count: int, shapes: Mapping[str, Sequence[int]]) -> None:
    """Each set gets a copy of the arrays that all share, so the file's own size is no bound."""
    entries = count * sum(map(math.prod, shapes.values()))
    if count > MOST_SETS or entries > MOST_ENTRIES_TOGETHER:
        raise ValueError(
            f"the sets are too large together: {count:,} of them with {entries:,} entries in all. "
            f"The limits are {MOST_SETS:,} sets and {MOST_ENTRIES_TOGETHER:,} entries."
        )


def _finite(name: str, sets: Array) -> Array:
    """`sets`, unless one has a bad gain. That is named before any time is spent on the others."""
    good = (np.abs(sets) <= LARGEST_GAIN).reshape(len(sets), -1).all(axis=1)
    if not good.all():
        index = int(good.argmin())
        checked_gains(f"in set {index}, {name}" if len(sets) > 1 else name, sets[index])
    return sets


def _may_hold_parts(best: Reading, selection: Selection, request: Request) -> bool:
    """Whether what was taken for two sets may be the real and the imaginary part of one."""
    guessed = [n for n in best.letters if SETS in best.letters[n] and n not in request.orders]
    return bool(guessed) and 2 in best.sizes[SETS] and all(map(selection.stores_reals, guessed))


def _about_variables(
    selection: Selection, values: Mapping[str, Array], request: Request
) -> Iterator[str]:
    """Doubts that the right variables were read."""
    if pairs := selection.possible_parts({n: values[n] for n in AXES if n in values}):
        name, (real, other) = next(iter(pairs.items()))
        yield (
            f"{real} is real, and {other}, which has the same shape, was not read. If that is the "
            f"imaginary part, pass variables={request.variables | pairs}. If it is a phase, save "
            f"the complex numbers instead. If it is neither, give {name} as ({real!r}, None)."
        )
    if request.draw_missing and selection.passed_over:
        yield (
            f"nothing was drawn, because {selection.sources['uplink'].entry.name} and all the "
            f"other arrays lie together. {selection.passed_over[0].name} was not read. Pass "
            "struct= to choose a struct."
        )
