"""Writing arrays so that readers see the old file or the new one, and never a part."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from .variables import Refused, counted


def write_arrays(path: str | os.PathLike[str], arrays: Mapping[str, Any]) -> None:
    """Save `arrays` as ``.npz`` or ``.mat``. If that fails, an existing file stays as it was."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".npz", ".mat"):
        raise ValueError(f"path must end in .npz or .mat, got {os.fspath(path)!r}.")
    for name, array in arrays.items():
        try:
            counted(np.shape(array), np.asarray(array).dtype)
        except Refused as error:
            raise ValueError(f"{path}: {name} {error}, so it could not be loaded again.") from None
    with _replacing(Path(path).expanduser()) as file:
        if suffix == ".npz":
            np.savez(file, **arrays)
        else:
            import scipy.io

            scipy.io.savemat(file, arrays, do_compression=True)  # Compression adds a checksum.


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """A new file that takes the place of `path`, and its permissions, if the block succeeds."""
    target = path.resolve()  # A symbolic link keeps pointing at the saved file.
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "The folder does not exist", str(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "The file is read-only", str(path))
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.errno is None:
            raise
        # The caller has never heard of the draft. The number chooses the subclass of OSError.
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):  # There is no draft if it was never made, or has been renamed.
            draft.unlink()
