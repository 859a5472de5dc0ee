"""Variables of a NumPy ``.npz`` archive, each of which is a ``.npy`` file."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from ..variables import MAX_ENTRIES, Matrix, Refused, TooLarge, Variable
from . import npy
from .storage import check_members

_MOST_BYTES = 40 * MAX_ENTRIES  # Room for the widest numbers and their header.


@contextmanager
def variables(file: IO[bytes], pytorch: str) -> Iterator[list[Variable]]:
    """The members of the archive. PyTorch's files are archives too: `pytorch` describes them."""
    with zipfile.ZipFile(file) as archive:
        check_members(len(archive.infolist()))
        if any(member.endswith("/data.pkl") for member in archive.namelist()):
            raise Refused(f"is {pytorch}")
        members = {member.removesuffix(".npy"): member for member in archive.namelist()}
        yield [Variable(name, partial(_describe, archive, members[name])) for name in members]


def _describe(archive: zipfile.ZipFile, member: str) -> Matrix:
    size = archive.getinfo(member).file_size
    if size > _MOST_BYTES:  # Of a bzip2 or LZMA member, zipfile cannot unpack the header alone.
        raise TooLarge(f"{size:,} bytes, and the limit is {_MOST_BYTES:,}")
    return npy.describe(partial(archive.open, member))
