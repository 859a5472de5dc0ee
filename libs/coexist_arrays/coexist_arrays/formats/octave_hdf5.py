"""Variables of a file from Octave's ``save -hdf5``.

Each variable is a group that holds its "type" and its "value", which has its axes reversed. The
value of a cell array is a group of "dims" and the variables "_0", "_1", …, and that of a struct is
a group of its fields. An empty array stores its shape as its value.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NoReturn

import numpy as np

from ..variables import Cells, Matrix, Refused, Struct, Variable
from . import octave
from .hdf5_nodes import Node
from .storage import MISMATCH, struct_array

MARK = "OCTAVE_NEW_FORMAT"  #: the attribute that Octave gives a variable once it is written

_SINGLE_COMPLEX = "complex numbers in single precision. Save it with save -v7"


def variable(node: Node, name: str = "") -> Variable:
    """The variable that a group holds."""
    try:
        parts = node.members("type", "value")
        kind = parts["type"].data().tobytes()[:64].partition(b"\0")[0].decode("latin-1")
    except (Refused, KeyError) as error:  # It must not spoil the variables beside it.
        return Variable(name, partial(_fail, error))
    return Variable(name, partial(_describe, node, kind, parts))


def _fail(error: Exception) -> NoReturn:
    raise error


def _describe(node: Node, kind: str, parts: dict[str, Node]) -> Matrix | Cells | Struct:
    if not node.has(MARK):
        raise Refused(f"was left unfinished by Octave, whose -hdf5 fails on {_SINGLE_COMPLEX}")
    if kind not in ("cell", *octave.STRUCTS, *octave.RANGES, *octave.STRINGS):
        dtype = octave.dtype_of(kind)
    else:
        dtype = np.dtype("U1" if kind in octave.STRINGS else float)
    value = parts["value"]
    if node.has("OCTAVE_EMPTY_MATRIX"):
        empty = value.empty(dtype, is_text=kind in octave.STRINGS)
        return Cells(empty.shape, list) if kind == "cell" else empty
    if kind == "cell":
        shape = value.members("dims")["dims"].sizes()[::-1]
        return Cells(shape, partial(_cells, value, math.prod(shape)))
    if kind in octave.STRUCTS:
        return _struct(kind, value.members())
    if kind in octave.RANGES:
        return octave.range_of(*value.data().item())
    if "sparse" in kind:
        lists = value.members("nr", "nc")
        shape = lists["nr"].sizes() + lists["nc"].sizes()
        return Matrix(shape, dtype, partial(value.sparse, shape, "ridx", "cidx", "data"))
    shape = value.shape[::-1] or (1, 1)
    if kind in octave.STRINGS:
        return Matrix(shape, dtype, lambda: octave.strings([r.tobytes() for r in value.data().T]))
    if dtype == np.complex64 and value.item.dtype.itemsize != dtype.itemsize:
        raise Refused(f"has lost its imaginary part, as Octave's -hdf5 spoils {_SINGLE_COMPLEX}")
    if (dtype.kind == "c") != (value.dtype.kind == "c"):
        raise ValueError(MISMATCH)
    return Matrix(shape, value.dtype, lambda: value.data().T.reshape(shape))


def _cells(value: Node, count: int) -> Iterator[Variable]:
    cells = {int(name[1:]): cell for name, cell in value.members().items() if name != "dims"}
    if len(cells) != count:
        raise ValueError(MISMATCH)
    return (variable(cells[place]) for place in range(count))


def _struct(kind: str, fields: dict[str, Node]) -> Struct:
    if kind == "scalar struct":
        return Struct((1, 1), list(fields), lambda: map(variable, fields.values(), fields))
    cells = (variable(field, name) for name, field in fields.items())
    return struct_array({cell.name: cell.describe() for cell in cells})
