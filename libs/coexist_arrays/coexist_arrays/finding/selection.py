"""The arrays that were asked for: found by name, measured, and only then read."""

from collections.abc import Collection, Mapping

import numpy as np

from ..formats.storage import from_parts
from ..variables import MAX_ENTRIES_TOGETHER, Array, decoding, load
from .contents import Contents, Entry, Path
from .names import Candidates, Location, Name, find
from .parts import IMAGINARY, may_complete


class Selection:
    """The variables of a file that hold some arrays. No other variable is read.

    Args:
        contents: The file, from :func:`.open_file`.
        keys: The arrays to look for, at any depth, in any letter case and with any separators.
        together: If one struct has all of these, the outermost such struct gives every array.
            Otherwise each is taken from wherever it is. There must be at least one.
        variables: The file's own names for some of the keys.
        struct: Confines the search to one struct.

    Attributes:
        locations: Where each array that was found is stored, by its key.
        passed_over: Variables with the same names that lie outside the struct that was read.
    """

    def __init__(
        self,
        contents: Contents,
        keys: Collection[str],
        together: Collection[str],
        variables: Mapping[str, Name] | None = None,
        struct: str | None = None,
    ) -> None:
        self._contents, self._together, self._aliases = contents, together, variables or {}
        found = self._search(keys, struct)
        chosen, locations = self._struct_to_read(found), dict[str, Location]()
        self.passed_over: list[Entry] = []
        for key, candidates in found.items():
            for path, location in ((p, each) for p in candidates for each in candidates[p]):
                if chosen not in (None, path):
                    self.passed_over.append(location.entry)
                elif (first := locations.setdefault(key, location)) is not location:
                    raise ValueError(
                        f"{first.entry.name} and {location.entry.name} could each be {key}. "
                        f"Rename or remove all but one, or for {contents.wording.subject} pass "
                        f"variables={{{key!r}: {first.entry.name!r}}}."
                    )
        # In the order of the file, a compressed struct is inflated the fewest times.
        place = {entry.path: index for index, entry in enumerate(contents.entries)}
        self.locations = dict(sorted(locations.items(), key=lambda item: place[item[1].entry.path]))

    def _search(self, keys: Collection[str], struct: str | None) -> dict[str, Candidates]:
        """Open one level of structs after another, until one struct is complete."""
        contents = self._contents

        def each(keys: Collection[str], struct: str | None) -> dict[str, Candidates]:
            return {key: find(contents, key, self._aliases, struct) for key in keys}

        while not self._complete_structs(found := each(keys, struct)) and contents.deepen():
            pass
        # The parts of an array may be one level further down: x.real, or imag.x.
        met = {at.entry.path for key in found for some in found[key].values() for at in some}
        if contents.deepen(lambda entry: entry.path in met or entry.path[-1].lower() in IMAGINARY):
            found = each(keys, struct)
        if struct and not any(found[key] for key in self._together):
            every = {path for paths in each(self._together, None).values() for path in paths}
            choices = ", ".join(sorted(".".join(path) for path in every if path)) or "none"
            subject = contents.wording.subject
            raise ValueError(f"struct must name a struct of {subject} ({choices}), got {struct!r}.")
        return found

    def _complete_structs(self, found: dict[str, Candidates]) -> list[Path]:
        """The structs that have all the arrays that belong together, the outermost first."""
        first, *rest = (found[key] for key in self._together)
        return sorted((path for path in first if all(path in each for each in rest)), key=len)

    def _struct_to_read(self, found: dict[str, Candidates]) -> Path | None:
        whole = self._complete_structs(found)
        if len(alike := [path for path in whole if len(path) == len(whole[0])]) > 1:
            locations = [found[next(iter(self._together))][path][0] for path in alike[:3]]
            names = [
                ".".join(path if location.imaginary else location.entry.path[: len(path)])
                for path, location in zip(alike, locations, strict=False)
            ]
            subject = self._contents.wording.subject
            raise ValueError(
                f"the structs {' and '.join(names)} each hold every variable. Save only one, or "
                f"for {subject} read one at a time, with struct={names[0]!r}."
            )
        return whole[0] if whole else None

    def pop(self, key: str) -> Array | None:
        """Read one variable ahead of the others, such as a version, and leave it out of them."""
        return _load(self.locations.pop(key).entry) if key in self.locations else None

    def require(self, keys: Collection[str], advice: str = "") -> None:
        """Refuse a file that lacks any of these arrays."""
        missing = [
            f"{key} (as {self._aliases[key]!r})" if key in self._aliases else key
            for key in keys
            if key not in self.locations
        ]
        if missing:
            raise ValueError(
                f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing.{advice}"
            )

    def outlines(self) -> dict[str, Array]:
        """What :meth:`arrays` would give, as stand-ins that take no memory."""
        outlines = {key: self._contents.outline(at.entry) for key, at in self.locations.items()}
        if (entries := sum(each.entries for each in outlines.values())) > MAX_ENTRIES_TOGETHER:
            raise ValueError(
                f"the variables are too large together: {entries:,} entries, and the limit is "
                f"{MAX_ENTRIES_TOGETHER:,}."
            )
        for real, imaginary in self.locations.values():
            if imaginary:
                self._contents.outline(imaginary)  # If it is damaged, that is the cause to name.
                if not self._contents.alike(real, imaginary):
                    raise _not_parts(real, imaginary)
        return {key: each.array for key, each in outlines.items()}

    def arrays(self) -> dict[str, Array]:
        """Each array, with its two parts joined."""
        self.outlines()
        arrays = {}
        for key, (real, imaginary) in self.locations.items():
            arrays[key] = _load(real)
            if imaginary:
                if not _is_real(arrays[key]):
                    raise _not_parts(real, imaginary)
                arrays[key] = _joined(arrays[key], _load(imaginary))
        return arrays

    def stores_reals(self, key: str) -> bool:
        """Whether an array is stored without an imaginary part."""
        entry, imaginary = self.locations[key]
        return not imaginary and "c" not in self._contents.kinds(entry)

    def possible_parts(self, arrays: Mapping[str, Array]) -> dict[str, tuple[str, str]]:
        """For each of `arrays` that is real, its name and that of what may be its other part."""
        real = {
            key: location.entry
            for key, location in self.locations.items()
            if not (location.imaginary or isinstance(self._aliases.get(key), tuple))
            if key in arrays and _is_real(arrays[key])
        }
        while real and self._contents.deepen():
            pass
        used = {entry.path for location in self.locations.values() for entry in location if entry}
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
