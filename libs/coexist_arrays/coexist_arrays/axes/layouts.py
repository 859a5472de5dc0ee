"""The orders of axes that people use, and which of them are tried first."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .cells import Stored
from .letters import Labels, Singletons, labels
from .schema import SETS, Order, Wanted

#: The stack axes come first, as in NumPy, or last, as in MATLAB. Or each stands before the rows or
#: the columns that it repeats, as when a block matrix is reshaped.
FIRST, LAST, INTERLEAVED = "first", "last", "interleaved"
MOST_SET_AXES = 3  #: such as runs, times and frequencies


class Layout(NamedTuple):
    """A convention for a whole file."""

    stack_axes: tuple[str, ...]  #: where they stand. If there are several, each array may take any.
    sets: tuple[int, ...] = (0, 0, 0)  #: axes of sets at the start, in the middle, at the end
    swapped: bool = False  #: whether a grid may have its two stack axes in the other order
    sharing: bool = False  #: whether an array may lack the axes of sets, and serve them all

    def orders(self, wanted: Wanted, stacked: bool = True, fewer_sets: int = 0) -> Iterator[Order]:
        """An array's orders. Cells may have taken its stack axes and its first axes of sets."""
        stack, matrix = wanted.stack * stacked, (wanted.rows, wanted.columns)
        places = [place for place, count in enumerate(self.sets) for _ in range(count)][fewer_sets:]
        start, middle, end = ((SETS,) * places.count(place) for place in range(3))
        for stack_axis in self.stack_axes:
            for both in (stack, stack[::-1]) if self.swapped else (stack,):
                if stack_axis == INTERLEAVED and stacked:
                    yield (*start, *wanted.interleaved[:2], *middle, *wanted.interleaved[2:], *end)
                if stack_axis == LAST:
                    yield (*start, *matrix, *middle, *both, *end)
                elif stack_axis == FIRST or not stack:
                    yield (*start, *both, *middle, *matrix, *end)

    def labels(self, wanted: Wanted, stored: Stored) -> list[Labels]:
        """The ways to label one array, the likeliest first."""
        found: Iterable[Labels] = ()
        if stored.cells is not None:
            found = self._in_cells(wanted, stored, len(stored.cells))
        # A matrix that serves all the sets must not be taken for a vector in each.
        elif not self.sharing or len(stored.inner) >= 2 + sum(self.sets):
            orders = self.orders(wanted)
            found = (way for order in orders for way in labels(wanted, stored, (), order))
        set_axes = sum(self.sets)
        whole = [way for way in found if way.letters.count(SETS) == set_axes or stored.is_nothing]
        if self.sharing and set_axes:
            return whole + self._replace(sets=(0, 0, 0)).labels(wanted, stored)
        return whole

    def _in_cells(self, wanted: Wanted, stored: Stored, count: int) -> Iterator[Labels]:
        """Nothing shows the order of a cell array's axes but their lengths."""
        letters = (SETS,) * sum(self.sets) + wanted.stack
        outers = dict.fromkeys(itertools.permutations(letters, count))
        for outer in sorted(outers, key=lambda each: each.count(SETS)):
            sets = outer.count(SETS)
            whole_arrays = sets == count and (count > 0 or len(stored.inner) > 2)
            for stacked in (False, True) if whole_arrays else (False,):
                for order in self.orders(wanted, stacked, sets):
                    for way in labels(wanted, stored, outer, order):
                        # Cells count the sets in all the cell arrays, or in none.
                        alike = {"sets in cells": sets} if sets or SETS in order else {}
                        yield way._replace(sizes=way.sizes | alike)


def stated(wanted: Wanted, stored: Stored, order: Order) -> Iterator[Labels]:
    """The ways to label an array whose order the caller gave."""
    before_matrix = itertools.takewhile(lambda letter: letter not in wanted.axes[-2:], order)
    for split in range(1 if stored.cells is None else 1 + len(list(before_matrix))):
        yield from labels(wanted, stored, order[:split], order[split:])


class Stage(NamedTuple):
    """Layouts that are tried together, each with the tolerances for singletons in turn."""

    layouts: list[Layout]
    tolerances: tuple[Singletons, ...]
    #: These are tried as squeezed, and only to be named as alternatives to another match.
    alternatives_only: tuple[Layout, ...] = ()
    skip_ties: bool = False  #: whether tied matches only become alternatives to a later stage's


def stages(stack_axis: str | None) -> Iterator[Stage]:
    """What to try, from the plainest on. The first stage that has a match ends the search.

    In the examples, ``P H W`` is (3, 40, 50), ``P W B`` is (3, 50, 6), and there may be 7 sets.
    """
    exact, outside, inside, squeezed, _ = Singletons
    kinds = (stack_axis,) if stack_axis else (FIRST, LAST, INTERLEAVED)
    counts = itertools.product(range(MOST_SET_AXES + 1), repeat=3)
    sets = sorted((n for n in counts if sum(n) <= MOST_SET_AXES), key=lambda n: (sum(n), *n[1:]))
    plain = [Layout((kind,)) for kind in kinds]
    usual = [Layout((kind,), each) for each in sets if not each[1] for kind in kinds]
    unusual = [Layout((kind,), each, swapped=True) for each in sets for kind in kinds]

    # One set, with the stack first throughout, or last: (40, 50, 3) and (50, 6, 3).
    yield Stage(plain[:2], (exact, squeezed), tuple(plain[2:]))
    # One set, in which the arrays differ in that: (3, 40, 50) and (50, 6, 3).
    yield Stage([Layout(kinds[:2])], (exact,), tuple(plain[2:]), skip_ties=True)
    # Sets at either end: (7, 3, 40, 50) and (7, 3, 50, 6). Also a batch of one, and interleaving.
    yield Stage(usual, (outside,))
    # Sets in the middle: (3, 7, 40, 50), beside ``W B`` as (7, 50, 6). Also swapped grids.
    yield Stage(unusual, (outside,))
    # Singletons anywhere: (3, 1, 40, 50) and (3, 50, 6).
    yield Stage(usual, (inside,))
    # Sets, squeezed: (7, 3, 50) and (7, 3, 50, 6), if H = 1.
    yield Stage(usual, (squeezed,))
    # One array serves every set: (7, 3, 40, 50) and (3, 50, 6).
    yield Stage([each._replace(sharing=True) for each in usual], (exact, inside))
    # Sets, in which the arrays differ in layout: (7, 3, 40, 50) and (7, 50, 6, 3).
    yield Stage([Layout(kinds, each) for each in sets], (exact, inside))
