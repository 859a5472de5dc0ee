"""The designs of each draw, on disk. A design depends only on its arguments and on our code.

The sweep's own process reads and writes the files, so workers need no access to them, which
`joblib.Memory` would. Each file starts with a checksum. One that is cut short, altered or still
being written fails it and counts as absent, so no lock is needed. Nothing is unpickled.
"""

import dataclasses
import hashlib
import io
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..channels import Channels
from ..design.result import Design
from ..scenario import Scenario
from .environment import environment

#: The content of each design's file, by a digest of the design's arguments and the code.
Entries = dict[str, bytes]


class Cache:
    """A folder with a subfolder of designs for each scenario and seed."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._root = Path(folder).expanduser()
        try:
            self._root.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"cache must be a folder, got {str(folder)!r}: {error}.") from None

    def read(self, scenario: Scenario, seed: int) -> Entries:
        """What earlier sweeps stored for this draw. What cannot be read counts as absent."""
        entries, paths = {}, []
        with suppress(OSError):
            paths = list(self._folder(scenario, seed).glob("*.design"))
        for path in paths:
            with suppress(OSError):
                entries[path.stem] = path.read_bytes()
        return entries

    def write(self, scenario: Scenario, seed: int, entries: Entries) -> None:
        """Add to what is stored for this draw."""
        folder = self._folder(scenario, seed)
        for key, content in entries.items():
            folder.mkdir(parents=True, exist_ok=True)
            (folder / f"{key}.design").write_bytes(content)

    def _folder(self, scenario: Scenario, seed: int) -> Path:
        return self._root / _digest(f"{environment()} {scenario!r}") / str(seed)


class DrawDesigns:
    """One draw's designs, wherever it runs: those that were `stored`, and those `made` since."""

    def __init__(self, stored: Entries) -> None:
        self.stored = stored
        self.made: Entries = {}

    def recall(
        self, channels: Channels, scenario: Scenario, options: object, make: Callable[[], Design]
    ) -> Design:
        """The design for these arguments, from `make` only if it is not known.

        The `options` are any dataclass. Its type tells one way of designing from another.
        """
        if type(scenario) is not Scenario or type(channels) is not Channels:
            return make()  # A reader's subclass may depend on anything.
        try:
            key = _fingerprint((environment(), channels, scenario, options))
        except TypeError:
            return make()  # So may an option of an unknown kind.
        checksum, _, content = self.made.get(key, self.stored.get(key, b"")).partition(b"\n")
        if checksum == _digest(key, content).encode():
            return _from_bytes(content)
        design = make()
        content = _to_bytes(design)
        self.made[key] = _digest(key, content).encode() + b"\n" + content
        return design


def _fingerprint(value: Any) -> str:
    """A digest of all that `value` holds, which a repr would round or cut short.

    Raises:
        TypeError: It holds something other than dataclasses, sequences, numbers, text and None.
    """
    if value is None or isinstance(value, str | int | float):
        return _digest(repr(value))
    if dataclasses.is_dataclass(value):
        # How long a design took has no bearing on one that starts from it.
        ignored = {"seconds"} if isinstance(value, Design) else set()
        fields = [item for item in vars(value).items() if item[0] not in ignored]
        return _digest(
            f"{type(value).__module__}.{type(value).__qualname__} {_fingerprint(fields)}"
        )
    if isinstance(value, list | tuple):
        return _digest(f"[{' '.join(map(_fingerprint, value))}]")
    array = np.asarray(value)
    if array.dtype.hasobject:
        raise TypeError(f"A {type(value).__name__} has no fingerprint.")
    return _digest(f"{array.dtype} {array.shape}", array.tobytes())


def _to_bytes(design: Design) -> bytes:
    """One record with a field for each array. A `.npz` would take half as long as a design."""
    arrays = {name: np.asarray(value) for name, value in vars(design).items() if value is not None}
    layout = [(name, array.dtype, array.shape) for name, array in arrays.items()]
    file = io.BytesIO()
    np.save(file, np.array(tuple(arrays.values()), layout), allow_pickle=False)
    return file.getvalue()


def _from_bytes(content: bytes) -> Design:
    fields: dict[str, Any] = dict.fromkeys(field.name for field in dataclasses.fields(Design))
    record = np.load(io.BytesIO(content), allow_pickle=False)
    for name in record.dtype.names:
        fields[name] = record[name].copy() if record[name].ndim else record[name].item()
    return Design(**fields)


def _digest(text: str, data: bytes = b"") -> str:
    return hashlib.sha256(text.encode() + data).hexdigest()[:32]
