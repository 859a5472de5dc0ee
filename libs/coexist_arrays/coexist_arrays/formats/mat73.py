"""Variables of a MATLAB file of version 7.3.

It is HDF5 with every array's axes reversed. Complex numbers are a compound type, a cell array holds
references, a struct or a sparse matrix is a group, and an empty array stores its shape as its data.

h5py reads the HDF5 and knows none of this. pymatreader does, but it reads arrays of any size, drops
the axes of length 1 that tell one layout from another, and takes no open file.
"""

from functools import partial

import numpy as np

from ..variables import Array, Cells, Matrix, Struct, Variable, not_numeric
from .hdf5_nodes import Node
from .storage import struct_array

HIDDEN = ("#refs#", "#subsystem#")  #: the groups in which MATLAB keeps cells and objects

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_ARRAYS = {"", "double", "single", "logical", "char", "cell", "canonical empty", *_INTEGERS}


def variable(node: Node, name: str = "") -> Variable:
    """The variable that a group or a dataset holds."""
    if node.is_group:
        is_struct = not node.has("MATLAB_sparse")
    else:
        is_struct = node.has("MATLAB_empty") and _class(node) == "struct"
    return Variable(name, partial(_struct if is_struct else _array, node))


def _class(node: Node) -> str:
    name = node.attribute("MATLAB_class")
    return name.decode("latin-1") if isinstance(name, bytes) else str(name or "")


def _struct(node: Node) -> Struct:
    if not node.is_group:
        return struct_array({}, node.sizes())
    fields = node.members()
    # Only the fields of a struct array are references without a class.
    if all(field.holds_references and not _class(field) for field in fields.values()):
        return struct_array({name: _cells(field) for name, field in fields.items()})
    return Struct((1, 1), list(fields), lambda: map(variable, fields.values(), fields))


def _cells(node: Node) -> Cells:
    return Cells(node.shape[::-1], lambda: map(variable, node.referenced()))


def _array(node: Node) -> Matrix | Cells:
    if (kind := _class(node)) not in _ARRAYS:
        raise not_numeric(kind)
    if node.is_group:
        parts = node.members()
        shape = int(node.attribute("MATLAB_sparse")), parts["jc"].item.size - 1
        dtype = parts["data"].dtype if "data" in parts else np.dtype(float)
        return Matrix(shape, dtype, partial(node.sparse, shape, "ir", "jc", "data"))
    if node.holds_references:
        return _cells(node)
    if node.attribute("MATLAB_empty"):
        return node.empty(np.dtype(float), is_text=kind == "char")
    if kind == "char":
        return Matrix(node.shape[::-1], np.dtype("U1"), partial(_text, node))
    return Matrix(node.shape[::-1], node.dtype, lambda: node.data().T)


def _text(node: Node) -> Array:
    """A string for each row."""
    codes = node.data().T.astype("<u2")
    rows = [row.tobytes().decode("utf-16-le") for row in np.atleast_2d(codes)]
    return np.array(rows)
