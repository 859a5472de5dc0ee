"""Words in a path that name the real or the imaginary part of an array."""

import functools
import re

from .contents import Path, path_of

# "i" is the imaginary part, unless there is a "q" for quadrature.
IMAGINARY = "imag im img imaginary imagpart imaginarypart quadrature q j i".split()
REAL = "real re realpart inphase r i".split()
_POLAR = "phase angle arg".split()
#: These words are sought only this near the end of a path, so that a long one is no slower.
_LONGEST_PATH = 128


def squashed(path: Path) -> Path:
    """The path without separators, such as the underscore."""
    return tuple(word for step in path if (word := re.sub(r"[\W_]", "", step)))


def words(path: Path) -> set[str]:
    """The words of a path that separators or capitals set apart, in lower case."""
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", " ".join(path))}


@functools.lru_cache(maxsize=1 << 14)
def stems(path: Path) -> list[tuple[str, Path]]:
    """The squashed path, and what is left of it without each word that may name a part."""
    text = "/".join(squashed(path))
    found = [("", squashed(path))]
    for part in dict.fromkeys(REAL + IMAGINARY):
        for at in re.compile(part, re.I).finditer(text, max(len(text) - _LONGEST_PATH, 0)):
            found.append((part, path_of(text[: at.start()] + text[at.end() :])))
    return [(part, stem) for part, stem in found if stem]


def may_complete(path: Path, other: Path) -> bool:
    """Whether the variable at `other` is named as if it might be the rest of that at `path`."""
    if path[:-1] != other[:-1]:
        telling = (words(other) - words(path)) & {*IMAGINARY, *_POLAR}
        return bool(telling) and path[-1].lower() in "/".join(other).lower()
    name = "".join(squashed(other[-1:])).lower()
    own = [stem[-1].lower() for part, stem in stems(path[-1:]) if part in ("", *REAL)]
    return any(stem in name for stem in own) or name in IMAGINARY + _POLAR
