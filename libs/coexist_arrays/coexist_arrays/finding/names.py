"""Which variable of a file is which, by name.

A name is matched anywhere in the file, in any letter case and with any separators. An array may
also be two variables whose paths differ only by a word for the real or the imaginary part, as in
``uplink`` and ``uplink_imag``, ``H_re.uplink`` and ``H_im.uplink``, or ``uplink/I`` and
``uplink/Q``.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from .contents import Contents, Entry, Path, path_of
from .parts import IMAGINARY, REAL, squashed, stems, words

#: A variable's name, or the names of its real part and of its imaginary part if it has one.
Name = str | tuple[str, str | None]


class Source(NamedTuple):
    """Where an array is stored."""

    entry: Entry
    imaginary: Entry | None = None


#: The sources that answer to one name, by the squashed path of the struct that holds them.
Candidates = dict[Path, list[Source]]


class Search:
    """The source of each array that a file has.

    If one struct has all the arrays that belong `together`, the outermost such struct gives every
    array. Otherwise each is taken from wherever it is.

    Args:
        contents: The file.
        keys: The arrays to look for.
        together: Those that make a struct the one to read.
        given: The reader's own names for some of them.
        struct: Confines the search to one struct.

    Attributes:
        sources: By key, for those that were found.
        passed_over: Variables with the same names that lie outside the struct that was read.
    """

    def __init__(
        self,
        contents: Contents,
        keys: Collection[str],
        together: Collection[str],
        given: Mapping[str, Name],
        struct: str | None,
    ) -> None:
        self._contents, self._together, self._given = contents, together, given
        while not self._holders(found := self._each(keys, struct)) and contents.deepen():
            pass
        # The parts of an array may be one level further down: uplink.real, or imag.uplink.
        met = {
            s.entry.path for each in found.values() for sources in each.values() for s in sources
        }
        if contents.deepen(lambda entry: entry.path in met or entry.path[-1].lower() in IMAGINARY):
            found = self._each(keys, struct)
        if struct and not any(found[key] for key in together):
            every = {path for each in self._each(together, None).values() for path in each}
            choices = ", ".join(sorted(".".join(path) for path in every if path)) or "none"
            raise ValueError(f"struct must name a struct of channels ({choices}), got {struct!r}.")

        holder = self._only_holder(found)
        self.sources: dict[str, Source] = {}
        self.passed_over: list[Entry] = []
        for key, candidates in found.items():
            for path, sources in candidates.items():
                for source in sources:
                    if holder not in (None, path):
                        self.passed_over.append(source.entry)
                    elif (first := self.sources.setdefault(key, source)) is not source:
                        raise ValueError(
                            f"{first.entry.name} and {source.entry.name} could each be {key}. "
                            "Rename or remove all but one, or for channels pass "
                            f"variables={{{key!r}: {first.entry.name!r}}}."
                        )

    def _holders(self, found: dict[str, Candidates]) -> list[Path]:
        first, *rest = (found[key] for key in self._together)
        return sorted((path for path in first if all(path in each for each in rest)), key=len)

    def _only_holder(self, found: dict[str, Candidates]) -> Path | None:
        whole = self._holders(found)
        if len(alike := [path for path in whole if len(path) == len(whole[0])]) > 1:
            sources = [found[next(iter(self._together))][path][0] for path in alike[:3]]
            names = [
                ".".join(path if source.imaginary else source.entry.path[: len(path)])
                for path, source in zip(alike, sources, strict=False)
            ]
            raise ValueError(
                f"the structs {' and '.join(names)} each hold every variable. Save only one, or "
                f"for channels read one at a time, with struct={names[0]!r}."
            )
        return whole[0] if whole else None

    def _each(self, keys: Collection[str], struct: str | None) -> dict[str, Candidates]:
        steps, found = "/".join(squashed(path_of(struct or ""))), {}
        for key in keys:
            every = self._candidates(key)
            inside = {p: s for p, s in every.items() if not steps or f"/{steps}/" in _text(p)}
            if key in self._given:  # It may lie outside the struct, and may be a whole path.
                inside = {(): inside[()]} if () in inside else inside or every
            # H_im.uplink is no candidate of its own where it is a part of H.uplink.
            pairs = [
                source for sources in inside.values() for source in sources if source.imaginary
            ]
            halves = {entry.path for source in pairs for entry in source if entry}
            found[key] = {
                path: sources
                for path, sources in inside.items()
                if sources[0].imaginary or sources[0].entry.path not in halves
            }
        return found

    def _candidates(self, key: str) -> Candidates:
        name = self._given.get(key, key)
        if isinstance(name, str):
            joined = {path: self._joined(parts) for path, parts in self._named(name).items()}
            return {path: sources for path, sources in joined.items() if sources}
        real, imaginary = (
            {path: parts[""] for path, parts in self._named(each).items() if "" in parts}
            for each in (name[0], name[1] or name[0])
        )
        return {
            path: [Source(entry, imaginary[path][0] if name[1] else None) for entry in entries]
            for path, entries in real.items()
            if path in imaginary
        }

    def _named(self, name: str) -> dict[Path, dict[str, list[Entry]]]:
        """The variables of this name, by their struct and by the word for their part, or ""."""
        sought = [word.lower() for word in squashed(path_of(name))]
        others = {path_of(each)[-1] for each in self._given.values() if isinstance(each, str)}
        others -= {path_of(name)[-1]}
        found: dict[Path, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
        for entry in self._contents.entries:
            for part, stem in stems(entry.path):
                if stem[-1].lower() == sought[-1] and not (part and entry.path[-1] in others):
                    if [word.lower() for word in stem[-len(sought) :]] == sought:
                        found[stem[: -len(sought)]][part].append(entry)
        return {
            path: {part: _best_spelt(entries, name) for part, entries in parts.items()}
            for path, parts in found.items()
        }

    def _joined(self, parts: dict[str, list[Entry]]) -> list[Source]:
        """The whole variable or its two parts. A name that may mean more needs the shapes too."""
        wholes, contents = parts.get("", []), self._contents
        word = next((word for word in IMAGINARY if word in parts), None)
        if word is None or (wholes and "c" in contents.kinds(wholes[0])):
            return list(map(Source, wholes))
        imaginary = parts[word][0]
        if reals := next((parts[each] for each in REAL if each in parts and each != word), []):
            if wholes and contents.kinds(wholes[0]) and not contents.alike(wholes[0], reals[0]):
                reals = []
        elif wholes and imaginary.path[:-1] == wholes[0].path[:-1]:
            fits = len(word) > 1 or (word != "q" and contents.alike(wholes[0], imaginary))
            reals = wholes if fits else []
        elif wholes and len(word) > 1 and word in words(imaginary.path):
            reals = wholes if contents.alike(wholes[0], imaginary) else []
        return [Source(real, imaginary) for real in reals] or list(map(Source, wholes))


def _best_spelt(entries: list[Entry], name: str) -> list[Entry]:
    """The exact name comes first, and then one that differs only in letter case."""
    steps = path_of(name)
    # Of two variables with one name, as `save -append` leaves them, the later counts.
    entries = list({entry.path: entry for entry in entries}.values())
    for spelling in (str, str.lower):
        wanted = list(map(spelling, steps))
        if same := [e for e in entries if list(map(spelling, e.path[-len(steps) :])) == wanted]:
            return same
    return entries


def _text(path: Path) -> str:
    return f"/{'/'.join(path)}/"
