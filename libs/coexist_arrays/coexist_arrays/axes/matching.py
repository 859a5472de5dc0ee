"""Which stored axis is which, settled over all the channel arrays at once.

Under one layout, each array allows a few values of the sizes K, J, M0, N0, M, N, R and S. A
*reading* of the file is a choice on which all the arrays agree.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from coexist_nb.channels import AXES
from coexist_nb.common import Array

from .cells import Stored
from .layouts import FIRST, LAST, Layout, Round, rounds, stated
from .letters import SETS, Option, Order, Sizes, Slack, arranged


class Rank(NamedTuple):
    """How unlikely a reading is. The first field counts most."""

    challenger: bool
    axes_of_sets: int
    slack: int  #: its place among the round's slacks
    fewer_sets: int  #: Sets usually outnumber antennas, so this is minus their number.
    shift: int  #: as in :class:`.Option`
    layout: int  #: its place among the round's layouts
    #: Plain matrices throughout mean one user a side, and not several with one antenna each.
    several_users: bool
    second_choice: bool = False


class Reading(NamedTuple):
    """One way to take a file."""

    layout: Layout
    letters: dict[str, Order]
    sizes: Sizes
    rank: Rank = Rank(False, 0, 0, 0, 0, 0, False)

    @property
    def users(self) -> tuple[int, int]:
        """K and J, which are 0 where the file does not tell."""
        return self.sizes.get("K", 0), self.sizes.get("J", 0)

    @property
    def sets(self) -> int:
        """The number of sets."""
        return math.prod(self.sizes.get(SETS, ()))

    def array(self, name: str, stored: Stored) -> Array:
        """(sets or 1, ...) one array in the documented order."""
        # Absent users may leave their antennas unstated. They get those of the other side.
        sizes = dict.fromkeys(AXES[name], 1) | {"M": self.sizes.get("N", 1)}
        sizes |= {"N": self.sizes.get("M", 1)} | self.sizes
        return arranged(name, stored, self.letters[name], sizes)


class Shapes:
    """The stored arrays of a file, with what the reader has said about their axes."""

    def __init__(
        self, stored: Mapping[str, Stored], orders: Mapping[str, Order], user_axis: str | None
    ) -> None:
        self.stored, self.orders, self.user_axis = stored, orders, user_axis
        #: The plain matrices come first: they settle N0, M0 and R whatever the order of the others.
        self.names = sorted((name for name in AXES if name in stored), key=lambda n: len(AXES[n]))
        self._every_option = functools.cache(self._find_options)

    def readings(
        self, given: Sizes, allowed: Callable[[Reading], bool] | None = None
    ) -> list[Reading]:
        """The `allowed` readings with the `given` sizes worth telling apart, the best first."""
        undecided: list[Reading] = []
        for each in rounds(self.user_axis):
            found = sorted(filter(allowed, self._compete(each, given)), key=lambda r: r.rank)
            if not found or found[0].rank.challenger:
                continue
            tied = [reading for reading in found if reading.rank == found[0].rank]
            if len(tied) == 1 or not each.needs_winner:
                return [reading for reading in found if _is_rival(reading, found, each)] + undecided
            undecided = [r._replace(rank=r.rank._replace(challenger=True)) for r in tied]
        return []

    def options(self, name: str, layout: Layout, slack: Slack) -> list[Option]:
        """The ways to take one array. A stated order gets whatever slack it needs."""
        every = self._every_option(name, layout)
        stated_needs = every[0].slack if every and name in self.orders else None
        fitting = [each for each in every if slack.allows(each.slack) or each.slack is stated_needs]
        if slack is not Slack.AROUND or name in self.orders:
            return fitting
        # A batch of one adds the same axes to every array.
        return [
            each if each.shift is None else each._replace(sizes=each.sizes | {"shift": each.shift})
            for each in fitting
        ]

    def _find_options(self, name: str, layout: Layout) -> list[Option]:
        stored, order = self.stored[name], self.orders.get(name)
        found = stated(name, stored, order) if order else layout.options(name, stored)
        return sorted(found, key=lambda option: option.slack)

    def _compete(self, held: Round, given: Sizes) -> Iterator[Reading]:
        for place, layout in enumerate([*held.layouts, *held.challengers]):
            challenger = layout in held.challengers
            for level, slack in enumerate([Slack.MISSING] if challenger else held.slacks):
                known = [given]
                for name in self.names:
                    known = known and agreeing(known, self.options(name, layout, slack))
                for sizes in known:
                    several = max(sizes.get("K", 0), sizes.get("J", 0)) > 1
                    sets, shift = math.prod(sizes.get(SETS, ())), sizes.get("shift", 0)
                    rank = Rank(challenger, sum(layout.sets), level, -sets, shift, place, several)
                    yield from self._choices(layout, slack, sizes, rank)

    def _choices(self, layout: Layout, slack: Slack, sizes: Sizes, rank: Rank) -> Iterator[Reading]:
        """The likeliest letters for these sizes, and then each array's others."""
        fitting = {
            name: list(
                dict.fromkeys(
                    option.letters
                    for option in self.options(name, layout, slack)
                    if option.sizes.items() <= sizes.items()
                )
            )
            for name in self.names
        }
        best = {name: letters[0] for name, letters in fitting.items()}
        yield Reading(layout, best, sizes, rank)
        for name, letters in fitting.items():
            for other in letters[1:]:
                # Where each array follows a layout of its own, none is likelier.
                second = len(layout.user_axes) == 1
                yield Reading(
                    layout, best | {name: other}, sizes, rank._replace(second_choice=second)
                )


def agreeing(known: Iterable[Sizes], options: list[Option]) -> list[Sizes]:
    """Each of the `known` sizes, joined with each option that does not contradict it."""
    merged = [
        sizes | option.sizes
        for sizes in known
        for option in options
        if all(sizes.get(letter, size) == size for letter, size in option.sizes.items())
    ]
    return list({frozenset(sizes.items()): sizes for sizes in merged}.values())


def distinct(readings: list[Reading]) -> list[Reading]:
    """The first reading with each choice of letters."""
    by_letters: dict[tuple[Order, ...], Reading] = {}
    for reading in readings:
        by_letters.setdefault(tuple(reading.letters.values()), reading)
    return list(by_letters.values())


def _is_rival(reading: Reading, found: list[Reading], held: Round) -> bool:
    """Whether a reading is plausible beside the best, even if it needs more slack."""
    best = found[0]
    if reading.rank.challenger:
        # Users with one antenna often share a matrix: a column for each sender, a row for each
        # receiver. That apart, the documented order and MATLAB's are not put in doubt.
        single = reading.sizes.get("M", 1) == reading.sizes.get("N", 1) == 1
        kinds = best.layout.user_axes
        trusted = kinds == (FIRST,) or (kinds == (LAST,) and not best.rank.slack)
        return not trusted or (single and reading.users != best.users)
    if reading.rank.slack <= best.rank.slack:
        return True
    least = min(each.rank.slack for each in found if each.layout == reading.layout)
    squeezed = held.slacks[reading.rank.slack] is Slack.MISSING
    return squeezed and (reading.users != best.users or reading.rank.slack == least)
