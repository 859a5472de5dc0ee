"""Named arrays in and out of a file, whatever its format, with the format version."""

import io
import math
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..common import Array
from .atomic import replacing
from .formats import reader_for
from .variables import MAX_ENTRIES, Refused, Variable, counted, load, outline

#: The newest version that can be read. Raise it when a release writes files that earlier releases
#: would misread, and give it only to those files. Version 2 has "-inf" in a scenario's JSON.
#: Version 3 has a design that allows for the radar's signal or for an error of cancellation.
#: Version 4 has many sets of channels, or a scenario with the other `steering_sign`.
FORMAT_VERSION = 4
VERSION_NAME = "coexist_nb_format_version"

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes]

_MOST_LISTED = 12
_MOST_ENTRIES_TOGETHER = 8 * MAX_ENTRIES  # Eight channel arrays, each as large as it may be.


@contextmanager
def opened(source: Source, name: str | None) -> Iterator[IO[bytes]]:
    """`source` as a binary file. Any ValueError raised meanwhile is given the file's name."""
    with ExitStack() as stack:
        file: IO[bytes]
        if isinstance(source, str | os.PathLike):
            file = stack.enter_context(Path(source).expanduser().open("rb"))
        elif isinstance(source, bytes | bytearray | memoryview):
            file = io.BytesIO(source)
        elif hasattr(source, "read") and not isinstance(source, io.TextIOBase):
            file = source if source.seekable() else io.BytesIO(source.read())
        else:
            raise ValueError(
                f"path must be a path, bytes or a binary file, got a {type(source).__name__}. "
                "For an upload, pass its content."
            )
        try:
            yield file
        except ValueError as error:
            raise ValueError(f"{label(file, name)}: {error}") from error.__cause__
        except MemoryError:
            raise ValueError(f"{label(file, name)}: it is too large for the memory here.") from None


def label(file: IO[bytes], name: str | None) -> str:
    """What messages call a file."""
    return str(name or getattr(file, "name", "The given file"))


def read(
    file: IO[bytes],
    required: Collection[str],
    optional: Collection[str] = (),
    struct: str | None = None,
    check: Callable[[dict[str, Array]], object] | None = None,
) -> dict[str, Array]:
    """The named variables, from the top level or from one struct. No other variable is read.

    The result holds `VERSION_NAME` too if this package wrote the file. Before any array is read,
    `check` is given the same result in :func:`.outline`, and may refuse it.
    """
    names = {VERSION_NAME, *required, *optional}
    reader = reader_for(file)
    with ExitStack() as stack:
        with _decoding("the file"):
            top = stack.enter_context(reader(file))
        holder, held = _holder(top, names, required, struct)
        version = _each(load, holder, _chosen(held, {VERSION_NAME}))
        if version:
            _check_version(version[VERSION_NAME])
        chosen = _chosen(held, names - {VERSION_NAME})
        if missing := [name for name in required if name not in chosen]:
            others = [variable.name for variable in held if variable.name.lower() not in names]
            raise ValueError(_absence(missing, required, holder, others))
        outlines = _each(outline, holder, chosen)
        if (entries := sum(count for _, count in outlines.values())) > _MOST_ENTRIES_TOGETHER:
            raise ValueError(
                f"the variables are too large together: {entries:,} entries, and the limit is "
                f"{_MOST_ENTRIES_TOGETHER:,}."
            )
        if check:
            check(version | {name: array for name, (array, _) in outlines.items()})
        return version | _each(load, holder, chosen)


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


@contextmanager
def _decoding(what: str) -> Iterator[None]:
    """Turn the many errors that decoders raise on bad data into one."""
    try:
        yield
    except Refused as error:
        raise ValueError(f"{what} {error}.") from None
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(
            f"{what} is truncated or damaged ({error}). Expected a whole .npz or .mat file."
        ) from error


def _each(
    action: Callable[[Variable], Any], holder: str, chosen: dict[str, Variable]
) -> dict[str, Any]:
    results = {}
    for name, variable in chosen.items():
        with _decoding(f"{holder}.{variable.name}".lstrip(".")):
            results[name] = action(variable)
    return results


def _holder(
    top: list[Variable], names: set[str], required: Collection[str], struct: str | None
) -> tuple[str, list[Variable]]:
    """The name and the fields of the struct with most required names. "" is the top level."""
    structs: dict[str, Any] = {each.name: each.describe for each in top if each.is_struct}
    held = {"": {variable.name.lower() for variable in top} & set(required)}
    for name, describe in structs.items():
        with _decoding(name):
            if fields := names.intersection(map(str.lower, describe().fields)):
                held[name] = fields & set(required)
    whole = [name for name in held if len(held[name]) == len(required)]
    if struct is None and len(whole) > 1 and "" not in whole:
        raise ValueError(
            f"the structs {' and '.join(whole)} each hold every variable. "
            f"Save only one, or for channels pass struct={whole[0]!r}."
        )
    holder = max(held, key=lambda name: len(held[name])) if struct is None else struct
    if holder not in held:
        choices = ", ".join(name for name in held if name) or "none"
        raise ValueError(f"struct must name a struct of channels ({choices}), got {struct!r}.")
    if not holder:
        return holder, top
    with _decoding(holder):
        content = structs[holder]()
        if math.prod(content.shape) != 1:
            raise Refused(f"is an array of structs. Save a single one, such as {holder}(1)")
        return holder, list(content.members())


def _chosen(held: list[Variable], names: set[str]) -> dict[str, Variable]:
    """The variable with exactly each name, or else the only one that differs in letter case.

    They keep the order of the file, in which a compressed struct is inflated only once.
    """
    exact = {variable.name for variable in held}
    chosen: dict[str, Variable] = {}
    for variable in held:
        name = variable.name.lower()
        if name in names and (variable.name == name or name not in exact):
            if name in chosen:
                raise ValueError(
                    f"{chosen[name].name} and {variable.name} could each be {name}. "
                    "Rename or remove all but one."
                )
            chosen[name] = variable
    return chosen


def _absence(missing: list[str], required: Collection[str], holder: str, others: list[str]) -> str:
    """What is missing, and what the file has instead, which is often the same by another name."""
    expected = "these variables" if len(missing) == len(required) else None
    listed = ", ".join(name[:64] for name in others[:_MOST_LISTED])
    return (
        f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing"
        f"{f' from the struct {holder}' if holder else ''}. "
        f"Expected {expected or 'the variables ' + ', '.join(required)}, at the top level or in "
        "one MATLAB struct."
        + (f" Found instead: {listed}{', …' * (len(others) > _MOST_LISTED)}." if others else "")
    )


def _check_version(version: Array) -> None:
    if version.size != 1 or version.dtype.kind not in "iuf" or not version.item() >= 1:
        raise ValueError(f"{VERSION_NAME} must be one number, 1 or more, got {version}.")
    if version.item() > FORMAT_VERSION:
        raise ValueError(
            f"the file has format version {version.item():g}, and this release reads up to "
            f"version {FORMAT_VERSION}. Upgrade coexist-nb to open it."
        )
