"""The ways to give a letter to each axis of one stored array.

The long axes, which are those whose length is not 1, take the letters of an order in turn. Under
``P H W``, the shape (3, 50) may be ``P H``, ``P W`` or ``H W``. *Singletons*, the axes of length 1,
hold no data, so an array may lack some or have more. They only show how well the order fits.
"""

import itertools
import operator
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..formats.storage import from_parts
from ..variables import Array, Shape
from .cells import Stored
from .schema import ONE, PARTS, SETS, Order, Wanted

#: Lengths by letter. "S" has those of all its axes. "P H" has the rows of each of the P matrices,
#: or () if they are equal. Longer keys hold other numbers on which the arrays must agree.
Sizes = dict[str, Any]


class Singletons(IntEnum):
    """How an array's singletons differ from an order's, with shapes for ``P H W`` as examples."""

    EXACT = 0  #: (3, 40, 50). MATLAB drops last singletons, so those never count.
    EXTRA_OUTSIDE = 1  #: (1, 3, 40, 50)
    EXTRA_INSIDE = 2  #: (3, 1, 40, 50)
    SQUEEZED = 3  #: (3, 50), if H = 1
    EXTRA_AND_SQUEEZED = 4  #: (1, 3, 50), if H = 1

    def allows(self, needed: "Singletons") -> bool:
        """Whether this tolerance is enough for an array that has the `needed` difference."""
        return needed in (Singletons.EXACT, self) or (self != Singletons.SQUEEZED and needed < self)


class Labels(NamedTuple):
    """One way to label the axes of one array, and the sizes that follow from it."""

    letters: Order  #: one for each axis of `Stored.array`, or none if it is ``[]``
    sizes: Sizes
    singletons: Singletons = Singletons.EXACT
    leading: int | None = None  #: the extra singletons before its own axes: 1 in (1, 3, 40, 50)


def labels(wanted: Wanted, stored: Stored, on_cells: Order, within: Order) -> Iterator[Labels]:
    """Each way to give letters of `on_cells` to the cells' axes, and of `within` to the rest."""
    if stored.is_nothing:
        yield from (Labels((), {letter: 0}) for letter in wanted.stack)
        return
    named = [letter for letter in on_cells if letter != ONE]
    for outer in itertools.combinations(named, len(stored.cells or ())):
        for inner, singletons, leading in _placings(stored.inner, within):
            if (sizes := _sizes(wanted, stored, outer + inner)) is not None:
                yield Labels(outer + inner, sizes, singletons, leading)


def _placings(shape: Shape, order: Order) -> Iterator[tuple[Order, Singletons, int | None]]:
    long = [axis for axis, size in enumerate(shape) if size != 1]
    named = [place for place, letter in enumerate(order) if letter != ONE]
    for places in itertools.combinations(named, len(long)):
        pairs = list(zip(long, places, strict=True))
        # How many more axes the array has than the order, before each long axis.
        ahead = [0, *(axis - place for axis, place in pairs)]
        more, fewer = (any(map(test, ahead, ahead[1:])) for test in (operator.lt, operator.gt))
        shifts = {axis - place for axis, place in pairs if order[place] != SETS}
        if fewer:
            more |= len(shape) - len(order) > ahead[-1]
            singletons = Singletons.EXTRA_AND_SQUEEZED if more else Singletons.SQUEEZED
        elif len(shifts) > 1:
            singletons = Singletons.EXTRA_INSIDE
        else:
            singletons = Singletons.EXTRA_OUTSIDE if more else Singletons.EXACT
        by_axis = {axis: order[place] for axis, place in pairs}
        letters = tuple(by_axis.get(axis, ONE) for axis in range(len(shape)))
        yield letters, singletons, min(shifts, default=None)
        if len(shape) == 2 and len(long) == 1:  # MATLAB keeps a vector as a row or as a column.
            yield letters, Singletons.SQUEEZED, None


def _sizes(wanted: Wanted, stored: Stored, letters: Order) -> Sizes | None:
    """What these letters imply, or None if they cannot be right."""
    lengths = list(zip(letters, stored.array.shape, strict=True))
    sizes: Sizes = dict.fromkeys(wanted.axes, 1) | {a: n for a, n in lengths if a in wanted.axes}
    if any(n != 2 if a == PARTS else not n and a not in wanted.stack for a, n in lengths):
        return None
    if sets := tuple(length for letter, length in lengths if letter == SETS):
        sizes[SETS] = sets
    # Cells may differ only in their rows from top to bottom, and in their columns across.
    varying = dict(zip(wanted.interleaved[::2], wanted.interleaved[1::2], strict=True))
    sizes |= {f"{stack} {varying[stack]}": () for stack in wanted.stack}
    if stored.extents is None:
        return sizes
    outer = letters[: stored.extents.ndim - 1]
    for letter, extents in zip(
        letters[len(outer) :], np.moveaxis(stored.extents, -1, 0), strict=True
    ):
        if np.ptp(extents):
            stack = next((each for each in outer if varying.get(each) == letter), None)
            if stack is None:
                return None
            counts = np.moveaxis(extents, outer.index(stack), 0).reshape(sizes[stack], -1)
            if np.ptp(counts, axis=1).any() or not counts.all():
                return None
            sizes[f"{stack} {letter}"] = tuple(counts[:, 0].tolist())
    return sizes


def arranged(wanted: Wanted, stored: Stored, letters: Order, sizes: Sizes) -> Array:
    """The array with the `wanted` axes, behind one of sets that may have length 1."""
    shape = [sizes.get(letter, 1) for letter in wanted.axes]
    if stored.is_nothing:
        return np.zeros((1, *shape))
    place = (PARTS, SETS, *wanted.axes, ONE).index
    array = stored.array.transpose(sorted(range(len(letters)), key=lambda a: place(letters[a])))
    if PARTS in letters:
        array = from_parts(array[0], array[1], np.dtype(complex))
    sets = np.prod(sizes[SETS]) if SETS in letters else 1
    return array.reshape(sets, *shape)
