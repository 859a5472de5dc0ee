"""A stored variable as one array, with the axes of its cells first."""

import math
from typing import NamedTuple

import numpy as np

from ..variables import Array, Shape, counted, decoding


class Stored(NamedTuple):
    """One array as the file has it."""

    array: Array
    #: The shape of a cell array, and of those nested in it, without axes of length 1. These are the
    #: first axes of `array`. None if there are no cells.
    cells: Shape | None = None
    #: (*cells, axes) the shape of each cell, if they differ. The smaller are padded with zeros.
    extents: Array | None = None

    @property
    def inner(self) -> Shape:
        """The shape within a cell."""
        return self.array.shape[len(self.cells or ()) :]

    @property
    def is_nothing(self) -> bool:
        """Whether it is ``[]`` or ``{}``, which say only that a stack is empty."""
        return self.array.ndim <= 2 and not self.array.size

    def __str__(self) -> str:
        if self.cells is None:
            return f"shape {self.inner}"
        shapes = [self.inner]
        if self.extents is not None:
            rows = self.extents.reshape(-1, len(self.inner)).tolist()
            shapes = list(dict.fromkeys(map(tuple, rows)))
        grid = " × ".join(map(str, self.cells)) or "1"
        return f"cells ({grid}) of shape {' and '.join(map(str, shapes[:3]))}"


def stacked(name: str, value: Array) -> Stored:
    """One array of a variable. Three cells of (40, 50) give (3, 40, 50), and a matrix stays one."""
    grid: Shape = ()
    items = [value]
    while items and all(item.dtype == object for item in items):
        shapes = {tuple(size for size in item.shape if size != 1) for item in items}
        if len(shapes) > 1:
            raise ValueError(f"{name} holds cell arrays of different sizes, but they must match.")
        grid, items = grid + shapes.pop(), [cell for item in items for cell in item.flat]
    for dtype in {item.dtype for item in items}:
        if dtype.kind not in "iufc":
            kind = {"U": "text", "S": "text", "O": "both cells and arrays"}.get(dtype.kind)
            raise ValueError(
                f"{name} holds {kind or f'{dtype} values'}, but must hold real or complex numbers."
            )
    if value.dtype != object:
        return Stored(value)
    if not any(item.size or item.ndim > 2 for item in items):
        return Stored(np.zeros((0, 0)))

    axes = max(item.ndim for item in items)  # MATLAB drops last axes of length 1.
    extents = np.array([item.shape + (1,) * (axes - item.ndim) for item in items], int)
    largest = tuple(extents.max(axis=0).tolist())
    dtype = np.result_type(*{item.dtype for item in items})
    with decoding(name):
        counted(grid + largest, dtype)
    array = np.zeros((math.prod(grid), *largest), dtype)
    for index, (item, extent) in enumerate(zip(items, extents.tolist(), strict=True)):
        array[index][tuple(map(slice, extent))] = item.reshape(extent)
    differ = (extents != largest).any()
    return Stored(
        array.reshape(grid + largest), grid, extents.reshape(*grid, -1) if differ else None
    )
