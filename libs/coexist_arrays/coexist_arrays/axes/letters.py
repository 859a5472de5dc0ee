"""The ways to give a letter to each axis of one stored array.

An *order* is a row of letters, such as ``S K N0 M``. The long axes, which are those whose length is
not 1, take its letters in turn. Axes of length 1 hold no data, so the array may lack some that the
order has, or have more. They only show how well the order fits.
"""

import itertools
import operator
import re
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from coexist_nb.channels import ANTENNAS_OF, AXES
from coexist_nb.common import Array

from ..formats.storage import from_parts
from ..variables import Shape
from .cells import Stored

#: Letters besides those of :class:`.Channels`: for sets, for the two parts, and for length 1.
SETS, PARTS, ONE = "S", "C", "1"

Order = tuple[str, ...]
#: By letter. "S" has the lengths of all its axes. "K M" and "J N" have each user's antennas, or ()
#: if all have the same.
Sizes = dict[str, Any]


class Slack(IntEnum):
    """How an array's axes of length 1 differ from an order's. MATLAB's last axes do not count."""

    NONE = 0
    AROUND = 1  #: It has more, but none among the users and antennas.
    AMONG = 2
    MISSING = 3  #: It has fewer.
    BOTH = 4

    def allows(self, needed: "Slack") -> bool:
        """Whether this is enough for an array that needs that much."""
        return needed in (Slack.NONE, self) or (needed <= self and self is not Slack.MISSING)


class Option(NamedTuple):
    """One way to take one array."""

    letters: Order  #: one for each axis of `Stored.array`, or none if it is ``[]``
    sizes: Sizes
    slack: Slack = Slack.NONE
    shift: int | None = None  #: how many further axes of length 1 precede its users and antennas


def users_of(name: str) -> Order:
    """The letters of an array's user axes."""
    return AXES[name][:-2]


def parse(name: str, text: Any, users_last: bool) -> Order:
    """The order that a reader gave in `axes=`."""
    allowed = (*AXES[name], SETS, PARTS, ONE)
    if isinstance(text, str):
        usual = AXES[name][-2:] + users_of(name) if users_last else AXES[name]
        order = tuple(re.findall(r"[^\s,()\[\]]+", text.replace("...", f" {' '.join(usual)} ")))
        once = [letter for letter in order if letter not in (SETS, ONE)]
        if order and set(order) <= set(allowed) and len(set(once)) == len(once):
            return order
    raise ValueError(
        f"axes[{name!r}] must be letters with spaces between them, such as "
        f"{' '.join(AXES[name])!r}, got {text!r}. Use each of those at most once, S for sets, C "
        "for the real and imaginary parts, and 1 for an axis of length 1."
    )


def options(name: str, stored: Stored, on_cells: Order, within: Order) -> Iterator[Option]:
    """Each way to give letters of `on_cells` to the cells' axes, and of `within` to the rest."""
    if stored.is_nothing:
        yield from (Option((), {users: 0}) for users in users_of(name))
        return
    named = [letter for letter in on_cells if letter != ONE]
    for outer in itertools.combinations(named, len(stored.cells or ())):
        for inner, slack, shift in _placings(stored.inner, within):
            if (sizes := _sizes(name, stored, outer + inner)) is not None:
                yield Option(outer + inner, sizes, slack, shift)


def _placings(shape: Shape, order: Order) -> Iterator[tuple[Order, Slack, int | None]]:
    long = [axis for axis, size in enumerate(shape) if size != 1]
    named = [place for place, letter in enumerate(order) if letter != ONE]
    for places in itertools.combinations(named, len(long)):
        pairs = list(zip(long, places, strict=True))
        # How many more axes the array has than the order, before each long axis.
        ahead = [0, *(axis - place for axis, place in pairs)]
        more, fewer = (any(map(test, ahead, ahead[1:])) for test in (operator.lt, operator.gt))
        shifts = {axis - place for axis, place in pairs if order[place] != SETS}
        if fewer:
            slack = Slack.BOTH if more or len(shape) - len(order) > ahead[-1] else Slack.MISSING
        else:
            slack = Slack.AMONG if len(shifts) > 1 else Slack.AROUND if more else Slack.NONE
        by_axis = {axis: order[place] for axis, place in pairs}
        letters = tuple(by_axis.get(axis, ONE) for axis in range(len(shape)))
        yield letters, slack, min(shifts, default=None)
        if len(shape) == 2 and len(long) == 1:  # MATLAB keeps a vector as a row or as a column.
            yield letters, Slack.MISSING, None


def _sizes(name: str, stored: Stored, letters: Order) -> Sizes | None:
    """What these letters imply, or None if they cannot be right."""
    lengths = list(zip(letters, stored.array.shape, strict=True))
    sizes: Sizes = dict.fromkeys(AXES[name], 1) | {a: n for a, n in lengths if a in AXES[name]}
    if any(n != 2 if a == PARTS else not n and a not in ANTENNAS_OF for a, n in lengths):
        return None
    if sets := tuple(length for letter, length in lengths if letter == SETS):
        sizes[SETS] = sets
    sizes |= {f"{users} {ANTENNAS_OF[users]}": () for users in users_of(name)}
    if stored.extents is None:
        return sizes
    outer = letters[: stored.extents.ndim - 1]
    for letter, extents in zip(
        letters[len(outer) :], np.moveaxis(stored.extents, -1, 0), strict=True
    ):
        if np.ptp(extents):  # Cells may differ only in their users' antennas.
            users = next((each for each in outer if ANTENNAS_OF.get(each) == letter), None)
            if users is None:
                return None
            counts = np.moveaxis(extents, outer.index(users), 0).reshape(sizes[users], -1)
            if np.ptp(counts, axis=1).any() or not counts.all():
                return None
            sizes[f"{users} {letter}"] = tuple(counts[:, 0].tolist())
    return sizes


def arranged(name: str, stored: Stored, letters: Order, sizes: Sizes) -> Array:
    """The array with the axes of :class:`.Channels`, behind one of sets that may have length 1."""
    shape = [sizes[letter] for letter in AXES[name]]
    if stored.is_nothing:
        return np.zeros((1, *shape))
    wanted = (PARTS, SETS, *AXES[name], ONE)
    array = stored.array.transpose(
        sorted(range(len(letters)), key=lambda a: wanted.index(letters[a]))
    )
    if PARTS in letters:
        array = from_parts(array[0], array[1], np.dtype(complex))
    sets = np.prod(sizes[SETS]) if SETS in letters else 1
    return array.reshape(sets, *shape)
