"""Variables of a NumPy ``.npz`` archive. Nothing is unpickled.

NumPy decodes the arrays. `numpy.load` takes whatever memory a header asks for, and cannot give a
shape without reading the array, so the headers are read here first.
"""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from numpy.lib import format as npy

from ...common import Array
from ..variables import MAX_ENTRIES, Matrix, Refused, Variable
from .storage import check_members, joined, joined_type

_LONGEST_HEADER_BYTES = 1 << 16
_MOST_BYTES = 40 * MAX_ENTRIES  # Room for the widest numbers and their header.


@contextmanager
def variables(file: IO[bytes]) -> Iterator[list[Variable]]:
    """The members of the archive."""
    with zipfile.ZipFile(file) as archive:
        check_members(len(archive.infolist()))
        members = {member.removesuffix(".npy"): member for member in archive.namelist()}
        yield [Variable(name, partial(_describe, archive, members[name])) for name in members]


def _describe(archive: zipfile.ZipFile, member: str) -> Matrix:
    def read() -> Array:
        with archive.open(member) as stream:
            return joined(npy.read_array(stream, allow_pickle=False))

    size = archive.getinfo(member).file_size
    if size > _MOST_BYTES:  # Of a bzip2 or LZMA member, zipfile cannot unpack the header alone.
        raise Refused(f"is too large: {size:,} bytes, and the limit is {_MOST_BYTES:,}")
    with archive.open(member) as stream:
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
