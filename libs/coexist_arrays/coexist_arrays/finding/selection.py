"""The arrays that were asked for: found by name, measured, and only then read."""

from collections.abc import Collection, Mapping

import numpy as np

from coexist_nb.common import Array

from ..formats.storage import from_parts
from ..variables import MAX_ENTRIES, decoding, load
from .contents import Contents, Entry
from .names import Name, Search
from .parts import may_complete

#: The newest version that can be read. Raise it when a release writes files that earlier releases
#: would misread, and give it only to those files. Version 2 has "-inf" in a scenario's JSON.
#: Version 3 has a design that allows for the radar's signal or for an error of cancellation.
#: Version 4 has many sets of channels, or a scenario with the other `steering_sign`.
FORMAT_VERSION = 4
VERSION_NAME = "coexist_nb_format_version"
MOST_ENTRIES_TOGETHER = 8 * MAX_ENTRIES  #: eight channel arrays, each as large as it may be


class Selection:
    """The variables of a file that hold some arrays. The arguments are those of :class:`.Search`.

    Attributes:
        version: The format version if this package wrote the file, and otherwise 0.
        sources: Where each array that was found is stored.
        passed_over: As in :class:`.Search`.
    """

    def __init__(
        self,
        contents: Contents,
        keys: Collection[str],
        together: Collection[str],
        given: Mapping[str, Name],
        struct: str | None = None,
    ) -> None:
        self._contents, self._given = contents, given
        search = Search(contents, [VERSION_NAME, *keys], together, given, struct)
        version = search.sources.pop(VERSION_NAME, None)
        self.version = _checked_version(_load(version.entry)) if version else 0
        # In the order of the file, a compressed struct is inflated the fewest times.
        place = {entry.path: index for index, entry in enumerate(contents.entries)}
        self.sources = dict(sorted(search.sources.items(), key=lambda s: place[s[1].entry.path]))
        self.passed_over = search.passed_over

    def require(self, keys: Collection[str], advice: str = "") -> None:
        """Refuse a file that lacks any of these arrays."""
        missing = [
            f"{key} (as {self._given[key]!r})" if key in self._given else key
            for key in keys
            if key not in self.sources
        ]
        if missing:
            raise ValueError(
                f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing.{advice}"
            )

    def outlines(self) -> dict[str, Array]:
        """What :meth:`arrays` would give, as stand-ins that take no memory."""
        outlines = {key: self._contents.outline(each.entry) for key, each in self.sources.items()}
        if (entries := sum(each.entries for each in outlines.values())) > MOST_ENTRIES_TOGETHER:
            raise ValueError(
                f"the variables are too large together: {entries:,} entries, and the limit is "
                f"{MOST_ENTRIES_TOGETHER:,}."
            )
        for real, imaginary in self.sources.values():
            if imaginary:
                self._contents.outline(imaginary)  # If it is damaged, that is the cause to name.
                if not self._contents.alike(real, imaginary):
                    raise _not_parts(real, imaginary)
        return {key: each.array for key, each in outlines.items()}

    def arrays(self) -> dict[str, Array]:
        """Each array, with its two parts joined."""
        self.outlines()
        arrays = {}
        for key, (real, imaginary) in self.sources.items():
            arrays[key] = _load(real)
            if imaginary:
                if not _is_real(arrays[key]):
                    raise _not_parts(real, imaginary)
                arrays[key] = _joined(arrays[key], _load(imaginary))
        return arrays

    def stores_reals(self, key: str) -> bool:
        """Whether an array is stored without an imaginary part."""
        entry, imaginary = self.sources[key]
        return not imaginary and "c" not in self._contents.kinds(entry)

    def possible_parts(self, arrays: Mapping[str, Array]) -> dict[str, tuple[str, str]]:
        """For each of `arrays` that is real, its name and that of what may be its other part."""
        real = {
            key: source.entry
            for key, source in self.sources.items()
            if not (source.imaginary or isinstance(self._given.get(key), tuple))
            if key in arrays and _is_real(arrays[key])
        }
        while real and self._contents.deepen():
            pass
        used = {entry.path for source in self.sources.values() for entry in source if entry}
        unused = [entry for entry in self._contents.entries if entry.path not in used]
        return {
            key: (entry.name, other.name)
            for key, entry in real.items()
            for other in reversed(unused)
            if may_complete(entry.path, other.path) and self._contents.alike(entry, other)
        }


def _load(entry: Entry) -> Array:
    with decoding(entry.name):
        return load(entry.variable)


def _not_parts(real: Entry, imaginary: Entry) -> ValueError:
    return ValueError(
        f"{real.name} and {imaginary.name} are named as the two parts of one array, so they must "
        "be real numbers of one shape."
    )


def _is_real(array: Array) -> bool:
    if array.dtype == object:
        return all(map(_is_real, array.flat))
    return array.dtype.kind != "c" or not array.imag.any()


def _joined(real: Array, imaginary: Array) -> Array:
    if real.dtype == object:
        return np.fromiter(map(_joined, real.flat, imaginary.flat), object).reshape(real.shape)
    return from_parts(real.real, imaginary, np.dtype(complex))


def _checked_version(version: Array) -> float:
    if version.size != 1 or version.dtype.kind not in "iuf" or not version.item() >= 1:
        raise ValueError(f"{VERSION_NAME} must be one number, 1 or more, got {version}.")
    if version.item() > FORMAT_VERSION:
        raise ValueError(
            f"the file has format version {version.item():g}, and this release reads up to "
            f"version {FORMAT_VERSION}. Upgrade coexist-nb to open it."
        )
    return float(version.item())
