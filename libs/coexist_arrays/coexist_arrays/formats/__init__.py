"""One reader for each format. Each describes a file as the tree of :mod:`..variables`."""

import importlib
import io
import re
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import IO

from ..variables import Variable

Reader = Callable[[IO[bytes]], AbstractContextManager[list[Variable]]]

_START_BYTES = 1 << 12
_GZIP, _HDF5 = b"\x1f\x8b", b"\x89HDF\r\n\x1a\n"
_OCTAVE_TEXT = re.compile(rb"^(\xef\xbb\xbf)?# name:.*\n\s*# type:", re.MULTILINE)
_PYTORCH = (
    "a PyTorch file, whose pickles are never unpickled. Save its tensors as arrays, with "
    "np.savez(path, {example}=tensor.numpy(force=True), ...)"
)
#: How the formats that we do not read begin, and what to say about each.
_OTHERS = {
    rb"\Z": "empty",
    rb"(?s)\x80.{1,10}\x8a\nl\xfc\x9cF\xf9 j\xa8P\x19": _PYTORCH,  # Its form before version 1.6.
    rb"\x80[\2-\5]": "a Python pickle, which is never unpickled. "
    "Save a dict's arrays with np.savez(path, **d)",
    rb"Octave-1-[LB]": "in Octave's own binary format. Save it with -v7 in place of -binary",
    _GZIP: "compressed with gzip, and does not begin as Octave's text does. Unpack it first",
    rb"\xff\xfe|\xfe\xff": "text in UTF-16. If Octave wrote it, save it again as UTF-8",
    # Any lines of text, and then a line of numbers.
    rb"([^\0\n]*\n)*?[ \t\"(]*[-+]?\.?\d[-+.,;()\"\deEij \t]*\r?(\n|\Z)": "a table of numbers, as "
    "from save -ascii or in a CSV file, which does not keep the arrays' names and axes. Save "
    "the arrays themselves, with np.savez or save -v7",
}


def reader_for(file: IO[bytes], example: str = "x") -> Reader:
    """What gives the top-level variables of this file. `example` names an array in advice."""
    name = _format(file, example)
    file.seek(0)
    # Each reader imports its own library, so that only the one in use is loaded.
    reader = importlib.import_module(f"{__package__}.{name}").variables
    return partial(reader, pytorch=_PYTORCH.format(example=example)) if name == "npz" else reader


def _format(file: IO[bytes], example: str) -> str:
    """The reader for a file, judged by its content and not by its name."""
    file.seek(0)
    start = file.read(_START_BYTES)
    if start.startswith(b"PK"):
        return "npz"
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if start[124:128] in (b"\0\1IM", b"\1\0MI"):
        return "mat5"
    if start.startswith(b"MATLAB 7.3") or _is_hdf5(file):
        return "hdf5"
    if _OCTAVE_TEXT.search(_unzipped(start)):
        return "octave_text"
    known = (what for pattern, what in _OTHERS.items() if re.match(pattern, start))
    what = next(known, "in another format, or cut short").format(example=example)
    raise ValueError(
        f"the file is {what}. Expected a .npz or .npy file from NumPy, a .mat file of version 5 "
        "to 7.3, Octave's text format, or HDF5."
    )


def _is_hdf5(file: IO[bytes]) -> bool:
    """The signature comes first, or after a user block of 512, 1024, 2048, … bytes."""
    length, offset = file.seek(0, io.SEEK_END), 0
    while offset < length:
        file.seek(offset)
        if file.read(len(_HDF5)) == _HDF5:
            return True
        offset = max(2 * offset, 512)
    return False


def _unzipped(start: bytes) -> bytes:
    with suppress(zlib.error):
        if start.startswith(_GZIP):
            return zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(start, _START_BYTES)
    return start
