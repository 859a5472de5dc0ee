"""The letters on which the shapes of all the arrays agree, from the likeliest on."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from ..variables import Array
from .cells import Stored
from .layouts import FIRST, LAST, Layout, Stage, stages, stated
from .letters import Labels, Singletons, Sizes, arranged
from .schema import SETS, Order, Schema


class Rank(NamedTuple):
    """Sorts the matches of one stage. Lower is likelier, and the first field counts most."""

    alternative_only: bool = False  #: as in :class:`.Stage`
    set_axes: int = 0
    tolerance_index: int = 0  #: in the stage's tolerances for singletons
    minus_sets: int = 0  #: Sets usually outnumber rows, so (3, 40, 50, 700) has its sets last.
    leading_singletons: int = 0
    layout_index: int = 0  #: in the stage's layouts
    several_matrices: bool = False  #: A plain matrix is sooner a stack of one than of vectors.
    second_order: bool = False  #: whether an array has other letters than its likeliest


class Match(NamedTuple):
    """A letter for each stored axis of each array, and the sizes that follow."""

    schema: Schema
    layout: Layout
    letters: dict[str, Order]
    sizes: Sizes
    rank: Rank = Rank()

    @property
    def counts(self) -> tuple[int, int]:
        """The numbers of matrices across and down, which are 0 where the file does not tell."""
        return self.sizes.get(self.schema.across, 0), self.sizes.get(self.schema.down, 0)

    @property
    def sets(self) -> int:
        """The number of sets."""
        return math.prod(self.sizes.get(SETS, ()))

    def array(self, name: str, stored: Stored) -> Array:
        """(sets or 1, ...) one array, with its axes in the schema's order."""
        # An empty stack may leave the size of its matrices unstated. It gets that of the other.
        height, width = self.schema.height, self.schema.width
        sizes = {width: self.sizes.get(height, 1), height: self.sizes.get(width, 1)} | self.sizes
        return arranged(self.schema[name], stored, self.letters[name], sizes)


