"""The arrays that were asked for: found by name, measured, and only then read."""

import functools
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress

import numpy as np

from ...common import Array
from ..variables import MAX_ENTRIES, Outline, decoding, load, outline
from .contents import Contents, Entry
from .names import Name, find, neighbours

#: The newest version that can be read. Raise it when a release writes files that earlier releases
#: would misread, and give it only to those files. Version 2 has "-inf" in a scenario's JSON.
#: Version 3 has a design that allows for the radar's signal or for an error of cancellation.
#: Version 4 has many sets of channels, or a scenario with the other `steering_sign`.
FORMAT_VERSION = 4
VERSION_NAME = "coexist_nb_format_version"
MOST_ENTRIES_TOGETHER = 8 * MAX_ENTRIES  #: eight channel arrays, each as large as it may be


class Selection:
    """The variables of a file that have these `names`. See :func:`.names.find`.

    Attributes:
        version: The format version if this package wrote the file, and otherwise 0.
        sources: Where each array that was found is stored.
    """

    def __init__(
        self,
        contents: Contents,
        names: Mapping[str, Name],
        together: Collection[str],
        struct: str | None = None,
    ) -> None:
        self._contents, self._names = contents, names
        self._outline = functools.cache(_outline)
        found = find(
            contents, {VERSION_NAME: VERSION_NAME, **names}, together, struct, self._is_complex
        )
        version = found.pop(VERSION_NAME, None)
        self.version = _checked_version(_load(version.entry)) if version else 0
        # In the order of the file, a compressed struct is inflated the fewest times.
        place = {entry.path: index for index, entry in enumerate(contents.entries)}
        self.sources = dict(sorted(found.items(), key=lambda item: place[item[1].entry.path]))

    def require(self, keys: Collection[str], advice: str = "") -> None:
        """Refuse a file that lacks any of these arrays."""
        if missing := [self._shown(key) for key in keys if key not in self.sources]:
            raise ValueError(
                f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing.{advice}"
            )

    def outlines(self) -> dict[str, Array]:
        """What :meth:`arrays` would give, as stand-ins that take no memory."""
        entries = sum(self._outline(source.entry).entries for source in self.sources.values())
        if entries > MOST_ENTRIES_TOGETHER:
            raise ValueError(
                f"the variables are too large together: {entries:,} entries, and the limit is "
                f"{MOST_ENTRIES_TOGETHER:,}."
            )
        for real, imaginary in self.sources.values():
            if imaginary and not self._are_parts(real, imaginary):
                raise ValueError(
                    f"{real.name} and {imaginary.name} are named as the two parts of one array, "
                    "so they must be real numbers of one shape."
                )
        return {key: self._outline(source.entry).array for key, source in self.sources.items()}

    def arrays(self) -> dict[str, Array]:
        """Each array, with its two parts joined."""
        self.outlines()
        return {
            key: _joined(_load(real), _load(imaginary)) if imaginary else _load(real)
            for key, (real, imaginary) in self.sources.items()
        }

    def is_real(self, key: str) -> bool:
        """Whether an array has no imaginary part."""
        entry, imaginary = self.sources[key]
        return not imaginary and not self._is_complex(entry)

    def possible_parts(self) -> Iterator[tuple[str, Entry]]:
        """Each real array that has an unused variable of its shape, and of a like name, by it."""
        used = {entry.path for source in self.sources.values() for entry in source if entry}
        for key in filter(self.is_real, self.sources):
            entry = self.sources[key].entry
            for other in neighbours(self._contents, entry):
                with suppress(ValueError):
                    if other.path not in used and self._are_parts(entry, other):
                        yield key, other
                        break

    def _shown(self, key: str) -> str:
        return key if self._names[key] == key else f"{key} (as {self._names[key]!r})"

    def _is_complex(self, entry: Entry) -> bool:
        with suppress(ValueError):  # It may be a struct of the two parts.
            return "c" in self._outline(entry).kinds
        return False

    def _are_parts(self, real: Entry, imaginary: Entry) -> bool:
        one, other = self._outline(real), self._outline(imaginary)
        return one.kinds | other.kinds <= set("iuf") and _shapes(one.array) == _shapes(other.array)


def _outline(entry: Entry) -> Outline:
    with decoding(entry.name):
        return outline(entry.variable)


def _load(entry: Entry) -> Array:
    with decoding(entry.name):
        return load(entry.variable)


def _shapes(array: Array) -> object:
    return (array.shape, list(map(_shapes, array.flat))) if array.dtype == object else array.shape


def _joined(real: Array, imaginary: Array) -> Array:
    if real.dtype == object:
        return np.fromiter(map(_joined, real.flat, imaginary.flat), object).reshape(real.shape)
    joined = real.astype(complex)
    joined.imag = imaginary
    return joined


def _checked_version(version: Array) -> float:
    if version.size != 1 or version.dtype.kind not in "iuf" or not version.item() >= 1:
        raise ValueError(f"{VERSION_NAME} must be one number, 1 or more, got {version}.")
    if version.item() > FORMAT_VERSION:
        raise ValueError(
            f"the file has format version {version.item():g}, and this release reads up to "
            f"version {FORMAT_VERSION}. Upgrade coexist-nb to open it."
        )
    return float(version.item())
