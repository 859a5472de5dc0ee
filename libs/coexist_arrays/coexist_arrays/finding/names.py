"""Which variable of a file is which, by name.

A name is matched anywhere in the file, in any letter case and with any separators. An array may
also be two variables whose paths differ only by a word for the real or the imaginary part, as in
``x`` and ``x_imag``, ``data_re.x`` and ``data_im.x``, or ``x/I`` and ``x/Q``.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from .contents import Contents, Entry, Path, path_of
from .parts import IMAGINARY, REAL, squashed, stems, words

#: A variable's name, or the names of its real part and of its imaginary part if it has one.
Name = str | tuple[str, str | None]


class Location(NamedTuple):
    """Where an array is stored."""

    entry: Entry
    imaginary: Entry | None = None


#: The locations that answer to one name, by the squashed path of the struct that holds them.
Candidates = dict[Path, list[Location]]


def find(
    contents: Contents, key: str, aliases: Mapping[str, Name], struct: str | None
) -> Candidates:
    """The variables met so far that may be one array, within `struct` if that is given."""
    taken = {path_of(name)[-1] for name in aliases.values() if isinstance(name, str)}
    every = _candidates(contents, aliases.get(key, key), taken)
    steps = "/".join(squashed(path_of(struct or "")))
    inside = {p: at for p, at in every.items() if not steps or f"/{steps}/" in f"/{'/'.join(p)}/"}
    if key in aliases:  # It may lie outside the struct, and may be a whole path.
        inside = {(): inside[()]} if () in inside else inside or every
    # data_im.x is no candidate of its own where it is a part of data.x.
    pairs = [at for locations in inside.values() for at in locations if at.imaginary]
    halves = {entry.path for pair in pairs for entry in pair if entry}
    return {p: at for p, at in inside.items() if at[0].imaginary or at[0].entry.path not in halves}


def _candidates(contents: Contents, name: Name, taken: set[str]) -> Candidates:
    if isinstance(name, str):
        named = _named(contents, name, taken)
        joined = {path: _joined(contents, parts) for path, parts in named.items()}
        return {path: locations for path, locations in joined.items() if locations}
    real, imaginary = (
        {path: parts[""] for path, parts in _named(contents, each, taken).items() if "" in parts}
        for each in (name[0], name[1] or name[0])
    )
    return {
        path: [Location(entry, imaginary[path][0] if name[1] else None) for entry in entries]
        for path, entries in real.items()
        if path in imaginary
    }


def _named(contents: Contents, name: str, taken: set[str]) -> dict[Path, dict[str, list[Entry]]]:
    """The variables of this name, by their struct and by the word for their part, or ""."""
    sought = [word.lower() for word in squashed(path_of(name))]
    others = taken - {path_of(name)[-1]}  # Another array's name is no part of this one.
    found: dict[Path, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for entry in contents.entries:
        for part, stem in stems(entry.path):
            if stem[-1].lower() == sought[-1] and not (part and entry.path[-1] in others):
                if [word.lower() for word in stem[-len(sought) :]] == sought:
                    found[stem[: -len(sought)]][part].append(entry)
    return {
        path: {part: _best_spelt(entries, name) for part, entries in parts.items()}
        for path, parts in found.items()
    }


def _joined(contents: Contents, parts: dict[str, list[Entry]]) -> list[Location]:
    """The whole variable or its two parts. A name that may mean more needs the shapes too."""
    wholes = parts.get("", [])
    word = next((word for word in IMAGINARY if word in parts), None)
    if word is None or (wholes and "c" in contents.kinds(wholes[0])):
        return list(map(Location, wholes))
    imaginary = parts[word][0]
    if reals := next((parts[each] for each in REAL if each in parts and each != word), []):
        if wholes and contents.kinds(wholes[0]) and not contents.alike(wholes[0], reals[0]):
            reals = []
    elif wholes and imaginary.path[:-1] == wholes[0].path[:-1]:
        fits = len(word) > 1 or (word != "q" and contents.alike(wholes[0], imaginary))
        reals = wholes if fits else []
    elif wholes and len(word) > 1 and word in words(imaginary.path):
        reals = wholes if contents.alike(wholes[0], imaginary) else []
    return [Location(real, imaginary) for real in reals] or list(map(Location, wholes))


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
