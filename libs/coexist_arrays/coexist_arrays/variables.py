"""The tree of variables that every reader yields, and the one way to get an array out of it.

Readers only describe what a file holds. The limits are applied here, to those descriptions, so
that :func:`outline` can give every shape before :func:`load` takes any memory.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

MAX_ENTRIES = 10_000_000  #: in one variable, all its cells together
MAX_ENTRIES_TOGETHER = 80_000_000  #: in all the variables that are read at once
MAX_CELLS = 100_000
MAX_CELL_DEPTH = 3  #: enough for sets of grids of matrices, as in ``A{s}{i}{j}``

Array = np.ndarray[Any, np.dtype[Any]]
Shape = tuple[int, ...]


class Variable(NamedTuple):
    """A variable, a field of a struct or a cell, which has been found and has not been read."""

    name: str
    describe: Callable[[], "Matrix | Cells | Struct"]


class Matrix(NamedTuple):
    """Numbers or text, on any number of axes."""

    shape: Shape
    dtype: np.dtype[Any]  #: of kind "c" if, and only if, the numbers are complex
    read: Callable[[], Array]


class Cells(NamedTuple):
    """A MATLAB cell array."""

    shape: Shape
    members: Callable[[], Iterable[Variable]]  #: column by column


class Struct(NamedTuple):
    """A MATLAB struct, or an array of them."""

    shape: Shape
    fields: Sequence[str]
    members: Callable[[], Iterable[Variable]]  #: each struct's fields in turn, column by column


class Refused(ValueError):
    """A sound variable that we do not read. The message follows the variable's name."""


class TooLarge(Refused):
    """A variable that exceeds a limit."""

    def __init__(self, how: str) -> None:
        super().__init__(f"is too large: {how}")


@contextmanager
def decoding(what: str) -> Iterator[None]:
    """Turn the many errors that decoders raise on bad data into one."""
    try:
        yield
    except Refused as error:
        raise ValueError(f"{what} {error}.") from None
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(
            f"{what} is truncated or damaged ({error}). Expected a whole file: save or copy it "
            "again."
        ) from error


def not_numeric(kind: str) -> Refused:
    """The error for a MATLAB variable of a class that holds no array."""
    return Refused(f"is a MATLAB {kind}, but must be a numeric array or a cell array of matrices")


def counted(shape: Shape, dtype: np.dtype[Any], before: int = 0) -> int:
    """`before` plus the entries of an array, if that is within the limit.

    An empty axis counts as 1, so that no other axis can be vast, and text counts by the character.
    """
    each = 1 if dtype.kind in "biufc" else max(dtype.itemsize // 4, 1)
    entries = before + each * math.prod(max(int(size), 1) for size in shape)
    if entries > MAX_ENTRIES:
        raise TooLarge(
            f"an array of shape {shape} takes it past the limit of {MAX_ENTRIES:,} entries"
        )
    return entries


class Outline(NamedTuple):
    """A variable as its headers describe it."""

    array: Array
    entries: int
    kinds: set[str]  #: of the dtypes of its matrices


def outline(variable: Variable) -> Outline:
    """A stand-in for what :func:`load` would give.

    It has the same shapes and cells, but repeats a single zero, so it takes no memory. Numbers
    stand as int8, so that even a copy is small.
    """
    kinds: set[str] = set()

    @functools.cache
    def zeros(shape: Shape, dtype: np.dtype[Any]) -> Array:
        kinds.add(dtype.kind)
        return np.broadcast_to(np.zeros((), np.int8 if dtype.kind in "iufc" else dtype), shape)

    walk = _Walk(lambda matrix: zeros(matrix.shape, matrix.dtype))
    return Outline(walk.array(variable), walk.entries, kinds)


def load(variable: Variable) -> Array:
    """The variable as an array. Cells give an object array, and text gives a string."""
    return _Walk(lambda matrix: matrix.read()).array(variable)


class _Walk:
    """Puts one variable together from its matrices, and counts each before `fill` is given it."""

    def __init__(self, fill: Callable[[Matrix], Array]) -> None:
        self.fill, self.entries, self.cells = fill, 0, 0

    def array(self, variable: Variable, depth: int = 0) -> Array:
        content = variable.describe()
        if isinstance(content, Struct):
            raise Refused("is a MATLAB struct or an HDF5 group. Name the array within it")
        if isinstance(content, Matrix):
            self.entries = counted(content.shape, content.dtype, self.entries)
            return self.fill(content)
        self.cells += math.prod(content.shape)
        if self.cells > MAX_CELLS:
            raise TooLarge(f"it has more than the limit of {MAX_CELLS:,} cells")
        if depth >= MAX_CELL_DEPTH:
            raise Refused(f"has cell arrays nested more than {MAX_CELL_DEPTH} deep")
        cells = np.fromiter((self.array(cell, depth + 1) for cell in content.members()), object)
        return cells.reshape(content.shape, order="F") if cells.size else np.zeros(content.shape)
