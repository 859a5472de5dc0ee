"""All that a file holds, as arrays, dicts and strings."""

import itertools
import math
import warnings
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from .finding.contents import MOST_LEVELS, Path, Wording
from .opening import Source, open_file
from .variables import (
    MAX_CELLS,
    MAX_ENTRIES_TOGETHER,
    Cells,
    Matrix,
    Refused,
    TooLarge,
    Variable,
    counted,
    decoding,
)

_MOST_MEMBERS = 10 * MAX_CELLS  #: variables, fields and cells in the whole file
_MOST_NAMED = 10  #: in the warning about what was not read


def read_arrays(
    source: Source, name: str | None = None, wording: Wording | None = None, stacklevel: int = 2
) -> dict[str, Any]:
    """Every variable by its name, with its axes as stored. The limits are checked first.

    A struct or a group is a dict, a cell array or an array of structs is an array of objects, and a
    line of text is a string. Anything else is None, and a warning at this `stacklevel` names it.
    """
    with open_file(source, name, wording=wording) as contents, np.errstate(invalid="ignore"):
        top = {entry.variable.name: entry.variable for entry in contents.entries}
        headers = _Tree(with_values=False)
        headers.fields(top.items())
        unread = " ".join(itertools.islice(headers.unread.values(), _MOST_NAMED))
        if unread and not headers.entries:
            raise ValueError(unread)
        found = _Tree(with_values=True).fields(top.items())
    if unread:
        message = f"{contents.label}: None stands for what was not read. {unread}"
        warnings.warn(message, stacklevel=stacklevel)
    return found


class _Tree:
    """One pass over a file, within the limits. A field of many structs counts as one variable."""

    def __init__(self, with_values: bool) -> None:
        self.with_values = with_values
        self.entries, self.cells = Counter[Path](), Counter[Path]()
        self.all_entries = self.all_members = 0
        self.unread: dict[Path, str] = {}  #: the reason for each

    def fields(
        self, members: Iterable[tuple[str, Variable]], path: Path = (), depth: int = 0
    ) -> dict[str, Any]:
        """The fields of the struct at `path`, or the file's variables."""
        return {name: self._value(member, (*path, name), depth) for name, member in members}

    def _value(self, variable: Variable, path: Path, depth: int) -> Any:
        with decoding(name := ".".join(path)):
            self.all_members += 1
            if depth > MOST_LEVELS or self.all_members > _MOST_MEMBERS:
                raise TooLarge(
                    f"the limits are {MOST_LEVELS} levels and {_MOST_MEMBERS:,} fields and cells"
                )
            try:
                content = variable.describe()
            except TooLarge:
                raise
            except Refused as reason:
                self.unread[path] = f"{name} {reason}."
                return None
            if isinstance(content, Matrix):
                return self._matrix(content, path)
            count = math.prod(content.shape)
            is_lone_struct = count == 1 and not isinstance(content, Cells)
            self.cells[path] += 0 if is_lone_struct else count
            if self.cells[path] > MAX_CELLS:
                raise TooLarge(f"it has more than the limit of {MAX_CELLS:,} cells")
            members = list(content.members())
        if isinstance(content, Cells):
            items = [self._value(member, path, depth + 1) for member in members]
        else:
            names, width = content.fields, len(content.fields)
            structs = (members[index * width : (index + 1) * width] for index in range(count))
            items = [self.fields(zip(names, s, strict=True), path, depth + 1) for s in structs]
        if is_lone_struct:
            return items[0]
        with decoding(name):
            return np.fromiter(items, object).reshape(content.shape, order="F")

    def _matrix(self, matrix: Matrix, path: Path) -> Any:
        self.entries[path] = counted(matrix.shape, matrix.dtype, self.entries[path])
        self.all_entries += counted(matrix.shape, matrix.dtype)
        if self.all_entries > MAX_ENTRIES_TOGETHER:
            raise TooLarge(f"it takes the file past the limit of {MAX_ENTRIES_TOGETHER:,} entries")
        if not self.with_values:
            return None
        array = matrix.read()
        if array.dtype.kind == "S":  # HDF5 keeps text as bytes.
            array = np.char.decode(array, "utf-8", "replace")
        if array.dtype.kind == "U":
            return array.item() if array.size == 1 else array
        return array.astype(matrix.dtype, copy=False)  # MATLAB stores whole doubles as integers.