class Matcher:
    """The search for matches. It needs only shapes, so outlines can stand in for the arrays.

    Args:
        schema: The wanted arrays.
        stored: Some or all of them, as the file has them.
        orders: The stored order of any arrays for which it is known.
        stack_axis: "first" or "last", if that is known.
    """

    def __init__(
        self,
        schema: Schema,
        stored: Mapping[str, Stored],
        orders: Mapping[str, Order] | None = None,
        stack_axis: str | None = None,
    ) -> None:
        self.schema, self.stored, self.stack_axis = schema, stored, stack_axis
        self.orders = orders or {}
        #: The plain matrices come first: they settle their sizes wherever the stack axes stand.
        self.names = sorted((n for n in schema if n in stored), key=lambda n: len(schema[n].axes))
        self._all_labels = functools.cache(self._find_labels)

    def matches(self, given: Sizes, allowed: Callable[[Match], bool] | None = None) -> list[Match]:
        """The likeliest `allowed` match with the `given` sizes, and then any plausible others."""
        earlier_ties: list[Match] = []
        for stage in stages(self.stack_axis):
            found = sorted(filter(allowed, self._in_stage(stage, given)), key=lambda m: m.rank)
            if not found or found[0].rank.alternative_only:
                continue
            tied = [match for match in found if match.rank == found[0].rank]
            if len(tied) == 1 or not stage.skip_ties:
                return [each for each in found if _is_plausible(each, found, stage)] + earlier_ties
            earlier_ties = [m._replace(rank=m.rank._replace(alternative_only=True)) for m in tied]
        return []

    def reversed_match(self) -> Match | None:
        """The likeliest match if the axes of every array are reversed, as Fortran writes HDF5."""
        if any(stored.cells is not None for stored in self.stored.values()):
            return None
        turned = {name: Stored(stored.array.T) for name, stored in self.stored.items()}
        return next(iter(Matcher(self.schema, turned, {}, self.stack_axis).matches({})), None)

    def labels(self, name: str, layout: Layout, tolerance: Singletons) -> list[Labels]:
        """The ways to label one array. A stated order gets whatever tolerance it needs."""
        every = self._all_labels(name, layout)
        needed = every[0].singletons if every and name in self.orders else None
        ways = [w for w in every if tolerance.allows(w.singletons) or w.singletons is needed]
        if tolerance is not Singletons.EXTRA_OUTSIDE or name in self.orders:
            return ways
        # A batch of one adds the same axes to every array, so they must agree on their number.
        return [
            way if way.leading is None else way._replace(sizes=way.sizes | {"leading": way.leading})
            for way in ways
        ]

    def _find_labels(self, name: str, layout: Layout) -> list[Labels]:
        wanted, stored, order = self.schema[name], self.stored[name], self.orders.get(name)
        found = stated(wanted, stored, order) if order else layout.labels(wanted, stored)
        return sorted(found, key=lambda way: way.singletons)

    def _in_stage(self, stage: Stage, given: Sizes) -> Iterator[Match]:
        for index, layout in enumerate([*stage.layouts, *stage.alternatives_only]):
            only = layout in stage.alternatives_only
            for level, tolerance in enumerate([Singletons.SQUEEZED] if only else stage.tolerances):
                known = [given]
                for name in self.names:
                    known = known and agreeing(known, self.labels(name, layout, tolerance))
                for sizes in known:
                    match = Match(self.schema, layout, {}, sizes)
                    leading, several = sizes.get("leading", 0), max(match.counts) > 1
                    rank = Rank(only, sum(layout.sets), level, -match.sets, leading, index, several)
                    yield from self._with_letters(match._replace(rank=rank), tolerance)

    def _with_letters(self, match: Match, tolerance: Singletons) -> Iterator[Match]:
        """The likeliest letters for the sizes of `match`, and then each array's others."""
        fitting = {}
        for name in self.names:
            ways = self.labels(name, match.layout, tolerance)
            letters = (way.letters for way in ways if way.sizes.items() <= match.sizes.items())
            fitting[name] = list(dict.fromkeys(letters))
        best = {name: orders[0] for name, orders in fitting.items()}
        yield match._replace(letters=best)
        # Where each array follows a layout of its own, none is likelier.
        rank = match.rank._replace(second_order=len(match.layout.stack_axes) == 1)
        for name, orders in fitting.items():
            for other in orders[1:]:
                yield match._replace(letters=best | {name: other}, rank=rank)


def agreeing(known: Iterable[Sizes], ways: list[Labels]) -> list[Sizes]:
    """Each of the `known` sizes, joined with those of each way that does not contradict it."""
    merged = [
        sizes | way.sizes
        for sizes in known
        for way in ways
        if all(sizes.get(letter, size) == size for letter, size in way.sizes.items())
    ]
    return list({frozenset(sizes.items()): sizes for sizes in merged}.values())


def distinct(matches: list[Match]) -> list[Match]:
    """The first match with each choice of letters."""
    by_letters: dict[tuple[Order, ...], Match] = {}
    for match in matches:
        by_letters.setdefault(tuple(match.letters.values()), match)
    return list(by_letters.values())


def _is_plausible(match: Match, found: list[Match], stage: Stage) -> bool:
    """Whether a match is worth naming beside the best, even if it needs a wider tolerance."""
    best, level = found[0], match.rank.tolerance_index
    if match.rank.alternative_only:
        # A stack of vectors is often kept as one matrix, which is the interleaved order, squeezed.
        # That apart, NumPy's order is trusted, and so is MATLAB's if it fits exactly.
        height, width = (match.sizes.get(a, 1) for a in (match.schema.height, match.schema.width))
        kinds = best.layout.stack_axes
        trusted = kinds == (FIRST,) or (kinds == (LAST,) and not best.rank.tolerance_index)
        return not trusted or (height == width == 1 and match.counts != best.counts)
    if level <= best.rank.tolerance_index:
        return True
    least = min(each.rank.tolerance_index for each in found if each.layout == match.layout)
    squeezed = stage.tolerances[level] is Singletons.SQUEEZED
    return squeezed and (match.counts != best.counts or level == least)
