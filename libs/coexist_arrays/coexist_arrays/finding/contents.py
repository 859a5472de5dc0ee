"""Everything that a file holds, at any depth, by its path. No array is read.

Structs, HDF5 groups and cells of structs are all opened in the same way. Where there are several
structs alike, as in ``runs(s).x``, each field becomes a cell array with a cell for each struct.
"""

import copy
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeVar

from ..variables import (
    MAX_CELL_DEPTH,
    Array,
    Cells,
    Matrix,
    Outline,
    Refused,
    Shape,
    Struct,
    Variable,
    decoding,
    outline,
)

#: The search goes no deeper, and opens no more structs once it has met so many variables.
MOST_LEVELS, MOST_VARIABLES = 32, 10_000
_MOST_LISTED, _LONGEST_LISTED_NAME = 40, 80

Path = tuple[str, ...]
T = TypeVar("T")


class Wording(NamedTuple):
    """The caller's own words, for messages."""

    subject: str = "arrays"  #: what it reads from files, in the plural
    example_name: str = "x"  #: one of its arrays
    folder_advice: str = "Read each file in it"  #: for a path that is a folder


class Entry(NamedTuple):
    """A variable, and the names that lead to it."""

    path: Path
    variable: Variable

    @property
    def name(self) -> str:
        """As messages give it, and as an alias may give it."""
        return ".".join(self.path)


def path_of(name: str) -> Path:
    """The steps of ``lab.scan.frames`` or ``/lab/scan/frames``."""
    return tuple(step for step in re.split("[./]", name) if step)


class Contents:
    """The variables met so far. It starts at the top level, and opens structs when asked to."""

    def __init__(self, top: Iterable[Variable], label: str, wording: Wording) -> None:
        self.label, self.wording = label, wording  # The label is what messages call the file.
        self.entries = [Entry(path_of(each.name) or (each.name,), each) for each in top]
        self._closed = list(self.entries)
        self._structs: set[Path] = set()
        self._outlines: dict[Entry, Outline] = {}

    def deepen(self, worth_opening: Callable[[Entry], bool] = lambda _: True) -> bool:
        """Add the fields of the structs that are still closed, and say whether there were any."""
        closed, fields = self._closed, list[Entry]()
        for entry in filter(worth_opening, closed):
            room = MOST_VARIABLES - len(self.entries) - len(fields)
            if room <= 0 or len(entry.path) >= MOST_LEVELS:
                continue
            # A damaged variable matters only if it is needed, and the listing then shows it.
            with suppress(Exception):
                for field in itertools.islice(_fields(entry.variable), room):
                    fields.append(Entry(entry.path + path_of(field.name), field))
                    self._structs.add(entry.path)
        self.entries += fields
        self._closed = [entry for entry in closed if not worth_opening(entry)] + fields
        return bool(fields)

    def outline(self, entry: Entry) -> Outline:
        """A variable as its headers describe it."""
        if entry not in self._outlines:
            with decoding(entry.name):
                self._outlines[entry] = outline(entry.variable)
        return self._outlines[entry]

    def kinds(self, entry: Entry) -> set[str]:
        """The kinds of dtype that a variable holds. There are none if it is no sound array."""
        with suppress(ValueError):
            return self.outline(entry).kinds
        return set()

    def alike(self, entry: Entry, other: Entry) -> bool:
        """Whether `entry` holds numbers, and `other` real numbers of the same shape."""
        with suppress(ValueError):
            one, two = self.outline(entry), self.outline(other)
            numbers = one.kinds <= set("iufc") and two.kinds <= set("iuf")
            return numbers and _shapes(one.array) == _shapes(two.array)
        return False

    def listing(self) -> str:
        """A sentence that names the variables, with their shapes."""
        leaves = [entry for entry in self.entries if entry.path not in self._structs]
        listed = [
            f"{entry.name[:_LONGEST_LISTED_NAME]} {_summary(entry.variable)}"
            for entry in leaves[:_MOST_LISTED]
        ]
        if len(leaves) > len(listed):
            listed.append(f"and {len(leaves) - len(listed):,} more")
        return f"Found in the file: {', '.join(listed) or 'no variables'}."


def _shapes(array: Array) -> object:
    return (array.shape, list(map(_shapes, array.flat))) if array.dtype == object else array.shape


def _fields(variable: Variable, depth: int = 0) -> Iterator[Variable]:
    """The fields of a struct, of an array of structs, or of the structs in a cell array."""
    content = variable.describe()
    if isinstance(content, Struct):
        members = _replayed(content.members)
        for index, name in enumerate(content.fields):
            column = functools.partial(_every, members, index, len(content.fields))
            yield _gathered(name, content.shape, column)
    elif isinstance(content, Cells) and 0 not in content.shape and depth < MAX_CELL_DEPTH:
        structs = _replayed(
            lambda: ({f.name: f for f in _fields(cell, depth + 1)} for cell in content.members())
        )
        for name in next(structs()):
            yield _gathered(name, content.shape, functools.partial(_field_of_each, structs, name))


def _replayed(make: Callable[[], Iterable[T]]) -> Callable[[], Iterator[T]]:
    """`make`, with each item made once and only when it is first needed."""
    first = functools.cache(lambda: itertools.tee(make(), 1)[0])
    return lambda: copy.copy(first())


def _every(members: Callable[[], Iterator[Variable]], first: int, step: int) -> Iterator[Variable]:
    return itertools.islice(members(), first, None, step)


def _field_of_each(
    structs: Callable[[], Iterator[dict[str, Variable]]], name: str
) -> Iterator[Variable]:
    for fields in structs():
        if name not in fields:
            raise Refused("is missing from some of the cells")
        yield fields[name]


def _gathered(name: str, shape: Shape, column: Callable[[], Iterator[Variable]]) -> Variable:
    """One field of all the structs."""

    def describe() -> Matrix | Cells | Struct:
        if math.prod(shape) != 1:
            return Cells(shape, column)
        (only,) = column()
        return only.describe()

    return Variable(name, describe)


def _summary(variable: Variable, depth: int = 0) -> str:
    try:
        content = variable.describe()
        if isinstance(content, Struct):
            return "(struct)"
        if isinstance(content, Matrix):
            return "(text)" if content.dtype.kind in "US" else str(content.shape)
        if 0 in content.shape or depth >= MAX_CELL_DEPTH:
            return f"{content.shape} cells"
        return f"{content.shape} cells of {_summary(next(iter(content.members())), depth + 1)}"
    except Refused as error:
        return f"(which {error})"
    except Exception:
        return "(truncated or damaged)"
