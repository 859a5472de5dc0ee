"""A digest of the code that every design depends on: this package, the solver and Python."""

import functools
import hashlib
import platform
from pathlib import Path

import coexist_solver

_PACKAGES = Path(__file__).parent.parent, Path(coexist_solver.__file__).parent
_LIBRARIES = ("numpy", "scipy", "cvxpy", "scs", "clarabel", "ecos")


def _source_digest() -> str:
    digest = hashlib.sha256()
    for package, path in ((each, x) for each in _PACKAGES for x in sorted(each.rglob("*.py"))):
        relative = path.relative_to(package)
        # Figures change no result, and hidden files are an editor's copies.
        if relative.parts[0] != "display" and not any(p.startswith(".") for p in relative.parts):
            source = path.read_bytes().replace(b"\r\n", b"\n")
            digest.update(relative.as_posix().encode() + hashlib.sha256(source).digest())
    return digest.hexdigest()


# Taken on import, because an edit made later is not in the code that this process runs.
_IMPORTED_SOURCE = _source_digest()


def edited_since_import() -> bool:
    """Whether the package's files differ from those that this process imported."""
    return _source_digest() != _IMPORTED_SOURCE


@functools.cache
def environment() -> str:
    """Text that is equal in two processes if they run the same code."""
    import importlib.metadata

    versions = [_IMPORTED_SOURCE, platform.python_version()]
    for library in _LIBRARIES:
        versions += [found.version for found in importlib.metadata.distributions(name=library)][:1]
    return " ".join(versions)
