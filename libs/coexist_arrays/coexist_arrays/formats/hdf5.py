"""Variables of an HDF5 file: MATLAB's, Octave's, or a plain one such as h5py writes.

In a plain file a group is a struct, and a dataset is an array with its axes as they are stored.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

import h5py

from ..variables import Matrix, Refused, Struct, Variable
from . import mat73, octave_hdf5
from .hdf5_nodes import Node


@contextmanager
def variables(file: IO[bytes]) -> Iterator[list[Variable]]:
    """The top-level variables."""
    from_matlab = file.read(6) == b"MATLAB"
    with h5py.File(file, "r") as opened:
        root = opened["/"]
        from_octave = root.id.get_comment(b".").startswith(b"# Created by Octave")
        variable = mat73.variable if from_matlab else _variable
        yield [
            (octave_hdf5.variable if from_octave and node.is_group else variable)(node, name)
            for name, node in Node(root, (), {}).members().items()
            if name not in mat73.HIDDEN
        ]


def _variable(node: Node, name: str) -> Variable:
    """MATLAB and Octave mark their variables, so one that was copied here keeps its axes."""
    if node.has("MATLAB_class"):
        return mat73.variable(node, name)
    if node.has(octave_hdf5.MARK):
        return octave_hdf5.variable(node, name)
    return Variable(name, partial(_describe, node))


def _describe(node: Node) -> Matrix | Struct:
    if node.is_group:
        fields = node.members()
        return Struct((1, 1), list(fields), lambda: map(_variable, fields.values(), fields))
    if node.holds_references:
        raise Refused("holds HDF5 references, but must hold numbers")
    return Matrix(node.shape, node.dtype, node.data)
