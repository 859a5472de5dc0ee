"""Opening a path, bytes or a stream, whatever its format."""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from .finding.contents import Contents, Wording
from .formats import reader_for
from .variables import decoding

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes]


class _FolderError(IsADirectoryError, ValueError):
    """A folder is both a path that cannot be opened and input of the wrong kind."""


@contextmanager
def open_file(
    source: Source, name: str | None = None, array_name: str = "", wording: Wording | None = None
) -> Iterator[Contents]:
    """What `source` holds. A ValueError raised meanwhile gains the file's `name` and its contents.

    The array of a ``.npy`` file gets the `array_name`, or else the name of the file.
    """
    wording = wording or Wording()
    with ExitStack() as stack:
        file = stack.enter_context(_binary(source, wording.folder_advice))
        file_name = str(name or getattr(file, "name", ""))
        label, contents = file_name or "The given file", None
        array_name = array_name or Path(file_name).stem or "arr_0"
        try:
            reader = reader_for(file, wording.example_name)
            with decoding("the file"):
                top = stack.enter_context(reader(file))
                named = (each._replace(name=each.name or array_name) for each in top)
                contents = Contents(named, label, wording)
            yield contents
        except ValueError as error:
            listing = f"\n{contents.listing()}" if contents else ""
            raise ValueError(f"{label}: {error}{listing}") from error.__cause__
        except MemoryError:
            raise ValueError(f"{label}: it is too large for the memory here.") from None


@contextmanager
def _binary(source: Source, folder_advice: str) -> Iterator[IO[bytes]]:
    if isinstance(source, str | os.PathLike):
        if (path := Path(source).expanduser()).is_dir():
            message = f"Expected a file, and this is a folder. {folder_advice}"
            raise _FolderError(errno.EISDIR, message, os.fspath(source))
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
