"""One reader for each format. Each describes a file as the tree of :mod:`..variables`."""

import importlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import IO

from ..variables import Variable

Reader = Callable[[IO[bytes]], AbstractContextManager[list[Variable]]]

_HDF5 = b"\x89HDF\r\n\x1a\n"


def reader_for(file: IO[bytes]) -> Reader:
    """What gives the top-level variables of this file."""
    # Each reader imports its own library, so that only the one in use is loaded.
    return importlib.import_module(f"{__package__}.{_format(file)}").variables


def _format(file: IO[bytes]) -> str:
    """The reader for a file, judged by its content and not by its name."""
    file.seek(0)
    start = file.read(520)
    file.seek(0)
    if start.startswith(b"PK"):
        return "npz"
    if _HDF5 in (start[:8], start[512:]) or start.startswith(b"MATLAB 7.3"):
        return "mat73"
    if start[124:128] in (b"\0\1IM", b"\1\0MI"):
        return "mat5"
    raise ValueError(
        f"the file is {'in another format, or cut short' if start else 'empty'}. Expected a .npz "
        "file from numpy.savez, or a .mat file of version 5 to 7.3 (in MATLAB or Octave: save -v7)."
    )
