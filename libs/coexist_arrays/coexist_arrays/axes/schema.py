"""The arrays that a caller wants, and the letters of their axes."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

#: The letters for an axis that counts *sets* (repetitions of all the arrays, such as runs), for one
#: that holds the real and the imaginary part, and for one of length 1.
SETS, PARTS, ONE = "S", "C", "1"

Order = tuple[str, ...]  #: a letter for each axis, such as ``S P H W``


class Wanted(NamedTuple):
    """One array of a :class:`Schema`. Its `axes` are its *stack axes*, its rows and its columns."""

    axes: Order
    stack: Order
    rows: str
    columns: str
    interleaved: Order  #: (down, rows, across, columns), with 1 for a stack axis that it lacks

    def parse(self, text: str, stack_last: bool) -> Order:
        """The letters of ``"S W H P"`` or ``"... C"``, or none if they are not this array's."""
        usual = (self.rows, self.columns, *self.stack) if stack_last else self.axes
        order = tuple(re.findall(r"[^\s,()\[\]]+", text.replace("...", f" {' '.join(usual)} ")))
        once = [letter for letter in order if letter not in (SETS, ONE)]
        return order if set(once) <= {*self.axes, PARTS} and len(set(once)) == len(once) else ()


class Schema(dict[str, Wanted]):
    """The wanted arrays by name. Each is a matrix, a stack of matrices or a grid of them.

    Args:
        axes: The letters of each array, which end with its rows and its columns. A letter has the
            same length wherever it occurs.
        down: The letter that counts matrices one below another, which may differ in their rows.
        across: The letter that counts them side by side. These may differ in their columns.
    """

    def __init__(self, axes: Mapping[str, Sequence[str]], down: str = "", across: str = "") -> None:
        self.down, self.across = down, across
        self.height = self.width = ""  # The letters for the rows and columns of those matrices.
        for name, letters in axes.items():
            stack = tuple(letter for letter in (down, across) if letter in list(letters))
            if len(letters) < 2 or tuple(letters[:-2]) != stack or {SETS, PARTS, ONE} & {*letters}:
                raise ValueError(f"{name} must be [down] [across] rows columns, without S, C or 1.")
            rows, columns = letters[-2:]
            i, j = (letter if letter in stack else ONE for letter in (down, across))
            self[name] = Wanted(tuple(letters), stack, rows, columns, (i, rows, j, columns))
            self.height = rows if down in stack else self.height
            self.width = columns if across in stack else self.width
