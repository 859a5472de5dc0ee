"""The readings of a file whose sizes are known, whatever the order of its axes.

With J = 4, N = 1 and M0 = 8, a `downlink` of shape (8, 4, 300) can only be ``M0 J S``. Each letter
takes an axis of its own length, and the axes that are left count sets. Where two lengths are equal,
several readings fit.
"""

import functools
import itertools
from collections.abc import Iterator, Mapping

from coexist_nb.channels import AXES

from .layouts import FIRST, MOST_SET_AXES, Layout
from .letters import ONE, SETS, Option, Order, Sizes, Slack, options, users_of
from .matching import Reading, Shapes, agreeing

_MOST_KEPT = 60  #: readings, since their number can multiply with each array


def readings_with(shapes: Shapes, sizes: Sizes) -> list[Reading]:
    """The readings that have these sizes. The most consistent come first."""
    found: list[tuple[dict[str, Order], Sizes]] = [({}, sizes)]
    for name in shapes.names:
        ways = {
            way.letters: way for way in _options(shapes, name, sizes) if agreeing([sizes], [way])
        }
        longer = [
            (letters | {name: way.letters}, joined)
            for letters, known in found
            for way in ways.values()
            for joined in agreeing([known], [way])
        ]
        found = sorted(longer, key=lambda each: _unlikeliness(each[0]))[:_MOST_KEPT]
    return [
        Reading(Layout((FIRST,), (len(known.get(SETS, ())), 0, 0)), letters, known)
        for letters, known in found
        if _squares_follow({n: letters[n] for n in letters if n not in shapes.orders}, known)
    ]


def _options(shapes: Shapes, name: str, sizes: Sizes) -> Iterator[Option]:
    """Each way to give an array's letters to axes of their lengths. Cells hold no antennas."""
    stored = shapes.stored[name]
    if name in shapes.orders or stored.is_nothing:
        yield from shapes.options(name, Layout((FIRST,)), Slack.BOTH)
        return
    shape, cells = stored.array.shape, len(stored.cells or ())
    long = [axis for axis, length in enumerate(shape) if length != 1]
    wanted = [letter for letter in AXES[name] if sizes[letter] != 1]
    if len(long) - len(wanted) > MOST_SET_AXES:
        return
    for places in itertools.permutations(long, len(wanted)):
        by_axis = dict.fromkeys(long, SETS) | dict(zip(places, wanted, strict=True))
        order = tuple(by_axis.get(axis, ONE) for axis in range(len(shape)))
        if set(order[:cells]) <= {SETS, *users_of(name)}:
            yield from options(name, stored, order[:cells], order[cells:])


@functools.lru_cache(maxsize=1 << 12)
def _pairs(name: str, order: Order) -> set[tuple[str, ...]]:
    """Which kind of axis precedes which: ``J M0 S`` has ("users", "columns"), and two more."""
    rows, columns = AXES[name][-2:]
    absent = [letter for letter in AXES[name] if letter not in order]
    if len(absent) == order.count(ONE) == 1:  # The 1 in ``J 1 M0`` can only be N.
        order = tuple(absent[0] if letter == ONE else letter for letter in order)
    kinds = {rows: "rows", columns: "columns", SETS: "sets", "K": "users", "J": "users"}
    pairs = itertools.combinations((kinds[letter] for letter in order if letter in kinds), 2)
    # A vector is the same as a row and as a column.
    idle = {"rows", "columns"} if rows in absent or columns in absent else set()
    return {pair for pair in pairs if pair[0] != pair[1] and set(pair) != idle}


def _inconsistency(letters: Mapping[str, Order]) -> tuple[int, int]:
    """How many pairs of axes come in both orders, and how many arrays have their senders first."""
    pairs = [pair for name, order in letters.items() for pair in _pairs(name, order)]
    users = [letter for letter in letters.get("cross", ()) if letter in ("J", "K")]
    senders_first = pairs.count(("columns", "rows")) + (users == ["K", "J"])
    kinds = set(pairs)
    if all(itertools.starmap(_is_by_link, letters.items())):
        kinds = {pair for pair in kinds if "users" not in pair}
    return sum(pair[::-1] in kinds for pair in kinds), senders_first


def _unlikeliness(letters: Mapping[str, Order]) -> tuple[int, ...]:
    """Of readings that are as consistent, those with the sets first or last are likelier."""
    inner = ([letter for letter in order if letter != ONE][1:-1] for order in letters.values())
    return *_inconsistency(letters), sum(SETS in each for each in inner)


def _is_by_link(name: str, order: Order) -> bool:
    """Whether each user axis stands just before its antennas, as in ``J N K M``."""
    rows, columns = AXES[name][-2:]
    by_link = [letter for letter in ("J", rows, "K", columns) if letter in order]
    return by_link == [letter for letter in order if letter in AXES[name]]


def as_consistent(readings: list[Reading]) -> list[Reading]:
    """The first reading, and the others whose arrays follow one convention at least as well.

    If only one array has users, no other shows where their axis belongs, so any place is as good.
    """

    def places(reading: Reading) -> list[int]:
        return [order.index(a) for order in reading.letters.values() for a in "JK" if a in order]

    first, users = _inconsistency(readings[0].letters), places(readings[0])
    return [
        each
        for each in readings
        if _inconsistency(each.letters) <= first or (len(users) == 1 and places(each) != users)
    ]


def _squares_follow(letters: Mapping[str, Order], sizes: Sizes) -> bool:
    """No shape shows that a square matrix is transposed, so it is only if every matrix is."""
    squares, others = set[bool](), set[bool]()
    for name, order in letters.items():
        rows, columns = AXES[name][-2:]
        if rows in order and columns in order:
            is_transposed = order.index(columns) < order.index(rows)
            (squares if sizes[rows] == sizes[columns] else others).add(is_transposed)
    return True not in squares or False not in squares | others


def has_users(reading: Reading, user_axis: str | None) -> bool:
    """Whether no array of the reading contradicts the option `user_axis`."""
    pairs = {pair for name, order in reading.letters.items() for pair in _pairs(name, order)}
    before = {("users", "rows"), ("users", "columns")}
    after = {pair[::-1] for pair in before}
    return not user_axis or not pairs & (after if user_axis == FIRST else before)
