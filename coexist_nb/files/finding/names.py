"""Which variable of a file is which, by name.

A name is matched anywhere in the file, in any letter case and with any separators. An array may
also be two variables whose paths differ only by a word for the real or the imaginary part, as in
``uplink`` and ``uplink_imag``, ``H_re.uplink`` and ``H_im.uplink``, or ``uplink/I`` and
``uplink/Q``.
"""

import functools
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from .contents import Contents, Entry, Path, path_of

#: A variable's name, or the names of its real and its imaginary part.
Name = str | tuple[str, str]

# "i" is the imaginary part, unless there is a "q" for quadrature.
_IMAGINARY = "imag im img imaginary imagpart imaginarypart quadrature q j i".split()
_REAL = "real re realpart inphase r i".split()
#: Words for a part are sought only this near the end of a path, so that a long one is no slower.
_LONGEST_PATH = 128


class Source(NamedTuple):
    """Where an array is stored."""

    entry: Entry
    imaginary: Entry | None = None


#: The variables that may hold one array, by the word for the part that each is. "" is the whole.
_Parts = dict[str, list[Entry]]
#: The same for each struct that has any, by its path.
_Candidates = dict[Path, _Parts]


def find(
    contents: Contents,
    names: Mapping[str, Name],
    together: Collection[str],
    struct: str | None,
    is_complex: Callable[[Entry], bool],
) -> dict[str, Source]:
    """The source of each array that the file has, out of those whose `names` are given.

    If one struct has all that belong `together`, the outermost such struct gives every array.
    Otherwise each is taken from wherever it is. `struct` confines the search to one part.
    """

    def search() -> dict[str, _Candidates]:
        found = {key: _candidates(contents, name) for key, name in names.items()}
        found = {key: _within(struct, found[key], names[key] != key) for key in names}
        return {key: _without_halves(found[key], is_complex) for key in names}

    def holders(found: dict[str, _Candidates]) -> list[Path]:
        first, *rest = (found[key] for key in together)
        return sorted((path for path in first if all(path in each for each in rest)), key=len)

    while not holders(found := search()) and contents.deepen():
        pass
    # The parts of an array may be one level further down: uplink.real, or imag.uplink.
    met = {entry.path for key in names for entry in _entries(found[key])}
    if contents.deepen(lambda entry: entry.path in met or _is_part(entry.path)):
        found = search()

    if struct and not any(found[key] for key in together):
        every = {path for key in together for path in _candidates(contents, names[key])}
        choices = ", ".join(sorted(".".join(path) for path in every if path)) or "none"
        raise ValueError(f"struct must name a struct of channels ({choices}), got {struct!r}.")
    if whole := holders(found):
        if len(alike := [path for path in whole if len(path) == len(whole[0])]) > 1:
            shown = [_struct_name(found[next(iter(together))][path], path) for path in alike[:3]]
            raise ValueError(
                f"the structs {' and '.join(shown)} each hold every variable. "
                f"Save only one, or for channels pass struct={shown[0]!r}."
            )
        found = {key: {whole[0]: each[whole[0]]} for key, each in found.items() if whole[0] in each}
    return {key: _source(key, names[key], each, is_complex) for key, each in found.items() if each}


def neighbours(contents: Contents, entry: Entry) -> Iterator[Entry]:
    """The variables beside `entry` that are named after it, and so may be its other part."""
    own = [stem[-1].lower() for part, stem in _stems(entry.path[-1:]) if part in ("", *_REAL)]
    for other in contents.entries:
        if other.path[:-1] == entry.path[:-1] and other.path != entry.path:
            if any(stem in "".join(_words(other.path[-1:])).lower() for stem in own):
                yield other


def _words(path: Path) -> Path:
    return tuple(word for step in path if (word := re.sub(r"[\W_]", "", step)))


def _is_part(path: Path) -> bool:
    return "".join(_words(path[-1:])).lower() in _REAL + _IMAGINARY


