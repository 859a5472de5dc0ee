"""Variables of a MATLAB file of version 7.3.

It is HDF5 with every array's axes reversed. Complex numbers are a compound type, a cell array holds
references, a struct or a sparse matrix is a group, and an empty array stores its shape as its data.

h5py reads the HDF5 and knows none of this. pymatreader does, but it reads arrays of any size, drops
the axes of length 1 that tell users from antennas, and takes no open file.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

import h5py
import numpy as np
import scipy.sparse

from ...common import Array
from ..variables import Cells, Matrix, Refused, Struct, Variable, counted, not_numeric

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_ARRAYS = {"", "double", "single", "logical", "char", "cell", "canonical empty", *_INTEGERS}
_PARTS = ("real", "imag")


@contextmanager
def variables(file: IO[bytes]) -> Iterator[list[Variable]]:
    """The top-level variables."""
    with h5py.File(file, "r") as root:
        yield [_variable(node, name) for name, node in _members(root).items() if name[0] != "#"]


def _members(group: Any) -> dict[str, Any]:
    """What a group itself holds. Links, which may lead to other files, are not followed."""
    names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    return {name: group[name] for name in names}


def _variable(node: Any, name: str = "") -> Variable:
    is_struct = isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs
    return Variable(name, partial(_struct if is_struct else _array, node), is_struct)


def _class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode("latin-1") if isinstance(name, bytes) else str(name)


def _holds_references(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is not None


def _struct(group: Any) -> Struct:
    fields = _members(group)
    # Only the fields of a struct array are references without a class.
    many = [node for node in fields.values() if _holds_references(node) and not _class(node)]
    shape = many[0].shape[::-1] if many and len(many) == len(fields) else (1, 1)
    return Struct(shape, list(fields), lambda: map(_variable, fields.values(), fields))


def _array(node: Any) -> Matrix | Cells:
    kind, file = _class(node), node.file
    if not kind and not file.userblock_size:
        raise Refused("is plain HDF5, whose order of axes is unknown. Save it as .npz or .mat")
    if kind not in _ARRAYS:
        raise not_numeric(kind)
    if isinstance(node, h5py.Group):
        shape = int(node.attrs["MATLAB_sparse"]), _members(node)["jc"].size - 1
        return Matrix(shape, np.dtype(float), partial(_sparse, node, shape))
    if _holds_references(node):
        return Cells(node.shape[::-1], lambda: (_variable(file[at]) for at in _data(node).flat))
    if node.attrs.get("MATLAB_empty"):
        sizes = tuple(_data(node).flat[:64].tolist())
        if all(sizes):
            raise ValueError("an empty array has no empty axis")
        return Matrix(
            sizes, np.dtype(float), lambda: np.array("") if kind == "char" else np.zeros(sizes)
        )
    if kind == "char":
        return Matrix(node.shape[::-1], np.dtype("U1"), partial(_text, node))
    return Matrix(node.shape[::-1], _dtype(node), lambda: _data(node).T)


def _sparse(group: Any, shape: tuple[int, int]) -> Any:
    parts = _members(group)
    data, rows, starts = (
        _data(parts[name]).ravel() if name in parts else np.zeros(0, int)
        for name in ("data", "ir", "jc")
    )
    return scipy.sparse.csc_array((data, rows, starts), shape=shape)


def _text(dataset: Any) -> Array:
    return np.array(_data(dataset).T.astype("<u2").tobytes().decode("utf-16-le"))


def _dtype(dataset: Any) -> np.dtype[Any]:
    dtype = dataset.dtype
    if dtype.hasobject and not _holds_references(dataset):
        raise not_numeric("object")
    return np.dtype(complex) if dtype.names == _PARTS and dtype.itemsize <= 32 else dtype


def _data(dataset: Any) -> Array:
    if dataset.external or dataset.is_virtual:
        raise Refused("keeps its data in another file")
    for shape in (dataset.shape, dataset.chunks or ()):  # HDF5 inflates a whole chunk at a time.
        counted(shape, _dtype(dataset))
    data = np.asarray(dataset[()])
    if data.dtype.names != _PARTS:
        return data
    pairs = np.empty(data.shape, complex)
    pairs.real, pairs.imag = data["real"], data["imag"]
    return pairs
