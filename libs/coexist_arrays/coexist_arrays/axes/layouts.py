"""The orders of axes that people use, and which of them are tried first."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from coexist_nb.channels import AXES

from .cells import Stored
from .letters import ONE, SETS, Option, Order, Slack, options, users_of

#: The user axes come first, as documented, or last, as in MATLAB. Or each end of a link has its
#: own: (receiver, antenna, sender, antenna), as ray tracers give.
FIRST, LAST, LINKS = "first", "last", "links"
MOST_SET_AXES = 3  #: such as realisations, times and subcarriers


class Layout(NamedTuple):
    """A convention for a whole file."""

    user_axes: tuple[str, ...]  #: if there are several, each array may follow any
    sets: tuple[int, ...] = (0, 0, 0)  #: axes of sets at the start, in the middle, at the end
    senders_first: bool = False  #: whether `cross` may have K before J
    sharing: bool = False  #: whether an array may lack the axes of sets, and serve them all

    def orders(self, name: str, with_users: bool = True, fewer_sets: int = 0) -> Iterator[Order]:
        """An array's orders. Cells may have taken its user axes and its first axes of sets."""
        users, (rows, columns) = users_of(name) * with_users, AXES[name][-2:]
        places = [place for place, count in enumerate(self.sets) for _ in range(count)][fewer_sets:]
        start, middle, end = ((SETS,) * places.count(place) for place in range(3))
        receiver, sender = (letter if letter in users else ONE for letter in "JK")
        for user_axes in self.user_axes:
            for both in (users, users[::-1]) if self.senders_first else (users,):
                if user_axes == LINKS and with_users:
                    yield (*start, receiver, rows, *middle, sender, columns, *end)
                if user_axes == LAST:
                    yield (*start, rows, columns, *middle, *both, *end)
                elif user_axes == FIRST or not users:
                    yield (*start, *both, *middle, rows, columns, *end)

    def options(self, name: str, stored: Stored) -> list[Option]:
        """The ways to take one array, the likeliest first."""
        found: Iterable[Option] = ()
        if stored.cells is not None:
            found = self._in_cells(name, stored, len(stored.cells))
        # A matrix that serves all the sets must not be taken for a vector in each.
        elif not self.sharing or len(stored.inner) >= 2 + sum(self.sets):
            found = (
                each for order in self.orders(name) for each in options(name, stored, (), order)
            )
        whole = [
            option
            for option in found
            if option.letters.count(SETS) == sum(self.sets) or stored.is_nothing
        ]
        if self.sharing and any(self.sets):
            return whole + self._replace(sets=(0, 0, 0)).options(name, stored)
        return whole

    def _in_cells(self, name: str, stored: Stored, count: int) -> Iterator[Option]:
        """Nothing shows the order of a cell array's axes but their lengths."""
        letters = (SETS,) * sum(self.sets) + users_of(name)
        outers = dict.fromkeys(itertools.permutations(letters, count))
        for outer in sorted(outers, key=lambda each: each.count(SETS)):
            sets = outer.count(SETS)
            whole_arrays = sets == count and (count > 0 or len(stored.inner) > 2)
            for with_users in (False, True) if whole_arrays else (False,):
                for order in self.orders(name, with_users, sets):
                    for option in options(name, stored, outer, order):
                        # Cells count the sets in all the cell arrays, or in none.
                        alike = {"sets in cells": sets} if sets or SETS in order else {}
                        yield option._replace(sizes=option.sizes | alike)


def stated(name: str, stored: Stored, order: Order) -> Iterator[Option]:
    """The ways to take an array whose order the reader gave."""
    before_antennas = itertools.takewhile(lambda letter: letter not in AXES[name][-2:], order)
    for split in range(1 if stored.cells is None else 1 + len(list(before_antennas))):
        yield from options(name, stored, order[:split], order[split:])


class Round(NamedTuple):
    """Layouts that compete, each with the least of the `slacks` that lets it fit."""

    layouts: list[Layout]
    slacks: tuple[Slack, ...]
    #: With axes missing, these can raise a doubt. They can win only in a later round.
    challengers: tuple[Layout, ...] = ()
    needs_winner: bool = False  #: whether tied readings only go on, to challenge a later winner


def rounds(user_axis: str | None) -> Iterator[Round]:
    """What to try, in turn. A round is held only if nothing has fitted before it."""
    kinds = (user_axis,) if user_axis else (FIRST, LAST, LINKS)
    counts = itertools.product(range(MOST_SET_AXES + 1), repeat=3)
    sets = sorted((each for each in counts if sum(each) <= MOST_SET_AXES), key=_plainness)
    plain = [Layout((kind,)) for kind in kinds]
    usual = [Layout((kind,), each) for each in sets if not each[1] for kind in kinds]
    unusual = [Layout((kind,), each, senders_first=True) for each in sets for kind in kinds]

    yield Round(plain[:2], (Slack.NONE, Slack.MISSING), tuple(plain[2:]))
    yield Round([Layout(kinds[:2])], (Slack.NONE,), tuple(plain[2:]), needs_winner=True)
    yield Round(usual, (Slack.AROUND,))
    yield Round(unusual, (Slack.AROUND,))
    yield Round(usual, (Slack.AMONG,))
    yield Round(usual, (Slack.MISSING,))
    yield Round([each._replace(sharing=True) for each in usual], (Slack.NONE, Slack.AMONG))
    yield Round([Layout(kinds, each) for each in sets], (Slack.NONE, Slack.AMONG))


def _plainness(sets: tuple[int, ...]) -> tuple[int, ...]:
    return sum(sets), sets[1], sets[2]