@functools.lru_cache(maxsize=1 << 14)
def _stems(path: Path) -> list[tuple[str, Path]]:
    """The path itself, and what is left of it without each word that may name a part."""
    text = "/".join(_words(path))
    stems = [("", _words(path))]
    for part in dict.fromkeys(_REAL + _IMAGINARY):
        for at in re.compile(part, re.I).finditer(text, max(len(text) - _LONGEST_PATH, 0)):
            stems.append((part, path_of(text[: at.start()] + text[at.end() :])))
    return [(part, stem) for part, stem in stems if stem]


def _candidates(contents: Contents, name: Name) -> _Candidates:
    """The variables that answer to a name."""
    if not isinstance(name, str):
        real, imaginary = (_candidates(contents, each) for each in name)
        whole = [
            {path: parts[""] for path, parts in side.items() if "" in parts}
            for side in (real, imaginary)
        ]
        shared = whole[0].keys() & whole[1].keys()
        return {path: {"real": whole[0][path], "imag": whole[1][path]} for path in shared}
    sought = [word.lower() for word in _words(path_of(name))]
    found: _Candidates = defaultdict(lambda: defaultdict(list))
    for entry in contents.entries:
        for part, stem in _stems(entry.path):
            if stem[-1].lower() == sought[-1]:
                if [word.lower() for word in stem[-len(sought) :]] == sought:
                    found[stem[: -len(sought)]][part].append(entry)
    return {
        path: {part: _best_spelt(entries, name) for part, entries in parts.items()}
        for path, parts in found.items()
        if "" in parts or _pair(parts)
    }


def _best_spelt(entries: list[Entry], name: str) -> list[Entry]:
    """The exact name comes first, and then one that differs only in letter case."""
    steps = path_of(name)
    for spelling in (str, str.lower):
        wanted = list(map(spelling, steps))
        if same := [e for e in entries if list(map(spelling, e.path[-len(steps) :])) == wanted]:
            return same
    return list({entry.path: entry for entry in entries}.values())


def _pair(parts: _Parts) -> tuple[str, str] | None:
    """The words for the real and for the imaginary part, if both are there."""
    imaginary = next((word for word in _IMAGINARY if word in parts), None)
    real = next((word for word in (*_REAL, "") if word in parts and word != imaginary), None)
    return None if real is None or imaginary is None else (real, imaginary)


def _entries(candidates: _Candidates) -> list[Entry]:
    return [entry for parts in candidates.values() for each in parts.values() for entry in each]


def _within(struct: str | None, candidates: _Candidates, named: bool) -> _Candidates:
    """Those in `struct`. An array that the reader has `named` may lie outside it."""
    steps = "/".join(_words(path_of(struct or "")))
    inside = {path: each for path, each in candidates.items() if f"/{steps}/" in _text(path)}
    return candidates if not steps or (named and not inside) else inside


def _without_halves(candidates: _Candidates, is_complex: Callable[[Entry], bool]) -> _Candidates:
    """``H_im.uplink`` is no candidate of its own where it is a part of ``H.uplink``."""
    halves = {
        entry.path
        for parts in candidates.values()
        for word in filter(None, _pair(parts) or ())
        for entry in parts[word]
        if not is_complex(entry)
    }
    return {
        path: parts
        for path, parts in candidates.items()
        if _pair(parts) or parts[""][0].path not in halves
    }


def _text(path: Path) -> str:
    return f"/{'/'.join(path)}/"


def _struct_name(parts: _Parts, path: Path) -> str:
    return ".".join(parts[""][0].path[: len(path)] if "" in parts else path)


def _source(
    key: str, name: Name, candidates: _Candidates, is_complex: Callable[[Entry], bool]
) -> Source:
    def only(entries: list[Entry]) -> Entry:
        if len(entries) > 1:
            raise ValueError(
                f"{entries[0].name} and {entries[1].name} could each be {key}. Rename or remove "
                f"all but one, or for channels pass variables={{{key!r}: {entries[0].name!r}}}."
            )
        return entries[0]

    # A name that the reader gave may be a whole path, and then it means that variable.
    if name != key and () in candidates:
        candidates = {(): candidates[()]}
    only([_entries({path: parts})[0] for path, parts in candidates.items()])
    (parts,) = candidates.values()
    pair = _pair(parts)
    if not pair or ("" in parts and is_complex(only(parts[""]))):
        return Source(only(parts[""]))
    return Source(only(parts[pair[0]]), only(parts[pair[1]]))
