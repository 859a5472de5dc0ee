"""The matches of a file whose sizes are known, whatever the order of its axes.

With P = 3, H = 1 and W = 50, the shape (50, 3, 700) can only be ``W P S``. Each letter takes an
axis of its own length, and the axes that are left count sets. Where two lengths are equal, several
matches fit.
"""

import functools
import itertools
from collections.abc import Iterator, Mapping

from .layouts import FIRST, MOST_SET_AXES, Layout
from .letters import Labels, Singletons, Sizes, labels
from .matching import Match, Matcher, agreeing, distinct
from .schema import ONE, SETS, Order, Schema, Wanted

_MOST_KEPT = 60  #: matches, since their number can multiply with each array


def with_sizes(matcher: Matcher, sizes: Sizes) -> list[Match]:
    """The matches that have these sizes, one for each letter. The most consistent come first."""
    schema = matcher.schema
    found: list[tuple[dict[str, Order], Sizes]] = [({}, sizes)]
    for name in matcher.names:
        ways = {w.letters: w for w in _labels(matcher, name, sizes) if agreeing([sizes], [w])}
        longer = [
            (letters | {name: way.letters}, joined)
            for letters, known in found
            for way in ways.values()
            for joined in agreeing([known], [way])
        ]
        found = sorted(longer, key=lambda each: _unlikeliness(schema, each[0]))[:_MOST_KEPT]
    return [
        Match(schema, Layout((FIRST,), (len(known.get(SETS, ())), 0, 0)), letters, known)
        for letters, known in found
        if _squares_follow(matcher, letters, known)
    ]


def _labels(matcher: Matcher, name: str, sizes: Sizes) -> Iterator[Labels]:
    """Each way to give an array's letters to axes of their lengths. Cells hold whole matrices."""
    wanted, stored = matcher.schema[name], matcher.stored[name]
    if name in matcher.orders or stored.is_nothing:
        yield from matcher.labels(name, Layout((FIRST,)), Singletons.EXTRA_AND_SQUEEZED)
        return
    shape, cells = stored.array.shape, len(stored.cells or ())
    long = [axis for axis, length in enumerate(shape) if length != 1]
    needed = [letter for letter in wanted.axes if sizes[letter] != 1]
    if len(long) - len(needed) > MOST_SET_AXES:
        return
    for places in itertools.permutations(long, len(needed)):
        by_axis = dict.fromkeys(long, SETS) | dict(zip(places, needed, strict=True))
        order = tuple(by_axis.get(axis, ONE) for axis in range(len(shape)))
        if set(order[:cells]) <= {SETS, *wanted.stack}:
            yield from labels(wanted, stored, order[:cells], order[cells:])


@functools.lru_cache(maxsize=1 << 12)
def _pairs(wanted: Wanted, order: Order) -> set[tuple[str, ...]]:
    """Which kind of axis precedes which: ``P W S`` has ("stack", "columns"), and two more."""
    absent = [letter for letter in wanted.axes if letter not in order]
    if len(absent) == order.count(ONE) == 1:  # The 1 in ``P 1 W`` can only be H.
        order = tuple(absent[0] if letter == ONE else letter for letter in order)
    kinds = {wanted.rows: "rows", wanted.columns: "columns", SETS: "sets"}
    kinds |= dict.fromkeys(wanted.stack, "stack")
    pairs = itertools.combinations((kinds[letter] for letter in order if letter in kinds), 2)
    # A vector is the same as a row and as a column.
    idle = {"rows", "columns"} if wanted.rows in absent or wanted.columns in absent else set()
    return {pair for pair in pairs if pair[0] != pair[1] and set(pair) != idle}


def _inconsistency(schema: Schema, letters: Mapping[str, Order]) -> tuple[int, int]:
    """How many pairs of kinds come in both orders, and how many matrices and grids are transposed.

    ``P H W`` beside ``H W P`` has the stack both before and after the rows and the columns.
    """
    pairs, swapped_grids, interleaved = list[tuple[str, ...]](), 0, True
    for name, order in letters.items():
        wanted = schema[name]
        own = [letter for letter in order if letter in wanted.axes]
        pairs += _pairs(wanted, order)
        swapped_grids += [a for a in own if a in wanted.stack] == [schema.across, schema.down]
        interleaved &= own == [letter for letter in wanted.interleaved if letter in own]
    kinds = {pair for pair in pairs if not (interleaved and "stack" in pair)}
    transposed = pairs.count(("columns", "rows")) + swapped_grids
    return sum(pair[::-1] in kinds for pair in kinds), transposed


def _unlikeliness(schema: Schema, letters: Mapping[str, Order]) -> tuple[int, ...]:
    """Of matches that are as consistent, those with the sets first or last are likelier."""
    inner = ([letter for letter in order if letter != ONE][1:-1] for order in letters.values())
    return *_inconsistency(schema, letters), sum(SETS in each for each in inner)


def as_consistent(matches: list[Match]) -> list[Match]:
    """The first match, and the others whose arrays follow one convention at least as well.

    If only one array has a stack axis, no other shows where that belongs, so any place is as good.
    """
    schema = matches[0].schema

    def places(match: Match) -> list[int]:
        return [o.index(a) for n, o in match.letters.items() for a in schema[n].stack if a in o]

    first, stacks = _inconsistency(schema, matches[0].letters), places(matches[0])
    return [
        each
        for each in matches
        if _inconsistency(schema, each.letters) <= first
        or (len(stacks) == 1 and places(each) != stacks)
    ]


def _squares_follow(matcher: Matcher, letters: Mapping[str, Order], sizes: Sizes) -> bool:
    """No shape shows that a square matrix is transposed, so it is only if every matrix is."""
    squares, others = set[bool](), set[bool]()
    for name, order in letters.items():
        rows, columns = matcher.schema[name].axes[-2:]
        if rows in order and columns in order and name not in matcher.orders:
            is_transposed = order.index(columns) < order.index(rows)
            (squares if sizes[rows] == sizes[columns] else others).add(is_transposed)
    return True not in squares or False not in squares | others


def with_stack_axis(matches: list[Match], place: str | None) -> list[Match]:
    """The distinct matches in which no array contradicts that `place`: "first", "last" or None."""
    before = {("stack", "rows"), ("stack", "columns")}
    wrong = {pair[::-1] for pair in before} if place == FIRST else before if place else set()

    def agrees(match: Match) -> bool:
        return not any(wrong & _pairs(match.schema[n], each) for n, each in match.letters.items())

    return distinct(list(filter(agrees, matches)))
