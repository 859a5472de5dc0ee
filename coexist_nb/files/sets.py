"""From a file's contents to sets of channels: find the arrays, then settle their axes."""

from collections.abc import Iterator, Mapping

import numpy as np

from coexist_arrays import Contents, Selection
from coexist_arrays.axes import PARTS, SETS, Match, Matcher, stacked

from ..channels import AXES, LARGEST_GAIN, Channels, checked_gains, marked_as_drawn
from ..common import Array
from ..propagation import draw_rest, sizes_in
from .archive import VERSION_NAME, pop_version
from .choice import Choice, choose
from .messages import about_sharing
from .request import SCHEMA, Request

SETS_VERSION = 4
DRAWN_NAME = "coexist_nb_drawn"

_EXPECTED = f" Expected the variables {', '.join(AXES)}, anywhere in the file."
_HOW_TO_NAME = " If the file has other names, give them as in variables={'uplink': 'H_UL'}."
_HOW_TO_DRAW = " To draw what it lacks, pass draw_missing=scenario."
_OTHER_LAYOUTS = (
    " For any other layout, slice the arrays of cx.read_arrays(path), and pass them to "
    "cx.draw_channels(scenario, given=...)."
)
_AXIS_OF_PARTS = (
    "The numbers are real, so an axis of length 2 may hold their real and imaginary parts. If so, "
    "call it C, as in axes='... C', and otherwise S."
)


def read_sets(
    contents: Contents, request: Request, only_one: bool
) -> tuple[list[Channels], list[str]]:
    """The sets, and any warnings about how they were read."""
    keys = [VERSION_NAME, *AXES, DRAWN_NAME]
    selection = Selection(contents, keys, AXES, request.variables, request.struct)
    version = pop_version(selection)
    some = bool(selection.locations.keys() & AXES.keys())
    if request.draw_missing:
        required = request.variables if some or request.variables else AXES
        selection.require(required, _HOW_TO_NAME + _OTHER_LAYOUTS)
    else:
        selection.require(AXES, _EXPECTED * some + _HOW_TO_NAME + _HOW_TO_DRAW + _OTHER_LAYOUTS)

    best, about_axes = _choice(selection, version, request, only_one)
    values = selection.arrays()
    stored = {name: stacked(name, values[name]) for name in AXES if name in values}
    notes = [] if version else about_axes(stored)
    notes += about_sharing(best, request.orders)
    notes += _about_variables(selection, values, request)
    if _may_hold_parts(best, selection, request) and not version:
        notes.append(f"the file was read as {best.sets:,} sets. {_AXIS_OF_PARTS}")
    drawn = " ".join(map(str, values.get(DRAWN_NAME, np.array("")).flat[:1])).split()

    if request.draw_missing:
        best = best._replace(sizes=sizes_in(request.draw_missing) | best.sizes)
    arrays = {name: _finite(name, best.array(name, stored[name])) for name in stored}
    if request.draw_missing:
        # The draw needs to know only which antennas are there, and any set may show that.
        present = {name: np.asarray(array.any(axis=0)) for name, array in arrays.items()}
        rest = draw_rest(present, request.draw_missing, request.seed)
        arrays, drawn = arrays | {name: H[None] for name, H in rest.items()}, [*drawn, *rest]
    sets = (
        Channels(**{name: H[s % len(H)] for name, H in arrays.items()}) for s in range(best.sets)
    )
    return [marked_as_drawn(channels, drawn) for channels in sets], notes


def _choice(selection: Selection, version: float, request: Request, only_one: bool) -> Choice:
    """The reading to take, judged by the headers."""
    outlines = selection.outlines()
    for name in AXES.keys() & outlines:
        if PARTS in request.orders.get(name, ()) and not selection.stores_reals(name):
            raise ValueError(f"{name} is complex already, so it can have no axis C of parts.")
    try:
        stored = {name: stacked(name, outlines[name]) for name in AXES if name in outlines}
        saved = {name: (SETS, *AXES[name]) for name in stored if version >= SETS_VERSION}
        matcher = Matcher(SCHEMA, stored, saved | request.orders, request.user_axis)
        best, about_axes = choose(matcher, request, only_one, is_saved=bool(version))
    except ValueError as error:
        raise ValueError(f"{error}{_OTHER_LAYOUTS}") from None
    if only_one and best.sets > 1:
        name = next(name for name, letters in best.letters.items() if SETS in letters)
        raise ValueError(
            f"{name} has {stored[name]}, which as ({', '.join(best.letters[name])}) is "
            f"{best.sets:,} sets, and load_channels reads one realisation. Use load_channel_sets."
            + f" {_AXIS_OF_PARTS}"
            * _may_hold_parts(best, selection, request)
        )
    return best, about_axes


def _finite(name: str, sets: Array) -> Array:
    """`sets`, unless one has a bad gain. That is named before any time is spent on the others."""
    good = (np.abs(sets) <= LARGEST_GAIN).reshape(len(sets), -1).all(axis=1)
    if not good.all():
        index = int(good.argmin())
        checked_gains(f"in set {index}, {name}" if len(sets) > 1 else name, sets[index])
    return sets


def _may_hold_parts(best: Match, selection: Selection, request: Request) -> bool:
    """Whether what was taken for two sets may be the real and the imaginary part of one."""
    guessed = [n for n in best.letters if SETS in best.letters[n] and n not in request.orders]
    return bool(guessed) and 2 in best.sizes[SETS] and all(map(selection.stores_reals, guessed))


def _about_variables(
    selection: Selection, values: Mapping[str, Array], request: Request
) -> Iterator[str]:
    """Warnings that the wrong variables may have been read."""
    if pairs := selection.possible_parts({n: values[n] for n in AXES if n in values}):
        name, (real, other) = next(iter(pairs.items()))
        yield (
            f"{real} is real, and {other}, which has the same shape, was not read. If that is the "
            f"imaginary part, pass variables={request.variables | pairs}. If it is a phase, save "
            f"the complex numbers instead. If it is neither, give {name} as ({real!r}, None)."
        )
    if request.draw_missing and selection.passed_over:
        yield (
            f"nothing was drawn, because {selection.locations['uplink'].entry.name} and all the "
            f"other arrays lie together. {selection.passed_over[0].name} was not read. Pass "
            "struct= to choose a struct."
        )
