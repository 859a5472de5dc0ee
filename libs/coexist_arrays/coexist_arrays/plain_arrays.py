"""Any file as plain arrays, for the layouts that the channel loader does not know."""

import itertools
import math
import warnings
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from . import opening as archive
from .finding.contents import MOST_LEVELS, Path
from .finding.selection import MOST_ENTRIES_TOGETHER
from .variables import MAX_CELLS, Cells, Matrix, Refused, TooLarge, Variable, counted, decoding

_MOST_MEMBERS = 10 * MAX_CELLS  #: variables, fields and cells in the whole file
_MOST_NAMED = 10  #: in the warning about what was not read


def read_arrays(path: archive.Source, *, name: str | None = None) -> dict[str, Any]:
    """Read every variable of a file of NumPy, MATLAB, Octave or HDF5, with its axes as stored.

    Use it for a layout that :func:`load_channels` does not know: slice the arrays in NumPy, and
    pass them to :func:`draw_channels` or :class:`.Channels`. Nothing is unpickled, and the limits
    of the page :doc:`files` are checked before any array is read.

    Args:
        path: A path, the file's bytes, or an open binary file.
        name: What to call the file in messages, such as the name of an upload.

    Returns:
        The variables by name. A struct or a group is a dict. A cell array or an array of structs is
        an array of objects, with MATLAB's shape. One line of text is a string. Anything else, such
        as a function handle or a pickled object, is None, and a warning names it. The array of a
        ``.npy`` file is named after the file, or ``"arr_0"`` if the file has no name.

    Raises:
        ValueError: The file is damaged, too large or in another format, or holds nothing that can
            be read.
        OSError: The file cannot be opened.

    Example:
        For cells ``H{1, 2}`` of M0 × J, with a column for each one-antenna user::

            found = read_arrays("runs.mat")
            channels = draw_channels(scenario, given={"downlink": found["H"][0, 1].T[:, None]})
    """
    with archive.opened(path, name) as contents, np.errstate(invalid="ignore"):
        top = {entry.variable.name: entry.variable for entry in contents.entries}
        headers = _Tree(with_values=False)
        headers.fields(top.items())
        unread = " ".join(itertools.islice(headers.unread.values(), _MOST_NAMED))
        if unread and not headers.entries:
            raise ValueError(unread)
        found = _Tree(with_values=True).fields(top.items())
    if unread:
        message = f"{contents.label}: None stands for what was not read. {unread}"
        warnings.warn(message, stacklevel=2)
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
        if self.all_entries > MOST_ENTRIES_TOGETHER:
            raise TooLarge(f"it takes the file past the limit of {MOST_ENTRIES_TOGETHER:,} entries")
        if not self.with_values:
            return None
        array = matrix.read()
        if array.dtype.kind == "S":  # HDF5 keeps text as bytes.
            array = np.char.decode(array, "utf-8", "replace")
        if array.dtype.kind == "U":
            return array.item() if array.size == 1 else array
        return array.astype(matrix.dtype, copy=False)  # MATLAB stores whole doubles as integers.
