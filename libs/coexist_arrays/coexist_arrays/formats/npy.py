"""The one array of a NumPy ``.npy`` file. Nothing is unpickled.

NumPy decodes the array. `numpy.load` takes whatever memory a header asks for, and cannot give a
shape without reading the array, so the header is read here first.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import IO

from numpy.lib import format as npy

from ..variables import Array, Matrix, Refused, Variable
from .storage import joined, joined_type

_LONGEST_HEADER_BYTES = 1 << 16


@contextmanager
def variables(file: IO[bytes]) -> Iterator[list[Variable]]:
    """The array, which has no name."""

    def from_start() -> AbstractContextManager[IO[bytes]]:
        file.seek(0)
        return nullcontext(file)

    yield [Variable("", partial(describe, from_start))]


def describe(from_start: Callable[[], AbstractContextManager[IO[bytes]]]) -> Matrix:
    """The array in the stream that `from_start` opens."""

    def read() -> Array:
        with from_start() as stream:
            return joined(npy.read_array(stream, allow_pickle=False))

    with from_start() as stream:
        header = io.BytesIO(stream.read(_LONGEST_HEADER_BYTES))
    short = npy.read_magic(header) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if short else npy.read_array_header_2_0)(header)
    if dtype.hasobject and not shape:
        raise Refused(
            "is a Python object, such as a dict, which is never unpickled. "
            "Save a dict's arrays with np.savez(path, **d)"
        )
    if dtype.hasobject:
        raise Refused(
            "is an array of Python objects, which is never unpickled. "
            "Save one numeric array, with numpy.stack, padding any smaller matrices with zeros"
        )
    return Matrix(shape, joined_type(dtype), read)
