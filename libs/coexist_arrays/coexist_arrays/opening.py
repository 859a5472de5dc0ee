"""Named arrays in and out of a file, whatever its format, with the format version."""

import errno
import io
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from coexist_nb.common import Array

from .finding.contents import Contents
from .finding.selection import VERSION_NAME, Selection
from .formats import reader_for
from .variables import Refused, counted, decoding
from .writing import replacing

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes]


class _FolderError(IsADirectoryError, ValueError):
    """A folder is both a path that cannot be opened and input of the wrong kind."""


@contextmanager
def opened(source: Source, name: str | None, array_name: str = "") -> Iterator[Contents]:
    """What `source` holds. A ValueError raised meanwhile gains the file's name and its contents.

    The array of a ``.npy`` file gets the `array_name`, or else the name of the file.
    """
    with ExitStack() as stack:
        file = stack.enter_context(_binary(source))
        file_name = str(name or getattr(file, "name", ""))
        label, contents = file_name or "The given file", None
        array_name = array_name or Path(file_name).stem or "arr_0"
        try:
            reader = reader_for(file)
            with decoding("the file"):
                top = stack.enter_context(reader(file))
                contents = Contents((v._replace(name=v.name or array_name) for v in top), label)
            yield contents
        except ValueError as error:
            listing = f"\n{contents.listing()}" if contents else ""
            raise ValueError(f"{label}: {error}{listing}") from error.__cause__
        except MemoryError:
            raise ValueError(f"{label}: it is too large for the memory here.") from None


@contextmanager
def _binary(source: Source) -> Iterator[IO[bytes]]:
    if isinstance(source, str | os.PathLike):
        if (path := Path(source).expanduser()).is_dir():
            raise _FolderError(
                errno.EISDIR,
                "Expected a file, and this is a folder. If each array has a file of its own, read "
                "each with cx.read_arrays, and pass them to cx.draw_channels(scenario, given=...)",
                os.fspath(source),
            )
        with path.open("rb") as file:
            yield file
    elif isinstance(source, bytes | bytearray | memoryview):
        yield io.BytesIO(source)
    elif hasattr(source, "read") and not isinstance(source, io.TextIOBase):
        yield source if source.seekable() else io.BytesIO(source.read())
    else:
        raise ValueError(
            f"path must be a path, bytes or a binary file, got a {type(source).__name__}. "
            "For an upload, pass its content."
        )


def read(
    contents: Contents, required: Collection[str], optional: Collection[str] = ()
) -> dict[str, Array]:
    """The variables of these names. No other is read."""
    selection = Selection(contents, dict.fromkeys([*required, *optional]), required, {})
    selection.require(required)
    return selection.arrays()


def write(path: str | os.PathLike[str], arrays: Mapping[str, Any], version: int = 1) -> None:
    """Save `arrays` and the format version. If that fails, an existing file stays as it was."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".npz", ".mat"):
        raise ValueError(f"path must end in .npz or .mat, got {os.fspath(path)!r}.")
    arrays = {VERSION_NAME: version, **arrays}
    for name, array in arrays.items():
        try:
            counted(np.shape(array), np.asarray(array).dtype)
        except Refused as error:
            raise ValueError(f"{path}: {name} {error}, so it could not be loaded again.") from None
    with replacing(Path(path).expanduser()) as file:
        if suffix == ".npz":
            np.savez(file, **arrays)
        else:
            import scipy.io

            scipy.io.savemat(file, arrays, do_compression=True)  # Compression adds a checksum.
